"""Null models: how to draw the samples that a correct model would have given."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from tailcheck._data.batch import Batch
from tailcheck._data.events import Events, random_events, random_subsets
from tailcheck._data.inputs import Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._data.sources import Violations

B = TypeVar("B", bound=Batch)


def digests(batch: Batch) -> list[bytes]:
    """A fingerprint of each sample's declared inputs."""
    contents = batch._contents()
    return [
        hashlib.blake2b(
            b"".join(values[row].tobytes() for values in contents), digest_size=16
        ).digest()
        for row in range(batch.size)
    ]


def gap_patterns(gaps: Array) -> list[bytes | None]:
    """A key for the days that each row lacks; None if it has them all."""
    return [np.packbits(row).tobytes() if row.any() else None for row in gaps]


class _Null(ABC, Generic[B]):
    def keys(self, observed: B) -> Sequence[Hashable]:
        """One key per sample; those of equal length and key share one null distribution.

        Keys seed the simulation through their `repr`, so use numbers, text, bytes or tuples.
        """
        return digests(observed)

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({vars(self)})"


class NullModel(_Null[B]):
    """Draws samples under the null hypothesis. Its `repr` must show all its settings."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> B:
        """A batch of `size` samples like the one in `observed`."""


class Bootstrap(_Null[B]):
    """Draws values of the statistic itself, for methods that resample something else."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> Array:
        """`size` values under the null hypothesis, for the one sample in `observed`."""


@dataclass(frozen=True)
class IdealForecaster(NullModel[Any]):
    """Independent uniform PITs. In a panel, the portfolios are independent too."""

    def keys(self, observed: Sample | Panel) -> Sequence[Hashable]:
        if isinstance(observed, Panel):
            calendars = (
                () if observed.present is None else (np.packbits(observed.present).tobytes(),)
            )
            key = (observed.levels.tobytes(), tuple(observed.portfolios), *calendars)
            return [key] * observed.size
        gaps = observed._gaps(observed._declared or ())
        if gaps is None:
            return [None] * observed.size
        return gap_patterns(gaps)

    def draw(
        self, observed: Sample | Panel, *, size: int, rng: np.random.Generator
    ) -> Sample | Panel:
        if isinstance(observed, Panel):
            rates = np.tile(1 - observed.levels, size)
            events = random_events((len(rates), observed.days), rates.max(), rng)
            kept = rng.random(len(events.cells)) * rates.max() < rates[events.rows]
            return observed.resampled(events.where(kept))
        ideal = Sample.ideal(size=size, days=observed.days, rng=rng)
        gaps = observed._gaps(observed._declared or ())
        return ideal if gaps is None else ideal._blanked(gaps)


@dataclass(frozen=True)
class Rearranged(NullModel[Any]):
    """The observed days in random order: exact for independence at any violation rate.

    In a panel the `portfolios` move "together" (whole days, which keeps same-day dependence),
    "apart", or are each "rotated" by a random offset (which keeps each one's own clustering).
    """

    portfolios: Literal["together", "apart", "rotated"] = "together"

    def keys(self, observed: Sample | Panel) -> Sequence[Hashable]:
        if isinstance(observed, Sample) and (hit := sole_hit_input(observed)):
            return [(hit.name, int(count)) for count in observed._source.violations(hit).counts]
        declared = observed._declared if isinstance(observed, Sample) else None
        return [(declared, digest) for digest in digests(observed)]

    def draw(
        self, observed: Sample | Panel, *, size: int, rng: np.random.Generator
    ) -> Sample | Panel:
        if isinstance(observed, Panel):
            return self._draw_panels(observed, size, rng)
        shape = (size, observed.days)
        if hit := sole_hit_input(observed):
            count = int(observed._source.violations(hit).counts[0])
            return Sample._over(Violations(hit, random_subsets(shape, count, rng)))
        order = rng.permuted(np.tile(np.arange(observed.days), (size, 1)), axis=1)
        return observed._changed(shape, lambda values: values[0][order])

    def _draw_panels(self, observed: Panel, size: int, rng: np.random.Generator) -> Panel:
        violations: Events = observed.violations
        if self.portfolios == "together":
            return observed._shuffled(size, rng)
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
        return observed.resampled(observed._moved(own_days[owners, places]))


def sole_hit_input(sample: Sample) -> Input | None:
    """The input of a test that reads only one level's violations, of which a count is enough."""
    declared = sample._declared or ()
    if len(declared) == 1 and declared[0].kind == "hit" and sample._gaps(declared) is None:
        return declared[0]
    return None
