"""Tell the form of a table of vectors (wide, long or list), and read it as blocks of days."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, quoted
from tailcheck._base.fixes import setting
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.contents import content_in, content_of_cell
from tailcheck._reading.cells.numbers import (
    is_missing,
    looks_like_number,
    proven_decimal,
    read_numbers,
)
from tailcheck._reading.cells.table import Table, is_total
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import Vocabulary, compact, fold
from tailcheck._reading.layout.columns import Layout, labels_alone

_WEIGHTS = re.compile(r"(scenario)?(weights?|wgt|wt|prob|probability|probabilities)")
_SCENARIO_ID = re.compile(
    r"(scenario|scen|path|sim|simulation)(id|name|date|no|nr|number|index)?|variable"
)
_VALUE = re.compile(r"(scenario|simulated)?(pnl|pl|loss|losses|return|value|amount)s?(vector)?")
_LIST = re.compile(r"^[\[({]|\d[;|, ]\s*[-+.\d].*\d[;|, ]\s*[-+.\d].*\d[;|, ]\s*[-+.\d]", re.S)


@dataclass(frozen=True)
class VectorLayout:
    form: Literal["wide", "long", "list"]
    labels: Layout
    """The date, the keys and the model."""

    values: list[int]
    """In wide form one for each scenario; else the only one."""

    scenario: int | None
    weights: int | None
    are_losses: bool
    unused: list[int]


def find_vector_layout(table: Table, vocabulary: Vocabulary, of_data: Layout) -> VectorLayout:
    """The columns that name the portfolios in the data do so here too."""
    labels, folded = labels_alone(table, vocabulary), list(map(fold, table.headers))
    if labels.date is not None and content_of_cell(table.headers[labels.date]) == "dates":
        raise TailcheckError(f"{table.name} has no header. Add one, such as date,s1,s2,s3.")
    key_headers = (fold(of_data.table.headers[column]) for column in of_data.keys)
    shared = [folded.index(header) for header in key_headers if header in folded]
    own_keys = [n for n in labels.keys if n not in table.from_folders]
    labels.keys = shared if shared and len(shared) >= len(own_keys) else labels.keys
    free = [n for n in labels.free if n not in (*labels.keys, *table.from_folders)]
    weights, scenario = (
        _column_named(table, free, _WEIGHTS),
        _column_named(table, free, _SCENARIO_ID),
    )
    free = [n for n in free if n not in (weights, scenario)]
    form, values = _form_and_values(table, vocabulary, free, scenario is not None)
    if form == "wide" and weights is not None:
        raise TailcheckError(
            f"{table.name}: column {table.label(weights)} cannot weigh the scenarios of a row. "
            "Give --scenario-weights, or leave the column out with --ignore."
        )
    scenario = scenario if form == "long" else None
    used = {
        labels.date,
        *labels.keys,
        labels.model,
        *values,
        scenario,
        weights,
        *table.from_folders,
    }
    are_losses = all(_says_loss(folded[n]) for n in values)
    unused = [column for column in table.columns_in_use() if column not in used]
    if vocabulary.options.scenario_weights is not None:
        _check_order_of_scenarios(table, values, takes_column=form == "long" or weights is not None)
    return VectorLayout(form, labels, values, scenario, weights, are_losses, unused)


def _check_order_of_scenarios(table: Table, values: list[int], takes_column: bool) -> None:
    """--scenario-weights go by position, so the scenarios must stand in a plain order."""
    if takes_column:
        problem = f"{table.name} takes its weights from a column headed weight"
        raise TailcheckError(f"{problem}. Leave out --scenario-weights.")
    numbers = [re.fullmatch(r"\D*(\d+)\D*", table.headers[column]) for column in values]
    order = [int(each[1]) for each in numbers if each]
    if order not in (sorted(order), sorted(order, reverse=True)):
        raise TailcheckError(
            f"{table.name}: weights go by position, and the scenarios are not in the order of "
            f"their numbers: {table.listed(values, 4)}. Sort the columns."
        )


def _says_loss(header: str) -> bool:
    return "loss" in header and not re.search(r"profit|gain|p ?[n&/] ?l", header)


def _column_named(table: Table, columns: list[int], pattern: re.Pattern[str]) -> int | None:
    return next((n for n in columns if pattern.fullmatch(compact(table.headers[n]))), None)


def _form_and_values(
    table: Table, vocabulary: Vocabulary, free: list[int], names_scenarios: bool
) -> tuple[Literal["wide", "long", "list"], list[int]]:
    if lists := [column for column in free if _holds_lists(table, column)]:
        return "list", [_only_values(table, lists)]
    headed = [column for column in free if table.headers[column]]
    numbers = [n for n in headed if content_in(table, n) not in ("words", "dates")]
    if not numbers:
        raise TailcheckError(
            f"{table.name} has no scenarios among {quoted(table.headers, 8)}. "
            "Give a column for each, or a row for each with its P&L, or a list in one cell."
        )
    family, members = Counter(_family(table.headers[n]) for n in numbers).most_common(1)[0]
    if members > 1 and 2 * members > len(numbers):
        return "wide", [n for n in free if _family(table.headers[n]) == family]
    if names_scenarios or len(numbers) <= 3:
        return "long", [_only_values(table, numbers)]
    # Scenarios with names of their own, such as "Lehman". A VaR beside them is none.
    named = [n for n in numbers if not vocabulary.names_measure(table.headers[n])]
    return "wide", [n for n in named if not is_total(table.headers[n])]


def _only_values(table: Table, columns: list[int]) -> int:
    named = [n for n in columns if _VALUE.fullmatch(compact(table.headers[n]))] or columns
    if len(named) > 1:
        problem = f"{table.listed(named)} could each hold the scenarios' P&L"
        raise TailcheckError(f"{table.name}: {problem}. Leave all but one out with --ignore.")
    return named[0]


def _holds_lists(table: Table, column: int) -> bool:
    cells = table.cells[column]
    if cells.dtype.kind != "O" or not len(filled := cells.iloc[:1000].dropna()):
        return False
    first = filled.iloc[0]
    if not isinstance(first, str):
        return bool(np.ndim(first))
    # An accountant's (1,234.50) is one number.
    return bool(_LIST.search(first[:400])) and not looks_like_number(first)


def _family(header: str) -> str:
    """What s1 and s500 have in common, or two dates."""
    return "date" if content_of_cell(header) == "dates" else re.sub(r"\d+", "#", header)


ADD_UP_TRADES = (
    "Remove one. If they are trades or books, add them up first; if they are portfolios or "
    "models, name that column with --column portfolio=HEADER or --column model=HEADER."
)

_Pieces = Iterable[tuple[Table, Array]]
"""Each table comes with the row of the data for each of its lines, or -1."""

_ROWS_IN_A_PART = 256
_RECORD = np.dtype([("row", "i8"), ("scenario", "u8"), ("value", "f8"), ("weight", "f8")])


@dataclass(frozen=True)
class VectorBlock:
    rows: Array
    """Those of the data."""

    values: Array
    """(rows, scenarios) as written, with NaN where a day has fewer."""

    weights: Array | None
    listed: Array
    """How many scenarios each day lists, be it with a value or without."""


def blocks_of_vectors(
    tables: _Pieces, layout: VectorLayout, data: Dataset
) -> Iterator[VectorBlock]:
    decimal = data.options.decimal
    if layout.form == "long":
        yield from _gather_days(tables, layout, data)
        return
    for table, rows in tables:
        weights = None
        if layout.form == "wide":
            values = _numbers(table, layout.values, decimal)
            # A day with fewer scenarios leaves cells empty at an end.
            is_filled = ~np.isnan(values)
            listed = values.shape[1] - is_filled.argmax(axis=1) - is_filled[:, ::-1].argmax(axis=1)
        else:
            values, listed = _lists(table, layout.values[0], decimal)
            if layout.weights is not None:
                weights = _lists(table, layout.weights, decimal, values.shape[1])[0][rows >= 0]
        yield VectorBlock(rows[rows >= 0], values[rows >= 0], weights, listed[rows >= 0])


def _numbers(table: Table, columns: Sequence[int], decimal: str | None) -> Array:
    found = read_numbers(table, dict.fromkeys(columns, False), decimal)
    return np.column_stack([found[column].values for column in columns])


def _lists(
    table: Table, column: int, decimal: str | None, width: int | None = None
) -> tuple[Array, Array]:
    """The values side by side, and the length of each list."""
    lists = []
    for position, cell in enumerate(table.cells[column]):
        try:
            lists.append(_numbers_in(cell, decimal))
        except (ValueError, TypeError):
            problem = (
                "is not plainly a list of finite numbers. Write it whole, as in [-1.5, 0.2, 3], "
                "with no thousands separators."
            )
            commas = setting("the decimal mark is a comma", decimal="comma")
            raise table.refuse(position, column, problem, commas) from None
        if width is not None and len(lists[-1]) > width:
            raise table.refuse(position, column, "has more weights than there are scenarios.")
    values = np.full((len(lists), width or max(map(len, lists))), np.nan)
    for row, own in zip(values, lists, strict=True):
        row[: len(own)] = own
    return values, np.array(list(map(len, lists)))


def _items_of(text: str, decimal: str | None) -> list[str]:
    """A comma parts the items only if nothing else does, and it cannot be a decimal mark."""
    text = text.strip("[](){} \n;|,")
    if is_missing(text):
        return []
    if ";" in text or "|" in text:
        items = re.split("[;|]", text)
    elif decimal == "comma" or (", " in text and re.search(r"\d,\d", text)):
        items = re.split(r",?\s+", text)
    else:
        items = text.split("," if "," in text else None)
    if "," in text and any("," in item for item in items):
        decimal = decimal or proven_decimal(item.strip() for item in items)
        if decimal != "comma":
            raise ValueError
        items = [item.replace(",", ".") for item in items]
    if decimal == "comma" and "." in text:
        raise ValueError
    return items


def _numbers_in(cell: Any, decimal: str | None) -> Array:
    cell = _items_of(cell, decimal) if isinstance(cell, str) else cell
    values = np.empty(0) if np.ndim(cell) == 0 and pd.isna(cell) else np.array(cell, dtype=float)
    if values.ndim != 1 or np.isinf(values).any():
        raise ValueError
    return values


def _gather_days(tables: _Pieces, layout: VectorLayout, data: Dataset) -> Iterator[VectorBlock]:
    """A day's lines may lie anywhere in the file, so they are sorted into temporary files."""
    with tempfile.TemporaryDirectory(prefix="tailcheck-") as folder:
        for table, rows in tables:
            records = _records(table, rows, layout, data.options.decimal)[rows >= 0]
            records = records[np.argsort(records["row"] // _ROWS_IN_A_PART, kind="stable")]
            parts, starts = np.unique(records["row"] // _ROWS_IN_A_PART, return_index=True)
            for part, own in zip(parts, np.split(records, starts[1:]), strict=False):
                _append(Path(folder, f"{part:09}"), own)
        for path in sorted(Path(folder).iterdir()):
            yield _block_of(np.fromfile(path, _RECORD), layout, data)


def _append(path: Path, records: Array) -> None:
    try:
        with path.open("ab") as file:
            file.write(records.tobytes())
    except OSError as error:
        raise TailcheckError(
            f"vectors in long form need room in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder that has it."
        ) from None


def _records(table: Table, rows: Array, layout: VectorLayout, decimal: str | None) -> Array:
    records = np.zeros(len(rows), _RECORD)
    records["row"], records["value"] = rows, _numbers(table, layout.values, decimal)[:, 0]
    if layout.weights is not None:
        records["weight"] = _numbers(table, [layout.weights], decimal)[:, 0]
    if layout.scenario is not None:
        codes, names = table.labels(layout.scenario)
        records["scenario"] = pd.util.hash_array(np.array(names, dtype=object))[codes]
    return records


def _block_of(records: Array, layout: VectorLayout, data: Dataset) -> VectorBlock:
    records = records[np.argsort(records["row"], kind="stable")]
    if layout.scenario is not None:
        repeats = pd.DataFrame(records[["row", "scenario"]]).duplicated().to_numpy()
        if repeats.any():
            days = data.days_text(np.arange(len(data.dates)) == records["row"][repeats][0])
            raise TailcheckError(f"the vectors have a scenario twice on {days}. {ADD_UP_TRADES}")
    rows, counts = np.unique(records["row"], return_counts=True)
    is_filled = np.arange(counts.max()) < counts[:, None]
    values, weights = np.full((2, *is_filled.shape), np.nan)
    values[is_filled], weights[is_filled] = records["value"], records["weight"]
    return VectorBlock(rows, values, None if layout.weights is None else weights, counts)
