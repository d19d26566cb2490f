"""The figures of one series or of the panel: the core's own, which show the data, and plugins'."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tailcheck._base.errors import describe_exception
from tailcheck._data.inputs import ACTUAL, PIT, Array, Input, percent
from tailcheck._data.sample import Sample
from tailcheck._interfaces.io.plot import PanelExhibit, Plot, PlotData, SeriesExhibit
from tailcheck._laws.overlap import ideal_with_overlap
from tailcheck._output.plots.canvas import BLUE, GREY, VERMILION, Captioned, canvas, name_to_draw
from tailcheck._output.plots.sketch import heights_of
from tailcheck._records.run import ExceptionDay
from tailcheck.numerics import count_probabilities


def figures_of(
    exhibit: SeriesExhibit | PanelExhibit,
    plots: Sequence[Plot],
    failures: list[str],
    left_out: Sequence[str] = (),
) -> Iterator[Captioned]:
    """A plot that fails is added to `failures`, and the others are still drawn.

    `left_out` names any of the core's own that are not wanted.
    """
    if isinstance(exhibit, PanelExhibit):
        own = [violation_map(exhibit)]
    else:
        own = [pnl_plot(exhibit), *PIT_PLOTS]
    with np.errstate(all="ignore"):
        data = exhibit.plot_data()
    for plot in (*(each for each in own if each.name not in left_out), *plots):
        try:
            with canvas() as (figure, axes), np.errstate(all="ignore"):
                drawn = plot.draw(axes, data)
        except Exception as error:
            failure = f"the plot {plot.name!r} raised {describe_exception(error)}"
            if failure not in failures:
                failures.append(failure)
        else:
            if drawn:
                yield Captioned(plot.name, plot.title, plot.caption, figure)


_NAMED_ROWS = 40
_ACTUAL_MARK: dict[str, Any] = {"s": 22, "marker": "v", "color": VERMILION}
_OTHER_MARK: dict[str, Any] = {"s": 26, "marker": "D", "facecolor": "none", "edgecolor": "#7b3294"}
_MISSING_MARK: dict[str, Any] = {"s": 30, "marker": "x", "color": "black", "linewidths": 0.9}
_EXCLUDED_MARK: dict[str, Any] = {
    "s": 110,
    "facecolor": "none",
    "edgecolor": "black",
    "linewidths": 0.7,
}
_BAND = "95% band for a sound model"
_BAND_ENDS = (0.025, 0.975)
_BAND_SAMPLES, _BAND_CELLS = 2000, 2**23


def _bands(days: int, horizon: int, lows: Array, highs: Array) -> Array:
    """(2, ranges): how few and how many of a sound model's PITs fall in each range.

    These are the 2.5% and 97.5% quantiles of a binomial count; under overlap, of a simulated one.
    """
    if horizon == 1:
        laws = (np.cumsum(count_probabilities(days, width)) for width in highs - lows)
        return np.transpose([np.searchsorted(law, _BAND_ENDS) for law in laws])
    size = max(min(_BAND_SAMPLES, _BAND_CELLS // days), 200)
    pits = np.sort(ideal_with_overlap(size, np.arange(days), horizon, np.random.default_rng(0)).pit)
    counts = [np.searchsorted(row, highs) - np.searchsorted(row, lows) for row in pits]
    return np.quantile(counts, _BAND_ENDS, axis=0, method="inverted_cdf")


def pnl_plot(series: SeriesExhibit) -> Plot:
    def draw(axes: Axes, data: PlotData) -> bool:
        sample = series.sample
        if series.pnl is None:
            return False
        dates, large = sample.dates[0], sample.days > 1500
        axes.vlines(dates, 0, series.pnl, color=GREY, linewidth=0.6, label="P&L", rasterized=large)
        shortfalls = [each for each in series.columns if each.kind == "es"][:1]
        for each in (Input.var(series.level), *shortfalls):
            if sample.has(each):
                name = f"{percent(each.level or 0)} {'VaR' if each.kind == 'var' else 'ES'}"
                colour = BLUE if each.kind == "var" else "black"
                values = -sample.column(each.name)[0]
                axes.plot(dates, values, color=colour, lw=1, label=name, rasterized=large)
        for label, (days, style) in _marks(series.exceptions).items():
            when = np.array([day.date for day in days], dtype=str).astype(dates.dtype)
            label += f" ({len(days):,})"
            axes.scatter(when, heights_of(days), label=label, zorder=3, rasterized=large, **style)
        axes.set_ylabel("P&L" if sample.horizon == 1 else f"P&L over {sample.horizon} days")
        return True

    caption = "Forecasts are drawn as losses, below zero. Each violation is marked at its own loss."
    return Plot("pnl", "P&L against the forecasts", caption, draw)


def _marks(days: Sequence[ExceptionDay]) -> dict[str, tuple[list[ExceptionDay], dict[str, Any]]]:
    """By label, as many as the headline counts. A missing day is marked at zero."""
    kinds, marks = sorted({day.pnl_kind for day in days} or {ACTUAL}), {}
    for kind in kinds:
        label = "Violation" if kinds == [ACTUAL] else f"{kind.capitalize()} violation"
        style = _ACTUAL_MARK if kind == ACTUAL else _OTHER_MARK
        marks[label] = [day for day in days if day.pnl_kind == kind], style
    if missing := [day for day in days if day.missing]:
        marks["of these, missing data"] = missing, _MISSING_MARK
    if excluded := [day for day in days if day.excluded]:
        marks["of these, excluded"] = excluded, _EXCLUDED_MARK
    return marks


def _pits(sample: Sample) -> Array:
    return np.sort(sample.pit[~np.isnan(sample.pit)]) if sample.has(PIT) else np.empty(0)


def _draw_histogram(axes: Axes, data: PlotData) -> bool:
    if data.sample is None or not len(pit := _pits(data.sample)):
        return False
    bins = 20
    edges = np.linspace(0, 1, bins + 1)
    low, high = _bands(len(pit), data.sample.horizon, edges[:-1], edges[1:])
    axes.stairs(high, edges, baseline=low, fill=True, color="0.88", label=_BAND)
    axes.hist(
        pit, bins, range=(0, 1), facecolor="none", edgecolor=BLUE, hatch="///", label="Observed"
    )
    axes.axhline(len(pit) / bins, color="black", linestyle="--", linewidth=1, label="Expected")
    axes.set(xlabel="PIT (large profits on the left, large losses on the right)", xlim=(0, 1))
    axes.set_ylabel("Days")
    return True


def _draw_tail(axes: Axes, data: PlotData) -> bool:
    if data.sample is None or not len(pit := _pits(data.sample)):
        return False
    levels, days = np.linspace(0.95, 0.9999, 120), len(pit)
    low, high = _bands(days, data.sample.horizon, levels, np.ones(len(levels))) / days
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


def violation_map(panel: PanelExhibit) -> Plot:
    names, dates, level = panel.portfolios, panel.dates, panel.level
    few = len(names) <= _NAMED_ROWS
    drawable = list(map(name_to_draw, names)) if few else []
    # A name that no font here can draw goes in the caption, for the reader's browser to show.
    spelt_out = {f"({n + 1})": names[n] for n, name in enumerate(drawable) if not name}
    labels = [name or f"({n + 1})" for n, name in enumerate(drawable)]

    def draw(axes: Axes, data: PlotData) -> bool:
        rows, days = np.nonzero(panel.violated)
        if not panel.present.any():
            return False
        height = np.clip(1.0 + 0.2 * len(names), 2.0, 6.5 if few else 5.5)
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
        one = np.timedelta64(1, "D") if dates.dtype.kind == "M" else 1
        margin = (dates[-1] - dates[0]) // 50 + one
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
        f"Each mark is a violation of the {percent(level)} VaR by {panel.pnl_kind} P&L. A column "
        "of marks is a day on which portfolios failed together; a run along a row is a cluster in "
        "one portfolio."
    )
    caption += "".join(f" {number} is {name}." for number, name in spelt_out.items())
    return Plot("violation-map", "Violations by portfolio and day", caption, draw)
