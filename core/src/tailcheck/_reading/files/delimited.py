"""Read CSV and its dialects: by pandas if each line is one row, else by the csv module."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.text import GUESSED_ENCODING_REMARK, as_utf8
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.contents import content_of, content_of_cell
from tailcheck._reading.cells.numbers import MISSING, decimal_of_file
from tailcheck._reading.cells.table import Table, check_row_count, table_of_rows
from tailcheck._reading.headers.header_rows import (
    HEADER_SEARCH_ROWS,
    Header,
    find_header,
    refuse_if_transposed,
)
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.models import InputOptions

# The comma is last so that a file of one column keeps its decimal commas.
_SEPARATORS = ";\t|,"
_HEAD_BYTES = 2**21
_LINES_IN_A_FIELD = 20


@dataclass(frozen=True)
class _Head:
    """The first rows, as one separator divides them."""

    separator: str
    rows: list[list[str]]
    ends: list[int]
    """The line on which each row ends."""

    header: Header


def read_delimited(
    data: bytes, name: str, options: InputOptions, vocabulary: Vocabulary, file: Path | None
) -> Table:
    data, encoding = as_utf8(data, name, options.encoding)
    if re.match(rb"\s*<(?:!doctype|html|table|\?xml|meta|head|body|style)", data[:500], re.I):
        raise TailcheckError(
            f"{name} is an HTML or XML page, whatever its name says. Open it in a spreadsheet "
            "program, and save it as xlsx or CSV."
        )
    lines = _first_lines(data)
    head = _likeliest_head(lines, vocabulary)
    if head is None:
        raise TailcheckError(f"{name} is empty")
    refuse_if_transposed(head.rows, name)
    header, header_line = head.header, head.ends[head.header.last_row]
    offset = sum(map(len, lines[:header_line]))
    # A stray quotation mark in the header would take rows of data with it.
    list(_records(data[:offset].decode(), head.separator, len(header.names), name, 0))
    body = _Body(data, offset, head.separator, file if encoding == "utf-8" else None)
    if len(data) > limits.ROWS:
        check_row_count(body.line_count(), name)

    table = _read_lines(body, head, options, vocabulary, name)
    if table is None:
        text, width = data[offset:].decode(), len(header.names)
        records = list(_records(text, head.separator, width, name, header_line))
        table = table_of_rows(name, header.names, [r for r, _ in records], [n for _, n in records])
    table.is_text, table.comma_separated = True, head.separator == ","
    table.remarks += header.remarks
    table.warnings += header.warnings
    if encoding == "windows-1252" and options.encoding is None:
        table.remarks.append(GUESSED_ENCODING_REMARK)
        table.settled["encoding"] = encoding
    return table


def _first_lines(data: bytes) -> list[bytes]:
    """Whole lines only: a number that is cut short could seem to have another decimal mark."""
    size = _HEAD_BYTES
    while True:
        lines = data[:size].splitlines(keepends=True)
        if size >= len(data):
            return lines[: 2 * HEADER_SEARCH_ROWS]
        if len(lines) > 10:
            return lines[:-1][: 2 * HEADER_SEARCH_ROWS]
        size *= 4


def _likeliest_head(lines: list[bytes], vocabulary: Vocabulary) -> _Head | None:
    text = [line.decode(errors="replace") for line in lines]
    heads = []
    present = [each for each in _SEPARATORS if any(each in line for line in text)]
    # A line with none of them may be the header of a single column.
    may_be_single = not all(any(each in line for each in present) for line in text)
    for separator in dict.fromkeys([";"] * may_be_single + present):
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
        rows, ends = [], []
        with suppress(csv.Error):
            for row in reader:
                rows.append(row)
                ends.append(reader.line_num)
        if header := find_header(rows, vocabulary):
            heads.append(_Head(separator, rows, ends, header))

    def fit(head: _Head) -> tuple[int, int]:
        return head.header.score, len(head.header.names)

    # A whole line that is taken as one header may well mention a measure.
    divided = [head for head in heads if len(head.header.names) > 1 and head.header.is_dated]
    return max(divided or heads, key=fit, default=None)


@dataclass(frozen=True)
class _Body:
    """The rows below the header."""

    data: bytes
    offset: int
    separator: str
    file: Path | None
    """The same bytes on disk, which pandas reads on several cores."""

    def parse(self, **options: Any) -> pd.DataFrame:
        source: Any = io.BytesIO(self.data)
        source.seek(self.offset)
        preamble = self.data[: self.offset]
        if self.file and preamble.count(b"\n") == 1 and b'"' not in preamble:
            source, options = self.file, options | {"skiprows": 1, "compression": None}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame: pd.DataFrame = pd.read_csv(
                source,
                sep=self.separator,
                header=None,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                **options,
            )
        return frame

    def _pieces(self) -> Iterator[tuple[int, Array]]:
        codes = np.frombuffer(self.data, dtype=np.uint8)
        return ((n, codes[n : n + 2**20]) for n in range(self.offset, len(codes), 2**20))

    @property
    def _line_end(self) -> int:
        return ord("\n" if b"\n" in self.data else "\r")

    def line_count(self) -> int:
        end = self._line_end
        ends = sum(int(np.count_nonzero(piece == end)) for _, piece in self._pieces())
        return ends + (self.data[-1] != end)

    def lines(self) -> tuple[Array, Array]:
        """Where each line starts, and the data end; and each one's separators outside quotes."""
        starts, before = [np.array([self.offset])], [np.array([0])]
        count, is_quoted, end = 0, False, self._line_end
        for start, piece in self._pieces():
            separates = piece == ord(self.separator)
            if (quotes := piece == ord('"')).any() or is_quoted:
                quoted = np.logical_xor.accumulate(quotes) ^ is_quoted
                separates, is_quoted = separates & ~quoted, bool(quoted[-1])
            ends, separators = np.flatnonzero(piece == end), np.flatnonzero(separates)
            starts.append(start + ends + 1)
            before.append(count + np.searchsorted(separators, ends))
            count += len(separators)
        if self.data[-1] != end:
            starts.append(np.array([len(self.data)]))
            before.append(np.array([count]))
        return np.concatenate(starts), np.diff(np.concatenate(before))


def _read_lines(
    body: _Body, head: _Head, options: InputOptions, vocabulary: Vocabulary, name: str
) -> Table | None:
    """The table if each line is one row, and none is too long; else None."""
    names, first_rows = head.header.names, head.rows[head.header.last_row + 1 :]
    width = len(names)
    tokens = {
        column: [row[column] for row in first_rows if column < len(row)]
        for column, header in enumerate(names)
        if any(role.is_measure for role in vocabulary.readings(header))
    }
    numeric = [column for column, cells in tokens.items() if content_of(cells[:3]) != "words"]
    sample = [token for column in numeric for token in tokens[column]]
    decimal = options.decimal or decimal_of_file(sample, body.separator == ",")
    labels = [column for column, header in enumerate(names) if vocabulary.label_of(header)]
    try:
        is_plain = decimal is not None and _are_plain(sample[:2000], decimal)
        frame = _parse_plain(body, decimal, width, numeric, labels) if is_plain else None
        settled = {"decimal": "comma"} if frame is not None and decimal == "comma" else {}
        if frame is None:
            kinds = {column: object if column in numeric else str for column in range(width)}
            frame = body.parse(dtype=kinds, na_values=[""])
    except (ValueError, TypeError):
        return None
    may_be_padded = frame[frame.shape[1] - 1].hasnans
    if frame.shape[1] != width or (
        (may_be_padded or b'"' in body.data) and len(frame) != body.line_count()
    ):
        return None
    rows = head.ends[head.header.last_row] + 1 + np.arange(len(frame))
    uneven: dict[int, Sequence[str]] = {}
    # pandas pads a short row, and cannot tell a blank row from one that says NA.
    if may_be_padded:
        starts, separators = body.lines()
        if separators.max() >= width:
            return None
        filled = frame.notna().any(axis=1).to_numpy(copy=True)
        last_named = max((column for column, header in enumerate(names) if header), default=0)
        for row in np.flatnonzero(~filled | (separators < last_named)).tolist():
            line = body.data[starts[row] : starts[row + 1]].decode()
            fields = next(csv.reader([line], delimiter=body.separator, skipinitialspace=True))
            filled[row] = any(map(str.strip, fields))
            if filled[row] and len(fields) <= last_named:
                uneven[int(rows[row])] = fields
        frame, rows = frame[filled], rows[filled]
    cells = [frame[column] for column in frame]
    return Table(name, names, cells, rows, settled=settled, uneven=uneven)


def _are_plain(tokens: Sequence[str], decimal: str) -> bool:
    dressing = re.compile(rf"\d[{'.' if decimal == 'comma' else ','}' ]\d|[^-+\w.,/#<> ]")
    return not any(map(dressing.search, tokens))


def _parse_plain(
    body: _Body, decimal: str | None, width: int, numeric: list[int], labels: list[int]
) -> pd.DataFrame | None:
    """None if a column of numbers holds anything else."""
    missing, wanted = sorted(MISSING), set(numeric)
    options: dict[str, Any] = {
        "decimal": "," if decimal == "comma" else ".",
        "na_values": {n: missing if n in wanted else [""] for n in range(width)},
    }
    frame = body.parse(**options)
    if frame.shape[1] != width:
        return frame
    kinds = [dtype.kind for dtype in frame.dtypes]
    if any(kinds[column] not in "fiub" for column in numeric):
        return None
    # A label such as 007 must stay as written. Asking for text outright is much slower.
    textual = {*labels, *(column for column in range(width) if kinds[column] == "O")}
    if guessed := [n for n in textual if infer_dtype(frame[n]) != "string" and frame[n].count()]:
        frame = body.parse(dtype=dict.fromkeys(guessed, str), **options)
    return frame


def _records(
    text: str, separator: str, width: int, name: str, line: int
) -> Iterator[tuple[list[str], int]]:
    """Each row, with the line on which it starts."""
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1 and _swallows_rows(
                lines[start + 1 : reader.line_num], separator, width
            ):
                raise csv.Error("a quotation mark is not closed")
            yield row, line + start + 1
            start = reader.line_num
    except csv.Error as error:
        problem = "a quotation mark is not closed" if "field limit" in str(error) else error
        raise TailcheckError(
            f"{name}, row {line + start + 1}: {problem}. Remove the stray mark, or double it "
            "inside a quoted value."
        ) from None


def _swallows_rows(further_lines: Sequence[str], separator: str, width: int) -> bool:
    """Whether the lines that a quoted field runs on into look like rows of their own."""

    def is_row(line: str) -> bool:
        fields = [field.strip('"\r\n ') for field in line.split(separator)]
        values = [content_of_cell(field) in ("dates", "numbers") for field in fields]
        return (len(fields) >= width and any(values)) or (values[0] and sum(values) > 1)

    return len(further_lines) > _LINES_IN_A_FIELD or any(map(is_row, further_lines))
