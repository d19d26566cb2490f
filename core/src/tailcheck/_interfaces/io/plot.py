"""The interface of a figure in the report, and what the engine hands over to be drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tailcheck._data.inputs import Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._interfaces.statistic import AnyTest
from tailcheck._records.run import ExceptionDay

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


@dataclass(frozen=True)
class SeriesExhibit:
    plot_data: Callable[[], PlotData]
    sample: Sample
    pnl: Array | None
    """The actual P&L, or else another that VaR is held against."""

    columns: Sequence[Input]
    level: float
    """The level whose violations are marked."""

    exceptions: Sequence[ExceptionDay]
    """Those at that level."""


@dataclass(frozen=True)
class PanelExhibit:
    plot_data: Callable[[], PlotData]
    portfolios: Sequence[str]
    dates: Array
    level: float
    pnl_kind: str
    present: Array
    violated: Array
    """Like `present`, a mask of shape (portfolios, dates)."""


@dataclass(frozen=True)
class Gallery:
    """Everything that can be drawn of one run."""

    exhibit: Callable[[str | None, str | None], SeriesExhibit | PanelExhibit]
    """By series and period. With no series, the only one, or else all of them together."""

    plots: Sequence[Plot]
    """Those of the plugins."""

    hierarchy: Mapping[str, tuple[str, ...]]
    """By series, the groups above it."""


@dataclass(frozen=True)
class MurphyDiagram:
    measure: str
    level: float
    thresholds: Array
    curves: Mapping[str, Array]
    """By model, its mean elementary score at each threshold."""


@dataclass(frozen=True)
class ComparisonExhibit:
    """The models of one portfolio."""

    dates: Array
    scores: Mapping[str, Array]
    """By model, for each day."""

    diagrams: Sequence[MurphyDiagram]
