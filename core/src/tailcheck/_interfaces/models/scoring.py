"""The interfaces by which `compare` ranks models, and tests their differences."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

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


@dataclass(frozen=True, kw_only=True)
class PairTests:
    """For each pair of models, the test of its mean difference in score."""

    standard_error: Array
    p_value: Array
    """Two-sided. NaN if no day's scores differ."""
    variance: Sequence[str] | None = None
    """For each pair, the name of the estimate that gave the standard error."""
    bandwidth: int | None = None
    df: float | None = None
    """If the mean over its standard error was read against Student's t."""
    notes: Sequence[str] = ()
    """Caveats for the reader."""
    statistic: Array | None = None
    """If it is not simply the mean over its standard error. Negative values favour `first`."""


class ComparisonTest(Component):
    """Says which models can be told apart by a consistent score."""

    kind = "comparison"

    about: ClassVar[Literal["long-run", "period"]] = "long-run"
    """Its question: which model is better in the long run, or which was on the days observed.

    A comparison has one test for each, and `decided_by` replaces the one with the same question.
    """

    null_hypothesis: ClassVar[str] = ""
    """What it takes two equally good models to be, in a sentence."""

    @abstractmethod
    def pairs(self, score: Score, level: float, first: Sample, second: Sample, /) -> PairTests:
        """Test each row of `first` against that of `second`. They have the same losses.

        A test of the period may raise `NotApplicable`, and its fields are then empty.
        """

    @abstractmethod
    def confidence_set(self, scores: Array, p_values: Array, seed: int, /) -> Array:
        """For each model, the p-value of the hypothesis that it is the best.

        `scores` has the shape (models, days), and `p_values` has those of `pairs` for every two
        models. Any random numbers must come from `seed`.
        """
