"""The interface through which a plugin adds a figure to the report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._interfaces.panel_statistic import AnyTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class PlotData:
    """One series, or the panel of all portfolios, as a plot sees it."""

    sample: Sample | None
    """The series with all its columns and gaps; None for the panel of all portfolios."""

    tests: Mapping[str, tuple[AnyTest, Sample | Panel]]
    """By id, each test that gave a result, with the data exactly as that test saw them."""


@dataclass(frozen=True)
class Plot:
    """A figure. `draw(axes, data)` returns False if it has nothing to show for these data."""

    name: str
    title: str
    caption: str
    draw: Callable[["Axes", PlotData], bool]
