"""Columns of the user's own, which no simulated process knows about."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Column, Input
from tailcheck._data.sample import Sample
from tailcheck._engine import seeds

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
    """Positive, skewed and slow to change, as spreads and volatilities are."""
    logarithms = seeds.stand_in_stream(name).standard_normal(days)
    for day in range(1, days):
        logarithms[day] = _PERSISTENCE * logarithms[day - 1] + 0.15 * logarithms[day]
    return np.exp(logarithms)
