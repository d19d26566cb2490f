"""How often `compare` tells equally good models apart, and how often it finds the better one."""

from collections.abc import Callable, Sequence

import numpy as np

import tailcheck as tc
from tailcheck._engine.seeds import confidence_set_seed
from validation.market import Market

Pair = Callable[[Market], tuple[np.ndarray, np.ndarray]]


def _matched(target: str, factor: float, model: str, is_high: bool) -> Pair:
    def pair(market: Market) -> tuple[np.ndarray, np.ndarray]:
        first = factor * getattr(market, target)
        return first, market.as_good_as(first, getattr(market, model), is_high)

    return pair


def _both_noisy(persistence: float, factor: float = 1.0) -> Pair:
    return lambda market: (market.noisy(persistence, factor), market.noisy(persistence, factor))


def _against_the_truth(model: str, factor: float = 1.0) -> Pair:
    return lambda market: (factor * getattr(market, model), market.truth)


# These are equally good in the long run. `Market.tied` makes them so on each sample's own days.
EQUAL: dict[str, Pair] = {
    "Errors that are new each day": _both_noisy(0),
    "Errors that last": _both_noisy(0.98),
    "Both 30% too low, with errors that last": _both_noisy(0.98, 0.7),
    "Both 40% too high, with errors that last": _both_noisy(0.98, 1.4),
    "10% too low, against too high": _matched("truth", 0.9, "truth", is_high=True),
    "30% too low, against too high": _matched("truth", 0.7, "truth", is_high=True),
    "Historical simulation, against a low EWMA": _matched("hs250", 1, "ewma", is_high=False),
    "Historical simulation, against a high EWMA": _matched("hs250", 1, "ewma", is_high=True),
    "A slow normal, against a low truth": _matched("normal500", 1, "truth", is_high=False),
    "A slow normal, against a high truth": _matched("normal500", 1, "truth", is_high=True),
}
UNEQUAL: dict[str, Pair] = {
    "30% too low": _against_the_truth("truth", 0.7),
    "50% too high": _against_the_truth("truth", 1.5),
    "Twice too high": _against_the_truth("truth", 2),
    "Historical simulation": _against_the_truth("hs250"),
    "A slow normal": _against_the_truth("normal500"),
    "A normal EWMA": _against_the_truth("ewma"),
}


def told_apart(market: Market, test: tc.ComparisonTest, models: Sequence[np.ndarray]) -> float:
    """The percentage of samples with a p-value up to 5%."""
    return 100 * float(np.mean(market.p_values(test, *models) <= 0.05))


def _five_kinds(market: Market) -> list[np.ndarray]:
    scaled = (market.truth, market.ewma)
    multiples = [market.as_good_as(market.hs250, m, h) for m in scaled for h in (False, True)]
    return [market.hs250, *multiples]


FIVE_EQUAL: dict[str, Callable[[Market], list[np.ndarray]]] = {
    "Errors that are new each day": lambda market: [market.noisy(0) for _ in range(5)],
    "Errors that last": lambda market: [market.noisy(0.98) for _ in range(5)],
    "All 40% too low, with errors that last": lambda m: [m.noisy(0.98, 0.6) for _ in range(5)],
    "Historical simulation, and low and high multiples of two others": _five_kinds,
}


def all_tied(market: Market, models: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each is made as bad as the worst, on each sample's own days."""
    places = np.argmax([market.expected(each) for each in models], axis=0)
    worst = np.choose(places[:, None], models)
    pairs = enumerate(market.tied(each, worst)[0] for each in models)
    return [np.where(places[:, None] == place, worst, tied) for place, tied in pairs]


def any_dropped(
    market: Market, test: tc.ComparisonTest, models: Sequence[np.ndarray], every: int = 1
) -> float:
    """The percentage of samples whose 95% set lacks a model."""
    p_values = np.ones((market.shape[0], len(models), len(models)))
    for one, other in zip(*np.triu_indices(len(models), 1), strict=True):
        found = market.p_values(test, models[one], models[other])
        p_values[:, one, other] = p_values[:, other, one] = found
    scores = np.stack([market.scores(model) for model in models], axis=1)
    seed = confidence_set_seed(0, market.shape[1])
    samples = zip(scores[::every], p_values[::every], strict=True)
    return 100 * float(np.mean([test.confidence_set(*e, seed).min() <= 0.05 for e in samples]))
