"""The words by which a header states a horizon, as in "10-day VaR 99"."""

import re

_NUMBERS = {"one": 1, "two": 2, "three": 3, "five": 5, "ten": 10}
_HORIZON = re.compile(
    rf"[(\[]?(?<![a-z0-9.])(\d{{1,3}}|{'|'.join(_NUMBERS)})[-_ ]?d(?:ays?)?(?![a-z])[)\]]?", re.I
)
# More days than this are likelier to be a model's window.
_LONGEST_USUAL = 10


def _days(match: re.Match[str]) -> int:
    return _NUMBERS.get(match[1].lower()) or int(match[1])


def stated_horizon(header: str) -> int | None:
    if re.search(r"(?<![a-z])daily", header, re.I):
        return 1
    usual = (days for days in map(_days, _HORIZON.finditer(header)) if days <= _LONGEST_USUAL)
    return next(usual, None)


def other_days_in(header: str, horizon: int) -> int | None:
    """A number of days that may be a longer horizon. Past a quarter, it is a window."""
    found = [_days(match) for match in _HORIZON.finditer(header)]
    return None if horizon in found else next((days for days in found if days <= 66), None)


def at_horizon(header: str, horizon: int) -> str:
    """The header without the words for this horizon; empty if it states another."""
    if horizon == 1:
        return header
    rest = _HORIZON.sub(lambda match: " " if _days(match) == horizon else match[0], header)
    if rest != header:
        return re.sub(r"[ _-]* [ _-]*", " ", rest).strip()
    return "" if stated_horizon(header) else header


def ask_for_horizon(days: int) -> str:
    return f"If each row's P&L spans {days} rows, which overlap, give --horizon {days}."
