"""How often `compare` tells equally good models apart, and how often it finds the better one.

Losses follow a GARCH(1,1) with t shocks. Arrays have the shape (samples, days), and a model's
forecasts (VaR and ES, samples, days).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, signal, stats

import tailcheck as tc
from tailcheck._engine.comparison.confidence_set import (
    confidence_p_values,
    textbook_confidence_p_values,
)
from tailcheck._engine.comparison.differences import Differences, differences
from tailcheck._engine.comparison.scoring import daily_scores
from validation.horizons import garch, garch_losses

_HISTORY = 300


@dataclass
class Market:
    score: tc.Score
    level: float
    shape: tuple[int, int]
    rng: np.random.Generator
    df: float = 6
    horizon: int = 1

    def __post_init__(self) -> None:
        samples, days = self.shape
        if self.horizon > 1:
            columns = garch(self.df, (days, samples), self.horizon, self.rng)
            var = columns[tc.Input.var(self.level).name]
            self.loss, self.truth = columns["loss"].T, np.array([var.T, columns["es_975"].T])
            return
        self._past, volatility = garch_losses(self.df, (_HISTORY + days, samples), self.rng)
        law = stats.t(self.df, scale=np.sqrt(1 - 2 / self.df))
        self.loss, self.truth = self._past[_HISTORY:].T, self._forecasts(law, volatility)

    def _forecasts(self, law, volatility: np.ndarray) -> np.ndarray:
        var = law.ppf(self.level)
        return np.multiply.outer(
            [var, law.expect(lb=var, conditional=True)], volatility[_HISTORY:].T
        )

    @cached_property
    def ewma(self) -> np.ndarray:
        variance = signal.lfilter([0, 0.06], [1, -0.94], self._past**2, axis=0)
        return self._forecasts(stats.norm(), np.sqrt(variance))

    @cached_property
    def rolling_normal(self) -> np.ndarray:
        variance = pd.DataFrame(self._past**2).rolling(250).mean().shift().to_numpy()
        return self._forecasts(stats.norm(), np.sqrt(variance))

    @cached_property
    def historical(self) -> np.ndarray:
        """Its ES is the true multiple of its VaR."""
        var = pd.DataFrame(self._past).rolling(250).quantile(self.level).shift().to_numpy()
        return var[_HISTORY:].T * self.truth / self.truth[0]

    def noisy(self, persistence: float, factor: float = 1.0) -> np.ndarray:
        """A multiple of the truth, with a lognormal error of 15% that follows an AR(1)."""
        shocks = self.rng.standard_normal((self.shape[0], _HISTORY + self.shape[1]))
        error = signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks)
        return factor * self.truth * np.exp(0.15 * error[:, _HISTORY:])

    def scores(self, model: np.ndarray) -> np.ndarray:
        return daily_scores(self.score, self.level, self.loss, self._scored(model))

    def _scored(self, model: np.ndarray) -> np.ndarray:
        return model[: 1 + self.score.needs_es]

    def as_good_as(self, target: np.ndarray, model: np.ndarray, is_high: bool) -> np.ndarray:
        """The high or the low multiple of a better model that scores as badly, over all samples."""
        wanted = self.scores(target).mean()

        def shortfall(factor: float) -> float:
            return float(self.scores(factor * model).mean() - wanted)

        best = optimize.minimize_scalar(shortfall, bounds=(0.8, 1.5), options={"xatol": 0.01}).x
        return optimize.brentq(shortfall, best, 5 if is_high else 0.2, xtol=1e-5) * model

    def test(self, first: np.ndarray, second: np.ndarray) -> Differences:
        models = self._scored(first), self._scored(second)
        return differences(self.score, self.level, self.loss, *models, self.horizon)


Pair = Callable[[Market], tuple[np.ndarray, np.ndarray]]


def _matched(target: str, factor: float, model: str, is_high: bool) -> Pair:
    def pair(market: Market) -> tuple[np.ndarray, np.ndarray]:
        first = factor * getattr(market, target)
        return first, market.as_good_as(first, getattr(market, model), is_high)

    return pair


def _both_noisy(persistence: float, factor: float = 1.0) -> Pair:
    return lambda market: (market.noisy(persistence, factor), market.noisy(persistence, factor))


AROUND_THE_TRUTH: dict[str, Pair] = {
    "Errors that are new each day": _both_noisy(0),
    "Errors that last": _both_noisy(0.97),
    "20% too low, against too high": _matched("truth", 0.8, "truth", is_high=True),
    "Both 40% too low, with errors that last": _both_noisy(0.97, 0.6),
    "Both 50% too high, with errors that last": _both_noisy(0.97, 1.5),
}
EQUAL: dict[str, Pair] = AROUND_THE_TRUTH | {
    "Historical simulation, against a low EWMA": _matched("historical", 1, "ewma", is_high=False),
    "Historical simulation, against a high EWMA": _matched("historical", 1, "ewma", is_high=True),
    "A rolling normal, against a low truth": _matched("rolling_normal", 1, "truth", is_high=False),
    "A rolling normal, against a high truth": _matched("rolling_normal", 1, "truth", is_high=True),
}
UNEQUAL: dict[str, Pair] = {
    "30% too low": lambda market: (0.7 * market.truth, market.truth),
    "50% too low": lambda market: (0.5 * market.truth, market.truth),
    "Twice too high": lambda market: (2 * market.truth, market.truth),
    "Historical simulation": lambda market: (market.historical, market.truth),
}


def told_apart(market: Market, pair: Pair) -> tuple[float, float]:
    """The percentage of samples with a p-value up to 5%: ours, and the textbook's."""
    found = market.test(*pair(market))
    return 100 * np.mean(found.p_value <= 0.05), 100 * np.mean(found.p_value_textbook <= 0.05)


def _five_kinds(market: Market) -> list[np.ndarray]:
    scaled = (market.truth, market.ewma)
    multiples = [market.as_good_as(market.historical, m, h) for m in scaled for h in (False, True)]
    return [market.historical, *multiples]


FIVE_EQUAL: dict[str, Callable[[Market], list[np.ndarray]]] = {
    "Errors that are new each day": lambda market: [market.noisy(0) for _ in range(5)],
    "Errors that last": lambda market: [market.noisy(0.97) for _ in range(5)],
    "All 40% too low, with errors that last": lambda m: [m.noisy(0.97, 0.6) for _ in range(5)],
    "Historical simulation, and low and high multiples of two others": _five_kinds,
}


def any_dropped(market: Market, models: list[np.ndarray]) -> tuple[float, float]:
    """The percentage of samples whose 95% set lacks a model: ours, and the textbook's."""
    statistics = np.zeros((market.shape[0], len(models), len(models)))
    for one, other in zip(*np.triu_indices(len(models), 1), strict=True):
        found = market.test(models[one], models[other])
        statistics[:, one, other], statistics[:, other, one] = found.statistic, -found.statistic
    ours = sum(confidence_p_values(each, found.df).min() <= 0.05 for each in statistics)
    scores = np.stack([market.scores(model) for model in models], axis=1)[::8]
    textbook = np.mean([textbook_confidence_p_values(each, 0).min() <= 0.05 for each in scores])
    return 100 * ours / len(statistics), 100 * float(textbook)
