"""Feeds that only look alive: cells that hold a number, but not that day's."""

from collections.abc import Iterator

import numpy as np

from tailcheck._data.inputs import PIT, Array, Input
from tailcheck._reading.dataset import Dataset
from tailcheck._records.gaps import GapKind

STILL_DAYS = 5
"""A week of one value. Were P&L 0 on a tenth of all days, independently, a year would hold such a
run with probability 246 * 0.9 * 0.1**5, or 0.2%. With four days it would be 2.2%."""


def false_rows(
    data: Dataset, is_flat: Array, is_holiday: Array
) -> dict[tuple[GapKind, Input], Array]:
    """For each kind of fault and each column that has it, a mask of rows."""
    found = (*_stale(data, is_flat, is_holiday), *_impossible_es(data, is_flat))
    return {(kind, column): rows for kind, column, rows in found if rows.any()}


def _stale(
    data: Dataset, is_flat: Array, is_holiday: Array
) -> Iterator[tuple[GapKind, Input, Array]]:
    """The runs in which a P&L or the PIT stands still. A forecast may well be constant.

    A run of zeros counts whole. Of any other run the first day may be real, and does not count.
    A flat day ends a run, since a flat book has no P&L. Holidays and holes do not end one.
    """
    series = data.spread(np.arange(len(data.portfolios)))
    in_pnl = np.zeros(len(data.dates), dtype=bool)
    for column in (*data.pnl_columns, *data.of_kind(PIT.kind)):
        values = data.columns[column]
        rows = np.flatnonzero(~np.isnan(values) & ~is_holiday)
        earlier, later = rows[:-1], rows[1:]
        if not (repeats := values[earlier] == values[later]).any():
            continue
        repeats &= (series[earlier] == series[later]) & ~is_flat[earlier] & ~is_flat[later]
        repeats = np.concatenate([[False], repeats])
        run = np.cumsum(~repeats)
        stale = np.zeros(len(data.dates), dtype=bool)
        stale[rows] = (np.bincount(run)[run] >= STILL_DAYS) & (repeats | (values[rows] == 0))
        if column == PIT:
            # Where the P&L stands still, that is the fault to name.
            stale &= ~in_pnl
        in_pnl |= stale
        yield "zero", column, stale & (values == 0)
        yield "repeated", column, stale & (values != 0)


def _impossible_es(data: Dataset, is_flat: Array) -> Iterator[tuple[GapKind, Input, Array]]:
    """ES is a mean of the losses beyond VaR. A test of it is undefined if one day's is less."""
    for column in data.of_kind("es"):
        es, derived = data.columns[column], data.derived.get(column.name, ())
        is_low = (es == 0) & ~is_flat
        if (var := data.columns.get(Input("var", column.level))) is not None:
            is_low |= es < var
        is_given = data.spread(np.array([name not in derived for name in data.portfolios]))
        yield "below-var", column, is_low & is_given
