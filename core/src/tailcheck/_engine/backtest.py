"""Run a battery on every series and period of a dataset."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tailcheck._data.inputs import Input
from tailcheck._engine.completeness.judge import Scope
from tailcheck._engine.methods import CURRENT, Methods
from tailcheck._engine.recording.exception_days import Exceptions
from tailcheck._engine.recording.q_values import FurtherDraws, simulate_further, with_q_values
from tailcheck._engine.recording.rows import Label, Records, Row, records_of
from tailcheck._engine.selection import advice
from tailcheck._engine.selection.alignment import Alignment
from tailcheck._engine.selection.segments import (
    Segment,
    Selection,
    chunks_of,
    need_own_simulations,
    segments_of,
    select_portfolios,
)
from tailcheck._engine.selection.subjects import PanelBatch, SeriesBatch
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._engine.workers.parallel import Runner
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.statistic import PanelStatistic
from tailcheck._reading.dataset import Dataset
from tailcheck._records.run import PANEL_SERIES, RunRecord, Verdict, wording_key
from tailcheck._registry.batteries import Battery, Step, combine_steps, facts_of
from tailcheck._registry.levels import choose_levels
from tailcheck._registry.policies import Policy
from tailcheck._registry.sections import Settings


class Backtest:
    """The series and panels of one run. A report comes back to it for the data to plot."""

    def __init__(
        self,
        data: Dataset,
        battery: Battery,
        selection: Selection,
        policies: Sequence[Policy] = (),
        methods: Methods = CURRENT,
    ) -> None:
        self._methods = methods
        self._book, self._selection, self._policies = data, selection, policies
        self.data = select_portfolios(data, selection.portfolios)
        self._settings = battery.settings
        self._policy_numbers = self.data.policy_numbers(policies)
        self._in_use = {
            number: Policy((), battery) if number is None else policies[number]
            for number in dict.fromkeys(self._policy_numbers)
        }
        self._policy_of = [self._in_use[number] for number in self._policy_numbers]
        has_opened = [bool(each.opened) for each in self._policy_of]
        self.segments = segments_of(self.data, selection, has_opened)
        across: list[Step] = []
        for policy in self._in_use.values():
            across = combine_steps(across, list(filter(self._is_across, policy.battery.steps)))
        self._steps: dict[tuple[int | None, tuple[Input, ...]], tuple[Step, ...]] = {}
        self._evaluators: dict[tuple[tuple[Step, ...], Settings], Evaluator] = {}
        self.panel_steps = choose_levels(across, list(self.data.columns))

    def _is_across(self, step: Step) -> bool:
        return len(self.data.portfolios) > 1 and isinstance(step.test, PanelStatistic)

    def steps_for(self, segment: Segment) -> tuple[Step, ...]:
        """Its policy's tests of single series, fitted to its columns."""
        key = self._policy_numbers[segment.portfolio], segment.held
        if key not in self._steps:
            steps = self._policy_of[segment.portfolio].battery.steps
            self._steps[key] = choose_levels(
                [s for s in steps if not self._is_across(s)], segment.held
            )
        return self._steps[key]

    @cached_property
    def alignment(self) -> Alignment:
        return Alignment(self.data)

    @cached_property
    def _facts(self) -> list[Facts]:
        return [each for policy in self._in_use.values() for each in facts_of(policy.battery)]

    def series(self, segments: Sequence[Segment]) -> SeriesBatch:
        first = segments[0]
        starts = np.array([segment.start for segment in segments])
        sample = self.data.sample(first.held, starts, first.stop - first.start)
        return SeriesBatch(
            sample, self.data.portfolios[first.portfolio], self.data.allows_for_atoms
        )

    def panels(self) -> Iterator[tuple[str | None, PanelBatch, slice]]:
        tests = [step.test for step in self.panel_steps if isinstance(step.test, PanelStatistic)]
        for start, stop, period in self._selection.periods(self.alignment.calendar):
            yield period, self.alignment.panels(tests, start, stop), slice(start, stop)

    def run(
        self, runner: Runner, advance: Callable[[int, int], None], must_be_complete: bool = False
    ) -> RunRecord:
        """Everything but the provenance and the gates."""
        data, selection = self.data, self._selection
        policies = self._policies, self._policy_of
        scope = Scope(self._book, data, selection, self.segments, *policies, must_be_complete)
        judge = self._methods.judge(scope)
        rows, wording = self._evaluate(runner, advance)
        series_rows = [row for row in rows if row.order < len(self.segments)]
        panel_rows = rows[len(series_rows) :]
        batteries = {number: policy.battery for number, policy in self._in_use.items()}
        with_gaps = {number for number, each in batteries.items() if _counts_missing_days(each)}
        counts_missing = [number in with_gaps for number in self._policy_numbers]
        exceptions = Exceptions(data, self.segments, counts_missing)
        lacks_calendar = np.array([name not in data.calendars for name in data.portfolios])
        lacks_calendar &= data.has_dates
        uncounted = lacks_calendar & counts_missing
        needs_calendar = lacks_calendar if must_be_complete else uncounted
        with_verdicts = [row for row in panel_rows if not _was_skipped(row)]
        verdicts = [*self._series_verdicts(series_rows, exceptions, runner)]
        verdicts += [row.verdict for row in with_verdicts]
        record = RunRecord(
            results=[result for row in rows for result in row.results],
            verdicts=list(judge.judge([*series_rows, *with_verdicts], verdicts)),
            exceptions=exceptions.listed(),
            severity=exceptions.severity(),
            absent=judge.absent() + [PANEL_SERIES] * self._panel_was_skipped(panel_rows),
            tests=wording,
            remarks=data.remarks + [advice.NO_CALENDAR] * bool(needs_calendar.any()),
            warnings=[
                *data.warnings,
                *advice.policy_warnings(self._book, self._policies),
                *advice.selection_warnings(data, self.segments, selection),
                *advice.short_period_warnings(selection, self._facts),
                *advice.absent_row_warnings(data, uncounted),
                *exceptions.warnings(),
                *judge.warnings(),
            ],
            provenance={},
        )
        # This object lives as long as the results do, and the null distributions need not.
        self._evaluators.clear()
        return record

    def _evaluate(
        self, runner: Runner, advance: Callable[[int, int], None]
    ) -> tuple[list[Row], dict[str, dict[str, str]]]:
        """A row for each segment and panel, in order; and the wording of each test by id."""
        chunks = self._chunks(range(len(self.segments)))
        tasks = len(chunks)
        if self.panel_steps:
            tasks += len(self._selection.periods(self.alignment.calendar))
        rows: list[Row] = []
        by_policy: dict[int | None, dict[str, dict[str, str]]] = defaultdict(dict)
        for done, records in enumerate(runner(self._tasks(chunks), tasks), start=1):
            rows += records.rows
            by_policy[self._policy_of_row(records.rows[0].order)] |= records.wording
            advance(done, tasks)
        wording = by_policy.pop(None, {})
        for number, own in by_policy.items():
            for test_id, words in own.items():
                if wording.setdefault(test_id, words) != words:
                    wording[wording_key(test_id, number)] = words
        return sorted(rows, key=lambda row: row.order), wording

    def _policy_of_row(self, number: int) -> int | None:
        is_segment = number < len(self.segments)
        return self._policy_numbers[self.segments[number].portfolio] if is_segment else None

    def _series_verdicts(
        self, rows: Sequence[Row], exceptions: Exceptions, runner: Runner
    ) -> Iterator[Verdict]:
        """With what only the whole dataset can tell."""

        def refine(places: list[int], stage: int) -> Iterator[tuple[list[int], FurtherDraws]]:
            place_of = {rows[place].order: place for place in places}
            chunks = self._chunks(place_of)
            tasks = (partial(simulate_further, *self._work_on(chunk), stage) for chunk in chunks)
            for chunk, found in zip(chunks, runner(tasks, len(chunks)), strict=True):
                yield [place_of[number] for number in chunk], found

        policies = [self._policy_of_row(row.order) for row in rows]
        settings = [self._in_use[policy].battery.settings for policy in policies]
        verdicts = with_q_values(rows, settings, refine)
        for row, policy, verdict in zip(rows, policies, verdicts, strict=True):
            segment = self.segments[row.order]
            severity = exceptions.severity(segment.start, segment.stop)
            yield replace(verdict, severity=severity, policy=policy)

    def _panel_was_skipped(self, panel_rows: Sequence[Row]) -> bool:
        """It then has no verdict in which to say so."""
        is_wanted = any(not step.optional for step in self.panel_steps)
        return is_wanted and any(map(_was_skipped, panel_rows))

    def _work_on(self, chunk: Sequence[int]) -> tuple[Evaluator, SeriesBatch]:
        segments = [self.segments[number] for number in chunk]
        setup = self.steps_for(segments[0]), self._policy_of[segments[0].portfolio].battery.settings
        if setup not in self._evaluators:
            self._evaluators[setup] = Evaluator(*setup, self._methods.count_z)
        return self._evaluators[setup], self.series(segments)

    def _tasks(self, chunks: list[list[int]]) -> Iterator[Callable[[], Records]]:
        for chunk in chunks:
            segments = [self.segments[number] for number in chunk]
            labels = [
                Label(number, self.data.portfolios[segment.portfolio], segment.period)
                for number, segment in zip(chunk, segments, strict=True)
            ]
            yield partial(records_of, *self._work_on(chunk), labels, segments[0].held)
        if self.panel_steps:
            evaluator = Evaluator(self.panel_steps, self._settings, self._methods.count_z)
            for number, (period, panels, _) in enumerate(self.panels(), start=len(self.segments)):
                yield partial(records_of, evaluator, panels, [Label(number, PANEL_SERIES, period)])

    def _chunks(self, numbers: Iterable[int]) -> list[list[int]]:
        tested = [number for number in numbers if self.steps_for(self.segments[number])]
        are_apart = need_own_simulations(self.data, self._facts)
        return chunks_of(self.segments, tested, self._policy_of_row, are_apart)


def _was_skipped(row: Row) -> bool:
    return all(result.status == "skipped" for result in row.results)


def _counts_missing_days(battery: Battery) -> bool:
    return any(facts.gaps == "count" for facts in facts_of(battery))
