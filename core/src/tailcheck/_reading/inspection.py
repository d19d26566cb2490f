"""`inspect`: how an input is read, and the options that pin that reading."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import Fix
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import LOSS, PIT, Input, percent
from tailcheck._interfaces.component import plain_form
from tailcheck._reading.cells.table import Table
from tailcheck._reading.checks.calendars import calendar_keys
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import fold
from tailcheck._reading.layout.columns import Layout
from tailcheck._reading.layout.measures import is_negative
from tailcheck._reading.proposals.summary import summary_of
from tailcheck._reading.proposals.trials import Trials
from tailcheck._reading.read import Reading
from tailcheck._registry.plugins import Plugins
from tailcheck._registry.policies import Policy
from tailcheck._registry.sections import InputOptions

_SHOWN_VALUES = 3

Row = dict[str, str]


@dataclass
class Inspection:
    """Rows of text, by heading. After a refusal, only the columns are known."""

    columns: dict[str, list[Row]]
    """For the first table with each set of headers."""

    series: list[Row] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    summary: Sequence[str] = ()
    """Empty if there is nothing to test."""

    pinned: dict[str, Any] | None = None
    refusal: TailcheckError | None = None


def inspect(
    files: Sequence[str], options: InputOptions, plugins: Plugins, policies: Sequence[Policy] = ()
) -> Inspection:
    reading = Reading(
        options, plugins.values("column"), plugins.values("reader"), policies=policies
    )
    trials = Trials(reading, lambda each: each.read(files))
    try:
        data = trials.read()
    except TailcheckError as refusal:
        return Inspection(_columns(trials.reading), refusal=refusal)
    own = trials.reading
    columns = _columns(own, calendar_keys(data))
    found = Inspection(columns, list(_series(data)), data.remarks, data.warnings)
    found.summary = summary_of(data, own.layouts) if data.has_violations else ()
    found.refusal = data.other_readings
    if found.refusal:
        return found
    found.pinned = pinned_options([*own.layouts, *own.logs], data, options)
    try:
        _check_same(
            replace(reading, options=InputOptions(**found.pinned)).under(Fix()).read(files), data
        )
    except TailcheckError as problem:
        found.warnings.append(f"No one `input:` block pins this reading: {problem}")
        found.pinned = None
    return found


def _check_same(again: Dataset, data: Dataset) -> None:
    is_same = (again.portfolios, again.columns.keys()) == (data.portfolios, data.columns.keys())
    pairs = ((again.columns[wanted], values) for wanted, values in data.columns.items())
    is_same = is_same and np.array_equal(again.dates, data.dates)
    if not is_same or not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
        raise TailcheckError("the files differ in their conventions. Save them alike.")


def _columns(reading: Reading, keys: Sequence[str] = ()) -> dict[str, list[Row]]:
    layouts = {layout.table: layout for layout in (*reading.layouts, *reading.logs)}
    shown: dict[tuple[str, ...], Table] = {}
    for table in reading.tables:
        shown.setdefault(tuple(table.headers), table)
    return {
        table.name: list(_columns_of(table, layouts.get(table), reading, keys))
        for table in shown.values()
    }


def _columns_of(
    table: Table, layout: Layout | None, reading: Reading, keys: Sequence[str]
) -> Iterator[Row]:
    """`keys` are the headers that calendars go by."""
    roles = layout.roles() if layout else {}
    like = {each.name: each.like for each in reading.declared if each.like}
    for column in table.columns_in_use():
        row = {"Column": table.addresses[column], "Role": "not used" if layout else ""}
        row |= dict.fromkeys(("Of", "Level", "Sign"), "")
        if fold(table.headers[column]) in map(fold, keys):
            row["Role"] = "calendar"
        if role := roles.get(column):
            row |= {"Role": role.kind.strip("()"), "Of": role.name or ""}
            if role.kind in ("var", "es", "hit"):
                row["Level"] = percent(role.confidence or 0) if role.level else "by row"
            row["Sign"] = _sign(like.get(role.kind, role.kind), table, column, reading)
            if role.quantile:
                row["Sign"] = "as the outcome's"
        yield row | {"Values": ", ".join(_first_values(table, column))}


def _sign(kind: str, table: Table, column: int, reading: Reading) -> str:
    options = reading.options
    if kind in ("pit", "p-value"):
        return f"a large loss is near {0 if options.pit_direction == 'pnl' else 1}"
    is_negative_loss = {"pnl": options.pnl_sign == "profit", "loss": False}.get(kind)
    if kind in ("var", "es"):
        is_negative_loss = options.var_sign == "negative"
        is_negative_loss |= options.var_sign != "positive" and is_negative(table, column)
    return {True: "a loss is negative", False: "a loss is positive", None: ""}[is_negative_loss]


def _first_values(table: Table, column: int) -> list[str]:
    def shown(cell: Any) -> str:
        return f"{cell:.8g}" if isinstance(cell, float) else " ".join(str(cell).split())[:24]

    cells = table.cells[column].dropna()
    return [shown(cell) for cell in cells[cells != ""].iloc[:1000].unique()[:_SHOWN_VALUES]]


def _series(data: Dataset) -> Iterator[Row]:
    levels = sorted({wanted.level for wanted in data.of_kind("var", "hit") if wanted.level})
    for number, (name, key) in enumerate(zip(data.portfolios, data.keys, strict=True)):
        start, days = data.offsets[number : number + 1], int(data.lengths[number])
        sample = data.sample(data.held[number], start, days)
        first, last = date_labels(sample.dates[0, [0, -1]])
        row = {"Series": name, "Portfolio": key.portfolio or "", "Model": key.model or ""}
        row |= {"Days": f"{days:,}", "First": first, "Last": last}
        for level in levels or ([] if sample.has(LOSS) and not data.of_kind("pit") else [0.99]):
            is_known = sample.has(Input.hits(level))
            count = f"{sample.violations(level).counts[0]:,}" if is_known else ""
            row[f"{percent(level)} violations"] = count
        yield row


def pinned_options(
    layouts: Sequence[Layout], data: Dataset, options: InputOptions
) -> dict[str, Any]:
    """The `input:` block under which the same data are read with no guess."""
    columns: dict[str, dict[str, None]] = defaultdict(dict)
    ignore: dict[str, None] = {}
    settled = dict(data.settled)
    for layout in layouts:
        table = layout.table
        for column, role in layout.roles().items():
            columns[role.column_name][table.addresses[column]] = None
        if layout.measures:
            ignore |= dict.fromkeys(table.addresses[column] for column in layout.unused())
        settled |= table.settled
        for name, header in table.folded.items():
            columns[name][header] = None
    if options.vectors:
        # What names no column of the data names one of the vectors.
        own = {fold(address) for layout in layouts for address in layout.table.addresses}
        ignore |= dict.fromkeys(header for header in options.ignore if fold(header) not in own)
        for name, header in options.mapped_headers():
            if fold(header) not in own and name in ("date", "portfolio", "model"):
                columns[name][header] = None
    defaults = {
        "var_sign": "positive" if data.of_kind("var", "es") else None,
        "pit_direction": "loss" if PIT in data.columns else None,
        "decimal": "point" if any(layout.table.is_text for layout in layouts) else None,
    }
    given = options.model_dump(exclude={"strict", "columns", "ignore", "var_level", "es_level"})
    conventions = {key: own or settled.get(key) or defaults.get(key) for key, own in given.items()}
    if PIT not in data.columns:
        del conventions["pit_resolution"]
    if options.side == "losses":
        del conventions["side"]
    if not options.vectors:
        del conventions["quantile_rule"]
    conventions |= {"comments": list(options.comments), "vectors": list(options.vectors)}
    for key in ("calendar", "holidays", "scenario_weights"):
        conventions[key] = plain_form(conventions[key])
    mapping = {name: [*own] if len(own) > 1 else next(iter(own)) for name, own in columns.items()}
    pinned = {"strict": True, "columns": mapping, "ignore": list(ignore), **conventions}
    return {key: value for key, value in pinned.items() if value}
