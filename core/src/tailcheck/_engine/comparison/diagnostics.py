"""Why a model scores as it does: the split of its score, and its Murphy diagrams."""

import math
from typing import Any

import numpy as np

from tailcheck._data.inputs import Array


def split_of_score(loss: Array, var: Array, level: float) -> dict[str, Any]:
    """The mean pinball score is miscalibration - discrimination + uncertainty (the CORP split).

    It compares the VaR with its best rising transformation, and that with the best constant.
    """
    order = np.argsort(var, kind="stable")
    loss, var = loss[order], var[order]
    own = _mean_pinball(loss, var, level)
    recalibrated = _mean_pinball(loss, _rising_quantiles(loss, var, level), level)
    constant = _mean_pinball(loss, _quantile(sorted(loss.tolist()), level), level)
    return {
        "miscalibration": max(own - recalibrated, 0.0),
        "discrimination": max(constant - recalibrated, 0.0),
        "uncertainty": constant,
    }


def _mean_pinball(loss: Array, var: Array | float, level: float) -> float:
    return float(np.mean((1 - level) * (var - loss) + np.maximum(loss - var, 0)))


def _quantile(ascending: list[float], level: float) -> float:
    """Never interpolated, since only a loss that occurred minimises the score."""
    return ascending[math.ceil(level * len(ascending) - 1e-9) - 1]


def _rising_quantiles(loss: Array, var: Array, level: float) -> Array:
    """In order of VaR, pool neighbouring blocks of days until their quantiles never fall."""
    blocks: list[list[float]] = []
    for of_equal_var in np.split(loss, np.flatnonzero(np.diff(var)) + 1):
        block = sorted(of_equal_var.tolist())
        while blocks and _quantile(blocks[-1], level) > _quantile(block, level):
            block = sorted(blocks.pop() + block)
        blocks.append(block)
    return np.repeat([_quantile(block, level) for block in blocks], list(map(len, blocks)))


def murphy_of_var(loss: Array, var: Array, level: float, thresholds: Array) -> Array:
    """The mean elementary score at each threshold. Its integral is the mean pinball score."""

    def share_between(low: Array, high: Array) -> Array:
        """Of all days, those with low <= threshold < high."""
        begun, ended = (np.sort(each[low < high]) for each in (low, high))
        counts = [np.searchsorted(each, thresholds, side="right") for each in (begun, ended)]
        return np.asarray((counts[0] - counts[1]) / len(loss))

    return (1 - level) * share_between(loss, var) + level * share_between(var, loss)


def murphy_of_es(loss: Array, var: Array, es: Array, level: float, thresholds: Array) -> Array:
    """Likewise for the ES, as Ziegel, Krüger, Jordan and Fasciati (2020) have it."""
    realised = var + np.maximum(loss - var, 0) / (1 - level)
    return np.array(
        [np.mean((es <= at) * (realised - at) + np.maximum(at - loss, 0)) for at in thresholds]
    )
