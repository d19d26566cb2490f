"""Run a battery on every series and period of a dataset."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, Input
from tailcheck._data.records import PANEL_SERIES, RunRecord, Verdict
from tailcheck._engine import advice
from tailcheck._engine.alignment import Alignment
from tailcheck._engine.evaluator import Evaluator
from tailcheck._engine.exceptions import Exceptions
from tailcheck._engine.multiplicity import benjamini_hochberg
from tailcheck._engine.parallel import results_in_order
from tailcheck._engine.records import Label, Records, records_of
from tailcheck._engine.segments import Segment, chosen_portfolios, segments_of, selection_warnings
from tailcheck._engine.slices import Selection
from tailcheck._engine.subjects import Panels, Series
from tailcheck._interfaces.panel_statistic import PanelStatistic
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.batteries import Battery, Step, facts_of
from tailcheck._registry.following import fitted_to


class Backtest:
    """The series and panels of one run. A report comes back to it for the data to plot."""

    def __init__(self, data: Dataset, battery: Battery, selection: Selection) -> None:
        self.data = chosen_portfolios(data, selection.portfolios)
        self.battery, self._selection = battery, selection
        self.segments = segments_of(self.data, selection)
        several = len(self.data.portfolios) > 1
        across = [
            step for step in battery.steps if several and isinstance(step.test, PanelStatistic)
        ]
        self.panel_steps = fitted_to(across, list(self.data.columns))
        self.series_steps = [step for step in battery.steps if step not in across]

    @cached_property
    def alignment(self) -> Alignment:
        return Alignment(self.data)

    def series(self, segments: Sequence[Segment]) -> Series:
        first = segments[0]
        starts = np.array([segment.start for segment in segments])
        sample = self.data.sample(first.held, starts, first.stop - first.start)
        return Series(sample, self.data.portfolios[first.portfolio])

    def panels(self) -> Iterator[tuple[str | None, Panels, slice]]:
        tests = [step.test for step in self.panel_steps if isinstance(step.test, PanelStatistic)]
        for start, stop, period in self._selection.periods(self.alignment.calendar):
            yield period, self.alignment.panels(tests, start, stop), slice(start, stop)

    def run(self, executor: Executor | None, advance: Callable[[int, int], None]) -> RunRecord:
        """Everything but the provenance."""
        chunks = self._chunks() if self.series_steps else []
        tasks = len(chunks)
        if self.panel_steps:
            tasks += len(self._selection.periods(self.alignment.calendar))
        rows = []
        wording: dict[str, dict[str, str]] = {}
        for done, records in enumerate(results_in_order(self._tasks(chunks), executor), start=1):
            rows += records.rows
            wording |= records.wording
            advance(done, tasks)
        rows.sort(key=lambda row: row[0])
        results = [result for _, found, _ in rows for result in found]
        counts_missing = [_counts_missing_days(self.battery)] * len(self.data.portfolios)
        exceptions = Exceptions(self.data, self.segments, counts_missing)
        verdicts = []
        for number, found, verdict in rows:
            if number < len(self.segments):
                segment = self.segments[number]
                verdicts.append(
                    replace(verdict, severity=exceptions.severity(segment.start, segment.stop))
                )
            elif any(each.status != "skipped" for each in found):
                verdicts.append(verdict)
        lacks_calendar = any(counts_missing) and self.data.has_dates and self.data.calendar is None
        return RunRecord(
            results=results,
            verdicts=_with_q_values(verdicts),
            exceptions=exceptions.listed(),
            severity=exceptions.severity(),
            tests=wording,
            remarks=self.data.remarks + [advice.NO_CALENDAR] * lacks_calendar,
            warnings=[
                *self.data.warnings,
                *selection_warnings(self.data, self.segments, self._selection),
                *advice.short_period_warnings(self._selection, facts_of(self.battery)),
                *advice.absent_row_warnings(self.data, counts_missing),
                *exceptions.warnings(),
            ],
            provenance={},
        )

    def _tasks(self, chunks: list[list[int]]) -> Iterator[Callable[[], Records]]:
        evaluators: dict[tuple[Step, ...], Evaluator] = {}
        for chunk in chunks:
            segments = [self.segments[number] for number in chunk]
            held = segments[0].held
            if (steps := fitted_to(self.series_steps, held)) not in evaluators:
                evaluators[steps] = Evaluator(steps, self.battery.settings)
            labels = [
                Label(number, self.data.portfolios[segment.portfolio], segment.period)
                for number, segment in zip(chunk, segments, strict=True)
            ]
            yield partial(records_of, evaluators[steps], self.series(segments), labels, held)
        if self.panel_steps:
            evaluator = Evaluator(self.panel_steps, self.battery.settings)
            for number, (period, panels, _) in enumerate(self.panels(), start=len(self.segments)):
                yield partial(records_of, evaluator, panels, [Label(number, PANEL_SERIES, period)])

    def _chunks(self) -> list[list[int]]:
        """Segments that can share a batch: equal length and the same columns."""
        alike: dict[tuple[int, tuple[Input, ...]], list[int]] = defaultdict(list)
        for number, segment in enumerate(self.segments):
            alike[segment.stop - segment.start, segment.held].append(number)
        chunks = []
        for (days, _), numbers in alike.items():
            size = max(1, limits.BLOCK_CELLS // 2 // days)
            chunks += [numbers[first : first + size] for first in range(0, len(numbers), size)]
        return chunks


def _counts_missing_days(battery: Battery) -> bool:
    return any(facts.gaps == "count" for facts in facts_of(battery))


def no_test_ran(results: Sequence[Any], name: str, hint: str) -> TailcheckError:
    reasons = {result.id: result.notes[0] for result in results}
    lines = [f"  {test}: {reason}" for test, reason in reasons.items()]
    return TailcheckError("\n".join([f"no test could run on {name}:", *lines, hint]).strip())


def reading_advice(data: Dataset) -> str:
    """How the data were read, and what might let a test use them."""
    hint = "To say which column is what, give --column, as in --column 'pnl=Clean P&L'."
    if usable := data.of_kind("var", "hit") if LOSS in data.columns else data.of_kind("hit"):
        hint += f" To test at the data's own level, give --level {usable[-1].level}."
    return "\n".join([*data.remarks, *data.warnings, hint])


def _with_q_values(verdicts: list[Verdict]) -> list[Verdict]:
    """False discovery rates across the portfolios of each period."""
    peers = defaultdict(list)
    for number, verdict in enumerate(verdicts):
        if verdict.p_value is not None and verdict.series != PANEL_SERIES:
            peers[verdict.period].append(number)
    for numbers in peers.values():
        if len(numbers) > 1:
            q_values = benjamini_hochberg(np.array([verdicts[n].p_value for n in numbers]))
            for number, q_value in zip(numbers, q_values.tolist(), strict=True):
                verdicts[number] = replace(verdicts[number], q_value=q_value)
    return verdicts
