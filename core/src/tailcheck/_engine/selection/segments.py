"""Cut a dataset into the series and periods to be tested, and those into batches."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import model_validator

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._base.grouping import group_by
from tailcheck._base.options import DeclaredPeriods, DeclaredSelection
from tailcheck._base.parameters import Parameters
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import Array, Input
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.null_model import hints_of
from tailcheck._reading.dataset import Dataset
from tailcheck._records.run import Doubt

Period = tuple[int, int, str | None]
"""Its first position, the position after its last, and a label if there can be several."""


class Selection(Parameters, DeclaredPeriods, DeclaredSelection):
    """Which portfolios and days to test. The dates apply first, then `last`, then the cutting."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.by and self.step > 1:
            raise ValueError("--by says where the windows end, so leave --step out")
        if self.step > 1 and not self.rolling:
            raise ValueError("--step is the distance between rolling windows: give --rolling too")
        return self

    def periods(self, dates: Array, is_young: bool = False) -> list[Period]:
        """A portfolio that `is_young`, and too short for a rolling window, gets what it has."""
        if (self.start or self.end or self.by) and dates.dtype.kind != "M":
            raise TailcheckError("--from, --to and --by need a date column. --last does not.")
        low = int(np.searchsorted(dates, np.datetime64(self.start))) if self.start else 0
        high = len(dates)
        if self.end:
            high = int(np.searchsorted(dates, np.datetime64(self.end), side="right"))
        if self.last:
            low = max(low, high - self.last)
        if low >= high:
            return []
        if self.rolling and self.by:
            return _trailing(calendar_periods(dates, low, high, self.by), self.rolling)
        if self.rolling:
            # Counted back from the end, so that the latest day is always tested.
            stops = range(high, low + self.rolling - 1, -self.step)[::-1]
            spans = [(stop - self.rolling, stop) for stop in stops]
            spans = spans or [(low, high)] * is_young
            return [(a, b, " to ".join(date_labels(dates[[a, b - 1]]))) for a, b in spans]
        return calendar_periods(dates, low, high, self.by) if self.by else [(low, high, None)]


def _trailing(periods: list[Period], days: int) -> list[Period]:
    """The days up to each period's end. A young portfolio gets its last period, however short."""
    whole = [(stop - days, stop, label) for _, stop, label in periods if stop >= days]
    return whole or [(0, *periods[-1][1:])]


def calendar_periods(dates: Array, low: int, high: int, by: str) -> list[Period]:
    months = dates[low:high].astype("datetime64[M]").astype(int)
    _, firsts = np.unique(months // {"year": 12, "quarter": 3, "month": 1}[by], return_index=True)
    periods: list[Period] = []
    for first, stop in zip(firsts.tolist(), [*firsts[1:].tolist(), high - low], strict=True):
        year, month = divmod(int(months[first]), 12)
        suffix = {"year": "", "quarter": f"-Q{month // 3 + 1}", "month": f"-{month + 1:02}"}[by]
        periods.append((low + first, low + stop, f"{1970 + year}{suffix}"))
    return periods


@dataclass(frozen=True)
class Segment:
    """One period of one portfolio, as rows of the dataset."""

    portfolio: int
    start: int
    stop: int
    period: str | None
    held: tuple[Input, ...]


def check_names(wanted: Iterable[str], known: set[str], kind: str, source: str) -> None:
    for name in wanted:
        if name not in known:
            raise TailcheckError(f"{source} has no {kind} {name!r}. {nearest(name, known)}")


def select_portfolios(data: Dataset, names: Sequence[str]) -> Dataset:
    if not names:
        return data
    check_names(names, set(data.portfolios), "portfolio", data.name)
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
        warnings=[each for each in data.warnings if not _is_about_days_of_others(each, names)],
    )


def _is_about_days_of_others(warning: str, names: Sequence[str]) -> bool:
    """A doubt about a whole column stays, since it may hold for the chosen portfolios too."""
    if not isinstance(warning, Doubt) or warning.days is None:
        return False
    return set(names).isdisjoint(warning.series)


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


def _too_many_slices() -> TailcheckError:
    return TailcheckError(f"that is past the limit of {limits.SLICES:,} windows. Raise --step.")


# Series that each need their own simulation gain little from a batch, and much from many workers.
_MOST_WITH_OWN_SIMULATIONS = 32


def chunks_of(
    segments: Sequence[Segment],
    numbers: Iterable[int],
    policy_of: Callable[[int], Hashable],
    are_apart: bool,
) -> list[list[int]]:
    """Segments of one policy, length and set of columns can share a batch, and its tests."""

    def kind_of(number: int) -> tuple[int, Hashable, Hashable]:
        segment = segments[number]
        return segment.stop - segment.start, segment.held, policy_of(number)

    chunks = []
    for (days, _, _), group in group_by(numbers, kind_of).items():
        size = max(1, limits.BLOCK_CELLS // 2 // days)
        size = min(size, _MOST_WITH_OWN_SIMULATIONS) if are_apart else size
        chunks += [group[n : n + size] for n in range(0, len(group), size)]
    return chunks


def need_own_simulations(data: Dataset, facts: Sequence[Facts]) -> bool:
    """A guess, which bears only on speed."""
    shared = (hints_of(each.null_model).is_shared for each in facts if each.null_model)
    if data.own_tails or not all(shared):
        return True
    read = {wanted for each in facts if each.null_model for wanted in each.inputs}
    return any(np.isnan(data.columns[each]).mean() > 1e-4 for each in read & data.columns.keys())
