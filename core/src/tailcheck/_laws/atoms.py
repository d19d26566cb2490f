"""PITs of a loss that takes some values with a positive chance: its atoms.

On an atom x the PIT stands for the whole cell from P(loss < x) to P(loss <= x). It is uniform only
if it is drawn at random from that cell, and few systems do that. The methods here are ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailcheck._data.inputs import Array
from tailcheck._laws.resolution import places_in_cells

ROUNDING = 1e-12
"""Amounts this close, relative to their size, differ only by floating-point rounding."""

# A week less a day, so that zeros on every weekend do not recur.
_LAGS = (2, 3, 4, 5)
# A range of PITs that should hold this many days stays empty with a chance of e^-10, 1 in 22,000.
_MOST_UNSEEN_DAYS = 10


def are_equal(one: Array, other: Array) -> Array:
    return np.asarray(np.abs(one - other) <= ROUNDING * np.abs(other))


def recurrence(*columns: Array) -> float:
    """The chance that a day repeats another in all these columns: about the mass of an atom.

    It is the share of the days that equal the day 2 to 5 before, among those that differ from the
    day before. So a stale or flat spell adds nothing, and the atoms may move from month to month.
    """

    def repeats(lag: int) -> Array:
        return np.asarray(np.all([are_equal(e[lag:], e[:-lag]) for e in columns], axis=0))

    changes = ~repeats(1)
    returns = np.concatenate([repeats(lag)[changes[lag - 1 :]] for lag in _LAGS])
    return float(returns.mean()) if len(returns) else 0.0


def are_placeholders(pit: Array) -> bool:
    """The commonest is one half, which feeds fill in; or they are 0 and 1, like violations."""
    values, counts = np.unique(pit, return_counts=True)
    return bool(values[counts.argmax()] == 0.5 or values.tolist() == [0, 1])


def follow_one_law(pit: Array, loss: Array) -> bool:
    """Whether a larger loss never has a smaller PIT, as under one forecast for all the days."""
    order = np.argsort(loss)
    loss, pit = loss[order], pit[order]
    starts = np.flatnonzero(np.r_[True, ~are_equal(loss[1:], loss[:-1])])
    lowest, highest = np.minimum.reduceat(pit, starts), np.maximum.reduceat(pit, starts)
    return bool((lowest[1:] >= highest[:-1] - ROUNDING).all())


@dataclass(frozen=True)
class _Convention:
    """One way to write an atom's PIT, with the cells that it gives the distinct PITs."""

    edges: Array
    unseen: float
    """The probability, at the two ends together, that no PIT stands for."""

    moves_all: bool = False
    """Whether a PIT that occurs once moves too. At the top of its cell, it overstates the loss."""


def _conventions(values: Array) -> Iterator[_Convention]:
    """The PIT is the bottom of its cell, the top, or the middle."""
    yield _Convention(np.r_[values, 1], values[0])
    yield _Convention(np.r_[0, values], 1 - values[-1], moves_all=True)
    edges, limits = [0.0], np.r_[values[1:], 1]
    for value, limit in zip(values.tolist(), limits.tolist(), strict=True):
        edges.append(min(2 * value - edges[-1], limit))
    yield _Convention(np.array(edges), 2 * values[0] - edges[1] + 1 - edges[-1])


def spread_over_atoms(pit: Array) -> Array | None:
    """For PITs under one law: where each day of an atom goes in its cell, and NaN for other days.

    The neighbouring PITs bound each cell. The convention is the one that makes the counts of the
    repeated PITs likeliest, among those that leave no large range unseen. It is None if there is
    none, or if the commonest PIT comes twice as often as its cell allows: these are then no right
    PITs of atoms, and stay as evidence.
    """
    values, index, counts = np.unique(pit.round(12), return_inverse=True, return_counts=True)
    days, is_repeated, commonest = len(pit), counts > 1, counts.argmax()

    def log_likelihood(convention: _Convention) -> float:
        widths = np.maximum(np.diff(convention.edges), 1 / days)
        return float(counts[is_repeated] @ np.log(widths[is_repeated]))

    possible = [each for each in _conventions(values) if each.unseen * days <= _MOST_UNSEEN_DAYS]
    if (best := max(possible, key=log_likelihood, default=None)) is None:
        return None
    widths = np.diff(best.edges)
    if counts[commonest] > 2 * days * widths[commonest]:
        return None
    moves = (is_repeated | best.moves_all) & (widths > 0)
    placed = best.edges[index] + widths[index] * places_in_cells(index)
    return np.where(moves[index], placed, np.nan)


def has_room_for_its_atom(pit: Array) -> bool:
    """Whether no other PIT lies near the commonest, over at least half the range that it needs."""
    values, counts = np.unique(pit, return_counts=True)
    below, _, above = np.r_[0, values, 1][counts.argmax() :][:3]
    return bool(counts.max() <= 2 * len(pit) * (above - below))
