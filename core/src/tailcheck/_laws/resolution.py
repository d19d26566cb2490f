"""PITs that are less fine than a real number, and how to make them uniform again.

Historical simulation on W days gives a PIT of k/W, and 0 or 1 for any record. That day is one in
W + 1 and not an impossibility, but a test that weighs the far tail would take it for one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from tailcheck._base.options import PitResolution
from tailcheck._data.inputs import Array

_SHORTEST_WINDOW = 250
_FINEST_GRID = 20_000
_FEWEST_DISTINCT = 8
_SHORTEST_FLAT_SPELL = 5
_SEARCHED_DAYS = 300
# In standard deviations of a normal law with the same VaR; 6.4 times the 99% VaR.
_BEYOND_ANY_RECORD = 15


@dataclass(frozen=True)
class Resolution:
    kind: Literal["counted", "rounded", "records"]
    """Each PIT is k / size; or is rounded to 1 / size; or is exact, except for records."""

    size: int

    def __str__(self) -> str:
        if self.kind == "rounded":
            return f"are rounded to {len(str(self.size)) - 1} decimals"
        if self.kind == "counted":
            return f"are k/{self.size:,}, as from that many scenarios"
        return "are 0 or 1 on some days, which were taken for records in a window of past days"


def resolutions_of(
    pit: Array, offsets: Array, setting: PitResolution, sizes: Callable[[], Array | None]
) -> dict[int, Resolution]:
    """By series, for those that have one. Series i has the days from offsets[i] to offsets[i + 1].

    `sizes` gives each day's loss in standard deviations, as a normal law would have it.
    """
    if setting == "exact":
        return {}
    numbers = _with_ends_or_ties(pit, offsets) if setting == "auto" else range(len(offsets) - 1)
    scores = sizes() if setting == "auto" and len(numbers) else None
    found = {}
    for number in numbers:
        start, end = offsets[number], offsets[number + 1]
        days = start + np.flatnonzero(~np.isnan(pit[start:end]))
        if not len(days):
            continue
        if setting != "auto":
            is_counted = _is_on_grid(pit[days], setting, _decimals(pit[days]))
            found[number] = Resolution("counted" if is_counted else "records", setting)
        elif resolution := _detected(pit[days], None if scores is None else scores[days]):
            found[number] = resolution
    return found


def spread_over_cells(pit: Array, resolution: Resolution) -> Array:
    """Each PIT moved into the cell of probability that it stands for.

    The days of one cell are spread evenly over it, in a fixed order that has no pattern in time.
    A day alone goes to the middle, so no result rests on a lucky draw.
    """
    known, size = ~np.isnan(pit), resolution.size
    values, result = pit[known], pit.copy()
    if resolution.kind == "records":
        # The window is a guess, so the other days move only as far as to stay inside the records.
        inner = np.clip(values, 1 / (size + 1), size / (size + 1))
        at_ends = (values * size + places_in_cells(values)) / (size + 1)
        result[known] = np.where((values > 0) & (values < 1), inner, at_ends)
        return result
    cells = np.rint(values * size)
    low, high = cells / (size + 1), (cells + 1) / (size + 1)
    if resolution.kind == "rounded":
        low, high = np.maximum(cells - 0.5, 0) / size, np.minimum(cells + 0.5, size) / size
    result[known] = low + (high - low) * places_in_cells(cells)
    return result


def with_true_ends(pit: Array, tail: Array) -> Array:
    """A p-value of 1e-30 that was turned round is 1 only for want of digits."""
    return np.where((pit == 1) & (tail > 0), 1 - 2.0**-53, pit)


def flat_days(pit: Array, loss: Array, offsets: Array) -> Array:
    """Spells with no P&L and one PIT: the desk had no position, and the PIT is a placeholder."""
    continues = np.concatenate(
        [[False], (loss[1:] == 0) & (loss[:-1] == 0) & (pit[1:] == pit[:-1])]
    )
    continues[offsets[:-1]] = False
    if not continues.any():
        return continues
    spells = np.cumsum(~continues)
    lengths = np.bincount(spells)[spells]
    is_whole_series = lengths == np.diff(offsets).repeat(np.diff(offsets))
    return np.asarray((lengths >= _SHORTEST_FLAT_SPELL) & ~is_whole_series)


def places_in_cells(cells: Array) -> Array:
    """For each day, a place between 0 and 1. Those of one cell are spread evenly."""
    shuffle = np.random.default_rng(0).random(len(cells))
    order = np.lexsort((shuffle, cells))
    _, firsts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    places = np.empty(len(cells))
    places[order] = (np.arange(len(cells)) - firsts.repeat(counts) + 0.5) / counts.repeat(counts)
    # The middle of a cell may be a level itself, such as 0.99. Half such days go to each side.
    return np.asarray(places + 1e-6 * (shuffle - 0.5) / len(cells))


def _with_ends_or_ties(pit: Array, offsets: Array) -> list[int]:
    """The only series worth a closer look."""
    has_ends = np.logical_or.reduceat((pit == 0) | (pit == 1), offsets[:-1])
    days = offsets[1:, None] - 1 - np.arange(min(_SEARCHED_DAYS, np.diff(offsets).max()))
    recent = np.sort(np.where(days >= offsets[:-1, None], pit[np.maximum(days, 0)], np.nan))
    has_ties = (recent[:, 1:] == recent[:, :-1]).any(axis=1)
    return [int(number) for number in np.flatnonzero(has_ends | has_ties)]


def _detected(pit: Array, scores: Array | None) -> Resolution | None:
    decimals, distinct = _decimals(pit), np.unique(pit.round(11))
    size = _grid_size(distinct, decimals) if len(distinct) >= _FEWEST_DISTINCT else None
    is_decimal = decimals is not None and size == 10**decimals
    if size is not None and not (is_decimal and size >= 1000):
        return Resolution("rounded" if is_decimal else "counted", size)
    ends = (pit == 0) | (pit == 1)
    if scores is not None:
        # On a day with an ordinary P&L, a PIT of 0 or 1 is a fault in the data and no record.
        ends &= ~(scores * np.sign(pit - 0.5) < 1)
    if ends.any() and _are_records(pit, ends, decimals, scores):
        # A window of W has 2 records in W + 1 days. More than 250 days would give is evidence.
        return Resolution("records", max(_SHORTEST_WINDOW, round(2 * len(pit) / ends.sum()) - 1))
    # Three decimals may be 1,000 scenarios. That reading has the wider end cells, so it is safe.
    return None if size is None else Resolution("counted" if size == 1000 else "rounded", size)


def _decimals(pit: Array) -> int | None:
    for decimals in range(13):
        if np.abs(pit - pit.round(decimals)).max() < min(2e-13, 10.0 ** -(decimals + 3)):
            return decimals
    return None


def _is_on_grid(pit: Array, size: int, decimals: int | None) -> bool:
    """Allowing for the decimals that k / size was saved with, if they are enough to tell."""
    rounding = 0.501 * 10.0**-decimals if decimals and 2 * size <= 10**decimals else 0
    return bool(np.abs(pit - np.rint(pit * size) / size).max() <= rounding + 1e-7)


def _grid_size(distinct: Array, decimals: int | None) -> int | None:
    """The coarsest grid that holds every PIT."""
    if decimals is not None and decimals <= 4:
        steps = np.rint(np.append(distinct, 1) * 10**decimals).astype(np.int64)
        whole: int = 10**decimals // int(np.gcd.reduce(steps))
        if whole < 10**decimals or decimals <= 2:
            return whole
    # A grid that is found by search needs enough values not to fit by chance.
    step, slack = np.diff(distinct).min(), 10.0**-decimals if decimals else 1e-7
    for cells_in_step in (1, 2, 3) if len(distinct) >= 30 else ():
        fewest = max(round(cells_in_step / (step + slack)), 2)
        most = min(round(cells_in_step / max(step - slack, 1e-9)), _FINEST_GRID, int(0.5 / slack))
        for size in range(fewest, min(most, fewest + 300) + 1):
            if _is_on_grid(distinct[:40], size, decimals) and _is_on_grid(distinct, size, decimals):
                return size
    return 10**decimals if decimals is not None and decimals <= 6 else None


def _are_records(pit: Array, ends: Array, decimals: int | None, scores: Array | None) -> bool:
    """Or else losses so far out that their PIT was rounded to 0 or 1, which must stay evidence."""
    cell = 0.5 * 10.0**-decimals if decimals and len(pit) >= 20 else 2.0**-53
    are_too_many = bool(special.pdtrc(ends.sum() - 1, 4 * cell * len(pit)) < 0.02)
    if scores is not None and not np.isnan(scores[ends]).all():
        smallest = np.nanmin(np.abs(scores[ends]))
        if smallest < -0.9 * special.ndtri(cell):
            return are_too_many or decimals != 3
        return are_too_many and bool(smallest < _BEYOND_ANY_RECORD) and not _is_normal(pit, scores)
    # A PIT that is nearly 0 or 1 shows that the model can tell such days apart.
    nearest = np.minimum(pit, 1 - pit)[(pit > 0) & (pit < 1)].min(initial=1)
    return are_too_many and bool(nearest > 1e-3 / len(pit))


def _is_normal(pit: Array, scores: Array) -> bool:
    """Whether the forecasts are near enough to normal for a large score to explain a PIT of 1."""
    shoulders = (np.abs(np.abs(pit - 0.5) - 0.42) < 0.07) & ~np.isnan(scores)
    errors = np.abs(special.ndtri(pit[shoulders]) - scores[shoulders])
    return not len(errors) or bool(np.median(errors) < 0.12)


def normal_sizes(loss: Array, var: Array, level: float) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.where(var > 0, loss / var, np.nan) * special.ndtri(level))
