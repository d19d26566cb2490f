"""What every score, and every test of scores, must get right."""

import numpy as np

from tailcheck._authoring.statistic_checks import demand
from tailcheck._data.inputs import Array
from tailcheck._data.sample import Sample
from tailcheck._engine.comparison.scoring import check_consistent, daily_scores, sample_of
from tailcheck._interfaces.models.comparison_test import ComparisonTest
from tailcheck._interfaces.models.score import Score

_LEVEL = 0.975
_MODELS, _DAYS = 3, 400


def _data(score: Score) -> tuple[Array, Array]:
    """Profits, losses and violations, with positive forecasts that change every day."""
    rng = np.random.default_rng(0)
    var = rng.uniform(1, 3, (_MODELS, _DAYS))
    forecasts = np.array([var, var * rng.uniform(1.1, 1.5, var.shape)])
    return np.append(rng.standard_t(4, _DAYS - 1), 0), forecasts[: 1 + score.needs_es]


def finite_on_profits_and_losses(score: Score) -> None:
    loss, forecasts = _data(score)
    is_lost = ~np.isfinite(daily_scores(score, _LEVEL, loss, forecasts)).all(axis=0)
    demand(not is_lost.any(), f"it has no value for a loss of {loss[is_lost.argmax()]:.3g}")


def each_day_stands_alone(score: Score) -> None:
    loss, forecasts = _data(score)
    together = daily_scores(score, _LEVEL, loss, forecasts)
    some = daily_scores(score, _LEVEL, loss[::-3], forecasts[:, :1, ::-3])
    demand(
        np.allclose(together[:1, ::-3], some, rtol=1e-9, equal_nan=True),
        "a day's score depends on other days, on other models or on chance",
    )


def consistent_if_it_says_so(score: Score) -> str | None:
    if not score.consistent:
        return "it does not, and so decides nothing"
    for level in (0.95, 0.975, 0.99):
        check_consistent(score, level)
    return None


def units_do_not_change_the_ranking(score: Score) -> str | None:
    """In another currency, the differences between models must all change by one factor."""
    loss, forecasts = _data(score)
    first, second = (
        np.diff(daily_scores(score, _LEVEL, unit * loss, unit * forecasts), axis=0)
        for unit in (1, 1024)
    )
    if np.allclose(first / np.abs(first).mean(), second / np.abs(second).mean(), atol=1e-9):
        return None
    demand(not score.consistent, "another currency unit could make another model the best")
    return "they do, which is allowed only since it decides nothing"


CHECKS = (
    finite_on_profits_and_losses,
    each_day_stands_alone,
    consistent_if_it_says_so,
    units_do_not_change_the_ranking,
)


class _Pinball(Score):
    def compute(self, sample: Sample, level: float, /) -> Array:
        excess = sample.loss - sample.var(level)
        return np.asarray(np.maximum(level * excess, (level - 1) * excess))


def equal_models_are_seldom_told_apart(test: ComparisonTest) -> None:
    """Each is the true VaR times an error of its own, so by symmetry they are equally good.

    A test of size 5% passes the bound of 10% of 400 samples but for a chance of 0.00002.
    """
    rng, shape = np.random.default_rng(0), (400, 250)
    loss, var = rng.standard_normal(shape), 1.96 * rng.lognormal(0, 0.15, (2, 1, *shape))
    models = (sample_of(_Pinball(), _LEVEL, loss, each) for each in var)
    rate = np.mean(test.pairs(_Pinball(), _LEVEL, *models).p_value <= 0.05)
    demand(bool(rate <= 0.1), f"at the 5% level it tells them apart in {rate:.0%} of samples")
