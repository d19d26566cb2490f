"""Test whether two models have the same expected score. Every array has one row a pair.

The textbook statistic is Nolde and Ziegel's. Ours divides the same mean difference by a larger
standard error, and reads it against Student's t.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._engine.comparison.scoring import daily_scores
from tailcheck._interfaces.models.score import Score

VARIANCES = ("autocovariances", "floor", "spells")
"""The three estimates, of which the largest counts."""

_HORIZONS_IN_BANDWIDTH = 4
# The integral of the square of Parzen's weights, which sets the degrees of freedom.
_PARZEN_SQUARED = 151 / 280
# A memory of about 100 days. With no bound, no sample would be long enough to decide anything.
_MOST_PERSISTENT = 0.99
# A gap with less variance than this is constant, as when one VaR is a multiple of the other.
_CONSTANT_GAP = 1e-24


@dataclass(frozen=True)
class Differences:
    """A negative mean favours the first model. Where no day differs, the statistics are NaN."""

    mean: Array
    textbook: Array
    standard_error: Array
    variance_used: Array
    """A position in `VARIANCES`."""

    bandwidth: int
    df: float

    @property
    def statistic(self) -> Array:
        return _ratio(self.mean, self.standard_error)

    @property
    def p_value(self) -> Array:
        return np.asarray(2 * special.stdtr(self.df, -np.abs(self.statistic)))

    @property
    def p_value_textbook(self) -> Array:
        return np.asarray(2 * special.ndtr(-np.abs(self.textbook)))


def differences(
    score: Score, level: float, loss: Array, first: Array, second: Array, horizon: int = 1
) -> Differences:
    """Each model's forecasts have the shape (VaR and perhaps ES, pairs, days)."""

    def difference_at(losses: Array) -> Array:
        one, other = (daily_scores(score, level, losses, each) for each in (first, second))
        return np.asarray(one - other)

    observed = difference_at(loss)
    days, mean = observed.shape[1], observed.mean(axis=1)
    textbook_bandwidth = int(np.ceil(2 * np.sqrt(days)))
    textbook = _ratio(mean, np.sqrt(_long_run_variance(observed, textbook_bandwidth) / days))

    bandwidth = max(textbook_bandwidth, _HORIZONS_IN_BANDWIDTH * horizon)
    quiet, severe = np.minimum(first[0], second[0]), np.maximum(first, second).max(axis=0)
    variances = np.array(
        [
            _unbiased_variance(observed, bandwidth),
            _floor(difference_at(quiet), difference_at(severe)) * _bunching(level, horizon),
            _variance_with_spells(observed, _gap(first[-1], second[-1]), bandwidth),
        ]
    )
    return Differences(
        mean,
        textbook,
        np.sqrt(variances.max(axis=0) / days),
        variances.argmax(axis=0),
        bandwidth,
        df=days / (_PARZEN_SQUARED * bandwidth),
    )


def _parzen_weights(bandwidth: int, days: int) -> Array:
    """For the lags from 0. Each further one is counted for both of its signs."""
    x = np.arange(min(bandwidth, days)) / bandwidth
    weights = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    return np.where(x == 0, 1, 2 * weights)


def _long_run_variance(values: Array, bandwidth: int) -> Array:
    """The weighted sum of the autocovariances: n times the variance of the mean."""
    days = values.shape[1]
    weights = _parzen_weights(bandwidth, days)
    spectrum = np.abs(np.fft.rfft(_centred(values), 2 * days)) ** 2
    autocovariances = np.fft.irfft(spectrum)[:, : len(weights)] / days
    return np.asarray(np.maximum(autocovariances @ weights, 0))


def _unbiased_variance(values: Array, bandwidth: int) -> Array:
    """Taking out the sample's own mean lowers every autocovariance, and this puts that back."""
    days = values.shape[1]
    weights = _parzen_weights(bandwidth, days)
    lost = weights @ (1 - np.arange(len(weights)) / days) / days
    return np.asarray(_long_run_variance(values, bandwidth) / (1 - lost))


def _floor(if_quiet: Array, if_severe: Array) -> Array:
    """The variance that violations would bring, even if none happened to occur.

    A day with a mean of 0, and only the two outcomes a < 0 < b, has the variance -a b.
    """
    return np.asarray(np.maximum(-if_quiet * if_severe, 0).mean(axis=1))


def _bunching(level: float, horizon: int) -> float:
    """How many times overlap multiplies the variance of a count, under normal daily shocks."""
    shared = 1 - np.arange(1, horizon) / horizon
    only_one = 2 * special.owens_t(special.ndtri(level), np.sqrt((1 - shared) / (1 + shared)))
    correlations = 1 - only_one / (level * (1 - level))
    return float(1 + 2 * correlations.sum())


def _gap(one: Array, other: Array) -> Array:
    """How far one forecast is above the other, relative to their size."""
    return np.nan_to_num(_ratio(one - other, np.abs(one) + np.abs(other)))


def _variance_with_spells(values: Array, gap: Array, bandwidth: int) -> Array:
    """Two wrong models take turns to be the better, in spells that outlast any bandwidth.

    The gap between their forecasts shows those spells with little noise. So the part of the
    difference that follows the gap is treated as an AR(1), and only the rest by its lags.
    """
    days, gap = values.shape[1], _centred(gap)
    spread = np.maximum((gap * gap).mean(axis=1), _CONSTANT_GAP)
    following = gap * ((gap * values).mean(axis=1) / spread)[:, None]
    persistence = (gap[:, 1:] * gap[:, :-1]).mean(axis=1) / spread
    # Least squares finds too little persistence, by about this much.
    persistence = np.clip(persistence + (1 + 3 * persistence) / days, 0, _MOST_PERSISTENT)
    lags = np.arange(1, days)
    inflation = 1 + 2 * persistence[:, None] ** lags @ (1 - lags / days)
    of_spells = (following**2).mean(axis=1) * inflation / (1 - inflation / days)
    return np.asarray(of_spells + _unbiased_variance(values - following, bandwidth))


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def _ratio(top: Array, bottom: Array) -> Array:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
