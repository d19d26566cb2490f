"""Hold a saved record against its recomputation, field by field.

Every field is compared unless it is named here, so a new field is covered from the start.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from tailcheck._records.comparison import ModelInPeriod, ModelPair, ModelSummary, RankedModel
from tailcheck._records.run import ExceptionDay, Result

# Another processor or library build may move the last digits.
_TOLERANCE = 1e-9
# Records are matched up by their names. The provenance is what the run is repeated from, and the
# remarks name files, which may have moved.
_PASSED_OVER = ("series", "provenance", "remarks")
# Advice and descriptions. What they are made from stands in other fields.
_WORDING = ("notes", "warnings", "tests")
# Sentences that state a finding. Another release may word them differently, but keeps the figures.
_STATEMENTS = ("grounds", "reason", "incomplete", "gates", "not_compared")


@dataclass
class Discrepancies:
    is_same_release: bool
    """If so, its statements must come out word for word."""

    skipped: Collection[str] = ()
    """Fields that the saved result's release lacked, or filled by other rules."""

    may_add_details: Collection[str] = ()
    """The plugins whose tests may have gained details since."""

    differences: list[str] = field(default_factory=list)
    reworded: list[str] = field(default_factory=list)

    def of_record(self, old: Any, new: Any, label: str = "") -> None:
        for name in (each.name for each in fields(old)):
            if name in _PASSED_OVER or name in self.skipped:
                continue
            was, now = getattr(old, name), getattr(new, name)
            path = f"{label}: {name}" if label else name
            if was == now:
                continue
            if name == "details" and isinstance(old, Result):
                now = self._details_to_compare(old, now, path)
            if name in _WORDING:
                self._of_wording(path, was, now)
            elif isinstance(was, list) and any(map(is_dataclass, (*was[:1], *(now or ())[:1]))):
                self.of_records(was, now or [])
            else:
                self._of_values(path, was, now, is_statement=name in _STATEMENTS)

    def of_records(self, old: Iterable[Any], new: Iterable[Any]) -> None:
        now = {label_of(record): record for record in new}
        for record in old:
            label = label_of(record)
            if (other := now.pop(label, None)) is None:
                self.differences.append(f"{label}: saved, but not in the recomputation")
            else:
                self.of_record(record, other, label)
        self.differences += [f"{label}: recomputed, but not in the saved result" for label in now]

    def _details_to_compare(self, old: Result, now: dict[str, Any], path: str) -> dict[str, Any]:
        added = [name for name in now if name not in old.details]
        if not added or old.plugin not in self.may_add_details:
            return now
        self.reworded.append(f"{path} now has {', '.join(added)} as well")
        return {name: value for name, value in now.items() if name not in added}

    def _of_wording(self, path: str, old: Any, new: Any) -> None:
        if isinstance(old, dict):
            self._of_values(f"{path}: the ids", sorted(old), sorted(new))
            changed = [name for name in old if old[name] != new.get(name, old[name])]
            self.reworded += [f"{path}.{name}" for name in changed]
            return
        self.reworded += [f"{path} had {each!r}" for each in old if each not in new]
        self.reworded += [f"{path} now has {each!r}" for each in new if each not in old]

    def _of_values(self, path: str, old: Any, new: Any, is_statement: bool = False) -> None:
        if isinstance(old, dict) and isinstance(new, dict):
            for key in old | new:
                if key in old and key in new:
                    self._of_values(f"{path}.{key}", old[key], new[key], is_statement)
                else:
                    was, now = (repr(each[key]) if key in each else "absent" for each in (old, new))
                    self.differences.append(f"{path}.{key} was {was} and is now {now}")
        elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            for number, pair in enumerate(zip(old, new, strict=True)):
                self._of_values(f"{path}[{number}]", pair[0], pair[1], is_statement)
        elif not _are_equal(path, old, new):
            is_reworded = is_statement and not self.is_same_release and _state_the_same(old, new)
            if is_reworded and path.startswith("gates"):
                # Each line starts with the name of the series that failed.
                is_reworded = old.partition(" (")[0] == new.partition(" (")[0]
            found = self.reworded if is_reworded else self.differences
            found.append(f"{path} was {_shown(old)} and is now {_shown(new)}")


def fields_deleted(stored: Mapping[str, Any], loaded: Any, skipped: Collection[str]) -> list[str]:
    """Loading fills in a default for these, which may happen to be the right value."""
    found = []
    for name in (each.name for each in fields(loaded) if each.name not in skipped):
        records = getattr(loaded, name)
        if name not in stored:
            found.append(f"{name} is not in the saved result")
        elif isinstance(records, list) and records and is_dataclass(records[0]):
            due = {each.name for each in fields(records[0])} - set(skipped)
            found += [
                f"{label_of(record)}: {key} is not in the saved result"
                for record, written in zip(records, stored[name], strict=True)
                for key in sorted(due - written.keys())
            ]
    return found


def label_of(record: Any) -> str:
    if isinstance(record, ModelSummary):
        return f"{record.model}, across the portfolios"
    if isinstance(record, ModelInPeriod):
        return f"{record.portfolio}, {record.model} in {record.period}"
    if isinstance(record, RankedModel | ModelPair):
        against = f" against {record.against}" if isinstance(record, ModelPair) else ""
        return f"{record.portfolio}, {record.model}{against}"
    series = unicodedata.normalize("NFC", record.series)
    if isinstance(record, ExceptionDay):
        return f"{series}, {record.pnl_kind} exception at {record.level!r} on {record.date}"
    return ", ".join(filter(None, [series, record.period, getattr(record, "id", "verdict")]))


def _are_equal(path: str, old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        slack = 0 if "p_value" in path or "q_value" in path else 1e-12
        return math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=slack)
    return bool(old == new)


def _state_the_same(old: Any, new: Any) -> bool:
    """A later wording may add figures, but not change or lose one."""
    if not (isinstance(old, str) and isinstance(new, str)):
        return False
    was, now = (Counter(re.findall(r"\d+(?:[.,-]\d+)*", each)) for each in (old, new))
    return was <= now and bool(was) == bool(now)


def _shown(value: Any) -> str:
    is_long = isinstance(value, Sequence) and not isinstance(value, str) and len(value) > 3
    return f"a list of {len(value):,}" if is_long else repr(value)
