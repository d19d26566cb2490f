"""Test whether two models have the same expected score. Every array has one row a pair.

d is the daily difference of their scores over n days. Both statistics are mean(d) / sqrt(S / n),
where S estimates the long-run variance of d.
"""

import math

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck import Array
from tailcheck_comparison._confidence_set import bonferroni_set, bootstrap_set

_VARIANCES = ("autocovariances", "floor", "spells")
_HORIZONS_IN_BANDWIDTH = 4
# The integral of the square of Parzen's weights, which sets the degrees of freedom.
_PARZEN_SQUARED = 151 / 280
# A memory of about 100 days. With no bound, no sample would be long enough to decide anything.
_MOST_PERSISTENT = 0.99
# A gap with less variance than this is constant, as when one VaR is a multiple of the other.
_CONSTANT_GAP = 1e-24


_SLOW_AGAINST_QUICK = (
    "Below the 99% level, on more than a year of data, a slow model and an equally good quick one "
    "can be told apart up to twice as often as the p-value says."
)


class Textbook(tc.ComparisonTest):
    """The comparative backtest of Nolde and Ziegel (2017), with the bootstrap confidence set.

    It often tells equally good models apart, and is shown for reference.
    """

    name = "textbook"

    def pairs(
        self, score: tc.Score, level: float, first: tc.Sample, second: tc.Sample, /
    ) -> tc.PairTests:
        """Diebold and Mariano's: Parzen's weights on 2 sqrt(n) lags, and the normal law."""
        observed = score.compute(first, level) - score.compute(second, level)
        bandwidth = _textbook_bandwidth(first.days)
        error = np.sqrt(_long_run_variance(observed, bandwidth) / first.days)
        p_value = 2 * special.ndtr(-np.abs(_ratio(observed.mean(axis=1), error)))
        notes = ["The textbook test often tells equally good models apart."]
        return tc.PairTests(standard_error=error, p_value=p_value, bandwidth=bandwidth, notes=notes)

    def confidence_set(self, scores: Array, p_values: Array, seed: int, /) -> Array:
        return bootstrap_set(scores, seed)


class LongRun(tc.ComparisonTest):
    """Is one model better in the long run? It allows for quiet years, and for slow models.

    The method is tailcheck's own.
    """

    name = "long-run"

    def pairs(
        self, score: tc.Score, level: float, first: tc.Sample, second: tc.Sample, /
    ) -> tc.PairTests:
        """S is the largest of three estimates, and the law is t with n / (0.539 bandwidth) df."""

        def difference_at(loss: Array) -> Array:
            one, other = (each.with_columns({"loss": loss}) for each in (first, second))
            return np.asarray(score.compute(one, level) - score.compute(other, level))

        observed, days = difference_at(first.loss), first.days
        bandwidth = max(_textbook_bandwidth(days), _HORIZONS_IN_BANDWIDTH * first.horizon)
        var = first.var(level), second.var(level)
        outer = (first.es(level), second.es(level)) if score.needs_es else var
        quiet, severe = np.minimum(*var), np.max([*var, *outer], axis=0)
        floor = _floor(difference_at(quiet), difference_at(severe))
        variances = np.array(
            [
                _unbiased_variance(observed, bandwidth),
                floor * _bunching(level, first.horizon),
                _variance_with_spells(observed, _gap(*outer), bandwidth),
            ]
        )
        error, df = np.sqrt(variances.max(axis=0) / days), days / (_PARZEN_SQUARED * bandwidth)
        return tc.PairTests(
            standard_error=error,
            p_value=2 * special.stdtr(df, -np.abs(_ratio(observed.mean(axis=1), error))),
            variance=[_VARIANCES[each] for each in variances.argmax(axis=0)],
            bandwidth=bandwidth,
            df=df,
            notes=[_SLOW_AGAINST_QUICK] * (level < 0.99 and days > 250),
        )

    def confidence_set(self, scores: Array, p_values: Array, seed: int, /) -> Array:
        return bonferroni_set(scores, p_values)


def _textbook_bandwidth(days: int) -> int:
    return math.ceil(2 * math.sqrt(days))


def _parzen_weights(bandwidth: int, days: int) -> Array:
    """1 - 6 x^2 + 6 x^3 up to x = lag / bandwidth = 1/2, and then 2 (1 - x)^3 (Parzen 1961).

    They are for the lags from 0. Each further one is counted for both of its signs.
    """
    x = np.arange(min(bandwidth, days)) / bandwidth
    weights = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    return np.where(x == 0, 1, 2 * weights)


def _long_run_variance(values: Array, bandwidth: int) -> Array:
    """The sum of w(k) times the autocovariance at lag k: n times the variance of the mean."""
    days = values.shape[1]
    weights = _parzen_weights(bandwidth, days)
    spectrum = np.abs(np.fft.rfft(_centred(values), 2 * days)) ** 2
    autocovariances = np.fft.irfft(spectrum)[:, : len(weights)] / days
    return np.asarray(np.maximum(autocovariances @ weights, 0))


def _unbiased_variance(values: Array, bandwidth: int) -> Array:
    """Taking out the sample's own mean lowers every autocovariance, and this puts that back.

    It divides by 1 - sum of w(k) (1 - k / n) / n, which is exact for uncorrelated days.
    """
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
    """How many times overlap multiplies the variance of a count, under normal daily shocks.

    It is 1 + 2 times the sum of the violations' autocorrelations. Rows k apart have shocks with a
    correlation of 1 - k / horizon, and Owen's T gives the chance that only one is violated.
    """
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
    return np.asarray(of_spells + _unbiased_variance(values - following, bandwidth))


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def _ratio(top: Array, bottom: Array) -> Array:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
