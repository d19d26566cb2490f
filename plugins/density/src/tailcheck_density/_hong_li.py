"""Hong and Li's test that pairs of PITs some days apart fill the unit square evenly."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import normal_p_value, vecdot
from tailcheck_density._base import OTHER_SHAPE, DensityTest

_NODES = 100
_FEWEST_PAIRS = 20
# For the quartic kernel k: the integral of k^2; its mean within h of an end, where k is rescaled;
# and twice the square of the integral of (k * k)^2.
_INSIDE, _AT_AN_END, _VARIANCE = 5 / 7, 0.919859, 0.53337
_POWERS = ((1, 1), (2, 2), (3, 3), (4, 4), (1, 2), (2, 1))
_DEPENDENT = "PITs depend on earlier days"


class HongLi(DensityTest):
    """Test that the PITs are uniform and independent at once, by the density of lagged pairs.

    For each lag, Q standardises the integral of (g - 1)^2, where g is a kernel estimate of that
    density. The statistic is W = sum Q / sqrt(lags). It hardly sees the tail.
    """

    name = "hong-li"
    checks = "uniform and independent PITs"
    reference = "Hong and Li (2005)"

    lags: int = Field(default=4, ge=1, le=50, description="the lags from 1 up to this")

    def facts(self) -> tc.Facts:
        return replace(super().facts(), asymptotic_is_nominal=True, overlap="subsamples")

    def compute_one(self, sample: tc.Sample, /) -> float:
        """W = sum Q_j / sqrt(lags), where Q_j = h ((n - j) integral of (g_j - 1)^2 - A) / sqrt V.

        The bandwidth is h = sd(PIT) n^(-1/6), A is `bias` below, and V is _VARIANCE. The test is
        Hong and Li's (2005), checked against the R package rugarch and not against the paper. That
        package has another V, which only rescales W, and a coarser quadrature.
        """
        pit, days = sample.pit[0], sample.days
        if days < self.lags + _FEWEST_PAIRS or np.ptp(pit) == 0:
            return np.nan
        h = pit.std(ddof=1) * days ** (-1 / 6)
        nodes, weights = _quadrature()
        kernels = _kernels(pit, h, nodes)
        bias = ((1 / h - 2) * _INSIDE + 2 * _AT_AN_END) ** 2 - 1
        total = 0.0
        for lag in range(1, self.lags + 1):
            density = kernels[lag:].T @ kernels[:-lag] / (days - lag)
            integral = weights @ (density - 1) ** 2 @ weights
            total += h * ((days - lag) * integral - bias) / np.sqrt(_VARIANCE)
        return float(total / np.sqrt(self.lags))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """W is standard normal in the limit, and large values reject."""
        return normal_p_value(values, "greater")

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return f"it needs {self.lags + _FEWEST_PAIRS} days, and PITs that vary"

    def _dependence(self, sample: tc.Sample) -> dict[str, tc.Array]:
        """M(m, l), from the correlations of PIT^m with earlier PIT^l. Large means dependence.

        With those correlations r_j and w_j = 1 - j / lags, it is sum w^2 ((n - j) r^2 - 1) / sqrt(2
        sum w^4), which has about mean 0 and variance 1. rugarch divides by sum w^4 instead.
        """
        if self.lags == 1 or sample.days <= self.lags:
            return {}
        lags = np.arange(1, self.lags)
        weights, found = (1 - lags / self.lags) ** 2, {}
        for powers in _POWERS:
            now, before = (_unit_length(sample.pit**power) for power in powers)
            correlations = np.transpose([vecdot(now[:, j:], before[:, :-j]) for j in lags])
            excess = ((sample.days - lags) * correlations**2 - 1) @ weights
            found["M({},{})".format(*powers)] = excess / np.sqrt(2 * weights @ weights)
        return found

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return super().details(sample) | self._dependence(sample)

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """A wrong mean or spread comes first. Failing that, a large M points to dependence.

        This rule, and its threshold of 3 standard deviations, are ours.
        """
        found = super().finding(values, sample)
        largest = np.max([np.zeros(sample.size), *self._dependence(sample).values()], axis=0)
        return np.where((found == OTHER_SHAPE) & (largest > 3), _DEPENDENT, found)


@cache
def _quadrature() -> tuple[tc.Array, tc.Array]:
    """Gauss and Legendre's nodes and weights, from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


def _kernels(pit: tc.Array, h: float, nodes: tc.Array) -> tc.Array:
    """(days, nodes). Near an end, the kernel is divided by its mass inside the unit interval.

    It is k((node - PIT) / h) / h, for the quartic k(x) = (15 / 16) (1 - x^2)^2 on [-1, 1].
    """

    def mass_up_to(x: tc.Array) -> tc.Array:
        return np.asarray(15 / 16 * (x - 2 * x**3 / 3 + x**5 / 5))

    mass = mass_up_to(np.minimum(nodes / h, 1)) + mass_up_to(np.minimum((1 - nodes) / h, 1))
    distances = nodes / h - pit[:, None] / h
    return np.asarray(np.maximum(1 - distances**2, 0) ** 2 * (15 / 16 / (h * mass)))


def _unit_length(values: tc.Array) -> tc.Array:
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))
