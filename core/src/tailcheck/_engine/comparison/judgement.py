"""Put a lineup to one test, and check what the test gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from tailcheck._base.errors import NotApplicable, plugin_at_fault
from tailcheck._data.inputs import Array
from tailcheck._data.sample import Sample
from tailcheck._engine import seeds
from tailcheck._engine.comparison.lineup import Lineup
from tailcheck._engine.comparison.scoring import sample_of
from tailcheck._engine.observation.outcome import per_sample
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.scoring import ComparisonTest, PairTests, Score
from tailcheck._laws.overlap import at_horizon
from tailcheck._records.run import at_most, optional_numbers
from tailcheck._registry.sections import Settings

ROUNDING = 1e-12
"""A standard error this far below the scores comes from their last four digits, and is 0."""


@dataclass(frozen=True)
class Contest:
    """What decides a comparison."""

    score: Score
    other_scores: Sequence[Score]
    settings: Settings
    against: str | None
    long_run: ComparisonTest | None
    """Like the next, None under a score that is not consistent, and so decides nothing."""
    period: ComparisonTest | None
    textbook: ComparisonTest
    """It is shown beside the long-run test, unless it is that test."""
    rounding: float


@dataclass(frozen=True)
class Judgement:
    """What one test makes of a lineup. Entry (i, j) of a matrix is of model j against model i."""

    against: list[PairTests]
    differences: Array
    errors: Array
    statistics: list[list[float | None]]
    p_values: Array
    """NaN where the standard error is 0."""
    of_set: list[float]
    """For each model, the p-value of its being the best."""
    is_worse: list[bool]


def judge(test: ComparisonTest, lineup: Lineup, contest: Contest) -> Judgement | None:
    """None if a test of the period does not apply. The lineup's remarks then say why."""
    name = name_of(type(test))
    scores = lineup.scores(contest.score, lineup.level)
    with plugin_at_fault(f"the test {name!r}"), np.errstate(all="ignore"):
        try:
            return _judgement(test, lineup, scores, contest)
        except NotApplicable as reason:
            if test.about != "period":
                raise
            lineup.remarks.append(f"The test {name!r} does not apply: {reason}.")
            return None


def _judgement(test: ComparisonTest, lineup: Lineup, scores: Array, contest: Contest) -> Judgement:
    score, level, count = contest.score, lineup.level, len(scores)
    sample = sample_of(score, level, lineup.loss, lineup.forecasts(score, level))
    models = cast(Sample, at_horizon(sample, lineup.horizon))
    against = [test.pairs(score, level, models, models.take([n] * count)) for n in range(count)]

    def matrix(rows: Sequence[Array]) -> Array:
        return np.array([per_sample(each, count, "pairs()") for each in rows])

    differences = np.array([(scores - row).mean(axis=1) for row in scores])
    errors = matrix([each.standard_error for each in against])
    p_values = matrix([each.p_value for each in against])
    own = zip(against, differences / errors, strict=True)
    statistics = matrix([usual if e.statistic is None else e.statistic for e, usual in own])
    sizes = np.abs(scores).max(axis=1)
    is_zero = np.abs(errors) <= contest.rounding * np.maximum.outer(sizes, sizes)
    errors[is_zero], p_values[is_zero], statistics[is_zero] = 0, np.nan, np.nan

    # Models with the same scores enter the set as one, so that a copy changes nothing.
    _, distinct, copy_of = np.unique(scores, axis=0, return_index=True, return_inverse=True)
    seed = seeds.confidence_set_seed(contest.settings.seed, len(lineup.dates))
    of_set = test.confidence_set(scores[distinct], p_values[np.ix_(distinct, distinct)], seed)
    of_set = per_sample(of_set, len(distinct), "confidence_set()")[copy_of.ravel()]
    shown = np.append(np.nan_to_num(p_values), of_set)
    if not (((shown >= 0) & (shown <= 1)).all() and np.isfinite(errors).all()):
        raise ValueError("each p-value must be a probability, and each standard error finite")
    return Judgement(
        against=against,
        differences=differences,
        errors=errors,
        statistics=list(map(optional_numbers, statistics)),
        p_values=p_values,
        of_set=of_set.tolist(),
        is_worse=[bool(at_most(each, contest.settings.significance)) for each in of_set],
    )
