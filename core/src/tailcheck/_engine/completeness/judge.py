"""Completeness, defined once for the gate, the headline and every overview.

A verdict is complete if each day that was asked for, on its series' calendar, has a live value in
every column that its tests and rules need, and if those tests and rules then ran. An empty cell
is the same as an absent row. A test with too few violations to work on has run: that is an outcome.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tailcheck._base.errors import listing
from tailcheck._data.inputs import LOSS, Input
from tailcheck._engine.completeness.days import DayCheck, Reach
from tailcheck._engine.recording.rows import Row
from tailcheck._engine.selection import advice
from tailcheck._engine.selection.needs import ALL_DAYS, needs_given, reach_of
from tailcheck._engine.selection.segments import Segment, Selection
from tailcheck._reading.dataset import Dataset
from tailcheck._records.gaps import Gap, GapKind, gap, in_words
from tailcheck._records.run import Verdict, closed_and_gone
from tailcheck._registry.levels import choose_levels
from tailcheck._registry.policies import Policy

_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Scope:
    """What a run was asked to do."""

    book: Dataset
    data: Dataset
    """The series of the book that were chosen."""

    selection: Selection
    segments: Sequence[Segment]
    policies: Sequence[Policy]
    """As they were written."""

    policy_of: Sequence[Policy]
    """For each series. One that no policy matches has the run's own battery."""

    is_gated: bool
    """Whether `incomplete` fails the job. It then also asks that no forecast go untested."""


class Judge:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._reaches: dict[Hashable, Reach] = {}
        self._days = DayCheck(scope.book, scope.data, scope.selection, scope.policy_of)

    def judge(self, rows: Sequence[Row], verdicts: Sequence[Verdict]) -> Iterator[Verdict]:
        """Each row's verdict, with its `gaps`, `incomplete` and `untested`."""
        scope = self.scope
        names = zip(scope.data.portfolios, scope.policy_of, strict=True)
        gone = closed_and_gone(verdicts, {name for name, policy in names if policy.closed})
        for row, verdict in zip(rows, verdicts, strict=True):
            untested = self.untested(row, ("ok", "undefined"))
            gaps = self._gaps(row, untested)
            if verdict.series in gone:
                gaps = [each | {"excuse": each["excuse"] or "closed"} for each in gaps]
            if gaps or untested:
                incomplete = in_words(gaps, excused=False)
                verdict = replace(verdict, gaps=gaps, incomplete=incomplete, untested=untested)
            yield verdict

    def absent(self) -> list[str]:
        """The portfolios, and the periods of portfolios, that should have a verdict and do not."""
        scope = self.scope
        found = [
            scope.data.portfolios[number] + (f" in {period}" if period else "")
            for number, periods in self._absent_periods.items()
            for period in periods
        ]
        if scope.selection.portfolios:
            return found
        last_day = scope.selection.end or str(scope.book.last_day)
        opened = [each for each in scope.policies if (each.opened or "") <= last_day]
        return found + advice.absent_portfolios(scope.book, opened)

    def warnings(self) -> list[str]:
        """What has no verdict in which to name its cause and its fix."""
        data, selection, found = self.scope.data, self.scope.selection, []
        cause = f"under {selection.rolling:,} days up to" if selection.rolling else "no day in"
        for number, periods in list(self._absent_periods.items())[:_MOST_WARNINGS]:
            if periods != [None]:
                first, last = data.dates[data.offsets[number : number + 2] - [0, 1]]
                found.append(
                    f"{data.portfolios[number]} has {cause} {listing(periods)}: its data run from "
                    f"{first} to {last}. If that is its whole life, put `opened: {first}` or "
                    "`closed: true` in its policy."
                )
        if self.scope.is_gated and self._days.may_be_late():
            found.append(
                f"The data end on {self.scope.book.last_day}, before --to {selection.end}. With no "
                "calendar, under a week passes for holidays. Give --holidays or --calendar."
            )
        return found

    @cached_property
    def _absent_periods(self) -> dict[int, list[str | None]]:
        """By series, the periods that were due and have no segment; None for the whole of it."""
        tested = defaultdict(set)
        for segment in self.scope.segments:
            tested[segment.portfolio].add(segment.period)
        found: dict[int, list[str | None]] = {}
        for number, policy in enumerate(self.scope.policy_of):
            if policy.closed:
                continue
            due = self._days.due[number]
            if number not in tested and len(due.whole):
                found[number] = [None]
            elif lacking := [each for each in due.periods_expected() if each not in tested[number]]:
                found[number] = lacking
        return found

    def untested(self, row: Row, statuses: Collection[str]) -> list[str]:
        """The file's own forecasts that no test with such a status read."""
        if (segment := self.segment_of(row)) is None:
            return []
        pairs = zip(row.needs, row.results, strict=True)
        read = {c for need, result in pairs if result.status in statuses for c in need.columns}
        derived, held = self.scope.data.derived, segment.held
        return sorted(
            each.name
            for each in held
            # A hit column beside its VaR only repeats it.
            if each.kind in ("var", "es", "pit")
            or (each.kind == "hit" and Input("var", each.level) not in held)
            if each not in read and row.verdict.series not in derived.get(each.name, ())
        )

    def segment_of(self, row: Row) -> Segment | None:
        """None for the tests across portfolios."""
        return self.scope.segments[row.order] if row.order < len(self.scope.segments) else None

    def _gaps(self, row: Row, untested: list[str]) -> list[Gap]:
        if (segment := self.segment_of(row)) is None:
            return unfinished_tests(row)
        segments, order = self.scope.segments, row.order
        is_first = order == 0 or segments[order - 1].portfolio != segment.portfolio
        is_last = order + 1 == len(segments) or segments[order + 1].portfolio != segment.portfolio
        in_data = self._days.gaps(segment, self._reach(row, segment), (is_first, is_last))
        if in_data is None:
            # Such as a period that holds only tomorrow's forecast. A plugin's fault still counts.
            return [each for each in unfinished_tests(row) if each["kind"] == "error"]
        of_tests, rows = unfinished_tests(row), slice(segment.start, segment.stop)
        if of_tests and not self._days.is_usable[rows].any():
            # That no test can run on no data is not a second fault.
            of_tests = [each for each in of_tests if each["kind"] == "error" or not in_data]
        elif of_tests and self._days.is_flat[rows].all():
            # A book with no position leaves a rule such as P&L attribution nothing to judge.
            of_tests = [each for each in of_tests if each["kind"] != "undefined"]
        gaps = [*in_data, *of_tests]
        # A battery of rules alone is not meant to test every forecast.
        if untested and self.scope.is_gated and row.verdict.p_value is not None:
            gaps.append(gap("untested", untested))
        return gaps

    def _reach(self, row: Row, segment: Segment) -> Reach:
        """What its tests read, and would have read had no column been empty; and every P&L."""
        data, policy = self.scope.data, self.scope.policy_of[segment.portfolio]
        pairs = zip(row.needs, row.results, strict=True)
        ran = tuple(need for need, result in pairs if result.status != "skipped")
        ever = data.held[segment.portfolio]
        if (key := (id(policy), ran, ever, segment.held)) not in self._reaches:
            needs, steps = [*ran], policy.battery.steps
            if len(segment.held) < len(data.columns):
                needs += needs_given(choose_levels(steps, ever), ever) if ever else ()
                needs += needs_given(steps, self._columns_due(ever))
            reach = reach_of(needs)
            widest = max(reach.values(), default=ALL_DAYS)
            reach = dict.fromkeys((LOSS, *data.other_pnls.values()), widest) | reach
            self._reaches[key] = {c: days for c, days in reach.items() if c in data.columns}
        return self._reaches[key]

    def _columns_due(self, own: Collection[Input]) -> list[Input]:
        """The book's, less the levels that belong to other series.

        A desk at 95% lacks no 99% VaR, unless some desk shows that the two levels go together.
        """
        data = self.scope.data
        kinds_of_series = set(data.held)

        def is_of_others(column: Input) -> bool:
            holders = [each for each in kinds_of_series if column in each]
            levels = [each for each in own if each.kind == "var"]
            is_apart = any(all(level not in each for each in holders) for level in levels)
            return column.level is not None and bool(holders) and is_apart

        return [column for column in data.columns if not is_of_others(column)]


def unfinished_tests(row: Row) -> list[Gap]:
    """A test may be undefined and be complete. A rule may not."""
    undone: dict[GapKind, list[str]] = {"skipped": [], "error": [], "undefined": []}
    for need, result in zip(row.needs, row.results, strict=True):
        if result.status == "skipped" and not need.is_optional:
            undone["skipped"].append(result.id)
        elif result.status == "error":
            undone["error"].append(result.id)
        elif result.status == "undefined" and need.is_rule:
            undone["undefined"].append(result.id)
    found = [gap(kind, ids) for kind, ids in undone.items() if ids]
    if not found and all(result.status == "skipped" for result in row.results):
        return [gap("no-result")]
    return found
