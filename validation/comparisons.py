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
from tailcheck._engine.comparison.scoring import daily_scores, sample_of
from tailcheck._engine.seeds import confidence_set_seed
from tailcheck._laws.overlap import at_horizon
from tailcheck_comparison import LongRun, Textbook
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

    def p_values(self, test: tc.ComparisonTest, *models: np.ndarray) -> np.ndarray:
        samples = (sample_of(self.score, self.level, self.loss, self._scored(m)) for m in models)
        first, second = (at_horizon(each, self.horizon) for each in samples)
        return test.pairs(self.score, self.level, first, second).p_value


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
    models = pair(market)
    ours, textbook = (market.p_values(test, *models) for test in (LongRun(), Textbook()))
    return 100 * np.mean(ours <= 0.05), 100 * np.mean(textbook <= 0.05)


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
    p_values = np.ones((market.shape[0], len(models), len(models)))
    for one, other in zip(*np.triu_indices(len(models), 1), strict=True):
        found = market.p_values(LongRun(), models[one], models[other])
        p_values[:, one, other] = p_values[:, other, one] = found
    scores = np.stack([market.scores(model) for model in models], axis=1)
    seed = confidence_set_seed(0, market.shape[1])

    def dropped(test: tc.ComparisonTest, step: int) -> float:
        samples = zip(scores[::step], p_values[::step], strict=True)
        return 100 * float(np.mean([test.confidence_set(*e, seed).min() <= 0.05 for e in samples]))

    return dropped(LongRun(), 1), dropped(Textbook(), 8)
