"""Hold each series against its calendar, so that a business day with no row is a missing day.

Calendars and holidays that are given as a file or a name first become dates. A result stores those
dates, and so needs neither the file nor the library to be repeated.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib import metadata

import numpy as np

from tailcheck._base.addresses import is_address, shown_address
from tailcheck._base.days import EVERYONE, NAMED_CALENDARS, Days, could_be_a_name, names_a_file
from tailcheck._base.errors import TailcheckError, counted, listing, nearest, quoted
from tailcheck._base.grouping import group_by
from tailcheck._data.business_days import Calendar
from tailcheck._data.inputs import Array
from tailcheck._reading.assembly.series_lookup import SeriesLabels
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.dates import read_dates
from tailcheck._reading.cells.table import Table, check_row_count
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.files.opening import open_list
from tailcheck._reading.files.readers import Readers
from tailcheck._reading.headers.matching import Vocabulary, fold
from tailcheck._reading.layout.columns import labels_alone
from tailcheck._registry.policies import Policy
from tailcheck._registry.sections import InputOptions

_NO_DATES = "holds no dates. Write one a line, as 2024-01-31."
_HOLIDAY_NAMES = ("name", "holiday", "description", "comment")


@dataclass
class DateLists:
    """Its remarks and warnings go to the data's."""

    data: Dataset
    labels: SeriesLabels
    readers: Readers

    def resolve(self, days: Days, are_holidays: bool) -> Days:
        """The same days, with each file and each name replaced by its dates."""
        if isinstance(days, dict):
            ((key, by_value),) = days.items()
            return {key: {v: self._resolve_list(own, are_holidays) for v, own in by_value.items()}}
        if are_holidays and days in NAMED_CALENDARS:
            fix = f"Give --calendar {days}."
            raise TailcheckError(f"{days!r} is a calendar, and not holidays. {fix}")
        if not names_a_file(days):
            return days
        if are_holidays and could_be_a_name(days) and not os.path.lexists(days):
            return self._holidays_of(days)
        return self._read_file(days, are_holidays)

    def _resolve_list(self, days: Days, are_holidays: bool) -> tuple[str, ...]:
        if not isinstance(found := self.resolve(days, are_holidays), tuple):
            raise TailcheckError(f"{days!r} stands under a key, so it must be one list of dates")
        return found

    def _holidays_of(self, name: str) -> tuple[str, ...]:
        # A year more at each end, for the days that are asked for and that the data lack.
        first, last = (day.item().year for day in (self.data.dates.min(), self.data.dates.max()))
        years = range(first - 1, last + 2)
        self.data.remarks.append(
            f"The holidays of {name} for {years[0]} to {years[-1]} are from the package holidays "
            f"{metadata.version('holidays')}."
        )
        return holidays_named(name, years)

    def _read_file(self, name: str, are_holidays: bool) -> Days:
        opened = open_list(name, self.data.options.encoding, self.readers)
        name = shown_address(name) if is_address(name) else name
        columns = [(table, _date_column(table, opened.vocabulary)) for table in opened.tables]
        self.data.warnings += [f"{t.name}: {each}" for t in opened.tables for each in t.warnings]
        found = read_dates(columns, self.data.options.date_order)
        if not found or any(dates.dtype.kind != "M" for dates in found):
            raise TailcheckError(f"{name} {_NO_DATES}")
        keys: set[str] = set()
        by_value: dict[str, set[str]] = defaultdict(set)
        for (table, date_column), dates in zip(columns, found, strict=True):
            values = [EVERYONE] * len(dates)
            if key := self._key_of(table, date_column, are_holidays):
                keys.add(key[1])
                values = [text or EVERYONE for text in table.texts(key[0])]
            for value, day in zip(values, dates.astype(str).tolist(), strict=True):
                by_value[value].add(day)
        if len(keys) > 1:
            raise TailcheckError(f"{name} goes by {listing(sorted(keys))}. Keep one of them.")
        lists = {value: tuple(sorted(days)) for value, days in by_value.items()}
        return {keys.pop(): dict(lists)} if keys else lists[EVERYONE]

    def _key_of(self, table: Table, date_column: int, are_holidays: bool) -> tuple[int, str] | None:
        """The column that says whose each date is, and the data's header for it."""
        others = [n for n in range(len(table.cells)) if n != date_column and table.sample(n)]
        # A column that has the data's own header settles it, whatever the others hold.
        keys = [(n, table.headers[n]) for n in others if self._is_headed_as_a_key(table, n)]
        keys = keys or [(n, key) for n in others if (key := self._key_by_values(table, n))]
        if len(keys) > 1:
            problem = f"{table.listed(dict(keys))} could each say whose a date is"
            raise TailcheckError(f"{table.name}: {problem}. Keep one of them.")
        spare = [n for n in others if n not in dict(keys) and content_in(table, n) != "nothing"]
        if odd := [n for n in spare if not are_holidays or content_in(table, n) != "words"]:
            raise TailcheckError(
                f"{table.name} has more than dates: {table.listed(odd)}. "
                f"Keep only the dates of the {'holidays' if are_holidays else 'business days'}, "
                "and perhaps one column that the data have too, such as location."
            )
        if spare and not keys and len(table.labels(date_column)[1]) < len(table.rows):
            self.data.warnings.append(
                f"{table.name} lists some dates twice, as a file of several calendars does, but "
                f"the data have no column like {table.listed(spare)}. So "
                "every date is a holiday for all. To keep them apart, add that column to the data."
            )
        return keys[0] if keys else None

    def _is_headed_as_a_key(self, table: Table, column: int) -> bool:
        header = table.headers[column]
        return fold(header) not in _HOLIDAY_NAMES and self.labels.has(header)

    def _key_by_values(self, table: Table, column: int) -> str | None:
        """The column of the data that has the most of this one's values, if any has one."""
        own = set(map(fold, table.labels(column)[1]))

        def shared(header: str) -> int:
            return len(own & {fold(v) for each in self.labels.under(header).values() for v in each})

        best = max(self.labels.headers(), key=shared)
        return best if shared(best) else None


def _date_column(table: Table, vocabulary: Vocabulary) -> int:
    if (column := labels_alone(table, vocabulary).date) is None:
        raise TailcheckError(f"{table.name} {_NO_DATES}")
    return column


def holidays_named(name: str, years: range) -> tuple[str, ...]:
    """For a market such as NYSE, a country such as JP or Japan, or a region such as GB-ENG.

    A country's bank holidays count too: 31 December is one in Japan, but is no public holiday.
    """
    import holidays
    from holidays.registry import COUNTRIES, FINANCIAL

    spellings = (*COUNTRIES.values(), *FINANCIAL.values())
    known = {each.upper(): each for of_one_place in spellings for each in of_one_place}
    place, _, region = name.upper().replace(" ", "").partition("-")
    if place not in known:
        close = get_close_matches(place, known, n=1, cutoff=0.8)
        raise TailcheckError(
            f"the holidays {name!r} are neither a file nor a known market or country. "
            + (f"Did you mean {known[close[0]]!r}? " if close else "")
            + "Give a file, or a code such as NYSE, XLON, XJPX, ECB, DE or GB-ENG."
        )
    source = getattr(holidays, known[place])
    whole = source()
    by_code = {each.upper(): each for each in whole.subdivisions}
    if region and region not in by_code:
        raise TailcheckError(f"{place} has no region {region!r}. {nearest(region, by_code)}")
    categories = [each for each in ("public", "bank") if each in whole.supported_categories]
    found = source(years=years, subdiv=by_code.get(region), categories=categories)
    return tuple(day.isoformat() for day in sorted(found))


_KINDS = ("calendar", "holidays")


def find_book_days(data: Dataset) -> None:
    """Every date that any series has, but for a last one that holds only tomorrow's forecast."""
    days = data.dates.view(np.int64)
    first, lowest = data.dates.min(), days.min()
    data.book_days = (lowest + np.flatnonzero(np.bincount(days - lowest))).view(data.dates.dtype)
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
    given = {n for n, each in sources.items() for kind in _KINDS if getattr(each, kind) is not None}
    numbers, is_dated = data.policy_numbers(policies), data.dates.dtype.kind == "M"
    if not is_dated and given & {None, *numbers}:
        raise TailcheckError(f"{data.name} has no dates to hold against a calendar. Add them.")
    if not (is_dated and given):
        return
    data.listed_days = {
        number: {kind: lists.resolve(getattr(each, kind), kind == "holidays") for kind in _KINDS}
        for number, each in sources.items()
    }
    own: dict[str, dict[str, _Dates]] = {kind: {} for kind in _KINDS}
    for kind in _KINDS:
        takers = defaultdict(list)
        for name, number in zip(data.portfolios, numbers, strict=True):
            takers[None if data.listed_days[number][kind] is None else number].append(name)
        for number, names in takers.items():
            own[kind] |= _by_series(data.listed_days[number][kind], kind, names, lists)
    sharing = group_by(data.portfolios, lambda name: (own["calendar"][name], own["holidays"][name]))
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
        problem = f"`{kind}` goes by {key!r}, and {data.name} has no such column."
        raise TailcheckError(f"{problem} {nearest(key, labels.headers())}")
    by_value: dict[str, set[str]] = defaultdict(set)
    for value, dates in written.items():
        by_value[fold(value)] |= set(dates)

    @cache
    def dates_of(value: str) -> tuple[str, ...] | None:
        found = by_value.get(fold(value), set()) | by_value.get(EVERYONE, set())
        return tuple(sorted(found)) if found or kind == "holidays" else None

    values = {}
    for name in names:
        if len(own := labels.under(key)[name]) > 1:
            raise TailcheckError(
                f"`{kind}` goes by {key!r}, and {name} has several: {listing(own)}. Correct its "
                f"rows; or, if it has moved, give it a policy with its own `{kind}`."
            )
        values[name] = own[0] if own else ""
    unknown = [name for name, value in values.items() if fold(value) not in by_value]
    if unknown and EVERYONE not in by_value:
        lacking = list(dict.fromkeys(values[name] for name in unknown))
        data.warnings.append(
            f"`{kind}` has no dates for the {key} {quoted(lacking)}, so none "
            f"hold for {listing(unknown)}. {nearest(lacking[0], written)}"
        )
    return {name: dates_of(value) for name, value in values.items()}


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
    sentence = f"The calendar does not have <days>. Those rows were kept. {fix}"
    data.warn("off-calendar", off, sentence)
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
    sentence = f"There is no row on <days>. Each is a missing day, which {effect}."
    data.warn("no-row", is_added, sentence)
