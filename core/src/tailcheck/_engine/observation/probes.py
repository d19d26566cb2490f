"""Try a test on made-up data, to learn whether its null model can give it a true p-value."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.sample import Sample
from tailcheck._data.views import restricted_to
from tailcheck._engine.observation.outcome import per_sample
from tailcheck._engine.selection.subjects import ObservedBatch, PanelBatch, SeriesBatch, panel_of
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.null_model import Bootstrap, hints_of
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic, portfolio_level
from tailcheck._registry.batteries import deferring_failures

_PORTFOLIOS = 3
_OTHER_UNIT = 1024
_DRAWS = 199

UNIT_FAULT = (
    "its value depends on the currency unit, but its null model draws standard normal losses, so "
    "its p-value would be wrong. Give it null_model=tailcheck.FixedForecasts(level), which keeps "
    "each day's forecasts; or divide the amounts by VaR."
)
CONSTANT_FAULT = (
    "every draw of its null model gives the observed value, so its p-value would always be 1. If "
    "it relates violations to a column, keep that in place, as in "
    'null_model=tailcheck.Rearranged(fixed=["column"]). If the order of the days does not matter '
    "to it, use IdealForecaster or FixedForecasts."
)


def trial_subject(
    test: AnyTest, size: int, days: int, seed: int = 0, pits: tuple[float, float] | None = None
) -> SeriesBatch | PanelBatch:
    """Data from a correct model, or with every PIT inside the range `pits`."""
    rng = np.random.default_rng(seed)
    count = max(_PORTFOLIOS, test.min_portfolios) if isinstance(test, PanelStatistic) else 1
    shape = (size * count, days)
    sample = Sample.ideal(size=size * count, days=days, rng=rng)
    if pits is not None:
        pit = rng.uniform(*pits, shape)
        sample = sample.with_columns({PIT.name: pit, LOSS.name: special.ndtri(pit)})
    if isinstance(test, PanelStatistic):
        names = [str(number + 1) for number in range(count)]
        panel = panel_of(sample, names, [portfolio_level(test, name) for name in names])
        return PanelBatch(size, {test: (panel, ())})
    if own := [wanted.name for wanted in test.facts().inputs if not sample.has(wanted)]:
        sample = sample.with_columns({name: rng.standard_normal(shape) for name in own})
    return SeriesBatch(sample)


def values_of(observed: ObservedBatch, batch: Any = None) -> Array:
    """The statistic of the observed batch, or of another."""
    test: Any = observed.test
    batch = observed.batch if batch is None else batch
    if isinstance(batch, Sample):
        batch = restricted_to(batch, observed.facts.inputs)
    return per_sample(test.compute(batch), batch.size, "compute()")


def has_unit_fault(test: AnyTest, facts: Facts) -> bool:
    """Whether it holds amounts in the data's own unit against draws in another."""
    reads_amounts = any(each == LOSS or each.kind in ("var", "es") for each in facts.inputs)
    is_standard = hints_of(facts.null_model).has_standard_losses
    return reads_amounts and is_standard and _depends_on_unit(test)


@lru_cache(maxsize=256)
def _depends_on_unit(test: AnyTest) -> bool:
    with deferring_failures():
        for pits in (None, (0.9, 1.0)):
            subject = trial_subject(test, 3, 500, pits=pits)
            assert isinstance(subject, SeriesBatch)
            observed = subject.batches_for(test)[0]
            in_another_unit = SeriesBatch(_in_another_unit(subject.sample, observed.facts))
            rescaled = in_another_unit.batches_for(test)[0]
            if not np.allclose(values_of(observed), values_of(rescaled), 1e-6, equal_nan=True):
                return True
    return False


def _in_another_unit(sample: Sample, facts: Facts) -> Sample:
    """The VaR behind a violation is rescaled too, so that the violations stay as they are."""
    amounts = {LOSS, *(each for each in facts.inputs if each.kind == "es")}
    amounts |= {Input("var", each.level) for each in facts.inputs if each.level}
    return sample.with_columns({w.name: _OTHER_UNIT * sample.column(w.name) for w in amounts})


def are_all_equal(values: Array, other: Array) -> Array:
    """For each of `values`, whether every one of `other` is the same, up to rounding."""
    ends = np.array([other.min(), other.max()])[:, None]
    return np.asarray(np.isclose(values, ends, rtol=1e-9, atol=1e-12).all(axis=0))


@lru_cache(maxsize=256)
def null_can_differ(test: AnyTest) -> bool:
    """A quiet series may give a sound test the same value in every draw. Other data then do not."""
    for days, pits in ((1000, None), (250, (0.9, 1.0))):
        with deferring_failures():
            observed = trial_subject(test, 1, days, pits=pits).batches_for(test)[0]
            model: Any = observed.facts.null_model
            drawn = model.draw(observed.batch, size=_DRAWS, rng=np.random.default_rng(0))
            null = drawn if isinstance(model, Bootstrap) else values_of(observed, drawn)
            value = values_of(observed)
            if not np.isnan(value[0]) and not are_all_equal(value, null)[0]:
                return True
    return False
