"""Forecast distributions with a formula."""

from dataclasses import dataclass

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck.numerics import ParametricLaw


def unit_law(df: tc.Array | float | None) -> ParametricLaw:
    """Mean 0 and variance 1: the standard normal, or Student's t times sqrt((df - 2) / df)."""
    return ParametricLaw() if df is None else ParametricLaw(scale=np.sqrt((df - 2) / df), df=df)


def unit_draws(df: float | None, shape: tuple[int, int], rng: np.random.Generator) -> tc.Array:
    """Draws from `unit_law`."""
    if df is None:
        return rng.standard_normal(shape)
    return np.asarray(rng.standard_t(df, shape) * np.sqrt((df - 2) / df))


@dataclass(frozen=True)
class Shifted(tc.Forecast):
    """location + scale * Z."""

    law: tc.Forecast
    location: tc.Array | float
    scale: tc.Array | float

    def var(self, level: float) -> tc.Array:
        return np.asarray(self.location + self.scale * self.law.var(level))

    def es(self, level: float) -> tc.Array:
        return np.asarray(self.location + self.scale * self.law.es(level))

    def tail_probability(self, loss: tc.Array) -> tc.Array:
        return self.law.tail_probability((loss - self.location) / self.scale)


class LongRun(tc.Forecast):
    """One fixed distribution, tabulated from a very long simulation."""

    def __init__(self, losses: tc.Array) -> None:
        """The i-th smallest of n losses is VaR at i / (n + 1), and the mean from it up is ES."""
        ordered = np.sort(losses, axis=None)
        count = len(ordered)
        # Even steps in the normal score keep the table small and the tails finely cut.
        steps = special.ndtr(np.linspace(-5.5, 5.5, 2000))
        ranks = np.unique(np.clip((steps * count).astype(int), 0, count - 1))
        self._quantiles, self._levels = ordered[ranks], (ranks + 1) / (count + 1)
        self._shortfalls = np.cumsum(ordered[::-1])[::-1][ranks] / (count - ranks)

    def var(self, level: float) -> tc.Array:
        return np.asarray(np.interp(level, self._levels, self._quantiles))

    def es(self, level: float) -> tc.Array:
        return np.asarray(np.interp(level, self._levels, self._shortfalls))

    def tail_probability(self, loss: tc.Array) -> tc.Array:
        return np.asarray(np.interp(loss, self._quantiles, 1 - self._levels))
