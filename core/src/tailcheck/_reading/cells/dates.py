"""Read dates: first one, then a column, whose whole settles the order of day and month."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from tailcheck._base.fixes import Fix, setting
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.table import TOTALS_PROBLEM, Table, is_total
from tailcheck._records.run import doubt

_CLOCK = r"\d{1,2}[:.]\d{2}(?:[:.]\d{2}(?:[.,:]\d+)?)? ?(?:[AP]M)?"
_ZONE = r"(?: ?(?:Z|[A-Z]{2,4}|[A-Z]+/[A-Z_]+))?(?: ?[+-]\d\d?(?::?\d\d)?)?"
_TIME = rf"(?:[T ,:_-]+{_CLOCK}{_ZONE})?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/._]|年) ?(\d\d?)(?:[-/._]|月) ?(\d\d?)日?{_TIME}", re.I)
_COMPACT = re.compile(rf"(\d{{4}})(\d\d)(\d\d)(?:[T _]?\d{{6}}Z?|{_TIME})", re.I)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}", re.I)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED = [
    re.compile(rf"{_WEEKDAY}{first}[-/. ]*{second}[-/, ]*{third}{_TIME}", re.I)
    for first, second, third in (
        (_DAY, _NAME, _YEAR),
        (_NAME, _DAY + r"(?!\d)", _YEAR),
        (r"(?P<year>\d{4})", _NAME, _DAY),
    )
]
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_SERIAL = re.compile(r"\d{1,7}(?:[.,]\d+)?")
_UNIX_TIME = re.compile(r"(\d{9,10})(?:\d{3}){0,3}")
_UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = dt.date(1899, 12, 30)
# 1927 to 2119. Whole numbers that start below this are taken to count the days.
SERIALS = (10_000, 80_000)


def unordered_parts(text: str) -> tuple[str, str, str] | None:
    """The three numbers of a date like 01/02/24, which does not say what each one is."""
    match = _YEAR_LAST.fullmatch(text)
    return (match[1], match[2], match[3]) if match else None


# The search for a header, and each trial of a reading, meet the same cells again.
@lru_cache(maxsize=2**12)
def looks_like_date(text: str) -> bool:
    """Whether this could hardly be anything else. A serial number could."""
    if not 6 <= len(text) <= 60:
        return False
    text = " ".join(text.split())
    if _COMPACT.fullmatch(text):
        return text[:2] in ("19", "20") and is_date(text)
    is_named = any(pattern.fullmatch(text) for pattern in _NAMED) and is_date(text)
    return is_named or bool(_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text))


def is_date(text: str, order: str | None = None) -> bool:
    with suppress(ValueError):
        return bool(date_of(text, order))
    return False


def number_system(text: str) -> str | None:
    """The name of the count, if the date is written as one."""
    if _SERIAL.fullmatch(text):
        return "Excel serial numbers (1900 system)"
    return "Unix times, taken in UTC" if _UNIX_TIME.fullmatch(text) else None


@lru_cache(maxsize=2**12)
def date_of(text: str, order: str | None) -> dt.date:
    """Raises ValueError if the text is no date."""
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return dt.date(int(match[1]), int(match[2]), int(match[3]))
    if parts := unordered_parts(text):
        places = {"day-first": (2, 1, 0), "year-first": (0, 1, 2)}.get(order or "", (2, 0, 1))
        year, month, day = (parts[place] for place in places)
        return dt.date(_year(year), int(month), int(day))
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            return dt.date(_year(match["year"]), _month(match["month"]), int(match["day"]))
    if _SERIAL.fullmatch(text) and SERIALS[0] <= float(text.replace(",", ".")) < SERIALS[1]:
        return _EXCEL_EPOCH + dt.timedelta(days=int(float(text.replace(",", "."))))
    if match := _UNIX_TIME.fullmatch(text):
        return dt.date(1970, 1, 1) + dt.timedelta(seconds=int(match[1]))
    raise ValueError(text)


def _month(written: str) -> int:
    plain = unicodedata.normalize("NFD", written.lower()).encode("ascii", "ignore").decode()
    found = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if len(plain) >= 3 and any(name.startswith(plain) for name in names.split())
    ]
    if len(found) != 1:
        raise ValueError(written)
    return found[0]


def _year(text: str) -> int:
    """Two digits run from 1969 to 2068, as in POSIX."""
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) >= 69 else 2000)


def read_dates(columns: Sequence[tuple[Table, int]], order: str | None) -> list[Array]:
    """For each table, `datetime64[D]` values, or integers if the column only counts the days.

    A file whose own dates do not settle the order takes the one that the other files agree on.
    """
    written = [_WrittenDates(table, column) for table, column in columns]
    orders = [order or each.own_order() for each in written]
    agreed = set(filter(None, orders))
    shared = agreed.pop() if len(agreed) == 1 else None
    # Daily files show a two-digit year in front only when they are seen together.
    if order is None and len(written) > 1:
        texts = list(dict.fromkeys(text for each in written for text in each.texts))
        if _is_year_first(texts, shared):
            orders = ["year-first"] * len(written)
    return [each.read(own or shared) for each, own in zip(written, orders, strict=True)]


class _WrittenDates:
    def __init__(self, table: Table, column: int) -> None:
        self.table, self.column = table, column
        self.codes, self.texts = table.labels(column)
        self.refuse = partial(table.refuse_label, column)
        if "" in self.texts:
            problem = "has no date. Add it, or remove the row if it is a totals row."
            raise self.refuse(self.texts.index(""), problem)
        for code, text in enumerate(self.texts):
            if is_total(text):
                raise self.refuse(code, TOTALS_PROBLEM)
        if table.from_database and isinstance(table.cells[column].dtype, pd.DatetimeTZDtype):
            self._check_midnights()
        self.unordered = [code for code, text in enumerate(self.texts) if unordered_parts(text)]

    def _check_midnights(self) -> None:
        """A database keeps the instant, and forgets the zone in which it was written."""
        times = self.table.cells[self.column].dt
        problem = (
            "is an instant, whose day depends on the time zone. Make it a date in a --query, as in "
            "(day AT TIME ZONE 'Europe/London')::date."
        )
        self.table.refuse_any((times.time != dt.time()).to_numpy(), self.column, problem)
        self.table.remarks.append(f"Dates are midnights in {times.tz}.")

    def own_order(self) -> str | None:
        if not self.unordered:
            return None
        # A spreadsheet that converts only some dates has swapped day and month in those.
        others = sorted(set(range(len(self.texts))) - set(self.unordered))
        if others and is_date(self.texts[others[0]]):
            odd = others[0] if len(others) < len(self.unordered) else self.unordered[0]
            raise self.refuse(odd, "is not written like the other dates. Write all as 2024-01-31.")
        texts = [self.texts[code] for code in self.unordered]
        order = _day_or_month_first(texts)
        if _is_year_first(texts, order):
            return "year-first"
        if order and _runs_one_way(texts, "year-first") and not _runs_one_way(texts, order):
            one, other = (date_of(texts[0], each) for each in ("year-first", order))
            problem = f"is ambiguous: it may be {one} or {other}."
            raise self.refuse(self.unordered[0], problem, _order("year-first"), _order(order))
        return order

    def read(self, order: str | None) -> Array:
        table, texts = self.table, self.texts
        if all(text.isdecimal() and len(text) < 8 for text in texts):
            counters = np.array([int(text) for text in texts])
            if counters.min() < SERIALS[0]:
                label = table.label(self.column)
                table.remarks.append(f"Column {label} holds day numbers, not dates.")
                return np.asarray(counters[self.codes])
        if self.unordered:
            self._state(order)
        elif system := number_system(texts[0]):
            table.remarks.append(f"Dates are {system}.")
        # NumPy converts numbers of days far faster than it does dates.
        days = []
        for code, text in enumerate(texts):
            try:
                days.append(date_of(text, order).toordinal() - _UNIX_EPOCH)
            except ValueError:
                like = f"{order} date like the others" if code in self.unordered else "date"
                raise self.refuse(code, f"is not a {like}. Write it as 2024-01-31.") from None
        return np.asarray(np.array(days, dtype="datetime64[D]")[self.codes])

    def _state(self, order: str | None) -> None:
        if order is None:
            problem = "is ambiguous: no date in the column tells day from month."
            fixes = map(_order, ("day-first", "month-first"))
            raise self.refuse(self.unordered[0], problem, *fixes)
        self.table.remarks.append(f"Dates are {order}.")
        self.table.settled["date_order"] = order
        if order != "year-first" and _is_year_first(self.texts, order):
            problem = f"Read {order}, the dates are scattered over many years."
            self.table.warnings.append(doubt(problem, _order("year-first")))


def _order(order: str) -> Fix:
    return setting(f"the dates are {order}", date_order=order)


def _day_or_month_first(texts: Sequence[str]) -> str | None:
    parts = [found for text in texts if (found := unordered_parts(text))]
    day_first = sum(int(first) > 12 for first, _, _ in parts)
    month_first = sum(int(second) > 12 for _, second, _ in parts)
    if not day_first and not month_first:
        return None
    return "day-first" if day_first >= month_first else "month-first"


def _ordinals(texts: Sequence[str], order: str) -> Array | None:
    try:
        return np.array([date_of(text, order).toordinal() for text in texts])
    except ValueError:
        return None


def _is_year_first(texts: Sequence[str], rival: str | None) -> bool:
    """Whether the dates fill a calendar only if the first number is the year."""

    def share_of_days(order: str) -> float:
        days = _ordinals(texts, order)
        return 0.0 if days is None else len(np.unique(days)) / (int(np.ptp(days)) + 1)

    def is_monthly(order: str) -> bool:
        days = _ordinals(texts, order)
        if days is None or not _runs_one_way(texts, order):
            return False
        return bool(np.median(np.abs(np.diff(days))) < 100)

    if len(texts) < 3 or not all(map(unordered_parts, texts)):
        return False
    own = share_of_days("year-first")
    rivals = [rival] if rival else ["day-first", "month-first"]
    return own > 0.4 and all(3 * share_of_days(n) < own and not is_monthly(n) for n in rivals)


def _runs_one_way(texts: Sequence[str], order: str) -> bool:
    days = _ordinals(texts, order)
    return days is not None and bool((np.diff(days) >= 0).all() or (np.diff(days) <= 0).all())
