"""What every component must get right, and each kind of them besides the tests."""

import json
import pickle

import numpy as np

from tailcheck._authoring.bench import Pinball
from tailcheck._authoring.outcomes import NothingToCheck, demand
from tailcheck._authoring.size_checks import DAYS, HIGHEST_SIZE, SAMPLES
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.sample import Sample, check_keeps_uniform, uniform_grid
from tailcheck._data.views import digests, restricted_to
from tailcheck._engine.comparison.scoring import check_consistent, daily_scores, sample_of
from tailcheck._interfaces.component import Component, parameters_of
from tailcheck._interfaces.conditioning import ConditioningTransform
from tailcheck._interfaces.kernel import Kernel
from tailcheck._interfaces.models.forecasting import Forecaster, Scenario
from tailcheck._interfaces.models.scoring import ComparisonTest, Score
from tailcheck._interfaces.preprocessor import Preprocessor
from tailcheck._null_models.kernel_moments import kernel_values, moments_by_quadrature

_OUTCOMES = (LOSS, PIT, *map(Input.hits, (0.95, 0.975, 0.99)))


def check_picklable(component: Component) -> None:
    demand(pickle.loads(pickle.dumps(component)) == component, "it comes back from pickle changed")


def check_rebuilds_from_its_parameters(component: Component) -> None:
    """A saved result stores the parameters as JSON, and `verify` builds the test from them."""
    json.dumps(parameters_of(component))
    demand(component.replace() == component, "its parameters do not validate a second time")


def check_monotone(kernel: Kernel) -> None:
    """G is a measure's distribution function, so it starts at 0 or above and never falls."""
    start = kernel.support()[0]
    tail = np.concatenate([[1.0], (1 - start) * (1 - uniform_grid())])
    steps = np.diff(values := kernel_values(kernel, 1 - tail, tail))
    demand((steps >= -1e-12 * np.abs(values).max()).all(), "G falls somewhere, or starts below 0")


def check_constant_above_its_window(kernel: Kernel) -> None:
    if (end := kernel.support()[1]) < 1:
        tail = (1 - end) * uniform_grid(100)
        values = kernel_values(kernel, 1 - tail, tail)
        demand(np.allclose(values, values[:, :1]), "G changes above the end of support()")


def check_stated_moments_match_quadrature(kernel: Kernel) -> None:
    """Against E G(U) and Var G(U) for a uniform U, by numerical integration."""
    integrated = moments_by_quadrature([kernel])
    if (stated := kernel.moments()) is None:
        raise NothingToCheck
    for name, claimed, found in zip(("mean", "variance"), stated, integrated, strict=True):
        same = np.allclose(claimed, found, rtol=1e-7, atol=0)
        demand(same, f"it states a {name} of {claimed}, and quadrature gives {found.squeeze()}")


def check_uniform_in_uniform_out(preprocessor: Preprocessor) -> None:
    check_keeps_uniform(preprocessor)


def check_bounded(transform: ConditioningTransform) -> None:
    pit = np.concatenate([[0.0, 1.0], uniform_grid()])[None]
    values = transform.apply(pit)
    demand(values.shape == pit.shape, "it must return one value for each PIT")
    demand(np.isfinite(values).all(), "it is not finite on all of [0, 1]")


def check_draws_only_from_its_generator(scenario: Scenario) -> None:
    first, second = (
        scenario.simulate(size=2, days=500, rng=np.random.default_rng(0)) for _ in range(2)
    )
    shape = (2 * scenario.portfolio_count(), 500)
    demand((first.size, first.days) == shape, f"it must return a sample of shape {shape}")
    outcomes = [each for each in _OUTCOMES if first.has(each)]
    demand(outcomes, "it must give losses, PITs, or violations at 95%, 97.5% or 99%")
    one, other = (digests(restricted_to(each, outcomes)) for each in (first, second))
    demand(one == other, "the same seed gives other draws")


def check_does_not_look_ahead(forecaster: Forecaster) -> None:
    """The last days' losses are changed, which must not move any forecast up to the first."""
    history, known = forecaster.history(), 12
    loss = np.random.default_rng(0).standard_t(6, (1, history + 2 * known)) / 100
    changed = np.concatenate([loss[:, :-known], 0.05 + 3 * loss[:, -known:]], axis=1)
    first, second = (
        Sample.of_forecast(loss[:, history:], forecaster.forecast(each)) for each in (loss, changed)
    )
    for name in ("var_99", "es_975", "pit"):
        # The forecast for the first changed day must be unchanged too.
        before, after = (each.column(name)[:, : known + 1] for each in (first, second))
        demand(np.allclose(before, after, rtol=1e-9, atol=0), f"{name} uses its own or a later day")


_LEVEL = 0.975
_MODELS, _SCORED_DAYS = 3, 400


def _data(score: Score) -> tuple[Array, Array]:
    """Profits, losses and violations, with positive forecasts that change every day."""
    rng = np.random.default_rng(0)
    var = rng.uniform(1, 3, (_MODELS, _SCORED_DAYS))
    forecasts = np.array([var, var * rng.uniform(1.1, 1.5, var.shape)])
    return np.append(rng.standard_t(4, _SCORED_DAYS - 1), 0), forecasts[: 1 + score.needs_es]


def check_finite_on_profits_and_losses(score: Score) -> None:
    loss, forecasts = _data(score)
    is_lost = ~np.isfinite(daily_scores(score, _LEVEL, loss, forecasts)).all(axis=0)
    demand(not is_lost.any(), f"it has no value for a loss of {loss[is_lost.argmax()]:.3g}")


def check_each_day_stands_alone(score: Score) -> None:
    loss, forecasts = _data(score)
    together = daily_scores(score, _LEVEL, loss, forecasts)
    some = daily_scores(score, _LEVEL, loss[::-3], forecasts[:, :1, ::-3])
    demand(
        np.allclose(together[:1, ::-3], some, rtol=1e-9, equal_nan=True),
        "a day's score depends on other days, on other models or on chance",
    )


def check_consistent_if_it_says_so(score: Score) -> None:
    if not score.consistent:
        raise NothingToCheck
    for level in (0.95, 0.975, 0.99):
        check_consistent(score, level)


def check_units_do_not_change_the_ranking(score: Score) -> str | None:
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


def check_equal_models_are_seldom_told_apart(test: ComparisonTest) -> None:
    """Each is the true VaR times an error of its own, so by symmetry they are equally good."""
    rng, shape = np.random.default_rng(0), (SAMPLES, DAYS)
    loss, var = rng.standard_normal(shape), 1.96 * rng.lognormal(0, 0.15, (2, 1, *shape))
    models = (sample_of(Pinball(), _LEVEL, loss, each) for each in var)
    rate = np.mean(test.pairs(Pinball(), _LEVEL, *models).p_value <= 0.05)
    demand(rate <= HIGHEST_SIZE, f"at the 5% level it tells them apart in {rate:.0%} of samples")
