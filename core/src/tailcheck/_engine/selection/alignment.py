"""Line portfolios up by date for the tests that look at all of them."""

from collections.abc import Sequence

import numpy as np

from tailcheck._base.errors import NotApplicable, counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._data.batch import date_labels
from tailcheck._data.events import Events
from tailcheck._data.inputs import LOSS, Array, Input, how_to_supply
from tailcheck._data.panel import Panel
from tailcheck._data.ties import shuffled_days, ties_to_count
from tailcheck._data.views import unusable_days
from tailcheck._engine.selection.subjects import PanelBatch, check_portfolio_count, counts_ties
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic, portfolio_level
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.batteries import declared_facts

ABSENT, QUIET, VIOLATED = 0, 1, 2
_TIES = "Losses equal to VaR count as violations here, as far as they make up the expected number."


class Alignment:
    """Every portfolio's violations on the calendar of all dates that any of them has."""

    def __init__(self, data: Dataset) -> None:
        self._data = data
        days = data.dates.view(np.int64)
        days = days - days.min()
        seen = np.bincount(days) > 0
        self._position = (np.cumsum(seen) - 1)[days]
        self.calendar: Array = data.dates.min() + np.flatnonzero(seen)
        self._states: dict[tuple[float, ...], Array] = {}
        self._tied_days: dict[tuple[float, ...], Array] = {}

    def panels(self, tests: Sequence[PanelStatistic], start: int, stop: int) -> PanelBatch:
        found: dict[AnyTest, tuple[Panel, Sequence[str]] | NotApplicable] = {}
        for test in tests:
            try:
                found[test] = self._panel(test, start, stop)
            except NotApplicable as reason:
                found[test] = reason
        return PanelBatch(1, found)

    def states(self, levels: tuple[float, ...]) -> Array:
        """(portfolios, calendar) of ABSENT, QUIET or VIOLATED."""
        if levels not in self._states:
            data = self._data
            states = np.zeros((len(levels), len(self.calendar)), dtype=np.int8)
            alike = group_by(range(len(levels)), lambda number: (data.held[number], levels[number]))
            for (held, level), numbers in alike.items():
                if (found := self._flat_states(held, level)) is not None:
                    for number in numbers:
                        states[number, self._position[data.rows(number)]] = found[data.rows(number)]
            self._states[levels] = states
        return self._states[levels]

    def _flat_states(self, held: tuple[Input, ...], level: float) -> Array | None:
        if not held:
            return None
        sample = self._data.whole({wanted: self._data.columns[wanted] for wanted in held})
        if not sample.has(Input.hits(level)):
            return None
        states = sample.hits(level).astype(np.int8) + QUIET
        if (gaps := unusable_days(sample, [Input.hits(level)])) is not None:
            states[gaps] = ABSENT
        return np.asarray(states[0])

    def _ties(self, levels: tuple[float, ...]) -> Array:
        """(portfolios, calendar): where the loss equals the VaR."""
        if levels in self._tied_days:
            return self._tied_days[levels]
        data, found = self._data, np.zeros((len(levels), len(self.calendar)), dtype=bool)
        for level in set(levels):
            if LOSS in data.columns and (var := data.columns.get(Input.var(level))) is not None:
                rows = (data.columns[LOSS] == var) & data.spread(np.array(levels) == level)
                found[data.owners[rows], self._position[rows]] = True
        self._tied_days[levels] = found
        return found

    def _panel(self, test: PanelStatistic, start: int, stop: int) -> tuple[Panel, list[str]]:
        data = self._data
        if not data.has_dates and np.ptp(data.lengths):
            raise NotApplicable("needs a date column to align portfolios of unequal length")
        levels = tuple(portfolio_level(test, name) for name in data.portfolios)
        states, dates = self.states(levels)[:, start:stop], self.calendar[start:stop]
        used = states.any(axis=1)
        if not used.any():
            raise NotApplicable(f"needs {how_to_supply(Input.hits(levels[0]))}")
        check_portfolio_count(test, int(used.sum()))
        names = np.array(data.portfolios, dtype=object)
        present = states[used] != ABSENT
        takes_masks = (facts := declared_facts(test)) is not None and facts.gaps == "mask"
        kept = present.any(axis=0) if takes_masks else present.all(axis=0)
        notes = []
        if not used.all():
            notes.append(f"Left out for lack of data: {listing(list(names[~used]))}.")
        if not kept.all():
            left_out = date_labels(dates[~kept])
            notes.append(
                f"Left out {counted(len(left_out), 'day')} that "
                f"{'no' if takes_masks else 'not every'} portfolio has: {listing(left_out, 20)}."
            )
        if is_ragged := not present[:, kept].all():
            notes.append(
                f"Each portfolio is used on its own days, from {present.sum(axis=1).min():,} to "
                f"{present.sum(axis=1).max():,} of them. The p-value is approximate."
            )
        hits = states[used][:, kept] == VIOLATED
        if facts and data.allows_for_atoms and counts_ties(test, facts):
            is_tied = self._ties(levels)[used, start:stop][:, kept]
            if is_tied.any():
                expected = present[:, kept].sum(axis=1) * (1 - np.array(levels)[used])
                order = shuffled_days(*hits.shape)
                counted_days = ties_to_count(is_tied, hits.sum(axis=1), expected, order)
                hits |= counted_days
                notes += [_TIES] * bool(counted_days.any())
        panel = Panel(
            Events.of(hits),
            size=1,
            portfolios=list(names[used]),
            levels=np.array(levels)[used],
            dates=dates[kept],
            present=present[:, kept] if is_ragged else None,
            horizon=data.horizon,
        )
        return panel, notes
