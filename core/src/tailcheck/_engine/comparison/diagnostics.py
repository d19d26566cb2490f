"""Why a model scores as it does: the split of its score, and its Murphy diagrams."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailcheck._data.inputs import Array, Input
from tailcheck._engine.comparison.lineup import Lineup
from tailcheck._interfaces.io.plot import ComparisonExhibit, MurphyDiagram
from tailcheck._interfaces.models.scoring import Score


def split_of_score(loss: Array, var: Array, level: float) -> dict[str, Any]:
    """The mean pinball score S as miscalibration - discrimination + uncertainty.

        miscalibration = S(VaR) - S(the best rising transformation of VaR)
        discrimination = S(the best constant) - S(that transformation)
        uncertainty = S(the best constant)

    This is the CORP split of Gneiting and Resin (2023), and `decompose` in model-diagnostics.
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
    """The mean of (1 - level) (VaR - L) + (L - VaR)+."""
    return float(np.mean((1 - level) * (var - loss) + np.maximum(loss - var, 0)))


def _quantile(ascending: list[float], level: float) -> float:
    """Never interpolated, since only a loss that occurred minimises the score."""
    return ascending[math.ceil(level * len(ascending) - 1e-9) - 1]


def _rising_quantiles(loss: Array, var: Array, level: float) -> Array:
    """Isotonic quantile regression, by pooling adjacent violators.

    In order of VaR, neighbouring blocks of days are pooled until their quantiles never fall.
    """
    blocks: list[list[float]] = []
    for of_equal_var in np.split(loss, np.flatnonzero(np.diff(var)) + 1):
        block = sorted(of_equal_var.tolist())
        while blocks and _quantile(blocks[-1], level) > _quantile(block, level):
            block = sorted(blocks.pop() + block)
        blocks.append(block)
    return np.repeat([_quantile(block, level) for block in blocks], list(map(len, blocks)))


def murphy_of_var(loss: Array, var: Array, level: float, thresholds: Array) -> Array:
    """The mean elementary score at each threshold t (Ehm, Gneiting, Jordan and Krüger 2016).

    A day scores 1 - level if L <= t < VaR, level if VaR <= t < L, and else 0. The integral over t
    is the mean pinball score.
    """

    def share_between(low: Array, high: Array) -> Array:
        """Of all days, those with low <= threshold < high."""
        begun, ended = (np.sort(each[low < high]) for each in (low, high))
        counts = [np.searchsorted(each, thresholds, side="right") for each in (begun, ended)]
        return np.asarray((counts[0] - counts[1]) / len(loss))

    return (1 - level) * share_between(loss, var) + level * share_between(var, loss)


def murphy_of_es(loss: Array, var: Array, es: Array, level: float, thresholds: Array) -> Array:
    """Likewise for the ES, as Ziegel, Krüger, Jordan and Fasciati (2020) have it.

    A day scores (t - L)+, and also VaR + (L - VaR)+ / (1 - level) - t if ES <= t.
    """
    realised = var + np.maximum(loss - var, 0) / (1 - level)
    return np.array(
        [np.mean((es <= at) * (realised - at) + np.maximum(at - loss, 0)) for at in thresholds]
    )


_THRESHOLDS = 400


def exhibit_of(lineups: Mapping[str, Lineup], score: Score, portfolio: str) -> ComparisonExhibit:
    lineup = lineups[portfolio]
    level, loss, names = lineup.level, lineup.loss, lineup.names
    var = lineup.columns[Input.var(level)]
    at = _thresholds(var)
    curves = [murphy_of_var(loss, own, level, at) for own in var]
    diagrams = [MurphyDiagram("VaR", level, at, dict(zip(names, curves, strict=True)))]
    with_var = [w.level for w in lineup.columns if w.kind == "es" and w.level]
    with_var = [each for each in with_var if Input.var(each) in lineup.columns]
    if with_var:
        of_es = level if level in with_var else with_var[0]
        var, es = lineup.columns[Input.var(of_es)], lineup.columns[Input.es(of_es)]
        at = _thresholds(es)
        curves = [murphy_of_es(loss, *own, of_es, at) for own in zip(var, es, strict=True)]
        diagrams.append(MurphyDiagram("ES", of_es, at, dict(zip(names, curves, strict=True))))
    scores = dict(zip(names, lineup.scores(score, level), strict=True))
    return ComparisonExhibit(lineup.dates, scores, diagrams)


def _thresholds(forecasts: Array) -> Array:
    """Outside the range of the forecasts, all the curves are the same."""
    low, high = forecasts.min(), forecasts.max()
    margin = 0.03 * (high - low or abs(high) or 1)
    return np.linspace(low - margin, high + margin, _THRESHOLDS)
