"""Everything that differs between two results. It reads their records, and computes no test."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from tailcheck._output.diff.result_changes import Side, exception_changes, series_changes
from tailcheck._records.changes import Change, Differences, Kind
from tailcheck._records.provenance_tree import SEPARATOR, tree_of
from tailcheck._records.run import RunRecord

# What describes the data that came, and not how they were to be read.
_OF_THE_DATA = ("name", "sha256", "files", "rows")
_LISTS_OF_DATES = ("calendar", "holidays")


def differences(old: RunRecord, new: RunRecord, old_name: str, new_name: str) -> Differences:
    sides = Side(old), Side(new)
    changes = [
        *series_changes(*sides),
        *exception_changes(*sides),
        *_run_changes(old, new),
        *_provenance_changes(tree_of(old.provenance), tree_of(new.provenance)),
    ]
    notes = [
        f"{name} is from a release that listed no exceptions, so only their counts were compared."
        for name, record in ((old_name, old), (new_name, new))
        if record.exceptions is None
    ]
    changes.sort(key=lambda change: get_args(Kind).index(change.kind))
    return Differences(old_name, new_name, changes, notes)


def _run_changes(old: RunRecord, new: RunRecord) -> Iterator[Change]:
    for name in dict.fromkeys([*new.absent, *old.absent]):
        was, is_now = ("not tested at all" if name in each.absent else None for each in (old, new))
        if was != is_now:
            yield Change(kind="incomplete", series=name, old=was, new=is_now)
    for gate in new.gates | old.gates:
        was, is_now = (_gate_outcome(each, gate) for each in (old, new))
        if was != is_now:
            yield Change(kind="gate", subject=gate, old=was, new=is_now)
    yield from (
        Change(kind="warning", old=None, new=each) for each in _only_in(new.warnings, old.warnings)
    )
    yield from (
        Change(kind="warning", old=each, new=None) for each in _only_in(old.warnings, new.warnings)
    )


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
    kind: Kind, old: Mapping[str, Any], new: Mapping[str, Any], above: str = ""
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
