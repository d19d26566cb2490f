"""The chart of P&L against VaR, as SVG coordinates. A thousand of them fit in one page.

The drawing stretches to any box, and its labels are placed apart from it, so they stay readable.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck._base.errors import counted
from tailcheck._data.inputs import ACTUAL, Array, Input, percent
from tailcheck._interfaces.io.plot import SeriesExhibit
from tailcheck._records.run import ExceptionDay

WIDTH, HEIGHT = 900, 200
_PREFIXES = {1e12: "tn", 1e9: "bn", 1e6: "m", 1e3: "k"}


@dataclass(frozen=True)
class Marks:
    style: str
    label: str
    path: str


@dataclass(frozen=True)
class Sketch:
    bars: str
    bar_width: float
    var: str
    level: str
    marks: list[Marks]
    amounts: list[tuple[float, str]]
    """The ticks, each with its distance from the top, in percent."""

    dates: list[str]
    """Five, evenly spaced from the first day to the last."""

    days: int


def sketch_of(series: SeriesExhibit, most_bars: int) -> Sketch | None:
    """Where days must share a bar, it spans their lowest and highest P&L."""
    wanted, sample = Input.var(series.level), series.sample
    if series.pnl is None or not sample.has(wanted) or not most_bars:
        return None
    starts = np.unique(np.linspace(0, sample.days, most_bars, endpoint=False).astype(int))
    lows, highs = (f.reduceat(np.nan_to_num(series.pnl), starts) for f in (np.minimum, np.maximum))
    var = -np.fmin.reduceat(sample.var(series.level)[0], starts)
    known = ~np.isnan(var)
    heights = np.concatenate([lows, highs, var[known], heights_of(series.exceptions), [0]])
    # Halves, so that no range of finite amounts overflows.
    bottom, top = heights.min() / 2, heights.max() / 2

    def x(days: Array) -> list[float]:
        return list(np.round((days + 0.5) * WIDTH / sample.days, 1).tolist())

    def y(amounts: Array) -> list[int]:
        return list(
            np.rint((top - amounts / 2) / (top - bottom or 1) * HEIGHT).astype(int).tolist()
        )

    def path_of(days: list[ExceptionDay]) -> str:
        dates = np.array([day.date for day in days], dtype=str).astype(sample.dates.dtype)
        places = zip(x(np.searchsorted(sample.dates[0], dates)), y(heights_of(days)), strict=True)
        return "".join(f"M{across:g} {down}h.01" for across, down in places)

    bars = zip(x(starts), y(np.minimum(lows, 0)), y(np.maximum(highs, 0)), strict=True)
    ticks = _ticks(float(bottom), float(top))
    return Sketch(
        "".join(f"M{across:g} {low}V{high}" for across, low, high in bars),
        round(0.7 * WIDTH / len(starts), 2),
        " ".join(f"{a:g} {b}" for a, b in zip(x(starts[known]), y(var[known]), strict=True)),
        percent(series.level),
        [Marks(style, label, path_of(days)) for style, label, days in _groups(series) if days],
        [(100 * at / HEIGHT, _short(tick)) for at, tick in zip(y(ticks), ticks, strict=True)],
        sample.date_labels(0, np.rint(np.linspace(0, sample.days - 1, 5)).astype(int)),
        sample.days,
    )


def heights_of(days: Sequence[ExceptionDay]) -> Array:
    """A day that is missing is marked at zero."""
    return np.array([0.0 if day.missing else -(day.loss or 0) for day in days])


def _groups(series: SeriesExhibit) -> list[tuple[str, str, list[ExceptionDay]]]:
    """In the order of drawing, the larger marks first."""
    days = series.exceptions
    actual = [day for day in days if day.pnl_kind == ACTUAL]
    others = [day for day in days if day.pnl_kind != ACTUAL]
    excluded, missing = [day for day in days if day.excluded], [day for day in days if day.missing]
    kinds = " or ".join(sorted({day.pnl_kind for day in others}))
    return [
        ("excluded", "excluded", excluded),
        ("other", f"{len(others):,} {kinds}", others),
        ("actual", counted(len(actual), "violation"), actual),
        ("missing", "no data", missing),
    ]


def _ticks(half_bottom: float, half_top: float) -> Array:
    """Three to five round amounts, one of which is 0."""
    if (least := (half_top - half_bottom) / 2.5) <= 0:
        return np.zeros(1)
    unit = 10.0 ** np.floor(np.log10(least))
    step = next(unit * each for each in (1, 2, 5, 10) if unit * each >= least)
    first, last = np.ceil(half_bottom / step * 2), np.floor(half_top / step * 2)
    return np.asarray(np.arange(first, last + 1) * step)


def _short(amount: float) -> str:
    size, prefix = next(((s, p) for s, p in _PREFIXES.items() if abs(amount) >= s), (1, ""))
    return f"{amount / size + 0.0:.3g}{prefix}".replace("-", "\N{MINUS SIGN}")
