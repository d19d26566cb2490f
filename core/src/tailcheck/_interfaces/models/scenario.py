"""The interface of a scenario, from which a power study draws its samples."""

from abc import abstractmethod

import numpy as np

from tailcheck._data.sample import Sample
from tailcheck._interfaces.component import Component


class Scenario(Component):
    """A true process together with the model under test."""

    kind = "scenario"

    @abstractmethod
    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> Sample:
        """`size` replications. In a panel, each has one row per portfolio, side by side."""

    def portfolio_count(self) -> int:
        """How many portfolios one replication has."""
        return 1
