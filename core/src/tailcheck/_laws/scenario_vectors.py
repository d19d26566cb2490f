"""VaR, ES, the rank of a loss and the shape of the tail, from each day's scenario losses."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from tailcheck._base.options import QuantileRule
from tailcheck._data.inputs import Array, Input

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
    """With fewer, even the worst scenario is passed more often than the level allows.

    The worst of n is passed with probability 1 / (n + 1), so n is at least 1 / (1 - level) - 1.
    """
    return math.ceil(1 / tail_share(level)) - 1


def var_rank(level: float, count: int, rule: QuantileRule) -> Fraction:
    """VaR's rank from the worst, by the rule's formula in RANKS, and kept from 1 to `count`.

    As methods of `numpy.quantile` on the losses, unbiased is `weibull`, empirical is
    `inverted_cdf`, midpoint is `hazen` and linear is `linear`. nth-worst is `inverted_cdf` on the
    P&L. A new loss passes the whole rank r with probability r / (n + 1), whence the name unbiased.
    """
    return Fraction(max(1, min(RANKS[rule](tail_share(level), count), count)))


def loss_at_rank(worst: Array, rank: Fraction) -> Array:
    """`worst` has losses from the largest down. Between two ranks it interpolates."""
    below, above = worst[..., math.floor(rank) - 1], worst[..., math.ceil(rank) - 1]
    return np.asarray(below + float(rank % 1) * (above - below))


def tail_mean(worst: Array, ranks: Array, mass: Fraction) -> Array:
    """The mean of the worst `mass` scenarios, of which the last may count in part.

    With R_i for the ranks, it is sum w_i L_i, where w_i = (min(R_i, mass) - min(R_i-1, mass)) /
    mass. That is the integral of the scenarios' quantile function over the tail, divided by 1 -
    level.
    """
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
        """The loss at `var_rank`."""
        return loss_at_rank(self.worst, var_rank(level, self.count, rule))

    def var_of_profits(self, level: float, rule: QuantileRule) -> Array:
        return -loss_at_rank(self.worst[:, ::-1], var_rank(level, self.count, rule))

    def es(self, level: float) -> Array:
        """`tail_mean` of the worst (1 - level) n scenarios, whatever the rule for VaR."""
        return tail_mean(self._sorted, self._ranks, tail_share(level) * self.count)

    def pit_range(self, loss: Array) -> tuple[Array, Array]:
        """The PITs that a loss stands for. Above r of n scenarios: r/(n + 1) to (r + 1)/(n + 1).

        A sound model's loss is as likely to take any of n + 1 places among the scenarios, so a PIT
        that is spread over this range is uniform. Each tied scenario widens it by 1 / (n + 1).
        """
        weights = np.diff(self._ranks, prepend=0)
        below = ((self._sorted < loss[:, None]) * weights).sum(axis=1)
        tied = ((self._sorted == loss[:, None]) * weights).sum(axis=1)
        low = np.where(np.isnan(loss), np.nan, below / (self.count + 1))
        return low, np.minimum(low + (tied + 1) / (self.count + 1), 1)


OWN_TAIL = Input("_own_tail")
"""1 on the days whose scenarios or law are known, and missing on the others."""


OUTCOMES = 17
"""How many are kept for a day, whatever the number of scenarios. The last is a quiet day."""

AT_MOST, AMOUNTS = 0, slice(1, 4)
"""An outcome has the chance of it or a worse one; then its loss, VaR and ES."""


def outcomes_input(level: float) -> Input:
    return Input("_outcomes", level)


def outcomes_of(scenarios: ScenarioLosses, loss: Array, level: float, rule: QuantileRule) -> Array:
    """What is kept of a day's scenarios, so that losses beyond VaR can be drawn from them.

    The method is ours. A sound model's loss is one more scenario: among the n + 1, any is as likely
    to have been the real one. So an outcome takes one of them as the loss, with a chance of 1 / (n
    + 1), and finds VaR and ES from the other n. Drawing from the n alone would never pass the
    worst, and would make every estimated ES look too low.

    The shape is (days, OUTCOMES, 4). Amounts are 0 at the scenarios' VaR, and 1 at their ES.
    """
    count = scenarios.count
    rank, mass = var_rank(level, count, rule), tail_share(level) * count
    # Leaving out any loss below these changes neither VaR nor ES.
    telling = min(math.floor(rank) + 1, count)
    worst, ranks = scenarios.worst[:, :telling], np.arange(1.0, telling + 1)
    joined = [scenarios.worst[:, : telling + 1], np.where(np.isnan(loss), worst[:, -1], loss)]
    pool = -np.sort(-np.column_stack(joined), axis=1)[:, : telling + 1]
    var, es = loss_at_rank(worst, rank), tail_mean(worst, ranks, mass)

    def without(first: int, stop: int) -> Array:
        """Several outcomes become one, in which their mean loss is the one that is left out."""
        middle = (first + stop - 1) // 2
        others, taken = np.delete(pool, middle, axis=1), pool[:, first:stop].mean(axis=1)
        mean = tail_mean(others, ranks, mass) + (pool[:, middle] - taken) / float(mass)
        return np.column_stack([taken, loss_at_rank(others, rank), mean])

    outcomes = np.zeros((len(loss), OUTCOMES, 4), dtype=np.float32)
    spread = np.where(es > var, es - var, np.inf)[:, None]
    for number, (first, stop) in enumerate(pairwise([*_edges(telling), telling + 1])):
        outcomes[:, number:, AT_MOST] = stop / (count + 1) if stop <= telling else 1
        outcomes[:, number:, AMOUNTS] = ((without(first, stop) - var[:, None]) / spread)[:, None]
    return outcomes


def _edges(count: int) -> list[int]:
    """The worst outcomes stay apart, and so does the last, which may or may not pass VaR."""
    if count < OUTCOMES:
        return list(range(count + 1))
    edges = [0]
    for left in range(OUTCOMES - 2, 0, -1):
        growth = ((count - 1) / max(edges[-1], 1)) ** (1 / left)
        edges.append(max(edges[-1] + 1, round(edges[-1] * growth)))
    return [*edges, count]
