"""From a lineup to its records: ranks, pairs and the confidence set."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._base.errors import PluginUnavailable
from tailcheck._data.inputs import Array, Input
from tailcheck._engine.comparison import confidence_set
from tailcheck._engine.comparison.diagnostics import split_of_score
from tailcheck._engine.comparison.differences import VARIANCES, Differences, differences
from tailcheck._engine.comparison.lineup import Lineup, level_for
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.score import Score
from tailcheck._records.comparison import ModelPair, ModelSummary, RankedModel
from tailcheck._records.run import at_most, optional_numbers
from tailcheck._registry.models import Settings


@dataclass(frozen=True)
class Contest:
    """What decides a comparison."""

    score: Score
    other_scores: Sequence[Score]
    settings: Settings
    against: str | None = None


def rank_models(lineup: Lineup, contest: Contest) -> tuple[list[RankedModel], list[ModelPair]]:
    """Both best first. The models do not have their own verdicts yet."""
    score, level = contest.score, lineup.level
    scores = lineup.scores(score, level)
    means, var = scores.mean(axis=1), lineup.columns[Input.var(level)]
    order, ranks = np.argsort(means, kind="stable").tolist(), _ranks(means)
    pairs: list[ModelPair] = []
    in_set: list[dict[str, Any]] = [{}] * len(order)
    if score.consistent:
        forecasts = lineup.forecasts(score, level)
        tests = [
            differences(score, level, lineup.loss, forecasts, forecasts[:, [n]], lineup.horizon)
            for n in range(len(order))
        ]
        pairs = list(_pairs(lineup, tests, order, contest))
        in_set = _confidence_set(scores, tests, contest.settings)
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


def _pairs(
    lineup: Lineup, tests: Sequence[Differences], order: Sequence[int], contest: Contest
) -> Iterator[ModelPair]:
    """`tests[n]` has every model against model n."""
    names, significance = lineup.names, contest.settings.significance
    for against in (n for n in order if contest.against in (None, names[n])):
        found = tests[against]
        p_values, textbook_p_values = np.nan_to_num(found.p_value, nan=1.0), found.p_value_textbook
        statistics, textbook = optional_numbers(found.statistic), optional_numbers(found.textbook)
        shown_textbook_p_values = optional_numbers(textbook_p_values)
        for n in (n for n in order if n != against):
            yield ModelPair(
                portfolio=lineup.entrants[n].portfolio,
                model=names[n],
                against=names[against],
                mean_difference=float(found.mean[n]),
                standard_error=float(found.standard_error[n]),
                statistic=statistics[n],
                p_value=float(p_values[n]),
                zone=_zone(found.mean[n], p_values[n], significance),
                statistic_textbook=textbook[n],
                p_value_textbook=shown_textbook_p_values[n],
                # As published, each side has the whole significance level.
                zone_textbook=_zone(found.mean[n], textbook_p_values[n] / 2, significance),
                variance=VARIANCES[found.variance_used[n]],
                bandwidth=found.bandwidth,
                df=found.df,
            )


def _zone(difference: float, p_value: Array, significance: float) -> str:
    if not at_most(p_value, significance):
        return "yellow"
    return "green" if difference < 0 else "red"


def _confidence_set(
    scores: Array, tests: Sequence[Differences], settings: Settings
) -> list[dict[str, Any]]:
    """Models with the same scores enter as one, so that a copy changes nothing."""
    _, distinct, copy_of = np.unique(scores, axis=0, return_index=True, return_inverse=True)
    statistics = np.transpose([tests[n].statistic[distinct] for n in distinct])
    ours = confidence_set.confidence_p_values(statistics, tests[0].df)
    textbook = confidence_set.textbook_confidence_p_values(scores[distinct], settings.seed)
    return [
        {
            "in_confidence_set": not at_most(ours[n], settings.significance),
            "confidence_p_value": float(ours[n]),
            "confidence_p_value_textbook": float(textbook[n]),
        }
        for n in copy_of.ravel()
    ]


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
    by_name = defaultdict(list)
    for each in models:
        by_name[each.model].append(each)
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
        for name, own in by_name.items()
    ]
    return sorted(found, key=lambda each: each.mean_rank)
