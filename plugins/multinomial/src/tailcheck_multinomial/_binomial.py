"""Tests of the number of violations at one level. Their finite-sample p-values are exact."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import (
    Alternative,
    binomial_log_likelihood,
    binomial_probabilities,
    chi2_survival,
    extreme_for,
    normal_p_value,
)


class _CountTest(tc.Statistic):
    level: tc.Level = Field(default=0.99, description="the VaR level")

    @abstractmethod
    def _of_count(self, count: tc.Array, days: int) -> tc.Array:
        """The statistic."""

    def _extremeness(self, count: tc.Array, days: int) -> tc.Array:
        return self._of_count(count, days)

    def _facts(self, reference: str, alternative: Alternative | None = None) -> tc.Facts:
        sided = {"greater": "at most ", "less": "at least "}.get(alternative or "", "")
        return tc.Facts(
            inputs=[tc.Input.hits(self.level)],
            null_hypothesis=f"A violation has probability {sided}{1 - self.level:.6g} each day.",
            checks=f"number of {100 * self.level:.6g}% violations",
            question=tc.Question.FREQUENCY,
            extreme="large" if alternative is None else extreme_for(alternative),
            reference=reference,
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        return self._of_count(sample.violations(self.level).counts, sample.days)

    def exact_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return np.asarray(
            _p_value_by_count(self, sample.days)[sample.violations(self.level).counts]
        )

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return tc.Finding.of_count(sample.violations(self.level).counts, sample.days, self.level)

    def in_plain_words(self, findings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        level, expected = f"{100 * self.level:.6g}%", f"{sample.days * (1 - self.level):.4g}"
        pairs = zip(findings, sample.violations(self.level).counts.tolist(), strict=True)
        return [f"{found} at {level}: {count:,} ({expected} expected)" for found, count in pairs]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {
            "observed": sample.violations(self.level).counts,
            "expected": round(sample.days * (1 - self.level), 9),
        }

    def run_counts(self, violations: int, days: int, **settings: Any) -> tc.Result:
        """Run the test on a count alone."""
        if not (0 <= violations <= days and days > 0 and violations == int(violations)):
            raise tc.TailcheckError(f"{violations} violations in {days} days is not a valid count")
        hits = {tc.Input.hits(self.level).name: np.arange(days) < violations}
        return self.run(tc.Sample(hits), **settings)


@lru_cache(maxsize=256)
def _p_value_by_count(test: _CountTest, days: int) -> tc.Array:
    """For each count, the probability of one that is at least as extreme.

    It is the sum of the binomial probabilities of those counts. For the exact test it equals
    `scipy.stats.binomtest`.
    """
    scores = np.nan_to_num(test._extremeness(np.arange(days + 1), days), nan=-np.inf)  # noqa: SLF001
    order = np.argsort(-scores)
    reaching = np.cumsum(binomial_probabilities(days, 1 - test.level)[order])
    # Counts on opposite sides can tie in exact arithmetic.
    ranks = np.searchsorted(-scores[order], -scores + 1e-9, side="right")
    return np.asarray(np.minimum(reaching[ranks - 1], 1))


class Kupiec(_CountTest):
    """Kupiec's proportion-of-failures test: the binomial likelihood ratio, two-sided."""

    name = "kupiec"
    known_as = {"pof": {}, "VaRTest": {}}

    def facts(self) -> tc.Facts:
        return self._facts("Kupiec (1995)")

    def _of_count(self, count: tc.Array, days: int) -> tc.Array:
        """2 (k ln(k / (n p)) + (n - k) ln((n - k) / (n (1 - p)))) for k violations in n days.

        Here p = 1 - level. The test is Kupiec's (1995), and the likelihood ratio of Kratz, Lok and
        McNeil (2016), section 2.3.
        """
        null = binomial_log_likelihood(count, days, 1 - self.level)
        return np.asarray(np.maximum(2 * (binomial_log_likelihood(count, days) - null), 0))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on 1 degree of freedom."""
        return chi2_survival(values, 1)


class Binomial(_CountTest):
    """The exact, score or Wald test of the number of violations, one- or two-sided.

    The exact test's statistic is the count, and its two-sided p-value adds every count that
    is no more likely. The other two have a Z statistic.
    """

    name = "binomial"
    known_as = {"bin": {"method": "score"}}
    examples = ({}, {"method": "score", "alternative": "greater"}, {"method": "wald"})

    method: Literal["exact", "score", "wald"] = Field(default="exact", description="or score, wald")
    alternative: Alternative = Field(default="two-sided", description="greater: too many; or less")
    zero_variance: Literal["undefined", "infinite"] = Field(
        default="undefined",
        description="Wald with no violations; Kratz, Lok and McNeil (2016) have it infinite",
    )

    def facts(self) -> tc.Facts:
        return self._facts("Kratz, Lok and McNeil (2016), section 2.3", self.alternative)

    def _of_count(self, count: tc.Array, days: int) -> tc.Array:
        """The count k, or Z = (k - n p) / sqrt(n r (1 - r)), where p = 1 - level.

        r is p for the score test, and k / n for Wald's. See Kratz, Lok and McNeil (2016), eq. 2.6.
        """
        if self.method == "exact":
            return count.astype(float)
        rate = count / days if self.method == "wald" else 1 - self.level
        with np.errstate(divide="ignore"):
            z = (count - days * (1 - self.level)) / np.sqrt(days * rate * (1 - rate))
        return np.where(np.isinf(z) & (self.zero_variance == "undefined"), np.nan, z)

    def _extremeness(self, count: tc.Array, days: int) -> tc.Array:
        values = self._of_count(count, days)
        if self.alternative != "two-sided":
            return values if self.alternative == "greater" else -values
        if self.method != "exact":
            return np.asarray(np.abs(values))
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(binomial_probabilities(days, 1 - self.level)))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array | None:
        """Z is standard normal."""
        return None if self.method == "exact" else normal_p_value(values, self.alternative)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "with no violations, or only violations, the Wald variance is 0; use method: exact"

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        """The counts, and for single days the mid-p-value P(X > k) + P(X = k) / 2."""
        if sample.horizon > 1:
            return super().details(sample)
        counts = sample.violations(self.level).counts
        probabilities = binomial_probabilities(sample.days, 1 - self.level)
        at_least = np.cumsum(probabilities[::-1])[::-1][counts]
        return super().details(sample) | {"mid_p_upper": at_least - probabilities[counts] / 2}
