"""The days that were asked of a series: by the selection, on its calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcheck._data.business_days import Calendar
from tailcheck._data.inputs import Array
from tailcheck._engine.selection.segments import Selection, calendar_periods

WEEK = 5
"""Business days. With no calendar, fewer absent days in a row may be holidays: New York shut for
four in September 2001, and Tokyo's New Year takes four. The few longer closures need a calendar."""

# Days are listed no further than this beyond the data, so that --to 9999-12-31 costs nothing.
_FURTHEST = np.timedelta64(3660, "D")


@dataclass(frozen=True)
class Book:
    """What all the series together say about the days to expect."""

    days: Array
    first: np.generic
    """The first day that any series could be tested on."""

    last: np.generic
    """The last day that any series has, unless it holds only tomorrow's forecast."""

    @cached_property
    def is_daily(self) -> bool:
        steps = np.diff(self.days.view(np.int64))
        return self.days.dtype.kind == "M" and (not len(steps) or bool(np.median(steps) == 1))

    def usual_days(self, first: np.generic, last: np.generic) -> Array:
        """Weekdays; or, for data that are not daily, the days that any series has."""
        if self.is_daily:
            return Calendar(self.days[:0]).between(first, last)
        return np.asarray(self.days[(self.days >= first) & (self.days <= last)])


@dataclass(frozen=True)
class Span:
    """Positions among a series' due days."""

    start: int
    stop: int
    short: int = 0
    """How many further days were asked for, from before all of those."""

    def __len__(self) -> int:
        return max(self.stop - self.start, 0)


class DueDays:
    """All the days on which one series should have data, up to the end of the selection."""

    def __init__(
        self,
        own: Array,
        calendar: Calendar | None,
        book: Book,
        selection: Selection,
        begins: np.generic,
        opened: np.generic | None,
        ends: np.generic | None,
    ) -> None:
        """`own` are its dates, and `begins` the first to test. Nothing is due after `ends`."""
        self._selection, self._has_opened = selection, opened is not None
        asked = np.datetime64(selection.start) if selection.start else book.first
        # `opened` excuses only what is absent, or a mistyped year would turn the check off.
        first = np.min([asked, book.first, own[0]] if opened is None else [opened, begins])
        last = np.datetime64(selection.end) if selection.end else book.last
        last = last if ends is None else np.min([last, ends])
        if own.dtype.kind == "M":
            first = np.max([first, np.min([own[0], book.first]) - _FURTHEST])
            last = np.min([last, np.max([own[-1], book.last]) + _FURTHEST])
        self.days = _due(own, calendar, book, first, last)
        places = np.minimum(np.searchsorted(own, self.days), len(own) - 1)
        self.rows: Array = np.where(own[places] == self.days, places, -1)
        """For each due day, its row among the series' own, or -1."""

        self.has_every_row = bool((self.rows >= 0).all())
        # Desks start a little apart after a holiday, or where forecasts were moved by a day.
        with_book, alone = self._position(book.first), self._position(begins)
        self._life = alone if opened is None and 0 <= alone - with_book < WEEK else with_book
        self.whole = self._selected()

    def _position(self, day: np.generic) -> int:
        return int(np.searchsorted(self.days, day))

    def _selected(self) -> Span:
        selection, count = self._selection, len(self.days)
        start = self._position(np.datetime64(selection.start)) if selection.start else self._life
        if not selection.last:
            return Span(start, count)
        if selection.start:
            return Span(max(start, count - selection.last), count)
        return self.last(selection.last, count)

    def last(self, days: int, stop: int) -> Span:
        """So many days up to a position. A desk is asked for none from before it opened."""
        short = 0 if self._has_opened else max(days - stop, 0)
        return Span(max(stop - days, 0), stop, short)

    @cached_property
    def periods(self) -> dict[str | None, Span]:
        """For each period of `--by`, its days, or the window that ends with it."""
        selection, whole = self._selection, self.whole
        if not selection.by or not len(whole):
            return {}
        found = calendar_periods(self.days, whole.start, whole.stop, selection.by)
        if selection.rolling:
            return {label: self.last(selection.rolling, stop) for _, stop, label in found}
        return {label: Span(a, b, whole.short * (a == whole.start)) for a, b, label in found}

    def periods_expected(self) -> list[str | None]:
        """A trailing window is not expected until it can be filled, unless it was asked for."""
        selection = self._selection
        is_asked = bool(selection.start or selection.last) and not self._has_opened
        fewest = 0 if is_asked else selection.rolling or 0
        found = [label for label, span in self.periods.items() if span.stop - self._life >= fewest]
        # A young desk is tested in its last period alone, which may not be the book's last.
        return found or ([] if self.has_every_row else list(self.periods)[-1:])

    def window(self, first: np.generic, last: np.generic, is_first: bool, is_last: bool) -> Span:
        """One of `--rolling`. The outer ones also answer for the days that no window reaches."""
        start, stop = self._position(first), int(np.searchsorted(self.days, last, side="right"))
        return Span(
            min(start, self.whole.start) if is_first else start,
            self.whole.stop if is_last else stop,
            self.whole.short * is_first,
        )


def _due(
    own: Array, calendar: Calendar | None, book: Book, first: np.generic, last: np.generic
) -> Array:
    """Its rows and its business days; and, where no calendar says, every absence of a week."""
    usual = book.usual_days(first, last)
    if calendar is None:
        # One series that stops while the others go on is late from the first day.
        known = book.days[(book.days > own[-1]) & (book.days >= first) & (book.days <= last)]
    else:
        known = calendar.between(first, last)
        usual = usual[~calendar.rules_out(usual)]
    known = np.union1d(known, own[(own >= first) & (own <= last)])
    absent = np.setdiff1d(usual, known, assume_unique=True)
    between = np.searchsorted(known, absent)
    return np.union1d(known, absent[np.bincount(between)[between] >= WEEK])
