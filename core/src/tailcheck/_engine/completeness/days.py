"""Hold the days that were asked of each series against the live values that it has."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import PIT, Array, Input
from tailcheck._engine.completeness.due_days import WEEK, Book, DueDays, Span
from tailcheck._engine.completeness.shortfalls import Shortfall
from tailcheck._engine.selection.needs import ALL_DAYS
from tailcheck._engine.selection.segments import Segment, Selection
from tailcheck._reading.dataset import Dataset
from tailcheck._records.gaps import Gap, GapKind
from tailcheck._registry.policies import Policy

STILL_DAYS = 5
"""A week of one value. Were P&L 0 on a tenth of all days, independently, a year would hold such a
run with probability 246 * 0.9 * 0.1**5, or 0.2%. With four days it would be 2.2%."""

_USUAL_CHANCE = 0.1


def false_rows(
    data: Dataset, is_flat: Array, is_holiday: Array
) -> dict[tuple[GapKind, Input], Array]:
    """For each kind of fault and each column that has it, a mask of rows."""
    found = (*_stale(data, is_flat, is_holiday), *_impossible_es(data, is_flat))
    return {(kind, column): rows for kind, column, rows in found if rows.any()}


def _stale(
    data: Dataset, is_flat: Array, is_holiday: Array
) -> Iterator[tuple[GapKind, Input, Array]]:
    """The runs in which a P&L or the PIT stands still. A forecast may well be constant.

    A run of zeros counts whole. Of any other run the first day may be real, and does not count.
    A flat day ends a run, since a flat book has no P&L. Holidays and holes do not end one.
    A P&L may sit on an atom, so its run must also be as unlikely as STILL_DAYS of a value that
    comes with _USUAL_CHANCE.
    """
    series = data.owners
    in_pnl = np.zeros(len(data.dates), dtype=bool)
    for column in (*data.pnl_columns, *data.of_kind(PIT.kind)):
        values = data.columns[column]
        rows = np.flatnonzero(~np.isnan(values) & ~is_holiday)
        earlier, later = rows[:-1], rows[1:]
        if not (repeats := values[earlier] == values[later]).any():
            continue
        repeats &= (series[earlier] == series[later]) & ~is_flat[earlier] & ~is_flat[later]
        repeats = np.concatenate([[False], repeats])
        run = np.cumsum(~repeats)
        stale = np.zeros(len(data.dates), dtype=bool)
        lengths = np.bincount(run)[run]
        stale[rows] = (lengths >= STILL_DAYS) & (repeats | (values[rows] == 0))
        for number in np.flatnonzero(data.total(stale)) if column != PIT else ():
            own = slice(*np.searchsorted(rows, data.offsets[number : number + 2]))
            is_discrete = data.portfolios[number] in data.discrete
            chance = _chance_of_each(values[rows[own]], ~repeats[own], is_discrete)
            stale[rows[own]] &= chance ** lengths[own] <= _USUAL_CHANCE**STILL_DAYS
        if column == PIT:
            # Where the P&L stands still, that is the fault to name.
            stale &= ~in_pnl
        in_pnl |= stale
        yield "zero", column, stale & (values == 0)
        yield "repeated", column, stale & (values != 0)


def _chance_of_each(pnl: Array, starts_run: Array, is_discrete: bool) -> Array:
    """How often another P&L gives way to each day's own, not counting one of its runs.

    A stale feed does not come back to a value, but a broken one may often come back to 0. The
    values of a discrete P&L move with the position, so each is given at least an even chance.
    """
    values, index, days = np.unique(pnl, return_inverse=True, return_counts=True)
    runs = np.bincount(index[starts_run], minlength=len(days))
    chance = np.maximum(runs - 1, 0) / np.maximum(len(pnl) - days, 1)
    return np.asarray((np.maximum(chance, 0.5) if is_discrete else chance * (values != 0))[index])


def _impossible_es(data: Dataset, is_flat: Array) -> Iterator[tuple[GapKind, Input, Array]]:
    """ES is a mean of the losses beyond VaR. A test of it is undefined if one day's is less."""
    for column in data.of_kind("es"):
        es, derived = data.columns[column], data.derived.get(column.name, ())
        is_low = (es == 0) & ~is_flat
        if (var := data.columns.get(Input("var", column.level))) is not None:
            is_low |= es < var
        is_given = data.spread(np.array([name not in derived for name in data.portfolios]))
        yield "below-var", column, is_low & is_given


Reach = Mapping[Input, int]
"""For each column that is needed, on how many of the latest days."""


class DayCheck:
    def __init__(
        self, book: Dataset, data: Dataset, selection: Selection, policies: Sequence[Policy]
    ) -> None:
        """`data` are the chosen series of the `book`, and `policies` has one for each."""
        self._data, self._selection, self._policies = data, selection, policies
        self.is_usable = usable_rows(data)
        self._begins = _first_days(data, self.is_usable)
        first = (self._begins if book is data else _first_days(book, usable_rows(book))).min()
        last = book.dates.max() if book.last_day is None else book.last_day
        self._book = Book(book.book_days, first, last)
        self._is_holiday, self.is_flat = data.holiday_rows(), data.flat_rows()
        self._missing = self._missing_rows()
        self._false = false_rows(data, self.is_flat, self._is_holiday)
        faults = [~self.is_usable, *self._missing.values(), *self._false.values()]
        self._faults_before = np.concatenate([[0], np.cumsum(np.logical_or.reduce(faults))])
        self._by_dates: dict[Hashable, DueDays] = {}

    def _missing_rows(self) -> dict[Input, Array]:
        """A flat position has a VaR of 0, and no ES or PIT."""
        data = self._data
        found = {c: lacks for c, v in data.columns.items() if (lacks := np.isnan(v)).any()}
        for column in set(data.of_kind("es", "pit")) & found.keys():
            found[column] &= ~self.is_flat
        for column in set(data.of_kind("pit", "pit_tail")) & found.keys():
            found[column] &= ~data.spread(data.is_among(data.without_pits))
        return found

    @cached_property
    def due(self) -> list[DueDays]:
        """For each series."""
        return [self._due(series) for series in range(len(self._policies))]

    def _due(self, series: int) -> DueDays:
        data, policy = self._data, self._policies[series]
        rows, name = data.rows(series), data.portfolios[series]
        own, calendar = data.dates[rows], data.calendars.get(name)
        if policy.opened and own.dtype.kind != "M":
            raise TailcheckError(f"the policy of {name} says `opened`, which needs a date column")
        opened = np.datetime64(policy.opened) if policy.opened else None
        begins, ends = self._begins[series], None
        if policy.closed:
            ends = own[self.is_usable[rows]].max(initial=own[0])
        elif not data.has_dates:
            # Without dates, each series may end with a row for tomorrow's forecast.
            ends = own[self.is_usable[rows]].max(initial=max(own[0], own[-1] - data.horizon))
        key = own.tobytes(), calendar, begins, opened, ends
        if key not in self._by_dates:
            # Rows without dates cannot be lined up with those of another series.
            book = self._book if data.has_dates else Book(own, begins, own[-1])
            self._by_dates[key] = DueDays(
                own, calendar, book, self._selection, begins, opened, ends
            )
        return self._by_dates[key]

    def may_be_late(self) -> bool:
        """Whether the whole book ends a few weekdays before --to, with no calendar to judge by."""
        if not self._selection.end or self._data.calendars or not self._book.is_daily:
            return False
        after = self._book.usual_days(self._book.last, np.datetime64(self._selection.end))
        return 0 < int(np.count_nonzero(after > self._book.last)) < WEEK

    def gaps(self, segment: Segment, reach: Reach, outer: tuple[bool, bool]) -> list[Gap] | None:
        """None if no day of it was asked for. `outer`: is it the series' first, and its last?"""
        due = self.due[segment.portfolio]
        span, starts = self._spans(due, segment, reach, outer)
        if not len(span):
            return None
        offset = int(self._data.offsets[segment.portfolio])
        rows = due.rows[span.start : span.stop]
        if not span.short and (due.has_every_row or rows.min() >= 0):
            before = self._faults_before
            if before[offset + rows[0]] == before[offset + rows[-1] + 1]:
                return []
        return list(self._shortfall(segment.portfolio, span, starts).gaps())

    def _spans(
        self, due: DueDays, segment: Segment, reach: Reach, outer: tuple[bool, bool]
    ) -> tuple[Span, dict[Input, int]]:
        """The days that were asked for, and the position from which each column is needed."""
        selection, span = self._selection, due.whole
        if selection.by:
            span = due.periods.get(segment.period, Span(0, 0))
        elif selection.rolling:
            dates = self._data.dates
            span = due.window(dates[segment.start], dates[segment.stop - 1], *outer)
        of_columns = {
            c: span if n == ALL_DAYS else due.last(n, span.stop) for c, n in reach.items()
        }
        if of_columns and not (
            selection.start or selection.last or selection.by or selection.rolling
        ):
            # Nothing else says where to start, so a rule's window does.
            span = min(of_columns.values(), key=lambda each: each.start - each.short)
        return span, {column: each.start for column, each in of_columns.items()}

    def _shortfall(self, series: int, span: Span, starts: Mapping[Input, int]) -> Shortfall:
        data, due = self._data, self.due[series]
        name, positions = data.portfolios[series], np.arange(span.start, span.stop)
        days, is_absent = due.days[positions], due.rows[positions] < 0
        rows = data.offsets[series] + np.maximum(due.rows[positions], 0)
        has_duties = ~is_absent & ~self._is_holiday[rows]
        is_blank = is_absent | (has_duties & ~self.is_usable[rows])
        # The P&L comes first in a message, whatever the order of the file's columns.
        columns = sorted(
            starts, key=lambda c: (c not in data.pnl_columns, c.kind != "loss", c.name)
        )
        is_needed = {c: has_duties & ((positions >= starts[c]) | is_blank) for c in columns}
        missing = {
            c: is_absent | (is_needed[c] & (c in self._missing and self._missing[c][rows]))
            for c in columns
        }
        allowed = ("zero", "repeated") if self._policies[series].illiquid else ()
        false: dict[GapKind, dict[Input, Array]] = defaultdict(dict)
        for (kind, column), is_false in self._false.items():
            if column in is_needed and kind not in allowed:
                false[kind][column] = is_needed[column] & is_false[rows]
        # Only a day that the rules can count is excused. A calendar gives a row to each hole, but
        # none to a day after the last row: that feed is still late.
        is_explained = np.zeros(len(days), dtype=bool)
        if name in self._explained:
            is_explained = np.isin(days.view(np.int64), self._explained[name]) & ~is_absent
        return Shortfall(
            days=days,
            short=span.short,
            lifetime_of=partial(self._lifetime, series),
            is_blank=is_blank,
            missing=missing,
            false=false,
            is_explained=is_explained,
            may_be_holiday=is_absent & (name not in data.calendars and days.dtype.kind == "M"),
        )

    def _lifetime(self, series: int, column: Input | None) -> Array:
        data = self._data
        own = data.rows(series)
        has_value = self.is_usable[own] if column is None else ~np.isnan(data.columns[column][own])
        days = data.dates[own][has_value]
        return np.concatenate([days[:1], days[-1:]])

    @cached_property
    def _explained(self) -> dict[str, list[int]]:
        """Only a file of comments explains a day. A feed's own column could excuse it for ever."""
        found = defaultdict(list)
        for _, log in self._data.logs:
            for name, day in zip(log["series"], log["day"], strict=True):
                found[name].append(day)
        return found


def usable_rows(data: Dataset) -> Array:
    """The days with a PIT, a hit, or a P&L and a forecast; in a file with none, any value."""
    if not data.of_kind("var", "es", "pit", "hit"):
        return data.filled(data.columns)
    return data.testable(data.filled([*data.of_kind("loss"), *data.other_pnls.values()]))


def _first_days(data: Dataset, usable: Array) -> Array:
    """For each series, the first with a P&L and a forecast; a PIT may come a day before that."""
    forecast = usable & data.filled(data.of_kind("var", "es"))
    is_ready = np.where(data.spread(data.total(forecast) > 0), forecast, usable)
    return np.minimum.reduceat(np.where(is_ready, data.dates, data.dates.max()), data.offsets[:-1])
