"""The interface of a batch of daily forecast distributions."""

from abc import ABC, abstractmethod

from tailcheck._data.inputs import Array


class Forecast(ABC):
    """One loss distribution for each sample and day. Results broadcast to (samples, days)."""

    @abstractmethod
    def var(self, level: float) -> Array:
        """The quantile of the loss at a confidence level."""

    @abstractmethod
    def es(self, level: float) -> Array:
        """The mean loss beyond that quantile."""

    @abstractmethod
    def tail_probability(self, loss: Array) -> Array:
        """1 - PIT: the forecast probability of a larger loss."""
