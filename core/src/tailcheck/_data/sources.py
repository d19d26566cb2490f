"""Where a batch gets its numbers: given columns, another batch, a forecast or a simulation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, cast

import numpy as np
from scipy import special

from tailcheck._data.batch import T, remembered
from tailcheck._data.events import Events, Tail, random_events, read_only
from tailcheck._data.inputs import COUNTED, LOSS, PIT, PIT_TAIL, Array, Input, tie_input


class Forecast(ABC):
    """One loss distribution for each sample and day. Results broadcast to (samples, days)."""

    @abstractmethod
    def var(self, level: float) -> Array:
        """The quantile of the loss at a confidence level."""

    @abstractmethod
    def es(self, level: float) -> Array:
        """The mean loss beyond that quantile."""

    @abstractmethod
    def tail_probability(self, loss: Array) -> Array:
        """1 - PIT: the forecast probability of a larger loss."""


# Tests of levels from here up never make an ideal batch draw its other 95% of days.
_SPARSE_LEVEL = 0.95


class Source(ABC):
    """Loads each input once, and derives violations and the tail from what it holds."""

    gapless = False
    missing_is_violation = False
    horizon = 1

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self._cache: dict[Hashable, Any] = {}

    @abstractmethod
    def holds(self, wanted: Input) -> bool: ...

    @abstractmethod
    def _load(self, wanted: Input) -> Array: ...

    def dates(self) -> Array:
        return np.broadcast_to(np.arange(1, self.shape[1] + 1), self.shape)

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        return remembered(self._cache, key, make)

    def get(self, wanted: Input) -> Array:
        if wanted == PIT_TAIL and not self.holds(PIT_TAIL):
            return self.cached(wanted, lambda: 1 - self.get(PIT))
        return self.cached(wanted, lambda: self._load(wanted).view())

    def basis(self, wanted: Input) -> tuple[Input, ...]:
        """The held columns that an input comes from; none if it is absent."""
        choices: list[tuple[Input, ...]] = [(wanted,)]
        if wanted.kind == "hit":
            choices = [(LOSS, Input("var", wanted.level)), (wanted,), (PIT,)]
        return next((choice for choice in choices if all(map(self.holds, choice))), ())

    def missing(self, wanted: Input) -> Array | None:
        """Which days lack an input; None if none does."""

        def find() -> Array | None:
            mask = np.logical_or.reduce([np.isnan(self.get(part)) for part in self.basis(wanted)])
            return mask if mask.any() else None

        return None if self.gapless else self.cached(("missing", wanted), find)

    def hits(self, wanted: Input) -> Array:
        return self.cached(("hits", wanted), lambda: self._find_hits(wanted))

    def _find_hits(self, wanted: Input) -> Array:
        basis = self.basis(wanted)
        if basis == (PIT,):
            hits = self.get(PIT) >= cast(float, wanted.level)
        elif len(basis) == 2:
            hits = self._passes(basis[1])
        else:
            hits = self.get(wanted) > 0
        if self.missing_is_violation and (missing := self.missing(wanted)) is not None:
            hits |= missing
        return hits

    def _passes(self, var: Input) -> Array:
        passes = self.get(LOSS) > self.get(var)
        if self.holds(marks := tie_input(var.level)):
            # A null model may keep the marks and draw other losses.
            passes |= (self.get(marks) == COUNTED) & (self.get(LOSS) == self.get(var))
        return passes

    def violations(self, wanted: Input) -> Events:
        return self.cached(("violations", wanted), lambda: Events.of(self.hits(wanted)))

    def exceedances(self, var: Input) -> tuple[Events, Array]:
        return self.cached(("exceedances", var), lambda: self._find_exceedances(var))

    def _find_exceedances(self, var: Input) -> tuple[Events, Array]:
        events = Events.of(self._passes(var))
        return events, read_only(self.get(LOSS)[events.rows, events.days])

    def tail(self, level: float) -> Tail:
        return self.cached(("tail", level), lambda: self._find_tail(level))

    def _find_tail(self, level: float) -> Tail:
        if level > _SPARSE_LEVEL:
            wider = self.tail(_SPARSE_LEVEL)
            return wider.where(np.flatnonzero(wider.pit >= level))
        events = Events.of(self.get(PIT) >= level)
        return Tail(events, self.get(PIT).take(events.cells), self.get(PIT_TAIL).take(events.cells))


class Columns(Source):
    """Arrays given outright, on top of those of another source if there is one."""

    def __init__(
        self, columns: Mapping[Input, Array], dates: Array | None = None, base: Source | None = None
    ) -> None:
        size, days = next(iter(columns.values())).shape
        super().__init__((size, days))
        self._columns, self._dates, self._base = columns, dates, base
        self.missing_is_violation = base is not None and base.missing_is_violation
        self.horizon = 1 if base is None else base.horizon

    def holds(self, wanted: Input) -> bool:
        if wanted in self._columns:
            return True
        replaced = wanted == PIT_TAIL and PIT in self._columns
        return self._base is not None and not replaced and self._base.holds(wanted)

    def _load(self, wanted: Input) -> Array:
        if wanted in self._columns or self._base is None:
            return self._columns[wanted]
        return self._base.get(wanted)

    def dates(self) -> Array:
        if self._dates is not None:
            return self._dates
        return super().dates() if self._base is None else self._base.dates()


class Derived(Source):
    """Another source with the same selection, reordering or blanking done to every column."""

    def __init__(
        self, base: Source, shape: tuple[int, int], change: Callable[[Array], Array]
    ) -> None:
        super().__init__(shape)
        self._base, self._change = base, change
        self.missing_is_violation, self.horizon = base.missing_is_violation, base.horizon

    def holds(self, wanted: Input) -> bool:
        return self._base.holds(wanted)

    def basis(self, wanted: Input) -> tuple[Input, ...]:
        return self._base.basis(wanted)

    def _load(self, wanted: Input) -> Array:
        return self._change(self._base.get(wanted))

    def dates(self) -> Array:
        return self.cached("dates", lambda: self._change(self._base.dates()))


class Blanked(Derived):
    """A source that has every day, with the same days made missing in every row and column."""

    def __init__(self, base: Source, gaps: Array) -> None:
        def blank(values: Array) -> Array:
            values = values.astype(float)
            values[:, gaps] = np.nan
            return values

        super().__init__(base, base.shape, blank)
        self._gaps = gaps

    def dates(self) -> Array:
        return self._base.dates()

    def missing(self, wanted: Input) -> Array | None:
        return np.broadcast_to(self._gaps, self.shape)


class Violations(Source):
    """Nothing but the violations at one level."""

    gapless = True

    def __init__(self, hit: Input, events: Events) -> None:
        super().__init__(events.shape)
        self._hit, self._events = hit, events

    def holds(self, wanted: Input) -> bool:
        return wanted == self._hit

    def _load(self, wanted: Input) -> Array:
        return self._events.dense().astype(float)

    def violations(self, wanted: Input) -> Events:
        return self._events


class Modelled(Source):
    """A source that knows the whole forecast distribution, and so holds every level."""

    gapless = True

    def holds(self, wanted: Input) -> bool:
        return wanted in (PIT, PIT_TAIL, LOSS) or wanted.kind in ("var", "es")

    @abstractmethod
    def tail_probability_of(self, loss: Array) -> Array:
        """What each day's forecast makes of some other loss."""


class Forecasted(Modelled):
    """Losses, with the forecasts that a model made for them."""

    def __init__(self, loss: Array, forecast: Forecast) -> None:
        super().__init__((loss.shape[0], loss.shape[1]))
        self._loss, self._forecast = loss, forecast

    def _load(self, wanted: Input) -> Array:
        if wanted.level is not None:
            measure = self._forecast.var if wanted.kind == "var" else self._forecast.es
            return np.broadcast_to(measure(wanted.level), self.shape)
        if wanted == PIT:
            return 1 - self.get(PIT_TAIL)
        return self._loss if wanted == LOSS else self.tail_probability_of(self._loss)

    def tail_probability_of(self, loss: Array) -> Array:
        return self._forecast.tail_probability(loss)


class Ideal(Modelled):
    """Independent uniform PITs: standard normal losses under a standard normal forecast.

    The tail and the rest have their own random streams, so the draws are the same whichever
    views are asked for, and in whatever order.
    """

    def __init__(self, shape: tuple[int, int], rng: np.random.Generator) -> None:
        super().__init__(shape)
        self._bulk_seed = rng.integers(2**63)
        events = random_events(shape, 1 - _SPARSE_LEVEL, rng)
        tail = (1 - _SPARSE_LEVEL) * (1 - rng.random(len(events.cells)))
        self._cache["tail", _SPARSE_LEVEL] = Tail(events, 1 - tail, tail)

    def basis(self, wanted: Input) -> tuple[Input, ...]:
        return (PIT,) if wanted.kind == "hit" else super().basis(wanted)

    def tail_probability_of(self, loss: Array) -> Array:
        return np.asarray(special.ndtr(-loss))

    def violations(self, wanted: Input) -> Events:
        return self.tail(cast(float, wanted.level)).events

    def _find_hits(self, wanted: Input) -> Array:
        return self.violations(wanted).dense()

    def _find_exceedances(self, var: Input) -> tuple[Events, Array]:
        tail = self.tail(cast(float, var.level))
        return tail.events, read_only(_normal_quantile(tail.pit))

    def _load(self, wanted: Input) -> Array:
        if wanted.level is not None:
            z = special.ndtri(wanted.level)
            shortfall = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / (1 - wanted.level)
            return np.broadcast_to(z if wanted.kind == "var" else shortfall, self.shape)
        if wanted == LOSS:
            return _normal_quantile(self.get(PIT))
        tail = self.tail(_SPARSE_LEVEL)
        if wanted == PIT_TAIL:
            values = 1 - self.get(PIT)
            values.ravel()[tail.events.cells] = tail.tail_probability
            return values
        values = np.random.default_rng(self._bulk_seed).random(self.shape)
        values *= _SPARSE_LEVEL
        values.ravel()[tail.events.cells] = tail.pit
        return values


def _normal_quantile(pit: Array) -> Array:
    values = np.clip(pit, 2.0**-53, 1 - 2.0**-53)
    return np.asarray(special.ndtri(values, out=values))
