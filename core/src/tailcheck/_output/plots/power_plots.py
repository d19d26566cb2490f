"""Power curves."""

from collections import defaultdict
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tailcheck._data.inputs import percent
from tailcheck._output.plots.canvas import Figures, canvas
from tailcheck._output.text.safe_text import printable
from tailcheck._records.power import PowerRecord, PowerResult


def power_figures(results: PowerRecord) -> dict[str, Figure]:
    """One figure for each scenario, at the first significance level."""
    significance = results.results[0].significance
    curves: dict[str, dict[str, list[PowerResult]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted(results, key=lambda row: row.days):
        if row.rejection_rate is not None and row.significance == significance:
            curves[row.scenario][row.id].append(row)
    figures = Figures()
    for scenario, by_test in curves.items():
        with canvas() as (figures[scenario], axes):
            figures[scenario].set_size_inches(8.6, max(3.0, 0.8 + 0.21 * len(by_test)))
            one_size = len(next(iter(by_test.values()))) == 1
            (_bars if one_size else _curves)(axes, by_test, significance)
    return figures


def _curves(axes: Axes, by_test: dict[str, list[PowerResult]], significance: float) -> None:
    for (name, rows), marker in zip(by_test.items(), cycle("os^vDPX<>*h")):
        days, rates = [row.days for row in rows], [row.rejection_rate or 0 for row in rows]
        (line,) = axes.plot(days, rates, marker=marker, markersize=4, label=printable(name))
        if rows[0].plugin == "core":
            line.set(color="black", linestyle="-", linewidth=2.4)
    axes.axhline(significance, color="0.5", ls=":", lw=1, label=f"{percent(significance)} level")
    axes.set(xlabel="Days", ylabel="Rejection rate", xticks=days)
    axes.set_ylim(0, min(1.03, max(3 * significance, axes.get_ylim()[1])))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _bars(axes: Axes, by_test: dict[str, list[PowerResult]], significance: float) -> None:
    rows = [found[0] for found in by_test.values()]
    bars = axes.barh(range(len(rows)), [row.rejection_rate or 0 for row in rows], 0.6)
    axes.bar_label(bars, fmt="{:.1%}", padding=3)
    axes.axvline(significance, color="0.3", ls=":", lw=1, label=f"{percent(significance)} level")
    axes.set_yticks(range(len(rows)), [printable(name) for name in by_test])
    axes.set(xlabel=f"Rejection rate on {rows[0].days:,} days", xlim=(0, 1.08))
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
