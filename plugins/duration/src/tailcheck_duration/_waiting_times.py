"""Likelihood ratios of single waiting times: Kupiec's for the first, Haas's for all."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import binomial_log_likelihood, chi2_survival
from tailcheck_duration._base import IND_OR_CC, TimingTest


def _ratio(wait: tc.Array, probability: float) -> tc.Array:
    """One violation in `wait` days, at the rate 1 / wait against the promised one.

    For a wait v it is -2 (ln p + (v - 1) ln(1 - p) + ln v - (v - 1) ln(1 - 1 / v)). It is Kupiec's
    (1995), checked against MATLAB's example and not against the paper.
    """
    null = binomial_log_likelihood(1, wait, probability)
    return np.asarray(np.maximum(2 * (binomial_log_likelihood(1, wait) - null), 0))


class TUFF(TimingTest):
    """Kupiec's time until first failure: does the first violation come too early or too late?"""

    name = "tuff"
    topic, reference = "first", "Kupiec (1995)"
    fewest_violations, is_nominal = 1, True

    def _hypothesis(self) -> str:
        return "uc"

    def facts(self) -> tc.Facts:
        checks = f"wait for the first {100 * self.level:.6g}% violation"
        return replace(super().facts(), checks=checks)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """`_ratio` of the wait for the first violation."""
        first = sample.durations(self.level).first
        return np.where(first > 0, _ratio(np.maximum(first, 1), 1 - self.level), np.nan)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """The customary chi-square on 1 degree of freedom, although one wait has no limit law."""
        return chi2_survival(values, 1)

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        early = sample.durations(self.level).first * (1 - self.level) < 1
        return np.where(early, "first violation too early", "first violation too late")

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        first = sample.durations(self.level).first.astype(int).tolist()
        return {"first_violation_day": [day or None for day in first]}


class Haas(TimingTest):
    """Haas's time between failures: the `tuff` ratio, summed over the wait for every violation.

    cc, the mixed test, adds Kupiec's statistic. The textbook chi-square law, with a degree of
    freedom for each term, rejects too often at every sample size.
    """

    name = "haas"
    known_as = {"tbfi": {"hypothesis": "ind"}, "tbf": {"hypothesis": "cc"}}
    examples = ({}, {"hypothesis": "cc"})
    topic, reference = "spacing", "Haas (2001)"
    fewest_violations, is_nominal = 1, True

    hypothesis: Literal["ind", "cc"] = Field(default="ind", description=IND_OR_CC)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The sum of `_ratio` over the first wait and the M - 1 durations; cc adds Kupiec's.

        The test is Haas's (2001), checked against other software and not against the paper.
        """
        durations, probability = sample.durations(self.level), 1 - self.level
        total = _ratio(np.maximum(durations.first, 1), probability)
        total = total + durations.events.sum(_ratio(durations.lengths, probability))
        if self.hypothesis == "cc":
            total += self._coverage_ratio(sample)
        return np.where(self._feasible(sample), total, np.nan)

    def _df(self, sample: tc.Sample) -> tc.Array:
        """One for each term."""
        return self._counts(sample) + (self.hypothesis == "cc")

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """The customary chi-square on `_df`, which is no limit law either."""
        return chi2_survival(values, self._df(sample))

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return super().details(sample) | {"df": self._df(sample)}
