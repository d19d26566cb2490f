"""Simulate each test's p-values, and then its adjusted ones, until their decisions are clear."""

from collections.abc import Sequence

import numpy as np

from tailcheck._data.fingerprints import digests
from tailcheck._data.inputs import Array
from tailcheck._engine import seeds
from tailcheck._engine.observation.outcome import ERROR, OK, Outcome, failure_text, refusal_text
from tailcheck._engine.observation.probes import CONSTANT_FAULT, are_all_equal, null_can_differ
from tailcheck._engine.simulation.null_distribution import (
    NullDistribution,
    extremeness,
    extremeness_of_exact,
)
from tailcheck._engine.simulation.plan import Plan, TestOnNull
from tailcheck._engine.simulation.simulator import NullSimulation, Simulator
from tailcheck._engine.simulation.stages import Estimate, Stages, is_small_and_coarse
from tailcheck._engine.verdict import multiplicity
from tailcheck._registry.batteries import Step


class PValues:
    """The work on one subject. Its arrays have the shape (outcomes, rows).

    A test has one outcome, or one for each subsample. Adjusted p-values have a line for each test.
    Each cell stops by its own numbers alone, so no other series changes it. A test's own
    p-value is written to its outcome before the verdict asks for any more draws.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        parts: Sequence[Sequence[Outcome]],
        plan: Plan,
        simulator: Simulator,
        stages: Stages,
        tie_breakers: Array | None,
    ) -> None:
        outcomes = [outcome for own in parts for outcome in own]
        self._steps = [step for step, own in zip(steps, parts, strict=True) for _ in own]
        self._outcomes, self._plan = outcomes, plan
        self._counts = np.array([len(own) for own in parts])
        self._factors = self._counts.repeat(self._counts)[:, None]
        self._simulator, self._tie_breakers = simulator, tie_breakers
        self._settings, self._stages = simulator.settings, stages
        self._p = Estimate.exact(np.array([outcome.p for outcome in outcomes]))
        self._draws = np.zeros(self._p.value.shape, dtype=np.int64)
        self._in_family = Estimate.exact(np.full(self._draws.shape, np.nan))
        self._family_draws = np.zeros_like(self._draws)

    def settle_tests(self) -> None:
        """Give each outcome its p-values. Families are weighed while their draws are at hand."""
        for simulation in self._plan.simulations():
            waiting = self._plan.for_p_values(simulation)
            members = self._plan.for_verdict(simulation)
            self._simulator.distributions(simulation, 0, [c.observed for c in waiting + members])
            stage = 0
            while waiting:
                self._estimate(simulation, stage, waiting)
                waiting = [left for each in waiting if (left := self._unsettled(each, stage))]
                stage += 1
            self._weigh_families(simulation, 0, members)
        is_borderline = self._p.straddles(self._settings.significance / self._factors)
        for number, outcome in enumerate(self._outcomes):
            outcome.p, outcome.draws = self._p.value[number].copy(), self._draws[number].copy()
            outcome.borderline = is_borderline[number]

    def settle_verdict(self, is_stepwise: bool, for_q_up_to: int | None) -> tuple[Estimate, Array]:
        """The adjusted p-values, and the most draws behind any of each row's.

        With `for_q_up_to`, small ones that are still coarse go on as far as that stage.
        """
        significance, stage = self._settings.significance, 0
        adjusted = self._adjusted(is_stepwise)
        is_open = np.full(adjusted.value.shape, bool(self._plan.simulations()))
        while True:
            goes_on = self._stages.goes_on(adjusted, significance, stage)
            if for_q_up_to is not None and stage < for_q_up_to:
                goes_on |= is_small_and_coarse(adjusted, significance)
            is_open &= goes_on
            if not is_open.any():
                break
            stage += 1
            self._refine(is_open.repeat(self._counts, axis=0), stage)
            adjusted[is_open] = self._adjusted(is_stepwise)[is_open]
        has_say = self._voting() & ~np.isnan(self._p.value)
        draws = np.maximum(self._draws, self._family_draws) * has_say
        has_say = self._by_test(np.logical_or, has_say)
        return adjusted.map(lambda p: np.where(has_say, p, np.nan)), draws.max(axis=0)

    def _unsettled(self, test: TestOnNull, stage: int) -> TestOnNull | None:
        p = self._p[test.test_number, test.rows]
        level = self._settings.significance / self._factors[test.test_number, 0]
        return test.only(self._stages.goes_on(p, level, stage))

    def _refine(self, is_open: Array, stage: int) -> None:
        is_behind = is_open & (self._draws < self._stages.draws[stage])
        for simulation in self._plan.simulations():
            behind = [
                each.only(is_behind[each.test_number, each.rows])
                for each in self._plan.for_p_values(simulation)
            ]
            self._estimate(simulation, stage, list(filter(None, behind)))
            members = self._plan.for_verdict(simulation)
            is_wanted = np.zeros(is_open.shape[1], dtype=bool)
            for each in members:
                is_wanted[each.rows] |= is_open[each.test_number, each.rows]
            wanted = filter(None, (each.only(is_wanted[each.rows]) for each in members))
            self._weigh_families(simulation, self._stages.for_family(stage), list(wanted))

    def _estimate(
        self, simulation: NullSimulation, stage: int, tests: Sequence[TestOnNull]
    ) -> None:
        nulls = self._simulator.distributions(simulation, stage, [c.observed for c in tests])
        for test, null in zip(tests, nulls, strict=True):
            number, rows = test.test_number, test.rows
            outcome = self._outcomes[number]
            if isinstance(null, BaseException):
                failure = failure_text(self._steps[number], null)
                outcome.stop(rows, ERROR, f"{failure} (on simulated data)")
                self._p[number, rows] = Estimate.exact(outcome.p[rows])
                continue
            if outcome.has_exact_law:
                values = extremeness_of_exact(outcome.exact[rows])
            else:
                values = extremeness(outcome.value[rows], test.observed.facts)
            if not (stage or outcome.has_exact_law):
                self._refuse_if_constant(test, values, null)
            is_defined = outcome.status[rows] == OK
            p = null.estimate(values, self._tie_breakers_of(test))
            self._p[number, rows[is_defined]] = p[is_defined]
            self._draws[number, rows[is_defined]] = self._stages.draws[stage]

    def _refuse_if_constant(self, test: TestOnNull, values: Array, null: NullDistribution) -> None:
        number = test.test_number
        rows = test.rows[np.isfinite(values) & are_all_equal(values, null.draws.extremeness)]
        if len(rows) and not null_can_differ(test.observed.test):
            outcome = self._outcomes[number]
            outcome.stop(rows, ERROR, refusal_text(self._steps[number], CONSTANT_FAULT))
            self._p[number, rows] = Estimate.exact(outcome.p[rows])

    def _weigh_families(
        self, simulation: NullSimulation, stage: int, tests: Sequence[TestOnNull]
    ) -> None:
        # A test that has failed since the plan was made leaves its family.
        voters = (c.only(self._outcomes[c.test_number].votes[c.rows]) for c in tests)
        tests = list(filter(None, voters))
        nulls = self._simulator.distributions(simulation, stage, [c.observed for c in tests])
        members = [
            multiplicity.FamilyMember(
                each.test_number, each.rows, each.dropped_days, null.p_values_of_draws
            )
            for each, null in zip(tests, nulls, strict=True)
            if isinstance(null, NullDistribution)
        ]
        for each in tests:
            cells = each.test_number, each.rows
            self._in_family[cells] = self._p[cells]
        for family in multiplicity.families_of(members):
            self._in_family[family.cells] = family.min_p_adjusted(
                self._p[family.cells], self._stages.is_sequential, simulation.batch.horizon > 1
            )
            self._family_draws[family.cells] = self._stages.draws[stage]

    def _voting(self) -> Array:
        return np.array([outcome.votes for outcome in self._outcomes])

    def _adjusted(self, is_stepwise: bool) -> Estimate:
        voting = self._voting()
        p = self._p.map(lambda values: np.where(voting, values, np.nan))
        is_member = voting & (self._family_draws > 0)
        p[is_member] = self._in_family[is_member]
        method = multiplicity.holm if is_stepwise else multiplicity.bonferroni
        voters = self._by_test(np.logical_or, voting)
        return p.map(lambda each: method(self._by_test(np.fmin, each * self._factors), voters))

    def _by_test(self, operation: np.ufunc, values: Array) -> Array:
        if len(values) == len(self._counts):
            return values
        return operation.reduceat(values, np.cumsum(self._counts) - self._counts, axis=0)

    def _tie_breakers_of(self, test: TestOnNull) -> Array | None:
        """Under `ties: random`, one uniform number for each series. Its own data seed it."""
        if self._settings.ties != "random":
            return None
        if self._tie_breakers is not None:
            return np.asarray(self._tie_breakers[test.rows])
        fingerprints = digests(test.observed.batch.take(test.positions))
        streams = (seeds.observed_ties_stream(self._settings.seed, each) for each in fingerprints)
        return np.array([stream.random() for stream in streams])
