"""What one test says about each row of a subject, before any simulation."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailcheck._base.errors import NotApplicable, describe_exception
from tailcheck._data.inputs import Array
from tailcheck._data.panel import Panel
from tailcheck._engine.subjects import Panels, Piece, Series
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.rearranged import Rearranged
from tailcheck._registry.batteries import Step

_TINY = np.finfo(float).tiny
_REARRANGING = (
    "Rearranging days assumes that the portfolios move together as closely on every day. "
    "A change in their correlation can reject too."
)

OK, UNDEFINED, SKIPPED, ERROR = range(4)
STATUS_NAMES = ("ok", "undefined", "skipped", "error")


@dataclass
class Words:
    """The part of a result that is for reading."""

    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    finding: str = ""
    ruling: str | None = None


class Outcome:
    """Arrays with one entry for each row of the subject."""

    def __init__(self, size: int, describe: bool) -> None:
        self.status = np.full(size, OK, dtype=np.int8)
        self.n = np.zeros(size, dtype=np.int64)
        self.value = np.full(size, np.nan)
        self.p = np.full(size, np.nan)
        self.asymptotic = np.full(size, np.nan)
        self.breached = np.zeros(size, dtype=bool)
        self.outside_verdict = np.zeros(size, dtype=bool)
        self.is_rule = self.has_exact_law = False
        self.method = ""
        self.facts: Facts | None = None
        self.problem = ""
        self.words = [Words() for _ in range(size)] if describe else None
        self.pieces: list[Piece] = []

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

    def rejects(self, significance: float) -> Array:
        return self.breached if self.is_rule else at_most(self.p, significance)


def at_most(p_values: Array, significance: float) -> Array:
    """A simulated p-value of exactly 5% rejects, however the division rounded."""
    return p_values <= significance * (1 + 1e-12)


def observe(step: Step, subject: Series | Panels, describe: bool) -> Outcome:
    """Run a test on the observed data. A fault on one series leaves the others their results."""
    outcome = Outcome(subject.size, describe)
    everything = np.arange(subject.size)
    if step.test is None:
        outcome.stop(everything, ERROR, step.failure)
        return outcome

    def attempt(part: Series | Panels, rows: Array) -> bool:
        assert step.test is not None
        try:
            pieces = part.pieces(step.test)
            for piece in pieces:
                _fill(outcome, piece, rows[piece.rows])
        except NotApplicable as reason:
            outcome.facts = outcome.facts or _facts_if_any(step)
            outcome.stop(rows, SKIPPED, str(reason))
        except (Exception, SystemExit) as error:
            outcome.stop(rows, ERROR, failure_text(step, error))
            return False
        return True

    if not attempt(subject, everything) and describe and isinstance(subject, Series):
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


def _fill(outcome: Outcome, piece: Piece, rows: Array) -> None:
    test: Any = piece.test
    batch = piece.batch
    outcome.facts = piece.facts
    if not batch.days:
        outcome.stop(
            rows, UNDEFINED, " ".join(["no day that it covers has every input.", *piece.notes])
        )
        return
    values = per_sample(test.compute(batch), batch.size, "compute()")
    outcome.n[rows], outcome.value[rows] = piece.n, values
    outcome.status[rows[np.isnan(values)]] = UNDEFINED
    if (p_values := test.asymptotic_p_value(values, batch)) is not None:
        outcome.asymptotic[rows] = checked_p_values(p_values, values, "asymptotic_p_value()")
    if (p_values := test.exact_p_value(values, batch)) is not None:
        outcome.p[rows] = checked_p_values(p_values, values, "exact_p_value()")
        outcome.method, outcome.has_exact_law = "exact", True
    outcome.outside_verdict[rows] = test.outside_verdict(batch)
    if (ruling := test.ruling(values, batch)) is not None:
        outcome.is_rule = True
        outcome.breached[rows] = np.asarray(ruling.breached) & ~np.isnan(values)
    elif piece.facts.null_model is None and p_values is None:
        raise TypeError("a test with no null model must define exact_p_value() or ruling()")
    if outcome.words is not None:
        labels = None if ruling is None else ruling.labels
        for row, words in zip(rows, _describe(piece, values, labels), strict=True):
            outcome.words[row] = words
            if outcome.outside_verdict[row]:
                words.details["in_verdict"] = False
    outcome.pieces.append(replace(piece, rows=rows))


def _describe(piece: Piece, values: Array, rulings: Any) -> list[Words]:
    test: Any = piece.test
    batch, size = piece.batch, piece.batch.size
    details = {str(name): _spread(found, size) for name, found in test.details(batch).items()}
    findings, labels = _spread(test.finding(values, batch), size), _spread(rulings, size)
    notes = test.notes(batch)
    several = isinstance(batch, Panel) and len(batch.portfolios) > 1
    caveats = [_REARRANGING] if several and piece.facts.null_model == Rearranged() else []
    reasons = _spread(test.why_undefined(batch), size) if np.isnan(values).any() else []
    described = []
    for row in range(size):
        words = Words({name: found[row] for name, found in details.items()}, [*piece.notes])
        words.notes += [str(note) for note in notes.get(row, ())] + caveats
        if np.isnan(values[row]):
            words.notes.insert(0, str(reasons[row]))
        else:
            words.finding, words.ruling = str(findings[row]), labels[row]
        described.append(words)
    return described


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
