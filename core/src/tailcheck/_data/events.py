"""Sparse lists of the few days that most tests look at."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tailcheck._data.inputs import Array


def read_only(values: Array) -> Array:
    """Tests share these arrays, so one test must not be able to change them for the next."""
    values.flags.writeable = False
    return values


class Events:
    """Selected days of every sample in a batch, as one flat list in order of sample and day.

    `rows` and `days` locate each event (both count from 0), and `counts` has one entry a sample.
    """

    def __init__(self, cells: Array, shape: tuple[int, int]) -> None:
        """`cells` holds row * days + day for each event, ascending."""
        self.cells = read_only(cells)
        self.shape = shape

    @classmethod
    def of(cls, mask: Array) -> Self:
        """The days that a mask of shape (size, days) picks."""
        return cls(np.flatnonzero(mask), (mask.shape[0], mask.shape[1]))

    @cached_property
    def _offsets(self) -> Array:
        return np.searchsorted(self.cells, np.arange(self.shape[0] + 1) * self.shape[1])

    @cached_property
    def counts(self) -> Array:
        """The number of events in each sample."""
        return read_only(np.diff(self._offsets))

    @cached_property
    def rows(self) -> Array:
        """For each event, its sample."""
        return read_only(np.repeat(np.arange(self.shape[0]), self.counts))

    @cached_property
    def days(self) -> Array:
        """For each event, its day."""
        return read_only(self.cells - self.rows * self.shape[1])

    def sum(self, values: Array) -> Array:
        """Add up one value per event (along the last axis) within each sample."""
        return self._reduce(np.add, values, 0.0)

    def max(self, values: Array, empty: float = np.nan) -> Array:
        """The largest value in each sample, or `empty` if it has no event."""
        return self._reduce(np.maximum, values, empty)

    def _reduce(self, operation: np.ufunc, values: Array, empty: float) -> Array:
        values = np.asarray(values, dtype=float)
        filled = self.counts > 0
        if filled.all():
            return operation.reduceat(values, self._offsets[:-1], axis=-1)
        result = np.full((*values.shape[:-1], self.shape[0]), empty, dtype=float)
        if filled.any():
            result[..., filled] = operation.reduceat(values, self._offsets[:-1][filled], axis=-1)
        return result

    def where(self, keep: Array) -> "Events":
        """The events that a mask or an ascending index selects."""
        return Events(self.cells[keep], self.shape)

    def take(self, rows: Array) -> tuple["Events", Array]:
        """The events of some samples, renumbered, and where each stands in this list."""
        counts = self.counts[rows]
        starts = self._offsets[rows] - (np.cumsum(counts) - counts)
        index = np.repeat(starts, counts) + np.arange(counts.sum())
        shift = np.repeat((np.arange(len(rows)) - rows) * self.shape[1], counts)
        return Events(self.cells[index] + shift, (len(rows), self.shape[1])), index

    def dense(self) -> Array:
        """A mask of shape (size, days)."""
        mask = np.zeros(self.shape, dtype=bool)
        mask.ravel()[self.cells] = True
        return mask


@dataclass(frozen=True)
class Tail:
    """The days whose PIT reaches a level, with that PIT and 1 - PIT at full precision."""

    events: Events
    pit: Array
    tail_probability: Array

    def __post_init__(self) -> None:
        read_only(self.pit)
        read_only(self.tail_probability)

    def where(self, keep: Array) -> "Tail":
        """The days that a mask or an ascending index selects."""
        return Tail(self.events.where(keep), self.pit[keep], self.tail_probability[keep])


@dataclass(frozen=True)
class Durations:
    """The spells between violations.

    `lengths` has one entry for each of `events`: every violation of a sample but its first.
    Per sample, `first` is the day of the first violation, counted from 1, and `last` the number
    of days after the last one. With no violation they are 0 and the number of days.
    """

    events: Events
    lengths: Array
    first: Array
    last: Array

    @classmethod
    def between(cls, violations: Events) -> Self:
        """The spells of each sample, from its violations."""
        size, days = violations.shape
        filled = violations.counts > 0
        ends = np.cumsum(violations.counts)[filled]
        starts = ends - violations.counts[filled]
        first, last = np.zeros(size), np.full(size, float(days))
        first[filled] = violations.days[starts] + 1
        last[filled] = days - 1 - violations.days[ends - 1]
        later = np.ones(len(violations.cells), dtype=bool)
        later[starts] = False
        lengths = np.diff(violations.cells, prepend=0)[later].astype(float)
        return cls(violations.where(later), *map(read_only, (lengths, first, last)))


def random_events(shape: tuple[int, int], probability: float, rng: np.random.Generator) -> Events:
    """Independent Bernoulli days, drawn as geometric gaps so that quiet days cost nothing.

    For a standard exponential E, 1 + floor(E / -ln(1 - p)) is geometric with parameter p.
    """
    cells = shape[0] * shape[1]
    scale = -1 / np.log1p(-probability)
    draws = int(cells * probability + 6 * np.sqrt(cells * probability)) + 10
    pieces, reached = [], -1
    while reached < cells:
        gaps = (rng.standard_exponential(draws) * scale).astype(np.int64) + 1
        gaps[0] += reached
        pieces.append(np.cumsum(gaps))
        reached = pieces[-1][-1]
    positions = np.concatenate(pieces)
    return Events(positions[: np.searchsorted(positions, cells)], shape)


def random_subsets(shape: tuple[int, int], count: int, rng: np.random.Generator) -> Events:
    """Exactly `count` days in every sample, all choices being equally likely."""
    size, days = shape
    if 8 * count > days:
        return Events.of(rng.permuted(np.tile(np.arange(days) < count, (size, 1)), axis=1))
    chosen = np.sort(rng.integers(days, size=(size, count)), axis=1)
    pending = np.arange(size)
    while len(pending):
        # Redrawing repeats treats all days alike, so the final set is uniform.
        rows, columns = np.nonzero(np.diff(chosen[pending], axis=1) == 0)
        chosen[pending[rows], columns] = rng.integers(days, size=len(rows))
        pending = np.unique(pending[rows])
        chosen[pending] = np.sort(chosen[pending], axis=1)
    return Events((chosen + days * np.arange(size)[:, None]).ravel(), shape)
