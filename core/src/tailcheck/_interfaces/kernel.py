"""The three interfaces that map PITs to other numbers."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Array
from tailcheck._interfaces.component import Component, name_of


class Kernel(Component):
    """A non-decreasing function G that weights PITs by how deep in the tail they lie."""

    kind = "kernel"

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The window: G is 0 below its start and constant above its end."""

    @abstractmethod
    def evaluate(self, pit: Array, tail: Array) -> Array:
        """G at a flat array of PITs, none below the window. `tail` is 1 - PIT: use it near 1.

        A kernel that yields several functions returns one row for each.
        """

    def jumps(self) -> tuple[float, ...]:
        """Where G jumps or has a kink inside the window."""
        return ()

    def moments(self) -> tuple[ArrayLike, ArrayLike] | None:
        """The mean and (co)variance of G(U) for uniform U, if known in closed form."""
        return None


class Preprocessor(Component):
    """A map T of [0, 1] that keeps the uniform law, such as a fold of both tails into one."""

    kind = "preprocessor"

    @abstractmethod
    def apply(self, pit: Array, tail: Array) -> tuple[Array, Array]:
        """T(PIT) and 1 - T(PIT), given the PIT and `tail`, which is 1 - PIT."""


class ConditioningTransform(Component):
    """A bounded function h of past PITs, which should not predict today's."""

    kind = "conditioning"

    @abstractmethod
    def apply(self, pit: Array) -> Array:
        """h at each PIT."""


def uniform_grid(points: int = 20_000) -> Array:
    return (np.arange(points) + 0.5) / points


@lru_cache(maxsize=256)
def check_keeps_uniform(preprocessor: Preprocessor) -> None:
    """Refuse a pre-processor that would make a correct model look wrong."""
    grid = uniform_grid()
    pit, tail = preprocessor.apply(grid, 1 - grid)
    name = name_of(type(preprocessor))
    # Each monotone branch of the map can shift a rank by one grid step.
    distance = np.abs(np.sort(pit) - grid).max()
    if not distance <= 20 / len(grid):
        raise TailcheckError(
            f"pre-processor {name!r} does not keep the uniform law: "
            f"its quantiles are off by up to {distance:.3g}"
        )
    if not np.allclose(pit + tail, 1, rtol=0, atol=1e-9):
        raise TailcheckError(f"pre-processor {name!r} must return T(u) and 1 - T(u)")
