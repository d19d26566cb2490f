"""Go back to a lineup for the curves that are to be drawn."""

from collections.abc import Mapping

import numpy as np

from tailcheck._data.inputs import Array, Input
from tailcheck._engine.comparison.diagnostics import murphy_of_es, murphy_of_var
from tailcheck._engine.comparison.lineup import Lineup
from tailcheck._interfaces.io.exhibit import ComparisonExhibit, MurphyDiagram
from tailcheck._interfaces.models.score import Score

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
