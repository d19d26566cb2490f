"""Set aside what stands around a table: a summary beside it, and notes or a log under it."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, counted, listing
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.contents import content_in, content_of_cell
from tailcheck._reading.cells.table import Table, is_total, text_of
from tailcheck._reading.headers.matching import DATE, Vocabulary, fold

_FOOTER_SEARCH_ROWS = 2000


def without_margins(table: Table, vocabulary: Vocabulary) -> Table:
    table = _Footer(_without_side_tables(table, vocabulary), vocabulary).table_above()
    for number, fields in table.uneven.items():
        if len(fields) > len(table.headers):
            raise _uneven_row(table, number)
    return table


def check_short_rows(table: Table, used: set[int]) -> None:
    """A line may end early, as long as it reaches every column that is used."""
    for number, fields in table.uneven.items():
        if len(fields) <= max(used):
            raise _uneven_row(table, number)
    if table.uneven:
        table.warnings.append(
            f"{counted(len(table.uneven), 'row')} ({listing(list(table.uneven))}) end early. "
            "The absent fields were taken to be the last ones, which are not used."
        )


def _uneven_row(table: Table, number: int) -> TailcheckError:
    fields = table.uneven[number]
    return TailcheckError(
        f"{table.name}, row {number}: {', '.join(map(text_of, fields))[:60]!r} has "
        f"{counted(len(fields), 'field')} where the header has {len(table.headers)}. Remove the "
        "row if it is a note or a total, or quote any value that holds the separator."
    )


def _filled_rows(table: Table, columns: list[int]) -> Array:
    cells = [table.cells[column] for column in columns]
    return np.asarray(np.logical_or.reduce([each.notna() & (each != "") for each in cells]))


def _only_rows(table: Table, kept: Array) -> Table:
    rows = table.rows[kept]
    uneven = {n: table.uneven[n] for n in rows[np.isin(rows, list(table.uneven))].tolist()}
    return replace(table, cells=[cells[kept] for cells in table.cells], rows=rows, uneven=uneven)


def _without_side_tables(table: Table, vocabulary: Vocabulary) -> Table:
    """Beyond a blank column, a short block with labels of its own is not part of the data."""
    runs = groupby(range(len(table.headers)), key=set(table.columns_in_use()).__contains__)
    blocks = [list(columns) for is_in_use, columns in runs if is_in_use]
    if len(blocks) < 2:
        return table
    lengths = [int(_filled_rows(table, block).sum()) for block in blocks]
    main = blocks[int(np.argmax(lengths))]
    aside = []
    for block, length in zip(blocks, lengths, strict=True):
        if 2 * length < max(lengths) and (
            any(content_in(table, column) in ("words", "dates") for column in block)
            or {table.headers[n] for n in block} & {table.headers[n] for n in main}
            or not any(vocabulary.names_values(table.headers[column]) for column in block)
        ):
            aside += block
    if not aside:
        return table
    table.remarks.append(f"Not read, beside the data: {table.listed(aside)}.")
    kept = [column for block in blocks for column in block if column not in aside]
    blank = pd.Series([""] * len(table.rows), dtype=object)
    # The columns stay in their places, so that #3 still means the third.
    headers = ["" if column in aside else header for column, header in enumerate(table.headers)]
    cells = [blank if column in aside else each for column, each in enumerate(table.cells)]
    return _only_rows(replace(table, headers=headers, cells=cells), _filled_rows(table, kept))


class _Footer:
    """The rows at the end that are not days. A row that may be a day stays, to be checked."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self.table, self.vocabulary, headers = table, vocabulary, table.headers
        self.measures = [n for n, header in enumerate(headers) if vocabulary.names_values(header)]
        named = (n for n, header in enumerate(headers) if vocabulary.label_of(header) == DATE)
        dated = (n for n in range(min(len(headers), 5)) if content_in(table, n) == "dates")
        self.date = next(named, next(dated, None))

    def table_above(self) -> Table:
        table = self.table
        count = len(table.rows)
        first = max(count - _FOOTER_SEARCH_ROWS, 0)
        after_blanks = (first + 1 + np.flatnonzero(np.diff(table.rows[first:]) > 1)).tolist()
        margins = (n for n in after_blanks if not self._may_be_day(n) and self._is_margin(n))
        start = next(margins, count)
        while start > 1 and self._is_note(start - 1):
            start -= 1
        if self.date is None and (blanks := [n for n in after_blanks if n < start]):
            table.warnings.append(
                f"Blank rows were passed over, the first above row {table.rows[blanks[0]]}. With "
                "no dates, a missing day must say NA in order to count as missing."
            )
        if start == count:
            return table
        text = " ".join(filter(None, table.row(start)))[:40]
        rows = counted(count - start, "row")
        skipped = f"Skipped {rows} under the table, from row {table.rows[start]} ({text!r})."
        if any(map(self._may_be_day, range(start, count))):
            table.warnings.append(f"{skipped} They repeat days of the table.")
        else:
            table.remarks.append(skipped)
        return _only_rows(table, np.arange(count) < start)

    def _may_be_day(self, position: int) -> bool:
        day = "" if self.date is None else text_of(self.table.cells[self.date].iloc[position])
        if content_of_cell(day) == "dates":
            return True
        row = self.table.row(position)
        contents = [content_of_cell(cell) for cell in row]
        has_values = any(contents[column] in ("numbers", "flags") for column in self.measures)
        if self.date is None:
            is_missing = any(row[n] and contents[n] == "nothing" for n in self.measures)
            return has_values or is_missing or not self.measures
        if "dates" in contents and "numbers" in contents:
            return True
        is_summary = any(map(is_total, row)) or (day and not any(map(str.isdigit, day)))
        return has_values and not is_summary

    def _is_note(self, position: int) -> bool:
        """A sentence in the first cell, and nothing but words."""
        filled = list(filter(None, self.table.row(position)))
        is_sentence = bool(filled) and (" " in filled[0] or filled[0].endswith(":"))
        is_prose = is_sentence and all(content_of_cell(cell) == "words" for cell in filled)
        is_alone = len(filled) == 1 or self.date is not None
        return is_prose and is_alone and len(self.table.headers) > 1

    def _is_margin(self, start: int) -> bool:
        """Whether the rows from here on hold no day, or only a log of days that are above."""
        table, below = self.table, range(start, len(self.table.rows))
        first_day = next(filter(self._may_be_day, below), None)
        if first_day is None:
            return True
        own = [fold(cell) for cell in table.row(first_day - 1)]
        headers = enumerate(map(fold, table.headers))
        shared = {n: own.index(header) for n, header in headers if header and header in own}
        if self.date not in shared:
            return False
        unshared = [header for column, header in enumerate(own) if column not in shared.values()]
        is_backtest = sum(map(self.vocabulary.names_measure, unshared)) > 1 and len(shared) == 1
        columns = [map(text_of, table.cells[column].iloc[:start]) for column in shared]
        above = set(zip(*columns, strict=True))
        days = [table.row(position) for position in below if self._may_be_day(position)]
        repeat = all(tuple(row[column] for column in shared.values()) in above for row in days)
        if repeat and not is_backtest and 2 * len(days) < start:
            return True
        raise TailcheckError(
            f"{table.name}, row {table.rows[first_day - 1]}: a second table starts here. Give each "
            "table a file or a sheet of its own, or make them one, with a portfolio column."
        )
