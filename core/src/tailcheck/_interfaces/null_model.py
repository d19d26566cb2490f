"""The interface of a null model, which draws the samples that a correct model would have given."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

import numpy as np

from tailcheck._data.batch import Batch
from tailcheck._data.fingerprints import digests

B = TypeVar("B", bound=Batch)


class NullSampler(ABC, Generic[B]):
    """What a null model and a bootstrap have in common."""

    def keys(self, observed: B) -> Sequence[Hashable]:
        """One key per sample; those of equal length and key share one null distribution.

        Keys seed the simulation through their `repr`, so use numbers, text, bytes or tuples.
        """
        return digests(observed)

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({vars(self)})"


class NullModel(NullSampler[B]):
    """Draws samples under the null hypothesis. Its `repr` must show all its settings."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> B:
        """A batch of `size` samples like the one in `observed`."""
