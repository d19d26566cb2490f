"""Cut a dataset into the series and periods that are to be tested."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, listing, nearest
from tailcheck._data.inputs import Input
from tailcheck._engine.selection.slices import Selection
from tailcheck._reading.dataset import Dataset


@dataclass(frozen=True)
class Segment:
    """One period of one portfolio, as rows of the dataset."""

    portfolio: int
    start: int
    stop: int
    period: str | None
    held: tuple[Input, ...]


def chosen_portfolios(data: Dataset, names: Sequence[str]) -> Dataset:
    if not names:
        return data
    for name in names:
        if name not in data.portfolios:
            hint = nearest(name, data.portfolios)
            raise TailcheckError(f"{data.name} has no portfolio {name!r}. {hint}")
    chosen = np.array([name in names for name in data.portfolios])
    rows = data.spread(chosen)
    return replace(
        data,
        portfolios=[name for name in data.portfolios if name in names],
        keys=[key for key, is_chosen in zip(data.keys, chosen, strict=True) if is_chosen],
        offsets=np.concatenate([[0], np.cumsum(data.lengths[chosen])]),
        dates=data.dates[rows],
        columns={wanted: values[rows] for wanted, values in data.columns.items()},
        own_tails={wanted: values[rows] for wanted, values in data.own_tails.items()},
    )


def segments_of(data: Dataset, selection: Selection, has_opened: Sequence[bool]) -> list[Segment]:
    """`has_opened` says for each portfolio whether its policy gives the day on which it did."""
    is_unbounded = not (selection.start or selection.end or selection.last or selection.by)
    if selection.rolling and is_unbounded:
        windows = np.maximum(data.lengths - selection.rolling, 0).sum() // selection.step
        if windows > limits.SLICES:
            raise _too_many_slices()
    segments = []
    for number in range(len(data.portfolios)):
        first, stop = data.offsets[number : number + 2].tolist()
        segments += [
            Segment(number, first + a, first + b, label, data.held_in(number, first + a, first + b))
            for a, b, label in selection.periods(data.dates[first:stop], has_opened[number])
        ]
        if len(segments) > limits.SLICES:
            raise _too_many_slices()
    if not segments:
        raise TailcheckError(
            f"{data.name} has no period that fits the selection: it runs from "
            f"{data.dates.min()} to {data.dates.max()}, with at most "
            f"{data.lengths.max():,} days in a portfolio."
        )
    return segments


def left_out(data: Dataset, segments: Sequence[Segment]) -> list[str]:
    """The portfolios that have no period to test."""
    tested = {segment.portfolio for segment in segments}
    return [name for number, name in enumerate(data.portfolios) if number not in tested]


def selection_warnings(
    data: Dataset, segments: Sequence[Segment], selection: Selection
) -> list[str]:
    warnings = []
    if empty := left_out(data, segments):
        warnings.append(f"Not tested, as no period fits the selection: {listing(empty)}.")
    if selection.last and not selection.rolling:
        days: Counter[int] = Counter()
        for segment in segments:
            days[segment.portfolio] += segment.stop - segment.start
        if short := [data.portfolios[n] for n, count in days.items() if count < selection.last]:
            warnings.append(f"Fewer than {selection.last:,} days in: {listing(short)}.")
    return warnings


def _too_many_slices() -> TailcheckError:
    return TailcheckError(f"that is past the limit of {limits.SLICES:,} windows. Raise --step.")
