"""Losses with a known law, some forecasters of them, and each forecast's expected score.

Losses follow a GJR-GARCH(1,1) with t shocks. Arrays have the shape (samples, days), and a model's
forecasts (VaR and ES, samples, days).
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

import tailcheck as tc
from tailcheck._engine.comparison.scoring import daily_scores, sample_of
from tailcheck._laws.overlap import at_horizon
from validation.bank_models import GJR, law, volatility_of

_BURN_IN, _HISTORY = 300, 500
# Laws are tabulated at these losses, in units of the standard deviation of the first day.
_STEP = 0.002
_LOSSES = 0.02 * np.exp(_STEP * np.arange(5000))
# The standard deviations at which the law of a sum of days is simulated. The long-run one is 1.
_VOLATILITIES, _PATHS = np.geomspace(0.4, 6, 9), 500_000
_SAMPLES_AT_ONCE = 40


def _gjr(
    df: float, shape: tuple[int, int], rng: np.random.Generator, first: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Losses and their standard deviations, with days on the first axis."""
    shocks = law(df).draw(shape, rng)
    volatility = volatility_of(shocks, GJR, first)
    return shocks * volatility, volatility


@cache
def _tails(df: float, horizon: int) -> np.ndarray:
    """P(L > x), with a row for each of the volatilities and a column for each of the losses."""
    if horizon == 1:
        return np.tile(stats.t.sf(_LOSSES / np.sqrt(1 - 2 / df), df), (len(_VOLATILITIES), 1))
    rows = []
    for first in _VOLATILITIES:
        daily, _ = _gjr(df, (horizon, _PATHS), np.random.default_rng(_PATHS), first)
        rows.append(1 - np.searchsorted(np.sort(daily.sum(axis=0) / first), _LOSSES) / _PATHS)
    return np.array(rows)


def _integral_beyond(values: np.ndarray) -> np.ndarray:
    """From each of the losses upwards, over their logarithm, by the trapezoid rule."""
    return _STEP * (values[:, ::-1].cumsum(axis=1)[:, ::-1] - values / 2)


@dataclass
class Market:
    score: tc.Score
    level: float
    shape: tuple[int, int]
    rng: np.random.Generator
    df: float = 5
    horizon: int = 1

    def __post_init__(self) -> None:
        samples, days = self.shape
        rows = _BURN_IN + _HISTORY + days + self.horizon - 1
        daily, volatility = (each[_BURN_IN:] for each in _gjr(self.df, (rows, samples), self.rng))
        self._past = daily[: _HISTORY + days]
        sums = sliding_window_view(daily[_HISTORY:], self.horizon, axis=0).sum(axis=-1)
        self.loss, self._volatility = sums.T.copy(), volatility[_HISTORY:][:days].T.copy()
        # Each day takes the law of the nearest volatility.
        middles = np.sqrt(_VOLATILITIES[1:] * _VOLATILITIES[:-1])
        self._law = np.searchsorted(middles, self._volatility)

    @cached_property
    def truth(self) -> np.ndarray:
        p, tails = 1 - self.level, _tails(self.df, self.horizon)
        quantiles = np.array([np.interp(-p, -tail, _LOSSES) for tail in tails])
        var = self._volatility * quantiles[self._law]
        return np.array([var, var + self._beyond(var) / p])

    def _normal(self, variance: np.ndarray) -> np.ndarray:
        var = stats.norm.ppf(self.level)
        es = stats.norm.pdf(var) / (1 - self.level)
        return np.multiply.outer([var, es], np.sqrt(self.horizon * variance[_HISTORY:].T.copy()))

    @cached_property
    def ewma(self) -> np.ndarray:
        return self._normal(signal.lfilter([0, 0.06], [1, -0.94], self._past**2, axis=0))

    @cached_property
    def normal500(self) -> np.ndarray:
        return self._normal(pd.DataFrame(self._past**2).rolling(500).mean().shift().to_numpy())

    @cached_property
    def hs250(self) -> np.ndarray:
        """Its ES is the true multiple of its VaR."""
        var = pd.DataFrame(self._past).rolling(250).quantile(self.level).shift().to_numpy()
        return self.truth / self.truth[0] * np.sqrt(self.horizon) * var[_HISTORY:].T

    def noisy(self, persistence: float, factor: float = 1.0) -> np.ndarray:
        """A multiple of the truth, with a lognormal error of 20% that follows an AR(1)."""
        shocks = self.rng.standard_normal((self.shape[0], _BURN_IN + self.shape[1]))
        error = signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks)
        return factor * self.truth * np.exp(0.2 * error[:, _BURN_IN:])

    def _beyond(self, var: np.ndarray, in_logs: bool = False) -> np.ndarray:
        """E (L - VaR)+, or E (ln L / VaR)+, given the past."""
        tails = _tails(self.df, self.horizon)
        table = _integral_beyond(tails if in_logs else tails * _LOSSES).ravel()
        place = np.clip(np.log(var / self._volatility / _LOSSES[0]) / _STEP, 0, len(_LOSSES) - 2)
        below = place.astype(int)
        at = self._law * len(_LOSSES) + below
        found = table[at] + (place - below) * (table[at + 1] - table[at])
        return found if in_logs else self._volatility * found

    def expected(self, model: np.ndarray) -> np.ndarray:
        """For each sample, the mean of the days' expected scores given the past."""
        (var, es), p = model, 1 - self.level
        formulas = {
            "pinball": lambda: p * var + self._beyond(var),
            "log-var": lambda: p * np.log(var) + self._beyond(var, in_logs=True),
            "fz0": lambda: (self._beyond(var) / p + var) / es + np.log(es) - 1,
            "sqrt-es": lambda: (self._beyond(var) + p * (var + es)) / (2 * np.sqrt(es)),
        }
        return formulas[self.score.name]().mean(axis=1)

    def as_good_as(self, target: np.ndarray, model: np.ndarray, is_high: bool) -> np.ndarray:
        """The high or the low multiple of a better model that is as bad in the long run."""
        best = min((1, 1.1, 1.2, 1.3), key=lambda factor: self.expected(factor * model).mean())
        wanted = self.expected(target).mean()
        return model * _factor_at_which(
            lambda factor: self.expected(factor * model).mean() > wanted, best, is_high
        )

    def tied(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In each sample, scale the better model away from its best until the two are equally
        good on that sample's own days."""
        one, other = (self.expected(each)[:, None] for each in (first, second))
        better, wanted = np.where(one < other, first, second), np.maximum(one, other)
        is_high = self.expected(1.01 * better)[:, None] > np.minimum(one, other)
        better = better * _factor_at_which(
            lambda factor: self.expected(factor * better)[:, None] > wanted, 1, is_high
        )
        return np.where(one < other, better, first), np.where(one < other, second, better)

    def scores(self, model: np.ndarray) -> np.ndarray:
        return daily_scores(self.score, self.level, self.loss, model[: 1 + self.score.needs_es])

    def p_values(self, test: tc.ComparisonTest, *models: np.ndarray) -> np.ndarray:
        found = []
        for start in range(0, self.shape[0], _SAMPLES_AT_ONCE):
            rows = slice(start, start + _SAMPLES_AT_ONCE)
            scored = (each[: 1 + self.score.needs_es, rows] for each in models)
            samples = (sample_of(self.score, self.level, self.loss[rows], each) for each in scored)
            first, second = (at_horizon(each, self.horizon) for each in samples)
            found.append(test.pairs(self.score, self.level, first, second).p_value)
        return np.concatenate(found)


def _factor_at_which(is_too_bad, start: float, is_high: np.ndarray | bool) -> np.ndarray:
    """By bisection, up to e^2 times above or below `start`, to one part in 2,000."""
    near, far = np.log(start), np.log(start) + np.where(is_high, 2, -2)
    for _ in range(11):
        middle = (near + far) / 2
        is_past = is_too_bad(np.exp(middle))
        near, far = np.where(is_past, near, middle), np.where(is_past, middle, far)
    return np.exp((near + far) / 2)
