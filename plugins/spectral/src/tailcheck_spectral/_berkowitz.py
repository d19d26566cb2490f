"""Berkowitz's test of the whole distribution against a Gaussian AR(1)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import chi2_survival, vecdot
from tailcheck_spectral import _findings
from tailcheck_spectral._base import PitTest
from tailcheck_spectral._pits import PIT, TAIL_FLOOR, normal_scores


@dataclass(frozen=True)
class _Fit:
    mu: tc.Array
    sigma: tc.Array
    rho: tc.Array
    statistic: tc.Array


class Berkowitz(PitTest):
    """Fit a Gaussian AR(1) to Phi^-1(PIT), and test for mean 0, variance 1 and no correlation."""

    name = "berkowitz"
    known_as = {"BerkowitzTest": {"fit": "least-squares"}}
    examples = ({}, {"fit": "least-squares"})

    spurious: None = Field(default=None, description="not available for this test")
    fit: Literal["exact", "least-squares"] = Field(
        default="exact", description="exact maximum likelihood, or rugarch's least-squares"
    )

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[PIT],
            null_hypothesis="The normal scores of the PITs have mean 0, variance 1 and no "
            "first-order autocorrelation.",
            checks="mean, variance and memory of the whole distribution",
            question=tc.Question.TAIL,
            overlap="subsamples",
            reference="Berkowitz (2001)",
            understating=(_findings.TOWARDS_PROFIT,),
        )

    def _scores(self, sample: tc.Sample) -> tc.Array:
        pits = sample.preprocessed(self.preprocessor)
        return pits.cached("normal scores", lambda: normal_scores(pits.pit, pits.tail_probability))

    def _fit(self, sample: tc.Sample) -> _Fit:
        z, method = self._scores(sample), _exact if self.fit == "exact" else _least_squares
        return sample.cached(self, lambda: method(z))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """2 (l(mu, sigma, rho) - l(0, 1, 0)) for z_t - mu = rho (z_t-1 - mu) + sigma e_t.

        The z are the normal scores, and the e standard normal. The test is Berkowitz's (2001).
        `_exact` and `_least_squares` have the two fits.
        """
        varies = (np.ptp(self._scores(sample), axis=1) > 0) & (sample.days > 3)
        return np.where(varies, self._fit(sample).statistic, np.nan)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on 3 degrees of freedom, for mu, sigma and rho."""
        return chi2_survival(values, 3)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "it needs at least 4 days, with PITs that are not all equal"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        fit = self._fit(sample)
        return _findings.of_normal_fit(sample, fit.mu, fit.sigma, fit.rho)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        """The fit, and n (skewness^2 / 6 + (kurtosis - 3)^2 / 24) as `scipy.stats.jarque_bera`."""
        fit, z = self._fit(sample), self._scores(sample)
        z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
        skewness, kurtosis = (z**3).mean(axis=1), (z**4).mean(axis=1)
        jarque_bera = sample.days * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
        return {"mu": fit.mu, "sigma": fit.sigma, "rho": fit.rho, "jarque_bera": jarque_bera}

    def _floored(self, processed: tc.Sample) -> tc.Array:
        return np.asarray(np.minimum(processed.pit, processed.tail_probability) < TAIL_FLOOR)


def _exact(z: tc.Array) -> _Fit:
    """Given rho, mu and sigma have closed forms; bisection finds the root of the profile score.

    The first day has the stationary law. With x = z - mu, the sum of squares is R = (1 - rho^2)
    x_1^2 + sum (x_t - rho x_t-1)^2. Then sigma^2 = R / n, and the statistic is sum z^2 - n ln(R /
    n) - n + ln(1 - rho^2).
    """
    n, centre = z.shape[1], z.mean(axis=1)
    x = z - centre[:, None]
    squares, cross = vecdot(x, x), vecdot(x[:, 1:], x[:, :-1])
    ends, end_squares = x[:, 0] + x[:, -1], x[:, 0] ** 2 + x[:, -1] ** 2

    def profile(rho: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        mu = rho * ends / (n - (n - 2) * rho)
        inner = squares - end_squares + 2 * mu * ends + (n - 2) * mu**2
        lagged = cross + mu * ends + (n - 1) * mu**2
        residual = squares + n * mu**2 - 2 * rho * lagged + rho**2 * inner
        return mu, residual, n * (lagged - rho * inner) / residual - rho / (1 - rho**2)

    rho, step = np.zeros(len(z)), 0.5
    for _ in range(45):
        rho, step = rho + step * np.sign(profile(rho)[2]), step / 2
    mu, residual, _ = profile(rho)
    statistic = vecdot(z, z) - n * np.log(residual / n) - n + np.log1p(-(rho**2))
    return _Fit(centre + mu, np.sqrt(residual / n), rho, np.maximum(statistic, 0))


def _least_squares(z: tc.Array) -> _Fit:
    """As the R package rugarch has it: rho by least squares on x = z - mean z.

    With R for the sum of squared residuals from the second day, sigma^2 = (R + x_1^2) / (n - 1).
    The statistic is sum z^2 - (n - 1) ln sigma^2 - R / sigma^2, also from the second day.
    """
    n, mu = z.shape[1], z.mean(axis=1)
    x = z - mu[:, None]
    rho = vecdot(x[:, 1:], x[:, :-1]) / vecdot(x[:, :-1], x[:, :-1])
    residuals = ((x[:, 1:] - rho[:, None] * x[:, :-1]) ** 2).sum(axis=1)
    variance = (residuals + x[:, 0] ** 2) / (n - 1)
    statistic = vecdot(z[:, 1:], z[:, 1:]) - (n - 1) * np.log(variance) - residuals / variance
    return _Fit(mu, np.sqrt(variance), rho, statistic)
