"""What every test must get right."""

from functools import lru_cache
from typing import Any

import numpy as np

from tailcheck._authoring.outcomes import NotChecked, NothingToCheck, demand
from tailcheck._data.views import digests
from tailcheck._engine.observation.outcome import ERROR, OK, Outcome
from tailcheck._engine.observation.probes import (
    UNIT_FAULT,
    has_unit_fault,
    trial_subject,
    values_of,
)
from tailcheck._engine.selection.subjects import ObservedBatch
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._interfaces.statistic import AnyTest
from tailcheck._registry.batteries import step_of
from tailcheck._registry.sections import Settings

_LAW_DAYS, _LAW_BLOCKS, _LAW_BLOCK_SIZE = 20_000, 10, 100
# At a nominal 10%, a chi-square(2) statistic held to the law of chi-square(1) rejects 25.9%, and
# the reverse mistake gives 3.2%. The upper bound is halfway to the first. The lower one is as low
# as lets 1,000 samples catch the second 98 times in 100. Between them a law may converge slowly.
_LAW_BOUNDS = (0.045, 0.18)


def _observed(test: AnyTest, size: int = 6, days: int = 500, seed: int = 0) -> ObservedBatch:
    return trial_subject(test, size, days, seed).batches_for(test)[0]


def outcome_of(
    test: AnyTest, subject: Any, draws: int = 99, rng: np.random.Generator | None = None
) -> Outcome:
    (outcome,) = _evaluator(test, draws).evaluate(subject, rng).outcomes
    demand(not (outcome.status == ERROR).any(), outcome.problem)
    return outcome


@lru_cache(maxsize=2)
def _evaluator(test: AnyTest, draws: int) -> Evaluator:
    """Kept, so that the samples of several checks share what null draws they can."""
    return Evaluator([step_of(test)], Settings.model_validate({"simulations": draws}))


def check_declared_inputs_suffice(test: AnyTest) -> None:
    outcome = outcome_of(test, trial_subject(test, 4, 1000))
    demand((outcome.status == OK).any(), "it gives no value on 1,000 days of a correct model")


def check_batch_equals_one_by_one(test: AnyTest) -> None:
    observed = _observed(test)
    together = values_of(observed)
    rows = map(observed.batch.take, range(observed.batch.size))
    alone = np.concatenate([values_of(observed, row) for row in rows])
    same = np.allclose(together, alone, rtol=1e-9, atol=1e-12, equal_nan=True)
    demand(same, f"a batch gives {together}, and its samples alone {alone}")


def check_inputs_untouched(test: AnyTest) -> None:
    observed = _observed(test)
    before = digests(observed.batch)
    try:
        values_of(observed)
    except ValueError as error:
        demand("read-only" not in str(error), "it writes to an array of the sample; copy it first")
        raise
    demand(digests(observed.batch) == before, "it changed an array of the sample; copy it first")


def check_repeatable(test: AnyTest) -> None:
    first, second = values_of(_observed(test)), values_of(_observed(test))
    demand(np.array_equal(first, second, equal_nan=True), "the same data give another value")


def check_sound_with_no_or_only_violations(test: AnyTest) -> None:
    for label, pits in (("no", (0.05, 0.45)), ("only", (1 - 1e-6, 1 - 1e-9))):
        outcome = outcome_of(test, trial_subject(test, 1, 250, pits=pits))
        problem = f"with {label} violations it is infinite; return NaN and give the reason"
        demand(not np.isinf(outcome.value).any(), problem)


def check_units_do_not_matter(test: AnyTest) -> None:
    """The ideal forecaster's losses are standard normal, whatever the user's currency is."""
    observed = _observed(test)
    demand(not has_unit_fault(observed.test, observed.facts), UNIT_FAULT)


def check_asymptotic_law_fits(test: AnyTest) -> str:
    """The share of long correct samples with an asymptotic p <= 0.1. The check is ours."""
    probe = _observed(test)
    asked: Any = probe.test
    if asked.asymptotic_p_value(values_of(probe), probe.batch) is None:
        raise NothingToCheck
    if probe.facts.asymptotic_is_nominal:
        raise NotChecked("it is declared to be a textbook convention")
    rejected = defined = 0
    for seed in range(_LAW_BLOCKS):
        observed = _observed(test, _LAW_BLOCK_SIZE, _LAW_DAYS, seed)
        values = values_of(observed)
        p_values = asked.asymptotic_p_value(values, observed.batch)[~np.isnan(values)]
        rejected, defined = rejected + np.sum(p_values <= 0.1), defined + len(p_values)
    rate = rejected / max(defined, 1)
    text = f"at a nominal 10% it rejects {rate:.1%} of correct models on {_LAW_DAYS:,} days"
    demand(_LAW_BOUNDS[0] <= rate <= _LAW_BOUNDS[1], text)
    return text
