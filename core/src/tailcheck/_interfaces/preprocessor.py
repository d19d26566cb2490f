"""The interface of a pre-processor, which maps PITs to other PITs."""

from abc import abstractmethod

from tailcheck._data.inputs import Array
from tailcheck._interfaces.component import Component


class Preprocessor(Component):
    """A map T of [0, 1] that keeps the uniform law, such as a fold of both tails into one."""

    kind = "preprocessor"

    @abstractmethod
    def apply(self, pit: Array, tail: Array) -> tuple[Array, Array]:
        """T(PIT) and 1 - T(PIT), given the PIT and `tail`, which is 1 - PIT."""
