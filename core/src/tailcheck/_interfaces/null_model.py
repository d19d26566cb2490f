"""The interfaces of a null model and of a bootstrap, which draw what a sound model would give."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

import numpy as np

from tailcheck._data.batch import Batch
from tailcheck._data.fingerprints import digests
from tailcheck._data.inputs import Array

B = TypeVar("B", bound=Batch)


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

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({vars(self)})"


class NullModel(NullSampler[B]):
    """Draws samples under the null hypothesis."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> B:
        """A batch of `size` samples like the one in `observed`."""


class Bootstrap(NullSampler[B]):
    """Draws values of the statistic itself, for methods that resample something else."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> Array:
        """`size` values under the null hypothesis, for the one sample in `observed`."""
