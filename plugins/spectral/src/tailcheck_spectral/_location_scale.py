"""The kernel pairs that are score tests in truncated location-scale families."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

import tailcheck as tc
from tailcheck_spectral._window import Window


class LocationScale(tc.Kernel):
    """A pair of kernels: the location and scale scores of a family, censored outside a window.

    With R the family's distribution function, rho its density, x = R^-1(u) and
    lambda = -rho'/rho, the scores are lambda(x) and x lambda(x) - 1.
    """

    name = "tlsf"
    examples = (
        {},
        {"family": "logistic", "window": "wide"},
        {"family": "gumbel"},
        {"family": "complementary-gumbel"},
        {"family": "logistic-beta", "a": 1.5, "b": 0.5},
    )

    family: Literal["normal", "logistic", "gumbel", "complementary-gumbel", "logistic-beta"] = (
        Field(
            default="normal",
            description="normal, logistic, gumbel, complementary-gumbel or logistic-beta",
        )
    )
    a: float = Field(default=1, gt=0, description="first shape of logistic-beta")
    b: float = Field(default=1, gt=0, description="second shape of logistic-beta")
    window: Window = Field(default=(0.975, 1), description="two levels, narrow or wide")

    @model_validator(mode="after")
    def _is_a_pair_of_kernels(self) -> Self:
        if self.family != "logistic-beta" and (self.a, self.b) != (1, 1):
            raise ValueError(f"a and b belong to the family logistic-beta, not to {self.family}")
        if self.window[0] < (bound := self._lowest_start()):
            raise ValueError(
                f"the window starts at {self.window[0]:g}, below the bound of {bound:.6f} for the "
                f"{self.family} family, where the scale score stops being a kernel"
            )
        return self

    def _lowest_start(self) -> float:
        """The level at which x (rho/R + lambda) = 1: Gordy and McNeil (2024), eq. 14."""
        low, high = 1e-9, 1 - 1e-9
        for _ in range(50):
            level = (low + high) / 2
            x, slope, density = self._at(np.array(1 - level))
            below = x <= 0 or x * (density / level + slope) < 1
            low, high = (level, high) if below else (low, level)
        return high

    def support(self) -> tuple[float, float]:
        return self.window

    def evaluate(self, pit: tc.Array, tail: tc.Array) -> tc.Array:
        """The score at (mu, sigma) = (0, 1), less its value below the window.

        With e(a) = rho(x) (1, x) at the level a, the score is -e(low) / low below the window,
        (lambda(x), x lambda(x) - 1) inside it, and e(high) / (1 - high) above it. See Gordy and
        McNeil (2024), Theorem 3.3. Their eq. 17 lacks the -1.
        """
        low, high = self.window
        with np.errstate(divide="ignore", invalid="ignore"):
            x, slope, _ = self._at(np.maximum(tail, 1 - high))
            score = np.array([slope, x * slope - 1])
        if high < 1:
            score[:, pit >= high] = self._edge(high)[:, None] / (1 - high)
        # Below the window the score is -edge / low; G is the score measured from there.
        return np.asarray(score + self._edge(low)[:, None] / low)

    def _edge(self, level: float) -> tc.Array:
        x, _, density = self._at(np.array(1 - level))
        return np.array([density, x * density])

    def _at(self, tail: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        """x, lambda(x) and rho(x) at the quantile with this tail probability.

        The families are those of Gordy and McNeil (2024), Examples 3.7 to 3.10. Logistic-beta
        is the law of ln(V / (1 - V)) for V beta(a, b).
        """
        if self.family == "normal":
            x = -special.ndtri(tail)
            return x, x, np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
        if self.family == "gumbel":
            e = -np.log1p(-tail)
            return -np.log(e), 1 - e, e * (1 - tail)
        if self.family == "complementary-gumbel":
            e = -np.log(tail)
            return np.log(e), e - 1, e * tail
        a, b = self.a, self.b
        log_y = np.log(tail) if (a, b) == (1, 1) else _log_beta_quantile(tail, b, a)
        y, log_rest = np.exp(log_y), np.log(-np.expm1(log_y))
        density = np.exp(a * log_rest + b * log_y - special.betaln(a, b))
        return log_rest - log_y, b * (1 - y) - a * y, density


def _log_beta_quantile(probability: tc.Array, a: float, b: float) -> tc.Array:
    """The quantile itself underflows for a small first shape; its leading term is exact there.

    It is ln `scipy.special.betaincinv`. For a small y, P(V <= y) is y^a / (a B(a, b)).
    """
    leading = (np.log(probability) + np.log(a) + special.betaln(a, b)) / a
    is_tiny = leading + np.log1p(b) < -37
    quantile = special.betaincinv(a, b, np.where(is_tiny, 0.5, probability))
    with np.errstate(divide="ignore"):
        return np.where(is_tiny, leading, np.log(np.minimum(quantile, 1 - 1e-16)))
