"""The confidence level that a header or a cell states."""

import re

from tailcheck._base.errors import TailcheckError
from tailcheck._base.options import check_level
from tailcheck._reading.cells.table import Table, name_in

CUSTOMARY = frozenset({0.9, 0.95, 0.975, 0.98, 0.99, 0.995, 0.9975, 0.999, 0.9995, 0.9997})
MOST_LEVELS = 50


def probability_of(written: str) -> float | None:
    """From 99, 975, 97.5, 0.99, 1% or 025. None for 5 or 250, which may be anything."""
    digits = written.removesuffix("%")
    value = float(digits)
    if written.endswith("%") and value < 100 and not re.fullmatch(r"0\.9\d*", digits):
        return value / 100
    if "." in digits:
        return value if value < 1 else value / 100 if value >= 50 or value == 2.5 else None
    if digits[0] == "0":
        # 001 is 0.01 to some people, and 0.001 to others.
        return None if digits.startswith("00") else float(f"0.{digits}")
    if len(digits) > 2:
        is_window = digits.endswith("0") and digits[0] != "9"
        return float(f"0.{digits}") if digits[0] >= "5" and not is_window else None
    return value / 100 if value >= 50 else None


def level_of(written: str) -> float | None:
    """A tail probability of up to 25% stands for the level that it leaves."""
    probability = probability_of(written)
    if probability is None or not 0 < probability < 1 or 0.25 < probability < 0.5:
        return None
    return round(max(probability, 1 - probability), 12)


def is_tail(written: str) -> bool:
    return level_of(written) is not None and (probability_of(written) or 0) < 0.5


def checked_level(written: str) -> float:
    if (level := level_of(written)) is None:
        raise TailcheckError(f"{written} is not plainly a level, as 99, 97.5% and 0.01 are")
    return check_level(level)


def level_in(text: str) -> str | None:
    """The text as a level, if it is nothing else and the level is a customary one."""
    match = re.fullmatch(r"[(\[]?(\d+(?:[.,]\d+)?) ?(%|pct)?[)\]]?", text.strip(), re.I)
    written = match[1].replace(",", ".") + ("%" if match[2] else "") if match else None
    return written if written and level_of(written) in CUSTOMARY else None


def levels_in(table: Table, column: int) -> list[float | None]:
    """For the first of the column's distinct texts, the level that each states, if any."""
    is_tail_in_percent = name_in(table.headers[column]).casefold() in ("alpha", "significance")
    found = []
    for text in table.labels(column)[1][: MOST_LEVELS + 1]:
        match = re.search(r"(\d+(?:[.,]\d+)?) ?(%)", text)
        match = match or re.fullmatch(r"(?:var|p|q)?[ _]?(\d*[.,]?\d+)()", text, re.I)
        written = match[1].replace(",", ".") + match[2] if match else "0"
        is_percent = is_tail_in_percent and written in ("1", "5", "10")
        found.append(level_of(f"{written}%" if is_percent else written))
    return found
