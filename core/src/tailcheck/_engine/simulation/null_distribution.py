"""A test's simulated null distribution, and the p-values that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tailcheck._data.inputs import Array
from tailcheck._engine import seeds
from tailcheck._engine.simulation.stages import Estimate, highest_share, lowest_share
from tailcheck._interfaces.facts import Facts
from tailcheck._registry.sections import Settings

# A discrete statistic can reach one value by sums that round differently.
_TIE_TOLERANCE = 1e-9
_RARELY_DEFINED = 0.25


def extremeness(values: Array, facts: Facts) -> Array:
    """Larger is more extreme. An undefined value stays in, as the least extreme of all."""
    signed = {"large": np.positive, "small": np.negative, "both": np.abs}[facts.extreme](values)
    return np.where(np.isnan(signed), -np.inf, signed)


def extremeness_of_exact(p_values: Array) -> Array:
    """An exact law orders the outcomes itself, in a way that `Facts.extreme` may not express."""
    return np.nan_to_num(-np.log(p_values), nan=-np.inf)


@dataclass(frozen=True)
class NullDraws:
    """What one test made of each simulated sample."""

    extremeness: Array
    exact_p_values: Array | None = None
    """For a test with an exact law, which is simulated only for the verdict."""

    strata: Array | None = None
    """For a test that was run on its null model's `family_model`, for the verdict."""

    @classmethod
    def concatenate(cls, blocks: Sequence[Self]) -> Self:
        exact = [each.exact_p_values for each in blocks if each.exact_p_values is not None]
        strata = [each.strata for each in blocks if each.strata is not None]
        return cls(
            np.concatenate([each.extremeness for each in blocks]),
            np.concatenate(exact) if exact else None,
            np.concatenate(strata) if strata else None,
        )


class SortedDraws:
    """Simulated values of extremeness, sorted to count how many reach another."""

    def __init__(self, simulated: Array) -> None:
        self._sorted = np.sort(simulated)
        sizes = np.sort(np.abs(simulated[np.isfinite(simulated)]))
        middle = len(sizes) // 2
        self._scale = (sizes[middle] + sizes[-1 - middle]) / 2 if len(sizes) else 0.0

    def as_extreme(self, values: Array, tie_breakers: Array | None, are_draws: bool) -> Array:
        """How many draws reach each value: those beyond it, and the t that tie with it.

        Given a uniform number U, only floor(U (t + 1)) of the ties count. A value that is itself
        one of the draws is not compared with itself.
        """
        size = np.where(np.isfinite(values), np.abs(values), 0)
        slack = _TIE_TOLERANCE * np.maximum(size, self._scale)
        reaching = len(self._sorted) - np.searchsorted(self._sorted, values - slack) - are_draws
        if tie_breakers is None:
            return np.asarray(reaching)
        beyond = len(self._sorted) - np.searchsorted(self._sorted, values + slack, side="right")
        return np.asarray(beyond + np.floor(tie_breakers * (reaching - beyond + 1)))


@dataclass
class NullDistribution:
    """One test's draws from one simulation."""

    draws: NullDraws
    settings: Settings
    test_name: str

    def estimate(self, values: Array, tie_breakers: Array | None) -> Estimate:
        """The p-values of observed statistics, with Clopper and Pearson's range for each."""
        as_extreme = self._sorted_draws.as_extreme(values, tie_breakers, are_draws=False)
        fewest, most = self._denominators_in_doubt
        return Estimate(
            self._p_values(as_extreme),
            lowest_share(as_extreme, most),
            highest_share(as_extreme, fewest),
        )

    def _p_values(self, as_extreme: Array) -> Array:
        """The Monte Carlo p-value: (1 + the draws that are at least as extreme) / (1 + the draws).

        Its size is at most the level. It is exactly the level if ties are broken at random, and
        level * (1 + the draws) is a whole number (Dufour 2006). With conservative ties it is the
        p-value of `scipy.stats.monte_carlo_test`.
        """
        return np.asarray(np.minimum((1 + as_extreme) / (self._draws_in_denominator + 1), 1))

    @cached_property
    def p_values_of_draws(self) -> Array:
        """The p-value that each draw would have been given, had it been observed."""
        if self.draws.exact_p_values is not None:
            return np.nan_to_num(self.draws.exact_p_values, nan=1.0)
        values, tie_breakers = self.draws.extremeness, None
        if self.settings.ties == "random":
            tie_breakers = seeds.null_ties_stream(self.settings.seed).random(len(values))
        if self.draws.strata is None:
            found = self._p_values(
                self._sorted_draws.as_extreme(values, tie_breakers, are_draws=True)
            )
        else:
            found = self._p_values_in_strata(self.draws.strata, tie_breakers)
        return np.where(values == -np.inf, 1.0, found)

    def _p_values_in_strata(self, strata: Array, tie_breakers: Array | None) -> Array:
        """For the verdict only: a draw's rank in its stratum stands for its conditional p-value.

        p = (the others in the stratum that are as extreme + U) / its size. The uniform U keeps p
        uniform in a stratum of few draws. The method is ours.
        """
        offsets = seeds.strata_stream(self.settings.seed, self.test_name).random(len(strata))
        found = np.empty(len(strata))
        for stratum in np.unique(strata):
            peers = strata == stratum
            values = self.draws.extremeness[peers]
            shares = None if tie_breakers is None else tie_breakers[peers]
            rank = SortedDraws(values).as_extreme(values, shares, are_draws=True)
            found[peers] = (rank + offsets[peers]) / peers.sum()
        return found

    @cached_property
    def _sorted_draws(self) -> SortedDraws:
        return SortedDraws(self.draws.extremeness)

    @cached_property
    def _defined(self) -> int:
        return int(np.count_nonzero(self.draws.extremeness > -np.inf))

    def _denominator_if(self, share_defined: float | Array) -> int:
        """If few draws are defined, only those count, or any defined value would look extreme.

        The p-value is then conditional on the statistic being defined. Either choice keeps the
        size, so the share at which one gives way to the other bears only on power. The rule is
        ours.
        """
        return self._defined if share_defined < _RARELY_DEFINED else len(self.draws.extremeness)

    @cached_property
    def _draws_in_denominator(self) -> int:
        return self._denominator_if(self._defined / len(self.draws.extremeness))

    @cached_property
    def _denominators_in_doubt(self) -> tuple[int, int]:
        """They differ while it is unclear whether few draws are defined, or many."""
        total = len(self.draws.extremeness)
        if self._defined == total:
            return total, total
        shares = lowest_share(self._defined, total), highest_share(self._defined, total)
        return self._denominator_if(shares[0]), self._denominator_if(shares[1])
