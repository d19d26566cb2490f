"""Read a CSV file of vectors some lines at a time."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, counted
from tailcheck._base.text import as_utf8
from tailcheck._reading.cells.dates import looks_like_date
from tailcheck._reading.cells.numbers import decimal_of_file, looks_like_number
from tailcheck._reading.cells.table import Table, text_of
from tailcheck._reading.headers.header_rows import HEADER_SEARCH_ROWS
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.models import InputOptions

_CHARACTERS_AT_A_TIME = 2**23
_LABELS_IN_FRONT = 8
_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@contextmanager
def unpacked(path: Path, start: bytes) -> Iterator[IO[bytes]]:
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if len(members := archive.namelist()) != 1:
                raise TailcheckError(f"{path} holds several files. Unpack it, and give the folder.")
            yield archive.open(members[0])
        return
    unpack = next((each for mark, each in _UNPACKERS.items() if start.startswith(mark)), None)
    with path.open("rb") if unpack is None else unpack(path) as stream:
        yield stream


def tables_of_text(
    opened: Callable[[], Any], name: str, options: InputOptions, vocabulary: Vocabulary
) -> Iterator[Table]:
    with opened() as stream:
        head = stream.read(2**16)
    # The end may cut a character in two, unless it is that of a line.
    whole = head if b"\0" in head else head.rpartition(b"\n")[0]
    encoding = as_utf8(whole, name, options.encoding)[1]
    titles = _title_lines(head.decode(encoding, errors="ignore").splitlines(), vocabulary)
    with opened() as stream:
        text = io.TextIOWrapper(stream, encoding)
        separator, headers = _cells_of([text.readline() for _ in range(titles + 1)][-1])
        labels = {n for n, each in enumerate(headers) if vocabulary.label_of(each)}
        decimal, row = options.decimal, titles + 2
        while lines := _whole_rows(text):
            first_cells = lines[0].strip().split(separator)
            dated = {n for n, each in enumerate(first_cells) if looks_like_date(each)}
            textual = labels | dated
            if decimal is None and any(_marked_numbers(lines, separator, textual)):
                marked = _marked_numbers(lines, separator, textual)
                decimal = decimal_of_file(marked, separator == ",")
                # pandas would guess at 1.234. As text, it is refused where it is used.
                textual = textual if decimal else set(range(len(headers)))
            frame = _parsed(lines, separator, len(headers), textual, decimal, name, row)
            rows, row = row + np.arange(len(frame)), row + len(frame)
            if (filled := frame.notna().any(axis=1).to_numpy()).any():
                frame = frame if filled.all() else frame[filled]
                table = Table(name, headers, [frame[n] for n in range(len(headers))], rows[filled])
                table.comma_separated = separator == ","
                table.settled |= {"decimal": decimal} if decimal else {}
                if titles:
                    table.remarks.append(f"Skipped {counted(titles, 'line')} above their header.")
                yield table


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _cells_of(line: str) -> tuple[str, list[str]]:
    """The separator, and the cells that it gives."""
    separator = max(",;\t|", key=line.count)
    return separator, list(map(text_of, _split(line.removeprefix("\ufeff"), separator)))


def _marked_numbers(lines: list[str], separator: str, labels: set[int]) -> Iterator[str]:
    """The numbers that have a point or a comma in them."""
    comma = '"' if separator == "," else ","
    for line in lines:
        if "." in line or comma in line:
            for column, cell in enumerate(_split(line, separator)):
                is_marked = "." in cell or "," in cell
                if is_marked and column not in labels and looks_like_number(cell):
                    yield cell


def _title_lines(lines: list[str], vocabulary: Vocabulary) -> int:
    """The header is the fullest line that starts by naming a date or a portfolio."""

    def fullness(line: str) -> int:
        cells = _cells_of(line)[1]
        return sum(map(bool, cells)) * any(map(vocabulary.label_of, cells[:_LABELS_IN_FRONT]))

    sizes = [fullness(line) for line in lines[:HEADER_SEARCH_ROWS]]
    # A header that names neither is on the first line, and a desk called Fund does not outdo it.
    is_first = not any(sizes) or sum(map(bool, _cells_of(lines[0])[1])) + 1 >= max(sizes)
    return 0 if is_first else sizes.index(max(sizes))


def _whole_rows(text: IO[str]) -> list[str]:
    """A list in quotes may run over several lines."""
    lines = text.readlines(_CHARACTERS_AT_A_TIME)
    quotes = sum(line.count('"') for line in lines)
    while quotes % 2 and (line := text.readline()):
        lines.append(line)
        quotes += line.count('"')
    return lines


def _parsed(
    lines: list[str],
    separator: str,
    width: int,
    textual: set[int],
    decimal: str | None,
    name: str,
    first_row: int,
) -> pd.DataFrame:
    problem = f"{name} has a row with more cells than its header, or an open quotation mark"
    fix = "Give every scenario a header, and put a list in quotes."
    # One spare column shows a row that is too long, which pandas might otherwise cut short.
    columns = range(width + 1)
    try:
        frame: pd.DataFrame = pd.read_csv(
            io.StringIO("".join(lines)),
            sep=separator,
            names=list(columns),
            converters=dict.fromkeys(textual, lambda cell: cell or None),
            decimal="," if decimal == "comma" else ".",
            keep_default_na=False,
            # A desk may be called NA. Among numbers, such marks are read later.
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        # pandas turns an interrupt into this, and text in memory cannot fail in any other way.
        if "Calling read" in str(error):
            raise KeyboardInterrupt from None
        raise TailcheckError(f"{problem}, at or after row {first_row:,}. {fix}") from None
    if not isinstance(frame.index, pd.RangeIndex) or frame[width].count():
        row = first_row + int(frame[width].notna().to_numpy().argmax())
        raise TailcheckError(f"{problem}: row {row:,}. {fix}")
    # The copy joins the columns of one type, so that later steps take them at once.
    return frame.copy()
