"""The interface of a reference model, for `forecast` and for scenarios."""

from abc import abstractmethod

from tailcheck._data.forecast_distribution import Forecast
from tailcheck._data.inputs import Array
from tailcheck._interfaces.component import Component


class Forecaster(Component):
    """A reference model that forecasts each day's loss from earlier days alone."""

    kind = "forecaster"

    @abstractmethod
    def history(self) -> int:
        """How many days it needs before its first forecast."""

    @abstractmethod
    def forecast(self, loss: Array) -> Forecast:
        """Forecasts for `loss[:, history:]`, given losses of shape (samples, days)."""
