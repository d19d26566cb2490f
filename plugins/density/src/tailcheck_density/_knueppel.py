"""Knüppel's test of the first moments of the PITs."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import chi2_survival, vecdot
from tailcheck_density._base import DensityTest, standardised

_FEWEST_DAYS = 10


class Knueppel(DensityTest):
    """Test that s = sqrt(12) (PIT - 1/2) has the moments 0, 1, 0 and 9/5 of the uniform law.

    The statistic adds n mean' Omega^-1 mean of the odd moments to that of the even ones. Omega is
    their long-run covariance about the right values. It hardly sees the tail.
    """

    name = "knueppel"
    examples = ({"moments": 2}, {"bandwidth": 0})
    checks = "the first moments of the PITs"
    reference = "Knüppel (2015)"

    moments: Literal[2, 4] = Field(default=4, description="how many moments: 2 or 4")
    bandwidth: Literal["auto", 0] = Field(
        default="auto", description="auto allows for serial correlation, and 0 does not"
    )

    def _blocks(self, sample: tc.Sample) -> list[tc.Array]:
        """The odd moments less their right values, and the even ones: (size, moments, days)."""
        s = standardised(sample)
        square = s * s
        blocks = ([s, square * s], [square - 1, square * square - 9 / 5])
        return [np.stack(block[: self.moments // 2], axis=1) for block in blocks]

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The sum over the odd and the even block of n mean' Omega^-1 mean.

        Omega is not centred, and has the divisor n - 1. The test is Knüppel's (2015), checked
        against the R package forecastcalibration and not against the paper.
        """
        if sample.days < _FEWEST_DAYS:
            return np.full(sample.size, np.nan)
        total = np.zeros(sample.size)
        for block in self._blocks(sample):
            products = (
                _weighted_products(block) if self.bandwidth else block @ block.swapaxes(-1, -2)
            )
            total += sample.days * _quadratic_form(block.mean(axis=2), products / (sample.days - 1))
        return total

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square, with a degree of freedom for each moment."""
        return chi2_survival(values, self.moments)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return f"it needs {_FEWEST_DAYS} days, and PITs that vary"

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        details = super().details(sample) | {"df": self.moments}
        if self.bandwidth:
            details["bandwidth_odd"], details["bandwidth_even"] = map(
                _bandwidth, self._blocks(sample)
            )
        return details


def _bandwidth(block: tc.Array) -> tc.Array:
    """Andrews' rule, from an AR(1) without a constant for each moment.

    It is ceil(1.3221 (n A)^(1/5)), with A = sum(4 rho^2 s^4 / (1 - rho)^8) / sum(s^4 / (1 - rho)^4)
    for each fit's slope rho and residual variance s^2.
    """
    now, before = block[..., 1:], block[..., :-1]
    rho = vecdot(now, before) / vecdot(before, before)
    weights = ((now - rho[..., None] * before) ** 2).sum(axis=2) ** 2 / (1 - rho) ** 4
    persistence = (weights * 4 * rho**2 / (1 - rho) ** 4).sum(axis=1) / weights.sum(axis=1)
    return np.asarray(np.maximum(np.ceil(1.3221 * (block.shape[2] * persistence) ** 0.2), 1))


def _weighted_products(block: tc.Array) -> tc.Array:
    """The sum over all lags of the lagged products, with quadratic spectral weights.

    Lag j has the weight 3 (sin x / x - cos x) / x^2, where x = 6 pi j / (5 bandwidth). In arch this
    kernel is `arch.covariance.kernel.QuadraticSpectral`.
    """
    days = block.shape[2]
    bandwidths, of_sample = np.unique(_bandwidth(block), return_inverse=True)
    x = 6 * np.pi * np.arange(1, days) / (5 * bandwidths[:, None])
    weights = np.pad(3 * (np.sin(x) / x - np.cos(x)) / x**2, [(0, 0), (1, 0)])
    # Multiplying transforms gives each day the weighted sum of the days before it.
    transforms = np.fft.rfft(block, 2 * days) * np.fft.rfft(weights, 2 * days)[of_sample, None]
    lagged = block @ np.fft.irfft(transforms)[..., :days].swapaxes(-1, -2)
    return np.asarray(block @ block.swapaxes(-1, -2) + lagged + lagged.swapaxes(-1, -2))


def _quadratic_form(mean: tc.Array, covariance: tc.Array) -> tc.Array:
    """mean' covariance^-1 mean for one moment or two; NaN if the covariance is singular."""
    t = mean / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    if mean.shape[1] == 1:
        return np.asarray(t[:, 0] ** 2)
    r = covariance[:, 0, 1] / np.sqrt(covariance[:, 0, 0] * covariance[:, 1, 1])
    free = np.where(1 - r * r > 1e-12, 1 - r * r, np.nan)
    return np.asarray((t[:, 0] ** 2 - 2 * r * t[:, 0] * t[:, 1] + t[:, 1] ** 2) / free)
