"""The batch of single series that every statistic is a function of."""

from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from tailcheck._base.errors import TailcheckError
from tailcheck._data.batch import Batch, T
from tailcheck._data.events import Durations, Events, Tail
from tailcheck._data.inputs import (
    ACTUAL,
    ANY_KIND,
    LOSS,
    PIT,
    PIT_TAIL,
    Array,
    Input,
    exclusion_input,
    how_to_supply,
    tie_input,
)
from tailcheck._data.sources import Columns, Derived, Forecast, Forecasted, Ideal, Source


class PitMap(Hashable, Protocol):
    def apply(self, pit: Array, tail: Array) -> tuple[Array, Array]:
        """T(PIT) and 1 - T(PIT), given the PIT and 1 - PIT."""


def uniform_grid(points: int = 20_000) -> Array:
    return (np.arange(points) + 0.5) / points


@lru_cache(maxsize=256)
def check_keeps_uniform(pit_map: PitMap) -> None:
    """Refuse a map that would make a correct model look wrong."""
    grid = uniform_grid()
    pit, tail = pit_map.apply(grid, 1 - grid)
    name = getattr(pit_map, "name", type(pit_map).__name__)
    # Each monotone branch of the map can shift a rank by one grid step.
    distance = np.abs(np.sort(pit) - grid).max()
    if not distance <= 20 / len(grid):
        raise TailcheckError(
            f"pre-processor {name!r} does not keep the uniform law: "
            f"its quantiles are off by up to {distance:.3g}"
        )
    if not np.allclose(pit + tail, 1, rtol=0, atol=1e-9):
        raise TailcheckError(f"pre-processor {name!r} must return T(u) and 1 - T(u)")


class Sample(Batch):
    """A batch of series: one desk, a thousand desks, or ten thousand simulations.

    Dense views have the shape (size, days), and are read-only and cached. A missing value is
    NaN, which only a test that keeps gaps will meet.
    """

    def __init__(self, columns: Mapping[str, ArrayLike]) -> None:
        """Wrap arrays of shape (days,) or (size, days), named `pit`, `loss`, `var_99` and so on.

        This is the plugin author's constructor, without the cross-checks of `tailcheck.run`.
        """
        self._source: Source = Columns(_as_columns(columns))
        self._declared: tuple[Input, ...] | None = None

    @classmethod
    def ideal(cls, *, size: int, days: int, rng: np.random.Generator) -> Self:
        """Draws from a correct model: standard normal losses, forecast as such."""
        return cls._over(Ideal((size, days), rng))

    @classmethod
    def of_forecast(cls, loss: Array, forecast: Forecast) -> Self:
        """Losses with their forecasts, from which any level is worked out on demand."""
        return cls._over(Forecasted(loss, forecast))

    @classmethod
    def _over(cls, source: Source, declared: tuple[Input, ...] | None = None) -> Self:
        sample = cls.__new__(cls)
        sample._source, sample._declared = source, declared  # noqa: SLF001
        return sample

    @property
    def size(self) -> int:
        return self._source.shape[0]

    @property
    def days(self) -> int:
        return self._source.shape[1]

    @property
    def horizon(self) -> int:
        return self._source.horizon

    @property
    def dates(self) -> Array:
        return self._source.dates()

    @property
    def pit(self) -> Array:
        """The forecast distribution function at the loss; near 1 is a large loss."""
        return self._source.get(self._checked(PIT))

    @property
    def tail_probability(self) -> Array:
        """1 - PIT, at full precision where the source has it."""
        self._checked(PIT)
        return self._source.get(PIT_TAIL)

    @property
    def loss(self) -> Array:
        """The P&L, with a loss positive."""
        return self._source.get(self._checked(LOSS))

    def var(self, level: float) -> Array:
        """The VaR, as a positive loss amount."""
        return self._source.get(self._checked(Input.var(level)))

    def es(self, level: float) -> Array:
        """The expected shortfall, as a positive loss amount."""
        return self._source.get(self._checked(Input.es(level)))

    def column(self, name: str) -> Array:
        """A column that a plugin declared."""
        return self._source.get(self._checked(Input.named(name)))

    def hits(self, level: float) -> Array:
        """True on the days with a violation."""
        return self._source.hits(self._checked(Input.hits(level)))

    def violations(self, level: float) -> Events:
        """The days with a violation, as a sparse list."""
        return self._source.violations(self._checked(Input.hits(level)))

    def exceedances(self, level: float) -> tuple[Events, Array]:
        """The days with a loss above VaR, as a sparse list, and the losses on those days."""
        self._checked(LOSS)
        return self._source.exceedances(self._checked(Input.var(level)))

    def ties(self, level: float) -> Events:
        """The days of the observed data whose loss equals VaR. Null draws have none.

        For a test that holds violations to their promised rate, the core counts some of these
        among the violations, but never so many that there are more than expected.
        """
        var = self._checked(Input.var(level))
        if not self._source.holds(marks := tie_input(var.level)):
            return Events(np.empty(0, dtype=np.int64), (self.size, self.days))
        is_equal = self._source.get(LOSS) == self._source.get(var)
        return Events.of(is_equal & (self._source.get(marks) > 0))

    def excluded(self, level: float, pnl_kind: str = ACTUAL) -> Array:
        """True on the days whose exception has been approved for exclusion. It is for rules.

        A test with a p-value must not use it: these days were chosen for their outcome.
        """
        levels, kinds = (None, Input.hits(level).level), (ANY_KIND, pnl_kind)
        found = np.zeros((self.size, self.days), dtype=bool)
        for wanted in (exclusion_input(each, kind) for each in levels for kind in kinds):
            if self._source.holds(wanted):
                found |= self._source.get(wanted) > 0
        return found

    def durations(self, level: float) -> Durations:
        """The spells between violations."""
        violations = self.violations(level)
        return self.cached(("durations", level), lambda: Durations.between(violations))

    def tail(self, level: float) -> Tail:
        """The days with a PIT at or above the level, as a sparse list."""
        self._checked(PIT)
        return self._source.tail(level)

    def has(self, wanted: Input) -> bool:
        """Whether the data can give this input."""
        return bool(self._source.basis(wanted))

    def missing(self, wanted: Input) -> Array | None:
        """True on the days that lack an input; None if no day does."""
        return self._source.missing(self._checked(wanted))

    def preprocessed(self, preprocessor: PitMap | None) -> "Sample":
        """A batch of the PITs after a pre-processor."""
        if preprocessor is None:
            return self
        self._checked(PIT)

        def apply() -> Sample:
            check_keeps_uniform(preprocessor)
            pit, tail = preprocessor.apply(self.pit, self.tail_probability)
            if (missing := self.missing(PIT)) is not None:
                pit, tail = _with_gaps(pit, missing), _with_gaps(tail, missing)
            # No link back to this batch, whose cache holds the result: a cycle would be freed late.
            source = Columns({PIT: pit, PIT_TAIL: tail}, self.dates)
            source.gapless, source.horizon = missing is None, self.horizon
            return sample_over(source, (PIT,))

        return self.cached(("preprocessed", preprocessor), apply)

    def with_columns(self, columns: Mapping[str, ArrayLike]) -> Self:
        """This batch with some columns added or replaced."""
        return self._over(Columns(_as_columns(columns), base=self._source))

    def take(self, rows: ArrayLike) -> Self:
        index = np.atleast_1d(rows)
        source = Derived(self._source, (len(index), self.days), lambda values: values[index])
        return self._over(source, self._declared)

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        return self._source.cached(key, make)

    def _checked(self, wanted: Input) -> Input:
        is_own = wanted.kind.startswith("_")
        if self._declared is not None and wanted not in self._declared and not is_own:
            raise LookupError(f"the test reads {wanted.name}, which its facts() do not declare")
        if not self.has(wanted):
            raise LookupError(f"the sample needs {how_to_supply(wanted)}")
        return wanted


# The core's way into a sample. These are functions so that they stay out of the public class.


def sample_over(source: Source, declared: tuple[Input, ...] | None = None) -> Sample:
    """A sample of a source's numbers. If `declared` is given, it refuses any other input."""
    return Sample._over(source, declared)  # noqa: SLF001


def source_of(sample: Sample) -> Source:
    """Where a sample's numbers come from. It gives any input, declared or not."""
    return sample._source  # noqa: SLF001


def declared_inputs(sample: Sample) -> tuple[Input, ...] | None:
    """The only inputs that a sample will give; None if it gives all that it has."""
    return sample._declared  # noqa: SLF001


def _with_gaps(values: Array, missing: Array) -> Array:
    """Most maps pass a missing value on by themselves, and that spares a copy."""
    is_lost = missing & ~np.isnan(values)
    return np.where(is_lost, np.nan, values) if is_lost.any() else values


def _as_columns(columns: Mapping[str, ArrayLike]) -> dict[Input, Array]:
    arrays = [np.atleast_2d(np.asarray(values, dtype=float)) for values in columns.values()]
    if not arrays or any(array.ndim != 2 for array in arrays):
        raise TailcheckError("a sample needs columns of shape (days,) or (size, days)")
    return dict(zip(map(Input.named, columns), np.broadcast_arrays(*arrays), strict=True))
