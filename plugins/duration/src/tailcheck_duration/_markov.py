"""Christoffersen's Markov-chain test."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import binomial_log_likelihood, chi2_survival
from tailcheck_duration._base import IND_OR_CC, TimingTest


class Markov(TimingTest):
    """Christoffersen's test: is a violation likelier on the day after one?

    LR_ind compares a first-order Markov chain with independence over the n - 1 transitions.
    LR_cc adds Kupiec's statistic over all n days.
    """

    name = "markov"
    known_as = {
        "cci": {"hypothesis": "ind"},
        **{name: {"hypothesis": "cc"} for name in ("christoffersen", "cc", "VaRTest")},
    }
    examples = ({"level": 0.95}, {"hypothesis": "cc"})
    topic, reference = "next-day clustering", "Christoffersen (1998)"

    hypothesis: Literal["ind", "cc"] = Field(default="ind", description=IND_OR_CC)

    def _transitions(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array, tc.Array, tc.Array]:
        """n00, n01, n10 and n11."""
        durations, counts = sample.durations(self.level), self._counts(sample)
        n11 = durations.events.sum(durations.lengths == 1).astype(int)
        n01 = counts - n11 - (durations.first == 1)
        n10 = counts - n11 - (durations.last == 0)
        return sample.days - 1 - n01 - n10 - n11, n01, n10, n11

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """LR_ind = 2 (l(n00, n01) + l(n10, n11) - l(n00 + n10, n01 + n11)); cc adds Kupiec's.

        Here l(a, b) = a ln(a / (a + b)) + b ln(b / (a + b)). The test is Christoffersen's (1998).
        Bücher, Posch and Schmidtke (2018), eq. 2.6, print it with days in place of transitions, but
        their tables agree with this form. LR_ind is `scipy.stats.chi2_contingency` on the
        transitions, with `lambda_="log-likelihood"` and no correction.
        """
        n00, n01, n10, n11 = self._transitions(sample)
        chain = binomial_log_likelihood(n01, n00 + n01) + binomial_log_likelihood(n11, n10 + n11)
        ratio = np.maximum(2 * (chain - binomial_log_likelihood(n01 + n11, sample.days - 1)), 0)
        if self.hypothesis == "cc":
            return np.asarray(ratio + self._coverage_ratio(sample))
        return np.where(self._feasible(sample), ratio, np.nan)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on 1 degree of freedom, or 2 for cc."""
        return chi2_survival(values, 1 if self.hypothesis == "ind" else 2)

    def _is_clustered(self, sample: tc.Sample) -> tc.Array:
        n00, n01, n10, n11 = self._transitions(sample)
        return np.asarray(n11 * n00 > n01 * n10)

    def _rate_dominates(self, values: tc.Array, sample: tc.Sample) -> tc.Array:
        return np.asarray(2 * self._coverage_ratio(sample) > values)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        names = ("n00", "n01", "n10", "n11")
        return super().details(sample) | dict(zip(names, self._transitions(sample), strict=True))
