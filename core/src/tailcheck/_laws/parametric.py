"""Forecasts that are a normal or a Student t law."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailcheck._data.forecast_distribution import Forecast
from tailcheck._data.inputs import Array, Input


@dataclass(frozen=True)
class ParametricLaw(Forecast):
    """The loss is location + scale * T, where T is standard normal, or t with `df`."""

    location: Array | float = 0.0
    scale: Array | float = 1.0
    df: Array | None = None

    def loss_at(self, tail_probability: Array | float) -> Array:
        """The loss that is passed with this probability."""
        return np.asarray(self.location + self.scale * self._standard_loss_at(tail_probability))

    def var(self, level: float) -> Array:
        return self.loss_at(1 - level)

    def es(self, level: float) -> Array:
        x, df = self._standard_loss_at(1 - level), self.df
        if df is None:
            beyond = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
        else:
            height = np.exp(-(df + 1) / 2 * np.log1p(x * x / df) - special.betaln(0.5, df / 2))
            beyond = height / np.sqrt(df) * (df + x * x) / (df - 1)
        return np.asarray(self.location + self.scale * beyond / (1 - level))

    def tail_probability(self, loss: Array) -> Array:
        mirrored = (self.location - loss) / self.scale
        if self.df is None:
            return np.asarray(special.ndtr(mirrored))
        return np.asarray(special.stdtr(self.df, mirrored))

    def _standard_loss_at(self, tail_probability: Array | float) -> Array:
        if self.df is None:
            return np.asarray(-special.ndtri(tail_probability))
        return np.asarray(-special.stdtrit(self.df, tail_probability))


OWN_DF = Input("_own_df")
"""For a law: its degrees of freedom, infinite if it is normal."""
