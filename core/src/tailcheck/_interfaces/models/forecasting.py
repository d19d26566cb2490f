"""The interfaces of a reference model, and of a scenario from which a power study draws."""

from abc import abstractmethod

import numpy as np

from tailcheck._data.inputs import Array
from tailcheck._data.sample import Sample
from tailcheck._data.sources import Forecast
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


class Scenario(Component):
    """A true process together with the model under test."""

    kind = "scenario"

    @abstractmethod
    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> Sample:
        """`size` replications. In a panel, each has one row per portfolio, side by side."""

    def portfolio_count(self) -> int:
        """How many portfolios one replication has."""
        return 1
