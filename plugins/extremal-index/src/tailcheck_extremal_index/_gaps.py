"""The K-gaps estimator of Süveges and Davison, for a batch."""

from dataclasses import dataclass

import numpy as np

import tailcheck as tc


@dataclass(frozen=True)
class Gaps:
    """The likelihood is zero ln(1 - theta) + 2 positive ln(theta) - theta scaled_sum."""

    zero: tc.Array
    positive: tc.Array
    scaled_sum: tc.Array

    @classmethod
    def between(cls, exceedances: tc.Events, k: int, end_gaps: bool) -> "Gaps":
        """Count the gaps S = max(D - k, 0) that are 0 and positive, and take (M / n) sum S.

        The D are the days between the M exceedances: Bücher, Posch and Schmidtke (2018), section
        2.4.2.
        """
        durations = tc.Durations.between(exceedances)
        gaps = np.maximum(durations.lengths - k, 0)
        positive, total = durations.events.sum(gaps > 0), durations.events.sum(gaps)
        zero = durations.events.counts - positive
        if end_gaps:
            # A censored gap contributes one factor of theta, where a complete one has two.
            ends = np.maximum([durations.first - 1 - k, durations.last - k], 0)
            positive, total = positive + (ends > 0).sum(axis=0) / 2, total + ends.sum(axis=0)
        rate = np.where(exceedances.counts >= 2, exceedances.counts / exceedances.shape[1], np.nan)
        return cls(zero, positive, rate * total)

    def theta(self) -> tc.Array:
        """The estimate, in a form that is stable and gives 0 when every gap is 0.

        With C = positive, S1 = scaled_sum and S2 = S1 + zero + 2 C, it is 4 C / (S2 + sqrt(S2^2 - 8
        C S1)). That equals Bücher, Posch and Schmidtke (2018), eq. 2.12.
        """
        both = self.scaled_sum + self.zero + 2 * self.positive
        root = np.sqrt(np.maximum(both**2 - 8 * self.positive * self.scaled_sum, 0))
        return np.asarray(np.minimum(4 * self.positive / (both + root), 1))

    def standard_error(self) -> tc.Array:
        """1 / sqrt(zero / (1 - theta)^2 + 2 positive / theta^2), from the observed information."""
        theta = self.theta()
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = np.where(self.zero > 0, self.zero / (1 - theta) ** 2, 0)
            return np.asarray((inside + 2 * self.positive / theta**2) ** -0.5)
