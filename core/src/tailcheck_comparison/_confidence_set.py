"""The model confidence set of Hansen, Lunde and Nason (2011): which models might be the best?

At each step, the worse model of the pair that differs most leaves. Its p-value is the largest
of the steps so far. Entry (i, j) of a matrix of statistics grows with the evidence that model i is
worse than model j.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tailcheck import Array

_RESAMPLES = 9_999


def bonferroni_set(scores: Array, p_values: Array) -> Array:
    """Ours: a step's p-value is the smallest of the pairs that are left, times their number."""
    means = scores.mean(axis=1)
    of_being_worse = np.where(means[:, None] > means, np.nan_to_num(p_values, nan=1), 1)

    def step(largest: float, left: Array) -> float:
        return min(math.comb(len(left), 2) * -largest, 1)

    return _eliminate(-of_being_worse, step)


def bootstrap_set(scores: Array, is_untested: Array, seed: int) -> Array:
    """As published: standard errors and law from a stationary bootstrap of whole days.

    It is `arch.bootstrap.MCS` with method="R", and blocks of sqrt(n) days on average.
    """
    means = scores.mean(axis=1)
    resampled = _resampled_means(scores - means[:, None], seed)
    errors = np.array([np.sqrt(((own - resampled) ** 2).mean(axis=1)) for own in resampled])
    errors[is_untested | (errors == 0)] = np.inf

    def step(largest: float, left: Array) -> float:
        by_model = [
            ((resampled[one] - resampled[left]) / errors[one, left, None]).max(axis=0)
            for one in left
        ]
        return float((1 + np.sum(np.max(by_model, axis=0) >= largest)) / (1 + _RESAMPLES))

    return _eliminate((means[:, None] - means) / errors, step)


def _eliminate(statistics: Array, step: Callable[[float, Array], float]) -> Array:
    """`step` gives the p-value of the largest statistic among the models that are left."""
    p_values, left, so_far = np.ones(len(statistics)), np.arange(len(statistics)), 0.0
    while len(left) > 1:
        worst_of_each = statistics[np.ix_(left, left)].max(axis=1)
        leaving = int(worst_of_each.argmax())
        so_far = max(so_far, step(float(worst_of_each[leaving]), left))
        p_values[left[leaving]], left = so_far, np.delete(left, leaving)
    return p_values


def _resampled_means(scores: Array, seed: int) -> Array:
    """(models, resamples), by the stationary bootstrap of Politis and Romano (1994).

    A block that runs past the last day goes on with the first.
    """
    days = scores.shape[1]
    starts, stops = _blocks(days, seed)
    totals = np.cumsum(np.hstack([np.zeros((len(scores), 1)), scores, scores]), axis=1)
    return np.array([(own[stops] - own[starts]).sum(axis=1) / days for own in totals])


@lru_cache(maxsize=1)
def _blocks(days: int, seed: int) -> tuple[Array, Array]:
    """Each resample's blocks: their lengths are geometric with mean sqrt(n), and add up to n."""
    rng, mean = np.random.default_rng(seed), int(np.sqrt(days))
    reached = np.zeros((_RESAMPLES, 1), dtype=np.int64)
    while (reached[:, -1] < days).any():
        further = rng.geometric(1 / mean, (_RESAMPLES, mean)).cumsum(axis=1)
        reached = np.hstack([reached, reached[:, -1:] + further])
    lengths = np.diff(np.minimum(reached, days), axis=1)
    starts = rng.integers(days, size=lengths.shape)
    return starts, starts + lengths
