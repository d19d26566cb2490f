"""Copies of one observed panel with its days in another order."""

from collections.abc import Callable, Hashable
from typing import Self, TypeVar, cast

import numpy as np

from tailcheck._data.events import Events
from tailcheck._data.inputs import Array
from tailcheck._data.panel import Panel, layout_of

T = TypeVar("T")


def with_violations_on(panel: Panel, days: Array) -> Events:
    """Copies of one panel's violations, moved to `days`, of shape (copies, violations)."""
    size, count = len(days), len(panel.portfolios)
    cells = np.sort(panel.violations.rows * panel.days + days, axis=1)
    cells += np.arange(size)[:, None] * count * panel.days
    return Events(cells.ravel(), (size * count, panel.days))


def with_days_shuffled(panel: Panel, size: int, rng: np.random.Generator) -> Panel:
    """`size` copies of one panel, in each of which whole days have changed places."""
    return _Shuffled(panel, rng.permuted(np.tile(np.arange(panel.days), (size, 1)), axis=1))


class _Shuffled(Panel):
    """Daily figures move with their days, so the violations are spelt out only if a test asks."""

    def __init__(self, original: Panel, new_day: Array) -> None:
        super().__init__(
            lambda: with_violations_on(original, _onto_own_days(original, new_day)),
            **layout_of(original, size=len(new_day), dates=original.dates[0]),
        )
        self._original, self._new_day = original, new_day

    @property
    def daily_totals(self) -> Array:
        if self.present is not None:
            return super().daily_totals
        return self.cached("daily totals", lambda: self._moved(self._original.daily_totals))

    @property
    def daily_excess(self) -> Array:
        if self.present is None:
            return super().daily_excess
        return self.cached("daily excess", lambda: self._moved(self._original.daily_excess))

    def order_free(self, key: Hashable, make: Callable[[Panel], T]) -> T:
        if self.present is not None:
            return super().order_free(key, make)
        return self._original.order_free(key, make)

    def _moved(self, daily: Array) -> Array:
        result = np.empty((self.size, self.days), dtype=daily.dtype)
        np.put_along_axis(result, self._new_day, daily, axis=1)
        return result

    def _like(self, violations: Events, size: int, dates: Array) -> Self:
        return cast(Self, Panel(violations, **layout_of(self, size=size, dates=dates)))


def _onto_own_days(panel: Panel, new_day: Array) -> Array:
    """Where each violation goes.

    Days change places only while the same portfolios are alive, or those with different
    lives would stop moving together. A violation that lands on its portfolio's holiday moves
    on again: following a random permutation so gives a random permutation of any subset.
    """
    if (present := panel.present) is None:
        return np.asarray(new_day[:, panel.violations.days])
    starts, ends = present.argmax(axis=1), panel.days - present[:, ::-1].argmax(axis=1)
    stretches = np.searchsorted(np.union1d(starts, ends), np.arange(panel.days), side="right")
    new_day = np.argsort(stretches * panel.days + new_day, axis=1)
    owners, days = panel.violations.rows, new_day[:, panel.violations.days]
    copies, events = np.nonzero(~present[owners, days])
    while len(events):
        days[copies, events] = new_day[copies, days[copies, events]]
        astray = ~present[owners[events], days[copies, events]]
        copies, events = copies[astray], events[astray]
    return days
