"""The risk map: a two-level test's zone for every pair of counts."""

from typing import TYPE_CHECKING

import numpy as np

import tailcheck as tc
from tailcheck_multinomial._cells import ZONES, CellTest, levels_of, zone_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From light to dark, so that they differ without colour too.
_COLOURS = ("#e3f1e3", "#f6cf6f", "#d9776d")
# Beyond this, neighbouring counts share a square.
_MOST_SQUARES = 120


def _draw(axes: "Axes", data: tc.PlotData) -> bool:
    for name, (test, sample) in data.tests.items():
        # The zones rest on a law that overlapping rows do not have.
        if isinstance(test, CellTest) and len(levels_of(test)) == 2 and sample.horizon == 1:
            assert isinstance(sample, tc.Sample)
            _draw_map(axes, name, test, sample)
            return True
    return False


def _draw_map(axes: "Axes", name: str, test: CellTest, sample: tc.Sample) -> None:
    from matplotlib.colors import ListedColormap

    levels = levels_of(test)
    observed = np.cumsum(test.details(sample)["observed"][0, ::-1])[1::-1]
    expected = sample.days * (1 - np.array(levels))
    ends = np.minimum(np.maximum(expected + 6 * np.sqrt(expected), 1.1 * observed) + 2, sample.days)
    outer, inner = (np.arange(0, int(end) + 1, 1 + int(end) // _MOST_SQUARES) for end in ends)
    zones = zone_map(test, sample.days, *np.meshgrid(outer, inner))
    colours = ListedColormap(_COLOURS)
    axes.pcolormesh(outer, inner, zones, cmap=colours, vmin=0, vmax=2, rasterized=True)
    for zone, colour in zip(ZONES, _COLOURS, strict=True):
        axes.plot([], [], "s", color=colour, markersize=9, label=zone.capitalize())
    axes.plot(*expected, "+", color="black", markersize=9, label="Expected")
    axes.plot(*observed, "o", color="black", label="Observed")
    axes.set_title(f"By the test {name}", loc="left", fontsize="medium")
    axes.set_xlabel(f"Violations at {100 * levels[0]:.6g}%")
    axes.set_ylabel(f"Of these, at {100 * levels[1]:.6g}% too")
    axes.locator_params(integer=True)


RISK_MAP = tc.Plot(
    "risk-map",
    "Risk map",
    "The zone that each pair of counts would have: amber from a chi-square p-value of 5%, and red "
    "from 0.01%. To the right, violations are too many; upwards, they are too deep.",
    _draw,
)
