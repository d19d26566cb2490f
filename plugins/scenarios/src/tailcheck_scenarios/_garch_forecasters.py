"""ARCH, GARCH and GJR forecasters, fitted by the optional arch package."""

import warnings
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_scenarios._empirical import Empirical, Quantile, Windows
from tailcheck_scenarios._extreme_value import ParetoTail
from tailcheck_scenarios._forecasters import Rolling, check_varies
from tailcheck_scenarios._laws import Shifted, unit_law


@dataclass(frozen=True)
class _Fit:
    """Parameters on the scale of the returns, with the window's last variance and residuals."""

    mean: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    df: float
    last_variance: float
    residuals: tc.Array
    converged: bool


class _VolatilityModel(Rolling):
    orders: ClassVar[tuple[int, int]]
    """The number of leverage terms, and of lagged variances."""

    examples = ({"window": 300}, {"window": 300, "tail": "evt", "mean": "zero"})

    window: int = Field(default=1000, ge=100, description="the days of history in each fit")
    refit_every: int | None = Field(
        default=10, ge=1, description="days between fits; null fits once"
    )
    tail: Literal["normal", "t", "filtered", "evt"] = Field(
        default="t", description="normal, t, filtered (historical residuals) or evt (Pareto tail)"
    )
    mean: Literal["constant", "zero"] = "constant"
    quantile: Quantile = Field(default="weibull", description="for filtered: as NumPy names it")
    tail_share: float = Field(default=0.1, gt=0, lt=0.5, description="for evt: the share to fit")

    def forecast(self, loss: tc.Array) -> tc.Forecast:
        """The next variance is omega + (alpha + gamma 1{e < 0}) e^2 + beta times the last.

        Here e is the return less its mean, as in `arch.arch_model`. The loss is -mean + sigma Z,
        and `tail` chooses the law of Z.
        """
        windows = self._windows(loss)
        fits = [[self._fit(-values) for values in row] for row in windows.values]
        if failed := sum(not fit.converged for row in fits for fit in row):
            message = (
                f"{failed} fits of {self.name} did not converge; their last estimates were used"
            )
            warnings.warn(message, tc.TailcheckWarning, stacklevel=2)
        of_day = windows.fit_of_day
        mean, omega, alpha, gamma, beta, df, last = (
            np.array([[getattr(fit, name) for fit in row] for row in fits])[:, of_day]
            for name in ("mean", "omega", "alpha", "gamma", "beta", "df", "last_variance")
        )
        # Between fits the parameters stay, and the variance still follows each day's return.
        shock = -loss[:, self.window - 1 : -1] - mean
        news = omega + (alpha + gamma * (shock < 0)) * shock**2
        variance = np.empty(news.shape)
        for day in range(len(of_day)):
            is_refit = day == 0 or of_day[day] != of_day[day - 1]
            before = last[:, day] if is_refit else variance[:, day - 1]
            variance[:, day] = news[:, day] + beta[:, day] * before
        residuals = Windows(-np.array([[fit.residuals for fit in row] for row in fits]), of_day)
        return Shifted(self._law(df, residuals), -mean, np.sqrt(variance))

    def _law(self, df: tc.Array, residuals: Windows) -> tc.Forecast:
        if self.tail == "filtered":
            return Empirical(residuals, self.quantile)
        if self.tail == "evt":
            return ParetoTail(residuals, self.tail_share)
        return unit_law(df if self.tail == "t" else None)

    def _fit(self, returns: tc.Array) -> _Fit:
        try:
            from arch import arch_model
        except ImportError:
            raise tc.TailcheckError(f"the model {self.name} needs `pip install arch`") from None
        # The optimiser works best on returns of about unit size.
        scale = float(check_varies(np.array(returns.std())))
        model = arch_model(
            returns / scale,
            mean=self.mean,
            o=self.orders[0],
            q=self.orders[1],
            dist="t" if self.tail == "t" else "normal",
            rescale=False,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = model.fit(disp="off", show_warning=False)
        found = dict(result.params)
        return _Fit(
            mean=found.get("mu", 0.0) * scale,
            omega=found["omega"] * scale**2,
            alpha=found["alpha[1]"],
            gamma=found.get("gamma[1]", 0.0),
            beta=found.get("beta[1]", 0.0),
            df=found.get("nu", np.inf),
            last_variance=(result.conditional_volatility[-1] * scale) ** 2,
            residuals=result.std_resid,
            converged=result.convergence_flag == 0,
        )


class ARCH(_VolatilityModel):
    """ARCH(1), through the arch package."""

    name, orders = "arch", (0, 0)


class GARCH(_VolatilityModel):
    """GARCH(1,1), through the arch package."""

    name, orders = "garch", (0, 1)


class GJR(_VolatilityModel):
    """GJR-GARCH(1,1), in which losses raise the variance more than profits; through arch."""

    name, orders = "gjr", (1, 1)


FORECASTERS = (ARCH, GARCH, GJR)
