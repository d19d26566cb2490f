"""Discrete and beta kernels."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

import tailcheck as tc
from tailcheck_spectral._incomplete_beta import incomplete_beta
from tailcheck_spectral._window import Window

# Below this total mass, squares of the unregularised kernel come near to underflow.
_SMALLEST_MASS = 1e-30


class Discrete(tc.Kernel):
    """Weights at a few levels: G(u) is the sum of the weights of the levels that u reaches."""

    name = "discrete"
    examples = ({}, {"levels": [0.995, 0.95, 0.99], "weights": [3, 0.5, 2]})

    levels: tuple[tc.Level, ...] = Field(default=(0.99,), min_length=1, max_length=1000)
    weights: tuple[float, ...] | None = Field(default=None, description="default: all equal")

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None:
            if len(self.weights) != len(self.levels):
                raise ValueError(f"give one weight for each of the {len(self.levels)} levels")
            if min(self.weights) < 0 or not any(self.weights):
                raise ValueError("weights must not be negative, and one must be positive")
        return self

    def _masses(self) -> tuple[float, ...]:
        return self.weights or (1 / len(self.levels),) * len(self.levels)

    def support(self) -> tuple[float, float]:
        return min(self.levels), max(self.levels)

    def jumps(self) -> tuple[float, ...]:
        return self.levels

    def evaluate(self, pit: tc.Array, tail: tc.Array) -> tc.Array:
        """G(u) = sum w_i 1{u >= level_i}: Gordy and McNeil (2020), section 4.1.

        Their eq. 2 prints u > level_i, which does not agree with their eq. 1.
        """
        if len(self.levels) == 1:
            return np.full(len(pit), self._masses()[0])
        order = np.argsort(self.levels)
        reached = np.zeros(len(pit), dtype=np.uint16)
        for level in self.levels:
            reached += pit >= level
        return np.cumsum([0, *np.take(self._masses(), order)]).take(reached)

    def moments(self) -> tuple[float, float]:
        """The mean is sum w_i (1 - a_i), and the variance sum w_i w_j min(a) (1 - max(a)).

        The a are the levels. See Gordy and McNeil (2020), section 4.1.
        """
        levels, masses = np.array(self.levels), np.array(self._masses())
        covariance = np.minimum.outer(levels, levels) * (1 - np.maximum.outer(levels, levels))
        return float(masses @ (1 - levels)), float(masses @ covariance @ masses)


class Beta(tc.Kernel):
    """Weight x^(a-1) (1-x)^(b-1) across a window; b <= 0 gives the far tail unbounded weight.

    G(u) = B(x; a, b), the incomplete beta function, where x is u's position in the window.
    """

    name = "beta"
    examples = (
        {},
        {"a": 0.5, "b": 0.5, "window": "narrow"},
        {"a": 1, "b": -0.45},
        {"a": 2.5, "b": 0},
        {"a": 25, "b": 3, "window": "wide"},
    )

    a: float = Field(
        default=1, gt=0, le=1e4, description="above 1 moves weight to the window's end"
    )
    b: float = Field(default=1, le=1e4, description="above 1 moves weight to its start; b > -1/2")
    window: Window = Field(default=(0.975, 1), description="two levels, narrow or wide")

    @model_validator(mode="after")
    def _has_finite_variance(self) -> Self:
        if self.b <= -0.5:
            raise ValueError(f"b = {self.b:g} gives an infinite variance: b must be above -1/2")
        if self.b <= 0 and self.window[1] < 1:
            raise ValueError(
                f"with b = {self.b:g} the kernel is unbounded, so its window must end at 1, "
                f"not at {self.window[1]:g}"
            )
        return self

    def support(self) -> tuple[float, float]:
        return self.window

    def evaluate(self, pit: tc.Array, tail: tc.Array) -> tc.Array:
        """G(u) = B(x; a, b), with x = (u - low) / (high - low) kept at most 1.

        See Gordy and McNeil (2024), section 3.1. Where B(a, b) would underflow, G is divided by it,
        as `scipy.special.betainc` is. A kernel's scale changes no test.
        """
        low, high = self.window
        x = pit - low
        x *= 1 / (high - low)
        np.minimum(x, 1, out=x)
        y = np.minimum(tail * (1 / (1 - low)), 1) if high == 1 and self.b != 1 else None
        if self.b > 1 and special.beta(self.a, self.b) < _SMALLEST_MASS:
            return np.asarray(special.betainc(self.a, self.b, x))
        return incomplete_beta(x, y, self.a, self.b)

    def moments(self) -> tuple[float, float] | None:
        """For a = 1, where G = (1 - (1 - x)^b) / b. Other shapes are left to quadrature.

        Across the window, G has the mean 1 / (1 + b) and the mean square 2 / ((1 + b) (1 + 2 b)),
        by direct integration. Above it, G is 1 / b.
        """
        if self.a != 1:
            return None
        (low, high), b = self.window, self.b
        top = 1 / b if high < 1 else 0.0
        mean = (high - low) / (1 + b) + (1 - high) * top
        square = (high - low) * 2 / ((1 + b) * (1 + 2 * b)) + (1 - high) * top**2
        return mean, square - mean**2
