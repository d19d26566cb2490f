"""The plain records of what differs between two results."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

ChangeKind: TypeAlias = Literal[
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
    """A rule's id, an exception's date, level and kind of P&L, or a setting's name."""

    old: Any
    new: Any


@dataclass(frozen=True)
class ResultChanges:
    old: str
    new: str
    """The names of the two files."""

    changes: list[Change]
    notes: list[str]
    """What could not be compared."""
