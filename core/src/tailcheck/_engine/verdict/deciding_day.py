"""Find out whether a rejection rests on a single day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._data.sample import Sample
from tailcheck._engine.observation.outcome import ERROR
from tailcheck._engine.seeds import deciding_day_stream
from tailcheck._engine.selection.subjects import SeriesBatch
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._records.run import at_most

_ORDINARY = {LOSS.kind: 0.0, PIT.kind: 0.5, PIT_TAIL.kind: 0.5, "hit": 0.0}


def deciding_days(
    evaluator: Evaluator, series: SeriesBatch, held: Sequence[Input], rejected: Array
) -> dict[int, str]:
    """By row: the worst or the best day, if the verdict would not reject had it been ordinary.

    An ordinary day has no P&L, no violation and a PIT of 1/2. The method is ours. Under overlap a
    day is part of many rows, and none is named.
    """
    sizes = _sizes(series.sample, held) if len(rejected) and series.horizon == 1 else None
    if sizes is None:
        return {}
    worst = np.nan_to_num(sizes[rejected], nan=-np.inf).argmax(axis=1)
    best = np.nan_to_num(sizes[rejected], nan=np.inf).argmin(axis=1)
    rows, days = np.tile(rejected, 2), np.concatenate([worst, best])
    changed = _with_ordinary_days(series.sample.take(rows), held, days)
    rng = deciding_day_stream(evaluator.settings.seed)
    again = evaluator.evaluate(replace(series, sample=changed), rng, is_brief=True)
    if any((outcome.status == ERROR).any() for outcome in again.outcomes):
        return {}
    # The draws may not be the verdict's own, so simulation error alone must not name a day.
    is_sequential = evaluator.settings.simulations == "auto"
    p_values = np.nan_to_num(again.verdict.low if is_sequential else again.verdict.value)
    p_values = p_values.reshape(2, -1)
    choices = p_values.argmax(axis=0)
    return {
        int(row): series.sample.date_labels(row, days.reshape(2, -1)[choice, number])[0]
        for number, (row, choice) in enumerate(zip(rejected, choices, strict=True))
        if not at_most(p_values[choice, number], evaluator.settings.significance)
    }


def _sizes(sample: Sample, held: Sequence[Input]) -> Array | None:
    """Anything that grows with the loss, relative to the forecast."""
    if PIT in held:
        return -sample.tail_probability
    levels = [each.level for each in held if each.kind == "var" and each.level]
    if LOSS not in held or not levels:
        return None
    with np.errstate(all="ignore"):
        return np.asarray(sample.loss / np.abs(sample.var(max(levels))))


def _with_ordinary_days(sample: Sample, held: Sequence[Input], days: Array) -> Sample:
    is_changed = np.arange(sample.days) == days[:, None]
    return sample.with_columns(
        {
            each.name: np.where(is_changed, _ORDINARY[each.kind], sample.column(each.name))
            for each in held
            if each.kind in _ORDINARY
        }
    )
