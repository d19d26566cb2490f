"""Hold each series against its calendar, so that a business day with no row is a missing day."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from tailcheck._base.days import EVERYONE, Days
from tailcheck._base.errors import TailcheckError, counted, listing, nearest, quoted
from tailcheck._data.business_days import Calendar
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.table import check_row_count
from tailcheck._reading.checks.date_lists import DateLists
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import fold
from tailcheck._registry.models import InputOptions
from tailcheck._registry.policies import Policy

_KINDS = ("calendar", "holidays")


def find_book_days(data: Dataset) -> None:
    """Every date that any series has, but for a last one that holds only tomorrow's forecast."""
    days = data.dates.view(np.int64)
    first = data.dates.min()
    data.book_days = first + np.flatnonzero(np.bincount(days - days.min()))
    latest_outcome = data.dates[_has_outcome(data)].max(initial=first)
    if latest_outcome < data.book_days[-1]:
        data.book_days = data.book_days[:-1]
    # Tomorrow is another date on each calendar, so each series may have such a row of its own;
    # or one for each day of a horizon whose P&L is not yet known.
    may_wait = np.arange(len(days)) >= data.spread(data.offsets[1:] - data.horizon)
    data.last_day = data.dates[~may_wait].max(initial=latest_outcome)


def _has_outcome(data: Dataset) -> Array:
    """The rows with a P&L of any kind, a PIT or a hit."""
    return data.filled(data.of_kind("pnl", "loss", "pit", "hit", like=["pnl"]))


_Dates = str | tuple[str, ...] | None
"""One series' calendar or holidays, with every file, name and key resolved."""


def calendar_keys(data: Dataset) -> list[str]:
    """The headers of the columns that calendars and holidays go by."""
    listed = (days for own in data.listed_days.values() for days in own.values())
    return [key for days in listed if isinstance(days, dict) for key in days]


def find_calendars(lists: DateLists, policies: Sequence[Policy]) -> None:
    """A policy's `calendar` or `holidays` takes the place of the run's, for its portfolios."""
    data, options = lists.data, lists.data.options
    sources: dict[int | None, InputOptions | Policy] = {None: options, **dict(enumerate(policies))}
    if all(getattr(each, kind) is None for each in sources.values() for kind in _KINDS):
        return
    numbers = data.policy_numbers(policies)
    if data.dates.dtype.kind != "M":
        if all(getattr(sources[n], kind) is None for n in {None, *numbers} for kind in _KINDS):
            return
        raise TailcheckError(f"{data.name} has no dates to hold against a calendar. Add them.")
    data.listed_days = {
        number: {kind: lists.listed(getattr(each, kind), kind == "holidays") for kind in _KINDS}
        for number, each in sources.items()
    }
    own: dict[str, dict[str, _Dates]] = {kind: {} for kind in _KINDS}
    for kind in _KINDS:
        takers = defaultdict(list)
        for name, number in zip(data.portfolios, numbers, strict=True):
            takers[None if data.listed_days[number][kind] is None else number].append(name)
        for number, names in takers.items():
            own[kind] |= _by_series(data.listed_days[number][kind], kind, names, lists)
    sharing = defaultdict(list)
    for name in data.portfolios:
        sharing[own["calendar"][name], own["holidays"][name]].append(name)
    for choice, names in sharing.items():
        if choice != (None, None):
            data.calendars |= dict.fromkeys(names, _calendar_of(*choice, data))
    data.remarks.append(_describe_calendars(sharing, calendar_keys(data)))


def _by_series(days: Days, kind: str, names: Sequence[str], lists: DateLists) -> dict[str, _Dates]:
    data, labels = lists.data, lists.labels
    if not isinstance(days, dict):
        return dict.fromkeys(names, days)
    ((key, written),) = days.items()
    if not labels.has(key):
        hint = nearest(key, labels.headers())
        raise TailcheckError(
            f"`{kind}` goes by {key!r}, and {data.name} has no such column. {hint}"
        )
    by_value: dict[str, set[str]] = defaultdict(set)
    for value, dates in written.items():
        by_value[fold(value)] |= set(dates)

    @cache
    def dates_of(value: str) -> tuple[str, ...] | None:
        found = by_value.get(fold(value), set()) | by_value.get(EVERYONE, set())
        return tuple(sorted(found)) if found or kind == "holidays" else None

    values = {name: _only_value(name, key, kind, labels.under(key)[name]) for name in names}
    unknown = [name for name, value in values.items() if fold(value) not in by_value]
    if unknown and EVERYONE not in by_value:
        lacking = list(dict.fromkeys(values[name] for name in unknown))
        data.warnings.append(
            f"`{kind}` has no dates for the {key} {quoted(lacking)}, so none "
            f"hold for {listing(unknown)}. {nearest(lacking[0], written)}"
        )
    return {name: dates_of(value) for name, value in values.items()}


def _only_value(name: str, key: str, kind: str, values: list[str]) -> str:
    if len(values) > 1:
        raise TailcheckError(
            f"`{kind}` goes by {key!r}, and {name} has several: {listing(values)}. Correct its "
            f"rows; or, if it has moved, give it a policy with its own `{kind}`."
        )
    return values[0] if values else ""


def _calendar_of(calendar: _Dates, holidays: _Dates, data: Dataset) -> Calendar:
    def dates(texts: Sequence[str]) -> Array:
        return np.unique(np.array(texts, dtype="datetime64[D]"))

    if calendar == "book":
        return Calendar(dates(holidays or ()), np.unique(data.dates), is_the_books=True)
    return Calendar(dates(holidays or ()), dates(calendar) if isinstance(calendar, tuple) else None)


def _describe_calendars(sharing: dict[tuple[_Dates, _Dates], list[str]], keys: list[str]) -> str:
    def describe(calendar: _Dates, holidays: _Dates) -> str:
        if calendar is None and holidays is None:
            return "not known"
        days = "the days that any portfolio has" if calendar == "book" else "weekdays"
        days = "the given dates" if isinstance(calendar, tuple) else days
        return f"{days}, less {counted(len(holidays), 'holiday')}" if holidays else days

    if len(sharing) == 1:
        return f"The business days are {describe(*next(iter(sharing)))}."
    parts = [f"{listing(names, 3)} ({describe(*choice)})" for choice, names in sharing.items()]
    more = f"; and {len(parts) - 5:,} more" if len(parts) > 5 else ""
    by = f", by {quoted(dict.fromkeys(keys))}" if keys else ""
    return f"There are {len(parts):,} calendars{by}: {'; '.join(parts[:5])}{more}."


def drop_idle_holidays(data: Dataset) -> None:
    """A row with no outcome, on a day that is no business day, is no missing day.

    A wide table has such rows for every desk whose neighbour works that day.
    """
    has_any = _has_outcome(data)
    idle = data.holiday_rows() & ~has_any & data.spread(data.total(has_any) > 0)
    data.leave_out(idle, ": no business day, and no P&L")


def add_absent_days(data: Dataset) -> None:
    """Between each series' first and last day, add an empty row for each business day it lacks."""
    off, business_days = np.zeros(len(data.dates), dtype=bool), {}
    for calendar, rows in data.rows_by_calendar().items():
        off[rows] = ~calendar.has(data.dates[rows])
        business_days[calendar] = calendar.between(data.dates.min(), data.dates.max())
    fix = "Check that it is the right calendar, and covers the whole period."
    data.warn(off, f"The calendar does not have <days>. Those rows were kept. {fix}")
    dates, added = [], []
    for number, name in enumerate(data.portfolios):
        own = data.dates[data.rows(number)]
        due = business_days[data.calendars[name]] if name in data.calendars else own
        absent = np.setdiff1d(due[(due > own[0]) & (due < own[-1])], own, assume_unique=True)
        dates.append(np.union1d(own, absent))
        added.append(np.isin(dates[-1], absent))
        if len(absent):
            data.absent_days[name] = absent
    is_added = np.concatenate(added)
    check_row_count(len(is_added), data.name)
    data.offsets, data.dates = np.cumsum([0, *map(len, dates)]), np.concatenate(dates)
    for wanted, values in data.columns.items():
        data.columns[wanted] = np.full(len(is_added), np.nan)
        data.columns[wanted][~is_added] = values
    effect = "counts as a violation" if data.options.missing == "violation" else "tests skip"
    data.warn(is_added, f"There is no row on <days>. Each is a missing day, which {effect}.")
