"""Many p-values to one verdict, and many verdicts to q-values."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._engine.simulation.stages import MONTE_CARLO_ALPHA, Estimate

# A count of small minima varies less than a binomial one, since each test's ranks are fixed and
# only their overlap is random. Half of the binomial standard error allows for that.
_FAMILY_ERROR = -special.ndtri(MONTE_CARLO_ALPHA) / 2
# Simulated overlap is exact for normal shocks only. With t5 shocks, min-P alone would reject over
# 8% of sound models at the 5% level.
_MARGIN_FOR_OVERLAP = 1.5


@dataclass(frozen=True)
class FamilyMember:
    """A test on a shared simulation: the series that it covers, and the p-value of every draw."""

    test_number: int
    rows: Array
    dropped_days: Sequence[Hashable]
    p_values_of_draws: Array


@dataclass(frozen=True)
class Family:
    """Tests that saw the same days of some series, and were simulated on the same draws."""

    members: list[FamilyMember]
    rows: list[int]

    @property
    def cells(self) -> tuple[Array, ...]:
        """Its place in an array of shape (tests, rows)."""
        return np.ix_([member.test_number for member in self.members], self.rows)

    def min_p_adjusted(
        self, p: Estimate, has_fewer_draws: bool, overlaps: bool = False
    ) -> Estimate:
        """Westfall and Young's min-P, divided by the number of tests, to be used like a p-value.

        Min-P is how often a correct model's smallest p-value is as small as this test's. If the
        family has fewer draws than the p-values, it is read at the next p-value that its own
        draws can give, and scaled down.
        """
        minima = np.sort(np.minimum.reduce([member.p_values_of_draws for member in self.members]))
        size, steps = len(self.members), len(minima) + 1
        read_at = np.ceil(p.value * steps * (1 - 1e-9)) / steps if has_fewer_draws else p.value
        as_small = 1 + np.searchsorted(minima, read_at * (1 + 1e-9), side="right")
        min_p = as_small / steps * (p.value / read_at)
        # The errors of the p-value and of the family's draws add as squares, on the log scale.
        error = _FAMILY_ERROR / np.sqrt(as_small)
        min_p = min_p * (_MARGIN_FOR_OVERLAP if overlaps else 1)
        low = min_p / np.exp(np.hypot(np.log(p.value / p.low), error))
        high = min_p * np.exp(np.hypot(np.log(p.high / p.value), error))
        # The true value lies between p and Bonferroni's, and an exact p can be far below 1 / draws.
        return Estimate(
            np.clip(min_p, p.value, size * p.value) / size,
            np.clip(low, p.low, size * p.low) / size,
            np.clip(high, p.high, size * p.high) / size,
        )


def families_of(members: Sequence[FamilyMember]) -> list[Family]:
    """One for each set of tests that saw the same days of a series."""
    with_same_days: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for number, member in enumerate(members):
        for row, dropped in zip(member.rows.tolist(), member.dropped_days, strict=True):
            with_same_days[row, dropped].append(number)
    rows_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for (row, _), numbers in with_same_days.items():
        if len(numbers) > 1:
            rows_of[tuple(numbers)].append(row)
    return [Family([members[n] for n in numbers], rows) for numbers, rows in rows_of.items()]


def bonferroni(p_values: Array, voting: Array) -> Array:
    """Given families' shares, this weights each family by its number of tests."""
    return np.asarray(np.minimum(p_values * voting.sum(axis=0), 1))


def holm(p_values: Array, voting: Array) -> Array:
    order = np.argsort(p_values, axis=0)
    remaining = voting.sum(axis=0) - np.arange(len(p_values))[:, None]
    stepped = np.maximum.accumulate(np.take_along_axis(p_values, order, 0) * remaining, axis=0)
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(stepped, 1), 0)
    return adjusted
