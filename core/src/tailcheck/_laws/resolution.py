"""PITs that are less fine than a real number, and how to make them uniform again.

Historical simulation on W days gives a PIT of k/W, and 0 or 1 for any record. That day is one in
W + 1 and not an impossibility, but a test that weighs the far tail would take it for one.

The methods here are ours. Several constants are judgements, and their functions say what each
trades off. The rates that they quote are for years of 250 days that have a 0 or a 1, from
`python -m validation.studies records`.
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
# The functions that use these explain them.
_MOST_ROUNDING = 0.501
_FEWEST_FOR_SEARCH, _SIZES_SEARCHED = 30, 300
_CHANCE_OF_ROUNDING = 0.02
_SHARE_OF_ROUNDING_SCORE = 0.9
_SHOULDER, _SHOULDER_REACH = 0.42, 0.07
_NEARLY_NORMAL = 0.12
_SPACINGS, _FALSE_CLAMPS, _FEWEST_CLIPPED = 20, 5000, 4
# A grid that reaches 99% leaves 0.01, and a year's highest PIT lies 1/250 inside it on average.
_NARROWEST_CLAMP = 0.02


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


def clamped_edges(pit: Array, offsets: Array) -> Array:
    """For each series, the level below 99% beyond which its PITs are all alike; else NaN.

    If they were set to 1, they leave an empty gap before each end. Where the density is smooth,
    that gap is r times the mean of the next m spacings with a chance of (1 + r / m)^-m, as spacings
    are exponential. Fisher's method joins the chances of the ends that have days. It must fall
    below 1 / (_FALSE_CLAMPS * series), since a false find stops the run.
    """
    edges = np.full(len(offsets) - 1, np.nan)
    tops = np.fmax.reduceat(pit, offsets[:-1])
    at_top = np.add.reduceat(pit == tops.repeat(np.diff(offsets)), offsets[:-1], dtype=int)
    for number in np.flatnonzero(at_top > 1):
        own = pit[offsets[number] : offsets[number + 1]]
        if tops[number] < 1:
            edges[number] = tops[number] if _is_clipped(own) else np.nan
            continue
        inner = np.unique(own[(own > 0) & (own < 1)])
        if len(inner) <= 2 * _SPACINGS or (gap := 1 - inner[-1]) <= _NARROWEST_CLAMP:
            continue
        tails = [1 - inner[::-1], *[inner] * bool((own == 0).any())]
        evidence = sum(_SPACINGS * np.log1p(t[0] / (t[_SPACINGS] - t[0])) for t in tails)
        if special.gammaincc(len(tails), evidence) < 1 / (_FALSE_CLAMPS * len(edges)):
            # A grid ends on a round quantile, a little above the highest PIT inside it.
            edge = np.ceil(inner[-1] * 40) / 40
            edges[number] = edge if edge - inner[-1] < gap / 2 else np.floor(inner[-1] * 100) / 100
    return edges


def _is_clipped(pit: Array) -> bool:
    """Whether the days beyond an edge below 99% were given the edge itself.

    They then pile up there, while no other PIT but the lowest comes a third as often. PITs that
    are merely coarse share every value about equally. A loss that is capped, as an option buyer's
    is, also piles up, but not on a round quantile.
    """
    values, counts = np.unique(pit[~np.isnan(pit)], return_counts=True)
    is_fine = len(values) > 2 * _SPACINGS and 0.5 < values[-1] < 0.99
    is_round = abs(200 * values[-1] - round(200 * values[-1])) < 1e-6
    return bool(is_fine and is_round and counts[-1] >= max(_FEWEST_CLIPPED, 3 * counts[1:-1].max()))


def spread_over_cells(pit: Array, resolution: Resolution) -> Array:
    """Each PIT moved into the cell of probability that it stands for.

    A count k / W stands for k / (W + 1) to (k + 1) / (W + 1), since a sound model's loss is as
    likely to take any of W + 1 places among W scenarios. A record stands for the first or the last
    of those cells, and a rounded PIT for the values that round to it.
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
    """For each day, a place between 0 and 1: (i - 1/2) / m for the i-th of the m days of its cell.

    A day alone goes to the middle, so no result rests on a lucky draw. The order within a cell is a
    shuffle of the rows with a fixed seed. It has no pattern in time, but it changes if a row is
    added or dropped.
    """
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
    """The resolution that the PITs of one series show, if any.

    A window of W has 2 records in W + 1 days, so r records in n days suggest W = 2 n / r - 1. More
    records than a window of 250 would give are left as evidence against the model.
    """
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
        return Resolution("records", max(_SHORTEST_WINDOW, round(2 * len(pit) / ends.sum()) - 1))
    # Three decimals may be 1,000 scenarios. That reading has the wider end cells, so it is safe.
    return None if size is None else Resolution("counted" if size == 1000 else "rounded", size)


def grid_step(pit: Array) -> float:
    """That of the grid that the PITs lie on; 0 if they show none."""
    found = _detected(pit, None)
    return 1 / found.size if found and found.kind != "records" else 0


def _decimals(pit: Array) -> int | None:
    for decimals in range(13):
        if np.abs(pit - pit.round(decimals)).max() < min(2e-13, 10.0 ** -(decimals + 3)):
            return decimals
    return None


def _is_on_grid(pit: Array, size: int, decimals: int | None) -> bool:
    """Allowing for the decimals that k / size was saved with, if they are enough to tell.

    Rounding moves a value by at most half a unit of its last decimal, and single precision by less
    than 1e-7. The further thousandth in _MOST_ROUNDING is a judgement. It admits 113 / 261 if that
    was rounded to six decimals and then down to four, and it raises a stray value's chance of
    fitting by 0.2% of itself.
    """
    rounding = _MOST_ROUNDING * 10.0**-decimals if decimals and 2 * size <= 10**decimals else 0
    return bool(np.abs(pit - np.rint(pit * size) / size).max() <= rounding + 1e-7)


def _grid_size(distinct: Array, decimals: int | None) -> int | None:
    """The coarsest grid that holds every PIT.

    A grid that divides 10^4 follows from the greatest common divisor. Any other is searched for, on
    the premise that the two nearest PITs are 1, 2 or 3 cells apart.

    _SIZES_SEARCHED is a judgement, which bounds the time. With d decimals, the sizes that agree
    with a step of one cell span about 2 W^2 / 10^d, so 300 reaches every W up to sqrt(150 * 10^d):
    1,224 for four decimals, and 3,872 for five. A finer grid may be taken for mere rounding.

    _FEWEST_FOR_SEARCH bounds the chance of a false find. No size above 10^d / 2 is tried, so a
    value that is on no grid fits one with a chance of 1/2 or so at most. With 30 distinct values,
    one of the 903 sizes fits with a chance of at most 903 / 2^30, which is below one in a million.
    """
    if decimals is not None and decimals <= 4:
        steps = np.rint(np.append(distinct, 1) * 10**decimals).astype(np.int64)
        whole: int = 10**decimals // int(np.gcd.reduce(steps))
        if whole < 10**decimals or decimals <= 2:
            return whole
    step, slack = np.diff(distinct).min(), 10.0**-decimals if decimals else 1e-7
    for cells_in_step in (1, 2, 3) if len(distinct) >= _FEWEST_FOR_SEARCH else ():
        fewest = max(round(cells_in_step / (step + slack)), 2)
        most = min(round(cells_in_step / max(step - slack, 1e-9)), _FINEST_GRID, int(0.5 / slack))
        for size in range(fewest, min(most, fewest + _SIZES_SEARCHED) + 1):
            if _is_on_grid(distinct[:40], size, decimals) and _is_on_grid(distinct, size, decimals):
                return size
    return 10**decimals if decimals is not None and decimals <= 6 else None


def _are_records(pit: Array, ends: Array, decimals: int | None, scores: Array | None) -> bool:
    """Or else losses so far out that their PIT was rounded to 0 or 1, which must stay evidence.

    Rounding sends a PIT within `cell` of an end to that end, so a right model has 2 n cell such
    days on average. They are too many if a Poisson count with twice that mean would reach their
    number with a chance below _CHANCE_OF_ROUNDING. Both the doubling and the 0.02 are judgements.
    In a year they ask for 3 days at three decimals, 2 at four and 1 at five. At four decimals, 0.1
    would ask for 1. It would then know the records of historical simulation on t4 losses in 97% of
    years and not 77%, but excuse the gross misses of a normal formula with a mean of 0.1 standard
    deviations in 48% and not 31%.

    A normal forecast's PIT rounds to an end from the score -Phi^-1(cell). A day that falls short of
    _SHARE_OF_ROUNDING_SCORE times that was not rounded. The 0.9 is a judgement: scores assume a
    mean of 0, and it leaves room for a mean of about a quarter of a standard deviation, as 2.33 /
    (2.33 + 0.25) is 0.90. At four decimals, 0.8, 0.9 and 1 know the records of historical
    simulation on normal losses in 86%, 95% and 99% of years. They excuse the gross misses of a
    normal formula with that mean in 46%, 52% and 63%.
    """
    cell = 0.5 * 10.0**-decimals if decimals and len(pit) >= 20 else 2.0**-53
    are_too_many = bool(special.pdtrc(ends.sum() - 1, 4 * cell * len(pit)) < _CHANCE_OF_ROUNDING)
    if scores is not None and not np.isnan(scores[ends]).all():
        smallest = np.nanmin(np.abs(scores[ends]))
        if smallest < -_SHARE_OF_ROUNDING_SCORE * special.ndtri(cell):
            return are_too_many or decimals != 3
        return are_too_many and bool(smallest < _BEYOND_ANY_RECORD) and not _is_normal(pit, scores)
    # A PIT that is nearly 0 or 1 shows that the model can tell such days apart.
    nearest = np.minimum(pit, 1 - pit)[(pit > 0) & (pit < 1)].min(initial=1)
    return are_too_many and bool(nearest > 1e-3 / len(pit))


def _is_normal(pit: Array, scores: Array) -> bool:
    """Whether the forecasts are near enough to normal for a large score to explain a PIT of 1.

    They are if the median of |Phi^-1(PIT) - score| is below _NEARLY_NORMAL, over the PITs from 0.01
    to 0.15 and from 0.85 to 0.99. Both choices are judgements. Near 1/2 every symmetric law agrees
    with the normal, and beyond 0.99 a year has too few days. The 0.12 admits t laws with more than
    about 10 degrees of freedom, for which that median is 0.122.

    At six decimals, the records of historical simulation on t4 losses are known in 99% of years:
    90% with 0.24 for 0.12, and 94% with all PITs from 0.01 to 0.99. The price is that a mean counts
    against normality too. The gross misses of a normal formula with a mean of 0.1 standard
    deviations are excused in 46% of years, and with either change in none. With a mean of 0 they
    never are.
    """
    shoulders = (np.abs(np.abs(pit - 0.5) - _SHOULDER) < _SHOULDER_REACH) & ~np.isnan(scores)
    errors = np.abs(special.ndtri(pit[shoulders]) - scores[shoulders])
    return not len(errors) or bool(np.median(errors) < _NEARLY_NORMAL)


def normal_sizes(loss: Array, var: Array, level: float) -> Array:
    """Phi^-1(level) loss / VaR: the loss in standard deviations, if the law is normal about 0.

    At 99% this is Gordy and McNeil (2020), eq. S.3.
    """
    with np.errstate(all="ignore"):
        return np.asarray(np.where(var > 0, loss / var, np.nan) * special.ndtri(level))
