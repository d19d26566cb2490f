"""Many p-values to one verdict, and many verdicts to q-values."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck._data.inputs import Array


@dataclass(frozen=True)
class Member:
    """A test on a shared simulation: the rows that it covers, and the p-value of every draw."""

    step: int
    rows: Array
    dropped: Sequence[Hashable] | None
    null_p_values: Array


@dataclass(frozen=True)
class Calibration:
    """For some tests and rows, how often a correct model's smallest p-value is as small."""

    steps: list[int]
    rows: Array
    p_values: Array


def calibrate(members: Sequence[Member], p_values: Sequence[Array]) -> list[Calibration]:
    """Min-P within each set of tests that saw the same days of a row."""
    sharing: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for number, member in enumerate(members):
        dropped = member.dropped or [None] * len(member.rows)
        for row, pattern in zip(member.rows.tolist(), dropped, strict=True):
            sharing[row, pattern].append(number)
    families: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for (row, _), numbers in sharing.items():
        if len(numbers) > 1:
            families[tuple(numbers)].append(row)
    calibrations = []
    for family, rows in families.items():
        minima = np.sort(np.minimum.reduce([members[n].null_p_values for n in family]))
        steps = [members[n].step for n in family]
        observed = np.array([p_values[step][rows] for step in steps])
        as_small = np.searchsorted(minima, observed * (1 + 1e-9), side="right")
        # The true value lies between p and Bonferroni's, and an exact p can be far below 1 / draws.
        joint = np.clip((1 + as_small) / (len(minima) + 1), observed, len(steps) * observed)
        calibrations.append(Calibration(steps, np.array(rows), joint))
    return calibrations


def min_p(p_values: Array, voting: Array, calibrations: Sequence[Calibration]) -> Array:
    """Bonferroni across the families, each weighted by its number of tests."""
    per_test = p_values.copy()
    for each in calibrations:
        per_test[np.ix_(np.array(each.steps), each.rows)] = each.p_values / len(each.steps)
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
