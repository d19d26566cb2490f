"""Write tables as the sheets of a workbook, with numbers as numbers and text as text."""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from tailcheck._output.text.blocks import Alarm
from tailcheck._output.text.safe_text import printable, starts_a_formula

# Excel's limits.
_ROWS = 1_048_576
_CHARACTERS = 32_767
_CUT = " [cut here: a cell holds no more, and the JSON has the rest]"

_MEASURED_ROWS = 500
_WIDEST = 70
_WIDEST_ON_ONE_PAGE = 220
_NUMBER_WIDTH = 11
# Excel reads _x0041_ as an A, unless its first underscore is itself written in that way.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_XML = re.compile("[\ufffe\uffff]")

_LINE_POINTS, _MOST_POINTS = 15, 409
# Without a format, LibreOffice shows some of a column's truth values as 0 and 1.
_TRUTH = '"TRUE";"TRUE";"FALSE"'

_HEADER_FONT, _HEADER_FILL = Font("Calibri", 11, b=True), PatternFill("solid", fgColor="E8EAED")
_ALARM_FONT = Font("Calibri", 11, b=True, color="B3261E")
_OVER_NUMBERS = Alignment(horizontal="right", indent=2)
_WRAPPED = Alignment(wrap_text=True, vertical="top")


@dataclass(frozen=True)
class SheetColumn:
    header: str
    values: Sequence[Any]
    """None is an empty cell."""

    number_format: str | None = None
    wraps: bool = False
    """For a column of text alone."""


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: Sequence[SheetColumn]


def workbook_of(sheets: Iterable[Sheet]) -> bytes:
    """openpyxl keeps each sheet in a temporary file, so this can raise `OSError`."""
    book = Workbook(write_only=True)
    book.properties.creator = "tailcheck"
    file = io.BytesIO()
    try:
        for sheet in sheets:
            for title, rows in _pages(sheet):
                _write(book.create_sheet(title), sheet.columns, rows)
        book.save(file)
    except Exception as error:
        _abandon(book)
        # Where lxml is installed, openpyxl writes with it, and a full disk has this name.
        if type(error).__name__ == "SerialisationError":
            raise OSError(None, str(error)) from None
        raise
    return file.getvalue()


def _abandon(book: Workbook) -> None:
    """A sheet that is left open would fail again when it is collected, with a traceback."""
    pages: Sequence[Any] = book.worksheets
    for page in pages:
        with suppress(Exception):
            page.close()


def _pages(sheet: Sheet) -> Iterator[tuple[str, range]]:
    """A table that is too long for one sheet goes on in "Title 2"."""
    rows = range(len(sheet.columns[0].values))
    for number, start in enumerate(range(0, len(rows) or 1, _ROWS - 1), 1):
        title = sheet.title if number == 1 else f"{sheet.title} {number}"
        yield title, rows[start : start + _ROWS - 1]


def _write(page: Any, columns: Sequence[SheetColumn], rows: range) -> None:
    widths = list(map(_width, columns))
    for number, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(number)].width = width
    page.freeze_panes = "B2"
    page.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    page.print_title_rows, page.print_title_cols = "1:1", "A:A"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = sum(widths) <= _WIDEST_ON_ONE_PAGE
    headers = [_text_cell(page, column.header) for column in columns]
    for header, column in zip(headers, columns, strict=True):
        header.font, header.fill = _HEADER_FONT, _HEADER_FILL
        if not any(isinstance(value, str) for value in column.values):
            header.alignment = _OVER_NUMBERS
    page.append(headers)
    wrapped = [column for column in columns if column.wraps]
    for number, row in enumerate(rows, 2):
        if wrapped:
            page.row_dimensions[number].height = max(_height(each.values[row]) for each in wrapped)
        page.append([_cell(page, column.values[row], column) for column in columns])


def _width(column: SheetColumn) -> int:
    def width(value: Any) -> int:
        if isinstance(value, str):
            return cell_len(value)
        is_formatted = isinstance(value, float | int) and column.number_format
        return max(_NUMBER_WIDTH, len(f"{value:,.2f}")) if is_formatted else _NUMBER_WIDTH

    # A number that does not fit shows as ###, so the largest is measured wherever it stands.
    numbers = [abs(value) for value in column.values if isinstance(value, float | int)]
    measured = [*column.values[:_MEASURED_ROWS], -max(numbers, default=0)]
    room_for_the_filter = 3
    widest = max(cell_len(column.header) + room_for_the_filter, *map(width, measured))
    return min(widest + 1, _WIDEST)


def _height(text: str) -> int:
    """Not every spreadsheet makes room for wrapped text by itself."""
    return min(_LINE_POINTS * len(textwrap.wrap(text, _WIDEST - 5) or [""]), _MOST_POINTS)


def _cell(page: Any, value: Any, column: SheetColumn) -> Any:
    if value is None or value == "":
        return None
    if isinstance(value, str):
        cell = _text_cell(page, value)
        if column.wraps:
            cell.alignment = _WRAPPED
        return cell
    cell = WriteOnlyCell(page, value)
    if number_format := _TRUTH if isinstance(value, bool) else column.number_format:
        cell.number_format = number_format
    return cell


def _text_cell(page: Any, text: str) -> Any:
    shown = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], printable(text))
    shown = _LOOKS_ESCAPED.sub("_x005F_", shown)
    if len(units := shown.encode("utf-16-le")) > 2 * _CHARACTERS:
        shown = units[: 2 * (_CHARACTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    cell = WriteOnlyCell(page, shown)
    # Left to itself, openpyxl takes =1+1 for a formula and #N/A for an error.
    cell.data_type = "s"
    if starts_a_formula(shown):
        # It then stays text when somebody edits the cell.
        cell.quotePrefix = True
    if isinstance(text, Alarm):
        cell.font = _ALARM_FONT
    return cell
