"""What single cells hold, and what a column of them mostly holds."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from tailcheck._reading.cells.date_forms import looks_like_date
from tailcheck._reading.cells.number_forms import TRUTH, is_missing, looks_like_number

Content: TypeAlias = Literal["nothing", "dates", "numbers", "flags", "words"]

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


def is_total(text: str) -> bool:
    return bool(_TOTAL.search(text))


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
