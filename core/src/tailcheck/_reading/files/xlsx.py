"""The parts of an xlsx file that calamine hides, or cannot afford.

It shows an error as an empty cell, does not say which cells are formulas, and allocates the
whole rectangle out to a stray cell. A sheet with any of these is read by openpyxl instead.
"""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from tailcheck._base import limits
from tailcheck._base.text import read_stream
from tailcheck._reading.cells.table import Unreadable, text_of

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


class Xlsx:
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
            cells |= self._uncalculated([p for p in formulas if p not in empty_results], cells)
        merged = [
            ((int(top) - 1, _column(left)), (int(bottom) - 1, _column(right)))
            for left, top, right, bottom in _MERGED.findall(xml)
        ]
        return cells, merged

    def _uncalculated(self, formulas: list[tuple[int, int]], cells: Cells) -> Cells:
        """Programs that cannot calculate store no result, or 0 for every formula."""
        all_zero = self._awaits_calculation and not any(cells.get(place) for place in formulas)
        return {p: Unreadable.UNCALCULATED for p in formulas if all_zero or p not in cells}

    def _cells(self, sheet: str, formulas: bool) -> Iterator[tuple[tuple[int, int], Any]]:
        import openpyxl

        with warnings.catch_warnings():
            # They are about styles and extensions, which hold no data.
            warnings.simplefilter("ignore", UserWarning)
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
