"""The Monte Carlo tests of Ziggel, Berens, Weiß and Wied."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import binomial_probabilities
from tailcheck_duration._base import IND_OR_CC, TimingTest


class MCS(TimingTest):
    """The sum of squared spells between violations, which is large when they cluster.

    ind: S = t_1^2 + sum D^2 + (n - t_M)^2. uc: the count M. cc: a weighted sum of
    |M/n - p| / p and of the share by which S exceeds its mean given M.
    """

    name = "mcs"
    examples = ({}, {"hypothesis": "uc"}, {"hypothesis": "cc", "alternative": "greater"})
    topic, reference = "bunching", "Ziggel, Berens, Weiß and Wied (2014)"
    fewest_violations = 1

    hypothesis: Literal["uc", "ind", "cc"] = Field(
        default="ind", description=f"uc: the rate; {IND_OR_CC}"
    )
    alternative: Literal["two-sided", "greater"] = Field(
        default="two-sided", description="for uc and cc; greater ignores too few violations"
    )
    weight: float = Field(default=0.5, ge=0, le=1, description="for cc: the weight of the rate")

    def _squares(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """S, and its exact mean over all arrangements of the same number of violations.

        S is that of Bücher, Posch and Schmidtke (2018), eq. 2.11. With z = n - M quiet days, its
        mean is z (2 z + M) / (M + 2) + 2 M z / (M + 1) + M. That formula is ours: Ziggel, Berens,
        Weiß and Wied (2014) simulate the mean.
        """
        durations, m = sample.durations(self.level), self._counts(sample)
        total = durations.first**2 + durations.events.sum(durations.lengths**2) + durations.last**2
        quiet = sample.days - m
        return total, quiet * (2 * quiet + m) / (m + 2) + 2 * m * quiet / (m + 1) + m

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """M for uc, S for ind, and w |M / (n p) - 1| + (1 - w) max(S / mean - 1, 0) for cc.

        The forms uc and cc were not checked against the paper of Ziggel and others.
        """
        if self.hypothesis == "uc":
            return self._counts(sample).astype(float)
        total, mean = self._squares(sample)
        if self.hypothesis == "ind":
            return np.where(self._feasible(sample), total, np.nan)
        excess = self._counts(sample) / (sample.days * (1 - self.level)) - 1
        rate = np.abs(excess) if self.alternative == "two-sided" else np.maximum(excess, 0)
        return np.asarray(self.weight * rate + (1 - self.weight) * np.maximum(total / mean - 1, 0))

    def exact_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array | None:
        """For uc: the binomial P(X >= M), or twice the smaller tail."""
        if self.hypothesis != "uc":
            return None
        probabilities = binomial_probabilities(sample.days, 1 - self.level)
        p_values = np.cumsum(probabilities[::-1])[::-1]
        if self.alternative == "two-sided":
            p_values = 2 * np.minimum(p_values, np.cumsum(probabilities))
        return np.asarray(np.minimum(p_values, 1)[self._counts(sample)])

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        total, mean = self._squares(sample)
        return super().details(sample) | {"squared_durations": total, "expected": mean}
