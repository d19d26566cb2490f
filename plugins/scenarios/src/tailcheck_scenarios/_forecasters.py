"""Reference forecasters that need nothing but NumPy and SciPy."""

from typing import Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import ParametricLaw
from tailcheck_scenarios._empirical import Empirical, Quantile, Windows
from tailcheck_scenarios._laws import Shifted, unit_law
from tailcheck_scenarios._student_fit import fit_student


def check_varies(spread: tc.Array) -> tc.Array:
    if not (spread > 0).all():
        raise tc.TailcheckError(
            "the P&L is constant over a whole window, so no model can be fitted"
        )
    return spread


class Rolling(tc.Forecaster):
    window: int = Field(default=250, ge=20, description="the days of history in each fit")
    refit_every: int | None = Field(
        default=1, ge=1, description="days between fits; null fits once"
    )

    def history(self) -> int:
        return self.window

    def _windows(self, loss: tc.Array) -> Windows:
        return Windows.rolling(loss, self.window, self.refit_every)


class Historical(Rolling):
    """Historical simulation: the empirical distribution of the last `window` losses."""

    name = "historical"
    examples = ({}, {"quantile": "inverted_cdf", "refit_every": 10})

    quantile: Quantile = Field(default="linear", description="the definition, as NumPy names it")
    side: Literal["loss", "return"] = Field(
        default="loss", description="which of the two the quantile definition is applied to"
    )

    def forecast(self, loss: tc.Array) -> tc.Forecast:
        return Empirical(self._windows(loss), self.quantile, self.side == "return")


class FittedNormal(Rolling):
    """A normal law with the window's mean and standard deviation."""

    name = "normal"

    def forecast(self, loss: tc.Array) -> tc.Forecast:
        moments = self._windows(loss).summarise(lambda x: np.array([x.mean(1), x.std(1, ddof=1)]))
        return ParametricLaw(moments[0], check_varies(moments[1]))


class FittedT(Rolling):
    """Student's t, fitted to the window by maximum likelihood."""

    name = "t"

    def forecast(self, loss: tc.Array) -> tc.Forecast:
        mean, deviation, df = self._windows(loss).summarise(fit_student)
        return Shifted(unit_law(df), mean, check_varies(deviation))


class EWMA(tc.Forecaster):
    """A zero-mean normal law with an exponentially weighted variance, as in RiskMetrics."""

    name = "ewma"

    decay: float = Field(default=0.94, gt=0, lt=1, description="the weight of yesterday's variance")
    window: int = Field(default=250, ge=2, description="the days that start the variance off")

    def history(self) -> int:
        return self.window

    def forecast(self, loss: tc.Array) -> tc.Forecast:
        """The next variance is decay times the last, plus 1 - decay times the squared loss.

        arch has it as `EWMAVariance`. Starting from the first window's mean square is ours.
        """
        squares = np.ascontiguousarray(loss.T) ** 2
        variance = np.empty(squares.shape)
        variance[0] = squares[: self.window].mean(axis=0)
        for day in range(1, len(squares)):
            variance[day] = self.decay * variance[day - 1] + (1 - self.decay) * squares[day - 1]
        return ParametricLaw(0.0, check_varies(np.sqrt(variance[self.window :].T)))


FORECASTERS = (Historical, EWMA, FittedNormal, FittedT)
