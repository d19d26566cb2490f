"""What a power study returns."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tailcheck._api.results import as_dict, as_json
from tailcheck._output.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
class PowerResults:
    """Rejection rates on a grid of scenarios and sample sizes."""

    results: list[PowerResult]
    scenarios: dict[str, str] = field(default_factory=dict)
    """By label, what each scenario is."""

    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any]

    def __iter__(self) -> Iterator[PowerResult]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(map(as_dict, self.results))

    def to_json(self) -> str:
        return as_json(vars(self) | {"results": list(map(as_dict, self.results))})

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML page with the power curves."""
        from tailcheck._output.report import power_report

        write_atomically(Path(path), power_report(self), [])

    def plots(self) -> dict[str, "Figure"]:
        """The power curves, by scenario."""
        from tailcheck._output.power_plots import power_figures

        return power_figures(self)

    def __repr__(self) -> str:
        from tailcheck._output.terminal import as_text, power_view

        return as_text(power_view(self))

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False, max_rows=200)
