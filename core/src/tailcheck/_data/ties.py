"""Losses that equal their VaR, as those of a book of digitals or defaults do.

A right VaR at the level 1 - p promises only that P(loss > VaR) <= p <= P(loss >= VaR). So there
are too many violations only if that is so without the ties, and too few only if it is so with them
all. A test gets the count between the two that is nearest to the expected one. The method is ours.
Rules and the list of exceptions never count a tie.
"""

import numpy as np

from tailcheck._data.inputs import COUNTED, LOSS, TIED, Array, Input, tie_input
from tailcheck._data.sample import Sample, declared_inputs, sample_over, source_of
from tailcheck._data.sources import Columns


def ties_to_count(is_tied: Array, violations: Array, expected: Array, order: Array) -> Array:
    """A mask of the tied days that bring each row's violations up to floor(expected), at most.

    Those that are first in `order` are taken.
    """
    wanted = np.floor(expected + 1e-9) - violations
    in_order = np.take_along_axis(is_tied, order, axis=1)
    chosen = np.zeros(is_tied.shape, dtype=bool)
    is_taken = in_order & (in_order.cumsum(axis=1) <= wanted[:, None])
    np.put_along_axis(chosen, order, is_taken, axis=1)
    return chosen


def shuffled_days(rows: int, days: int) -> Array:
    """For each row, an order of the days that has no pattern in time. Its seed is fixed."""
    return np.argsort(np.random.default_rng(0).random((rows, days)), axis=1)


def with_ties_marked(sample: Sample) -> tuple[Sample, Sample] | None:
    """With some ties counted, and with none; None if it has none at the levels that it declares."""
    source, inputs, marks = source_of(sample), declared_inputs(sample), {}
    for var in {Input("var", each.level) for each in inputs or () if each.kind in ("var", "hit")}:
        if not (source.holds(LOSS) and source.holds(var)):
            continue
        loss, forecast = source.get(LOSS), source.get(var)
        if (is_tied := loss == forecast).any():
            expected = (~np.isnan(loss + forecast)).sum(axis=1) * (1 - (var.level or 0))
            # One order for every row and level, so that a series' neighbours change nothing.
            order = shuffled_days(1, sample.days)
            counted = ties_to_count(is_tied, (loss > forecast).sum(axis=1), expected, order)
            marks[tie_input(var.level)] = np.where(counted, COUNTED, TIED * is_tied)
    if not marks:
        return None
    uncounted = {name: np.minimum(values, TIED) for name, values in marks.items()}
    counting, as_given = (sample_over(Columns(e, base=source), inputs) for e in (marks, uncounted))
    return counting, as_given


def counted_ties(sample: Sample) -> dict[float, Array]:
    """By level, how many each row has."""
    source, levels = source_of(sample), {each.level for each in declared_inputs(sample) or ()}
    return {
        level: (source.get(tie_input(level)) == COUNTED).sum(axis=1)
        for level in sorted(filter(None, levels))
        if source.holds(tie_input(level))
    }
