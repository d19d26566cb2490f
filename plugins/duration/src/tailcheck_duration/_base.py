"""What the tests on the timing of violations share."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import binomial_log_likelihood

IND_OR_CC = "ind: independence at any rate; cc: independence at the promised rate"


class TimingTest(tc.Statistic):
    topic: ClassVar[str]
    reference: ClassVar[str]
    fewest_violations: ClassVar[int] = 2
    is_nominal: ClassVar[bool] = False

    level: tc.Level = Field(default=0.99, description="the VaR level")
    null_model: Literal["auto", "ideal"] = Field(
        default="auto",
        description="auto rearranges the observed days for ind; ideal draws at the promised rate",
    )

    def _hypothesis(self) -> str:
        return str(getattr(self, "hypothesis", "ind"))

    def facts(self) -> tc.Facts:
        hypothesis, rate = self._hypothesis(), f"probability {1 - self.level:.6g}"
        words = {
            "ind": "Violations are independent, whatever their rate.",
            "uc": f"A violation has {rate} each day.",
            "cc": f"Violations are independent, each with {rate}.",
        }
        topic = {"ind": self.topic, "uc": "rate", "cc": f"rate and {self.topic}"}[hypothesis]
        rearranged = hypothesis == "ind" and self.null_model == "auto"
        return tc.Facts(
            inputs=[tc.Input.hits(self.level)],
            null_hypothesis=words[hypothesis],
            checks=f"{topic} of {100 * self.level:.6g}% violations",
            question=tc.Question.FREQUENCY if hypothesis == "uc" else tc.Question.INDEPENDENCE,
            null_model=tc.Rearranged() if rearranged else tc.IdealForecaster(),
            reference=self.reference,
            asymptotic_is_nominal=self.is_nominal,
        )

    def _counts(self, sample: tc.Sample) -> tc.Array:
        return sample.violations(self.level).counts

    def _feasible(self, sample: tc.Sample) -> tc.Array:
        counts = self._counts(sample)
        can_differ = (counts < sample.days) | (self._hypothesis() != "ind")
        return np.asarray((counts >= self.fewest_violations) & can_differ)

    def why_undefined(self, sample: tc.Sample, /) -> list[str]:
        def reason(count: int) -> str:
            if count < self.fewest_violations:
                needed = f"{self.fewest_violations} violation{'s' * (self.fewest_violations > 1)}"
                return (
                    f"it needs at least {needed}, and there {'is' if count == 1 else 'are'} {count}"
                )
            if count == sample.days:
                return "every day is a violation, so their timing tells nothing"
            return "the fit did not converge"

        return [reason(count) for count in self._counts(sample)]

    def _coverage_ratio(self, sample: tc.Sample) -> tc.Array:
        """Kupiec's ratio 2 (l(M / n) - l(p)), where l(p) = M ln p + (n - M) ln(1 - p)."""
        counts, days = self._counts(sample), sample.days
        null = binomial_log_likelihood(counts, days, 1 - self.level)
        return np.asarray(np.maximum(2 * (binomial_log_likelihood(counts, days) - null), 0))

    def _is_clustered(self, sample: tc.Sample) -> tc.Array | bool:
        return True

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        timing = np.where(self._is_clustered(sample), tc.Finding.CLUSTERING, tc.Finding.TOO_REGULAR)
        timing = np.where(self._counts(sample) == 1, "an unlikely wait for one violation", timing)
        hypothesis = self._hypothesis()
        by_rate = hypothesis == "uc" or (
            hypothesis == "cc" and self._rate_dominates(values, sample)
        )
        rate = tc.Finding.of_count(self._counts(sample), sample.days, self.level)
        return np.where(by_rate, rate, timing)

    def _rate_dominates(self, values: tc.Array, sample: tc.Sample) -> tc.Array:
        """Whether the count alone would be significant at 5%, by chi-square on 1 degree.

        This rule is ours, and only words the finding.
        """
        return np.asarray(self._coverage_ratio(sample) > 3.84)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {"violations": self._counts(sample)}
