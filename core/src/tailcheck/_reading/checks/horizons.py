"""Say what a horizon means for the tests, and check it against the headers and the numbers."""

from collections.abc import Sequence

import numpy as np

from tailcheck._base.errors import TailcheckError, counted
from tailcheck._data.inputs import LOSS, PIT, Array
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import ask_for_horizon, other_days_in, stated_horizon
from tailcheck._reading.layout.columns import Layout
from tailcheck._registry.models import InputOptions

# Sums of N days have a lag-one autocorrelation of 1 - 1/N: 0.5 for two days, and 0.9 for ten.
_OVERLAP_CORRELATION = 0.35
# The horizon that the autocorrelation suggests may be off by this factor, through chance alone.
_LEEWAY = 3
_LAGS = 22
_MOSTLY_FILLED = 0.9


def check_horizon(data: Dataset, layouts: Sequence[Layout], options: InputOptions) -> None:
    if data.horizon > 1:
        data.remarks.append(f"Each row's P&L spans {data.horizon} rows, so the rows overlap.")
        _warn_of_other_horizons(data, layouts)
        _warn_of_many_gaps(data)
    # A PIT that was derived in the wrong units would look like overlap.
    wanted = next(
        (each for each in ((LOSS,) if data.derived else (PIT, LOSS)) if each in data.columns), None
    )
    if wanted is None:
        return
    values = data.columns[wanted]
    # Each portfolio's first day is paired with its own last, which no other portfolio can sway.
    previous = np.roll(values, 1)
    previous[data.offsets[:-1]] = values[data.offsets[1:] - 1]
    correlation, count = data.correlation(values, previous)
    count, own_share = np.maximum(count, 1), 1 / data.horizon

    def found(picked: Array) -> str:
        return (
            f"{'PIT' if wanted == PIT else 'P&L'} has an autocorrelation of "
            f"{correlation[picked][0]:.2f}{data.in_portfolios(picked)}"
        )

    if data.horizon == 1:
        if (heavy := correlation > np.maximum(_OVERLAP_CORRELATION, 4 / np.sqrt(count))).any():
            if options.horizon is None:
                _refuse_if_a_header_agrees(layouts, found(heavy))
            data.warnings.append(
                f"The {found(heavy)}, which suggests overlapping horizons. If each row's P&L "
                "spans N rows, give --horizon N; without it a sound model would be rejected."
            )
        return
    if _warn_of_another_length(data, values):
        return
    expected = f"where a horizon of {data.horizon} gives {1 - own_share:.2f}"
    # A short sample understates a high autocorrelation.
    least = 1 - min(_LEEWAY * own_share, (1 + own_share) / 2) - 20 / count
    if (light := correlation < least).any():
        data.warnings.append(
            f"The {found(light)}, {expected}. Check --horizon: it counts rows that overlap, and "
            "one that is too long lets a wrong model pass."
        )
    if (heavy := (correlation > 1 - own_share / _LEEWAY) & (count >= 20 * data.horizon)).any():
        data.warnings.append(
            f"The {found(heavy)}, {expected}. Check --horizon: one that is too short rejects "
            "sound models."
        )


def _warn_of_another_length(data: Dataset, values: Array) -> bool:
    """Each day enters a sum of N days, and leaves it N rows later.

    So the changes from row to row correlate at -0.5 with those N rows before, and with no others.
    """
    changes = values - data.shifted(values, 1)
    lags = sorted({*range(1, _LAGS + 1), data.horizon})
    found = [data.correlation(changes, data.shifted(changes, lag)) for lag in lags]
    bounds = np.array([np.maximum(0.3, 5 / np.sqrt(np.maximum(days, 1))) for _, days in found])
    correlations = np.nan_to_num([correlation for correlation, _ in found])
    is_other = (correlations < -bounds).any(axis=0)
    is_other &= correlations[lags.index(data.horizon)] > correlations.min(axis=0) / 2
    if is_other.any():
        length = lags[correlations[:, is_other.argmax()].argmin()]
        effect = "long, and lets wrong models pass"
        effect = effect if length < data.horizon else "short, and rejects sound models"
        data.warnings.append(
            f"Each P&L seems to span {counted(length, 'row')}{data.in_portfolios(is_other)}. If "
            f"so, --horizon {data.horizon} is too {effect}."
        )
    return bool(is_other.any())


def _warn_of_other_horizons(data: Dataset, layouts: Sequence[Layout]) -> None:
    used = (layout.table.headers[column] for layout in layouts for column in layout.measures)
    for header in dict.fromkeys(used):
        if days := other_days_in(header, data.horizon):
            data.warnings.append(
                f"{header!r} is tested at a horizon of {data.horizon}, though it says "
                f"{counted(days, 'day')}. Check --horizon."
            )


def _warn_of_many_gaps(data: Dataset) -> None:
    usable = data.total(data.testable(data.filled(data.of_kind("loss"))))
    if (sparse := (usable > 0) & (usable < _MOSTLY_FILLED * data.lengths)).any():
        data.warnings.append(
            f"Many rows are missing{data.in_portfolios(sparse)}, so the others overlap less. The "
            "traffic light, the interval of var_scale and the report's bands do not allow for "
            "that, and are too lenient. If the data are weekly, count the horizon in weeks."
        )


def _refuse_if_a_header_agrees(layouts: Sequence[Layout], evidence: str) -> None:
    for layout in layouts:
        for column in layout.measures:
            header = layout.table.headers[column]
            if (days := stated_horizon(header) or 1) > 1:
                raise TailcheckError(
                    f"{layout.table.name}: {header!r} is for {days} days, and the {evidence}. "
                    f"{ask_for_horizon(days)} To test them as one-day rows, give --horizon 1."
                )
