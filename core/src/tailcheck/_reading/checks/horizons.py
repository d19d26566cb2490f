"""Say what a horizon means for the tests, and check it against the headers and the numbers.

The rules are ours. They rest on this: sums of N independent days that overlap share N - k days at
lag k, so their autocorrelation is 1 - k / N. Of n independent days it is 0, give or take
1 / sqrt(n).
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from tailcheck._base.errors import counted
from tailcheck._base.fixes import Unclear, setting
from tailcheck._data.inputs import LOSS, PIT, Array
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import other_days_in, overlapping, stated_horizon
from tailcheck._reading.layout.columns import Layout

# Below the 0.5 of two-day sums, and above the little that daily P&L has by itself.
_OVERLAP_CORRELATION = 0.35
# The horizon that the autocorrelation suggests may be off by this factor, through chance alone.
_LEEWAY = 3
# A month of business days.
_LAGS = 22
# Rows that lack a tenth of their neighbours overlap about a tenth less.
_MOSTLY_FILLED = 0.9


def check_horizon(data: Dataset, layouts: Sequence[Layout]) -> None:
    headers = [(each.table.name, each.table.headers[n]) for each in layouts for n in each.measures]
    if data.horizon > 1:
        data.remarks.append(f"Each row's P&L spans {data.horizon} rows, so the rows overlap.")
        _warn_of_other_horizons(data, (header for _, header in headers))
        _warn_of_many_gaps(data)
    # A PIT that was derived in the wrong units would look like overlap.
    wanted = PIT if PIT in data.columns and not data.derived else LOSS
    if (values := data.columns.get(wanted)) is None:
        return
    if wanted == LOSS and (is_bounded := data.bounded()).any():
        # An outcome that is a level follows its own past. Its distance from a forecast does not.
        ends = np.fmax.reduce([data.columns[each] for each in data.of_kind("var")])
        values = np.where(data.spread(is_bounded), values - ends, values)
    # Each portfolio's first day is paired with its own last, which no other portfolio can sway.
    previous = np.roll(values, 1)
    previous[data.offsets[:-1]] = values[data.offsets[1:] - 1]
    correlation, count = data.correlation(values, previous)
    count, own_share = np.maximum(count, 1), 1 / data.horizon

    def evidence(picked: Array) -> str:
        name, found = "PIT" if wanted == PIT else "P&L", correlation[picked.argmax()]
        return f"{name} has an autocorrelation of {found:.2f}{data.in_portfolios(picked)}"

    if data.horizon == 1:
        # Four standard errors, so that a short file or a large book raises no false alarm.
        heavy = correlation > np.maximum(_OVERLAP_CORRELATION, 4 / np.sqrt(count))
        if heavy.any() and data.options.horizon is None:
            _refuse_if_a_header_agrees(headers, evidence(heavy))
        data.warn(
            "overlap",
            heavy,
            f"The {evidence(heavy)}, which suggests overlapping horizons. If each row's P&L spans "
            "N rows, give --horizon N; without it a sound model would be rejected.",
        )
    elif not _warn_of_another_length(data, values):
        fix = f"where a horizon of {data.horizon} gives {1 - own_share:.2f}. Check --horizon:"
        # A short sample understates a high autocorrelation, by a term of the order of 1 / n.
        light = correlation < 1 - min(_LEEWAY * own_share, (1 + own_share) / 2) - 20 / count
        effect = "it counts rows that overlap, and one that is too long lets a wrong model pass"
        data.warn("less-overlap", light, f"The {evidence(light)}, {fix} {effect}.")
        # Under 20 separate periods say too little.
        heavy = (correlation > 1 - own_share / _LEEWAY) & (count >= 20 * data.horizon)
        effect = "one that is too short rejects sound models"
        data.warn("more-overlap", heavy, f"The {evidence(heavy)}, {fix} {effect}.")


def _warn_of_another_length(data: Dataset, values: Array) -> bool:
    """Each day enters a sum of N days, and leaves it N rows later.

    So the changes from row to row correlate at -0.5 with those N rows before, and with no others.
    Another lag must be below -0.3, which is nearer to that than to 0, and five standard errors
    below 0, as many lags are tried. The horizon's own lag must show less than half as much.
    """
    changes = values - data.shifted(values, 1)
    lags = sorted({*range(1, _LAGS + 1), data.horizon})
    found = [data.correlation(changes, data.shifted(changes, lag)) for lag in lags]
    bounds = np.array([np.maximum(0.3, 5 / np.sqrt(np.maximum(days, 1))) for _, days in found])
    correlations = np.nan_to_num([correlation for correlation, _ in found])
    is_other = (correlations < -bounds).any(axis=0)
    is_other &= correlations[lags.index(data.horizon)] > correlations.min(axis=0) / 2
    length = lags[correlations[:, is_other.argmax()].argmin()]
    effect = "long, and lets wrong models pass"
    effect = effect if length < data.horizon else "short, and rejects sound models"
    problem = f"Each P&L seems to span {counted(length, 'row')}<where>."
    sentence = f"{problem} If so, --horizon {data.horizon} is too {effect}."
    data.warn("other-horizon", is_other, sentence)
    return bool(is_other.any())


def _warn_of_other_horizons(data: Dataset, headers: Iterable[str]) -> None:
    for header in headers:
        if days := other_days_in(header, data.horizon):
            data.warnings.append(
                f"{header!r} is tested at a horizon of {data.horizon}, though it says "
                f"{counted(days, 'day')}. Check --horizon."
            )


def _warn_of_many_gaps(data: Dataset) -> None:
    usable = data.total(data.testable(data.filled(data.of_kind("loss"))))
    data.warn(
        "many-gaps",
        (usable > 0) & (usable < _MOSTLY_FILLED * data.lengths),
        "Many rows are missing<where>, so the others overlap less. The traffic light, the interval "
        "of var_scale and the report's bands do not allow for that, and are too lenient. If the "
        "data are weekly, count the horizon in weeks.",
    )


def _refuse_if_a_header_agrees(headers: Iterable[tuple[str, str]], evidence: str) -> None:
    for table, header in headers:
        if (days := stated_horizon(header) or 1) > 1:
            raise Unclear(
                f"{table}: {header!r} is for {days} days, and the {evidence}.",
                overlapping(days),
                replace(setting("the rows are to be tested as single days", horizon=1), surprise=1),
            )
