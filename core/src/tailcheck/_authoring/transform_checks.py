"""Checks for the kinds of component that are not tests."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tailcheck._authoring.statistic_checks import demand
from tailcheck._data.fingerprints import digests
from tailcheck._data.inputs import LOSS, PIT, Input
from tailcheck._data.pit_maps import check_keeps_uniform, uniform_grid
from tailcheck._data.sample import Sample
from tailcheck._data.views import restricted_to
from tailcheck._interfaces.conditioning import ConditioningTransform
from tailcheck._interfaces.kernel import Kernel
from tailcheck._interfaces.models.forecaster import Forecaster
from tailcheck._interfaces.models.scenario import Scenario
from tailcheck._interfaces.preprocessor import Preprocessor
from tailcheck._null_models.kernel_moments import kernel_values, moments_by_quadrature

_OUTCOMES = (LOSS, PIT, *map(Input.hits, (0.95, 0.975, 0.99)))


def monotone(kernel: Kernel) -> None:
    start = kernel.support()[0]
    tail = np.concatenate([[1.0], (1 - start) * (1 - uniform_grid())])
    steps = np.diff(values := kernel_values(kernel, 1 - tail, tail))
    demand((steps >= -1e-12 * np.abs(values).max()).all(), "G falls somewhere, or starts below 0")


def constant_above_its_window(kernel: Kernel) -> None:
    if (end := kernel.support()[1]) < 1:
        tail = (1 - end) * uniform_grid(100)
        values = kernel_values(kernel, 1 - tail, tail)
        demand(np.allclose(values, values[:, :1]), "G changes above the end of support()")


def stated_moments_match_quadrature(kernel: Kernel) -> str | None:
    integrated = moments_by_quadrature([kernel])
    if (stated := kernel.moments()) is None:
        return "it states none"
    for name, claimed, found in zip(("mean", "variance"), stated, integrated, strict=True):
        same = np.allclose(claimed, found, rtol=1e-7, atol=0)
        demand(same, f"it states a {name} of {claimed}, and quadrature gives {found.squeeze()}")
    return None


def uniform_in_uniform_out(preprocessor: Preprocessor) -> None:
    check_keeps_uniform(preprocessor)


def bounded(transform: ConditioningTransform) -> None:
    pit = np.concatenate([[0.0, 1.0], uniform_grid()])[None]
    values = transform.apply(pit)
    demand(values.shape == pit.shape, "it must return one value for each PIT")
    demand(np.isfinite(values).all(), "it is not finite on all of [0, 1]")


def draws_only_from_its_generator(scenario: Scenario) -> None:
    first, second = (
        scenario.simulate(size=2, days=500, rng=np.random.default_rng(0)) for _ in range(2)
    )
    shape = (2 * scenario.portfolio_count(), 500)
    demand((first.size, first.days) == shape, f"it must return a sample of shape {shape}")
    outcomes = [each for each in _OUTCOMES if first.has(each)]
    demand(outcomes, "it must give losses, PITs, or violations at 95%, 97.5% or 99%")
    one, other = (digests(restricted_to(each, outcomes)) for each in (first, second))
    demand(one == other, "the same seed gives other draws")


def does_not_look_ahead(forecaster: Forecaster) -> None:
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


CHECKS: dict[str, Sequence[Callable[[Any], str | None]]] = {
    "kernel": (monotone, constant_above_its_window, stated_moments_match_quadrature),
    "preprocessor": (uniform_in_uniform_out,),
    "conditioning": (bounded,),
    "scenario": (draws_only_from_its_generator,),
    "forecaster": (does_not_look_ahead,),
}
