"""What one test says about each row of a subject, in numbers and words, before any simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailcheck._base.errors import NotApplicable, describe_exception
from tailcheck._data.inputs import Array, Input, percent
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._data.ties import counted_ties
from tailcheck._engine.selection.subjects import ObservedBatch, PanelBatch, SeriesBatch
from tailcheck._interfaces.facts import Facts, Question, Ruling
from tailcheck._interfaces.null_model import hints_of
from tailcheck._interfaces.statistic import AnyTest, is_rule
from tailcheck._records.run import at_most
from tailcheck._registry.batteries import Step, declared_facts


@dataclass
class Words:
    """The part of a result that is for reading."""

    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    finding: str = ""
    ruling: str | None = None
    grounds: str | None = None
    reason: str = ""


def words_of(observed: ObservedBatch, values: Array, ruling: Ruling | None) -> list[Words]:
    test: Any = observed.test
    batch, size = observed.batch, observed.batch.size
    # Counts and reasons are those of the data as given, like the list of exceptions.
    given = observed.as_given or batch
    details = {str(name): _spread(found, size) for name, found in test.details(given).items()}
    findings = _spread(test.finding(values, batch), size)
    labels = _spread(ruling and ruling.labels, size)
    grounds = _spread(list(ruling.grounds) if ruling and ruling.grounds is not None else None, size)
    plain = _spread(test.in_plain_words(labels if ruling else findings, given), size)
    notes = test.notes(batch)
    several = isinstance(batch, Panel) and len(batch.portfolios) > 1
    caveat = hints_of(observed.facts.null_model).caveat_on_panels
    caveats = [caveat] if several and caveat else []
    reasons = _spread(test.why_undefined(batch), size) if np.isnan(values).any() else []
    described = []
    for row in range(size):
        words = Words({name: found[row] for name, found in details.items()}, [*observed.notes])
        words.notes += [str(note) for note in notes.get(row, ())] + caveats
        if np.isnan(values[row]):
            words.notes.insert(0, str(reasons[row]))
        else:
            words.finding, words.ruling = str(findings[row]), labels[row]
            words.grounds, words.reason = grounds[row], str(plain[row] or "")
        described.append(words)
    if observed.as_given is not None:
        _note_ties(described, observed, values)
    return described


def _note_ties(described: list[Words], observed: ObservedBatch, values: Array) -> None:
    """For each row whose statistic they changed."""
    assert isinstance(observed.batch, Sample)
    test: Any = observed.test
    is_changed = ~np.isclose(test.compute(observed.as_given), values, equal_nan=True)
    for level, counts in counted_ties(observed.batch).items():
        for row in np.flatnonzero(is_changed & (counts > 0)):
            words, count = described[row], int(counts[row])
            words.details.setdefault("ties_counted", {})[Input.var(level).name] = count
            words.notes.append(
                f"Losses equal to the {percent(level)} VaR count as violations here, as far as "
                "they make up the expected number."
            )


def _spread(found: Any, size: int) -> list[Any]:
    """One JSON value for each sample."""
    if not (isinstance(found, list) or (isinstance(found, np.ndarray) and found.ndim)):
        return [_plain(found)] * size
    if len(found) != size:
        raise TypeError(f"a list or array has {len(found)} entries for a batch of {size} samples")
    if isinstance(found, np.ndarray) and found.dtype.kind in "fiub" and np.isfinite(found).all():
        return list(found.tolist())
    return [_plain(each) for each in found]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = (value.astype(str) if value.dtype.kind == "M" else value).tolist()
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, int) else str(value)


_TINY = np.finfo(float).tiny
_ONLY_ASYMPTOTIC = (
    "Its p-value is asymptotic, since it has no other law. That is only an approximation at this "
    "sample size, and so is a verdict that rests on it."
)

OK, UNDEFINED, SKIPPED, ERROR = range(4)
STATUS_NAMES = ("ok", "undefined", "skipped", "error")


class Outcome:
    """What one step gave: arrays with one entry for each row of the subject."""

    def __init__(self, step: Step, size: int, describe: bool) -> None:
        self.step = step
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

    def fail(self, rows: Array, fault: str) -> None:
        """Stop with an error that names the test and its plugin. `fault` starts with a verb."""
        self.stop(rows, ERROR, f"test {self.step.name!r} of plugin {self.step.plugin!r} {fault}")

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
    outcome = Outcome(step, subject.size, describe)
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
            # A skipped test can still say what it would have checked.
            outcome.facts = outcome.facts or declared_facts(step.test)
            outcome.stop(rows, SKIPPED, str(reason))
        except (Exception, SystemExit) as error:
            outcome.fail(rows, f"raised {describe_exception(error)}")
            return False
        return True

    if not attempt(subject, everything) and describe and isinstance(subject, SeriesBatch):
        outcome = Outcome(step, subject.size, describe)
        for row in range(subject.size):
            attempt(subject.take(row), everything[row : row + 1])
    return outcome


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
