"""A small chart of P&L against VaR, as SVG coordinates. A thousand of them fit in one page."""

from dataclasses import dataclass

import numpy as np

from tailcheck._data.inputs import ACTUAL, Array, Input, percent
from tailcheck._interfaces.io.plot import SeriesExhibit
from tailcheck._output.text.numbers import amount_text

WIDTH, HEIGHT = 900, 160


@dataclass(frozen=True)
class Sketch:
    bars: str
    var: str
    marks: dict[str, str]
    """A path for each style of mark: actual or other."""

    caption: str


def sketch_of(series: SeriesExhibit, most_bars: int) -> Sketch | None:
    """Where days must share a bar, it spans their lowest and highest P&L."""
    wanted, sample = Input.var(series.level), series.sample
    if series.pnl is None or not sample.has(wanted) or not most_bars:
        return None
    starts = np.unique(np.linspace(0, sample.days, most_bars, endpoint=False).astype(int))
    lows, highs = (f.reduceat(np.nan_to_num(series.pnl), starts) for f in (np.minimum, np.maximum))
    var = -np.fmin.reduceat(sample.var(series.level)[0], starts)
    marked = [0.0 if day.missing else -(day.loss or 0) for day in series.exceptions]
    heights = np.concatenate([lows, highs, var[~np.isnan(var)], marked, [0]])
    bottom, top = heights.min(), heights.max()

    def x(days: Array) -> list[int]:
        return list(np.rint((days + 0.5) * WIDTH / sample.days).astype(int).tolist())

    def y(amounts: Array) -> list[int]:
        return list(np.rint((top - amounts) / (top - bottom or 1) * HEIGHT).astype(int).tolist())

    bars = zip(x(starts), y(np.minimum(lows, 0)), y(np.maximum(highs, 0)), strict=True)
    known = ~np.isnan(var)
    dates = np.array([day.date for day in series.exceptions], dtype=str).astype(sample.dates.dtype)
    marks = {"actual": "", "other": ""}
    places = zip(x(np.searchsorted(sample.dates[0], dates)), y(np.array(marked)), strict=True)
    for day, (across, down) in zip(series.exceptions, places, strict=True):
        is_actual = day.pnl_kind == ACTUAL
        shape = "m-4-3h8l-4 7z" if is_actual else "m0-5l5 5-5 5-5-5z"
        marks["actual" if is_actual else "other"] += f"M{across} {down}{shape}"
    first, last = sample.date_labels(0, [0, -1])
    return Sketch(
        "".join(f"M{across} {low}V{high}" for across, low, high in bars),
        " ".join(f"{a} {b}" for a, b in zip(x(starts[known]), y(var[known]), strict=True)),
        marks,
        f"P&L from {first} to {last}, on a scale from {amount_text(bottom)} to {amount_text(top)}. "
        f"The line is the {percent(series.level)} VaR, and a triangle is a violation."
        + (" A diamond is one by hypothetical P&L." if marks["other"] else ""),
    )
