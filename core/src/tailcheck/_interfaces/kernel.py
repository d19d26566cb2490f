"""The interface of a kernel, which weights PITs."""

from abc import abstractmethod

from numpy.typing import ArrayLike

from tailcheck._data.inputs import Array
from tailcheck._interfaces.component import Component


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
