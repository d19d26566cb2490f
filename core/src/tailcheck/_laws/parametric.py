"""The normal, Student t and skewed t laws of a loss."""

from dataclasses import dataclass

import numpy as np
import scipy
from packaging.version import Version
from scipy import special

from tailcheck._data.inputs import Array, Input
from tailcheck._data.sources import Forecast

OWN_DF = Input("_own_df")
"""For a law: its degrees of freedom, infinite if it is normal."""

COMPUTED = Input("_computed")
"""Marks forecasts that come from a law here. Their last digits vary with SciPy's version."""

_HAS_ROUGH_QUANTILES = Version(scipy.__version__) < Version("1.17")

DEGREES_OF_FREEDOM = (np.inf, 30, 15, 10, 8, 6, 5, 4, 3.5, 3, 2.5)
"""The t laws among which a tail's shape is chosen, from the normal to the heaviest.

They are few, so that series of the same shape can share a simulation. The grid is ours: from one
law to the next, ES / VaR at 97.5% grows by about 2% to 10%.
"""


@dataclass(frozen=True)
class ParametricLaw(Forecast):
    """The loss is location + scale * T, where T is standard normal, or Student's t with `df`.

    T is normal if `df` is None or infinite. Otherwise `scale` is not the standard deviation, which
    is scale * sqrt(df / (df - 2)). Each parameter may be an array. In SciPy the law is
    `scipy.stats.t(df, location, scale)`.
    """

    location: Array | float = 0.0
    scale: Array | float = 1.0
    df: Array | float | None = None

    def loss_at(self, tail_probability: Array | float) -> Array:
        """The loss that is passed with this probability, as SciPy's `isf`."""
        return np.asarray(self.location + self.scale * self._standard_loss_at(tail_probability))

    def var(self, level: float) -> Array:
        """The quantile of the loss at a confidence level, as SciPy's `ppf`."""
        return self.loss_at(1 - level)

    def es(self, level: Array | float) -> Array:
        """The mean loss beyond VaR: location + scale * E(T; T > x) / (1 - level).

        Here x is T's quantile. With f for T's density, E(T; T > x) is f(x) for the normal, and
        f(x) (df + x^2) / (df - 1) for the t: each has the derivative -x f(x), and vanishes at
        infinity. It is infinite for df <= 1. SciPy integrates for it, in
        `expect(lb=var, conditional=True)`.
        """
        x = self._standard_loss_at(1 - level)
        beyond = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
        if (df := self._df_unless_normal()) is not None:
            with np.errstate(all="ignore"):
                of_t = _t_density(df, x) * (df + x * x) / np.maximum(df - 1, 0)
            beyond = np.where(np.isinf(df), beyond, of_t)
        return np.asarray(self.location + self.scale * beyond / (1 - level))

    def tail_probability(self, loss: Array) -> Array:
        """The probability of a larger loss, as SciPy's `sf`."""
        mirrored, df = (self.location - loss) / self.scale, self._df_unless_normal()
        return np.asarray(special.ndtr(mirrored) if df is None else special.stdtr(df, mirrored))

    def _df_unless_normal(self) -> Array | float | None:
        return None if self.df is None or np.isinf(self.df).all() else self.df

    def _standard_loss_at(self, tail_probability: Array | float) -> Array:
        if (df := self._df_unless_normal()) is None:
            return np.asarray(-special.ndtri(tail_probability))
        if np.ndim(tail_probability):
            return np.asarray(-self._t_quantile(df, tail_probability))
        # One df is often repeated over many days, and the quantile function is slow.
        distinct, index = np.unique(df, return_inverse=True)
        quantiles = self._t_quantile(distinct, tail_probability)
        return np.asarray(-quantiles[index.reshape(np.shape(df))])

    def _t_quantile(self, df: Array | float, probability: Array | float) -> Array:
        """Before 1.17, SciPy's may have only eight digits. One Newton step gives the rest."""
        x = np.asarray(special.stdtrit(df, probability))
        if not _HAS_ROUGH_QUANTILES:
            return x
        with np.errstate(all="ignore"):
            step = (probability - special.stdtr(df, x)) / _t_density(df, x)
        return np.where(np.isfinite(step), x + step, x)


def _t_density(df: Array | float, x: Array) -> Array:
    height = np.exp(-(df + 1) / 2 * np.log1p(x * x / df) - special.betaln(0.5, df / 2))
    return np.asarray(height / np.sqrt(df))


@dataclass(frozen=True)
class SkewedT:
    """The loss is mean + volatility * Z, where Z has the skewed t law of Hansen (1994).

    Take a t law with variance 1, and stretch it by 1 + skew above 0 and by 1 - skew below, so that
    the upper part has the probability (1 + skew) / 2. That is Y. Its mean is a = 4 skew E(T; T > 0)
    and its variance b^2 = 1 + 3 skew^2 - a^2, and Z = (Y - a) / b. In the arch package it is
    `SkewStudent`, with eta for `df` and lambda for `skew`.
    """

    mean: Array | float
    volatility: Array | float
    df: Array
    skew: Array

    def var(self, level: float) -> Array:
        """A quantile of Y is one of T, on the side of 0 where it falls."""
        is_above, stretch, tail = self._side_of(level)
        y = np.where(is_above, stretch, -stretch) * self._unit_t().loss_at(tail)
        return self._loss_at(y)

    def es(self, level: float) -> Array:
        """Above 0, Y's tail is T's. Below, it is all of Y less the tail on the other side."""
        is_above, stretch, tail = self._side_of(level)
        beyond = stretch * self._unit_t().es(1 - tail)
        a, _ = self._mean_and_deviation()
        return self._loss_at(np.where(is_above, beyond, (a + level * beyond) / (1 - level)))

    def tail_probability(self, loss: Array) -> Array:
        """The probability of a larger loss."""
        a, b = self._mean_and_deviation()
        y = a + b * (loss - self.mean) / self.volatility
        stretch = 1 + np.where(y > 0, self.skew, -self.skew)
        outer = stretch * self._unit_t().tail_probability(np.abs(y) / stretch)
        return np.asarray(np.where(y > 0, outer, 1 - outer))

    def _unit_t(self) -> ParametricLaw:
        return ParametricLaw(0.0, np.sqrt(1 - 2 / self.df), self.df)

    def _mean_and_deviation(self) -> tuple[Array, Array]:
        a = 2 * self.skew * self._unit_t().es(0.5)
        return a, np.sqrt(1 + 3 * self.skew**2 - a**2)

    def _side_of(self, level: float) -> tuple[Array, Array, Array]:
        """Whether Y's quantile is above 0, that side's stretch, and T's probability beyond it."""
        is_above = 1 - level < (1 + self.skew) / 2
        stretch = 1 + np.where(is_above, self.skew, -self.skew)
        return is_above, stretch, np.where(is_above, 1 - level, level) / stretch

    def _loss_at(self, y: Array) -> Array:
        a, b = self._mean_and_deviation()
        return np.asarray(self.mean + self.volatility * (y - a) / b)
