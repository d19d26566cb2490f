"""The model confidence set of Hansen, Lunde and Nason (2011): which models might be the best?

At each step, the worse model of the pair that differs most leaves. Its p-value is the largest
of the steps so far. Entry (i, j) of a matrix of statistics is positive if model i is the worse.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._engine import seeds

_RESAMPLES = 9_999


def confidence_p_values(statistics: Array, df: float) -> Array:
    """Ours: the statistics that decide each pair, with Bonferroni's allowance for all pairs."""

    def step(largest: float, left: Array) -> float:
        pairs = math.comb(len(left), 2)
        return min(pairs * 2 * float(special.stdtr(df, -largest)), 1)

    return _eliminate(statistics, step)


def textbook_confidence_p_values(scores: Array, seed: int) -> Array:
    """As published: standard errors and law from a stationary bootstrap of whole days."""
    means = scores.mean(axis=1)
    resampled = _resampled_means(scores - means[:, None], seed)
    errors = np.array([np.sqrt(((own - resampled) ** 2).mean(axis=1)) for own in resampled])
    errors[errors == 0] = np.inf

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
        worst_of_each = np.nan_to_num(statistics[np.ix_(left, left)]).max(axis=1)
        leaving = int(worst_of_each.argmax())
        so_far = max(so_far, step(float(worst_of_each[leaving]), left))
        p_values[left[leaving]], left = so_far, np.delete(left, leaving)
    return p_values


def _resampled_means(scores: Array, seed: int) -> Array:
    """(models, resamples). A block that runs past the last day goes on with the first."""
    days = scores.shape[1]
    starts, stops = _blocks(days, seed)
    totals = np.cumsum(np.hstack([np.zeros((len(scores), 1)), scores, scores]), axis=1)
    return np.array([(own[stops] - own[starts]).sum(axis=1) / days for own in totals])


@lru_cache(maxsize=1)
def _blocks(days: int, seed: int) -> tuple[Array, Array]:
    """Each resample's blocks: their lengths are geometric with mean sqrt(n), and add up to n."""
    rng, mean = seeds.confidence_set_stream(seed, days), int(np.sqrt(days))
    reached = np.zeros((_RESAMPLES, 1), dtype=np.int64)
    while (reached[:, -1] < days).any():
        further = rng.geometric(1 / mean, (_RESAMPLES, mean)).cumsum(axis=1)
        reached = np.hstack([reached, reached[:, -1:] + further])
    lengths = np.diff(np.minimum(reached, days), axis=1)
    starts = rng.integers(days, size=lengths.shape)
    return starts, starts + lengths
