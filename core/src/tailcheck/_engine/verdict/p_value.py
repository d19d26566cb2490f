"""The verdict's p-value: the smallest of the tests', adjusted for how many there are.

Tests that were simulated on the same draws, and saw the same days, form a family. Within a family
the adjustment is min-P. Families are then joined by Bonferroni's rule, each weighted by its number
of tests. That combination is ours. Under `verdict: holm` there are no families. Tests that share a
vote divide its weight equally, and join no family.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._engine.observation.outcome import Outcome
from tailcheck._engine.simulation.each_test import PValues
from tailcheck._engine.simulation.null_distribution import NullDistribution
from tailcheck._engine.simulation.plan import TestOnNull
from tailcheck._engine.simulation.simulator import NullSimulation
from tailcheck._engine.simulation.stages import MONTE_CARLO_ALPHA, Estimate, is_small_and_coarse

COUNT_Z = -float(special.ndtri(MONTE_CARLO_ALPHA))
"""Simulation error may have moved the logarithm of a count of draws by z / sqrt(count).

1 / sqrt(count) is the standard error of the logarithm of a Poisson count, and z leaves
`MONTE_CARLO_ALPHA` beyond it.
"""

# Simulated overlap is exact for normal shocks only. With t5 shocks, min-P alone would reject over
# 8% of sound models at the 5% level.
_MARGIN_FOR_OVERLAP = 1.5


def min_p_adjusted(
    p: Estimate, minima: Array, has_fewer_draws: bool, margin: float, count_z: float
) -> Estimate:
    """The single-step min-P of Westfall and Young (1993), divided by the family's size k.

    `p` has a line for each of the k tests, and `minima` each null draw's smallest p-value.

        min-P(p) = (1 + the draws whose smallest p-value is at most p) / (1 + the draws)
        result = (margin * min-P(p), held between p and k p) / k

    The margin is 1, unless the rows overlap. If the family has fewer draws than the p-values, min-P
    is read at the next p-value that its own draws can give, and scaled down in proportion.
    """
    size, steps = len(p.value), len(minima) + 1
    read_at = np.ceil(p.value * steps * (1 - 1e-9)) / steps if has_fewer_draws else p.value
    as_small = 1 + np.searchsorted(np.sort(minima), read_at * (1 + 1e-9), side="right")
    min_p = as_small / steps * (p.value / read_at) * margin
    # The errors of the p-value and of the family's draws add as squares, on the log scale.
    error = count_z / np.sqrt(as_small)
    low = min_p / np.exp(np.hypot(np.log(p.value / p.low), error))
    high = min_p * np.exp(np.hypot(np.log(p.high / p.value), error))
    # The true value lies between p and Bonferroni's, and an exact p can be far below 1 / draws.
    return Estimate(
        np.clip(min_p, p.value, size * p.value) / size,
        np.clip(low, p.low, size * p.low) / size,
        np.clip(high, p.high, size * p.high) / size,
    )


def bonferroni(p_values: Array, weights: Array) -> Array:
    """min(m p, 1), for the m votes on each series. Each p is already divided by its weight."""
    return np.asarray(np.minimum(p_values * weights.sum(axis=0), 1))


def holm(p_values: Array, weights: Array) -> Array:
    """Holm (1979): the i-th smallest becomes the largest of m(j) p(j) over j <= i.

    m(j) is the weight of the tests from the j-th on, which is m - j + 1 if each has a whole vote.
    Each p is already divided by its weight.
    """
    order = np.argsort(p_values, axis=0)
    remaining = np.cumsum(np.take_along_axis(weights, order, 0)[::-1], axis=0)[::-1]
    stepped = np.maximum.accumulate(np.take_along_axis(p_values, order, 0) * remaining, axis=0)
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(stepped, 1), 0)
    return adjusted


class Adjustment:
    """Takes the tests' p-values, and draws further until the adjusted ones are clear too."""

    def __init__(self, tests: PValues, is_stepwise: bool, count_z: float) -> None:
        self._tests, self._count_z = tests, count_z
        self._method = holm if is_stepwise else bonferroni
        self._in_family = Estimate.exact(np.full(tests.draws.shape, np.nan))
        self._family_draws = np.zeros_like(tests.draws)

    def settle(self, for_q_up_to: int | None) -> tuple[Estimate, Array]:
        """The adjusted p-values as (tests, rows), and the most draws behind any of each row's.

        With `for_q_up_to`, small ones that are still coarse go on as far as that stage.
        """
        tests, simulations = self._tests, self._tests.plan.simulations()
        # Each family is weighed while its simulation's draws are still at hand.
        for simulation in simulations:
            tests.settle(simulation)
            self._weigh_families(simulation, 0, tests.plan.for_verdict(simulation))
        tests.write_to_outcomes()

        significance, stage = tests.simulator.settings.significance, 0
        adjusted = self._adjusted()
        is_open = np.full(adjusted.value.shape, bool(simulations))
        while True:
            goes_on = tests.stages.goes_on(adjusted, significance, stage)
            if for_q_up_to is not None and stage < for_q_up_to:
                goes_on |= is_small_and_coarse(adjusted, significance)
            is_open &= goes_on
            if not is_open.any():
                break
            stage += 1
            for simulation in simulations:
                self._refine(simulation, is_open.repeat(tests.outcomes_of_tests, axis=0), stage)
            adjusted[is_open] = self._adjusted()[is_open]
        has_say = self._voting() & ~np.isnan(tests.p.value)
        draws = np.maximum(tests.draws, self._family_draws) * has_say
        has_say = self._by_test(np.logical_or, has_say)
        return adjusted.map(lambda p: np.where(has_say, p, np.nan)), draws.max(axis=0)

    def _refine(self, simulation: NullSimulation, is_open: Array, stage: int) -> None:
        self._tests.refine(simulation, is_open, stage)
        members = self._tests.plan.for_verdict(simulation)
        is_wanted = np.zeros(is_open.shape[1], dtype=bool)
        for each in members:
            is_wanted[each.rows] |= is_open[each.outcome_number, each.rows]
        wanted = filter(None, (each.only(is_wanted[each.rows]) for each in members))
        self._weigh_families(simulation, self._tests.stages.for_family(stage), list(wanted))

    def _weigh_families(
        self, simulation: NullSimulation, stage: int, members: Sequence[TestOnNull]
    ) -> None:
        tests = self._tests
        # A test that has failed since the plan was made leaves its family.
        has_own_vote = self._voting() & (self._sharers().repeat(tests.outcomes_of_tests, 0) == 1)
        voters = (each.only(has_own_vote[each.outcome_number, each.rows]) for each in members)
        members = list(filter(None, voters))
        nulls = tests.simulator.distributions(simulation, stage, [e.observed for e in members])
        drawn = []
        for each, null in zip(members, nulls, strict=True):
            self._in_family[each.outcome_number, each.rows] = tests.p[
                each.outcome_number, each.rows
            ]
            drawn += [(each, null)] if isinstance(null, NullDistribution) else []
        margin = _MARGIN_FOR_OVERLAP if simulation.batch.horizon > 1 else 1
        for places, rows in _families([each for each, _ in drawn]):
            cells = np.ix_([drawn[n][0].outcome_number for n in places], rows)
            minima = np.minimum.reduce([drawn[n][1].p_values_of_draws for n in places])
            self._in_family[cells] = min_p_adjusted(
                tests.p[cells], minima, tests.stages.is_sequential, margin, self._count_z
            )
            self._family_draws[cells] = tests.stages.draws[stage]

    def _voting(self) -> Array:
        return np.array([outcome.votes for outcome in self._tests.outcomes])

    def _sharers(self) -> Array:
        """For each test and row, how many tests divide its vote; 1 if it has its own."""
        voters = self._by_test(np.logical_or, self._voting())
        firsts = np.cumsum(self._tests.outcomes_of_tests) - self._tests.outcomes_of_tests
        names = [self._tests.outcomes[first].step.vote for first in firsts]
        sharers = np.ones(voters.shape, dtype=int)
        for name in filter(None, set(names)):
            shares = np.array([each == name for each in names])
            sharers[shares] = np.maximum(voters[shares].sum(axis=0), 1)
        return sharers

    def _adjusted(self) -> Estimate:
        """For each test, min(m s h p, 1), where there are m votes and s tests share its own.

        p is the smallest of its h subsamples'. In a family of k it is `min_p_adjusted`, so the
        family's min-P is multiplied by m / k. Under `verdict: holm`, Holm's steps take the place of
        m.
        """
        voting, subsamples = self._voting(), self._tests.subsamples
        p = self._tests.p.map(lambda values: np.where(voting, values, np.nan))
        is_member = voting & (self._family_draws > 0)
        p[is_member] = self._in_family[is_member]
        sharers = self._sharers()
        weights = self._by_test(np.logical_or, voting) / sharers
        by_test = p.map(lambda each: self._by_test(np.fmin, each * subsamples) * sharers)
        return by_test.map(lambda each: self._method(each, weights))

    def _by_test(self, operation: np.ufunc, values: Array) -> Array:
        """From a line for each outcome to one for each test."""
        counts = self._tests.outcomes_of_tests
        if len(values) == len(counts):
            return values
        return operation.reduceat(values, np.cumsum(counts) - counts, axis=0)


def _families(members: Sequence[TestOnNull]) -> Iterator[tuple[tuple[int, ...], list[int]]]:
    """Each set of members, by their places, that saw the same days of a series; and the series."""
    with_same_days: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for place, member in enumerate(members):
        for row, dropped in zip(member.rows.tolist(), member.dropped_days, strict=True):
            with_same_days[row, dropped].append(place)
    rows_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for (row, _), places in with_same_days.items():
        if len(places) > 1:
            rows_of[tuple(places)].append(row)
    yield from rows_of.items()


@dataclass
class Evaluation:
    outcomes: list[Outcome]
    adjusted: Estimate
    """(tests, rows): p-values that allow for the other tests; NaN where a test has no say."""

    draws: Array
    """For each row, the most that any of those rests on."""

    method: str

    @cached_property
    def verdict(self) -> Estimate:
        """For each row, the smallest of the adjusted p-values."""
        return self.adjusted.map(lambda p: np.fmin.reduce(p, axis=0, initial=np.nan))
