"""The batch of panels that a test across portfolios is a function of."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tailcheck._data.batch import Batch, T, remembered
from tailcheck._data.events import Events
from tailcheck._data.inputs import Array


class Panel(Batch):
    """The violations of several portfolios on one calendar, for each sample of a batch.

    `present` is None, unless the test asked for `gaps="mask"` and some portfolio lacks some day.
    It is then True on each portfolio's own days, of shape (portfolios, days).
    """

    def __init__(
        self,
        violations: Events | Callable[[], Events],
        *,
        size: int,
        portfolios: Sequence[str],
        levels: ArrayLike,
        dates: Array,
        present: Array | None = None,
        horizon: int = 1,
    ) -> None:
        self.portfolios = portfolios
        self.present = present
        self.levels: Array = np.asarray(levels, dtype=float)
        self._violations = violations
        self._size = size
        self._dates = dates
        self._horizon = horizon
        self._cache: dict[Hashable, Any] = {}

    @classmethod
    def of_hits(cls, hits: ArrayLike, level: ArrayLike) -> Self:
        """Wrap 0/1 values of shape (portfolios, days) or (size, portfolios, days)."""
        array = np.array(hits, dtype=bool, ndmin=3)
        size, count, days = array.shape
        return cls(
            Events.of(array.reshape(-1, days)),
            size=size,
            portfolios=[str(number + 1) for number in range(count)],
            levels=np.broadcast_to(level, count),
            dates=np.arange(1, days + 1),
        )

    @property
    def size(self) -> int:
        return self._size

    @property
    def days(self) -> int:
        return int(self._dates.shape[-1])

    @property
    def horizon(self) -> int:
        return self._horizon

    @property
    def dates(self) -> Array:
        return np.broadcast_to(self._dates, (self.size, self.days))

    @property
    def violations(self) -> Events:
        """The sparse list, in which row s * len(portfolios) + i is portfolio i of sample s."""
        if callable(self._violations):
            self._violations = self._violations()
        return self._violations

    @property
    def hits(self) -> Array:
        """True for a violation, of shape (size, portfolios, days)."""
        return self.cached(
            "hits", lambda: self.violations.dense().reshape(self.size, -1, self.days)
        )

    @property
    def counts(self) -> Array:
        """The number of violations, of shape (size, portfolios)."""
        return self.violations.counts.reshape(self.size, -1)

    @property
    def own_days(self) -> Array:
        """How many days each portfolio has."""
        if self.present is None:
            return np.full(len(self.portfolios), self.days)
        return np.asarray(self.present.sum(axis=1))

    @property
    def daily_totals(self) -> Array:
        """How many portfolios have a violation, of shape (size, days)."""

        def count() -> Array:
            cells = self.violations.rows // len(self.portfolios) * self.days + self.violations.days
            return np.bincount(cells, minlength=self.size * self.days).reshape(self.size, -1)

        return self.cached("daily totals", count)

    @property
    def daily_excess(self) -> Array:
        """Each day's total, less what the observed rates of its portfolios would give.

        When whole days are rearranged it moves with them, even if the portfolios differ by day.
        """

        def work_out() -> Array:
            present = np.ones((len(self.portfolios), 1)) if self.present is None else self.present
            return np.asarray(self.daily_totals - (self.counts / self.own_days) @ present)

        return self.cached("daily excess", work_out)

    def order_free(self, key: Hashable, make: Callable[["Panel"], T]) -> T:
        """`make(panel)` for a quantity that ignores the order of the days.

        A batch of rearrangements of one panel works it out once, on that panel, so the result
        may be for one sample only and must broadcast.
        """
        return self.cached(key, lambda: make(self))

    def resampled(self, hits: Array | Events) -> "Panel":
        """The same portfolios and levels with other violations, for a null model to return."""
        events = hits if isinstance(hits, Events) else Events.of(hits.reshape(-1, self.days))
        if self.present is not None:
            events = events.where(self.present[events.rows % len(self.portfolios), events.days])
        return self._like(events, events.shape[0] // len(self.portfolios), self.dates[0])

    def take(self, rows: ArrayLike) -> Self:
        index, count = np.atleast_1d(rows), len(self.portfolios)
        events, _ = self.violations.take((index[:, None] * count + np.arange(count)).ravel())
        return self._like(events, len(index), self.dates[index])

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        return remembered(self._cache, key, make)

    def _like(self, violations: Events, size: int, dates: Array) -> Self:
        return type(self)(violations, **layout_of(self, size=size, dates=dates))


def layout_of(panel: Panel, **changes: Any) -> dict[str, Any]:
    """The keywords that make a panel like this one, but for some changes."""
    names = ("size", "portfolios", "levels", "dates", "present", "horizon")
    return {name: getattr(panel, name) for name in names} | changes
