"""What a power study returns."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tailcheck._data.power_records import PowerRecord
from tailcheck._output.files import write_atomically
from tailcheck._output.frames import power_frame
from tailcheck._output.json_form import power_as_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(kw_only=True)
class PowerResults(PowerRecord):
    """Rejection rates on a grid of scenarios and sample sizes."""

    def to_frame(self) -> pd.DataFrame:
        return power_frame(self)

    def to_json(self) -> str:
        return power_as_json(self)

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
