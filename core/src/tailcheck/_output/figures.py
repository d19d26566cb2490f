"""Draw the core's and the plugins' plots for one series, or for the panel."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from tailcheck._api.results import PANEL_SERIES, Results
from tailcheck._base.errors import TailcheckError, TailcheckWarning, describe_exception, nearest
from tailcheck._engine.backtest import Backtest, Segment
from tailcheck._engine.records import summary_levels
from tailcheck._engine.subjects import Panels, Series
from tailcheck._interfaces.plot import Plot, PlotData
from tailcheck._output.canvas import add_legend, canvas
from tailcheck._output.data_plots import PIT_PLOTS, pnl_plot, violation_map
from tailcheck._registry.batteries import Step
from tailcheck._registry.following import fitted_to


def main_level(levels: Sequence[float]) -> float:
    return 0.99 if 0.99 in levels else max(levels)


def segment_of(work: Backtest, series: str, period: str | None) -> Segment:
    names = work.data.portfolios
    if series not in names:
        raise TailcheckError(f"there is no series {series!r}. {nearest(series, names)}")
    number = names.index(series)
    periods = {each.period: each for each in work.segments if each.portfolio == number}
    if period not in periods:
        raise TailcheckError(f"say which period. {nearest(period or '', map(str, periods))}")
    return periods[period]


def figures_of(
    results: Results, series: str | None, period: str | None, problems: list[str] | None = None
) -> Iterator[tuple[Plot, Figure]]:
    """A plot that fails is reported, in `problems` if given, and the others are still drawn."""
    if (work := results._backtest) is None:
        raise TailcheckError("loaded results hold no data to plot. Run the backtest again.")
    if series is None:
        series = work.data.portfolios[0] if len(work.data.portfolios) == 1 else PANEL_SERIES
    key = (series, period)
    ran = {r.id for r in results if r.status == "ok" and (r.series, r.period) == key}
    with np.errstate(all="ignore"):
        if series == PANEL_SERIES:
            own, data = _panel(work, period, ran)
        else:
            segment = segment_of(work, series, period)
            subject, held = work.series([segment]), segment.held
            own = [pnl_plot(held, main_level(summary_levels(held))), *PIT_PLOTS]
            data = _plot_data(subject, fitted_to(work.series_steps, held), ran)
    for plot in (*own, *results._plots):
        try:
            with canvas() as (figure, axes), np.errstate(all="ignore"):
                drawn = plot.draw(axes, data)
                add_legend(axes)
        except Exception as error:
            problem = f"the plot {plot.name!r} raised {describe_exception(error)}"
            if problems is None:
                warnings.warn(problem, TailcheckWarning, stacklevel=2)
            else:
                problems.append(problem)
        else:
            if drawn:
                yield plot, figure


def _plot_data(subject: Series | Panels, steps: Sequence[Step], ran: set[str]) -> PlotData:
    pieces = {
        step.id: subject.pieces(step.test)[0] for step in steps if step.test and step.id in ran
    }
    sample = subject.sample if isinstance(subject, Series) else None
    return PlotData(sample, {name: (piece.test, piece.batch) for name, piece in pieces.items()})


def _panel(work: Backtest, period: str | None, ran: set[str]) -> tuple[list[Plot], PlotData]:
    data, days = PlotData(None, {}), slice(None)
    for label, panels, span in work.panels():
        if label == period:
            data, days = _plot_data(panels, work.panel_steps, ran), span
            break
    names, level = work.data.portfolios, main_level(summary_levels(list(work.data.columns)))
    states = work.alignment.states((level,) * len(names))[:, days]
    return [violation_map(states, names, work.alignment.calendar[days], level)], data
