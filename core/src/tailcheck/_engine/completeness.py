"""What was left undone for a series. Silence must never look like a pass."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._data.records import Result, Verdict
from tailcheck._engine.segments import Segment
from tailcheck._engine.slices import Selection
from tailcheck._interfaces.facts import Question
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.batteries import Step


def unfinished_tests(
    steps: Sequence[Step],
    results: Sequence[Result],
    verdict: Verdict,
    wording: Mapping[str, Mapping[str, str]],
) -> list[str]:
    """A test may be undefined, as with too few violations, and be complete. A rule may not."""
    undone: dict[str, list[str]] = {"skipped": [], "error": [], "undefined": []}
    for step, result in zip(steps, results, strict=True):
        if result.status == "ok" or (result.status == "skipped" and step.optional):
            continue
        if result.status != "undefined" or wording[step.id]["question"] == Question.RULES:
            undone[result.status].append(step.id)
    words = {"skipped": "skipped", "error": "failed to run", "undefined": "undefined"}
    found = [f"{listing(ids, 3)} {words[status]}" for status, ids in undone.items() if ids]
    if not found and verdict.p_value is None and not verdict.rulings:
        return ["no test gave a result"]
    return found


class DataGaps:
    """What a series lacks that the rest of the book, or the calendar, says it should have."""

    def __init__(self, data: Dataset, segments: Sequence[Segment], selection: Selection) -> None:
        self._data, self._usable = data, _usable_rows(data)
        self._last_stop = {segment.portfolio: segment.stop for segment in segments}
        self._with_gaps = [each for each, values in data.columns.items() if np.isnan(values).any()]
        self._selection = selection

    def of(self, segment: Segment, wanted: Collection[Input], may_end_early: bool) -> Iterator[str]:
        """`wanted` are the inputs that its battery reads."""
        data = self._data
        dates = data.dates[segment.start : segment.stop]
        usable = np.flatnonzero(self._usable[segment.start : segment.stop])
        if not len(usable):
            yield "no day has both a P&L and a forecast"
            return
        needed = {LOSS, *wanted, *data.other_pnls.values()}
        is_latest = segment.stop == self._last_stop[segment.portfolio]
        for column in filter(needed.__contains__, self._with_gaps):
            name = "the P&L" if column == LOSS else column.name
            filled = ~np.isnan(data.columns[column][segment.start : segment.stop][usable])
            if not filled.any():
                yield f"{name} is empty"
            elif is_latest and data.has_dates and not may_end_early and not filled[-1]:
                yield f"{name} ends on {dates[usable[filled][-1]]}"
            elif 2 * filled.sum() < len(usable):
                yield f"{name} on only {filled.sum():,} of {len(dates):,} days"
        due = _last_day_due(data, segment, self._selection) if is_latest else None
        if due is not None and dates[usable[-1]] < due:
            if may_end_early:
                return
            yield f"data end on {dates[usable[-1]]}, not {due}"
        absent = data.absent_days.get(data.portfolios[segment.portfolio], dates[:0])
        if count := int(np.count_nonzero((absent >= dates[0]) & (absent <= dates[-1]))):
            yield f"no row on {counted(count, 'business day')}"
        if 2 * len(usable) < len(dates) - usable[0]:
            yield f"data on only {len(usable):,} of {len(dates):,} days"


def _usable_rows(data: Dataset) -> Array:
    """The days with a PIT, a hit, or a P&L and a forecast; in a file with none, any value."""
    if not data.of_kind("var", "es", "pit", "hit"):
        return data.filled(data.columns)
    return data.testable(data.filled([*data.of_kind("loss"), *data.other_pnls.values()]))


def _last_day_due(data: Dataset, segment: Segment, selection: Selection) -> np.datetime64 | None:
    """The book's last day; with --to, the last business day up to then."""
    days, calendar = data.book_days, data.calendars.get(data.portfolios[segment.portfolio])
    if not data.has_dates:
        return None
    if selection.end:
        if calendar is not None:
            days = calendar.between(data.dates[segment.start], np.datetime64(selection.end))
        days = days[days <= np.datetime64(selection.end)]
    return days[-1] if len(days) else None
