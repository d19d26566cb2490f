"""Forecast distributions read off a window of past values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import tailcheck as tc

Quantile: TypeAlias = Literal[
    "inverted_cdf",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "linear",
    "median_unbiased",
    "normal_unbiased",
]

# The i-th smallest of n values stands at the level (i - a) / (n + 1 - a - b).
_POSITIONS = {
    "interpolated_inverted_cdf": (0, 1),
    "hazen": (0.5, 0.5),
    "weibull": (0, 0),
    "linear": (1, 1),
    "median_unbiased": (1 / 3, 1 / 3),
    "normal_unbiased": (3 / 8, 3 / 8),
}
_CHUNK_VALUES = 2**19


@dataclass(frozen=True)
class Windows:
    """The values (samples, fits, width) behind each fit, and the fit that each day uses."""

    values: tc.Array
    fit_of_day: tc.Array
    series: tc.Array | None = None
    """The history itself, if the windows roll along one."""

    @classmethod
    def rolling(cls, loss: tc.Array, width: int, every: int | None) -> "Windows":
        days = loss.shape[1] - width
        every = every or days
        values = sliding_window_view(loss[:, :-1], width, axis=1)[:, ::every]
        return cls(values, np.arange(days) // every, loss)

    def summarise(self, summary: Callable[[tc.Array], tc.Array]) -> tc.Array:
        """Apply a function of (windows, width) a few at a time, and spread it over the days."""
        size, fits, width = self.values.shape
        step = max(1, _CHUNK_VALUES // width)
        parts = [
            summary(self.values[np.divmod(np.arange(start, min(start + step, size * fits)), fits)])
            for start in range(0, size * fits, step)
        ]
        joined = np.concatenate(parts, axis=-1)
        return np.asarray(joined.reshape(*joined.shape[:-1], size, fits)[..., self.fit_of_day])

    def order_statistic(self, rank: int) -> tc.Array:
        """The value with this rank, counted from 1, for each day."""
        _, fits, width = self.values.shape
        if self.series is None or fits < len(self.fit_of_day):
            return self.summarise(lambda values: np.partition(values, rank - 1)[:, rank - 1])
        from scipy.ndimage import rank_filter

        # One pass along all the rows end to end; windows that straddle two rows are not used.
        ranked = rank_filter(self.series.ravel(), rank - 1, size=width).reshape(self.series.shape)
        return np.asarray(ranked[:, width // 2 : width // 2 + fits])


@dataclass(frozen=True)
class Empirical(tc.Forecast):
    """VaR and PIT follow one quantile definition, so they agree on what is a violation."""

    windows: Windows
    quantile: Quantile = "linear"
    of_returns: bool = False

    @property
    def _width(self) -> int:
        return int(self.windows.values.shape[2])

    def _offsets(self) -> tuple[float, float]:
        a, b = _POSITIONS[self.quantile]
        return (b, a) if self.of_returns else (a, b)

    def var(self, level: float) -> tc.Array:
        """The value at the rank level (n + 1 - a - b) + a, as `numpy.quantile` by that method.

        `inverted_cdf` takes the rank ceil(n level), and does not interpolate.
        """
        if self.quantile == "inverted_cdf":
            below = round(self._width * level, 9)
            rank = np.floor(below) + 1 if self.of_returns else np.ceil(below)
        else:
            a, b = self._offsets()
            rank = round(level * (self._width + 1 - a - b) + a, 9)
        whole, fraction = divmod(float(np.clip(rank, 1, self._width)), 1)
        lower = self.windows.order_statistic(int(whole))
        if not fraction:
            return lower
        return np.asarray(lower + fraction * (self.windows.order_statistic(int(whole) + 1) - lower))

    def es(self, level: float) -> tc.Array:
        """The mean of the worst 1 - level of the window, with a part of the last value."""
        weights = np.clip(self._width * (1 - level) - np.arange(self._width)[::-1], 0, 1)
        shortfall = self.windows.summarise(lambda values: np.sort(values) @ weights / weights.sum())
        return np.asarray(np.maximum(shortfall, self.var(level)))

    def tail_probability(self, loss: tc.Array) -> tc.Array:
        tails, step = np.empty(loss.shape), max(1, _CHUNK_VALUES // self._width)
        for start in range(0, loss.size, step):
            rows, days = np.divmod(np.arange(start, min(start + step, loss.size)), loss.shape[1])
            ordered = np.sort(self.windows.values[rows, self.windows.fit_of_day[days]])
            tails[rows, days] = 1 - self._cdf(ordered, loss[rows, days])
        return tails

    def _cdf(self, ordered: tc.Array, loss: tc.Array) -> tc.Array:
        """The inverse of `var`: (i + share of the way to the next value - a) / (n + 1 - a - b).

        The exponential decay beyond the window's ends is ours.
        """
        width, rows = self._width, np.arange(len(loss))
        below = (ordered < loss[:, None]).sum(axis=1)
        if self.quantile == "inverted_cdf":
            # The nudge keeps a level that is a multiple of 1 / width on the same side as its VaR.
            return np.asarray(np.clip(below / width + (-1e-13 if self.of_returns else 1e-13), 0, 1))
        a, b = self._offsets()
        inner = np.clip(below, 1, width - 1)
        low, high = ordered[rows, inner - 1], ordered[rows, inner]
        with np.errstate(divide="ignore", invalid="ignore"):
            between = np.clip(np.nan_to_num((loss - low) / (high - low)), 0, 1)
            cdf = (inner + between - a) / (width + 1 - a - b)
            # Past either end, whatever probability is left decays on the window's own scale.
            beyond = np.maximum(np.maximum(loss - high, low - loss), 0)
            decay = np.nan_to_num(np.exp(-beyond / ordered.std(axis=1)), nan=1.0)
        return np.asarray(np.where(below == width, 1 - (1 - cdf) * decay, cdf * decay))
