"""What one test says about each row of a subject, before any simulation."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tailcheck._base.errors import NotApplicable, describe_exception
from tailcheck._data.inputs import Array
from tailcheck._engine.observation.words import Words, words_of
from tailcheck._engine.selection.subjects import ObservedBatch, PanelBatch, SeriesBatch
from tailcheck._interfaces.facts import Facts, Question
from tailcheck._interfaces.statistic import AnyTest, BatchStatistic
from tailcheck._records.run import at_most
from tailcheck._registry.batteries import Step

_TINY = np.finfo(float).tiny
_ONLY_ASYMPTOTIC = (
    "Its p-value is asymptotic, since it has no other law. That is only an approximation at this "
    "sample size, and so is a verdict that rests on it."
)

OK, UNDEFINED, SKIPPED, ERROR = range(4)
STATUS_NAMES = ("ok", "undefined", "skipped", "error")


class Outcome:
    """Arrays with one entry for each row of the subject."""

    def __init__(self, size: int, describe: bool) -> None:
        self.status = np.full(size, OK, dtype=np.int8)
        self.n = np.zeros(size, dtype=np.int64)
        self.value = np.full(size, np.nan)
        self.p = np.full(size, np.nan)
        self.exact = np.full(size, np.nan)
        self.asymptotic = np.full(size, np.nan)
        self.draws = np.zeros(size, dtype=np.int64)
        self.borderline = np.zeros(size, dtype=bool)
        self.breached = np.zeros(size, dtype=bool)
        self.outside_verdict = np.zeros(size, dtype=bool)
        self.is_rule = self.has_exact_law = False
        self.method = ""
        self.facts: Facts | None = None
        self.problem = ""
        self.words = [Words() for _ in range(size)] if describe else None
        self.observed: list[ObservedBatch] = []

    def stop(self, rows: Array, status: int, reason: str) -> None:
        self.status[rows] = status
        self.value[rows] = self.p[rows] = self.asymptotic[rows] = np.nan
        self.problem = reason
        if self.words is not None:
            for row in rows:
                self.words[row] = Words(notes=[reason])

    def note(self, rows: Array, text: str) -> None:
        if self.words is not None:
            for row in rows:
                self.words[row].notes.append(text)

    @property
    def votes(self) -> Array:
        """An undefined test still counts, or the number of tests would depend on the data."""
        return np.asarray((self.status <= UNDEFINED) & ~self.outside_verdict & (not self.is_rule))

    def rejects(self, significance: float) -> Array:
        return self.breached if self.is_rule else at_most(self.p, significance)


def observe(step: Step, subject: SeriesBatch | PanelBatch, describe: bool) -> Outcome:
    """Run a test on the observed data. A fault on one series leaves the others their results."""
    outcome = Outcome(subject.size, describe)
    everything = np.arange(subject.size)
    if step.test is None:
        outcome.stop(everything, ERROR, step.failure)
        return outcome

    def attempt(part: SeriesBatch | PanelBatch, rows: Array) -> bool:
        assert step.test is not None
        try:
            batches = part.batches_for(step.test)
            for observed in batches:
                _fill(outcome, observed, rows[observed.rows])
        except NotApplicable as reason:
            outcome.facts = outcome.facts or _facts_if_any(step)
            outcome.stop(rows, SKIPPED, str(reason))
        except (Exception, SystemExit) as error:
            outcome.stop(rows, ERROR, failure_text(step, error))
            return False
        return True

    if not attempt(subject, everything) and describe and isinstance(subject, SeriesBatch):
        outcome = Outcome(subject.size, describe)
        for row in range(subject.size):
            attempt(subject.take(row), everything[row : row + 1])
    return outcome


def _facts_if_any(step: Step) -> Facts | None:
    """So that a skipped test can still say what it would have checked."""
    with suppress(Exception):
        return step.test.facts() if step.test else None
    return None


def failure_text(step: Step, error: BaseException) -> str:
    return f"test {step.name!r} of plugin {step.plugin!r} raised {describe_exception(error)}"


def refusal_text(step: Step, fault: str) -> str:
    return f"test {step.name!r} of plugin {step.plugin!r} was refused: {fault}"


def per_sample(values: Any, size: int, source: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != (size,):
        raise TypeError(f"{source} returned shape {array.shape} for a batch of {size} samples")
    return array


def checked_p_values(p_values: Array, values: Array, source: str) -> Array:
    p_values = per_sample(p_values, len(values), source)
    undefined = np.isnan(values)
    if not (undefined | (np.abs(p_values - 0.5) <= 0.5 + 1e-9)).all():
        raise ValueError(f"{source} returned something that is not a probability")
    # Underflow must not show as p = 0.
    return np.where(undefined, np.nan, np.minimum(np.maximum(p_values, _TINY), 1))


def is_rule(test: AnyTest) -> bool:
    return type(test).ruling is not BatchStatistic.ruling


def takes_simulated_overlap(test: AnyTest, facts: Facts) -> bool:
    """A test of independence would measure the overlap itself, and reject all but normal shocks."""
    if facts.overlap != "auto" or facts.question == Question.INDEPENDENCE or is_rule(test):
        return False
    return facts.null_model is not None and facts.null_model.simulates_overlap()


def _fill(outcome: Outcome, observed: ObservedBatch, rows: Array) -> None:
    test: Any = observed.test
    batch = observed.batch
    outcome.facts = observed.facts
    if not (observed.laws_hold or takes_simulated_overlap(test, observed.facts)):
        raise NotApplicable(
            f"it is set for days that do not overlap, and each of these spans {batch.horizon}"
        )
    if not batch.days:
        outcome.stop(
            rows, UNDEFINED, " ".join(["no day that it covers has every input.", *observed.notes])
        )
        return
    values = per_sample(test.compute(batch), batch.size, "compute()")
    outcome.n[rows], outcome.value[rows] = observed.n, values
    outcome.status[rows[np.isnan(values)]] = UNDEFINED
    asymptotic = test.asymptotic_p_value(values, batch) if observed.laws_hold else None
    if asymptotic is not None:
        outcome.asymptotic[rows] = checked_p_values(asymptotic, values, "asymptotic_p_value()")
    if (p_values := test.exact_p_value(values, batch)) is not None:
        outcome.p[rows] = outcome.exact[rows] = checked_p_values(
            p_values, values, "exact_p_value()"
        )
        outcome.method, outcome.has_exact_law = "exact", True
    outcome.outside_verdict[rows] = test.outside_verdict(batch)
    if (ruling := test.ruling(values, batch)) is not None:
        outcome.is_rule = True
        outcome.breached[rows] = np.asarray(ruling.breached) & ~np.isnan(values)
    elif observed.facts.null_model is None and p_values is None:
        if asymptotic is None:
            raise TypeError(
                "a test with no null model must define exact_p_value(), asymptotic_p_value() or "
                "ruling()"
            )
        outcome.p[rows], outcome.method = outcome.asymptotic[rows], "asymptotic"
    if outcome.words is not None:
        for row, words in zip(rows, words_of(observed, values, ruling), strict=True):
            outcome.words[row] = words
            if outcome.outside_verdict[row]:
                words.details["in_verdict"] = False
            if outcome.method == "asymptotic" and outcome.status[row] == OK:
                words.notes.append(_ONLY_ASYMPTOTIC)
    outcome.observed.append(replace(observed, rows=rows))
