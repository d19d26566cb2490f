"""The plain records of a power study."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True, slots=True)
class PowerResult:
    """One test, or the verdict, under one scenario. An undefined result is no rejection."""

    id: str
    test: str
    plugin: str
    scenario: str
    days: int
    significance: float
    replications: int
    status: str
    method: str | None
    rejection_rate: float | None
    standard_error: float | None
    undefined_share: float | None
    notes: list[str]


@dataclass(kw_only=True)
class PowerRecord:
    """Everything that the JSON form of a study holds."""

    results: list[PowerResult]
    scenarios: dict[str, str] = field(default_factory=dict)
    """By label, what each scenario is."""

    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any]

    def __iter__(self) -> Iterator[PowerResult]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)
