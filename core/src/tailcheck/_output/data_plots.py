"""The core's own figures: the data, whatever the tests."""

from collections.abc import Sequence

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tailcheck._data.inputs import LOSS, PIT, Array, Input, percent
from tailcheck._interfaces.exhibit import PanelExhibit
from tailcheck._interfaces.plot import Plot, PlotData
from tailcheck._output.canvas import BLUE, GREY, VERMILION
from tailcheck._output.safe_text import printable
from tailcheck.numerics import binomial_probabilities

_NAMED_ROWS = 40
_BAND = "95% band for a sound model"


def _band(days: int, probability: float) -> Array:
    return np.searchsorted(np.cumsum(binomial_probabilities(days, probability)), [0.025, 0.975])


def pnl_plot(held: Sequence[Input], level: float) -> Plot:
    def draw(axes: Axes, data: PlotData) -> bool:
        sample = data.sample
        if sample is None or not sample.has(LOSS):
            return False
        dates, pnl, large = sample.dates[0], -sample.loss[0], sample.days > 1500
        axes.vlines(dates, 0, pnl, color=GREY, linewidth=0.6, label="P&L", rasterized=large)
        shortfalls = [each for each in held if each.kind == "es"][:1]
        for each in (Input.var(level), *shortfalls):
            if sample.has(each):
                name = f"{percent(each.level or 0)} {'VaR' if each.kind == 'var' else 'ES'}"
                colour = BLUE if each.kind == "var" else "black"
                values = -sample.column(each.name)[0]
                axes.plot(dates, values, color=colour, lw=1, label=name, rasterized=large)
        if sample.has(Input.hits(level)):
            hits = sample.hits(level)[0]
            label = f"Violation ({hits.sum():,})"
            axes.scatter(
                dates[hits],
                pnl[hits],
                22,
                VERMILION,
                marker="v",
                label=label,
                zorder=3,
                rasterized=large,
            )
        axes.set_ylabel("P&L")
        return True

    caption = "Forecasts are drawn as losses, below zero. A triangle marks each violation."
    return Plot("pnl", "P&L against the forecasts", caption, draw)


def _pits(data: PlotData) -> Array:
    if data.sample is None or not data.sample.has(PIT):
        return np.empty(0)
    return np.sort(data.sample.pit[~np.isnan(data.sample.pit)])


def _draw_histogram(axes: Axes, data: PlotData) -> bool:
    if not len(pit := _pits(data)):
        return False
    bins = 20
    axes.axhspan(*_band(len(pit), 1 / bins), color="0.88", label=_BAND)
    axes.hist(
        pit, bins, range=(0, 1), facecolor="none", edgecolor=BLUE, hatch="///", label="Observed"
    )
    axes.axhline(len(pit) / bins, color="black", linestyle="--", linewidth=1, label="Expected")
    axes.set(xlabel="PIT (large profits on the left, large losses on the right)", xlim=(0, 1))
    axes.set_ylabel("Days")
    return True


def _draw_tail(axes: Axes, data: PlotData) -> bool:
    if not len(pit := _pits(data)):
        return False
    levels, days = np.linspace(0.95, 0.9999, 120), len(pit)
    low, high = np.transpose([_band(days, 1 - level) for level in levels]) / days
    axes.fill_between(levels, 1 - high, 1 - low, color="0.88", linewidth=0, label=_BAND)
    axes.plot([0.95, 1], [0.95, 1], color="black", linestyle="--", linewidth=1, label="Expected")
    steps = np.concatenate([[0.95], pit[pit > 0.95], [1]])
    shares = np.searchsorted(pit, steps, side="right") / days
    axes.step(steps, shares, where="post", color=BLUE, linestyle="-", label="Observed")
    axes.set(xlabel="Level", ylabel="Share of PITs up to the level", xlim=(0.95, 1))
    return True


PIT_PLOTS = (
    Plot(
        "pit-histogram",
        "Distribution of the PITs",
        "A sound model gives a flat histogram; one bar in twenty leaves the band by chance.",
        _draw_histogram,
    ),
    Plot(
        "tail-distribution",
        "The loss tail",
        "Below the band there are too many violations at that level, and above it too few. "
        "The band holds for each level on its own.",
        _draw_tail,
    ),
)


def _can_be_drawn(name: str) -> bool:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(character)) for character in name)


def violation_map(panel: PanelExhibit) -> Plot:
    names, dates, level = panel.portfolios, panel.dates, panel.level
    labels = [printable(name)[:30] for name in names] if len(names) <= _NAMED_ROWS else []
    # The figure's font has no Chinese or Japanese, but the reader's browser does.
    spelt_out = {f"({n + 1})": name for n, name in enumerate(labels) if not _can_be_drawn(name)}
    labels = [name if _can_be_drawn(name) else f"({n + 1})" for n, name in enumerate(labels)]

    def draw(axes: Axes, data: PlotData) -> bool:
        rows, days = np.nonzero(panel.violated)
        if not panel.present.any():
            return False
        few = len(names) <= _NAMED_ROWS
        height = np.clip(1.0 + 0.2 * len(names), 2.0, 5.5)
        axes.figure.set_size_inches(8.6, height)  # type: ignore[union-attr]
        size, marker = (40, "|") if few else (0.6, "s")
        axes.scatter(
            dates[days],
            rows,
            size,
            "black",
            marker=marker,
            linewidths=few,
            rasterized=len(rows) > 2000,
        )
        axes.set_ylim(len(names) - 0.5, -0.5)
        margin = (dates[-1] - dates[0]) // 50 + 1
        axes.set_xlim(dates[0] - margin, dates[-1] + margin)
        if few:
            axes.set_yticks(range(len(names)), labels)
            axes.grid(axis="y", color="0.9")
            axes.set_axisbelow(True)
        else:
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
            axes.set_ylabel("Portfolios, in order of name")
        return True

    caption = (
        f"Each mark is a violation of the {percent(level)} VaR. A column of marks is a day on "
        "which portfolios failed together; a run along a row is a cluster in one portfolio."
    )
    caption += "".join(f" {number} is {name}." for number, name in spelt_out.items())
    return Plot("violation-map", "Violations by portfolio and day", caption, draw)
