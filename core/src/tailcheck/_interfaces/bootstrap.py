"""The interface of a bootstrap, which draws a statistic's null values itself."""

from abc import abstractmethod

import numpy as np

from tailcheck._data.inputs import Array
from tailcheck._interfaces.null_model import B, NullSampler


class Bootstrap(NullSampler[B]):
    """Draws values of the statistic itself, for methods that resample something else."""

    @abstractmethod
    def draw(self, observed: B, *, size: int, rng: np.random.Generator) -> Array:
        """`size` values under the null hypothesis, for the one sample in `observed`."""
