"""Maps from PITs to PITs, as a sample sees them: one function, which must keep the uniform law."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Protocol

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Array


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
