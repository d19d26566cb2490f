"""The ways in which one date is written."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress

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
_EXCEL_EPOCH = dt.date(1899, 12, 30)
# 1927 to 2119. Whole numbers that start below this are taken to count the days.
SERIALS = (10_000, 80_000)


def unordered_parts(text: str) -> tuple[str, str, str] | None:
    """The three numbers of a date like 01/02/24, which does not say what each one is."""
    match = _YEAR_LAST.fullmatch(text)
    return (match[1], match[2], match[3]) if match else None


def looks_like_date(text: str) -> bool:
    """Whether this could hardly be anything else. A serial number could."""
    if not 6 <= len(text) <= 60:
        return False
    text = " ".join(text.split())
    if _COMPACT.fullmatch(text):
        return text[:2] in ("19", "20") and is_date(text)
    return bool(_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text)) or (
        any(pattern.fullmatch(text) for pattern in _NAMED) and is_date(text)
    )


def is_date(text: str, order: str | None = None) -> bool:
    with suppress(ValueError):
        return bool(date_of(text, order))
    return False


def number_system(text: str) -> str | None:
    """The name of the count, if the date is written as one."""
    if _SERIAL.fullmatch(text):
        return "Excel serial numbers (1900 system)"
    return "Unix times, taken in UTC" if _UNIX_TIME.fullmatch(text) else None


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
