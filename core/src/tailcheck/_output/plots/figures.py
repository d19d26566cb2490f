"""Draw the core's and the plugins' plots for one series, or for the panel."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from tailcheck._base.errors import TailcheckWarning, describe_exception
from tailcheck._interfaces.io.exhibit import PanelExhibit, SeriesExhibit
from tailcheck._interfaces.io.plot import Plot
from tailcheck._output.plots.canvas import add_legend, canvas
from tailcheck._output.plots.data_plots import PIT_PLOTS, pnl_plot, violation_map


def figures_of(
    exhibit: SeriesExhibit | PanelExhibit, plots: Sequence[Plot], problems: list[str] | None = None
) -> Iterator[tuple[Plot, Figure]]:
    """A plot that fails is reported, in `problems` if given, and the others are still drawn."""
    if isinstance(exhibit, PanelExhibit):
        own = [violation_map(exhibit)]
    else:
        own = [pnl_plot(exhibit), *PIT_PLOTS]
    with np.errstate(all="ignore"):
        data = exhibit.plot_data()
    for plot in (*own, *plots):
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
