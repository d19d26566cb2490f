"""The interface of a score, by which `compare` ranks models."""

from abc import abstractmethod
from typing import ClassVar

from tailcheck._data.inputs import Array
from tailcheck._data.sample import Sample
from tailcheck._interfaces.component import Component


class Score(Component):
    """A penalty for each day's forecast, given that day's loss. Lower is better."""

    kind = "score"

    needs_es: ClassVar[bool] = False
    """True if it scores the ES together with the VaR of the same level."""

    consistent: ClassVar[bool] = False
    """True if no forecast has a lower expected score than the true one.

    Only such a score can show that a model is better. Any other gives ranks, and decides nothing.
    """

    takes: ClassVar[str] = "finite amounts"
    """Which forecasts it can score, for the message about one that it cannot."""

    @abstractmethod
    def compute(self, sample: Sample, level: float, /) -> Array:
        """The score of each sample and day, or NaN for a forecast that it cannot take."""
