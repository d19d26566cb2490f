"""The interfaces of a null model and of a bootstrap, which draw what a sound model would give."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from tailcheck._data.batch import B
from tailcheck._data.inputs import Array
from tailcheck._data.views import digests


@dataclass(frozen=True)
class Hints:
    """What a built-in null model tells the engine of itself. No p-value needs any of it."""

    is_shared: bool = False
    """Many series have the same key, so they gain from being tested together."""
    is_sparse: bool = False
    """If a test reads only one level's violations, it draws only those days."""
    has_standard_losses: bool = False
    """Its losses are standard normal, whatever the unit of the data."""
    has_own_rate: bool = False
    """Its violations come at the data's or the scenarios' rate, so no tie need count as one."""
    caveat_on_panels: str = ""


class NullSampler(ABC, Generic[B]):
    """What a null model and a bootstrap have in common."""

    def keys(self, observed: B) -> Sequence[Hashable]:
        """One key per sample; those of equal length and key share one null distribution.

        A key is part of its simulation's seed, so use numbers, text, bytes or tuples of them.
        """
        return digests(observed)

    def seed_label(self) -> str:
        """The text that stands for this model in a seed. It must show every setting of the draws.

        Write it out, and renaming the class or its fields will not move any p-value. A
        subclass does not inherit it: one that gives no label is known by its `repr`.
        """
        return repr(self)

    def simulates_overlap(self) -> bool:
        """Whether its draws overlap as rows of `observed.horizon` days do.

        If not, its tests run on subsamples of rows that do not overlap.
        """
        return False

    def family_model(self, observed: B) -> "NullModel[Any] | None":
        """The model on whose draws the verdict sees how its tests move with others; or None.

        A model that is another, given some feature of the data, returns that other. Its `strata`
        then say which feature.
        """
        return None

    def strata(self, drawn: B) -> Array:
        """A number for each draw of the `family_model`. Draws are ranked among their equals."""
        return np.zeros(drawn.size)

    def _hints(self) -> Hints:
        return Hints()

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({vars(self)})"


def hints_of(model: NullSampler[Any] | None) -> Hints:
    """A function, so that it stays out of the public classes."""
    return Hints() if model is None else model._hints()  # noqa: SLF001


class NullModel(NullSampler[B]):
    """Draws samples under the null hypothesis."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> B:
        """A batch of `size` samples like the one in `observed`."""

    def family_model(self, observed: B) -> "NullModel[Any] | None":
        return self


class Bootstrap(NullSampler[B]):
    """Draws values of the statistic itself, for methods that resample something else."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> Array:
        """`size` values under the null hypothesis, for the one sample in `observed`."""
