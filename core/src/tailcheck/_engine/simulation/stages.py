"""How far simulation error may have moved a p-value, and so how many draws it gets.

docs/simulation.md explains the rule, and what it guarantees. Stored results verify only while
these numbers stay as they are.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from tailcheck._base import limits
from tailcheck._data.inputs import Array
from tailcheck._records.run import at_most
from tailcheck._registry.sections import Settings

MONTE_CARLO_ALPHA = 0.001
"""The chance that endless simulation would give a value beyond one end of a range."""


@dataclass(frozen=True)
class Estimate:
    """Arrays of one shape. Where nothing was simulated, `low` and `high` equal `value`."""

    value: Array
    low: Array
    high: Array

    @classmethod
    def exact(cls, value: Array) -> Self:
        return cls(value.copy(), value.copy(), value.copy())

    def __getitem__(self, index: Any) -> "Estimate":
        return self.map(lambda values: values[index])

    def __setitem__(self, index: Any, other: "Estimate") -> None:
        self.value[index], self.low[index], self.high[index] = other.value, other.low, other.high

    def map(self, rising: Callable[[Array], Array]) -> "Estimate":
        """After a function that never falls when a p-value rises."""
        return Estimate(rising(self.value), rising(self.low), rising(self.high))

    def straddles(self, level: float | Array) -> Array:
        """True where simulation error could change which side of the level a p-value is on."""
        return np.asarray(at_most(self.low, level) & ~at_most(self.high, level))


def lowest_share(counts: Array | int, draws: int) -> Array:
    """The lower bound of Clopper and Pearson (1934) for a chance that came up k times in n.

    It is the quantile of Beta(k, n - k + 1) at `MONTE_CARLO_ALPHA`, and 0 if k is 0. Compare
    `scipy.stats.binomtest(k, n).proportion_ci`.
    """
    distinct, places = np.unique(np.minimum(counts, draws), return_inverse=True)
    bounds = special.betaincinv(np.maximum(distinct, 1), draws - distinct + 1, MONTE_CARLO_ALPHA)
    return np.asarray(np.where(distinct > 0, bounds, 0.0)[places].reshape(np.shape(counts)))


def highest_share(counts: Array | int, draws: int) -> Array:
    """Their upper bound: 1 less the lower bound for the other n - k."""
    return 1 - lowest_share(draws - np.minimum(counts, draws), draws)


_AUTO = (
    *(199, 399, 699, 999, 1_999, 2_999, 4_999, 6_999, 9_999),
    *(14_999, 19_999, 29_999, 39_999, limits.AUTO_SIMULATIONS),
)
_ONLY_FOR_Q_VALUES = (99_999, 149_999, 249_999, 399_999, 649_999, 999_999)
# A small p-value is read for its size too. One that is still coarse goes on to this many draws.
_FOR_SMALL_P_VALUES = 9_999
# One draw of a panel costs as much as one of each of its portfolios, and it has no q-value.
_FOR_SMALL_P_VALUES_OF_PANELS = 1_999
# A family's allowance is far steadier than a small p-value, so a tenth of the draws will do.
_FAMILY_DIVISOR = 10
# A range's high end is this many times its low end after about 35 draws as extreme as the data.
_COARSE = 3


@dataclass(frozen=True)
class Stages:
    """The points at which a simulation may stop. A fixed number of draws is a single stage."""

    draws: tuple[int, ...]
    """How many there are in all, at the end of each stage."""

    last: int
    """The last stage for a series' own decisions. Only a q-value takes it further."""

    is_sequential: bool
    for_small_p_values: int = _FOR_SMALL_P_VALUES

    @classmethod
    def of(cls, settings: Settings) -> Self:
        if settings.simulations == "auto":
            return cls(_AUTO + _ONLY_FOR_Q_VALUES, len(_AUTO) - 1, is_sequential=True)
        return cls((settings.simulations,), 0, is_sequential=False)

    def brief(self) -> Self:
        """The same, up to the draws that a small p-value gets in any case."""
        return replace(self, last=min(self.last, bisect_left(self.draws, _FOR_SMALL_P_VALUES)))

    def for_panels(self) -> Self:
        return replace(self, for_small_p_values=_FOR_SMALL_P_VALUES_OF_PANELS)

    def added_by(self, stage: int) -> int:
        return self.draws[stage] - (self.draws[stage - 1] if stage else 0)

    def goes_on(self, p: Estimate, significance: float, stage: int) -> Array:
        """True for the p-values that need the next stage. The rule is ours.

        One goes on while its range holds the significance level; or, up to `for_small_p_values`
        draws, while it is small and coarse.
        """
        if stage >= self.last:
            return np.zeros(p.value.shape, dtype=bool)
        if self.draws[stage] >= self.for_small_p_values:
            return p.straddles(significance)
        return np.asarray(p.straddles(significance) | is_small_and_coarse(p, significance))

    def for_family(self, stage: int) -> int:
        """The stage whose draws show how tests move together, for a verdict at this one."""
        return bisect_left(self.draws, self.draws[min(stage, self.last)] // _FAMILY_DIVISOR)


def stages_for_q_values() -> Iterator[tuple[int, int]]:
    """The stages that a rejected series may not have had yet, each with the draws before it."""
    for stage, draws in enumerate((_AUTO + _ONLY_FOR_Q_VALUES)[:-1], start=1):
        if draws >= _FOR_SMALL_P_VALUES:
            yield stage, draws


def is_small_and_coarse(p: Estimate, significance: float | Array) -> Array:
    """True where so few draws were as extreme that only the p-value's order of size is known."""
    return np.asarray(at_most(p.low, significance) & (p.high > _COARSE * p.low))
