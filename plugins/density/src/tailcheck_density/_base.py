"""What the tests of the whole distribution share."""

from typing import Any, ClassVar

import numpy as np

import tailcheck as tc

TOO_NARROW, TOO_WIDE = "forecast too narrow", "forecast too wide"
MORE_LOSS, MORE_PROFIT = "P&L lower than forecast", "P&L higher than forecast"
OTHER_SHAPE = "wrong shape of the distribution"

BLIND_TO_THE_TAIL = "It hardly sees the tail, so a pass says little about VaR or ES."
# In standard errors. If neither the mean nor the spread is this far off, neither is named.
_CLEARLY_OFF = 2


class DensityTest(tc.Statistic):
    checks: ClassVar[str]
    reference: ClassVar[str]

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[tc.Input.pit()],
            null_hypothesis="The PITs are independent and uniform from 0 to 1.",
            checks=self.checks,
            question="Is the distribution right as a whole?",
            understating=(TOO_NARROW, MORE_LOSS),
            reference=self.reference,
        )

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        shift, spread = departures(sample)
        return np.select(
            [
                np.maximum(np.abs(shift), np.abs(spread)) < _CLEARLY_OFF,
                np.abs(shift) > np.abs(spread),
            ],
            [OTHER_SHAPE, np.where(shift > 0, MORE_LOSS, MORE_PROFIT)],
            np.where(spread > 0, TOO_NARROW, TOO_WIDE),
        )

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {"mean_pit": sample.pit.mean(axis=1), "variance_of_pit": sample.pit.var(axis=1)}

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        return {row: [BLIND_TO_THE_TAIL] for row in range(sample.size)}


def standardised(sample: tc.Sample) -> tc.Array:
    """The PITs, with mean 0 and variance 1 under a right model."""
    return np.asarray(np.sqrt(12) * (sample.pit - 0.5))


def departures(sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
    """How many standard errors the PITs' mean and variance are above those of the uniform law.

    For s = sqrt(12) (PIT - 1/2) they are sqrt(n) mean s and sqrt(n) (var s - 1) / sqrt(4 / 5),
    since s^2 has the variance 9/5 - 1. Wording the finding by them is ours.
    """
    values, root = standardised(sample), np.sqrt(sample.days)
    return root * values.mean(axis=1), root * (values.var(axis=1) - 1) / np.sqrt(4 / 5)
