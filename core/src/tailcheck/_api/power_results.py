"""What a power study returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from tailcheck._api.presenting import FilePath, Presentable
from tailcheck._output.files.frames import power_frame
from tailcheck._output.files.json_form import power_as_json
from tailcheck._records.power import PowerRecord
from tailcheck._registry.registry import Registry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(kw_only=True)
class PowerResults(PowerRecord, Presentable):
    """Rejection rates on a grid of scenarios and sample sizes."""

    _command = "power"

    def to_frame(self) -> pd.DataFrame:
        """One row for each test, scenario, sample size and significance level."""
        return power_frame(self)

    def to_json(self) -> str:
        """The rows, with the settings and versions that gave them."""
        return power_as_json(self)

    def report(self, path: FilePath, *, registry: Registry | FilePath | None = None) -> None:
        """Write a self-contained HTML page with the power curves."""
        from tailcheck._output.html.report import power_report

        self._write(path, power_report(self, self._letterhead(registry)))

    def plots(self) -> dict[str, "Figure"]:
        """The power curves, by scenario."""
        from tailcheck._output.plots.power_plots import power_figures

        return power_figures(self)

    def __repr__(self) -> str:
        from tailcheck._output.terminal.results import as_text, power_view

        return as_text(power_view(self))

    def _repr_html_(self) -> str:
        from tailcheck._output.html.report import power_notebook_table

        return power_notebook_table(self)
