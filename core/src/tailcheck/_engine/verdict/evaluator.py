"""Give every test its p-value, and adjust them for being many."""

import uuid
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from tailcheck._base.errors import describe_exception
from tailcheck._engine.observation.outcome import OK, Outcome
from tailcheck._engine.observation.probes import UNIT_FAULT, has_unit_fault
from tailcheck._engine.observation.subsamples import join_subsamples, observe_in_parts
from tailcheck._engine.selection.subjects import PanelBatch, SeriesBatch
from tailcheck._engine.simulation.each_test import PValues
from tailcheck._engine.simulation.plan import Plan
from tailcheck._engine.simulation.simulator import Simulator
from tailcheck._engine.verdict.p_value import COUNT_Z, Adjustment, Evaluation
from tailcheck._registry.batteries import Step
from tailcheck._registry.sections import Settings


class Evaluator:
    """Runs a list of tests on subjects, reusing null distributions between them."""

    def __init__(
        self, steps: Sequence[Step], settings: Settings, count_z: float = COUNT_Z, token: str = ""
    ) -> None:
        self.steps, self.settings, self._count_z = tuple(steps), settings, count_z
        self._token = token or uuid.uuid4().hex
        self._simulator = Simulator(settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_this_process, (self.steps, self.settings, self._count_z, self._token)

    def evaluate(
        self,
        subject: SeriesBatch | PanelBatch,
        rng: np.random.Generator | None = None,
        *,
        for_q_up_to: int | None = None,
        is_brief: bool = False,
    ) -> Evaluation:
        """With `rng`, as in a power study, ties are broken by it and no text is produced.

        `for_q_up_to` is the stage to which the smallest adjusted p-values may go on. `is_brief`
        leaves close decisions open, for a question that needs only a clear answer.
        """
        _keep_freed_memory()
        method = "min-p" if self.settings.uses_min_p else "holm"
        # Holm's later steps only name more tests. A power study needs just the first.
        is_stepwise = method == "holm" and rng is None
        stages = self._simulator.stages.brief() if is_brief else self._simulator.stages
        if isinstance(subject, PanelBatch):
            stages = stages.for_panels()
        with np.errstate(all="ignore"):
            parts = [
                observe_in_parts(step, subject, self.settings, describe=rng is None)
                for step in self.steps
            ]
            tie_breakers = None if rng is None else rng.random(subject.size)
            plan = self._plan_for(parts)
            p_values = PValues(parts, plan, self._simulator, stages, tie_breakers)
            adjusted, draws = Adjustment(p_values, is_stepwise, self._count_z).settle(for_q_up_to)
        outcomes = [join_subsamples(own, self.settings.significance) for own in parts]
        for outcome in outcomes:
            outcome.observed = []
        return Evaluation(outcomes, adjusted, draws, method)

    def _plan_for(self, parts: list[list[Outcome]]) -> Plan:
        plan = Plan(self.settings)
        for number, outcome in enumerate(each for own in parts for each in own):
            if outcome.is_rule or self._set_asymptotic_p_values(outcome):
                continue
            for observed in outcome.observed:
                if not outcome.has_exact_law and has_unit_fault(observed.test, observed.facts):
                    outcome.fail(observed.rows, f"was refused: {UNIT_FAULT}")
                    continue
                try:
                    if observed.facts.null_model is not None:
                        plan.add(number, outcome, observed)
                except (Exception, SystemExit) as error:
                    outcome.fail(observed.rows, f"raised {describe_exception(error)}")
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


@cache
def _keep_freed_memory() -> None:
    """Once glibc has seen a block this large freed, it keeps as much for reuse.

    Otherwise every batch's arrays go back to the system and fault in again, at a third of the time.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


_recent: dict[str, Evaluator] = {}


def _in_this_process(
    steps: Sequence[Step], settings: Settings, count_z: float, token: str
) -> Evaluator:
    """Unpickle as the copy that this worker already has, so its null distributions are kept."""
    evaluator = _recent.pop(token, None) or Evaluator(steps, settings, count_z, token)
    _recent[token] = evaluator
    for stale in list(_recent)[:-2]:
        _recent.pop(stale, None)
    return evaluator
