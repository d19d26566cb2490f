"""Read an input, and try its other readings wherever it is refused or in doubt.

Each trial takes every step of a reading, from the bytes on. So what is offered will run.
"""

import hashlib
import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

from tailcheck._base.errors import PluginUnavailable, TailcheckError
from tailcheck._base.fixes import Fix, Proposal, Unclear
from tailcheck._data.inputs import LOSS, Input
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.layout.columns import labels_alone
from tailcheck._reading.proposals.candidates import candidates_in, whole_tables
from tailcheck._reading.proposals.fit import CLEARLY, levels_of, misfit
from tailcheck._reading.proposals.guesses import Guesses
from tailcheck._reading.proposals.questions import NEVER, Question, Questions
from tailcheck._reading.proposals.shortening import shortenings
from tailcheck._reading.proposals.summary import effect_of, summary_of
from tailcheck._reading.read import Reading
from tailcheck._records.run import Doubt

_SHOWN = 3
# The trials of one search together read about this many cells, so a large input has few.
_CELLS, _FEWEST_TRIALS, _MOST_TRIALS = 20_000_000, 6, 60


Steps = Callable[[Reading], Dataset]


def read_or_propose(reading: Reading, steps: Steps) -> Dataset:
    return Trials(reading, steps).read()


@dataclass(frozen=True)
class _Tried:
    """What is kept of a reading that ran. Its data may be large."""

    fix: Fix
    misfit: float
    forecasts: int
    """How many of the input's columns it tests."""

    signature: bytes
    """The same for readings that give the same numbers, whatever they call them."""

    warnings: int
    summary: Sequence[str]
    effect: str
    levels: Sequence[float]


_Attempt = tuple[_Tried | str | None, list[Fix]]
"""The reading, or what stopped it; and the fixes to add if it is not complete."""


@dataclass
class Trials:
    template: Reading
    """It is never read itself. Each trial has a copy, under its own options."""

    steps: Steps
    purpose: Literal["backtest", "forecast"] | None = "backtest"
    """What the columns are guessed for. With None, only the steps' own fixes are tried."""

    def __post_init__(self) -> None:
        self.reading = self.template.under(Fix())
        """That under the user's own options."""

        self._attempts: dict[Fix, _Attempt] = {}

    @property
    def _budget(self) -> int:
        """How many trials a search may take."""
        cells = sum(len(table.rows) * len(table.headers) for table in self.reading.tables)
        return min(max(_CELLS // max(cells, 1), _FEWEST_TRIALS), _MOST_TRIALS)

    def read(self) -> Dataset:
        """The data, if one reading stands out. Otherwise `Unclear`, with the likeliest ones."""
        with self.reading.asked.named_in_refusals():
            data = self._read()
        if data.other_readings:
            self.reading.asked.name_in(data.other_readings)
        return data

    def _read(self) -> Dataset:
        try:
            data = self.steps(self.reading)
        except Unclear as refusal:
            refusal.proposals, obstacle = self._search(self._ways_on(self.reading, refusal))
            if obstacle and not refusal.proposals and obstacle != refusal.problem:
                refusal.problem += (
                    f"\nNo reading that was tried runs. The likeliest meets this: {obstacle}"
                )
            elif refusal.is_about_columns and not refusal.proposals:
                refusal.problem += " To say which column is what, give --column NAME=HEADER."
            raise
        if self.purpose == "backtest" and not data.has_violations:
            data.other_readings = self._with_what_is_lacking(data)
        elif self.purpose == "backtest":
            self._answer(data)
        data.warnings = [self._with_tried_fixes(each, data) for each in data.warnings]
        return data

    def _with_what_is_lacking(self, data: Dataset) -> Unclear | None:
        """For data that lack an outcome or a forecast, if another reading has both."""
        lacking = "forecast" if LOSS in data.columns else "P&L"
        doubts = [each for each in data.warnings if isinstance(each, Doubt) and each.fixes]
        cause = " ".join(doubts) or f"No header says which is the {lacking}."
        refusal = Unclear(f"{data.name} has no {lacking} to test. {cause}")
        own = (fix for each in doubts for fix in each.fixes)
        refusal.proposals, _ = self._search([*own, *self._guesses(self.reading)])
        return refusal if refusal.proposals else None

    def _answer(self, data: Dataset) -> None:
        """Stop for the questions that the values leave open, and warn of the others."""
        questions = Questions(data, self.reading.layouts, self.reading.vocabulary)
        for question in questions:
            rivals = list(filter(None, map(self._try, question.rivals)))
            rivals.sort(key=lambda each: each.misfit + each.fix.surprise)
            # To be less bad is not to fit.
            fitting = [each for each in rivals if question.margin < 0 or each.misfit < CLEARLY]
            gain = max((questions.misfit - each.misfit for each in fitting), default=-NEVER)
            if questions.confirmation and gain > question.margin:
                raise self._stop(data, question, rivals, questions.confirmation)
            if question.is_always_told or gain > CLEARLY:
                advice = (self._advice(self._shortened(each), data) for each in rivals[:1])
                data.warnings.append(" ".join([question.problem, *advice]))

    def _stop(self, data: Dataset, asked: Question, rivals: Sequence[_Tried], own: Fix) -> Unclear:
        """The reading in doubt is always among those shown, since a model may be that wrong."""
        refusal = Unclear(f"{data.name}: {asked.problem}")
        others, _ = self._search(each.fix for each in rivals)
        kept = [self._proposal(each) for each in filter(None, [self._try(own)])]
        own_misfit = misfit(data) + asked.surprise
        is_first = all(own_misfit < each.misfit for each in rivals)
        others = others[: _SHOWN - len(kept)]
        refusal.proposals = [*kept, *others] if is_first else [*others, *kept]
        return refusal

    def _with_tried_fixes(self, warning: str, data: Dataset) -> str:
        if not isinstance(warning, Doubt) or not warning.fixes:
            return warning
        advice = (self._advice(each, data) for each in filter(None, map(self._try, warning.fixes)))
        return warning.reworded(" ".join([warning, *advice]))

    def _advice(self, tried: _Tried, data: Dataset) -> str:
        effect = "" if tried.effect == effect_of(data, tried.fix) else f" ({tried.effect})"
        return f"If {tried.fix.meaning}, give {self._flags(tried.fix)}{effect}."

    def _search(self, first: Iterable[Fix]) -> tuple[list[Proposal], str | None]:
        """The likeliest readings that run; and what stopped the first one that led nowhere."""
        order = count()
        queue = [(0.0, next(order), fix) for fix in first]
        found: dict[bytes, _Tried] = {}
        seen, obstacle = {""}, None
        while queue and len(seen) <= self._budget:
            depth, _, fix = heapq.heappop(queue)
            if (flags := " ".join(sorted(fix.flags()))) in seen:
                continue
            seen.add(flags)
            outcome, ways_on = self._attempt(fix)
            for each in ways_on:
                # The likeliest way is followed to its end first, in case the trials run out.
                heapq.heappush(queue, (depth - 1, next(order), fix + each))
            if isinstance(outcome, _Tried):
                same = found.get(outcome.signature, outcome)
                found[outcome.signature] = min(same, outcome, key=lambda each: each.fix.surprise)
            elif not ways_on:
                obstacle = obstacle or outcome
        return [
            self._proposal(self._shortened(each)) for each in _likeliest(found.values())
        ], obstacle

    def _attempt(self, fix: Fix) -> _Attempt:
        """A rival that stops a run is shown too, and several warnings may have one fix."""
        if fix not in self._attempts:
            self._attempts[fix] = self._read_under(fix)
        return self._attempts[fix]

    def _read_under(self, fix: Fix) -> _Attempt:
        reading = self.template.under(fix)
        try:
            data = self.steps(reading)
        except PluginUnavailable:
            raise
        except TailcheckError as error:
            return str(error), self._ways_on(reading, error)
        if self.purpose != "backtest":
            return _tried(fix, reading, data), []
        if not data.has_violations:
            return None, self._guesses(reading)
        questions = Questions(data, reading.layouts, reading.vocabulary)
        own = questions.confirmation
        # A fix that leaves a question open would stop again, unless nothing can stop it.
        open_ones = (
            [each for each in questions if each.margin < NEVER and each.rivals] if own else []
        )
        if own and open_ones:
            surprise = sum(each.surprise for each in open_ones)
            rivals = [rival for each in open_ones for rival in each.rivals]
            return None, [replace(own, surprise=surprise), *rivals]
        return _tried(fix, reading, data), []

    def _try(self, fix: Fix) -> _Tried | None:
        """With the outcome confirmed, if the reading would otherwise stop at a question."""
        outcome, ways_on = self._attempt(fix)
        if outcome is None and ways_on:
            outcome, _ = self._attempt(fix + replace(ways_on[0], surprise=0))
        return outcome if isinstance(outcome, _Tried) else None

    def _ways_on(self, reading: Reading, error: TailcheckError) -> list[Fix]:
        if not isinstance(error, Unclear):
            return []
        guesses = self._guesses(reading) if error.is_about_columns else []
        # A guess has weighed the headers and the values, and a step's own fix has not.
        return [*guesses, *(each + Fix(surprise=CLEARLY * bool(guesses)) for each in error.fixes)]

    def _guesses(self, reading: Reading) -> list[Fix]:
        if reading.options.strict or not reading.tables or not self.purpose:
            return []
        try:
            layouts = [labels_alone(table, reading.vocabulary) for table in reading.tables_of_data]
        except Unclear as problem:
            return list(problem.fixes)
        candidates = candidates_in(layouts, reading.vocabulary)
        if not candidates:
            return []
        if self.purpose == "forecast":
            return Guesses(candidates, reading.options).for_a_forecast()
        as_wholes, unshared = whole_tables(layouts, reading.vocabulary)
        found = Guesses(as_wholes, reading.options).for_a_backtest() if as_wholes else []
        return [each + Fix(ignore=unshared) for each in found] or Guesses(
            candidates, reading.options
        ).for_a_backtest()

    def _shortened(self, tried: _Tried) -> _Tried:
        """With as few flags as give the same numbers, and no more warnings."""
        left = self._budget // _SHOWN
        for step in shortenings(tried.fix):
            shorter = step(tried.fix)
            if left > 0 and 0 < len(str(shorter)) < len(str(tried.fix)):
                left -= 1
                other, _ = self._attempt(shorter)
                is_same = isinstance(other, _Tried) and other.signature == tried.signature
                if isinstance(other, _Tried) and is_same and other.warnings <= tried.warnings:
                    tried = other
        return tried

    def _proposal(self, tried: _Tried) -> Proposal:
        whole = replace(tried.fix, ignore=self._ignored_under(tried.fix))
        return Proposal(whole, self._flags(tried.fix), tried.summary, tried.levels)

    def _ignored_under(self, fix: Fix) -> tuple[str, ...]:
        """--ignore replaces the list in registry.yaml, so that list must be given again."""
        return (Fix(ignore=self.template.options.ignore) + fix).ignore if fix.ignore else ()

    def _flags(self, fix: Fix) -> str:
        """A header can be mapped only once, so the user's own mapping may have to go."""
        options = self.template.options
        given = Fix("", tuple(options.mapped_headers()), options.ignore)
        both = given + fix
        replaced = Fix(
            columns=tuple(each for each in given.columns if each not in both.columns),
            ignore=tuple(each for each in given.ignore if each not in both.ignore),
        )
        flags = str(replace(fix, ignore=self._ignored_under(fix)))
        return f"{flags} in place of {replaced}" if str(replaced) else flags


def _tried(fix: Fix, reading: Reading, data: Dataset) -> _Tried:
    forecasts = len(data.addresses_of("var", "es", "pit")) or len(data.addresses_of("hit"))
    summary = summary_of(data, reading.layouts, fix.meaning)
    signature, effect = _signature(data), effect_of(data, fix)
    return _Tried(
        fix,
        misfit(data),
        forecasts,
        signature,
        len(data.warnings),
        summary,
        effect,
        levels_of(data),
    )


def _signature(data: Dataset) -> bytes:
    """Hits beside a VaR only check it, so they do not count."""
    used = [each for each in data.columns if Input("var", each.level) not in data.columns]
    used = sorted({*used, *data.of_kind("var", "es")}, key=lambda each: each.name)
    digests = []
    for number, held in enumerate(data.held):
        rows = data.rows(number)
        parts = (
            each.name.encode() + data.columns[each][rows].tobytes() for each in used if each in held
        )
        digests.append(hashlib.sha256(data.dates[rows].tobytes() + b"".join(parts)).digest())
    return hashlib.sha256(b"".join([*sorted(digests), bytes(str(data.horizon), "ascii")])).digest()


def _likeliest(found: Iterable[_Tried]) -> list[_Tried]:
    """A reading loses by the share of forecasts that it leaves out. Far worse ones are dropped."""
    found = list(found)
    most = max((each.forecasts for each in found), default=0) or 1

    def loss(tried: _Tried) -> float:
        return tried.misfit + tried.fix.surprise + CLEARLY * (1 - tried.forecasts / most)

    ranked = sorted(found, key=loss)
    # A step's own fix is shown however badly it fits, since the model may be that wrong.
    return [
        each
        for each in ranked[:_SHOWN]
        if loss(each) < loss(ranked[0]) + 3 * CLEARLY or each.fix.meaning
    ]
