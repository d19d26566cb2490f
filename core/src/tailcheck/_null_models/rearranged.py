"""The null model of the independence tests: the observed days in another order."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self, cast

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.batch import T
from tailcheck._data.events import Events, random_subsets
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._data.panel import Panel, layout_of
from tailcheck._data.sample import Sample, declared_inputs, sample_over, source_of
from tailcheck._data.sources import Violations
from tailcheck._data.views import digests, sole_hit_input, transform_columns
from tailcheck._interfaces.null_model import Hints, NullModel
from tailcheck._null_models.ideal_forecaster import (
    IdealForecaster,
    checked_names,
    columns_of,
    keys_of_columns,
    use_fixed_forecasts,
)

_CAVEAT = (
    "Rearranging days assumes that the portfolios move together as closely on every day. "
    "A change in their correlation can reject too."
)


@dataclass(frozen=True)
class Rearranged(NullModel[Any]):
    """The observed days in random order: exact for independence at any violation rate.

    All the columns move together, except those that are named in `fixed`. A test that relates
    violations to a column of the same day must name that column, or no draw would differ.

    In a panel the `portfolios` move "together" (whole days, which keeps same-day dependence),
    "apart", or are each "rotated" by a random offset (which keeps each one's own clustering).
    """

    portfolios: Literal["together", "apart", "rotated"] = "together"
    # It stays out of the `repr`, which seeds the draws of a subclass.
    fixed: Sequence[str] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "fixed", checked_names(self.fixed, may_be_forecasts=True))

    def seed_label(self) -> str:
        return f"Rearranged(portfolios={self.portfolios!r})"

    def family_model(self, observed: Sample | Panel) -> NullModel[Any]:
        """Ideal draws with equally many violations are rearrangements of each other."""
        is_plain = not self.fixed and isinstance(observed, Sample) and sole_hit_input(observed)
        return IdealForecaster() if is_plain else self

    def strata(self, drawn: Sample) -> Array:
        (hit,) = declared_inputs(drawn) or ()
        return source_of(drawn).violations(hit).counts

    def _hints(self) -> Hints:
        caveat = _CAVEAT if self == Rearranged() else ""
        return Hints(
            is_shared=not self.fixed, is_sparse=True, has_own_rate=True, caveat_on_panels=caveat
        )

    def keys(self, observed: Sample | Panel) -> Sequence[Hashable]:
        declared = declared_inputs(observed) if isinstance(observed, Sample) else None
        if self.fixed:
            of_columns = keys_of_columns(observed, tuple(self.fixed))
            return [(declared, *pair) for pair in zip(digests(observed), of_columns, strict=True)]
        if isinstance(observed, Sample) and (hit := sole_hit_input(observed)):
            return [(hit.name, int(count)) for count in source_of(observed).violations(hit).counts]
        return [(declared, digest) for digest in digests(observed)]

    def draw(
        self, observed: Sample | Panel, *, size: int, rng: np.random.Generator
    ) -> Sample | Panel:
        if isinstance(observed, Panel):
            return self._draw_panels(observed, size, rng)
        shape = (size, observed.days)
        if not self.fixed and (hit := sole_hit_input(observed)):
            count = int(source_of(observed).violations(hit).counts[0])
            return sample_over(Violations(hit, random_subsets(shape, count, rng)))
        order = _random_orders(size, observed.days, rng)
        moved = transform_columns(observed, shape, lambda values: values[0][order])
        return self._with_fixed_columns(moved, observed) if self.fixed else moved

    def _with_fixed_columns(self, moved: Sample, observed: Sample) -> Sample:
        fixed = columns_of(observed, tuple(self.fixed), moved.size)
        forecasts = [each for each in map(Input.named, fixed) if each.level]
        if not forecasts:
            return moved.with_columns(fixed)
        read = declared_inputs(observed) or ()
        if LOSS in read or not read:
            raise TailcheckError(use_fixed_forecasts(forecasts[0]))
        # Violations move as they are, and are not worked out again from a VaR that stays.
        columns = {
            each.name: moved.hits(each.level or 0)
            if each.kind == "hit"
            else moved.column(each.name)
            for each in read
        }
        return Sample(columns | fixed)

    def _draw_panels(self, observed: Panel, size: int, rng: np.random.Generator) -> Panel:
        violations: Events = observed.violations
        if self.portfolios == "together":
            return _Shuffled(observed, _random_orders(size, observed.days, rng))
        present, lengths, owners = observed.present, observed.own_days, violations.rows
        if present is None:
            present = np.ones((len(lengths), observed.days), dtype=bool)
        # Each portfolio is rearranged among its own days, which are first numbered from 0.
        if self.portfolios == "rotated":
            ends = observed.days if observed.present is None else lengths
            offsets = rng.integers(ends, size=(size, len(lengths)))
            places = (present.cumsum(axis=1) - 1)[owners, violations.days]
            places = (places + offsets[:, owners]) % lengths[owners]
        else:
            pairs = zip(lengths.tolist(), violations.counts, strict=True)
            subsets = [random_subsets((size, days), count, rng) for days, count in pairs]
            places = np.hstack([subset.days.reshape(size, -1) for subset in subsets])
        own_days = np.argsort(~present, axis=1, kind="stable")
        return observed.resampled(_with_violations_on(observed, own_days[owners, places]))


def _random_orders(size: int, days: int, rng: np.random.Generator) -> Array:
    return rng.permuted(np.tile(np.arange(days), (size, 1)), axis=1)


def _with_violations_on(panel: Panel, days: Array) -> Events:
    """Copies of one panel's violations, moved to `days`, of shape (copies, violations)."""
    size, count = len(days), len(panel.portfolios)
    cells = np.sort(panel.violations.rows * panel.days + days, axis=1)
    cells += np.arange(size)[:, None] * count * panel.days
    return Events(cells.ravel(), (size * count, panel.days))


class _Shuffled(Panel):
    """Copies of one panel, in each of which whole days have changed places.

    Daily figures move with their days, so the violations are spelt out only if a test asks.
    """

    def __init__(self, original: Panel, new_day: Array) -> None:
        super().__init__(
            lambda: _with_violations_on(original, _onto_own_days(original, new_day)),
            **layout_of(original, size=len(new_day), dates=original.dates[0]),
        )
        self._original, self._new_day = original, new_day

    @property
    def daily_totals(self) -> Array:
        if self.present is not None:
            return super().daily_totals
        return self.cached("daily totals", lambda: self._moved(self._original.daily_totals))

    @property
    def daily_excess(self) -> Array:
        if self.present is None:
            return super().daily_excess
        return self.cached("daily excess", lambda: self._moved(self._original.daily_excess))

    def order_free(self, key: Hashable, make: Callable[[Panel], T]) -> T:
        if self.present is not None:
            return super().order_free(key, make)
        return self._original.order_free(key, make)

    def _moved(self, daily: Array) -> Array:
        result = np.empty((self.size, self.days), dtype=daily.dtype)
        np.put_along_axis(result, self._new_day, daily, axis=1)
        return result

    def _like(self, violations: Events, size: int, dates: Array) -> Self:
        return cast(Self, Panel(violations, **layout_of(self, size=size, dates=dates)))


def _onto_own_days(panel: Panel, new_day: Array) -> Array:
    """Where each violation goes.

    Days change places only while the same portfolios are alive, or those with different
    lives would stop moving together. A violation that lands on its portfolio's holiday moves
    on again: following a random permutation so gives a random permutation of any subset.
    """
    if (present := panel.present) is None:
        return np.asarray(new_day[:, panel.violations.days])
    starts, ends = present.argmax(axis=1), panel.days - present[:, ::-1].argmax(axis=1)
    stretches = np.searchsorted(np.union1d(starts, ends), np.arange(panel.days), side="right")
    new_day = np.argsort(stretches * panel.days + new_day, axis=1)
    owners, days = panel.violations.rows, new_day[:, panel.violations.days]
    copies, events = np.nonzero(~present[owners, days])
    while len(events):
        days[copies, events] = new_day[copies, days[copies, events]]
        astray = ~present[owners[events], days[copies, events]]
        copies, events = copies[astray], events[astray]
    return days
