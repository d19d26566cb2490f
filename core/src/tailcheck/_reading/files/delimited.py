"""Read CSV and its dialects: by pandas if each line is one row, else by the csv module."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from packaging.version import Version
from pandas.api.types import infer_dtype

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.text import GUESSED_ENCODING, as_utf8, utf8_pieces
from tailcheck._data.inputs import Array
from tailcheck._reading.cells import numbers
from tailcheck._reading.cells.contents import content_of, content_of_cell
from tailcheck._reading.cells.table import NoRows, Table, check_row_count, last_named, table_of_rows
from tailcheck._reading.files.containers import File
from tailcheck._reading.headers import header_rows
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.sections import InputOptions

# The comma is last so that a file of one column keeps its decimal commas.
_SEPARATORS = ";\t|,"
PIECE = 2**23
"""How many characters of vectors are read at a time."""

# While the mark is unknown, one that never occurs lets only whole numbers through.
_MARKS = {"point": ".", "comma": ",", None: "\x01"}
# Before 3.1, pandas' own parser stops at 17 digits, zeros in front included. This takes Python's.
_EXACT = {"float_precision": "round_trip"} if Version(pd.__version__) < Version("3.1") else {}
_HEAD_BYTES = 2**21
_LIST_IN_QUOTES = re.compile(rb'"[\[({][^"]*[\])}]"')
_LINES_IN_A_FIELD = 20
GUESSED_ENCODING_REMARK = "Not UTF-8, so read as Windows-1252; --encoding overrides that."


@dataclass(frozen=True)
class _Head:
    """The first rows, as one separator divides them."""

    separator: str
    rows: list[list[str]]
    header: header_rows.Header
    line: int
    """That on which the header ends."""


def read_delimited(file: File, vocabulary: Vocabulary) -> Iterator[Table]:
    """One table; or, for vectors, one for each piece of the file."""
    name, options, in_pieces = file.name, vocabulary.options, vocabulary.is_for_vectors
    pieces = _pieces(file, options.encoding, in_pieces)
    data, encoding = next(pieces, (b"", ""))
    head, offset = _find_head(data, name, vocabulary)
    parser = (_PieceParser if in_pieces else _Parser)(name, head, vocabulary)
    path = file.path if encoding == "utf-8" and not in_pieces else None
    body = _Body(data, offset, head.separator, head.line, path)
    if len(data) > limits.ROWS:
        check_row_count(body.line_count, name)
    yield _with_encoding(parser.read(body), encoding, options)
    for data, encoding in pieces:
        body = _Body(data, 0, head.separator, body.line + body.line_count, None)
        with suppress(NoRows):
            yield _with_encoding(parser.read(body), encoding, options)


def _with_encoding(table: Table, encoding: str, options: InputOptions) -> Table:
    if encoding == GUESSED_ENCODING and options.encoding is None:
        table.remarks.append(GUESSED_ENCODING_REMARK)
        table.settled["encoding"] = encoding
    return table


def _pieces(file: File, encoding: str | None, are_vectors: bool) -> Iterator[tuple[bytes, str]]:
    """The text in UTF-8, and the encoding that it had."""
    if not are_vectors:
        yield as_utf8(file.read(), file.name, encoding)
        return
    with file.open() as stream:
        for data, found in utf8_pieces(stream, file.name, encoding, PIECE):
            # NumPy prints a list over many lines, which would pass for a stray quotation mark.
            yield _LIST_IN_QUOTES.sub(lambda each: b" ".join(each[0].splitlines()), data), found


def _find_head(data: bytes, name: str, vocabulary: Vocabulary) -> tuple[_Head, int]:
    """The head, and where the rows under its header start."""
    if re.match(rb"\s*<(?:!doctype|html|table|\?xml|meta|head|body|style)", data[:500], re.I):
        raise TailcheckError(
            f"{name} is an HTML or XML page, whatever its name says. Open it in a spreadsheet "
            "program, and save it as xlsx or CSV."
        )
    # A folder of vectors has many heads, and each is very wide.
    lines = _first_lines(data, _HEAD_BYTES // (8 if vocabulary.is_for_vectors else 1))
    if (head := _likeliest_head(lines, vocabulary)) is None:
        raise TailcheckError(f"{name} is empty")
    header_rows.refuse_if_transposed(head.rows, name, vocabulary)
    offset = sum(map(len, lines[: head.line]))
    # A stray quotation mark in the header would take rows of data with it.
    list(_records(data[:offset].decode(), head.separator, len(head.header.names), name, 0))
    return head, offset


def _first_lines(data: bytes, size: int) -> list[bytes]:
    """Whole lines only: a number that is cut short could seem to have another decimal mark."""
    while True:
        lines = data[:size].splitlines(keepends=True)
        if size >= len(data):
            return lines[: 2 * header_rows.HEADER_SEARCH_ROWS]
        if len(lines) > 10:
            return lines[:-1][: 2 * header_rows.HEADER_SEARCH_ROWS]
        size *= 4


def _likeliest_head(lines: list[bytes], vocabulary: Vocabulary) -> _Head | None:
    text = [line.decode(errors="replace") for line in lines]
    heads = []
    present = [each for each in _SEPARATORS if any(each in line for line in text)]
    if vocabulary.holds == "list" and all(map(numbers.looks_like_number, filter(str.strip, text))):
        present = []
    # A line with none of them may head a single column: of numbers with commas, or lists with ";".
    may_be_single = not all(any(each in line for each in present) for line in text)
    single = "," if vocabulary.is_for_vectors else ";"
    for separator in dict.fromkeys([single] * may_be_single + present):
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
        rows, ends = [], [0]
        with suppress(csv.Error):
            for row in reader:
                rows.append(row)
                ends.append(reader.line_num)
        if header := header_rows.find_header(rows, vocabulary):
            heads.append(_Head(separator, rows, header, ends[header.last_row + 1]))

    # A whole line that is taken as one header may well mention a measure.
    divided = [head for head in heads if len(head.header.names) > 1 and head.header.is_dated]
    return max(divided or heads, key=_fit, default=None)


def _fit(head: _Head) -> tuple[int, int]:
    return head.header.score, len(head.header.names)


@dataclass(frozen=True)
class _Body:
    """The rows below the header."""

    data: bytes
    offset: int
    separator: str
    line: int
    """The number of the line before them."""

    file: Path | None
    """The same bytes on disk, which pandas reads on several cores."""

    def parse(self, **options: Any) -> pd.DataFrame:
        source: Any = io.BytesIO(self.data)
        source.seek(self.offset)
        preamble = self.data[: self.offset]
        if self.file and preamble.count(b"\n") == 1 and b'"' not in preamble:
            source, options = self.file, options | {"skiprows": 1, "compression": None}
        options |= {"keep_default_na": False, "skip_blank_lines": False, "skipinitialspace": True}
        options |= _EXACT
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.DataFrame(pd.read_csv(source, sep=self.separator, header=None, **options))
        except ValueError as error:
            # pandas turns an interrupt into this, and text in memory cannot fail in any other way.
            if "Calling read" in str(error):
                raise KeyboardInterrupt from None
            raise

    def _chunks(self) -> Iterator[tuple[int, Array]]:
        codes = np.frombuffer(self.data, dtype=np.uint8)
        return ((n, codes[n : n + 2**20]) for n in range(self.offset, len(codes), 2**20))

    @property
    def _line_end(self) -> int:
        return ord("\n" if b"\n" in self.data else "\r")

    @cached_property
    def line_count(self) -> int:
        end = self._line_end
        ends = sum(int(np.count_nonzero(piece == end)) for _, piece in self._chunks())
        return ends + (self.data[-1] != end)

    @cached_property
    def lines(self) -> tuple[Array, Array]:
        """Where each line starts, and the data end; and each one's separators outside quotes."""
        starts, before = [np.array([self.offset])], [np.array([0])]
        count, is_quoted, end = 0, False, self._line_end
        for start, piece in self._chunks():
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


class _Parser:
    """Reads the rows under one header, in the way that the first of them suggest."""

    def __init__(self, name: str, head: _Head, vocabulary: Vocabulary) -> None:
        self.name, self.header, self.width = name, head.header, len(head.header.names)
        names, first_rows = head.header.names, head.rows[head.header.last_row + 1 :]
        self.labels = [column for column, header in enumerate(names) if vocabulary.label_of(header)]
        self.numeric, self.sample = [], []
        for column, header in enumerate(names):
            is_scenario = vocabulary.may_name_scenario(header)
            if is_scenario or any(role.is_measure for role in vocabulary.readings(header)):
                cells = [row[column] for row in first_rows if column < len(row)]
                if content_of(cells[:3]) not in ("words", "dates" if is_scenario else ""):
                    self.numeric.append(column)
                    self.sample += cells
        self.decimal = vocabulary.options.decimal or numbers.proven_decimal(self.sample)
        # A vector may end early, since days need not have equally many scenarios.
        self.last_needed = 0 if vocabulary.is_for_vectors else last_named(names)

    def read(self, body: _Body) -> Table:
        if (table := self._read_lines(body)) is None:
            text = body.data[body.offset :].decode()
            rows = _records(text, body.separator, self.width, self.name, body.line)
            table = table_of_rows(self.name, self.header.names, rows)
        table.is_text, table.comma_separated = True, body.separator == ","
        table.remarks += self.header.remarks
        table.warnings += self.header.warnings
        return table

    def _read_lines(self, body: _Body) -> Table | None:
        """The table if each line is one row, and none is too long; else None."""
        try:
            frame, settled = self._parse(body)
        except (ValueError, TypeError):
            return None
        parsed_width, may_be_padded = frame.shape[1], frame[frame.shape[1] - 1].hasnans
        if parsed_width < self.width or frame.iloc[:, self.width :].count().any():
            return None
        if (may_be_padded or b'"' in body.data) and len(frame) != body.line_count:
            return None
        rows = body.line + 1 + np.arange(len(frame))
        uneven: dict[int, Sequence[str]] = {}
        # pandas pads a short row, and cannot tell a blank row from one that says NA.
        if may_be_padded:
            starts, separators = body.lines
            if separators.max() >= parsed_width:
                return None
            filled = frame.notna().any(axis=1).to_numpy(copy=True)
            for row in np.flatnonzero(~filled | (separators < self.last_needed)).tolist():
                line = body.data[starts[row] : starts[row + 1]].decode()
                fields = next(csv.reader([line], delimiter=body.separator, skipinitialspace=True))
                filled[row] = any(map(str.strip, fields))
                if filled[row] and len(fields) <= self.last_needed:
                    uneven[int(rows[row])] = fields
            frame, rows = frame[filled], rows[filled]
        cells = [frame[column] for column in range(self.width)]
        return Table(self.name, self.header.names, cells, rows, settled=settled, uneven=uneven)

    def _parse(self, body: _Body) -> tuple[pd.DataFrame, dict[str, str]]:
        """The cells, and what had to be settled. Numbers are text unless all of them are plain."""
        decimal = self.decimal or ("point" if body.separator == "," else None)
        dressing = re.compile(rf"\d[{'.' if decimal == 'comma' else ','}' ]\d|[^-+\w.,/#<> ]")
        if decimal and not any(map(dressing.search, self.sample[:2000])):
            numeric = set(self.numeric)
            missing = {n: [*numbers.MISSING] if n in numeric else [""] for n in range(self.width)}
            parse = partial(body.parse, decimal=_MARKS[decimal], na_values=missing)
            frame = parse()
            kinds = {column: dtype.kind for column, dtype in enumerate(frame.dtypes)}
            if all(kinds.get(column, "f") in "fiub" for column in self.numeric):
                # A label such as 007 must stay as written. Asking for text outright is much slower.
                textual = [n for n, kind in kinds.items() if kind == "O" or n in self.labels]
                guessed = [n for n in textual if infer_dtype(frame[n]) != "string"]
                guessed = [n for n in guessed if frame[n].count()]
                frame = parse(dtype=dict.fromkeys(guessed, str)) if guessed else frame
                return frame, {"decimal": decimal} if decimal == "comma" else {}
        types = dict.fromkeys(range(self.width), str) | dict.fromkeys(self.numeric, object)
        return body.parse(dtype=types, na_values=[""]), {}


class _PieceParser(_Parser):
    """For a file that comes in pieces. The first decimal mark holds for all that follow."""

    def read(self, body: _Body) -> Table:
        table = super().read(body)
        if self.decimal is None:
            written = (table.cells[n] for n in self.numeric if table.cells[n].dtype.kind == "O")
            texts = (text for cells in written for text in cells.dropna())
            if marked := [text for text in texts if "." in text or "," in text]:
                self.decimal = numbers.decimal_of_file(marked, table.comma_separated)
        table.settled |= {"decimal": self.decimal} if self.decimal else {}
        return table

    def _parse(self, body: _Body) -> tuple[pd.DataFrame, dict[str, str]]:
        textual = dict.fromkeys({*range(self.width)} - {*self.numeric}, lambda cell: cell or None)
        names = range(max(self.width, body.lines[1].max() + 1))
        parse = partial(body.parse, names=names, converters=textual, low_memory=False)
        frame = parse(decimal=_MARKS[self.decimal], na_values=[""])
        # The copy joins the columns of one type, so that later steps take them at once.
        return frame.copy(), {}


def _records(
    text: str, separator: str, width: int, name: str, line: int
) -> Iterator[tuple[list[str], int]]:
    """Each row, with the line on which it starts."""
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            further = lines[start + 1 : reader.line_num]
            if further and _swallows_rows(further, separator, width):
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
