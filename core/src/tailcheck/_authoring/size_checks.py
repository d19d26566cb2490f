"""How often a test rejects a right model on a year of data, at the 5% level."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck._authoring.outcomes import NotChecked, NothingToCheck, demand
from tailcheck._authoring.statistic_checks import outcome_of
from tailcheck._data.inputs import PIT, Array, Input
from tailcheck._data.sample import Sample, sample_over, source_of
from tailcheck._data.sources import Derived
from tailcheck._data.views import repeat_sample, restricted_to
from tailcheck._engine.observation.probes import trial_subject
from tailcheck._engine.power.columns import StandIns, plain_columns
from tailcheck._engine.selection.subjects import ObservedBatch, SeriesBatch
from tailcheck._interfaces.null_model import NullModel
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic, is_rule
from tailcheck._laws.parametric import ParametricLaw
from tailcheck._laws.resolution import Resolution, spread_over_cells
from tailcheck._registry.plugins import columns_declared_beside

DAYS, SAMPLES = 250, 400
# A test of size 5% rejects more than 40 of 400 samples with a binomial chance of 0.00001. If all
# are ranked among the same 1,999 draws, its size is Beta(100, 1900) and the chance is 0.0001. So a
# sound plugin all but never fails, and a test whose size is 14% fails 99 times in 100.
HIGHEST_SIZE = 0.10
# With B draws, P(p <= 0.05) is 0.05 if 20 divides B + 1. Fewer will do if few series share them,
# since their errors then average out.
_DRAWS, _DRAWS_IN_ALL = (1999, 199, 19), 8000

_MILLIONS = 1e6
_WINDOW = 500


def garch(size: int, days: int, rng: np.random.Generator) -> Sample:
    """The forecast rises after each large move, and is in a currency.

    GARCH(1,1) with normal z: loss = s z, and s'^2 = 0.02 + (0.08 z^2 + 0.9) s^2. The coefficients
    are ours, and give a long-run variance of 0.02 / (1 - 0.08 - 0.9) = 1, where it starts.
    """
    shocks, variance = rng.standard_normal((size, days)), np.ones((size, days))
    for day in range(1, days):
        variance[:, day] = 0.02 + (0.08 * shocks[:, day - 1] ** 2 + 0.9) * variance[:, day - 1]
    scale = _MILLIONS * np.sqrt(variance)
    return Sample.of_forecast(scale * shocks, ParametricLaw(scale=scale))


def heavy_tails(size: int, days: int, rng: np.random.Generator) -> Sample:
    """Losses follow a t law with 4 degrees of freedom, and the position drifts.

    loss = s t, where log s is a random walk with steps of 3%. The design is ours.
    """
    scale = _MILLIONS * np.exp(0.03 * rng.standard_normal((size, days)).cumsum(axis=1))
    law = ParametricLaw(scale=scale, df=np.array(4.0))
    return Sample.of_forecast(scale * rng.standard_t(4, (size, days)), law)


def coarse_pits(size: int, days: int, rng: np.random.Generator) -> Sample:
    """Each PIT is the loss's rank among earlier days, as in historical simulation.

    It is the share of the 500 normal losses before it that are smaller, refined as a file's is.
    """
    loss = rng.standard_normal((size, _WINDOW + days))
    ranks = [(sliding_window_view(own[:-1], _WINDOW) < own[_WINDOW:, None]).mean(1) for own in loss]
    pit = np.array([spread_over_cells(own, Resolution("counted", _WINDOW)) for own in ranks])
    return Sample.of_forecast(loss[:, _WINDOW:], ParametricLaw()).with_columns({PIT.name: pit})


SOUND_MODELS: dict[str, Callable[[int, int, np.random.Generator], Sample]] = {
    "GARCH": garch,
    "heavy tails": heavy_tails,
    "coarse PITs": coarse_pits,
}


def check_size_under_its_own_null_model(test: AnyTest) -> str:
    """The samples are the null model's own draws, so only a wrong law or wrong keys can fail."""
    if is_rule(test):
        raise NothingToCheck
    observed = trial_subject(test, 1, DAYS).batches_for(test)[0]
    model = observed.facts.null_model
    if not isinstance(model, NullModel):
        raise NothingToCheck
    drawn = model.draw(observed.batch, size=SAMPLES, rng=np.random.default_rng(1))
    if isinstance(observed.batch, Sample):
        drawn = sample_over(_WithWorkingColumns(drawn, observed.batch))
        drawn = restricted_to(drawn, observed.facts.inputs)
    subject = _AsDrawn(replace(observed, rows=np.arange(SAMPLES), batch=drawn))
    rate, _ = _size(test, subject)
    text = f"at 5% it rejects {rate:.1%} of {SAMPLES} samples of {DAYS} days"
    demand(rate <= HIGHEST_SIZE, f"{text}; check its exact law, or its null model's keys")
    return text


def check_size_on_sound_models(test: AnyTest) -> str:
    if is_rule(test):
        raise NothingToCheck
    if isinstance(test, PanelStatistic):
        raise NotChecked("each of them has only one portfolio")
    inputs = test.facts().inputs
    stand_ins = StandIns(dict.fromkeys(plain_columns(inputs, columns_declared_beside(test))))
    rates, method = {}, ""
    for name in SOUND_MODELS:
        sample = stand_ins.added_to(deepcopy(_sound_sample(name)))
        if lacking := [each.name for each in inputs if not sample.has(each)]:
            raise NotChecked(f"none of them has {lacking[0]}")
        rates[name], method = _size(test, SeriesBatch(sample))
    text = "at 5% it rejects " + ", ".join(f"{rate:.1%} ({name})" for name, rate in rates.items())
    if method == "asymptotic":
        raise NotChecked(f"its results warn that its law is only asymptotic; {text}")
    demand(
        max(rates.values()) <= HIGHEST_SIZE,
        f"{text}; its null model leaves out something that matters to it, such as the forecasts' "
        "changes or shape. Try tailcheck.FixedForecasts, or test PITs or violations instead.",
    )
    return text


@cache
def _sound_sample(name: str) -> Sample:
    """Each test gets a copy, since a faulty one may write to it."""
    sample = SOUND_MODELS[name](SAMPLES, DAYS, np.random.default_rng(2))
    # The PITs are slow to work out, so the copies should have them already.
    source_of(sample).get(PIT)
    return sample


def _size(test: AnyTest, subject: Any) -> tuple[float, str]:
    """The share of samples with p <= 0.05, which estimates the size; and the p-values' method."""
    observed = subject.batches_for(test)[0]
    model = observed.facts.null_model
    simulations = len(set(model.keys(observed.batch))) if model else 1
    draws = next(each for each in _DRAWS if each * simulations <= _DRAWS_IN_ALL)
    outcome = outcome_of(test, subject, draws, np.random.default_rng(3))
    return float(np.mean(outcome.rejects(0.05) & ~outcome.outside_verdict)), outcome.method


@dataclass(frozen=True)
class _AsDrawn:
    """Null draws in the place of data. They are not prepared a second time."""

    observed: ObservedBatch
    size: int = SAMPLES
    horizon: int = 1

    def batches_for(self, test: AnyTest) -> list[ObservedBatch]:
        return [self.observed]


class _WithWorkingColumns(Derived):
    """Draws may lack what `prepare` added to the observed sample, and their own null needs it."""

    def __init__(self, drawn: Sample, observed: Sample) -> None:
        super().__init__(source_of(drawn), (drawn.size, drawn.days), lambda values: values)
        self._observed = source_of(repeat_sample(observed, drawn.size))

    def _is_borrowed(self, wanted: Input) -> bool:
        return wanted.kind.startswith("_") and not self._base.holds(wanted)

    def holds(self, wanted: Input) -> bool:
        return (self._observed if self._is_borrowed(wanted) else self._base).holds(wanted)

    def basis(self, wanted: Input) -> tuple[Input, ...]:
        return (self._observed if self._is_borrowed(wanted) else self._base).basis(wanted)

    def _load(self, wanted: Input) -> Array:
        return (self._observed if self._is_borrowed(wanted) else self._base).get(wanted)
