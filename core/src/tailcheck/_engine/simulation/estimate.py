"""P-values, with how far simulation error may have moved them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._records.run import at_most

DOUBT = 0.001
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
        return self.through(lambda values: values[index])

    def __setitem__(self, index: Any, other: "Estimate") -> None:
        self.value[index], self.low[index], self.high[index] = other.value, other.low, other.high

    def through(self, rising: Callable[[Array], Array]) -> "Estimate":
        """After a function that never falls when a p-value rises."""
        return Estimate(rising(self.value), rising(self.low), rising(self.high))

    def straddles(self, level: float | Array) -> Array:
        """True where simulation error could change which side of the level a p-value is on."""
        return np.asarray(at_most(self.low, level) & ~at_most(self.high, level))


def lowest_share(counts: Array | int, draws: int) -> Array:
    """Clopper and Pearson's lower bound for a chance that came up so often."""
    distinct, places = np.unique(np.minimum(counts, draws), return_inverse=True)
    bounds = special.betaincinv(np.maximum(distinct, 1), draws - distinct + 1, DOUBT)
    return np.asarray(np.where(distinct > 0, bounds, 0.0)[places])


def highest_share(counts: Array | int, draws: int) -> Array:
    return 1 - lowest_share(draws - np.minimum(counts, draws), draws)
