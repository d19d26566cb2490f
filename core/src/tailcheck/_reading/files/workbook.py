"""Read a workbook: choose its sheet, account for the others, and mark the unreadable cells."""

import io
import posixpath
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, listing, nearest, quoted
from tailcheck._base.fixes import Fix, Unclear, setting
from tailcheck._base.text import read_stream
from tailcheck._reading.cells.table import Table, Unreadable, table_of_rows, text_of
from tailcheck._reading.headers.header_rows import Header, find_header, refuse_if_transposed
from tailcheck._reading.headers.matching import Vocabulary

Span = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of the first and the last cell."""

Cells = dict[tuple[int, int], Any]

_ERROR = re.compile(rb"""\st=["']e["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FORMULA_WITHOUT_RESULT = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*+(?!<(?:\w+:)?v>(?!0?<))"
)
_COLUMN = re.compile(rb""" r=["']([A-Z]+)""")
_ROW = re.compile(rb"""row [^>]*?\br=["'](\d+)""")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_AFFORDABLE_CELLS = 2**20
# No sheet can have this in its name.
EVERY_SHEET = "*"
_UNGUARDED = (
    "In an xls, xlsb or ods workbook, a formula that was never calculated is read as 0 or as "
    "empty, and a row of errors as a blank row. Save it as xlsx, in which both are found."
)


class _Xlsx:
    """The parts of an xlsx file that calamine hides, or cannot afford.

    It shows an error as an empty cell, does not say which cells are formulas, and allocates the
    whole rectangle out to a stray cell. A sheet with any of these is read by openpyxl instead.
    """

    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name = data, name
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        book = self._part("xl/workbook.xml")
        self._awaits_calculation = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        links = ElementTree.fromstring(self._part("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._paths = {
            sheet.get("name"): posixpath.join("/xl", targets[value]).lstrip("/")
            for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    def _part(self, path: str) -> bytes:
        with self._archive.open(posixpath.normpath(path)) as stream:
            return read_stream(stream, self._name, limits.FILE_BYTES)

    def unusual_sheet(self, sheet: str) -> tuple[Cells, list[Span]] | None:
        """The filled cells and the merged ones; None if calamine can be trusted with it."""
        xml = self._part(self._paths[sheet])
        has_doubtful_formulas = bool(_FORMULA.search(xml) and _FORMULA_WITHOUT_RESULT.search(xml))
        if not (has_doubtful_formulas or _ERROR.search(xml) or _is_sparse(xml)):
            return None
        cells: Cells = {}
        empty_results = set()
        for place, cell in self._cells(sheet, formulas=False):
            if cell.data_type == "e":
                cells[place] = Unreadable.ERROR
            elif text_of(cell.value):
                cells[place] = cell.value
            elif cell.data_type != "n":
                empty_results.add(place)
        if has_doubtful_formulas:
            formulas = [p for p, cell in self._cells(sheet, formulas=True) if cell.data_type == "f"]
            cells |= self._find_uncalculated([p for p in formulas if p not in empty_results], cells)
        merged = [
            ((int(top) - 1, _column(left)), (int(bottom) - 1, _column(right)))
            for left, top, right, bottom in _MERGED.findall(xml)
        ]
        return cells, merged

    def _find_uncalculated(self, formulas: list[tuple[int, int]], cells: Cells) -> Cells:
        """Programs that cannot calculate store no result, or 0 for every formula."""
        all_zero = self._awaits_calculation and not any(cells.get(place) for place in formulas)
        return {p: Unreadable.UNCALCULATED for p in formulas if all_zero or p not in cells}

    def _cells(self, sheet: str, formulas: bool) -> Iterator[tuple[tuple[int, int], Any]]:
        import openpyxl

        # Its warnings are about styles and extensions, which hold no data.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            source = io.BytesIO(self._data)
            book = openpyxl.load_workbook(source, read_only=True, data_only=not formulas)
            found: Any = book[sheet]
            found.reset_dimensions()
            for row in found.iter_rows():
                for cell in row:
                    if cell.value is not None or cell.data_type != "n":
                        yield (cell.row - 1, cell.column - 1), cell


def _is_sparse(xml: bytes) -> bool:
    columns, rows = _COLUMN.findall(xml), _ROW.findall(xml)
    area = (max(map(_column, set(columns)), default=0) + 1) * max(map(int, rows), default=0)
    return area > max(_AFFORDABLE_CELLS, 8 * len(columns))


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


@dataclass(frozen=True)
class _Sheet:
    name: str
    rows: list[list[Any]]
    numbers: Sequence[int]
    header: Header

    @property
    def length(self) -> int:
        return sum(any(map(text_of, row)) for row in self.rows[self.header.last_row + 1 :])


def read_workbook(data: bytes, name: str, vocabulary: Vocabulary) -> list[Table]:
    """One table, or under `--sheet '*'` one for each sheet of data."""
    book, holds_comments = _Workbook(data, name), vocabulary.holds == "comments"
    wanted, takes_option = vocabulary.options.sheet, holds_comments or vocabulary.holds == "data"
    fix = "Choose one with --sheet." if takes_option else "Save the right one as a file of its own."
    takes_all = wanted == EVERY_SHEET and vocabulary.holds == "data"
    if takes_all or (holds_comments and wanted not in book.names):
        # A file of comments need not have the sheet that was chosen for the data.
        wanted = None
    if wanted is not None and wanted not in book.names:
        if not (wanted.isdecimal() and 1 <= int(wanted) <= len(book.names)):
            raise TailcheckError(f"{name} has no sheet {wanted!r}. {nearest(wanted, book.names)}")
        wanted = book.names[int(wanted) - 1]
    considered = [wanted] if wanted else [each for each in book.names if each not in book.hidden]
    sheets = [sheet for each in considered if (sheet := book.sheet(each, vocabulary))]
    if holds_comments:
        sheets = [each for each in sheets if vocabulary.heads_a_log(each.header.names)] or sheets
    hidden = () if wanted else book.hidden
    if hidden and not any(sheet.header.score for sheet in sheets):
        problem = f"{name} has no known column on a visible sheet, and hides {quoted(hidden, 10)}"
        raise Unclear(f"{problem}. {fix}", *map(_sheet_fix, hidden if takes_option else ()))
    if not sheets:
        raise TailcheckError(f"{name} is empty")
    chosen, doubts = _sheets_of_data(sheets, vocabulary, fix)
    if len(chosen) > 1 and not takes_all:
        names = [sheet.name for sheet in chosen]
        fixes = [setting("they are read together", sheet=EVERY_SHEET), *map(_sheet_fix, names)]
        problem = f"{name} has several sheets: {quoted(names, 10)}. {fix}"
        raise Unclear(problem, *fixes * takes_option)
    tables = [_table_of(sheet, name, vocabulary, takes_all) for sheet in chosen]
    unread = [n for n in book.names if all(n != sheet.name for sheet in chosen)]
    others = [f"{n!r}{' (hidden)' * (n in book.hidden)}" for n in unread]
    for table in tables:
        table.warnings += [*doubts, *[_UNGUARDED] * book.may_hide_formulas]
        table.remarks += [f"Sheets not read: {listing(others, 12)}."] * bool(others)
    if others and not holds_comments and not takes_all:
        tables[0].settled["sheet"] = chosen[0].name
    return tables


def _sheet_fix(sheet: str) -> Fix:
    return replace(setting(f"the data are on the sheet {sheet!r}", sheet=sheet), surprise=1)


def _table_of(sheet: _Sheet, name: str, vocabulary: Vocabulary, is_one_of_several: bool) -> Table:
    name += f"/{sheet.name}" * is_one_of_several
    refuse_if_transposed(sheet.rows, name, vocabulary)
    rows = list(zip(sheet.rows, sheet.numbers, strict=True))
    table = table_of_rows(name, sheet.header.names, rows[sheet.header.last_row + 1 :])
    if is_one_of_several:
        table.source = sheet.name
    else:
        table.remarks.append(f"Read the sheet {sheet.name!r}.")
    table.remarks += sheet.header.remarks
    table.warnings += sheet.header.warnings
    return table


def _sheets_of_data(
    sheets: list[_Sheet], vocabulary: Vocabulary, fix: str
) -> tuple[list[_Sheet], list[str]]:
    """And doubts about the others. A cover or a summary may mention VaR, but has no days."""
    best = max(sheets, key=lambda sheet: (sheet.header.is_dated, sheet.header.score))
    if not best.header.measures:
        best = max(sheets, key=lambda sheet: sheet.header.score)
    rivals, doubts = [], []
    takes_all = vocabulary.options.sheet == EVERY_SHEET
    for sheet in sheets:
        header = sheet.header
        if sheet is best or (best.header.is_dated and not header.is_dated and sheet.length < 20):
            continue
        is_alike = 2 * header.score > best.header.score or header.score == best.header.score
        # No header shows which of two sheets has the scenarios that are meant.
        is_alike |= vocabulary.is_for_vectors or (takes_all and header.is_dated)
        if is_alike or (header.measures > 1 and 2 * sheet.length > best.length):
            rivals.append(sheet)
        elif header.is_dated and (header.measures or sheet.length > best.length):
            rows = f"{sheet.length:,} dated rows"
            doubts.append(f"The sheet {sheet.name!r} has {rows} too, and was not read. {fix}")
    return [sheet for sheet in sheets if sheet is best or sheet in rivals], doubts


@contextmanager
def _opening_workbook(name: str) -> Iterator[None]:
    """Two libraries, a zip file and its XML each have their own ways to fail."""
    try:
        yield
    except TailcheckError:
        raise
    except Exception as error:
        fix = "Save it again as xlsx or CSV, without a password."
        raise TailcheckError(f"{name} cannot be opened as a workbook: {error}. {fix}") from None


class _Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name = name
        with _opening_workbook(name):
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            is_xlsx = data.startswith(b"PK") and b"xl/_rels/workbook.xml.rels" in data
            self._xlsx = _Xlsx(data, name) if is_xlsx else None
            self.may_hide_formulas = not is_xlsx and _may_have_formulas(data, name)
        about = self._book.sheets_metadata
        self.names = [sheet.name for sheet in about]
        self.hidden = [sheet.name for sheet in about if sheet.visible != SheetVisibleEnum.Visible]
        self._charts = [sheet.name for sheet in about if sheet.typ != SheetTypeEnum.WorkSheet]

    def sheet(self, name: str, vocabulary: Vocabulary) -> _Sheet | None:
        """None if it is empty."""
        if name in self._charts:
            return None
        with _opening_workbook(self._name):
            rows, numbers, columns, merged = self._grid(name)
        if (header := find_header(rows, vocabulary)) is None:
            return None
        # Under the header, a cell that is merged downwards holds for each of its rows.
        for (top, left), (bottom, _) in merged:
            first, column = bisect_left(numbers, top + 1), bisect_left(columns, left)
            is_below = header.last_row < first < len(rows)
            if is_below and numbers[first] == top + 1 and left in columns:
                for row in rows[first + 1 : bisect_right(numbers, bottom + 1)]:
                    row[column] = rows[first][column] if any(map(text_of, row)) else ""
        return _Sheet(name, rows, numbers, header)

    def _grid(self, name: str) -> tuple[list[list[Any]], Sequence[int], Sequence[int], list[Span]]:
        """The rows, their numbers, the positions of their columns, and the merged cells."""
        if self._xlsx and (unusual := self._xlsx.unusual_sheet(name)):
            return *_pack_cells(unusual[0], self._name), unusual[1]
        sheet = self._book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        columns = range(len(rows[0]) if rows else 0)
        return rows, range(1, len(rows) + 1), columns, sheet.merged_cell_ranges or []


def _may_have_formulas(data: bytes, name: str) -> bool:
    """Of xls, xlsb and ods, only the last is text, which can be searched."""
    if b"opendocument.spreadsheet" not in data[:200]:
        return True
    with zipfile.ZipFile(io.BytesIO(data)).open("content.xml") as stream:
        return b":formula=" in read_stream(stream, name, limits.FILE_BYTES)


def _pack_cells(cells: Cells, name: str) -> tuple[list[list[Any]], list[int], list[int]]:
    """The filled rows and columns, with one blank one for each gap between them."""

    def kept(filled: set[int]) -> list[int]:
        return sorted(filled | {each - 1 for each in filled if each})

    row_positions, columns = kept({row for row, _ in cells}), kept({column for _, column in cells})
    if len(row_positions) * len(columns) > max(limits.ROWS, 8 * len(cells)):
        raise TailcheckError(f"{name}: the cells are scattered, and form no table. Clear the rest.")
    rows = [[cells.get((row, column), "") for column in columns] for row in row_positions]
    return rows, [row + 1 for row in row_positions], columns
