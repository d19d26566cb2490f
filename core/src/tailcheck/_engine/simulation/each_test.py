"""Each test's own p-value: simulate stage after stage, until its decision is clear."""

from collections.abc import Sequence

import numpy as np

from tailcheck._base.errors import describe_exception
from tailcheck._data.inputs import Array
from tailcheck._data.views import digests
from tailcheck._engine import seeds
from tailcheck._engine.observation.outcome import OK, Outcome
from tailcheck._engine.observation.probes import CONSTANT_FAULT, are_all_equal, null_can_differ
from tailcheck._engine.simulation.null_distribution import (
    NullDistribution,
    extremeness,
    extremeness_of_exact,
)
from tailcheck._engine.simulation.plan import Plan, TestOnNull
from tailcheck._engine.simulation.simulator import NullSimulation, Simulator
from tailcheck._engine.simulation.stages import Estimate, Stages


class PValues:
    """The work on one subject. `p` and `draws` have the shape (outcomes, rows).

    A test has one outcome, or one for each of its subsamples. Each cell stops by its own numbers
    alone, so no other series changes it.
    """

    def __init__(
        self,
        parts: Sequence[Sequence[Outcome]],
        plan: Plan,
        simulator: Simulator,
        stages: Stages,
        tie_breakers: Array | None,
    ) -> None:
        self.outcomes = [outcome for own in parts for outcome in own]
        self.plan, self.simulator, self.stages = plan, simulator, stages
        self._settings, self._tie_breakers = simulator.settings, tie_breakers
        self.outcomes_of_tests = np.array([len(own) for own in parts])
        self.subsamples = self.outcomes_of_tests.repeat(self.outcomes_of_tests)[:, None]
        """For each outcome, Bonferroni's factor for its test's subsamples."""
        self.p = Estimate.exact(np.array([outcome.p for outcome in self.outcomes]))
        self.draws = np.zeros(self.p.value.shape, dtype=np.int64)

    def settle(self, simulation: NullSimulation) -> None:
        """Draw until the p-values that rest on this simulation are clear."""
        waiting, stage = self.plan.for_p_values(simulation), 0
        # The verdict's tests see the first samples too, or they would be drawn twice.
        first = [each.observed for each in waiting + self.plan.for_verdict(simulation)]
        self.simulator.distributions(simulation, 0, first)
        while waiting:
            self._estimate(simulation, stage, waiting)
            waiting = [left for each in waiting if (left := self._unsettled(each, stage))]
            stage += 1

    def write_to_outcomes(self) -> None:
        """Further draws for the verdict then leave each test's own result as it is."""
        is_borderline = self.p.straddles(self._settings.significance / self.subsamples)
        for number, outcome in enumerate(self.outcomes):
            outcome.p, outcome.draws = self.p.value[number].copy(), self.draws[number].copy()
            outcome.borderline = is_borderline[number]

    def refine(self, simulation: NullSimulation, is_wanted: Array, stage: int) -> None:
        """Take the cells of a mask to a stage, unless they have reached it."""
        is_behind = is_wanted & (self.draws < self.stages.draws[stage])
        behind = [
            each.only(is_behind[each.outcome_number, each.rows])
            for each in self.plan.for_p_values(simulation)
        ]
        self._estimate(simulation, stage, list(filter(None, behind)))

    def _unsettled(self, test: TestOnNull, stage: int) -> TestOnNull | None:
        level = self._settings.significance / self.subsamples[test.outcome_number, 0]
        return test.only(self.stages.goes_on(self.p[test.outcome_number, test.rows], level, stage))

    def _estimate(
        self, simulation: NullSimulation, stage: int, tests: Sequence[TestOnNull]
    ) -> None:
        nulls = self.simulator.distributions(simulation, stage, [each.observed for each in tests])
        for test, null in zip(tests, nulls, strict=True):
            number, rows = test.outcome_number, test.rows
            outcome = self.outcomes[number]
            if isinstance(null, BaseException):
                self._fail(number, rows, f"raised {describe_exception(null)} (on simulated data)")
                continue
            if outcome.has_exact_law:
                values = extremeness_of_exact(outcome.exact[rows])
            else:
                values = extremeness(outcome.value[rows], test.observed.facts)
            if not (stage or outcome.has_exact_law):
                self._refuse_if_constant(test, values, null)
            is_defined = outcome.status[rows] == OK
            p = null.estimate(values, self._tie_breakers_of(test))
            self.p[number, rows[is_defined]] = p[is_defined]
            self.draws[number, rows[is_defined]] = self.stages.draws[stage]

    def _refuse_if_constant(self, test: TestOnNull, values: Array, null: NullDistribution) -> None:
        rows = test.rows[np.isfinite(values) & are_all_equal(values, null.draws.extremeness)]
        if len(rows) and not null_can_differ(test.observed.test):
            self._fail(test.outcome_number, rows, f"was refused: {CONSTANT_FAULT}")

    def _fail(self, number: int, rows: Array, fault: str) -> None:
        self.outcomes[number].fail(rows, fault)
        self.p[number, rows] = Estimate.exact(self.outcomes[number].p[rows])

    def _tie_breakers_of(self, test: TestOnNull) -> Array | None:
        """Under `ties: random`, one uniform number for each series. Its own data seed it."""
        if self._settings.ties != "random":
            return None
        if self._tie_breakers is not None:
            return np.asarray(self._tie_breakers[test.rows])
        fingerprints = digests(test.observed.batch.take(test.positions))
        streams = (seeds.observed_ties_stream(self._settings.seed, each) for each in fingerprints)
        return np.array([stream.random() for stream in streams])
