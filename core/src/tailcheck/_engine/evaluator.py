"""Give every test its p-value, and adjust them for being many."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from tailcheck._data.fingerprints import digests
from tailcheck._data.inputs import Array
from tailcheck._engine import multiplicity, seeds
from tailcheck._engine.null_distribution import NullDistribution, extremeness, extremeness_of_exact
from tailcheck._engine.outcome import ERROR, OK, UNDEFINED, Outcome, failure_text, observe
from tailcheck._engine.plan import Comparison, Plan
from tailcheck._engine.simulation import NullSimulation, Simulated, Simulator
from tailcheck._engine.subjects import Panels, Series
from tailcheck._registry.batteries import Step
from tailcheck._registry.models import Settings


@dataclass
class Evaluation:
    outcomes: list[Outcome]
    adjusted: Array
    """(tests, rows): p-values that allow for the other tests; NaN where a test has no say."""

    method: str

    @property
    def verdict(self) -> Array:
        return np.asarray(np.fmin.reduce(self.adjusted, axis=0, initial=np.nan))


class Evaluator:
    """Runs a list of tests on subjects, reusing null distributions between them."""

    def __init__(self, steps: Sequence[Step], settings: Settings, token: str = "") -> None:
        self.steps, self.settings = tuple(steps), settings
        self._token = token or uuid.uuid4().hex
        self._simulator = Simulator(settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_this_process, (self.steps, self.settings, self._token)

    def evaluate(
        self, subject: Series | Panels, rng: np.random.Generator | None = None
    ) -> Evaluation:
        """With `rng`, as in a power study, ties are broken by it and no text is produced."""
        _keep_freed_memory()
        with np.errstate(all="ignore"):
            outcomes = [observe(step, subject, describe=rng is None) for step in self.steps]
            tie_breakers = None if rng is None else rng.random(subject.size)
            plan, families = self._plan_for(outcomes), []
            for simulation in plan.simulations():
                families += self._simulate(simulation, plan, outcomes, tie_breakers)
        for outcome in outcomes:
            outcome.observed = []
        p_values = np.array([outcome.p for outcome in outcomes]).reshape(-1, subject.size)
        voting = np.array([_votes(outcome) for outcome in outcomes], dtype=bool)
        voting = voting.reshape(p_values.shape)
        p_values[~voting] = np.nan
        method = "min-p" if self.settings.uses_min_p else "holm"
        # Holm's later steps only name more tests. A power study needs just the first.
        if method == "holm" and rng is None:
            return Evaluation(outcomes, multiplicity.holm(p_values, voting), method)
        return Evaluation(
            outcomes, multiplicity.bonferroni_across_families(p_values, voting, families), method
        )

    def _plan_for(self, outcomes: list[Outcome]) -> Plan:
        plan = Plan(self.settings)
        for number, (step, outcome) in enumerate(zip(self.steps, outcomes, strict=True)):
            if outcome.is_rule or self._set_asymptotic_p_values(outcome):
                continue
            for observed in outcome.observed:
                try:
                    if observed.facts.null_model is not None:
                        plan.add(number, outcome, observed)
                except (Exception, SystemExit) as error:
                    outcome.stop(observed.rows, ERROR, failure_text(step, error))
        return plan

    def _set_asymptotic_p_values(self, outcome: Outcome) -> bool:
        """Do so if the settings ask for them and every series has one. Returns whether it did."""
        if self.settings.p_value != "asymptotic":
            return False
        defined = np.flatnonzero(outcome.status == OK)
        if np.isnan(outcome.asymptotic[defined]).any():
            outcome.note(defined, "It has no asymptotic law, so its p-value is finite-sample.")
            return False
        if outcome.facts and outcome.facts.asymptotic_is_nominal:
            outcome.note(defined, "This textbook p-value is not accurate at any sample size.")
        outcome.p, outcome.method = outcome.asymptotic, "asymptotic"
        return True

    def _simulate(
        self,
        simulation: NullSimulation,
        plan: Plan,
        outcomes: list[Outcome],
        tie_breakers: Array | None,
    ) -> list[multiplicity.Family]:
        """Set the p-values that one simulation gives, and return the families that share it."""
        for_p_values, for_verdict = plan.for_p_values(simulation), plan.for_verdict(simulation)
        tested = [comparison.observed for comparison in (*for_p_values, *for_verdict)]
        nulls = self._simulator.distributions(simulation, tested)
        for comparison, null in zip(for_p_values, nulls[: len(for_p_values)], strict=True):
            self._set_p_values(outcomes[comparison.test_number], comparison, null, tie_breakers)
        members = [
            multiplicity.FamilyMember(
                each.test_number, each.rows, each.dropped_days, null.p_values_of_draws
            )
            for each, null in zip(for_verdict, nulls[len(for_p_values) :], strict=True)
            if isinstance(null, NullDistribution)
        ]
        return multiplicity.min_p_within_families(members, [outcome.p for outcome in outcomes])

    def _set_p_values(
        self, outcome: Outcome, comparison: Comparison, null: Simulated, tie_breakers: Array | None
    ) -> None:
        rows = comparison.rows
        if isinstance(null, BaseException):
            failure = failure_text(self.steps[comparison.test_number], null)
            outcome.stop(rows, ERROR, f"{failure} (on simulated data)")
            return
        statistics = outcome.value[rows]
        if outcome.has_exact_law:
            values = extremeness_of_exact(outcome.p[rows])
        else:
            values = extremeness(statistics, comparison.observed.facts)
        p_values = null.p_values(values, self._tie_breakers(comparison, tie_breakers))
        outcome.p[rows] = np.where(np.isnan(statistics), np.nan, p_values)

    def _tie_breakers(self, comparison: Comparison, given: Array | None) -> Array | None:
        """Under `ties: random`, one uniform number for each series. Its own data seed it."""
        if self.settings.ties != "random":
            return None
        if given is not None:
            return np.asarray(given[comparison.rows])
        fingerprints = digests(comparison.observed.batch.take(comparison.positions))
        streams = (seeds.observed_ties_stream(self.settings.seed, each) for each in fingerprints)
        return np.array([stream.random() for stream in streams])


def _votes(outcome: Outcome) -> Array:
    """An undefined test still counts, or the number of tests would depend on the data."""
    return np.asarray(
        (outcome.status <= UNDEFINED) & ~outcome.outside_verdict & (not outcome.is_rule)
    )


@cache
def _keep_freed_memory() -> None:
    """Once glibc has seen a block this large freed, it keeps as much for reuse.

    Otherwise every batch's arrays go back to the system and fault in again, at a third of the time.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


_recent: dict[str, Evaluator] = {}


def _in_this_process(steps: Sequence[Step], settings: Settings, token: str) -> Evaluator:
    """Unpickle as the copy that this worker already has, so its null distributions are kept."""
    evaluator = _recent.pop(token, None) or Evaluator(steps, settings, token)
    _recent[token] = evaluator
    for stale in list(_recent)[:-2]:
        _recent.pop(stale, None)
    return evaluator
