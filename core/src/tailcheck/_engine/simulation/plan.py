"""Decide which simulations a battery needs, and which tests and series share each."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import Array
from tailcheck._engine import seeds
from tailcheck._engine.observation.outcome import OK, Outcome
from tailcheck._engine.selection.subjects import ObservedBatch
from tailcheck._engine.simulation.simulator import NullSimulation
from tailcheck._registry.sections import Settings


@dataclass(frozen=True)
class TestOnNull:
    """The series on which one test's statistic is compared with one simulation."""

    outcome_number: int
    observed: ObservedBatch
    positions: Array
    """Where those series stand in `observed`."""

    @property
    def rows(self) -> Array:
        """Where they stand in the whole subject."""
        return np.asarray(self.observed.rows[self.positions])

    def only(self, is_kept: Array) -> "TestOnNull | None":
        """For some of its series; None if there are none."""
        return replace(self, positions=self.positions[is_kept]) if is_kept.any() else None

    @property
    def dropped_days(self) -> Sequence[Hashable]:
        """For each, a key for the days that the test had to leave out."""
        dropped, subsample = self.observed.dropped, self.observed.subsample
        return [(subsample, None if dropped is None else dropped[each]) for each in self.positions]


class Plan:
    """A simulation gives tests their p-values, or shows how several move together, or both."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._for_p_values: dict[NullSimulation, list[TestOnNull]] = defaultdict(list)
        self._for_verdict: dict[NullSimulation, list[TestOnNull]] = defaultdict(list)

    def add(self, outcome_number: int, outcome: Outcome, observed: ObservedBatch) -> None:
        """Plan for one test on one batch. Whatever its null model raises is passed on."""
        model: Any = observed.facts.null_model
        under_its_null = in_verdict = _by_simulation(outcome_number, observed, model)
        family = model.family_model(observed.batch) if self._settings.uses_min_p else None
        if family is not model:
            in_verdict = {} if family is None else _by_simulation(outcome_number, observed, family)
        if not (outcome.has_exact_law and observed.laws_hold) or self._settings.ties == "random":
            outcome.method = "simulated"
            for simulation, test in under_its_null.items():
                if (outcome.status[test.rows] == OK).any():
                    self._for_p_values[simulation].append(test)
        for simulation, test in in_verdict.items():
            if voters := test.only(~outcome.outside_verdict[test.rows]):
                self._for_verdict[simulation].append(voters)

    def simulations(self) -> list[NullSimulation]:
        """Those for the verdict come last, when their tests' own p-values are all known."""
        shared = [each for each in self._for_verdict if self.for_verdict(each)]
        every = dict.fromkeys([*self._for_p_values, *shared])
        return sorted(every, key=lambda each: bool(self.for_verdict(each)))

    def for_p_values(self, simulation: NullSimulation) -> list[TestOnNull]:
        return self._for_p_values.get(simulation, [])

    def for_verdict(self, simulation: NullSimulation) -> list[TestOnNull]:
        """A test that is alone on a simulation has nothing to move together with."""
        found = self._for_verdict.get(simulation, [])
        return found if len({each.outcome_number for each in found}) > 1 else []


def _by_simulation(
    outcome_number: int, observed: ObservedBatch, model: Any
) -> dict[NullSimulation, TestOnNull]:
    """One for each distinct key that the null model gives the series."""
    batch, keys = observed.batch, model.keys(observed.batch)
    if len(keys) != batch.size:
        raise ValueError("its null model must give one key for each sample")
    label, found = seeds.label_of(model), {}
    for key, positions in group_by(range(batch.size), list(keys).__getitem__).items():
        seed_key = seeds.key_for_seed(key, batch)
        simulation = NullSimulation(label, batch.days, key, seed_key, model, batch, positions[0])
        found[simulation] = TestOnNull(outcome_number, observed, np.array(positions))
    return found
