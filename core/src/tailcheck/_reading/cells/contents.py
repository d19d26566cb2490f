"""What single cells hold, and what a column of them mostly holds."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, TypeAlias, cast

from tailcheck._reading.cells.dates import looks_like_date
from tailcheck._reading.cells.numbers import TRUTH, is_missing, looks_like_number
from tailcheck._reading.cells.table import Table

Content: TypeAlias = Literal["nothing", "dates", "numbers", "flags", "words"]


@lru_cache(maxsize=2**12)
def content_of_cell(text: str) -> Content:
    if is_missing(text):
        return "nothing"
    if looks_like_date(text):
        return "dates"
    if looks_like_number(text):
        return "numbers"
    return "flags" if text.lower() in TRUTH else "words"


def content_of(texts: Iterable[str]) -> Content:
    """The commonest content, apart from missing values."""
    found: list[Content] = [
        content for text in texts if (content := content_of_cell(text)) != "nothing"
    ]
    return max(sorted(set(found)), key=found.count) if found else "nothing"


def column_content(table: Table, column: int) -> Content:
    if column not in table.contents:
        table.contents[column] = content_of(table.sample(column))
    return cast(Content, table.contents[column])
