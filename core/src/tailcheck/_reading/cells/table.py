"""A table of raw cells, and the text of one cell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, listing
from tailcheck._base.fixes import Fix, Unclear
from tailcheck._data.inputs import Array

Rows: TypeAlias = Sequence[Sequence[Any]]

_SAMPLED_CELLS = 24


class NoRows(TailcheckError):
    def __init__(self, name: str, headers: Sequence[str] = ()) -> None:
        super().__init__(f"{name} is empty: it has a header but no rows of data")
        self.name, self.headers = name, headers

    def __reduce__(self) -> tuple[Any, ...]:
        return NoRows, (self.name, self.headers)


@dataclass(eq=False)
class Table:
    name: str
    headers: list[str]
    cells: list["pd.Series[Any]"]
    rows: Array
    """The number that the user sees on each row."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settled: dict[str, str] = field(default_factory=dict)
    """The options whose values were worked out from the file, such as its decimal mark."""

    source: str = ""
    """Its file's or sheet's own name, by which an option can tell it from the other tables."""

    is_text: bool = False
    from_database: bool = False
    comma_separated: bool = False
    uneven: dict[int, Sequence[str]] = field(default_factory=dict)
    """By row number, the fields of each line that has more or fewer than the header."""

    from_folders: range = range(0)
    """The columns that came from the names of folders, such as desk=Rates."""

    folded: dict[str, str] = field(default_factory=dict)
    """If it had a row for each measure: the columns that became its headers, by their roles."""

    rows_by_column: dict[int, Array] = field(default_factory=dict)
    """Its cells then came from different rows. These are their numbers, or 0 for none."""

    def __post_init__(self) -> None:
        check_row_count(len(self.rows), self.name)
        if not len(self.rows):
            raise NoRows(self.name, self.headers)
        self._labels: dict[int, tuple[Array, list[str]]] = {}
        self.contents: dict[int, Any] = {}
        """What `content_in` has found so far."""

    def append(self, header: str, values: Array) -> None:
        """Only once, since the table of a stream is kept for its other readings."""
        if header not in self.headers:
            self.headers, self.cells = [*self.headers, header], [*self.cells, pd.Series(values)]
            vars(self).pop("addresses", None)

    def refuse(self, position: int, column: int, problem: str, *fixes: Fix) -> Unclear:
        value = text_of(self.cells[column].iloc[position])
        shown = f"{value[:60]!r}" if value else "an empty cell"
        return Unclear(f"{self.where(position, column)}: {shown} {problem}", *fixes)

    def refuse_any(self, bad: Array, column: int, problem: str, *fixes: Fix) -> None:
        if bad.any():
            raise self.refuse(int(bad.argmax()), column, problem, *fixes)

    def refuse_label(self, column: int, code: int, problem: str, *fixes: Fix) -> Unclear:
        """At the first row that has one of the column's `labels`."""
        return self.refuse(int(np.argmax(self.labels(column)[0] == code)), column, problem, *fixes)

    def where(self, position: int, column: int) -> str:
        row = self.rows_by_column.get(column, self.rows)[position] or self.rows[position]
        return f"{self.name}, row {row}, column {self.label(column)}"

    def label(self, column: int) -> str:
        return repr(self.headers[column]) if self.headers[column] else f"#{column + 1}"

    def listed(self, columns: Iterable[int], most: int = 5) -> str:
        return listing([self.label(column) for column in columns], most)

    def columns_in_use(self) -> list[int]:
        """Those that have a header or a value."""
        return [n for n, header in enumerate(self.headers) if header or self.sample(n)]

    @cached_property
    def addresses(self) -> list[str]:
        """How an option names each column: by its header or, if that is not its own, as #3."""
        counts = Counter(self.headers)
        return [
            header if header and counts[header] == 1 else f"#{column + 1}"
            for column, header in enumerate(self.headers)
        ]

    def sample(self, column: int) -> list[str]:
        """Some filled cells, from all along the column."""
        cells = self.cells[column]
        spread = cells.iloc[:: max(1, len(cells) // _SAMPLED_CELLS)]
        found = list(filter(None, map(text_of, spread.tolist())))
        if not found:
            filled = cells[cells.notna() & (cells != "")] if cells.dtype.kind == "O" else cells
            found = list(filter(None, map(text_of, filled.dropna().iloc[:_SAMPLED_CELLS])))
        return found

    def labels(self, column: int) -> tuple[Array, list[str]]:
        """Each row's position in a list of the distinct texts. An empty cell has the text ""."""
        if column not in self._labels:
            codes, distinct = pd.factorize(self.cells[column], use_na_sentinel=False)
            texts = [name_in(cell) for cell in distinct]
            # Full-width letters spell the same name as ordinary ones.
            spellings = {unicodedata.normalize("NFKC", text): text for text in sorted(texts)[::-1]}
            if len(spellings) < len(texts):
                texts = [spellings[unicodedata.normalize("NFKC", text)] for text in texts]
                numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
                codes, texts = np.array([numbers[text] for text in texts])[codes], list(numbers)
            self._labels[column] = codes, texts
        return self._labels[column]

    def texts(self, column: int) -> Array:
        """Each row's label."""
        codes, texts = self.labels(column)
        return np.asarray(np.array(texts, dtype=object)[codes])

    def combinations(self, columns: Sequence[int]) -> tuple[Array, list[list[str]]]:
        """As `labels`, for several columns together."""
        labels = [self.labels(column) for column in columns]
        if not labels:
            return np.zeros(len(self.rows), dtype=np.int16), [[]]
        if len(labels) == 1:
            return labels[0][0], [[text] for text in labels[0][1]]
        codes = joint_codes([own for own, _ in labels])
        firsts = np.unique(codes, return_index=True)[1]
        return codes, [[texts[own[row]] for own, texts in labels] for row in firsts]

    def row(self, position: int) -> list[str]:
        return [text_of(cells.iloc[position]) for cells in self.cells]


class Place(NamedTuple):
    table: Table
    column: int


def check_row_count(count: int, name: str) -> None:
    if count > limits.ROWS:
        raise TailcheckError(f"{name} is past the limit of {limits.ROWS:,} rows. Split it.")


def last_named(headers: Sequence[str]) -> int:
    return max((column for column, header in enumerate(headers) if header), default=0)


def table_of_rows(
    name: str, headers: list[str], rows: Iterable[tuple[Sequence[Any], int]]
) -> Table:
    """A table from rows of cells, each with its number, without the blank ones."""
    width, needed = len(headers), last_named(headers)
    kept, kept_numbers, uneven = [], [], {}
    for row, number in rows:
        if not any(map(text_of, row)):
            continue
        if len(row) != width:
            if len(row) <= needed or any(map(text_of, row[width:])):
                uneven[number] = row
            row = [*row, *[""] * width][:width]
        kept.append(row)
        kept_numbers.append(number)
    cells = [pd.Series(column, dtype=object) for column in zip(*kept, strict=True)]
    return Table(name, headers, cells, np.array(kept_numbers), uneven=uneven)


_TOTAL = re.compile(r"\b(?:sub ?|grand ?)?(?:totals?|sum|summe|gesamt|average|mean)\b", re.I)


TOTALS_PROBLEM = "marks a totals row. Remove it: every row must be one day."


class Unreadable(Enum):
    """A workbook's cell that is not empty, but has no value."""

    ERROR = "#N/A"
    UNCALCULATED = "=formula"

    def __str__(self) -> str:
        return self.value


def text_of(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell is pd.NA or (not isinstance(cell, np.ndarray) and cell != cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def name_in(cell: Any) -> str:
    """One spelling for names that look the same."""
    text = text_of(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u2060\ufeff\u00ad]", "", text))
    return " ".join(text.split())


@lru_cache(maxsize=2**12)
def is_total(text: str) -> bool:
    return bool(_TOTAL.search(text))


def joint_codes(parts: Sequence[Array]) -> Array:
    """One number for each distinct combination, in order of first appearance."""
    codes = pd.factorize(parts[0])[0]
    for part in parts[1:]:
        own, distinct = pd.factorize(part)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return np.asarray(codes)
