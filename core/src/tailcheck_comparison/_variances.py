"""Estimates of n times the variance of a mean over n days. Every array has one row a pair."""

import math

import numpy as np
from scipy import special

from tailcheck import Array

# A memory of about 100 days. With no bound, no sample would be long enough to decide anything.
_MOST_PERSISTENT = 0.99
# A gap with less variance than this is constant, as when one VaR is a multiple of the other.
_CONSTANT_GAP = 1e-24


def textbook_bandwidth(days: int) -> int:
    return math.ceil(2 * math.sqrt(days))


def _parzen_weights(bandwidth: int, days: int) -> Array:
    """1 - 6 x^2 + 6 x^3 up to x = lag / bandwidth = 1/2, and then 2 (1 - x)^3 (Parzen 1961).

    They are for the lags from 0. Each further one is counted for both of its signs.
    """
    x = np.arange(min(bandwidth, days)) / bandwidth
    weights = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    return np.where(x == 0, 1, 2 * weights)


def long_run_variance(values: Array, bandwidth: int) -> Array:
    """The sum of w(k) times the autocovariance at lag k: n times the variance of the mean."""
    days = values.shape[1]
    weights = _parzen_weights(bandwidth, days)
    spectrum = np.abs(np.fft.rfft(_centred(values), 2 * days)) ** 2
    autocovariances = np.fft.irfft(spectrum)[:, : len(weights)] / days
    return np.asarray(np.maximum(autocovariances @ weights, 0))


def unbiased_variance(values: Array, bandwidth: int) -> Array:
    """Taking out the sample's own mean lowers every autocovariance, and this puts that back.

    It divides by 1 - sum of w(k) (1 - k / n) / n, which is exact for uncorrelated days.
    """
    days = values.shape[1]
    weights = _parzen_weights(bandwidth, days)
    lost = weights @ (1 - np.arange(len(weights)) / days) / days
    return np.asarray(long_run_variance(values, bandwidth) / (1 - lost))


def bunching(level: float, horizon: int) -> float:
    """How many times overlap multiplies the variance of a count, under normal daily shocks.

    It is 1 + 2 times the sum of the violations' autocorrelations. Rows k apart have shocks with a
    correlation of 1 - k / horizon, and Owen's T gives the chance that only one is violated.
    """
    shared = 1 - np.arange(1, horizon) / horizon
    only_one = 2 * special.owens_t(special.ndtri(level), np.sqrt((1 - shared) / (1 + shared)))
    correlations = 1 - only_one / (level * (1 - level))
    return float(1 + 2 * correlations.sum())


def variance_with_spells(values: Array, gap: Array, bandwidth: int) -> Array:
    """Two wrong models take turns to be the better, in spells that outlast any bandwidth.

    The gap between their forecasts shows those spells with little noise. So the part of the
    difference that follows the gap is treated as an AR(1), and only the rest by its lags.
    Its variance is multiplied by 1 + 2 sum of r^k (1 - k / n), for the gap's persistence r.
    """
    days, gap = values.shape[1], _centred(gap)
    spread = np.maximum((gap * gap).mean(axis=1), _CONSTANT_GAP)
    following = gap * ((gap * values).mean(axis=1) / spread)[:, None]
    persistence = (gap[:, 1:] * gap[:, :-1]).mean(axis=1) / spread
    # Least squares finds too little persistence, by about (1 + 3 r) / n (Kendall 1954).
    persistence = np.clip(persistence + (1 + 3 * persistence) / days, 0, _MOST_PERSISTENT)
    lags = np.arange(1, days)
    inflation = 1 + 2 * persistence[:, None] ** lags @ (1 - lags / days)
    of_spells = (following**2).mean(axis=1) * inflation / (1 - inflation / days)
    return np.asarray(of_spells + unbiased_variance(values - following, bandwidth))


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def ratio(top: Array | float, bottom: Array) -> Array:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
