"""VaR, ES and the rank of a loss, from each day's scenario losses."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from tailcheck._data.inputs import Array

QuantileRule: TypeAlias = Literal["unbiased", "nth-worst", "empirical", "midpoint", "linear"]

# VaR's rank from the worst, for a tail probability a and n scenarios. 500 * (1 - 0.99) is above 5
# in floating point, so these are fractions.
RANKS: dict[QuantileRule, Callable[[Fraction, int], Fraction | int]] = {
    "unbiased": lambda a, n: a * (n + 1),
    "nth-worst": lambda a, n: math.ceil(a * n),
    "empirical": lambda a, n: math.floor(a * n) + 1,
    "midpoint": lambda a, n: a * n + Fraction(1, 2),
    "linear": lambda a, n: a * (n - 1) + 1,
}


def tail_share(level: float) -> Fraction:
    return 1 - Fraction(repr(level))


def fewest_scenarios(level: float) -> int:
    """With fewer, even the worst scenario is passed more often than the level allows."""
    return math.ceil(1 / tail_share(level)) - 1


def var_rank(level: float, count: int, rule: QuantileRule) -> Fraction:
    return Fraction(max(1, min(RANKS[rule](tail_share(level), count), count)))


def loss_at_rank(worst: Array, rank: Fraction) -> Array:
    """`worst` has losses from the largest down. Between two ranks it interpolates."""
    below, above = worst[..., math.floor(rank) - 1], worst[..., math.ceil(rank) - 1]
    return np.asarray(below + float(rank % 1) * (above - below))


def tail_mean(worst: Array, ranks: Array, mass: Fraction) -> Array:
    """The mean of the worst `mass` scenarios, of which the last may count in part."""
    shares = np.diff(np.minimum(ranks, float(mass)), prepend=0) / float(mass)
    # As an excess over the least that counts, so that equal losses give exactly their own value.
    least = np.where(shares > 0, worst, np.inf).min(axis=-1)
    return np.asarray(least + (shares * (worst - least[..., None])).sum(axis=-1))


class ScenarioLosses:
    """Some days with equally many scenarios. Arrays have a row for each day.

    A weighted scenario fills as many ranks as its weight is times the mean weight.
    """

    def __init__(self, losses: Array, weights: Array | None = None) -> None:
        self.count: int = losses.shape[1]
        self._is_weighted = weights is not None
        if weights is None:
            self._sorted = -np.sort(-losses, axis=1)
            self._ranks = np.arange(1.0, self.count + 1)
        else:
            order = np.argsort(-losses, axis=1)
            self._sorted = np.take_along_axis(losses, order, axis=1)
            totals = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
            # Rounded, so that equal weights give whole ranks.
            self._ranks = np.round(totals / totals[:, -1:] * self.count, 8)

    @cached_property
    def worst(self) -> Array:
        """The loss at each whole rank, from the largest down."""
        if not self._is_weighted:
            return self._sorted
        filled = np.diff(np.floor(self._ranks), prepend=0).astype(int)
        return np.repeat(self._sorted.ravel(), filled.ravel()).reshape(-1, self.count)

    def var(self, level: float, rule: QuantileRule) -> Array:
        return loss_at_rank(self.worst, var_rank(level, self.count, rule))

    def var_of_profits(self, level: float, rule: QuantileRule) -> Array:
        return -loss_at_rank(self.worst[:, ::-1], var_rank(level, self.count, rule))

    def es(self, level: float) -> Array:
        return tail_mean(self._sorted, self._ranks, tail_share(level) * self.count)

    def pit_range(self, loss: Array) -> tuple[Array, Array]:
        """The PITs that a loss stands for. Above r of n scenarios: r/(n + 1) to (r + 1)/(n + 1)."""
        weights = np.diff(self._ranks, prepend=0)
        below = ((self._sorted < loss[:, None]) * weights).sum(axis=1)
        tied = ((self._sorted == loss[:, None]) * weights).sum(axis=1)
        low = np.where(np.isnan(loss), np.nan, below / (self.count + 1))
        return low, np.minimum(low + (tied + 1) / (self.count + 1), 1)
