"""Volatility processes: return = mean + sigma z.

They are those of Bücher, Posch and Schmidtke (2018) and of Kratz, Lok and McNeil (2016).
"""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck_scenarios._laws import Shifted, unit_draws, unit_law
from tailcheck_scenarios._process import Process

_DF = "degrees of freedom of z; null for normal"


class _Volatility(Process):
    burn_in: ClassVar[int] = 200
    examples = ({}, {"forecaster": "oracle"})

    forecaster: Literal["standard-normal", "unconditional", "oracle"] | tc.Forecaster = Field(
        default="unconditional", description=Process.model_fields["forecaster"].description
    )
    mean: float = Field(default=0, description="the mean return")
    df: float | None = Field(default=None, gt=2, description=_DF)

    @abstractmethod
    def _recursion(self, z: tc.Array) -> tuple[float, tc.Array | float, tc.Array | float]:
        """The first variance, and a and b such that the next is a + b times the last."""

    @abstractmethod
    def _persistence(self) -> float: ...

    @model_validator(mode="after")
    def _is_stationary(self) -> Self:
        if self._persistence() >= 1:
            raise ValueError(f"the persistence is {self._persistence():g}; it must be below 1")
        return self

    def _paths(self, size: int, days: int, rng: np.random.Generator) -> tc.Array:
        """The loss is -mean - sigma z, for z of variance 1 and the sigma of `_recursion`."""
        z = unit_draws(self.df, (self.burn_in + days, size), rng)
        variance = np.empty(z.shape)
        variance[0], *terms = self._recursion(z)
        a, b = (np.broadcast_to(term, z.shape) for term in terms)
        for day in range(1, len(z)):
            variance[day] = a[day - 1] + b[day - 1] * variance[day - 1]
        sigma = np.sqrt(variance[self.burn_in :].T)
        return np.stack([-self.mean - sigma * z[self.burn_in :].T, sigma], axis=1)

    def _oracle(self, paths: tc.Array) -> tc.Forecast:
        return Shifted(unit_law(self.df), -self.mean, paths[:, 1])


class EWMA(_Volatility):
    """The variance is an exponential average of past z^2.

    See Bücher, Posch and Schmidtke (2018), section 4.1.
    """

    name, burn_in = "ewma", 0

    decay: float = Field(default=0.8706, gt=0, le=1, description="1 gives independent returns")

    def _recursion(self, z: tc.Array) -> tuple[float, tc.Array, float]:
        """The next variance is decay sigma^2 + (1 - decay) z^2, with z and not the return."""
        return 1.0, (1 - self.decay) * z * z, self.decay

    def _persistence(self) -> float:
        return 0.0


class NGARCH(_Volatility):
    """Next variance: omega + sigma^2 (gamma (z - theta)^2 + beta).

    See Bücher, Posch and Schmidtke (2018), section 4.2.
    """

    name = "ngarch"

    omega: float = Field(default=3.9683e-6, gt=0)
    gamma: float = Field(default=0.1, ge=0)
    theta: float = 0.5
    beta: float = Field(default=0.85, ge=0)
    df: float | None = Field(default=8, gt=2, description=_DF)

    def _recursion(self, z: tc.Array) -> tuple[float, float, tc.Array]:
        return self.omega, self.omega, self.gamma * (z - self.theta) ** 2 + self.beta

    def _persistence(self) -> float:
        return self.gamma * (1 + self.theta**2) + self.beta


class GARCH(_Volatility):
    """GARCH(1,1) with t innovations, as fitted to the S&P 500.

    The fit is that of Kratz, Lok and McNeil (2016), section 3.3.
    """

    name, burn_in = "garch", 1000

    omega: float = Field(default=2.18e-6, gt=0)
    alpha: float = Field(default=0.109, ge=0)
    beta: float = Field(default=0.890, ge=0)
    df: float | None = Field(default=5.06, gt=2, description=_DF)

    def _leverage(self) -> float:
        return 0.0

    def _recursion(self, z: tc.Array) -> tuple[float, float, tc.Array]:
        """The next variance is omega + sigma^2 ((alpha + gamma 1{z <= 0}) z^2 + beta).

        It starts at its long-run mean. This is `arch.univariate.GARCH`. Bücher, Posch and Schmidtke
        (2018) misprint the form with gamma, in their eq. A.2.
        """
        growth = (self.alpha + self._leverage() * (z <= 0)) * z * z + self.beta
        return self.omega / (1 - self._persistence()), self.omega, growth

    def _persistence(self) -> float:
        return self.alpha + self._leverage() / 2 + self.beta


class GJR(GARCH):
    """GJR-GARCH(1,1) with t innovations, as fitted to the S&P 500.

    The fit is that of Bücher, Posch and Schmidtke (2018), Table 9.
    """

    name, burn_in = "gjr", 200

    mean: float = Field(default=6.91e-4, description="the mean return")
    omega: float = Field(default=5.04e-6, gt=0)
    alpha: float = Field(default=7.83e-8, ge=0)
    beta: float = Field(default=0.75, ge=0)
    gamma: float = Field(default=0.35, ge=0, description="added to alpha after a fall")
    df: float | None = Field(default=6.87, gt=2, description=_DF)

    def _leverage(self) -> float:
        return self.gamma


SCENARIOS = (EWMA, NGARCH, GARCH, GJR)
