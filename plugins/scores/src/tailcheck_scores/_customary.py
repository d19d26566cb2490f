"""Scores that reports often quote, but under which a wrong forecast can beat the true one."""

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_scores._consistent import excess


class Lopez(tc.Score):
    """Lopez's loss: 1 + (L - VaR)^2 on a violation. It decides nothing.

    A VaR that is never passed scores best, however large, and the ranking depends on the unit.
    """

    name = "lopez"

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        return np.asarray(sample.hits(level) + excess(sample, level) ** 2)


class SarmaRegulatory(tc.Score):
    """Sarma's regulatory loss: (L - VaR)^2 on a violation. It decides nothing.

    A VaR that is never passed scores best, however large.
    """

    name = "sarma-regulatory"

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        return excess(sample, level) ** 2


class SarmaFirm(tc.Score):
    """Sarma's firm's loss: (L - VaR)^2 on a violation, else cost times VaR. It decides nothing.

    Which VaR scores best depends on the cost and on the unit, and not on the level.
    """

    name = "sarma-firm"

    cost: float = Field(default=0.0001, ge=0, description="the cost of a unit of capital for a day")

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        held = self.cost * sample.var(level)
        return np.where(sample.hits(level), excess(sample, level) ** 2, held)
