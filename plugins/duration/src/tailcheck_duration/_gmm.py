"""The GMM duration test of Candelon, Colletaz, Hurlin and Tokpavi."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import chi2_survival
from tailcheck_duration._base import IND_OR_CC, TimingTest


class GMM(TimingTest):
    """Test that the geometric law's orthonormal polynomials average 0 over the durations.

    J = (1/U) sum_j (sum_i P_j(D_i))^2 over the U complete durations, for j up to `order`.
    """

    name = "gmm"
    examples = ({"level": 0.95}, {"hypothesis": "uc"}, {"hypothesis": "cc", "order": 2})
    topic, reference = "spacing", "Candelon, Colletaz, Hurlin and Tokpavi (2011)"

    hypothesis: Literal["uc", "ind", "cc"] = Field(
        default="ind", description=f"uc: the rate; {IND_OR_CC}"
    )
    order: int = Field(default=3, ge=1, le=50, description="the number of polynomials; uc uses 1")

    @model_validator(mode="after")
    def _has_a_degree_of_freedom(self) -> Self:
        if self.hypothesis == "ind" and self.order < 2:
            raise ValueError("the first polynomial only fixes the rate, so ind needs order >= 2")
        return self

    def _sums(self, sample: tc.Sample) -> list[tc.Array]:
        """sum_i P_j(D_i) for each order j, from P_-1 = 0 and P_0 = 1. For the rate r,

            P_j+1(d) = ((1 - r)(2j + 1) + r (j - d + 1)) P_j(d) / ((j + 1) sqrt(1 - r))
                       - j P_j-1(d) / (j + 1).

        r is 1 - level, or M / n for ind. The polynomials are those of Candelon, Colletaz, Hurlin
        and Tokpavi (2011), checked by the tables of Bücher, Posch and Schmidtke (2018).
        """
        durations = sample.durations(self.level)
        events, d = durations.events, durations.lengths
        rate: tc.Array | float = 1 - self.level
        if self.hypothesis == "ind":
            rate = (self._counts(sample) / sample.days)[events.rows]
        sums, previous, current = [], np.zeros(len(d)), np.ones(len(d))
        for j in range(1 if self.hypothesis == "uc" else self.order):
            factor = ((1 - rate) * (2 * j + 1) + rate * (j - d + 1)) / ((j + 1) * np.sqrt(1 - rate))
            previous, current = current, factor * current - j / (j + 1) * previous
            sums.append(events.sum(current))
        return sums

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """J = sum_j (sum_i P_j(D_i))^2 / (M - 1), for M violations."""
        statistic = np.square(self._sums(sample)).sum(axis=0) / (self._counts(sample) - 1)
        return np.where(self._feasible(sample), statistic, np.nan)

    def _df(self) -> int:
        """The number of polynomials, less one where the rate is estimated."""
        return {"uc": 1, "ind": self.order - 1, "cc": self.order}[self.hypothesis]

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on `_df`: Bücher, Posch and Schmidtke (2018), section 2.2."""
        return chi2_survival(values, self._df())

    def _is_clustered(self, sample: tc.Sample) -> tc.Array | bool:
        """P_2 is positive for very short and very long spells. This reading of it is ours."""
        sums = self._sums(sample)
        return len(sums) < 2 or np.asarray(sums[1] > 0)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return super().details(sample) | {"df": self._df()}
