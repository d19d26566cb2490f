"""From a lineup to its records: ranks, pairs and the confidence set."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from tailcheck._base.errors import PluginUnavailable
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import Array, Input
from tailcheck._engine.comparison.diagnostics import split_of_score
from tailcheck._engine.comparison.judgement import Contest, Judgement, judge
from tailcheck._engine.comparison.lineup import Lineup, level_for
from tailcheck._engine.selection.segments import Selection
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.scoring import ComparisonTest, Score
from tailcheck._records.comparison import (
    ModelInPeriod,
    ModelPair,
    ModelSummary,
    RankedModel,
    fewest_days,
    zone_of,
)


def rank_models(lineup: Lineup, contest: Contest) -> tuple[list[RankedModel], list[ModelPair]]:
    """Both best first. The models do not have their own verdicts yet."""
    score, level = contest.score, lineup.level
    means, var = lineup.scores(score, level).mean(axis=1), lineup.columns[Input.var(level)]
    order, ranks = np.argsort(means, kind="stable").tolist(), _ranks(means)
    period, long_run, textbook = (
        judge(test, lineup, contest) if test else None
        for test in (contest.period, contest.long_run, _shown_beside(contest))
    )
    pairs = list(_pairs(lineup, period, long_run, textbook, order, contest)) if long_run else []
    for found in filter(None, (period, long_run)):
        lineup.remarks.extend(note for each in found.against for note in each.notes)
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
            in_confidence_set=not long_run.is_worse[n] if long_run else None,
            confidence_p_value=long_run.of_set[n] if long_run else None,
            confidence_p_value_textbook=textbook.of_set[n] if textbook else None,
            days=len(lineup.dates),
            days_missing=len(lineup.lacking[n]),
            first=first,
            last=last,
            violations=int(np.sum(lineup.loss > var[n])),
            **split_of_score(lineup.loss, var[n], level),
            other_scores=others[n],
            is_challenger=lineup.entrants[n].is_challenger,
            beaten=period.is_worse[n] if period else None,
            confidence_p_value_period=period.of_set[n] if period else None,
        )
        for n in order
    ]
    return models, pairs


def rank_by_period(lineup: Lineup, contest: Contest, by: str) -> Iterator[ModelInPeriod]:
    """A period that is too short for a comparison of its own gets ranks, and no test."""
    for start, stop, label in Selection.model_validate({"by": by}).periods(lineup.dates):
        part = lineup.on(slice(start, stop))
        means = part.scores(contest.score, part.level).mean(axis=1)
        is_long_enough = len(part.dates) >= fewest_days(part.horizon)
        found = judge(contest.period, part, contest) if contest.period and is_long_enough else None
        ranks, var = _ranks(means), part.columns[Input.var(part.level)]
        first, last = part.dates[[0, -1]].astype(str).tolist()
        for n in np.argsort(means, kind="stable").tolist():
            yield ModelInPeriod(
                portfolio=part.entrants[n].portfolio,
                period=str(label),
                model=part.names[n],
                mean_score=float(means[n]),
                rank=ranks[n],
                beaten=found.is_worse[n] if found else None,
                confidence_p_value_period=found.of_set[n] if found else None,
                days=len(part.dates),
                first=first,
                last=last,
                violations=int(np.sum(part.loss > var[n])),
            )


def _shown_beside(contest: Contest) -> ComparisonTest | None:
    return None if contest.long_run in (None, contest.textbook) else contest.textbook


def _ranks(means: Array) -> list[int]:
    return [1 + int(np.sum(means < own)) for own in means]


def _pairs(
    lineup: Lineup,
    period: Judgement | None,
    own: Judgement,
    textbook: Judgement | None,
    order: Sequence[int],
    contest: Contest,
) -> Iterator[ModelPair]:
    names, significance = lineup.names, contest.settings.significance
    for against, n in permutations(order, 2):
        if contest.against not in (None, names[against]):
            continue
        found, mean = own.against[against], float(own.differences[against, n])
        p_value = _p_value(own, against, n)
        of_textbook = textbook.p_values[against, n] if textbook else np.nan
        yield ModelPair(
            portfolio=lineup.entrants[n].portfolio,
            model=names[n],
            against=names[against],
            mean_difference=mean,
            standard_error=float(own.errors[against, n]),
            statistic=own.statistics[against][n],
            p_value=p_value,
            zone=zone_of(mean, p_value, significance),
            statistic_textbook=textbook.statistics[against][n] if textbook else None,
            p_value_textbook=None if np.isnan(of_textbook) else float(of_textbook),
            # As published, each side has the whole significance level.
            zone_textbook=zone_of(mean, of_textbook / 2, significance) if textbook else "",
            variance="" if found.variance is None else str(found.variance[n]),
            bandwidth=found.bandwidth,
            df=found.df,
            statistic_period=period.statistics[against][n] if period else None,
            p_value_period=_p_value(period, against, n) if period else None,
        )


def _p_value(found: Judgement, against: int, model: int) -> float:
    return float(np.nan_to_num(found.p_values[against, model], nan=1.0))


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
    is_tested = any(each.beaten is not None for each in models)
    found = [
        ModelSummary(
            model=name,
            portfolios=len(own),
            mean_rank=sum(each.rank for each in own) / len(own),
            ranked_first=sum(each.rank == 1 for each in own),
            in_confidence_set=sum(bool(e.in_confidence_set) for e in own) if decides else None,
            rejected=sum(bool(each.verdict_reject) for each in own),
            beaten=sum(bool(each.beaten) for each in own) if is_tested else None,
        )
        for name, own in group_by(models, lambda each: each.model).items()
    ]
    return sorted(found, key=lambda each: each.mean_rank)
