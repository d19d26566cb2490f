"""Everything that differs between two results. It reads their records, and computes no test."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

from tailcheck._data.inputs import ACTUAL, percent
from tailcheck._output.text import wording
from tailcheck._output.text.book import Book
from tailcheck._records.provenance import SEPARATOR, tree_of
from tailcheck._records.run import (
    ExceptionDay,
    Result,
    RunRecord,
    Verdict,
    counts_of,
    is_between,
    rejects_by_q_value,
)

# What describes the data that came, and not how they were to be read.
_OF_THE_DATA = ("name", "sha256", "files", "rows")
_LISTS_OF_DATES = ("calendar", "holidays")
_EXCEPTION_FIELDS = ("loss", "var", "missing", "excluded", "comment")


ChangeKind: TypeAlias = Literal[
    "standing",
    "series",
    "period",
    "verdict",
    "zone",
    "count",
    "incomplete",
    "gate",
    "new exception",
    "restated exception",
    "expired exception",
    "warning",
    "setting",
    "input",
]


@dataclass(frozen=True, kw_only=True, slots=True)
class Change:
    """`old` is None for what has come, and `new` for what has gone."""

    kind: ChangeKind
    series: str | None = None
    period: str | None = None
    subject: str | None = None
    """A rule's id, an exception's date, level and kind of P&L, a setting's name, or a reason."""

    old: Any
    new: Any


@dataclass
class ResultChanges:
    old: str
    new: str
    """The names of the two files."""

    changes: list[Change]
    notes: list[str]
    """What could not be compared."""


def find_changes(old: RunRecord, new: RunRecord, old_name: str, new_name: str) -> ResultChanges:
    """The functions below pair each old value with its new one. Only those that differ stay."""
    sides = Side(old), Side(new)
    compared = [
        *_standing_changes(Book(old), Book(new)),
        *_series_changes(*sides),
        *_exception_changes(*sides),
        *_run_changes(old, new),
        *_provenance_changes(tree_of(old.provenance), tree_of(new.provenance)),
    ]
    changes = [each for each in compared if each.old != each.new]
    notes = [
        f"{name} is from a release that listed no exceptions, so only their counts were compared."
        for name, record in ((old_name, old), (new_name, new))
        if record.exceptions is None
    ]
    changes.sort(key=lambda change: get_args(ChangeKind).index(change.kind))
    return ResultChanges(old_name, new_name, changes, notes)


def _standing_changes(old: Book, new: Book) -> Iterator[Change]:
    """In each one's latest period, worst first. The subject is the reason for the new standing."""
    before = {_same_spelling(desk.name): desk.standing for desk in old.desks}
    now = {_same_spelling(desk.name): desk for desk in new.desks}
    for name, desk in now.items():
        was = before.get(name)
        yield Change(kind="standing", series=name, subject=desk.reason, old=was, new=desk.standing)
    for name in (each for each in before if each not in now):
        yield Change(kind="standing", series=name, old=before[name], new=None)


def _run_changes(old: RunRecord, new: RunRecord) -> Iterator[Change]:
    for name in dict.fromkeys([*new.absent, *old.absent]):
        was, is_now = ("not tested at all" if name in each.absent else None for each in (old, new))
        yield Change(kind="incomplete", series=name, old=was, new=is_now)
    for gate in new.gates | old.gates:
        was, is_now = (_gate_outcome(each, gate) for each in (old, new))
        yield Change(kind="gate", subject=gate, old=was, new=is_now)
    for warning in _only_in(new.warnings, old.warnings):
        yield Change(kind="warning", old=None, new=warning)
    for warning in _only_in(old.warnings, new.warnings):
        yield Change(kind="warning", old=warning, new=None)


def _gate_outcome(record: RunRecord, gate: str) -> str | None:
    if gate not in record.gates:
        return None
    return "FAILED" if record.gates[gate] else "passed"


def _provenance_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[Change]:
    was, is_now = (
        {key: each["input"].pop(key, None) for key in _OF_THE_DATA} for each in (old, new)
    )
    if not was["files"] or not is_now["files"]:
        del was["files"], is_now["files"]
    elif was["files"] != is_now["files"]:
        # Each file's own hash says more than the one for them all.
        del was["sha256"], is_now["sha256"]
    yield from _tree_changes("setting", old, new)
    yield from _tree_changes("input", was, is_now)


def _tree_changes(
    kind: ChangeKind, old: Mapping[str, Any], new: Mapping[str, Any], above: str = ""
) -> Iterator[Change]:
    for name in dict.fromkeys([*new, *old]):
        was, is_now = old.get(name), new.get(name)
        if isinstance(was, dict) and isinstance(is_now, dict):
            yield from _tree_changes(kind, was, is_now, f"{above}{name}{SEPARATOR}")
        elif was == is_now or (name not in old and (is_now is False or is_now in ([], {}))):
            continue
        elif isinstance(was, list) and isinstance(is_now, list) and _lists_dates(above + name):
            subject = f"{above}{name} (the dates that differ)"
            gone, come = _only_in(was, is_now), _only_in(is_now, was)
            yield Change(kind=kind, subject=subject, old=gone, new=come)
        else:
            yield Change(kind=kind, subject=f"{above}{name}", old=was, new=is_now)


def _lists_dates(path: str) -> bool:
    return any(part in _LISTS_OF_DATES for part in path.split(SEPARATOR))


def _only_in(items: list[str], others: list[str]) -> list[str]:
    known = set(others)
    return [item for item in items if item not in known]


class Side:
    """One of the two results, by series."""

    def __init__(self, record: RunRecord) -> None:
        self.record, self._results = record, wording.by_series(record)
        self.verdicts: dict[str, dict[str | None, Verdict]] = defaultdict(dict)
        for verdict in record.verdicts:
            self.verdicts[_same_spelling(verdict.series)][verdict.period] = verdict

    def results_of(self, verdict: Verdict) -> dict[str, Result]:
        return {each.id: each for each in self._results[verdict.series, verdict.period]}

    def decision(self, verdict: Verdict) -> str:
        if not verdict.reject:
            return "no verdict" if verdict.reject is None else "not rejected"
        is_sure = rejects_by_q_value(self.record, verdict)
        return f"REJECTED{', by its q-value too' * is_sure}: {', '.join(sorted(verdict.findings))}"

    def state(self, verdict: Verdict) -> str:
        """The decision, the rules and what is incomplete, in one line."""
        rules = wording.rules_among(self.results_of(verdict).values())
        parts = [] if verdict.reject is None and rules else [self.decision(verdict)]
        parts += [f"{each.id} {wording.outcome_text(each)}" for each in rules]
        return "; ".join([*parts, *(f"INCOMPLETE: {each}" for each in verdict.incomplete)])

    def latest_state(self, series: str) -> str | None:
        periods = self.verdicts.get(series)
        return self.state(list(periods.values())[-1]) if periods else None

    def has_tested(self, series: str, date: str) -> bool:
        periods = self.verdicts.get(series, {}).values()
        return any(is_between(date, each.first, each.last) for each in periods)


def _same_spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _series_changes(old: Side, new: Side) -> Iterator[Change]:
    for series in dict.fromkeys([*new.verdicts, *old.verdicts]):
        if series in old.verdicts and series in new.verdicts:
            yield from _period_changes(series, old, new)
        else:
            was, is_now = old.latest_state(series), new.latest_state(series)
            yield Change(kind="series", series=series, old=was, new=is_now)


def _period_changes(series: str, old: Side, new: Side) -> Iterator[Change]:
    """Like periods are compared. So is a new last period, with the one that was last before."""
    before, now = old.verdicts[series], new.verdicts[series]
    pairs = [(before[period], now[period]) for period in now if period in before]
    if (latest := list(now)[-1]) not in before:
        pairs.append((list(before.values())[-1], now[latest]))
    for period in dict.fromkeys([*before, *now]):
        if period is not None and (period in before) != (period in now):
            yield Change(
                kind="period",
                series=series,
                period=period,
                old=old.state(before[period]) if period in before else None,
                new=new.state(now[period]) if period in now else None,
            )
    for first, second in pairs:
        period = second.period
        if first.period != period:
            period = f"{period or 'all days'}, against {first.period or 'all days'}"
        for change in _verdict_changes(old, first, new, second):
            yield replace(change, series=series, period=period)


def _verdict_changes(old: Side, first: Verdict, new: Side, second: Verdict) -> Iterator[Change]:
    yield Change(kind="verdict", old=old.decision(first), new=new.decision(second))
    before, now = old.results_of(first), new.results_of(second)
    for rule in dict.fromkeys([*second.rulings, *first.rulings]):
        was, is_now = before.get(rule), now.get(rule)
        if not was or not is_now or (was.ruling, was.reject) != (is_now.ruling, is_now.reject):
            yield Change(kind="zone", subject=rule, old=_rule_text(was), new=_rule_text(is_now))
        elif _counts_differ(was, is_now):
            yield Change(kind="count", subject=rule, old=_rule_text(was), new=_rule_text(is_now))
    if old.record.exceptions is None or new.record.exceptions is None:
        then, since = _violations(first), _violations(second)
        for label in then | since:
            yield Change(kind="count", subject=label, old=then.get(label), new=since.get(label))
    undone = ["; ".join(each.incomplete) or None for each in (first, second)]
    yield Change(kind="incomplete", old=undone[0], new=undone[1])


def _rule_text(result: Result | None) -> str | None:
    if result is None or result.ruling is None:
        return result.status if result else None
    return f"{wording.outcome_text(result)} ({wording.grounds_text(result)})"


def _counts_differ(old: Result, new: Result) -> bool:
    """Whole numbers only. A correlation moves every day, and matters when its zone does."""
    return any(
        value != new.details[name]
        for name, value in old.details.items()
        if name in new.details and int in (type(value), type(new.details[name]))
    )


def _violations(verdict: Verdict) -> dict[str, str]:
    """Only the actual P&L, which is all that the first release counted."""
    return {
        f"violations at {percent(each['level'])}": f"{each['exceptions']:,}"
        for each in counts_of(verdict)
        if each["pnl_kind"] == ACTUAL
    }


def _exception_changes(old: Side, new: Side) -> Iterator[Change]:
    """On a day that both results tested, any difference is a restatement."""
    if old.record.exceptions is None or new.record.exceptions is None:
        return
    before, now = _by_key(old.record.exceptions), _by_key(new.record.exceptions)
    for key in dict.fromkeys([*now, *before]):
        series, date, level, pnl_kind = key
        if before.get(key) == now.get(key):
            continue
        kind: ChangeKind = "restated exception"
        if not old.has_tested(series, date):
            kind = "new exception"
        elif not new.has_tested(series, date):
            kind = "expired exception"
        subject = f"{date}, {percent(level)}, {pnl_kind}"
        yield Change(
            kind=kind, series=series, subject=subject, old=before.get(key), new=now.get(key)
        )


def _by_key(days: Sequence[ExceptionDay]) -> Mapping[tuple[str, str, float, str], dict[str, Any]]:
    return {
        (_same_spelling(day.series), day.date, day.level, day.pnl_kind): {
            name: getattr(day, name) for name in _EXCEPTION_FIELDS
        }
        for day in days
    }
