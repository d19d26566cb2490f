"""Gather the comments and exclusions, and give each its series and day."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from tailcheck._base.errors import counted, listing, nearest, quoted
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import ACTUAL, ANY_KIND, Array, other_pnl_kinds
from tailcheck._reading.assembly.blocks import Block
from tailcheck._reading.assembly.series_lookup import SeriesNames
from tailcheck._reading.cells.levels import levels_in
from tailcheck._reading.cells.numbers import is_missing
from tailcheck._reading.cells.table import Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.layout.columns import Layout, pnl_kind_column
from tailcheck._reading.layout.label_columns import approval_in


def find_beside_data(
    layout: Layout, blocks: Sequence[Block], data: Dataset
) -> Iterator[pd.DataFrame]:
    """A comment on a row of data is for every series that the row gives a value."""
    said, names = _rows_with_comments(layout), SeriesNames(data)
    for block in blocks:
        rows = np.flatnonzero(np.isin(block.positions, said.index))
        owners = np.searchsorted(np.cumsum(block.lengths), rows, side="right")
        series = {n: names.under(block.series[n]) for n in np.unique(owners).tolist()}
        yield said.loc[block.positions[rows]].assign(
            series=_lists([series[owner] for owner in owners.tolist()]),
            day=block.dates[rows].view(np.int64),
            level=block.level or np.nan,
            pnl_kind=ANY_KIND,
        )


def find_in_log(layout: Layout, dates: Array, data: Dataset) -> pd.DataFrame:
    """Those of a table of its own. One that fits no series or no day is named."""
    table, said, names = layout.table, _rows_with_comments(layout), SeriesNames(data)
    keys = [_texts(table, column) for column in layout.keys]
    models = _texts(table, layout.model)
    written = [(tuple(key[row] for key in keys if key[row]), models[row]) for row in said.index]
    for row, (parts, _) in zip(said.index, written, strict=True):
        if keys and not parts:
            raise table.refuse(row, layout.keys[0], "names no portfolio. Fill in the name.")
    series = {each: names.written_as(*each) for each in dict.fromkeys(written)}
    if unknown := ["/".join(parts) for (parts, _), found in series.items() if not found]:
        data.warnings.append(
            f"{table.name}: the comments and exclusions of {quoted(unknown)} "
            f"were not used, as no one series has that name. {nearest(unknown[0], data.portfolios)}"
        )
    found = said.assign(
        series=_lists([series[each] for each in written]),
        day=dates[said.index].view(np.int64),
        level=_levels(layout)[said.index],
        pnl_kind=_pnl_kinds(table, [ACTUAL, *other_pnl_kinds(data.declared)])[said.index],
    )
    _refuse_contradictions(layout, found)
    # A row that only denies an exclusion has served its purpose.
    found = found[(found["comment"] != "") | found["excluded"]]
    data.logs.append((table.name, found[["series", "day"]].explode("series").dropna()))
    if not keys and said["excluded"].any() and len({key.portfolio for key in data.keys}) > 1:
        data.warnings.append(
            f"{table.name} names no portfolio, so each of its exclusions holds for them all. If "
            "that is not meant, add a column `portfolio`."
        )
    return found


def _refuse_contradictions(layout: Layout, found: pd.DataFrame) -> None:
    """One row approves an exclusion that another denies, as when an approval was withdrawn."""
    rows = found.explode("series").dropna(subset="series").reset_index(names="row")
    pairs = rows[rows["excluded"]].merge(rows[rows["denied"]], on=["series", "day"])
    # An empty level or kind stands for every one.
    pairs = pairs[~((pairs["level_x"] - pairs["level_y"]).abs() > 0)]
    kinds = pairs[["pnl_kind_x", "pnl_kind_y"]]
    pairs = pairs[(kinds["pnl_kind_x"] == kinds["pnl_kind_y"]) | (kinds == ANY_KIND).any(axis=1)]
    if len(pairs) and layout.excluded is not None:
        approving, denying = (int(pairs[name].iloc[0]) for name in ("row_x", "row_y"))
        problem = f"denies the exclusion that row {layout.table.rows[approving]} approves."
        fix = "Empty the cell that no longer holds."
        raise layout.table.refuse(denying, layout.excluded, f"{problem} {fix}")


def join(parts: Sequence[pd.DataFrame]) -> pd.DataFrame | None:
    """One row for each comment and series."""
    if not (filled := [part for part in parts if len(part)]):
        return None
    found = pd.concat(filled).drop(columns="denied").explode("series").dropna(subset="series")
    return found.drop_duplicates().reset_index(drop=True) if len(found) else None


def _lists(lists: list[list[str]]) -> Array:
    """A column with a list in each cell."""
    return np.fromiter(lists, dtype=object, count=len(lists))


def _texts(table: Table, column: int | None) -> Array:
    if column is None:
        return np.full(len(table.rows), "", dtype=object)
    codes, texts = table.labels(column)
    # tailcheck's own CSV files put an apostrophe before what a spreadsheet would run.
    plain = [text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text for text in texts]
    return np.asarray(np.array(plain, dtype=object)[codes])


def _rows_with_comments(layout: Layout) -> pd.DataFrame:
    """The rows that have a comment or an exclusion, by their position in the table.

    In a table of comments alone, so do those that deny an exclusion.
    """
    table = layout.table
    comments = _texts(table, layout.comments[0] if layout.comments else None)
    for column in layout.comments[1:]:
        more = _texts(table, column)
        comments = np.where((comments != "") & (more != ""), comments + "; ", comments) + more
    excluded = denied = np.zeros(len(table.rows), dtype=bool)
    if layout.excluded is not None:
        codes, texts = table.labels(layout.excluded)
        approvals = list(map(approval_in, texts))
        if None in approvals:
            fix = "Write yes for an approved exclusion, else no or nothing."
            code = approvals.index(None)
            raise table.refuse_label(layout.excluded, code, f"is neither yes nor no. {fix}")
        excluded = np.array(approvals, dtype=bool)[codes]
        if not layout.measures:
            denied = ~excluded & ~np.array(list(map(is_missing, texts)), dtype=bool)[codes]
    said = {"comment": pd.Series(comments, dtype=object), "excluded": excluded, "denied": denied}
    return pd.DataFrame(said).iloc[np.flatnonzero((comments != "") | excluded | denied)]


def _levels(layout: Layout) -> Array:
    """NaN where a row is for every level."""
    table = layout.table
    if layout.level is None:
        return np.full(len(table.rows), np.nan)
    codes, texts = table.labels(layout.level)
    levels = levels_in(table, layout.level)
    levels += [None] * (len(texts) - len(levels))
    for code, text in enumerate(texts):
        if text and levels[code] is None:
            problem = "is not a level. Write it as 0.99, or leave it empty for every level."
            raise table.refuse_label(layout.level, code, problem)
    return np.asarray(np.array(levels, dtype=float)[codes])


def _pnl_kinds(table: Table, known: Collection[str]) -> Array:
    column = pnl_kind_column(table)
    kinds = np.array([text.lower() for text in _texts(table, column)], dtype=object)
    problem = f"is no kind of P&L. Write {' or '.join(known)}, or nothing for every kind."
    table.refuse_any(~np.isin(kinds, [ANY_KIND, *known]), column or 0, problem)
    return kinds


def account_for_absent_days(data: Dataset) -> None:
    """A log may well reach further than the data. A day between their ends should be there.

    This comes after the calendar, since a comment may be about a business day that has no row.
    """
    for name, log in data.logs:
        is_placed = pd.Series(data.rows_of(log["series"], log["day"]) >= 0, index=log.index)
        is_placed = is_placed.groupby(level=0).any()
        days = log["day"].groupby(level=0).first()[~is_placed].to_numpy().view(data.dates.dtype)
        is_inside = (days >= data.dates.min()) & (days <= data.dates.max())
        if is_inside.any():
            data.warnings.append(
                f"{name}: {counted(int(is_inside.sum()), 'row')} could not be used, as the series "
                f"has no such day: {listing(date_labels(days[is_inside]))}. Check the dates. A "
                "business day with no row needs a calendar, and a later row."
            )
        if not is_inside.all():
            outside = counted(int((~is_inside).sum()), "row")
            data.remarks.append(f"{name}: not used, as before or after the data: {outside}.")
