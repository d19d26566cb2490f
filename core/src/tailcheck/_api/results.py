"""The results that users hold: records, with the means to show and store them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self, TypeAlias, TypeVar, cast

import pandas as pd

from tailcheck._api.preparation import warn
from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._base.spelling import for_the_caller, respelling_errors, with_messages
from tailcheck._interfaces.io.plot import ComparisonExhibit, Gallery
from tailcheck._legacy.releases import with_earlier_standings
from tailcheck._output.files import plain_frames, tables
from tailcheck._output.files.json_form import as_json, from_json, stored_json
from tailcheck._output.files.writing import check_report_name, check_workbook_name, write_atomically
from tailcheck._output.html.letterhead import Letterhead, letterhead_of
from tailcheck._records.comparison import ComparisonRecord, rankings_of
from tailcheck._records.power import PowerRecord
from tailcheck._records.provenance import reading_provenance
from tailcheck._records.run import Result, RunRecord
from tailcheck._registry.configuration import Configuration, Registry, configuration_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Making:
    """What fresh results know beyond their record. Loaded ones know none of it."""

    configuration: Configuration | None = None
    inputs: Sequence[Path] = ()
    """The files that were read, which no output may overwrite."""
    gallery: Gallery | None = None
    exhibit: Callable[[str], ComparisonExhibit] | None = None
    """For a comparison, by portfolio."""
    has_failed_tests: bool = False
    verbose: bool = False
    title: str | None = None


class Presentable:
    _command: ClassVar[str]
    _making = Making()

    def to_json(self) -> str:
        """Every field, with the settings and versions that gave them."""
        return as_json(self)

    def write(
        self,
        path: FilePath,
        format: str | None = None,
        *,
        registry: Registry | FilePath | None = None,
    ) -> None:
        """Write a file in any output format. Without `format`, the file's ending decides.

        Give `registry` to use a plugin's format on results that were loaded from a file.
        """
        from tailcheck._output.output_formats import Record, choose_format, render

        found = self._configured(registry)
        formats = found.plugins.values("format") if found else ()
        with respelling_errors():
            form = choose_format(format, Path(path), self._command, formats)
        self._write(path, render(form, cast(Record, self), Path(path), self._making.verbose))

    def report(
        self,
        path: FilePath,
        *,
        registry: Registry | FilePath | None = None,
        title: str | None = None,
    ) -> None:
        """Write a self-contained HTML page. Loaded results lack the plots of daily data."""
        check_report_name(Path(path))
        letterhead = letterhead_for(self._configured(registry), title or self._making.title)
        warn(write_report(self, Path(path), letterhead), depth=3)

    def __repr__(self) -> str:
        from tailcheck._output.output_formats import Record, view_as_text

        return view_as_text(cast(Record, self), self._making.verbose, with_warnings=True)

    def _repr_html_(self) -> str:
        from tailcheck._output.html.pages import notebook_view
        from tailcheck._output.output_formats import Record, view_of

        return notebook_view(view_of(cast(Record, self), self._making.verbose, with_warnings=True))

    def _page(self, letterhead: Letterhead, failed_plots: list[str]) -> str:
        raise NotImplementedError

    def _write(self, path: FilePath, content: str | bytes) -> None:
        write_atomically(Path(path), content, self._making.inputs)

    def _configured(self, registry: Registry | FilePath | None) -> Configuration | None:
        return self._making.configuration if registry is None else configuration_of(registry)


class Storable(Presentable):
    """Results that can be saved, loaded and verified."""

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Open a result that was saved as JSON."""
        return with_messages(from_json(cls, stored_json(path), path), for_the_caller)

    def save(self, path: FilePath) -> None:
        """Write the JSON form, which `load` and `tailcheck verify` read."""
        if Path(path).suffix.lower() == ".xlsx":
            warn([f"{os.fspath(path)} will hold JSON. For a workbook, use to_excel()."], depth=3)
        self._write(path, self.to_json())

    def to_excel(self, path: FilePath) -> None:
        """Write an xlsx workbook with the tables and the provenance."""
        check_workbook_name(Path(path))
        self.write(path, "xlsx")


R = TypeVar("R", bound=Presentable)


def just_made(results: R, making: Making) -> R:
    results._making = making  # noqa: SLF001
    return results


def presented(results: R, verbose: bool | None, title: str | None) -> R:
    """Fresh results, with the keywords on how to show them."""
    making = making_of(results)
    assert making.configuration is not None
    is_verbose = making.configuration.is_verbose(verbose)
    results = with_messages(results, for_the_caller)
    return just_made(results, replace(making, verbose=is_verbose, title=title))


def letterhead_for(configuration: Configuration | None, title: str | None) -> Letterhead:
    """`title` overrides registry.yaml."""
    if configuration is None:
        return letterhead_of(None, title or "")
    own = configuration.file.report
    return letterhead_of(configuration.branding(), title or (own.title if own else ""))


def making_of(results: Presentable) -> Making:
    """A function, so that it stays out of the public classes."""
    return results._making  # noqa: SLF001


def write_report(results: Presentable, path: Path, letterhead: Letterhead) -> list[str]:
    """Returns why any plot is missing from it."""
    failed_plots: list[str] = []
    write_atomically(path, results._page(letterhead, failed_plots), making_of(results).inputs)  # noqa: SLF001
    return failed_plots


_KEY_PARTS = ("id", "series", "period")


class NoSuchResult(TailcheckError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(kw_only=True, repr=False)
class Results(Storable, RunRecord):
    """Every result and verdict of a run, with what is needed to repeat it."""

    _command = "run"

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Open a result that was saved as JSON. Verdicts of earlier releases get a standing."""
        results = super().load(path)
        if not all(each.standing for each in results.verdicts):
            with reading_provenance(path):
                results.verdicts = with_earlier_standings(results)
        return results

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
        return tables.results_frame(self)

    def verdicts_frame(self) -> pd.DataFrame:
        """One row for each series, worst first."""
        return tables.verdicts_frame(self)

    def exceptions_frame(self) -> pd.DataFrame:
        """One row for each series, date, level and kind of P&L. `day` is the date as a date."""
        frame = tables.exceptions_frame(self)
        return frame.assign(day=plain_frames.as_dates(frame["date"]))

    def summary_frame(self) -> pd.DataFrame:
        """The answer in plain columns: each series' standing and its reason, worst first."""
        return plain_frames.summary_frame(self)

    def levels_frame(self) -> pd.DataFrame:
        """For each series, level and kind of P&L: the exceptions, and the factor that VaR needs."""
        return plain_frames.levels_frame(self)

    def gaps_frame(self) -> pd.DataFrame:
        """One row for each spell that a series lacks, and for whatever else was left undone."""
        return plain_frames.gaps_frame(self)

    def details_frame(self) -> pd.DataFrame:
        """`to_frame` in plain columns, with one for each detail, such as `details.observed`."""
        return plain_frames.details_frame(self)

    def _page(self, letterhead: Letterhead, failed_plots: list[str]) -> str:
        from tailcheck._output.html.report import backtest_report

        return backtest_report(self, self._making.gallery, letterhead, failed_plots)

    def plots(self, series: str | None = None, period: str | None = None) -> dict[str, "Figure"]:
        """The report's figures by name, for one series or else for all portfolios together."""
        from tailcheck._output.plots.canvas import Figures
        from tailcheck._output.plots.run_plots import figures_of

        if (gallery := self._making.gallery) is None:
            raise TailcheckError("loaded results hold no data to plot. Run the backtest again.")
        failed: list[str] = []
        drawn = list(figures_of(gallery.exhibit(series, period), gallery.plots, failed))
        warn(failed, depth=3)
        return Figures((each.name, each.figure) for each in drawn)


def write_exceptions(results: Results, path: Path | None) -> None:
    if path is not None:
        content = tables.table_file(tables.exceptions_frame(results), "Exceptions", path)
        write_atomically(path, content, making_of(results).inputs)


@dataclass(kw_only=True, repr=False)
class Comparison(Storable, ComparisonRecord):
    """The ranks and tests of a comparison, with what is needed to repeat it."""

    _command = "compare"

    def to_frame(self) -> pd.DataFrame:
        """One row for each portfolio and model, best first."""
        return tables.models_frame(self)

    def pairs_frame(self) -> pd.DataFrame:
        """One row for each model and the one that it was tested against."""
        return tables.pairs_frame(self)

    def periods_frame(self) -> pd.DataFrame:
        """One row for each portfolio, period and model. It is empty without `by`."""
        return tables.periods_frame(self)

    def scores_frame(self) -> pd.DataFrame:
        """In plain columns, one row for each portfolio, model and score."""
        return plain_frames.scores_frame(self)

    def _page(self, letterhead: Letterhead, failed_plots: list[str]) -> str:
        from tailcheck._output.html.report import comparison_report

        return comparison_report(self, self._making.exhibit, letterhead)

    def plots(self, portfolio: str | None = None) -> dict[str, "Figure"]:
        """The report's figures by name. The portfolio can be left out if there is only one."""
        from tailcheck._output.plots.canvas import Figures
        from tailcheck._output.plots.comparison_plots import comparison_figures

        rankings = {each.portfolio: each for each in rankings_of(self)}
        name = next(iter(rankings)) if portfolio is None and len(rankings) == 1 else portfolio
        if name is None or name not in rankings:
            raise TailcheckError(f"say which portfolio. {nearest(name or '', rankings)}")
        figures = comparison_figures(self, rankings[name], self._making.exhibit)
        return Figures((each.name, each.figure) for each in figures)


@dataclass(kw_only=True, repr=False)
class PowerResults(Presentable, PowerRecord):
    """Rejection rates on a grid of scenarios and sample sizes."""

    _command = "power"

    def to_frame(self) -> pd.DataFrame:
        """One row for each test, scenario, sample size and significance level."""
        return tables.power_frame(self)

    def _page(self, letterhead: Letterhead, failed_plots: list[str]) -> str:
        from tailcheck._output.html.report import power_report

        return power_report(self, letterhead)

    def plots(self) -> dict[str, "Figure"]:
        """The power curves, by scenario."""
        from tailcheck._output.plots.power_plots import power_figures

        return power_figures(self)
