"""The plain records of a run, and ways to look things up in them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from tailcheck._base.fixes import Fix
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import ACTUAL, Array, main_level

SUBSAMPLES = "subsamples"
"""The `method` of a test that ran on rows that do not overlap."""

PANEL_SERIES = "(all portfolios)"

Gate: TypeAlias = Literal["reject", "fdr", "understated", "fdr-understated", "breach", "incomplete"]
Standing: TypeAlias = Literal["act", "watch", "data", "clear", "closed"]


@dataclass(frozen=True, kw_only=True, slots=True)
class Result:
    """One test on one series. Unless `status` is "ok", the first of the `notes` says why."""

    series: str
    period: str | None = None
    id: str
    test: str
    plugin: str
    status: str
    n: int
    statistic: float | None
    p_value: float | None
    p_value_asymptotic: float | None
    method: str | None = None
    reject: bool | None
    finding: str | None = None
    ruling: str | None = None
    grounds: str | None = None
    """What a rule counted, in a few words."""

    details: dict[str, Any]
    notes: list[str]
    simulations: int | None = None
    """The draws behind a simulated p-value."""

    borderline: bool | None = None
    """Whether simulation error could change `reject`."""

    reason: str | None = None
    """Its finding or its ruling in plain words, with the figure, if the test words them itself."""

    @property
    def pvalue(self) -> float | None:
        """`p_value`, under the name that it has in scipy.stats."""
        return self.p_value


@dataclass(frozen=True, kw_only=True, slots=True)
class Verdict:
    """The battery's one decision on one series, with the rules' outcomes beside it."""

    series: str
    period: str | None = None
    p_value: float | None
    reject: bool | None
    q_value: float | None = None
    method: str = ""
    findings: dict[str, list[str]] = field(default_factory=dict)
    rulings: dict[str, str] = field(default_factory=dict)
    breached: list[str] = field(default_factory=list)
    days: int | None = None
    first: str | None = None
    last: str | None = None
    violations: list[dict[str, Any]] = field(default_factory=list)
    understates_risk: bool | None = None
    """Whether a finding says that losses were larger, more frequent or more bunched."""

    deciding_day: str | None = None
    """A day without which the series would not have been rejected."""

    var_scale: list[dict[str, Any]] = field(default_factory=list)
    """For each level, the factor that would make VaR right, with a 90% interval."""

    untested: list[str] = field(default_factory=list)
    """The forecast columns that no test ran on."""

    severity: list[dict[str, Any]] = field(default_factory=list)
    """For each level and kind of P&L: how many exceptions there were, and how large."""

    incomplete: list[str] = field(default_factory=list)
    """What was left undone: data that end early, a rule that was skipped, and the like."""

    policy: int | None = None
    """Where its policy stands in the provenance's list; None for the run's own battery."""

    simulations: int | None = None
    """The most draws behind any part of the p-value."""

    borderline: bool | None = None
    """Whether simulation error could change `reject`."""

    q_borderline: bool | None = None
    """Whether it could take the q-value across the significance level."""

    refined: dict[str, Any] | None = None
    """If the q-value needed more draws: their number, and the p-value that it took from them."""

    gaps: list[dict[str, Any]] = field(default_factory=list)
    """What `incomplete` is made from, with the dates; and the gaps that have an excuse."""

    standing: Standing | None = None
    """What to do about it. Every verdict of a run has one, also when it is loaded."""


class Doubt(str):
    """A warning about some series, with its cause and values. Only the sentence is stored."""

    code: str = ""
    series: Sequence[str] = ()
    columns: Sequence[str] = ()
    days: Array | None = None
    """The date of each row that it is about, if it is about rows."""

    cause: tuple[str, bytes] | None = None
    """The same for all columns that have one fault in the same places."""

    fixes: Sequence[Fix] = ()
    """The sentence offers only those that have been tried since."""

    def reworded(self, sentence: str) -> "Doubt":
        other = Doubt(sentence)
        vars(other).update(vars(self))
        return other


def doubt(sentence: str, *fixes: Fix) -> Doubt:
    found = Doubt(sentence)
    found.fixes = fixes
    return found


class Assumption(str):
    """A remark that the data could not confirm, so that even a short answer shows it."""


# Not frozen: a large book has very many of these, and frozen ones take far longer to make.
@dataclass(slots=True)
class ExceptionDay:
    """One series passing one VaR on one day, by one kind of P&L. What is unknown is None."""

    series: str
    date: str
    level: float
    pnl_kind: str
    loss: float | None
    var: float | None
    excess: float | None
    ratio: float | None
    missing: bool
    """It counts only because the P&L or the VaR is missing."""

    excluded: bool
    comment: str | None


@dataclass(kw_only=True)
class RunRecord:
    """Everything that the JSON form of a run holds."""

    results: list[Result]
    verdicts: list[Verdict]
    exceptions: list[ExceptionDay] | None = None
    """None in a result from before they were recorded."""

    severity: list[dict[str, Any]] = field(default_factory=list)
    """As in a verdict, but pooled over all series."""

    absent: list[str] = field(default_factory=list)
    """The portfolios that should have a verdict and have none; or, as "FX in 2025-Q2", a period."""

    gates: dict[str, list[str]] = field(default_factory=dict)
    """For each gate that `fail_on` chose, what failed it."""

    tests: dict[str, dict[str, str]] = field(default_factory=dict)
    """By id: what each test checks, its question, its null hypothesis and its reference."""

    remarks: list[str] = field(default_factory=list)
    """How the input was understood."""

    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def rejected(self) -> bool:
        """Whether any verdict rejects, or any rule is breached."""
        return any(verdict.reject or verdict.breached for verdict in self.verdicts)


def setup_of(record: RunRecord, verdict: Verdict) -> dict[str, Any]:
    """The part of the provenance that has this verdict's `battery` and `settings`."""
    if verdict.policy is None:
        return record.provenance
    return dict(record.provenance["policies"][verdict.policy])


def significance_of(record: RunRecord, verdict: Verdict) -> float:
    return float(setup_of(record, verdict)["settings"]["significance"])


def closed_and_gone(verdicts: Sequence[Verdict], closed: Collection[str]) -> set[str]:
    """The closed desks whose data end before the book's. Their last year would fail for ever."""
    ends = {each.series: each.last for each in verdicts if each.last}
    latest = max(ends.values(), default="")
    return {name for name, last in ends.items() if name in closed and last != latest}


def at_most(p_values: Array | float, significance: float | Array) -> Array:
    """A simulated p-value of exactly 5% rejects, however the division rounded."""
    return np.asarray(p_values <= significance * (1 + 1e-12))


def rejects_by_q_value(record: RunRecord, verdict: Verdict) -> bool:
    if not verdict.reject or verdict.q_value is None:
        return False
    return bool(at_most(verdict.q_value, significance_of(record, verdict)))


def wording_key(test_id: str, policy: int | None) -> str:
    """Policies may give one id to different tests. Each then has a further entry in `tests`."""
    return test_id if policy is None else f"{test_id} (policy {policy + 1})"


def about_test(record: RunRecord, verdict: Verdict, test_id: str) -> dict[str, str]:
    return record.tests.get(wording_key(test_id, verdict.policy)) or record.tests.get(test_id, {})


def optional_numbers(values: Array) -> list[float | None]:
    """As a record holds them, with None for what is not finite."""
    return list(np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist())


def as_dict(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__slots__}


def is_outside_verdict(result: Result) -> bool:
    return result.details.get("in_verdict") is False


def counts_of(verdict: Verdict) -> list[dict[str, Any]]:
    """By level and kind of P&L. A result from before `severity` has only the actual count."""
    plain = {"pnl_kind": ACTUAL, "missing": 0, "excluded": 0}
    return [
        {**each, "expected": round(each["days"] * (1 - each["level"]), 9)}
        for each in verdict.severity
    ] or [{**each, **plain, "exceptions": each["observed"]} for each in verdict.violations]


def main_counts(verdict: Verdict) -> list[dict[str, Any]]:
    """Those at 99%, or else at its highest level: one for each kind of P&L."""
    counts = counts_of(verdict)
    level = main_level({each["level"] for each in counts})
    return [each for each in counts if each["level"] == level]


class ExceptionIndex:
    def __init__(self, exceptions: Iterable[ExceptionDay] | None) -> None:
        self._by_series = group_by(exceptions or (), lambda day: day.series)

    def within(self, series: str, first: str | None, last: str | None) -> list[ExceptionDay]:
        return [day for day in self._by_series.get(series, ()) if is_between(day.date, first, last)]


def is_between(date: str, first: str | None, last: str | None) -> bool:
    """For dates, or day numbers, as a record has them."""
    return first is not None and last is not None and _order(first) <= _order(date) <= _order(last)


def _order(date: str) -> tuple[int, str]:
    return len(date), date
