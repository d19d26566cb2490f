"""From a lineup to its records: ranks, pairs and the confidence set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, cast

import numpy as np

from tailcheck._base.errors import PluginUnavailable, plugin_at_fault
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import Array, Input
from tailcheck._data.sample import Sample
from tailcheck._engine import seeds
from tailcheck._engine.comparison.diagnostics import split_of_score
from tailcheck._engine.comparison.lineup import Lineup, level_for
from tailcheck._engine.comparison.scoring import sample_of
from tailcheck._engine.observation.outcome import per_sample
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.scoring import ComparisonTest, PairTests, Score
from tailcheck._laws.overlap import at_horizon
from tailcheck._records.comparison import ModelPair, ModelSummary, RankedModel
from tailcheck._records.run import at_most, optional_numbers
from tailcheck._registry.sections import Settings


@dataclass(frozen=True)
class Contest:
    """What decides a comparison."""

    score: Score
    other_scores: Sequence[Score]
    settings: Settings
    against: str | None
    test: ComparisonTest | None
    """None under a score that is not consistent, and so decides nothing."""
    textbook: ComparisonTest
    """It is shown beside the test, unless it is that test."""


@dataclass(frozen=True)
class _Judgement:
    """What one test makes of a lineup. Entry (i, j) of a matrix is of model j against model i."""

    against: list[PairTests]
    statistics: list[list[float | None]]
    p_values: Array
    of_set: list[float]
    """For each model, the p-value of its being the best."""


def rank_models(lineup: Lineup, contest: Contest) -> tuple[list[RankedModel], list[ModelPair]]:
    """Both best first. The models do not have their own verdicts yet."""
    score, level = contest.score, lineup.level
    scores = lineup.scores(score, level)
    means, var = scores.mean(axis=1), lineup.columns[Input.var(level)]
    order, ranks = np.argsort(means, kind="stable").tolist(), _ranks(means)
    pairs: list[ModelPair] = []
    in_set: list[dict[str, Any]] = [{}] * len(order)
    if contest.test is not None:
        differences = np.array([(scores - row).mean(axis=1) for row in scores])
        own, textbook = _judgement(contest.test, lineup, scores, differences, contest), None
        if contest.textbook != contest.test:
            textbook = _judgement(contest.textbook, lineup, scores, differences, contest)
        pairs = list(_pairs(lineup, differences, own, textbook, order, contest))
        in_set = [
            {
                "in_confidence_set": not at_most(p_value, contest.settings.significance),
                "confidence_p_value": p_value,
                "confidence_p_value_textbook": textbook.of_set[n] if textbook else None,
            }
            for n, p_value in enumerate(own.of_set)
        ]
        lineup.remarks.extend(note for each in own.against for note in each.notes)
    others = _under_other_scores(lineup, contest.other_scores)
    first, last = lineup.dates[[0, -1]].astype(str).tolist()
    models = [
        RankedModel(
            portfolio=lineup.entrants[n].portfolio,
            model=lineup.names[n],
            score=name_of(type(score)),
            level=level,
            mean_score=float(means[n]),
            rank=ranks[n],
            **in_set[n],
            days=len(lineup.dates),
            days_missing=len(lineup.lacking[n]),
            first=first,
            last=last,
            violations=int(np.sum(lineup.loss > var[n])),
            **split_of_score(lineup.loss, var[n], level),
            other_scores=others[n],
            is_challenger=lineup.entrants[n].is_challenger,
        )
        for n in order
    ]
    return models, pairs


def _ranks(means: Array) -> list[int]:
    return [1 + int(np.sum(means < own)) for own in means]


def _judgement(
    test: ComparisonTest, lineup: Lineup, scores: Array, differences: Array, contest: Contest
) -> _Judgement:
    score, level, count = contest.score, lineup.level, len(scores)
    sample = sample_of(score, level, lineup.loss, lineup.forecasts(score, level))
    models = cast(Sample, at_horizon(sample, lineup.horizon))
    # Models with the same scores enter the set as one, so that a copy changes nothing.
    _, distinct, copy_of = np.unique(scores, axis=0, return_index=True, return_inverse=True)
    seed = seeds.confidence_set_seed(contest.settings.seed, len(lineup.dates))
    with plugin_at_fault(f"the test {name_of(type(test))!r}"), np.errstate(all="ignore"):
        against = [test.pairs(score, level, models, models.take([n] * count)) for n in range(count)]
        errors = np.array([per_sample(each.standard_error, count, "pairs()") for each in against])
        p_values = np.array([per_sample(each.p_value, count, "pairs()") for each in against])
        of_set = test.confidence_set(scores[distinct], p_values[np.ix_(distinct, distinct)], seed)
        of_set = per_sample(of_set, len(distinct), "confidence_set()")[copy_of.ravel()]
        shown = np.append(np.nan_to_num(p_values), of_set)
        if not (((shown >= 0) & (shown <= 1)).all() and np.isfinite(errors).all()):
            raise ValueError("each p-value must be a probability, and each standard error finite")
        statistics = list(map(optional_numbers, differences / errors))
    return _Judgement(against, statistics, p_values, of_set.tolist())


def _pairs(
    lineup: Lineup,
    differences: Array,
    own: _Judgement,
    textbook: _Judgement | None,
    order: Sequence[int],
    contest: Contest,
) -> Iterator[ModelPair]:
    names, significance = lineup.names, contest.settings.significance
    for against, n in permutations(order, 2):
        if contest.against not in (None, names[against]):
            continue
        found, mean = own.against[against], float(differences[against, n])
        p_value = float(np.nan_to_num(own.p_values[against, n], nan=1.0))
        of_textbook = textbook.p_values[against, n] if textbook else np.nan
        yield ModelPair(
            portfolio=lineup.entrants[n].portfolio,
            model=names[n],
            against=names[against],
            mean_difference=mean,
            standard_error=float(found.standard_error[n]),
            statistic=own.statistics[against][n],
            p_value=p_value,
            zone=_zone(mean, p_value, significance),
            statistic_textbook=textbook.statistics[against][n] if textbook else None,
            p_value_textbook=None if np.isnan(of_textbook) else float(of_textbook),
            # As published, each side has the whole significance level.
            zone_textbook=_zone(mean, of_textbook / 2, significance) if textbook else "",
            variance="" if found.variance is None else str(found.variance[n]),
            bandwidth=found.bandwidth,
            df=found.df,
        )


def _zone(difference: float, p_value: float, significance: float) -> str:
    """The three zones of Fissler, Ziegel and Gneiting (2016)."""
    if not at_most(p_value, significance):
        return "yellow"
    return "green" if difference < 0 else "red"


def _under_other_scores(lineup: Lineup, scores: Sequence[Score]) -> list[list[dict[str, Any]]]:
    """For each model, its mean and rank under each score that can take these forecasts."""
    found: list[list[dict[str, Any]]] = [[] for _ in lineup.entrants]
    for score in scores:
        if (level := level_for(score, lineup.columns, lineup.level)) is None:
            continue
        about = {"score": name_of(type(score)), "level": level, "consistent": score.consistent}
        try:
            means = lineup.scores(score, level).mean(axis=1)
        except PluginUnavailable as failure:
            lineup.doubts.append(f"Not shown: the {failure}.")
            continue
        if not np.isfinite(means).all():
            lineup.doubts.append(f"Not shown: {about['score']} takes only {score.takes}.")
            continue
        for own, mean, rank in zip(found, means.tolist(), _ranks(means), strict=True):
            own.append(about | {"mean_score": mean, "rank": rank})
    return found


def summary_of(models: Sequence[RankedModel]) -> list[ModelSummary]:
    """Best first. Portfolios have their own units, so their scores are not added up."""
    decides = models[0].in_confidence_set is not None
    found = [
        ModelSummary(
            model=name,
            portfolios=len(own),
            mean_rank=sum(each.rank for each in own) / len(own),
            ranked_first=sum(each.rank == 1 for each in own),
            in_confidence_set=sum(bool(e.in_confidence_set) for e in own) if decides else None,
            rejected=sum(bool(each.verdict_reject) for each in own),
        )
        for name, own in group_by(models, lambda each: each.model).items()
    ]
    return sorted(found, key=lambda each: each.mean_rank)
