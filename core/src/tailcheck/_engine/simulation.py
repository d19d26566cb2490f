"""Simulate null distributions, once for all the tests and series that share one."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tailcheck._base import limits
from tailcheck._data.inputs import Array
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, source_of
from tailcheck._data.views import restricted_to
from tailcheck._engine import seeds
from tailcheck._engine.outcome import checked_p_values, per_sample
from tailcheck._engine.subjects import Piece
from tailcheck._interfaces.bootstrap import Bootstrap
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.ideal_forecaster import IdealForecaster
from tailcheck._interfaces.null_model import NullModel
from tailcheck._interfaces.rearranged import Rearranged, sole_hit_input
from tailcheck._registry.models import Settings

_TIE_TOLERANCE = 1e-9
_CACHED_VALUES = 8_000_000
_RARELY_DEFINED = 0.25


def scores(values: Array, facts: Facts) -> Array:
    """Larger is more extreme. An undefined draw stays in, as the least extreme of all."""
    signed = {"large": np.positive, "small": np.negative, "both": np.abs}[facts.extreme](values)
    return np.where(np.isnan(signed), -np.inf, signed)


def exact_scores(p_values: Array) -> Array:
    """An exact law orders the outcomes itself, in a way that `Facts.extreme` may not express."""
    return np.nan_to_num(-np.log(p_values), nan=-np.inf)


@dataclass(frozen=True)
class Draw:
    """One null simulation: a model, applied to a sample that stands for all with its key."""

    key: tuple[str, int, Hashable]
    model: NullModel[Any] | Bootstrap[Any] = field(compare=False)
    batch: Sample | Panel = field(compare=False)
    row: int = field(compare=False)


class Ranking:
    """Simulated scores, sorted to count how many are as extreme as another."""

    def __init__(self, simulated: Array) -> None:
        self._sorted = np.sort(simulated)
        finite = np.abs(simulated[np.isfinite(simulated)])
        self._scale = float(np.median(finite)) if len(finite) else 0.0

    def as_extreme(self, observed: Array, uniforms: Array | None = None, own: int = 0) -> Array:
        """How many scores reach each value; given uniforms, a random share of the ties.

        `own` is 1 for values that are themselves among the scores.
        """
        size = np.where(np.isfinite(observed), np.abs(observed), 0)
        slack = _TIE_TOLERANCE * np.maximum(size, self._scale)
        reaching = len(self._sorted) - np.searchsorted(self._sorted, observed - slack) - own
        if uniforms is None:
            return np.asarray(reaching)
        beyond = len(self._sorted) - np.searchsorted(self._sorted, observed + slack, side="right")
        return np.asarray(beyond + np.floor(uniforms * (reaching - beyond + 1)))


@dataclass
class NullTable:
    """One test's values on one simulation."""

    scores: Array
    exact: Array | None
    strata: Array | None
    """Violation counts, for a test that rearranges days and was run on ideal draws."""

    settings: Settings
    test_name: str

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self.scores)

    @cached_property
    def _counted_draws(self) -> int:
        """If few draws are defined, only those count, or any defined value would look extreme."""
        defined = int(np.count_nonzero(self.scores > -np.inf))
        return defined if defined < _RARELY_DEFINED * len(self.scores) else len(self.scores)

    def p_values(self, observed: Array, uniforms: Array | None, own: int = 0) -> Array:
        as_extreme = self._ranking.as_extreme(observed, uniforms, own)
        return np.asarray(np.minimum((1 + as_extreme) / (self._counted_draws + 1), 1))

    @cached_property
    def own_p_values(self) -> Array:
        """The p-value that each draw would have been given, had it been observed."""
        if self.exact is not None:
            return np.nan_to_num(self.exact, nan=1.0)
        ties = seeds.null_ties_stream(self.settings.seed).random(len(self.scores))
        uniforms = ties if self.settings.ties == "random" else None
        if self.strata is None:
            result = self.p_values(self.scores, uniforms, own=1)
        else:
            # Ideal draws with equal counts are rearrangements of each other. The random offset
            # keeps the p-values uniform in the strata that have only a few draws.
            offsets = seeds.strata_stream(self.settings.seed, self.test_name).random(len(ties))
            result = np.empty(len(ties))
            for count in np.unique(self.strata):
                peers = self.strata == count
                shares = None if uniforms is None else uniforms[peers]
                rank = Ranking(self.scores[peers]).as_extreme(self.scores[peers], shares, 1)
                result[peers] = (rank + offsets[peers]) / peers.sum()
        return np.where(self.scores == -np.inf, 1.0, result)


class NullTables:
    """Simulates on demand and keeps the most recently used tables."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cache: OrderedDict[Hashable, NullTable | BaseException] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, draw: Draw, pieces: Sequence[Piece]) -> list[NullTable | BaseException]:
        """A table for each piece's test, or what that test raised."""
        keys: list[Hashable] = [(draw.key, piece.test) for piece in pieces]
        with self._lock:
            found = {key: self._cache.pop(key) for key in keys if key in self._cache}
            self._cache |= found
        needed = {key: piece for key, piece in zip(keys, pieces, strict=True) if key not in found}
        if needed:
            made = dict(zip(needed, self._simulate(draw, list(needed.values())), strict=True))
            found |= made
            with self._lock:
                self._cache |= made
                while len(self._cache) > max(16, _CACHED_VALUES // self._settings.simulations):
                    self._cache.popitem(last=False)
        return [found[key] for key in keys]

    def _simulate(self, draw: Draw, pieces: list[Piece]) -> list[NullTable | BaseException]:
        blocks: list[list[tuple[Array, Array | None, Array | None]]] = [[] for _ in pieces]
        errors: dict[int, BaseException] = {}
        try:
            for batch in self._batches(draw):
                for number, piece in enumerate(pieces):
                    try:
                        if number not in errors:
                            blocks[number].append(self._measure(piece, draw, batch))
                    except (Exception, SystemExit) as error:
                        errors[number] = error
        except (Exception, SystemExit) as error:
            return [error] * len(pieces)

        def table(number: int) -> NullTable:
            simulated, exact, strata = (
                None if column[0] is None else np.concatenate(column)
                for column in zip(*blocks[number], strict=True)
            )
            assert simulated is not None
            return NullTable(
                simulated, exact, strata, self._settings, name_of(type(pieces[number].test))
            )

        return [errors[n] if n in errors else table(n) for n in range(len(pieces))]

    def _batches(self, draw: Draw) -> Iterator[Any]:
        observed, total = draw.batch.take(draw.row), self._settings.simulations
        block = total if isinstance(draw.model, Bootstrap) else block_size(observed, draw.model)
        rng = seeds.null_stream(self._settings.seed, *draw.key)
        for start in range(0, total, block):
            size = min(block, total - start)
            drawn: Any = draw.model.draw(observed, size=size, rng=rng)
            if drawn.size != size:
                raise ValueError(f"its null model drew {drawn.size} samples, not {size}")
            yield drawn

    def _measure(
        self, piece: Piece, draw: Draw, batch: Any
    ) -> tuple[Array, Array | None, Array | None]:
        test: Any = piece.test
        if isinstance(draw.model, Bootstrap):
            return scores(batch, piece.facts), None, None
        if isinstance(batch, Sample):
            batch = restricted_to(batch, piece.facts.inputs)
        values = per_sample(test.compute(batch), batch.size, "compute()")
        strata = None
        if (exact := test.exact_p_value(values, batch)) is not None:
            exact = checked_p_values(exact, values, "exact_p_value()")
            if self._settings.ties == "random":
                return exact_scores(exact), None, None
        elif isinstance(piece.facts.null_model, Rearranged) and draw.model == IdealForecaster():
            strata = batch.violations(piece.facts.inputs[0].level).counts
        return scores(values, piece.facts), exact, strata


def block_size(observed: Sample | Panel, model: NullModel[Any]) -> int:
    """How many samples to draw at a time. It is fixed by the data, so that the draws are too."""
    cells = observed.days
    if isinstance(observed, Panel):
        # A panel's dense view takes one byte a cell, and its tests form a matrix of pairs.
        count = len(observed.portfolios)
        cells = max(cells, cells * count // 32, count * count // 4)
    elif isinstance(model, Rearranged) and (hit := sole_hit_input(observed)):
        cells = max(cells // 8, 8 * int(source_of(observed).violations(hit).counts[0]), 1)
    return max(1, limits.NULL_BLOCK_CELLS // cells)
