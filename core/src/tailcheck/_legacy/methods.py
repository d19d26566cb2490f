"""The methods of releases 0.1.0 and 0.1.1 that have been replaced since."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import LOSS, Array, Column, Input
from tailcheck._engine.comparison.lineup import Lineup, lineup_of
from tailcheck._engine.completeness.judge import Judge, unfinished_tests
from tailcheck._engine.methods import Methods
from tailcheck._engine.recording.gates import failures
from tailcheck._engine.recording.rows import Row
from tailcheck._engine.selection import advice
from tailcheck._engine.selection.advice import portfolios_left_out
from tailcheck._engine.selection.segments import Segment
from tailcheck._engine.verdict.p_value import COUNT_Z
from tailcheck._interfaces.facts import Question
from tailcheck._laws.parametric import COMPUTED, ParametricLaw
from tailcheck._reading.checks.calendars import add_absent_days
from tailcheck._reading.checks.discrete import Atoms
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived.parametric import VARIANCE, derive_from_law
from tailcheck._reading.layout.columns import Choose
from tailcheck._reading.layout.fragments import roles_by_headers
from tailcheck._reading.proposals.trials import Steps
from tailcheck._reading.read import Reading
from tailcheck._records.run import RunRecord, Verdict
from tailcheck._registry.batteries import inputs_of


class _EarlierLaw(ParametricLaw):
    def _t_quantile(self, df: Array | float, probability: Array | float) -> Array:
        return np.asarray(special.stdtrit(df, probability))


class EarlierReading(Reading):
    allows_for_atoms = False

    def derive_from_law(self, data: Dataset, wanted: Collection[Input]) -> None:
        """The forecasts had SciPy's own digits, and every one of them went into the seeds."""
        derive_from_law(data, wanted, _EarlierLaw)
        del data.columns[COMPUTED]

    def choice_of_roles(self) -> Choose:
        return roles_by_headers

    def parameter_columns(self) -> Sequence[Column]:
        return [each for each in super().parameter_columns() if each.name != VARIANCE.name]

    def check_pits(self, data: Dataset, atoms: Atoms) -> None:
        """PITs that were clamped to a grid passed for records."""

    def hold_against_calendars(self, data: Dataset) -> None:
        """A holiday's empty row stayed, and counted as a missing day."""
        add_absent_days(data)


def _read(reading: Reading, steps: Steps) -> Dataset:
    """The headers' reading was taken, whatever the values said."""
    with reading.asked.named_in_refusals():
        return steps(reading)


class EarlierJudge(Judge):
    """It let many broken feeds pass, and failed sound ones."""

    def judge(self, rows: Sequence[Row], verdicts: Sequence[Verdict]) -> Iterator[Verdict]:
        batteries = {id(each): each.battery for each in self.scope.policy_of}
        wanted = {policy: inputs_of(battery) for policy, battery in batteries.items()}
        last_stop = {each.portfolio: each.stop for each in self.scope.segments}
        for row, verdict in zip(rows, verdicts, strict=True):
            incomplete = _unfinished_tests(row)
            if (segment := self.segment_of(row)) is not None:
                is_latest = segment.stop == last_stop[segment.portfolio]
                own = wanted[id(self.scope.policy_of[segment.portfolio])]
                incomplete = [*self._in_data(segment, own, is_latest), *incomplete]
            yield replace(verdict, incomplete=incomplete, untested=self.untested(row, ("ok",)))

    def absent(self) -> list[str]:
        scope = self.scope
        unselected = set(portfolios_left_out(scope.data, scope.segments))
        names = zip(scope.data.portfolios, scope.policy_of, strict=True)
        found = [name for name, policy in names if name in unselected and not policy.closed]
        if scope.selection.portfolios:
            return found
        return found + advice.absent_portfolios(scope.book, scope.policies)

    def warnings(self) -> list[str]:
        return []

    def _in_data(self, segment: Segment, wanted: set[Input], is_latest: bool) -> Iterator[str]:
        data, policy = self.scope.data, self.scope.policy_of[segment.portfolio]
        rows = slice(segment.start, segment.stop)
        dates, usable = data.dates[rows], np.flatnonzero(self._days.is_usable[rows])
        if not len(usable):
            yield "no day has both a P&L and a forecast"
            return
        needed = {LOSS, *wanted, *data.other_pnls.values()}
        for column in filter(needed.__contains__, data.columns):
            name = "the P&L" if column == LOSS else column.name
            filled = ~np.isnan(data.columns[column][rows][usable])
            if not filled.any():
                yield f"{name} is empty"
            elif is_latest and data.has_dates and not policy.closed and not filled[-1]:
                yield f"{name} ends on {dates[usable[filled][-1]]}"
            elif 2 * filled.sum() < len(usable):
                yield f"{name} on only {filled.sum():,} of {len(dates):,} days"
        due = self._last_day_due(segment) if is_latest and data.has_dates else None
        if due is not None and dates[usable[-1]] < due:
            if policy.closed:
                return
            yield f"data end on {dates[usable[-1]]}, not {due}"
        absent = data.absent_days.get(data.portfolios[segment.portfolio], dates[:0])
        if count := int(np.count_nonzero((absent >= dates[0]) & (absent <= dates[-1]))):
            yield f"no row on {counted(count, 'business day')}"
        if 2 * len(usable) < len(dates) - usable[0]:
            yield f"data on only {len(usable):,} of {len(dates):,} days"

    def _last_day_due(self, segment: Segment) -> np.datetime64 | None:
        """The book's last day; with --to, the last business day up to then."""
        data, end = self.scope.data, self.scope.selection.end
        days, calendar = data.book_days, data.calendars.get(data.portfolios[segment.portfolio])
        if end:
            if calendar is not None:
                days = calendar.between(data.dates[segment.start], np.datetime64(end))
            days = days[days <= np.datetime64(end)]
        return days[-1] if len(days) else None


def _unfinished_tests(row: Row) -> list[str]:
    """Today's gaps, in the words of then. A rule was known only by its question."""
    needs = [replace(each, is_rule=each.question == Question.RULES) for each in row.needs]
    words = {"skipped": "skipped", "error": "failed to run", "undefined": "undefined"}
    gaps = [each for each in unfinished_tests(replace(row, needs=needs)) if each["kind"] in words]
    found = [f"{listing(each['of'], 3)} {words[each['kind']]}" for each in gaps]
    if not found and row.verdict.p_value is None and not row.verdict.rulings:
        return ["no test gave a result"]
    return found


def _failures(record: RunRecord, gates: Sequence[str]) -> dict[str, list[str]]:
    """The gate failed an untested forecast too, which the verdict did not call incomplete."""

    def seen(verdict: Verdict) -> Verdict:
        untested = verdict.untested if verdict.p_value is not None else []
        more = [f"{name} not tested" for name in untested]
        return replace(verdict, incomplete=[*verdict.incomplete, *more])

    return failures(replace(record, verdicts=list(map(seen, record.verdicts))), gates)


def _lineup_of(*arguments: Any) -> Lineup:
    """A comparison counted as missing only the days between the first shared one and the last."""
    lineup = lineup_of(*arguments)
    first, last = lineup.dates[[0, -1]]
    return replace(
        lineup, lacking=[days[(days > first) & (days < last)] for days in lineup.lacking]
    )


# With half of today's z, the ranges were too narrow for batteries with an exact test.
# A comparison divided by a standard error that was only rounding.
EARLIER = Methods(
    EarlierReading, _read, COUNT_Z / 2, EarlierJudge, _failures, _lineup_of, score_rounding=0
)
