"""How a calendar or holidays are written: as a name, a file or dates, perhaps by a key column."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import Annotated, Any, TypeAlias, TypeGuard

from tailcheck._base.declaring import Check

NAMED_CALENDARS = ("book", "weekdays")
EVERYONE = "*"
"""Under a key column: the dates that hold whatever its value."""

_Plain: TypeAlias = str | tuple[str, ...]
Days: TypeAlias = _Plain | dict[str, dict[str, _Plain]] | None


def iso_date(value: Any) -> str:
    try:
        return dt.datetime.fromisoformat(str(value)).date().isoformat()
    except ValueError:
        raise ValueError(f"{value!r} is not a date. Write it as 2024-01-31.") from None


def _name_or_dates(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        return [text] if _is_iso_date(text) and not os.path.lexists(text) else text
    return list(map(iso_date, value)) if isinstance(value, Iterable) else value


def _is_iso_date(text: str) -> bool:
    try:
        return iso_date(text) == text
    except ValueError:
        return False


def _as_days(value: Any) -> Any:
    # The library's own calendars are mappings from dates, which count as lists of them.
    if not isinstance(value, Mapping) or all(_is_a_day(key) for key in value):
        return _name_or_dates(value)
    if len(value) != 1 or not isinstance(by_value := next(iter(value.values())), Mapping):
        raise ValueError("write one column with its values, as {location: {Tokyo: XJPX}}")
    return {next(iter(value)): {str(v): _name_or_dates(own) for v, own in by_value.items()}}


def _is_a_day(key: Any) -> bool:
    return isinstance(key, dt.date) or _is_iso_date(str(key))


WrittenDays: TypeAlias = Annotated[Days, Check(_as_days)]


def names_a_file(days: object) -> TypeGuard[str]:
    """Or else a market or a country, if there is no such file."""
    return isinstance(days, str) and days not in NAMED_CALENDARS


def could_be_a_name(text: str) -> bool:
    return PurePath(text).name == text and not PurePath(text).suffix


def files_in(days: Days) -> list[str]:
    given = [own for each in days.values() for own in each.values()] if type(days) is dict else []
    return [each for each in (days, *given) if names_a_file(each)]


def with_files_changed(days: Days, change: Callable[[str], str]) -> Days:
    def changed(own: _Plain) -> _Plain:
        return change(own) if names_a_file(own) else own

    if isinstance(days, dict):
        return {key: {v: changed(own) for v, own in each.items()} for key, each in days.items()}
    return None if days is None else changed(days)
