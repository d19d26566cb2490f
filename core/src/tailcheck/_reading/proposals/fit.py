"""How badly the values fit a reading. It ranks readings, and is no test of a model.

A misfit is minus a log-likelihood under a model that may well be wrong, so that only a misreading
stands out. The rules are ours.
"""

import numpy as np
from scipy import special

from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._reading.dataset import Dataset
from tailcheck._records.run import Doubt

CLEARLY = float(np.log(20))
"""A reading fits clearly better if the values are 20 times likelier under it."""

# Real models pass their VaR somewhat too often, and within a factor of 3 of that: 2 of these
# standard deviations, on a log scale. Their VaR is within a factor of 2 of the right size.
_USUAL_EXCESS = 1.2
_SPREAD_OF_RATES, _SPREAD_OF_SIZES = np.log(3) / 2, np.log(2) / 2
# A normal law's mean absolute value is 0.80 standard deviations, and a t4's is 0.71.
_MEAN_ABSOLUTE = 0.75
# What the checks of a reading find, that a sound reading of a poor model does not cause.
_SIGNS_OF_MISREADING = {
    "levels-cross",
    "es-below-var",
    "one-sided-pnl",
    "overlap",
    "pit-unrelated",
    "empty",
}


def misfit_of_count(count: Array | int, days: Array | int, level: float, horizon: int = 1) -> Array:
    """log(count / expected) is taken as normal, with a Poisson count's variance and the spread."""
    found, expected = count + 0.5, _USUAL_EXCESS * days * (1 - level) + 0.5
    variance = _SPREAD_OF_RATES**2 + horizon / np.maximum(found, expected)
    return np.asarray(np.log(found / expected) ** 2 / (2 * variance))


def misfit_of_size(ratio: Array, level: float) -> Array:
    """`ratio` is the mean VaR over the mean absolute P&L. Its log is taken to follow a t5 law.

    With such heavy tails, a fit that blew up counts much the same against every level.
    """
    usual = special.ndtri(max(level, 0.6)) / _MEAN_ABSOLUTE
    with np.errstate(all="ignore"):
        found = 3 * np.log1p((np.log(np.abs(ratio) / usual) / _SPREAD_OF_SIZES) ** 2 / 5)
    return np.asarray(np.where(np.isfinite(found), found, 0))


def counts_of(data: Dataset, level: float) -> tuple[Array, Array]:
    """For each series, the violations and the days: by its VaR, else its hits, else its PITs."""
    columns, var, hit = data.columns, Input("var", level), Input("hit", level)
    excesses = [columns[LOSS] - columns[var]] if var in columns and LOSS in columns else []
    excesses += [columns[hit] - 0.5] if hit in columns else []
    excesses += [np.sign(columns[PIT] - level) + 0.5] if PIT in columns else []
    count = days = np.zeros(len(data.portfolios), dtype=int)
    for excess in excesses:
        count = np.where(days > 0, count, data.total(excess > 0))
        days = np.where(days > 0, days, data.total(~np.isnan(excess)))
    return count, days


def levels_of(data: Dataset) -> list[float]:
    levels = {wanted.level for wanted in data.of_kind("var", "hit") if wanted.level}
    return sorted(levels) or [0.99] * (PIT in data.columns)


def misfit(data: Dataset) -> float:
    """The mean over the series and levels, so that readings with more columns lose nothing."""
    parts = []
    for level in levels_of(data):
        count, days = counts_of(data, level)
        own = misfit_of_count(count, days, level, data.horizon)
        if (var := data.columns.get(Input("var", level))) is not None and LOSS in data.columns:
            own = own + misfit_of_size(data.size_beside_pnl(var), level) * ~data.bounded()
        parts += own[days > 0].tolist()
    codes = {each.code for each in data.warnings if isinstance(each, Doubt)}
    found = float(np.mean(parts)) if parts else 0.0
    return found + CLEARLY * (len(codes & _SIGNS_OF_MISREADING) + 2 * flags_amiss(data))


def flags_amiss(data: Dataset) -> float:
    """Of the days that a flag or the VaR calls a violation, the share on which they disagree."""
    marked = disputed = 0
    for hit in data.of_kind("hit") if LOSS in data.columns else ():
        if (var := data.columns.get(Input("var", hit.level))) is not None:
            is_known = ~np.isnan(data.columns[hit] + data.columns[LOSS] + var)
            flagged, passed = data.columns[hit][is_known] == 1, (data.columns[LOSS] > var)[is_known]
            marked += int(np.sum(flagged | passed))
            disputed += int(np.sum(flagged != passed))
    # One day more keeps a single disputed flag from deciding anything.
    return disputed / (marked + 1)
