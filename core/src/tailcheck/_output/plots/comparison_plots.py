"""The figures of one portfolio's comparison."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from tailcheck._data.inputs import Array, percent
from tailcheck._interfaces.io.plot import ComparisonExhibit, MurphyDiagram
from tailcheck._output.plots.canvas import (
    BLUE,
    COLOURS,
    DASHES,
    VERMILION,
    Captioned,
    canvas,
    name_to_draw,
)
from tailcheck._output.text.comparison_answer import significance_of
from tailcheck._records.comparison import ComparisonRecord, Ranking


def comparison_figures(
    record: ComparisonRecord, ranking: Ranking, exhibit: Callable[[str], ComparisonExhibit] | None
) -> Iterator[Captioned]:
    """Without an exhibit, only those that need no daily data."""
    data = None if exhibit is None else exhibit(ranking.portfolio)
    if data is not None:
        yield _cumulative(ranking, data)
    if ranking.pairs:
        yield _differences(ranking, significance_of(record))
    if data is not None:
        yield from (_murphy(ranking, diagram) for diagram in data.diagrams)
    yield _split(ranking)


def _labels(ranking: Ranking) -> dict[str, str]:
    """By model, its rank and its name. The tables have a name that no font here can draw."""
    return {each.model: f"{each.rank}. {name_to_draw(each.model)}" for each in ranking.models}


def _by_model(figure: Figure, axes: Axes, labels: list[str]) -> None:
    figure.set_size_inches(8.6, 0.9 + 0.32 * max(len(labels), 2))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _differences(ranking: Ranking, significance: float) -> Captioned:
    labels, pairs = _labels(ranking), ranking.against_reference
    rows = [list(labels).index(each.model) for each in pairs]
    df, end = pairs[0].df, 1 - significance / 2
    quantile = special.stdtrit(df, end) if df else special.ndtri(end)
    widths = [quantile * each.standard_error for each in pairs]
    with canvas() as (figure, axes):
        axes.axvline(0, color="black", linewidth=0.8)
        axes.errorbar([p.mean_difference for p in pairs], rows, xerr=widths, fmt="o", capsize=3)
        axes.plot(0, list(labels).index(ranking.reference), "D", color="black")
        axes.set_xlabel("Difference in mean score (better on the left)")
        _by_model(figure, axes, list(labels.values()))
    caption = (
        f"Each model's mean score less that of {ranking.reference}, with a "
        f"{percent(1 - significance)} interval for the long run."
        + (" One that crosses 0 is in its yellow zone." if df else " It assumes a normal law.")
    )
    return Captioned("ranking", "The ranking", caption, figure)


def _draw_curves(axes: Axes, ranking: Ranking, x: Array, curves: Mapping[str, Array]) -> str:
    """The reference is black. Returns what the caption must add if some curves are left out."""
    labels = _labels(ranking)
    shown = [name for name in labels if name != ranking.reference][: len(COLOURS)]
    styles = {name: (COLOURS[n], DASHES[n]) for n, name in enumerate(shown)}
    styles[ranking.reference] = ("black", "-")
    for name in filter(styles.__contains__, labels):
        colour, dashes = styles[name]
        axes.plot(x, curves[name], color=colour, linestyle=dashes, label=labels[name], lw=1.1)
    return "" if len(styles) == len(labels) else f" Only the best {len(shown)} others are drawn."


def _less_reference(ranking: Ranking, curves: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values - curves[ranking.reference] for name, values in curves.items()}


def _cumulative(ranking: Ranking, data: ComparisonExhibit) -> Captioned:
    totals = {name: np.cumsum(own) for name, own in _less_reference(ranking, data.scores).items()}
    with canvas() as (figure, axes):
        more = _draw_curves(axes, ranking, data.dates, totals)
        axes.set_ylabel("Sum of score differences")
    caption = (
        f"Where a curve rises, that model does worse than {ranking.reference}. A lead that comes "
        "from a few steps rests on a few days."
    )
    return Captioned("cumulative-scores", "Cumulative score differences", caption + more, figure)


def _murphy(ranking: Ranking, diagram: MurphyDiagram) -> Captioned:
    """The ES's curves share a large term that would hide their differences."""
    is_var = diagram.measure == "VaR"
    curves = diagram.curves if is_var else _less_reference(ranking, diagram.curves)
    with canvas() as (figure, axes):
        more = _draw_curves(axes, ranking, diagram.thresholds, curves)
        axes.set_xlabel("Threshold, as a loss")
        axes.set_ylabel("Mean elementary score" if is_var else "Difference in elementary score")
    caption = (
        "Every consistent score is a weighted sum along these curves. So a model that is nowhere "
        "higher wins under them all, and where curves cross, the choice of score matters."
        if is_var
        else f"The same for the ES, less the curve of {ranking.reference}. To win under every "
        "score of VaR with ES, a model must also be lowest for the VaR of this level."
    )
    title = f"Murphy diagram of the {percent(diagram.level)} {diagram.measure}"
    return Captioned(f"murphy-{diagram.measure.lower()}", title, caption + more, figure)


def _split(ranking: Ranking) -> Captioned:
    rows = np.arange(len(ranking.models))
    with canvas() as (figure, axes):
        gains = [-each.discrimination for each in ranking.models]
        costs = [each.miscalibration for each in ranking.models]
        axes.barh(rows, gains, 0.6, color=BLUE, label="Discrimination")
        axes.barh(
            rows, costs, 0.6, color="white", ec=VERMILION, hatch="///", label="Miscalibration"
        )
        axes.plot(np.add(gains, costs), rows, "D", color="black", label="Both together")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_xlabel("Pinball score, less that of the best constant VaR")
        _by_model(figure, axes, list(_labels(ranking).values()))
    caption = (
        "Discrimination is the gain from telling risky days from calm ones. Miscalibration is "
        "the cost of a VaR that is then too high or too low. Both are fitted to these same days, "
        "so even a perfect model shows some miscalibration."
    )
    return Captioned("score-split", "Miscalibration and discrimination", caption, figure)
