"""Losses of mean 0 and variance 1, forecast by default as standard normal."""

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck.numerics import ParametricLaw
from tailcheck_scenarios._laws import unit_draws, unit_law
from tailcheck_scenarios._process import Process


class Normal(Process):
    """Independent normal losses: a sound model, unless the scale or mean is changed."""

    name = "normal"
    examples = ({}, {"scale": 1.2, "min_violations": 1}, {"forecaster": "historical"})

    scale: float = Field(default=1, gt=0, description="1.2: true risk is 20% above the forecast")
    mean: float = Field(default=0, description="the mean loss")

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        if (self.scale, self.mean, self.forecaster, self.min_violations) == (
            1,
            0,
            "standard-normal",
            0,
        ):
            return tc.Sample.ideal(size=size, days=days, rng=rng)
        return super().simulate(size=size, days=days, rng=rng)

    def _paths(self, size: int, days: int, rng: np.random.Generator) -> tc.Array:
        return rng.normal(self.mean, self.scale, (size, 1, days))

    def _oracle(self, paths: tc.Array) -> tc.Forecast:
        return ParametricLaw(self.mean, self.scale)


class T(Process):
    """Independent Student t losses with variance 1: the forecast's tail is too thin."""

    name = "t"

    df: float = Field(default=5, gt=2, description="degrees of freedom")

    def _paths(self, size: int, days: int, rng: np.random.Generator) -> tc.Array:
        return unit_draws(self.df, (size, days), rng)[:, None]

    def _oracle(self, paths: tc.Array) -> tc.Forecast:
        return unit_law(self.df)


class _T3(T):
    """Student t losses with 3 degrees of freedom and variance 1, forecast as normal."""

    name, preset = "t3", True
    df: float = Field(default=3, gt=2)


class _T5(T):
    """Student t losses with 5 degrees of freedom and variance 1, forecast as normal."""

    name, preset = "t5", True


class _T10(T):
    """Student t losses with 10 degrees of freedom and variance 1, forecast as normal."""

    name, preset = "t10", True
    df: float = Field(default=10, gt=2)


class SkewedNormal(Process):
    """Fernández and Steel's skewed normal losses, with mean 0 and variance 1."""

    name = "skewed-normal"

    gamma: float = Field(default=1.2, gt=0, description="above 1, losses have the longer tail")

    def _df(self) -> float | None:
        return None

    def _paths(self, size: int, days: int, rng: np.random.Generator) -> tc.Array:
        """Y, standardised: gamma |T| with the chance gamma^2 / (1 + gamma^2), or -|T| / gamma.

        For T of variance 1, Y has the mean m = E|T| (gamma - 1 / gamma), and the variance gamma^2 -
        1 + gamma^-2 - m^2. The law is that of Gordy and McNeil (2024), eq. 19.
        """
        gamma, df = self.gamma, self._df()
        # By symmetry, E|T| is the ES at 50%.
        mean = unit_law(df).es(0.5) * (gamma - 1 / gamma)
        deviation = np.sqrt(gamma**2 - 1 + gamma**-2 - mean**2)
        is_loss = rng.random((size, days)) < gamma**2 / (1 + gamma**2)
        skewed = np.abs(unit_draws(df, (size, days), rng)) * np.where(is_loss, gamma, -1 / gamma)
        return np.asarray((skewed - mean) / deviation)[:, None]


class SkewedT(SkewedNormal):
    """Fernández and Steel's skewed t losses, with mean 0 and variance 1."""

    name = "skewed-t"

    df: float = Field(default=5, gt=2, description="degrees of freedom")

    def _df(self) -> float:
        return self.df


class VTARMA(Process):
    """Neglected volatility: the size of the losses follows an ARMA(1,1), and their sign is random.

    With normal margins the forecast is right on average, and only the clustering is wrong.
    """

    name = "vt-arma"
    examples = ({}, {"df": 5})

    ar: float = Field(default=0.95, gt=-1, lt=1)
    ma: float = -0.85
    df: float | None = Field(default=None, gt=2, description="t margins; null for normal")

    def _paths(self, size: int, days: int, rng: np.random.Generator) -> tc.Array:
        """The margin's quantile at (1 +- V) / 2, with a fair sign and V = Phi(X / sd X).

        X_t = ar X_t-1 + e_t + ma e_t-1 is Gaussian, with the variance (1 + 2 ar ma + ma^2) / (1 -
        ar^2). See Gordy and McNeil (2020), section 5.2.
        """
        ar, ma = self.ar, self.ma
        noise = rng.standard_normal((days + 1, size))
        # X_t = e_t + (ar + ma) Y_t-1 for an AR(1) Y, which starts from its stationary law.
        state, x = noise[0] / np.sqrt(1 - ar**2), np.empty((days, size))
        for day in range(days):
            x[day] = noise[day + 1] + (ar + ma) * state
            state = ar * state + noise[day + 1]
        tail = special.ndtr(-x.T / np.sqrt((1 + 2 * ar * ma + ma**2) / (1 - ar**2))) / 2
        magnitude = unit_law(self.df).loss_at(tail)
        return np.asarray(magnitude * rng.choice([-1.0, 1.0], (size, days)))[:, None]


SCENARIOS = (Normal, T, _T3, _T5, _T10, SkewedNormal, SkewedT, VTARMA)
