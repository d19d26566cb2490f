"""What single cells hold, and what a column of them mostly holds."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, TypeAlias, cast

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.dates import looks_like_date
from tailcheck._reading.cells.numbers import TRUTH, is_missing, looks_like_number, read_numbers
from tailcheck._reading.cells.table import Table, Unreadable

Content: TypeAlias = Literal["nothing", "dates", "numbers", "flags", "words"]

LOOKED_AT = 20_000
"""The rows that a look at a column takes in, so that a large file makes it no slower."""

# Most cells are this, and too short for a date. Seeing so at once makes a wide table quick.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,7}(?:\.[0-9]{1,20})?")


@lru_cache(maxsize=2**12)
def content_of_cell(text: str) -> Content:
    if _PLAIN_NUMBER.fullmatch(text):
        return "numbers"
    if is_missing(text):
        return "nothing"
    if looks_like_date(text):
        return "dates"
    # A column of formulas must not pass for words, and so go unused, for want of its results.
    if looks_like_number(text) or text == Unreadable.UNCALCULATED.value:
        return "numbers"
    return "flags" if text.lower() in TRUTH else "words"


def content_of(texts: Iterable[str]) -> Content:
    """The commonest content, apart from missing values."""
    found: list[Content] = [each for each in map(content_of_cell, texts) if each != "nothing"]
    return max(sorted(set(found)), key=found.count) if found else "nothing"


def content_in(table: Table, column: int) -> Content:
    if column not in table.contents:
        table.contents[column] = content_of(table.sample(column))
    return cast(Content, table.contents[column])


def numbers_in(table: Table, column: int) -> Array | None:
    """A look at the start of a column that may never be used. None if it holds anything else."""
    if content_in(table, column) not in ("numbers", "flags"):
        return None
    cells, rows = table.cells[column].iloc[:LOOKED_AT], table.rows[:LOOKED_AT]
    # Either decimal mark will do for a look, so a point is assumed where nothing shows which.
    start = Table("", [""], [cells], rows, settled=dict(table.settled), comma_separated=True)
    try:
        return read_numbers(start, {0: True}, None)[0].values
    except TailcheckError:
        return None


def holds_flags(table: Table, column: int) -> bool:
    """Yes and no, or 1 and 0 with fewer ones."""
    if content_in(table, column) == "flags":
        return True
    if not set(table.sample(column)) <= {"0", "1", "0.0", "1.0"}:
        return False
    values = numbers_in(table, column)
    if values is None or ((values != 0) & (values != 1) & (values == values)).any():
        return False
    return bool(0 < (values == 1).sum() < (values == 0).sum())
