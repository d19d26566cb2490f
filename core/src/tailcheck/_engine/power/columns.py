"""Make a scenario's columns like a file's: allow for coarse PITs, and add the user's own."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._base.options import PitResolution
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Column, Input
from tailcheck._data.sample import Sample, source_of
from tailcheck._data.sources import Columns, Ideal
from tailcheck._engine import seeds
from tailcheck._interfaces.statistic import Statistic
from tailcheck._laws.resolution import (
    flat_days,
    normal_sizes,
    resolutions_of,
    spread_over_cells,
    with_true_ends,
)
from tailcheck._registry.batteries import Step, deferring_failures


def reads_pits(steps: Sequence[Step], sample: Sample) -> bool:
    """A forecaster's PITs can cost more than the whole study, so they are not made in vain."""
    if isinstance(source_of(sample), Columns | Ideal):
        return sample.has(PIT) and not isinstance(source_of(sample), Ideal)
    for test in (step.test for step in steps if isinstance(step.test, Statistic)):
        with deferring_failures():
            if PIT in test.adapted_to(sample).facts().inputs:
                return sample.has(PIT)
    return False


def with_refined_pits(sample: Sample, setting: PitResolution) -> Sample:
    def sizes() -> Array | None:
        if not (sample.has(LOSS) and sample.has(Input.var(0.99))):
            return None
        return normal_sizes(sample.loss, sample.var(0.99), 0.99).ravel()

    if setting == "exact":
        return sample
    tail = sample.tail_probability.copy()
    pit = with_true_ends(sample.pit, tail)
    flat, offsets = np.zeros(pit.shape, dtype=bool), np.arange(sample.size + 1) * sample.days
    if sample.has(LOSS):
        flat = flat_days(pit.ravel(), sample.loss.ravel(), offsets).reshape(pit.shape)
        pit[flat] = tail[flat] = np.nan
    resolutions = resolutions_of(pit.ravel(), offsets, setting, sizes)
    for row, resolution in resolutions.items():
        pit[row] = spread_over_cells(pit[row], resolution)
        tail[row] = 1 - pit[row]
    is_changed = resolutions or flat.any()
    return sample.with_columns({"pit": pit, "pit_tail": tail}) if is_changed else sample


_PERSISTENCE = 0.95


def plain_columns(wanted: Iterable[Input], declared: Collection[Column]) -> list[str]:
    """Those that are neither outcomes nor forecasts, and so fit beside any process."""
    tied = {LOSS.name, PIT.name, PIT_TAIL.name, *(each.name for each in declared if each.like)}
    names = {each.name for each in wanted if not each.level} - tied
    return sorted(name for name in names if not name.startswith("_"))


@dataclass(frozen=True)
class StandIns:
    """By name, the user's own values, or None for a made-up series. Every sample gets the same."""

    columns: Mapping[str, Array | None]

    def added_to(self, sample: Sample) -> Sample:
        """A scenario's own column is kept."""
        lacking = [name for name in self.columns if not sample.has(Input.named(name))]
        shape = sample.size, sample.days
        columns = {
            name: np.broadcast_to(self._values(name, sample.days), shape) for name in lacking
        }
        return sample.with_columns(columns) if columns else sample

    def _values(self, name: str, days: int) -> Array:
        if (given := self.columns[name]) is None:
            return _persistent_series(name, days)
        if len(given) < days:
            raise TailcheckError(
                f"the data have {name} on {len(given):,} days, and the study needs {days:,}. "
                "Give more data, or fewer days."
            )
        return given[-days:]


def _persistent_series(name: str, days: int) -> Array:
    """Positive, skewed and slow to change, as spreads and volatilities are.

    Its logarithm is an AR(1): x(t) = 0.95 x(t - 1) + 0.15 e(t), for standard normal e.
    """
    logarithms = seeds.stand_in_stream(name).standard_normal(days)
    for day in range(1, days):
        logarithms[day] = _PERSISTENCE * logarithms[day - 1] + 0.15 * logarithms[day]
    return np.exp(logarithms)
