"""Bring each measure into a header, where the rows or the table's own name held it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Array, percent
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.levels import levels_in
from tailcheck._reading.cells.table import Table, joint_codes, text_of
from tailcheck._reading.cells.units import is_unit
from tailcheck._reading.headers.matching import (
    DATE,
    LEVEL,
    LEVELLED,
    MEASURE,
    MODEL,
    PITS,
    PORTFOLIO,
    VALUE,
    Vocabulary,
    compact,
    fold,
)

_MEASURE_HEADERS = ("measure", "measurename", "riskmeasure", "metric", "variable")
_VALUE_HEADERS = ("value", "measurevalue", "amount", "val")
_UNIT_HEADERS = ("currency", "ccy", "unit", "units")
_HORIZON_HEADERS = ("horizon", "horizondays", "holdingperiod", "days")
_MOST_MEASURES = 200


def with_source_in_headers(table: Table, vocabulary: Vocabulary) -> Table:
    """Where an option says returns.csv:AAA or returns.csv:*, the header AAA becomes the former."""
    prefix = f"{table.source}:"
    written = (*vocabulary.mapped, *vocabulary.ignored)
    if not table.source or not any(each.startswith(fold(prefix)) for each in written):
        return table
    headers = [
        prefix + header if header and _holds_values(table, n, vocabulary) else header
        for n, header in enumerate(table.headers)
    ]
    return replace(table, headers=headers)


def _holds_values(table: Table, column: int, vocabulary: Vocabulary) -> bool:
    is_label = vocabulary.label_of(table.addresses[column]) not in (None, VALUE)
    return not is_label and content_in(table, column) in ("numbers", "flags", "nothing")


def with_measures_as_columns(table: Table, vocabulary: Vocabulary) -> Table:
    """A table of `measure` and `value` has a row for each number. Give it a row for each day."""
    labels = [vocabulary.label_of(address) for address in table.addresses]
    if (measure := _measure_column(table, labels, vocabulary)) is None:
        return table
    values = _value_columns(table, labels, vocabulary)
    folded = {"measure": measure, **_folded_columns(table, labels)}
    rest = [n for n in range(len(labels)) if n not in (*folded.values(), *values)]
    heeded = [n for n in rest if fold(table.addresses[n]) not in vocabulary.ignored]
    groups, details = _days(
        table, heeded, labels, joint_codes([table.labels(n)[0] for n in folded.values()])
    )
    codes, headers = _headers_of_rows(table, folded, details, vocabulary)
    rest = [column for column in rest if column not in details]
    _refuse_two_values(table, joint_codes([groups, codes]), values, headers, codes)
    size = int(groups.max()) + 1
    result = [(table.headers[n], *_first_filled(table, n, groups, size)) for n in rest]
    for column in values:
        suffix = f" {table.headers[column]}" if len(values) > 1 else ""
        for code, header in enumerate(headers):
            own = _first_filled(table, column, np.where(codes == code, groups, -1), size)
            result.append((header + suffix, *own))
    table.remarks.append(f"Column {table.label(measure)} says which measure each row holds.")
    folded |= {"value": values[0]} if len(values) == 1 else {}
    return replace(
        table,
        headers=[header for header, _, _ in result],
        cells=[cells for _, cells, _ in result],
        rows=table.rows[np.unique(groups, return_index=True)[1]],
        rows_by_column={n: rows for n, (_, _, rows) in enumerate(result)},
        folded={name: table.addresses[column] for name, column in folded.items()},
        from_folders=range(0),
    )


def _measure_column(
    table: Table, labels: Sequence[str | None], vocabulary: Vocabulary
) -> int | None:
    """The mapped one. Else, if no header names a forecast, one that names measures or says so."""
    if MEASURE in labels:
        return labels.index(MEASURE)
    kinds: set[str] = set()
    for column, header in enumerate(table.headers):
        roles = [role for role in vocabulary.readings(header) if role.is_measure]
        if roles and content_in(table, column) != "words":
            kinds |= {role.kind for role in roles}
        if kinds & {*LEVELLED, *PITS}:
            return None
    has_values = any(compact(header) in _VALUE_HEADERS for header in table.headers)
    for column, header in enumerate(table.headers):
        is_free = not labels[column] and fold(table.addresses[column]) not in vocabulary.ignored
        if is_free and content_in(table, column) == "words":
            names = table.labels(column)[1]
            known = sum(map(vocabulary.names_measure, names[:_MOST_MEASURES]))
            is_headed = has_values and compact(header) in _MEASURE_HEADERS
            is_headed &= known > 0 or (not kinds and len(names) > 1)
            if (is_headed or 2 * known > len(names) + 1) and len(names) <= _MOST_MEASURES:
                return column
    return None


def _value_columns(table: Table, labels: Sequence[str | None], vocabulary: Vocabulary) -> list[int]:
    """The one that is mapped or headed so. Otherwise each column of numbers is a series'."""
    headed = [n for n, header in enumerate(table.headers) if compact(header) in _VALUE_HEADERS]
    if (
        headed
        and fold(header := table.headers[headed[0]]) in vocabulary.mapped
        and VALUE not in labels
    ):
        raise TailcheckError(
            f"{table.name}: each row says which measure it holds, so {header!r} cannot be mapped "
            "to one. Map the name that the rows give it, as though that were a header."
        )
    spare = [
        column
        for column, address in enumerate(table.addresses)
        if table.headers[column] and content_in(table, column) == "numbers"
        if not vocabulary.readings(address) and fold(address) not in vocabulary.ignored
    ]
    if found := [n for n, label in enumerate(labels) if label == VALUE][:1] or headed[:1] or spare:
        return found
    fix = "Name it with --column value=HEADER."
    raise TailcheckError(f"{table.name} has a column of measures, but none of their values. {fix}")


def _folded_columns(table: Table, labels: Sequence[str | None]) -> dict[str, int]:
    """A level joins the header. So does a model, if the P&L has none and serves them all."""
    found = {}
    for column, label in reversed(list(enumerate(labels))):
        if label == LEVEL and any(levels_in(table, column)):
            found["level"] = column
        elif label == MODEL and "" in table.labels(column)[1]:
            found["model"] = column
    return found


def _headers_of_rows(
    table: Table, folded: dict[str, int], details: Sequence[int], vocabulary: Vocabulary
) -> tuple[Array, list[str]]:
    """The new headers, and each row's position among them."""
    measure, levels = folded["measure"], {}
    if "" in (names := table.labels(measure)[1]):
        raise table.refuse_label(measure, names.index(""), "names no measure. Fill it in.")
    if (level := folded.get("level")) is not None:
        levels = dict(zip(table.labels(level)[1], levels_in(table, level), strict=False))
    codes, combinations = table.combinations([*folded.values(), *details])
    headers = []
    for combination in combinations:
        parts = dict(zip(folded, combination, strict=False))
        roles, stated = vocabulary.readings(parts["measure"]), levels.get(parts.get("level", ""))
        is_open = not roles or (roles[0].kind in LEVELLED and roles[0].confidence != stated)
        written = percent(stated) if stated else parts.get("level", "")
        more = map(partial(_as_part_of_header, table), details, combination[len(folded) :])
        words = [parts["measure"], written * is_open, parts.get("model"), *more]
        headers.append(" ".join(filter(None, words)))
    places = pd.factorize(np.array(list(map(fold, headers)), dtype=object))[0]
    return places[codes], [headers[n] for n in np.unique(places, return_index=True)[1]]


def _as_part_of_header(table: Table, column: int, text: str) -> str:
    if compact(table.headers[column]) in _HORIZON_HEADERS:
        return "" if text in ("", "1") else text + "d" * text.isdecimal()
    return f"({text})" if text and is_unit(text) else text


def _days(
    table: Table, rest: Sequence[int], labels: Sequence[str | None], measures: Array
) -> tuple[Array, list[int]]:
    """The new row of each row, and the further columns that say more about its measure.

    Those are a unit or a horizon that differs within a day, and words that only some measures have.
    """
    dates = [n for n in rest if labels[n] == DATE]
    dates = dates or [n for n in rest if content_in(table, n) == "dates"][:1]
    keys = [*dates, *(n for n in rest if labels[n] in (PORTFOLIO, MODEL))]
    if not dates:
        raise TailcheckError(
            f"{table.name} has a row for each measure, but no date to say which rows belong "
            "together. Name its column with --column date=HEADER."
        )
    groups, details = joint_codes([table.labels(column)[0] for column in keys]), []

    def splits(whole: Array, column: int) -> bool:
        return bool(joint_codes([whole, table.labels(column)[0]]).max() > whole.max())

    said = [n for n in rest if compact(table.headers[n]) in (*_UNIT_HEADERS, *_HORIZON_HEADERS)]
    for column in (n for n in rest if n not in (*keys, *said) and content_in(table, n) == "words"):
        own, names = table.labels(column)
        if 2 * len(names) < len(own) and splits(joint_codes([groups, measures]), column):
            if "" in names:
                details.append(column)
            else:
                groups = joint_codes([groups, own])
    return groups, [*details, *(column for column in said if splits(groups, column))]


def _refuse_two_values(
    table: Table, places: Array, values: Sequence[int], headers: Sequence[str], codes: Array
) -> None:
    firsts = np.unique(places, return_index=True)[1][places]
    for column in values:
        cells = pd.factorize(table.cells[column])[0]
        if (differs := cells != cells[firsts]).any():
            row = int(differs.argmax())
            earlier = text_of(table.cells[column].iloc[int(firsts[row])])
            problem = f"is a second {headers[codes[row]]!r} for its day, after {earlier!r} on row"
            fix = "Remove one, or name the column that tells them apart: --column portfolio=HEADER."
            raise table.refuse(row, column, f"{problem} {table.rows[firsts[row]]}. {fix}")


def _first_filled(
    table: Table, column: int, groups: Array, size: int
) -> tuple["pd.Series[Any]", Array]:
    """For each new row, the first cell of its group that is not empty, and that cell's row."""
    cells = table.cells[column].reset_index(drop=True)
    is_filled = cells.notna() & (cells != "") if cells.dtype.kind == "O" else cells.notna()
    positions = np.flatnonzero(is_filled.to_numpy() & (groups >= 0))[::-1]
    chosen = np.full(size, -1)
    chosen[groups[positions]] = positions
    found = cells.reindex(chosen).reset_index(drop=True)
    return found, np.where(chosen >= 0, table.rows[chosen], 0)
