"""Parse a table's columns, refuse impossible values, and sort its rows by series and date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tailcheck._base.fixes import Fix
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._reading.cells.levels import levels_in
from tailcheck._reading.cells.table import TOTALS_PROBLEM, Table, is_total, text_of
from tailcheck._reading.dataset import SeriesKey
from tailcheck._reading.files.containers import natural_order
from tailcheck._reading.headers.matching import LEVEL, PORTFOLIO, Role
from tailcheck._reading.layout.columns import PNL, Layout
from tailcheck._registry.sections import InputOptions


@dataclass
class Block:
    """The values that one table gives to one owner at one level, in order of series and date."""

    table: Table
    positions: Array
    """Where each row stands in the table."""

    series: list[SeriesKey]
    lengths: Array
    dates: Array
    """Day numbers from 1 if the table has no dates."""

    columns: dict[Input, Array]
    origins: dict[Input, int]
    """The table's column for each input."""

    level: float | None
    """That of its rows, if the table has a level column."""


def blocks_of(
    layout: Layout, dates: Array | None, numbers: Mapping[int, Array], options: InputOptions
) -> Iterator[Block]:
    table = layout.table
    _check_values(layout, numbers, options)
    if dates is None:
        _refuse_undated_total(layout, numbers)
        table.remarks.append("No date column: rows are taken in order, oldest first.")
    # A loss passes its VaR where the outcome falls below a lower end.
    lower = [n for n, each in layout.measures.items() if (each.role.quantile or 1) < 0.5]
    numbers = {**numbers, **{column: -numbers[column] for column in lower}}
    for column, measure in layout.measures.items():
        if measure.counts_pits:
            pit = 1 - numbers[column] if options.pit_direction == "pnl" else numbers[column]
            numbers[column] = np.where(np.isnan(pit), np.nan, pit >= (measure.input().level or 0))
    series, codes = series_of_rows(layout)
    owners = group_by(layout.measures, lambda column: layout.measures[column].owner)
    for level, rows in _rows_by_level(layout).items():
        order = _sort_rows(layout, series, codes, dates, rows)
        positions = np.arange(len(codes))[order]
        counts = np.bincount(codes[order], minlength=len(series))
        present = [key for key, count in zip(series, counts, strict=True) if count]
        lengths = counts[counts > 0]
        if dates is None:
            days = np.arange(len(positions)) - np.repeat(np.cumsum(lengths) - lengths, lengths) + 1
        else:
            days = dates[order]
        for owner, columns in owners.items():
            origins = {layout.measures[column].input(level): column for column in columns}
            if len(origins) < len(columns):
                problem = "is also the level of another column. Leave one out with --ignore."
                raise table.refuse(int(positions[0]), layout.level or 0, problem)
            if PNL in origins and LOSS in origins:
                clashes = are_not_opposite(numbers[origins[PNL]], numbers[origins[LOSS]])
                problem = f"is not minus the value in {table.label(origins[PNL])}."
                either = (origins[PNL], origins[LOSS])
                fixes = (layout.measures[n].role.fix(table.addresses[n]) for n in either)
                table.refuse_any(clashes, origins[LOSS], problem, *fixes)
            values = {wanted: numbers[column][order] for wanted, column in origins.items()}
            owned = [key.with_header(owner) for key in present]
            yield Block(table, positions, owned, lengths, days, values, origins, level)


def check_names(layout: Layout, column: int, noun: str) -> None:
    table = layout.table
    codes, texts = table.labels(column)
    for code, text in enumerate(texts):
        if is_total(text) and np.count_nonzero(codes == code) == 1:
            raise table.refuse_label(column, code, TOTALS_PROBLEM)
    if "" in texts:
        position = int(np.argmax(codes == texts.index("")))
        if layout.date is not None and is_total(text_of(table.cells[layout.date].iloc[position])):
            raise table.refuse(position, layout.date, TOTALS_PROBLEM)
        raise table.refuse(position, column, f"names no {noun}. Fill in the name on every row.")


def series_of_rows(layout: Layout) -> tuple[list[SeriesKey], Array]:
    """The series in order, and each row's position among them."""
    count, models = len(layout.keys), [] if layout.model is None else [layout.model]
    for column in models:
        check_names(layout, column, "model")
    codes, combinations = layout.table.combinations([*layout.keys, *models])
    keys = [SeriesKey("/".join(parts[:count]) or None, *parts[count:]) for parts in combinations]
    series = sorted(set(keys), key=lambda key: natural_order(key.name))
    rank = {key: number for number, key in enumerate(series)}
    # NumPy sorts 16-bit integers in linear time.
    kind = np.int16 if len(series) < 2**15 else np.int64
    return series, np.array([rank[key] for key in keys], dtype=kind)[codes]


def _rows_by_level(layout: Layout) -> dict[float | None, Array | None]:
    """The rows at each level. With no level column, None stands for them all."""
    if layout.level is None:
        return {None: None}
    codes, texts = layout.table.labels(layout.level)
    levels = levels_in(layout.table, layout.level)
    if None in levels or len(levels) < len(texts):
        code = levels.index(None) if None in levels else len(levels)
        problem = "is not one of a few levels. Write each as 0.99, 99% or 0.01."
        raise layout.table.refuse_label(layout.level, code, problem)
    of_row = np.array(levels)[codes]
    return {level: np.flatnonzero(of_row == level) for level in np.unique(of_row).tolist()}


def _sort_rows(
    layout: Layout, series: list[SeriesKey], codes: Array, dates: Array | None, rows: Array | None
) -> Array | slice:
    def in_table(order: Array) -> Array:
        return order if rows is None else np.asarray(rows[order])

    own = codes if rows is None else codes[rows]
    if dates is None or layout.date is None:
        return in_table(np.argsort(own, kind="stable"))
    days = (dates if rows is None else dates[rows]).view(np.int64)
    keys = own.astype(np.int64) * (np.ptp(days) + 1) + (days - days.min())
    if (keys[1:] > keys[:-1]).all():
        return slice(None) if rows is None else rows
    order = np.argsort(own, kind="stable")
    if (np.diff(keys[order]) > 0).all():
        return in_table(order)
    order = np.argsort(keys, kind="stable")
    if (repeats := np.diff(keys[order]) == 0).any():
        first, second = in_table(order)[repeats.argmax() :][:2]
        problem = f"is a duplicate date, first given on row {layout.table.rows[first]}."
        remedy = _remedy_for_duplicate(layout, series[codes[first]], first, second)
        fixes = _ways_to_tell_apart(layout, first, second)
        raise layout.table.refuse(second, layout.date, f"{problem} {remedy}", *fixes)
    layout.table.remarks.append("Rows were sorted by date, oldest first.")
    layout.was_sorted = True
    return in_table(order)


def _remedy_for_duplicate(layout: Layout, key: SeriesKey, first: int, second: int) -> str:
    one, other = layout.table.row(first), layout.table.row(second)
    if layout.level is not None and one[layout.level] != other[layout.level]:
        return (
            f"Levels {one[layout.level]} and {other[layout.level]} are the two tails. "
            "Keep only the rows of the loss tail."
        )
    rule = f"Portfolio {key.name!r} can have only one row a day. " if layout.keys else ""
    return f"{rule}Remove one, unless another column tells them apart."


def _ways_to_tell_apart(layout: Layout, first: int, second: int) -> Iterator[Fix]:
    """The unused columns with few values, in which the two rows differ; each, and all together."""
    table = layout.table
    one, other = table.row(first), table.row(second)
    spare = [n for n in layout.unused() if 2 * len(table.labels(n)[1]) <= len(table.rows)]
    spare = [column for column in spare if len(table.labels(column)[1]) > 1]
    differing = [[column] for column in spare if one[column] != other[column]]
    for columns in [*differing, spare] if differing else ():
        keys = tuple((PORTFOLIO, table.addresses[n]) for n in sorted([*layout.keys, *columns]))
        if layout.level is None and all(levels_in(table, columns[0])):
            yield Role(LEVEL).fix(table.addresses[columns[0]])
        yield Fix(f"the series differ by {table.listed(columns)}", keys, surprise=len(columns))


def _check_values(layout: Layout, numbers: Mapping[int, Array], options: InputOptions) -> None:
    refuse = layout.table.refuse_any
    for column, measure in layout.measures.items():
        values = numbers[column]
        if measure.input() == PIT or measure.counts_pits:
            problem = "is outside [0, 1]. A PIT is a probability: divide percentages by 100."
            refuse((values < 0) | (values > 1), column, problem)
        elif measure.role.kind == "hit":
            problem = "is not a hit. Write 1 or TRUE for a violation, else 0 or FALSE."
            refuse(is_no_flag(values), column, problem)
        if options.missing == "refuse":
            refuse(np.isnan(values), column, "is a missing value, and the policy is to refuse.")


def is_no_flag(values: Array) -> Array:
    return np.asarray((values != 0) & (values != 1) & ~np.isnan(values))


def are_not_opposite(pnl: Array, loss: Array) -> Array:
    """Beyond what the seven digits of single precision explain."""
    return np.asarray(np.abs(pnl + loss) > 1e-6 * np.abs(pnl))


def _refuse_undated_total(layout: Layout, numbers: Mapping[int, Array]) -> None:
    """With no date to give it away, a totals row shows by its label or by its sums."""
    table, last = layout.table, len(layout.table.rows) - 1
    for column, cells in enumerate(table.cells):
        marked = column not in layout.measures and is_total(text_of(cells.iloc[last]))
        if marked and not is_total(text_of(cells.iloc[last - 1])):
            raise table.refuse(last, column, TOTALS_PROBLEM)
    for column, measure in layout.measures.items():
        values = numbers[column]
        # A small count of whole numbers can add up by chance.
        if measure.role.kind != "hit" and len(np.unique(values[:1000])) > 10:
            total = np.nansum(values[:-1])
            if total and abs(values[-1] - total) < 1e-7 * abs(total):
                raise table.refuse(last, column, f"is the sum of the column and {TOTALS_PROBLEM}")
