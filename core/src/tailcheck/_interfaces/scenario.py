"""The interfaces for power studies: processes that make losses, and models that forecast them."""

from abc import abstractmethod

import numpy as np

from tailcheck._data.forecast_distribution import Forecast
from tailcheck._data.inputs import Array
from tailcheck._data.sample import Sample
from tailcheck._interfaces.component import Component


class Scenario(Component):
    """A true process together with the model under test."""

    kind = "scenario"

    @abstractmethod
    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> Sample:
        """`size` replications. In a panel, each has one row per portfolio, side by side."""

    def portfolio_count(self) -> int:
        return 1


class Forecaster(Component):
    """A reference model that forecasts each day's loss from earlier days alone."""

    kind = "forecaster"

    @abstractmethod
    def history(self) -> int:
        """How many days it needs before its first forecast."""

    @abstractmethod
    def forecast(self, loss: Array) -> Forecast:
        """Forecasts for `loss[:, history:]`, given losses of shape (samples, days)."""
