"""False discovery rates across the portfolios of each period, with the draws that they need."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import Array
from tailcheck._engine.recording.rows import Row
from tailcheck._engine.selection.subjects import SeriesBatch
from tailcheck._engine.simulation.stages import (
    MONTE_CARLO_ALPHA,
    Estimate,
    is_small_and_coarse,
    stages_for_q_values,
)
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._records.run import Verdict
from tailcheck._registry.sections import Settings

FurtherDraws: TypeAlias = tuple[Estimate, Array]
"""Some series' verdict p-values after further draws, and how many each now rests on."""


def simulate_further(evaluator: Evaluator, series: SeriesBatch, stage: int) -> FurtherDraws:
    evaluation = evaluator.evaluate(series, for_q_up_to=stage)
    return evaluation.verdict, evaluation.draws


def with_q_values(
    rows: Sequence[Row],
    settings: Sequence[Settings],
    refine: Callable[[list[int], int], Iterable[tuple[list[int], FurtherDraws]]],
) -> list[Verdict]:
    """The verdicts' own p-values stay as they are, since other series must not change them.

    `refine` takes the series at some places in `rows` to a stage, and answers batch by batch.
    """
    verdicts = [row.verdict for row in rows]
    lows, highs = np.reshape([row.p_range for row in rows], (-1, 2)).T
    p = Estimate(np.array([each.p_value for each in verdicts], dtype=float), lows, highs)
    levels = np.array([each.significance for each in settings])
    periods, enough = _peers_by_period(verdicts), np.zeros(len(rows))
    for peers in periods:
        enough[peers] = [_enough_draws(rows[n], settings[n], len(peers)) for n in peers]

    def q_of(p_values: Array) -> Array:
        q_values = np.full(len(p_values), np.nan)
        for peers in periods:
            q_values[peers] = benjamini_hochberg(p_values[peers])
        return q_values

    further: dict[int, int] = {}
    q = p.map(q_of)
    for stage, so_far in stages_for_q_values():
        wanting = np.flatnonzero(
            q.straddles(levels) & is_small_and_coarse(p, levels) & (so_far < enough)
        )
        if not len(wanting):
            break
        for places, (p_values, draws) in refine(wanting.tolist(), stage):
            p[places] = p_values
            further |= zip(places, draws.tolist(), strict=True)
        q = p.map(q_of)

    is_borderline, finished = q.straddles(levels).tolist(), list(verdicts)
    for number in np.flatnonzero(~np.isnan(q.value)).tolist():
        refinement = None
        if number in further:
            refinement = {"p_value": float(p.value[number]), "simulations": further[number]}
        finished[number] = replace(
            verdicts[number],
            q_value=float(q.value[number]),
            q_borderline=is_borderline[number],
            refined=refinement,
        )
    return finished


def _enough_draws(row: Row, settings: Settings, peers: int) -> float:
    """So many make a series stand out beyond doubt, if no draw is as extreme as it is.

    With no such draw in n, the range of a p-value ends at about -ln(alpha) / n. A q-value
    multiplies it by at most tests * peers, and the product must stay below the significance level.
    """
    if settings.simulations != "auto":
        return 0
    return -math.log(MONTE_CARLO_ALPHA) * len(row.results) * peers / settings.significance


def _peers_by_period(verdicts: Sequence[Verdict]) -> list[list[int]]:
    """A portfolio that is alone in its period has no q-value."""
    tested = [number for number, verdict in enumerate(verdicts) if verdict.p_value is not None]
    peers = group_by(tested, lambda number: verdicts[number].period)
    return [numbers for numbers in peers.values() if len(numbers) > 1]


def benjamini_hochberg(p_values: Array) -> Array:
    """Benjamini and Hochberg (1995): the i-th smallest of m gets the least m p(j) / j for j >= i.

    It equals `scipy.stats.false_discovery_control`, whose module is slow to import.
    """
    order = np.argsort(p_values)[::-1]
    q_values = np.empty(len(order))
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    q_values[order] = np.minimum.accumulate(scaled)
    return q_values
