"""The interface of a conditioning transform, which turns past PITs into regressors."""

from abc import abstractmethod

from tailcheck._data.inputs import Array
from tailcheck._interfaces.component import Component


class ConditioningTransform(Component):
    """A bounded function h of past PITs, which should not predict today's."""

    kind = "conditioning"

    @abstractmethod
    def apply(self, pit: Array) -> Array:
        """h at each PIT."""
