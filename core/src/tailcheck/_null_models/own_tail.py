"""The null model of the shortfall tests, where a model's scenarios or its law were given."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck._data.events import Events, random_events
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._data.sample import Sample, source_of
from tailcheck._data.views import digests, restricted_to
from tailcheck._interfaces.null_model import Hints, NullModel
from tailcheck._laws.parametric import OWN_DF, ParametricLaw
from tailcheck._laws.scenario_vectors import AMOUNTS, AT_MOST, OWN_TAIL, outcomes_input


@dataclass(frozen=True)
class OwnTail(NullModel[Sample]):
    """Losses beyond VaR in the shape of each day's own scenarios or law, fitted to its VaR and ES.

    A draw has `loss`, `var` and `es` at the level, and the `columns` as they were. On a day with
    no violation, its loss says only that there was none.
    """

    level: float
    columns: tuple[str, ...] = ()

    def is_known(self, sample: Sample) -> bool:
        """Whether the sample came with vectors or a distribution."""
        has_shape = sample.has(OWN_DF) or sample.has(outcomes_input(self.level))
        return has_shape and sample.has(OWN_TAIL)

    def inputs(self) -> list[Input]:
        """What a test on this model must declare."""
        amounts = [LOSS, Input.var(self.level), Input.es(self.level)]
        return [*amounts, *map(Input.named, self.columns), OWN_TAIL]

    def seed_label(self) -> str:
        return f"OwnTail(level={self.level!r}, columns={self.columns!r})"

    def _hints(self) -> Hints:
        return Hints(has_own_rate=True)

    def keys(self, observed: Sample) -> Sequence[Hashable]:
        shape = OWN_DF if observed.has(OWN_DF) else outcomes_input(self.level)
        return digests(restricted_to(observed, [*self.inputs()[1:], shape]))

    def draw(self, observed: Sample, *, size: int, rng: np.random.Generator) -> Sample:
        held = {name: observed.column(name) for name in self.columns} | {OWN_TAIL.name: np.ones(1)}
        draw = self._from_law if observed.has(OWN_DF) else self._from_scenarios
        names = (each.name for each in self.inputs())
        return Sample(held | dict(zip(names, draw(observed, size, rng), strict=False)))

    def _var_and_spread(self, observed: Sample) -> tuple[Array, Array]:
        var = observed.var(self.level)[0]
        return var, observed.es(self.level)[0] - var

    def _from_law(self, observed: Sample, size: int, rng: np.random.Generator) -> list[Array]:
        """Loss, VaR and ES. The method is ours.

        With T drawn from the day's law beyond its quantile q, and e for its ES, a violation is
        VaR + (ES - VaR) (T - q) / (e - q). Its mean is the day's ES.
        """
        var, spread = self._var_and_spread(observed)
        df = source_of(observed).get(OWN_DF)[0]
        law = ParametricLaw(df=df)
        threshold, mean = observed.cached(self, lambda: (law.var(self.level), law.es(self.level)))
        scale = spread / (mean - threshold)
        hits, tail = _rare_days((size, observed.days), 1 - self.level, rng)
        location = var - scale * threshold
        on_hits = ParametricLaw(location[hits.days], scale[hits.days], df[hits.days])
        loss = np.tile(var, (size, 1))
        loss.put(hits.cells, on_hits.loss_at(tail))
        return [loss, var, var + spread]

    def _from_scenarios(self, observed: Sample, size: int, rng: np.random.Generator) -> list[Array]:
        """Loss, VaR and ES, as VaR + (ES - VaR) times the amounts of one of `outcomes_of`."""
        var, spread = self._var_and_spread(observed)
        outcomes = source_of(observed).get(outcomes_input(self.level))[0]
        at_most = outcomes[:, :, AT_MOST]
        amounts = var[:, None, None] + spread[:, None, None] * outcomes[:, :, AMOUNTS]
        days, tail = _rare_days((size, observed.days), float(at_most[at_most < 1].max()), rng)
        chosen = amounts[days.days, (at_most[days.days] < tail[:, None]).sum(axis=1)]
        drawn = [np.tile(quiet, (size, 1)) for quiet in amounts[:, -1].T]
        for values, on_days in zip(drawn, chosen.T, strict=True):
            values.put(days.cells, on_days)
        return drawn


def _rare_days(
    shape: tuple[int, int], probability: float, rng: np.random.Generator
) -> tuple[Events, Array]:
    """Those whose uniform number is at most the probability, and those numbers."""
    days = random_events(shape, probability, rng)
    return days, probability * (1 - rng.random(len(days.cells)))
