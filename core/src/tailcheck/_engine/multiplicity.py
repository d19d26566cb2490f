"""Many p-values to one verdict, and many verdicts to q-values."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck._data.inputs import Array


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

    test_numbers: list[int]
    rows: Array
    p_values: Array
    """(tests, rows): how often a correct model's smallest p-value is as small as this test's."""


def min_p_within_families(
    members: Sequence[FamilyMember], p_values: Sequence[Array]
) -> list[Family]:
    """Westfall and Young's min-P, within each set of tests that saw the same days of a series."""
    with_same_days: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for number, member in enumerate(members):
        for row, dropped in zip(member.rows.tolist(), member.dropped_days, strict=True):
            with_same_days[row, dropped].append(number)
    rows_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for (row, _), numbers in with_same_days.items():
        if len(numbers) > 1:
            rows_of[tuple(numbers)].append(row)
    return [
        _family([members[number] for number in numbers], rows, p_values)
        for numbers, rows in rows_of.items()
    ]


def _family(members: list[FamilyMember], rows: list[int], p_values: Sequence[Array]) -> Family:
    minima = np.sort(np.minimum.reduce([member.p_values_of_draws for member in members]))
    observed = np.array([p_values[member.test_number][rows] for member in members])
    as_small = np.searchsorted(minima, observed * (1 + 1e-9), side="right")
    # The true value lies between p and Bonferroni's, and an exact p can be far below 1 / draws.
    adjusted = np.clip((1 + as_small) / (len(minima) + 1), observed, len(members) * observed)
    return Family([member.test_number for member in members], np.array(rows), adjusted)


def bonferroni_across_families(p_values: Array, voting: Array, families: Sequence[Family]) -> Array:
    """Each family is weighted by its number of tests. A test in no family is one by itself."""
    per_test = p_values.copy()
    for family in families:
        cells = np.ix_(np.array(family.test_numbers), family.rows)
        per_test[cells] = family.p_values / len(family.test_numbers)
    return np.asarray(np.minimum(per_test * voting.sum(axis=0), 1))


def holm(p_values: Array, voting: Array) -> Array:
    order = np.argsort(p_values, axis=0)
    remaining = voting.sum(axis=0) - np.arange(len(p_values))[:, None]
    stepped = np.maximum.accumulate(np.take_along_axis(p_values, order, 0) * remaining, axis=0)
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(stepped, 1), 0)
    return adjusted


def benjamini_hochberg(p_values: Array) -> Array:
    order = np.argsort(p_values)[::-1]
    q_values = np.empty(len(order))
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    q_values[order] = np.minimum.accumulate(scaled)
    return q_values
