"""Simulate null distributions, once for all the tests and series that share one."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from tailcheck._base import limits
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, source_of
from tailcheck._data.views import restricted_to, sole_hit_input
from tailcheck._engine import seeds
from tailcheck._engine.observation.outcome import checked_p_values, per_sample
from tailcheck._engine.selection.subjects import ObservedBatch
from tailcheck._engine.simulation.null_distribution import (
    NullDistribution,
    NullDraws,
    extremeness,
    extremeness_of_exact,
)
from tailcheck._engine.simulation.stages import Stages
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.null_model import Bootstrap, NullModel, hints_of
from tailcheck._registry.sections import Settings

_CACHED_VALUES = 8_000_000

Simulated: TypeAlias = NullDistribution | BaseException
"""A test's null distribution, or what the test or its null model raised."""


@dataclass(frozen=True)
class NullSimulation:
    """One set of null samples. All series with the same model, length and key share it."""

    model_label: str
    days: int
    key: Hashable
    seed_key: Hashable
    """As much of the key as goes into the seed."""

    model: NullModel[Any] | Bootstrap[Any] = field(compare=False)
    batch: Sample | Panel = field(compare=False)
    row: int = field(compare=False)
    """The series of `batch` that stands for them all."""

    @property
    def identity(self) -> Hashable:
        return self.model_label, self.days, self.key, self.seed_key

    @cached_property
    def observed(self) -> Sample | Panel:
        """One object for all stages, so that what a null model caches on it is kept."""
        return self.batch.take(self.row)


class _Cache:
    """Null distributions by simulation. The latest simulation's are kept however large they are.

    Only a simulation's identity is held, or the observed data would stay alive with it.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, dict[Hashable, Simulated]] = OrderedDict()
        self._values = 0
        self._lock = threading.Lock()

    def get(self, simulation: NullSimulation, keys: list[Hashable]) -> dict[Hashable, Simulated]:
        with self._lock:
            own = self._mark_used(simulation)
            return {key: own[key] for key in keys if key in own}

    def put(self, simulation: NullSimulation, made: dict[Hashable, Simulated]) -> None:
        with self._lock:
            own = self._mark_used(simulation)
            self._values -= _values_in(own)
            own |= made
            self._values += _values_in(own)
            while self._values > _CACHED_VALUES and len(self._entries) > 1:
                self._values -= _values_in(self._entries.popitem(last=False)[1])

    def _mark_used(self, simulation: NullSimulation) -> dict[Hashable, Simulated]:
        own = self._entries.setdefault(simulation.identity, {})
        self._entries.move_to_end(simulation.identity)
        return own


def _values_in(entries: dict[Hashable, Simulated]) -> int:
    return sum(
        len(each.draws.extremeness) if isinstance(each, NullDistribution) else 1
        for each in entries.values()
    )


class Simulator:
    """Simulates on demand, and keeps the null distributions that were most recently used."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.stages = settings, Stages.of(settings)
        self._cache = _Cache()

    def distributions(
        self, simulation: NullSimulation, stage: int, tested: Sequence[ObservedBatch]
    ) -> list[Simulated]:
        """One for the test of each batch, all from the same null samples up to a stage's end."""
        if not tested:
            return []
        keys: list[Hashable] = [(each.test, stage) for each in tested]
        found = self._cache.get(simulation, keys)
        if needed := {k: each for k, each in zip(keys, tested, strict=True) if k not in found}:
            made = self._simulate_stage(simulation, stage, list(needed.values()))
            found |= zip(needed, made, strict=True)
            self._cache.put(simulation, found)
        return [found[key] for key in keys]

    def _simulate_stage(
        self, simulation: NullSimulation, stage: int, tested: list[ObservedBatch]
    ) -> list[Simulated]:
        """A test that raises loses its own distribution, and a null model that raises, all."""
        found: list[list[NullDraws] | BaseException] = [[] for _ in tested]
        if stage:
            so_far = self.distributions(simulation, stage - 1, tested)
            found = [each if isinstance(each, BaseException) else [each.draws] for each in so_far]
        try:
            for samples in self._null_samples(simulation, stage):
                for number, blocks in enumerate(found):
                    try:
                        if isinstance(blocks, list):
                            blocks.append(self._null_draws_of(tested[number], simulation, samples))
                    except (Exception, SystemExit) as error:
                        found[number] = error
        except (Exception, SystemExit) as error:
            return [error] * len(tested)
        return [
            NullDistribution(NullDraws.concatenate(blocks), self.settings, name_of(type(each.test)))
            if isinstance(blocks, list)
            else blocks
            for each, blocks in zip(tested, found, strict=True)
        ]

    def _null_samples(self, simulation: NullSimulation, stage: int) -> Iterator[Any]:
        """Blocks of samples; from a bootstrap, one block of the statistic's values."""
        observed, model = simulation.observed, simulation.model
        total = self.stages.added_by(stage)
        block = total if isinstance(model, Bootstrap) else block_size(observed, model, self.stages)
        labels = self.settings.seed, simulation.model_label, simulation.days, simulation.seed_key
        if self.stages.is_sequential:
            rng = seeds.stage_stream(*labels, stage)
        else:
            rng = seeds.null_stream(*labels)
        for start in range(0, total, block):
            size = min(block, total - start)
            drawn: Any = model.draw(observed, size=size, rng=rng)
            if drawn.size != size:
                raise ValueError(f"its null model drew {drawn.size} samples, not {size}")
            yield drawn

    def _null_draws_of(
        self, observed: ObservedBatch, simulation: NullSimulation, samples: Any
    ) -> NullDraws:
        test: Any = observed.test
        facts = observed.facts
        if isinstance(simulation.model, Bootstrap):
            return NullDraws(extremeness(samples, facts))
        if isinstance(samples, Sample):
            samples = restricted_to(samples, facts.inputs)
        values = per_sample(test.compute(samples), samples.size, "compute()")
        if (exact := test.exact_p_value(values, samples)) is not None:
            exact = checked_p_values(exact, values, "exact_p_value()")
            if self.settings.ties == "random" or not observed.laws_hold:
                # The exact p-value then only orders the outcomes, and is ranked among the draws'.
                return NullDraws(extremeness_of_exact(exact))
            return NullDraws(extremeness(values, facts), exact_p_values=exact)
        own: Any = facts.null_model
        if simulation.model_label != seeds.label_of(own):
            # For the verdict only: this test's own p-value comes from its own null model.
            strata = per_sample(own.strata(samples), samples.size, "strata()")
            return NullDraws(extremeness(values, facts), strata=strata)
        return NullDraws(extremeness(values, facts))


def block_size(observed: Sample | Panel, model: NullModel[Any], stages: Stages) -> int:
    """How many samples to draw at a time. It is fixed by the data, so that the draws are too."""
    cells = observed.days
    if isinstance(observed, Panel):
        # A panel's dense view takes one byte a cell, and its tests form a matrix of pairs.
        count = len(observed.portfolios)
        cells = max(cells, cells * count // 32, count * count // 4)
        if observed.horizon > 1:
            cells = max(cells, observed.days * count)
    elif hints_of(model).is_sparse and (hit := sole_hit_input(observed)):
        cells = max(cells // 8, 8 * int(source_of(observed).violations(hit).counts[0]), 1)
    most = limits.STAGE_BLOCK_CELLS if stages.is_sequential else limits.NULL_BLOCK_CELLS
    return max(1, most // cells)
