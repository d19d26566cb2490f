"""Two models of the same losses, and the difference of their scores at any other loss."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import tailcheck as tc
from tailcheck import Array
from tailcheck_comparison._variances import ratio


@dataclass(frozen=True)
class Pair:
    """Every array has one row a pair, and one column a day."""

    score: tc.Score
    level: float
    first: tc.Sample
    second: tc.Sample

    @cached_property
    def observed(self) -> Array:
        """d: the first model's score less the second's."""
        return self.difference_at(self.first.loss)

    def difference_at(self, loss: Array) -> Array:
        """What d would have been, had these been the losses."""
        one, other = (each.with_columns({"loss": loss}) for each in (self.first, self.second))
        scores = [self.score.compute(each, self.level) for each in (one, other)]
        return np.asarray(scores[0] - scores[1])

    def differences_at(self, losses: Array) -> Array:
        """Likewise for several sets of losses, on a first axis."""
        rows = np.tile(np.arange(self.first.size), len(losses))
        repeated = Pair(self.score, self.level, self.first.take(rows), self.second.take(rows))
        return repeated.difference_at(np.concatenate(losses)).reshape(losses.shape)

    @property
    def var(self) -> tuple[Array, Array]:
        return self.first.var(self.level), self.second.var(self.level)

    @property
    def outer(self) -> tuple[Array, Array]:
        """The two ES if the score reads them, and else the two VaRs."""
        if self.score.needs_es:
            return self.first.es(self.level), self.second.es(self.level)
        return self.var

    @cached_property
    def relative_gap(self) -> Array:
        """How far the first forecast is above the second, relative to their size: -1 to 1."""
        one, other = self.outer
        return np.nan_to_num(ratio(one - other, np.abs(one) + np.abs(other)))

    def all_or_nothing(self) -> tuple[Array, Array]:
        """The variance and third moment of d, if a day is either quiet or severe.

        d is a without a violation, and b for a loss equal to the largest forecast. With a mean of
        0, its variance is -a b and its third moment -a b (a + b). For a score of VaR alone, no
        law with that mean has a larger variance.
        """
        if_quiet = self.difference_at(np.minimum(*self.var))
        if_severe = self.difference_at(np.max([*self.var, *self.outer], axis=0))
        variance = np.maximum(-if_quiet * if_severe, 0)
        return variance, variance * (if_quiet + if_severe)
