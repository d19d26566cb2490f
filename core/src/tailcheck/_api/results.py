"""The results that users hold: a run's records, with the means to show and store them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from tailcheck._api.presenting import FilePath, Storable, remember
from tailcheck._api.stored import is_comparison, rebuilt, stored_json
from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._interfaces.io.exhibit import Gallery
from tailcheck._output.files import frames
from tailcheck._output.files.json_form import run_as_json
from tailcheck._records.provenance_tree import tree_of
from tailcheck._records.run import Result, RunRecord, significance_of
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.registry import Registry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEY_PARTS = ("id", "series", "period")


class NoSuchResult(TailcheckError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Run:
    """A run that has just been made: its records, its data for plots, and the files it read."""

    record: RunRecord
    gallery: Gallery
    inputs: Sequence[Path]
    configuration: Configuration


@dataclass(kw_only=True)
class Results(RunRecord, Storable):
    """Every result and verdict of a run, with what is needed to repeat it."""

    _command = "run"

    def __post_init__(self) -> None:
        self._gallery: Gallery | None = None

    def __getitem__(self, key: str | int | tuple[str, ...]) -> Result:
        """One result: `results["kupiec"]`, `results["kupiec", "Rates"]` or with a period too."""
        if isinstance(key, int):
            return self.results[key]
        given = (key,) if isinstance(key, str) else key
        if not isinstance(given, tuple) or not 1 <= len(given) <= len(_KEY_PARTS):
            raise NoSuchResult(f"give a test's id, and perhaps a series and a period, not {key!r}")
        found = self.results
        for part, wanted in zip(_KEY_PARTS, given, strict=False):
            if not (fitting := [each for each in found if getattr(each, part) == wanted]):
                hint = nearest(str(wanted), {str(getattr(each, part)) for each in found})
                raise NoSuchResult(f"no result has the {part} {wanted!r}. {hint}")
            found = fitting
        if found[1:]:
            example = tuple(filter(None, (getattr(found[0], part) for part in _KEY_PARTS)))
            raise NoSuchResult(
                f"{len(found):,} results fit {key!r}. Say which, as in results{list(example)}."
            )
        return found[0]

    def __contains__(self, wanted: object) -> bool:
        """Whether it holds this result, or one with this id."""
        return any(wanted in (each, each.id) for each in self.results)

    def to_frame(self) -> pd.DataFrame:
        """One row for each series and test."""
        return frames.results_frame(self)

    def verdicts_frame(self) -> pd.DataFrame:
        """One row for each series, worst first."""
        return frames.verdicts_frame(self)

    def exceptions_frame(self) -> pd.DataFrame:
        """One row for each series, date, level and kind of P&L."""
        return frames.exceptions_frame(self)

    def to_json(self) -> str:
        """The form that `save` writes."""
        return run_as_json(self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved result."""
        if is_comparison(stored := stored_json(path)):
            raise TailcheckError(
                f"{path} is a comparison of models, and not the result of a run. "
                "`tailcheck verify` and Comparison.load read it."
            )
        return rebuilt(cls, stored, path)

    def report(self, path: FilePath, *, registry: Registry | FilePath | None = None) -> None:
        """Write a self-contained HTML page. Loaded results have no data, and so no plots."""
        from tailcheck._output.html.report import backtest_report

        self._write(path, backtest_report(self, self._gallery, self._letterhead(registry)))

    def plots(self, series: str | None = None, period: str | None = None) -> dict[str, "Figure"]:
        """The report's figures by name, for one series or else for all portfolios together."""
        from tailcheck._output.plots.canvas import Figures
        from tailcheck._output.plots.figures import figures_of

        if self._gallery is None:
            raise TailcheckError("loaded results hold no data to plot. Run the backtest again.")
        exhibit = self._gallery.exhibit(series, period)
        return Figures((p.name, figure) for p, figure in figures_of(exhibit, self._gallery.plots))

    def __repr__(self) -> str:
        from tailcheck._output.terminal.results import as_text, results_view

        return as_text(results_view(self))

    def _repr_html_(self) -> str:
        from tailcheck._output.html.report import notebook_table

        return notebook_table(self)


def load_with_provenance(path: Path) -> Results:
    """For those who rely on the provenance, which `load` takes as it comes."""
    results = Results.load(path)
    try:
        tree_of(results.provenance)["input"]["sha256"]
        for verdict in results.verdicts:
            significance_of(results, verdict)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise TailcheckError(f"{path} has a damaged provenance section ({error!r})") from None
    return results


def results_of(run: Run) -> Results:
    """What the user is given. Unlike loaded results, these can draw plots."""
    results = Results(**vars(run.record))
    results._gallery = run.gallery  # noqa: SLF001
    remember(results, run.configuration, run.inputs)
    return results
