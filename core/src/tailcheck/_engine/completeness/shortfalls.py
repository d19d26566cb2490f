"""Sort the due days that lack a value into gaps: a late start, an early end, holes, stale runs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tailcheck._base.grouping import group_by
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import Array, Input
from tailcheck._records.gaps import Gap, GapKind, gap


@dataclass(frozen=True)
class Shortfall:
    """One period of one series. Each mask has an entry for each of its due `days`."""

    days: Array
    short: int
    """How many further days were asked for, from before those."""

    lifetime_of: Callable[[Input | None], Array]
    """The first and last day with a value in the whole series: of a column, or with None of any.

    A period that lacks its first days has a hole, and no late start, if earlier ones have data.
    """

    is_blank: Array
    """Nothing can be tested on the day."""

    missing: Mapping[Input, Array]
    """For each column that is needed, the days on which it is needed and has no value."""

    false: Mapping[GapKind, Mapping[Input, Array]]
    """Likewise by kind of fault, for values that cannot be that day's."""

    is_explained: Array
    may_be_holiday: Array
    """The day has no row, and no calendar says that it should."""

    def gaps(self) -> Iterator[Gap]:
        lifetime = self.lifetime_of(None)
        if not len(lifetime) or (self.is_blank.all() and lifetime[1] >= self.days[0]):
            yield from self._gaps("no-data", [], self.is_blank, short=self.short)
            return
        before, after = (self.is_blank & each for each in self._outside(lifetime))
        first, last = date_labels(lifetime)
        yield from self._gaps("starts-late", [], before, first, self.short)
        yield from self._gaps("ends-early", [], after, last)
        inside = ~before & ~after
        is_void = inside & self.is_blank
        for lacks in self.missing.values():
            is_void &= lacks
        yield from self._gaps("hole", [], is_void & ~self.may_be_holiday)
        yield from self._gaps("hole-or-holidays", [], is_void & self.may_be_holiday)
        rest = inside & ~is_void
        for columns, lacks in _alike({c: lacks & rest for c, lacks in self.missing.items()}):
            yield from self._of_columns(columns, lacks, rest)
        for fault, by_column in self.false.items():
            for columns, days in _alike(by_column):
                yield from self._gaps(fault, columns, days)

    def _outside(self, lifetime: Array) -> tuple[Array, Array]:
        return self.days < lifetime[0], self.days > lifetime[1]

    def _of_columns(self, columns: list[Input], lacks: Array, others_have: Array) -> Iterator[Gap]:
        lifetime = np.sort(np.concatenate([self.lifetime_of(each) for each in columns]))
        if not len(lifetime) or not (others_have & ~lacks).any():
            yield from self._gaps("empty", columns, lacks)
            return
        before, after = self._outside(lifetime[[0, -1]])
        first, last = date_labels(lifetime[[0, -1]])
        yield from self._gaps("starts-late", columns, lacks & before, first)
        yield from self._gaps("ends-early", columns, lacks & after, last)
        yield from self._gaps("hole", columns, lacks & ~before & ~after)

    def _gaps(
        self, kind: GapKind, of: list[Input], days: Array, edge: str | None = None, short: int = 0
    ) -> Iterator[Gap]:
        """One for the days that no comment explains, and one for the others."""
        if not short and not days.any():
            return
        names, asked = [each.name for each in of], len(self.days) + self.short
        if (open_days := days & ~self.is_explained).any() or short:
            count, spells = int(open_days.sum()) + short, self._spells(open_days)
            yield gap(kind, names, days=count, asked=asked, spells=spells, edge=edge)
        if (explained := days & self.is_explained).any():
            count, spells = int(explained.sum()), self._spells(explained)
            kind = kind if kind in self.false else "hole"
            yield gap(kind, names, days=count, asked=asked, spells=spells, excuse="comment")

    def _spells(self, days: Array) -> list[list[str]]:
        padded = np.concatenate([[False], days, [False]])
        changes = np.flatnonzero(padded[1:] != padded[:-1])
        firsts = date_labels(self.days[changes[::2]])
        lasts = date_labels(self.days[changes[1::2] - 1])
        return [list(pair) for pair in zip(firsts, lasts, strict=True)]


def _alike(masks: Mapping[Input, Array]) -> Iterator[tuple[list[Input], Array]]:
    """Columns that fail on the same days are named together."""
    failing = [column for column, days in masks.items() if days.any()]
    for columns in group_by(failing, lambda column: masks[column].tobytes()).values():
        yield columns, masks[columns[0]]
