"""The comparison that users hold: its records, with the means to show and store them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from tailcheck._api.presenting import FilePath, Storable, remember
from tailcheck._api.stored import is_comparison, rebuilt, stored_json
from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._interfaces.io.exhibit import ComparisonExhibit
from tailcheck._output.files import frames
from tailcheck._output.files.json_form import comparison_as_json
from tailcheck._records.comparison import ComparisonRecord, rankings_of
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.registry import Registry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Compared:
    """A comparison that has just been made, with its data for plots and the files it read."""

    record: ComparisonRecord
    exhibit: Callable[[str], ComparisonExhibit]
    """By portfolio."""

    inputs: Sequence[Path]
    configuration: Configuration
    has_failed_tests: bool


@dataclass(kw_only=True)
class Comparison(ComparisonRecord, Storable):
    """The ranks and tests of a comparison, with what is needed to repeat it."""

    _command = "compare"

    def __post_init__(self) -> None:
        self._exhibit: Callable[[str], ComparisonExhibit] | None = None

    def to_frame(self) -> pd.DataFrame:
        """One row for each portfolio and model, best first."""
        return frames.models_frame(self)

    def pairs_frame(self) -> pd.DataFrame:
        """One row for each model and the one that it was tested against."""
        return frames.pairs_frame(self)

    def to_json(self) -> str:
        """The form that `save` writes."""
        return comparison_as_json(self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved comparison."""
        if not is_comparison(stored := stored_json(path)):
            raise TailcheckError(f"{path} is the result of a run. Open it with Results.load.")
        return rebuilt(cls, stored, path)

    def report(self, path: FilePath, *, registry: Registry | FilePath | None = None) -> None:
        """Write a self-contained HTML page. A loaded comparison lacks the plots of daily data."""
        from tailcheck._output.html.comparison_page import comparison_report

        self._write(path, comparison_report(self, self._exhibit, self._letterhead(registry)))

    def plots(self, portfolio: str | None = None) -> dict[str, "Figure"]:
        """The report's figures by name. The portfolio can be left out if there is only one."""
        from tailcheck._output.plots.canvas import Figures
        from tailcheck._output.plots.comparison_plots import comparison_figures

        rankings = {each.portfolio: each for each in rankings_of(self)}
        name = next(iter(rankings)) if portfolio is None and len(rankings) == 1 else portfolio
        if name is None or name not in rankings:
            raise TailcheckError(f"say which portfolio. {nearest(name or '', rankings)}")
        figures = comparison_figures(self, rankings[name], self._exhibit)
        return Figures((each.name, each.figure) for each in figures)

    def __repr__(self) -> str:
        from tailcheck._output.terminal.results import as_text, comparison_view

        return as_text(comparison_view(self))

    def _repr_html_(self) -> str:
        from tailcheck._output.html.comparison_page import notebook_table

        return notebook_table(self)


def comparison_of(done: Compared) -> Comparison:
    comparison = Comparison(**vars(done.record))
    comparison._exhibit = done.exhibit  # noqa: SLF001
    remember(comparison, done.configuration, done.inputs)
    return comparison
