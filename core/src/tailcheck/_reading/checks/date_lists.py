"""Turn a calendar or holidays, given as a file or a name, into dates.

A result stores those dates, and so needs neither the file nor the library to be repeated.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import metadata

from tailcheck._base.days import EVERYONE, NAMED_CALENDARS, Days, could_be_a_name, names_a_file
from tailcheck._base.errors import TailcheckError, listing, nearest
from tailcheck._interfaces.io.formats import Reader
from tailcheck._reading.assembly.series_lookup import SeriesLabels
from tailcheck._reading.cells.contents import column_content
from tailcheck._reading.cells.dates import read_dates
from tailcheck._reading.cells.table import Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.files.opening import open_list
from tailcheck._reading.headers.matching import Vocabulary, fold
from tailcheck._reading.layout.columns import labels_alone

_NO_DATES = "holds no dates. Write one a line, as 2024-01-31."
_HOLIDAY_NAMES = ("name", "holiday", "description", "comment")


@dataclass
class DateLists:
    """Its remarks and warnings go to the data's."""

    data: Dataset
    labels: SeriesLabels
    readers: Sequence[Reader]

    def listed(self, days: Days, are_holidays: bool) -> Days:
        """The same days, with each file and each name replaced by its dates."""
        if isinstance(days, dict):
            ((key, by_value),) = days.items()
            return {key: {v: self._plain(own, are_holidays) for v, own in by_value.items()}}
        if are_holidays and days in NAMED_CALENDARS:
            raise TailcheckError(
                f"{days!r} is a calendar, and not holidays. Give --calendar {days}."
            )
        if not names_a_file(days):
            return days
        if are_holidays and could_be_a_name(days) and not os.path.lexists(days):
            return self._named(days)
        return self._in_file(days, are_holidays)

    def _plain(self, days: Days, are_holidays: bool) -> tuple[str, ...]:
        if not isinstance(found := self.listed(days, are_holidays), tuple):
            raise TailcheckError(f"{days!r} stands under a key, so it must be one list of dates")
        return found

    def _named(self, name: str) -> tuple[str, ...]:
        # A year more at each end, for the days that are asked for and that the data lack.
        first, last = (day.item().year for day in (self.data.dates.min(), self.data.dates.max()))
        years = range(first - 1, last + 2)
        self.data.remarks.append(
            f"The holidays of {name} for {years[0]} to {years[-1]} are from the package holidays "
            f"{metadata.version('holidays')}."
        )
        return holidays_named(name, years)

    def _in_file(self, name: str, are_holidays: bool) -> Days:
        opened = open_list(name, self.data.options.encoding, self.readers)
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
        spare = [n for n in others if n not in dict(keys) and column_content(table, n) != "nothing"]
        if odd := [n for n in spare if not are_holidays or column_content(table, n) != "words"]:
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
