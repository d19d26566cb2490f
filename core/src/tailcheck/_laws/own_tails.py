"""What is kept of a day's scenarios or law, so that losses beyond VaR can be drawn from it.

A sound model's loss is one more scenario: among the n + 1, any is as likely to have been the real
one. So an outcome takes one of them as the loss, and finds VaR and ES from the other n. Drawing
from the n alone would never pass the worst, and would make every estimated ES look too low.
"""

import math
from itertools import pairwise

import numpy as np

from tailcheck._data.inputs import Array, Input
from tailcheck._laws.scenario_vectors import (
    QuantileRule,
    ScenarioLosses,
    loss_at_rank,
    tail_mean,
    tail_share,
    var_rank,
)

OWN_TAIL = Input("_own_tail")
"""1 on the days whose scenarios or law are known, and missing on the others."""

OWN_DF = Input("_own_df")
"""For a law: its degrees of freedom, infinite if it is normal."""

OUTCOMES = 17
"""How many are kept for a day, whatever the number of scenarios. The last is a quiet day."""

AT_MOST, AMOUNTS = 0, slice(1, 4)
"""An outcome has the chance of it or a worse one; then its loss, VaR and ES."""


def outcomes_input(level: float) -> Input:
    return Input("_outcomes", level)


def outcomes_of(scenarios: ScenarioLosses, loss: Array, level: float, rule: QuantileRule) -> Array:
    """(days, OUTCOMES, 4). Amounts are 0 at the scenarios' VaR, and 1 at their ES."""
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
