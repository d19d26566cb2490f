"""The answer of a comparison in sentences: first for these days, and then for the long run."""

from collections import Counter
from collections.abc import Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import percent
from tailcheck._output.text.reasons import finding_beside
from tailcheck._output.text.wording import horizon_of
from tailcheck._records.comparison import ComparisonRecord, ModelPair, RankedModel, Ranking, zone_of

_MOST_NAMED = 8


def answers(record: ComparisonRecord, rankings: Sequence[Ranking]) -> list[str]:
    """The first sentence is the headline."""
    sentences = book_answer(record, rankings) if rankings[1:] else answer(record, rankings[0])
    left_out = f"Not compared: {listing(list(record.not_compared))}."
    return sentences + [left_out] * bool(record.not_compared)


def answer(record: ComparisonRecord, ranking: Ranking) -> list[str]:
    """Which model is better, if any, and whether that one is sound."""
    best = ranking.models[0]
    if best.in_confidence_set is None:
        first = [
            f"{best.model} has the lowest {best.score} score.",
            "That score can prefer a wrong forecast to the true one, so it decides nothing. For a "
            "decision, use pinball or fz0.",
        ]
    elif best.beaten is None:
        first = [*_who_is_worse(record, ranking, on_these_days=False), _why_untested(record)]
    else:
        first = [*_who_is_worse(record, ranking, on_these_days=True), _long_run_beside(ranking)]
    gap = ""
    if best.days_missing:
        days = counted(best.days_missing, "day")
        gap = f"{best.model} has no data on {days}, which may flatter it: see the warnings."
    return list(filter(None, [*first, gap, _against(record, ranking), _soundness(ranking.models)]))


def significance_of(record: ComparisonRecord) -> float:
    return float(record.provenance["settings"]["significance"])


def shown_worse(ranking: Ranking, on_these_days: bool) -> list[str]:
    return [
        each.model
        for each in ranking.models
        if (each.beaten if on_these_days else each.in_confidence_set is False)
    ]


def _when(on_these_days: bool) -> str:
    return "On these days" if on_these_days else "In the long run"


def _is(names: Sequence[str], on_these_days: bool) -> str:
    one, several = ("was", "were") if on_these_days else ("is", "are")
    return f"{_named(names)} {several if names[1:] else one}"


def _who_is_worse(record: ComparisonRecord, ranking: Ranking, on_these_days: bool) -> list[str]:
    when, dropped = _when(on_these_days), shown_worse(ranking, on_these_days)
    kept = [each.model for each in ranking.models if each.model not in dropped]
    if dropped:
        worse = f"{_is(dropped, on_these_days)} worse"
        if len(kept) == 1:
            return [f"{when} {_is(kept, on_these_days)} the best, and {worse}."]
        return [f"{when} {worse}. {_named(kept)} cannot be told apart."]
    sentences = [
        f"{when} the models cannot be told apart. That is no sign that they are equally good.",
        f"{kept[0]} has the lowest score, but chance could explain its lead.",
    ]
    if len(kept) > 2 and any(_zones(record, ranking, on_these_days)[z] for z in ("green", "red")):
        sentences.append(
            "Some pairs differ when taken alone, but not after allowing for all the pairs."
        )
    return sentences


def _long_run_beside(ranking: Ranking) -> str:
    if not (worse := shown_worse(ranking, on_these_days=False)):
        return "Which is better in the long run, these data cannot say."
    too = " too" * (worse == shown_worse(ranking, on_these_days=True))
    return f"In the long run{too}, {_is(worse, on_these_days=False)} worse."


def _why_untested(record: ComparisonRecord) -> str:
    """A comparison from before the test of the period says nothing of it."""
    if not record.provenance["compare"].get("period_test"):
        return ""
    overlaps = horizon_of(record.provenance) > 1
    why = " to rows that overlap." if overlaps else ": --verbose says why."
    return f"The test of which was better on these days does not apply{why}"


def _zones(record: ComparisonRecord, ranking: Ranking, on_these_days: bool) -> dict[str, list[str]]:
    """By zone, the model of each pair."""
    found: dict[str, list[str]] = {"green": [], "red": [], "yellow": []}
    for pair in ranking.pairs:
        found[period_zone(record, pair) if on_these_days else pair.zone].append(pair.model)
    return found


def period_zone(record: ComparisonRecord, pair: ModelPair) -> str:
    """What `zone` is for the long run. Empty if the period was not tested."""
    if pair.p_value_period is None:
        return ""
    return zone_of(pair.mean_difference, pair.p_value_period, significance_of(record))


def _against(record: ComparisonRecord, ranking: Ranking) -> str:
    """With two models, the confidence set has said it all."""
    if not (record.provenance["compare"]["against"] and ranking.pairs[1:]):
        return ""
    on_these_days = ranking.models[0].beaten is not None
    meanings = {"green": "better than", "red": "worse than", "yellow": "not told apart from"}
    parts = [
        f"{_is(names, on_these_days)} {meanings[zone]} {ranking.reference}"
        for zone, names in _zones(record, ranking, on_these_days).items()
        if names
    ]
    return f"Pair by pair {_when(on_these_days).lower()}, {'; '.join(parts)}."


def _soundness(models: Sequence[RankedModel]) -> str:
    best = models[0]
    if all(each.verdict_reject for each in models):
        return "Every model is rejected by its own backtest, so the best of them is still wrong."
    if best.verdict_reject:
        return f"{best.model} is itself rejected by its own backtest: {findings_of(best)}."
    if rejected := [each.model for each in models if each.verdict_reject]:
        return f"The models' own backtests reject {_named(rejected)}."
    return ""


def _named(names: Sequence[str]) -> str:
    if not 1 < len(names) <= _MOST_NAMED:
        return listing(names, _MOST_NAMED)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def book_answer(record: ComparisonRecord, rankings: Sequence[Ranking]) -> list[str]:
    top = record.summary[0]
    leader = (
        f"{top.model} has the best mean rank, and is first on {top.ranked_first:,} of its "
        f"{counted(top.portfolios, 'desk')}."
    )
    if top.in_confidence_set is None:
        sentences = [leader, f"The {record.models[0].score} score decides nothing."]
    else:
        untested = any(each.beaten is None for each in record.models)
        sentences = [
            _desks_where_worse(rankings, on_these_days=True) * (top.beaten is not None),
            _desks_where_worse(rankings, on_these_days=False),
            _why_untested(record) * untested,
            leader,
            f"Each desk is judged alone at the {percent(significance_of(record))} level, and the "
            "counts across them are no test.",
        ]
    if wrong := sum(bool(each.models[0].verdict_reject) for each in rankings):
        sentences.append(f"On {wrong:,}, the first model is rejected by its own backtest.")
    return list(filter(None, sentences))


def _desks_where_worse(rankings: Sequence[Ranking], on_these_days: bool) -> str:
    counts = Counter(name for each in rankings for name in shown_worse(each, on_these_days))
    when, desks = _when(on_these_days), counted(len(rankings), "desk")
    if not counts:
        return f"{when} the models cannot be told apart on any of the {desks}."
    (name, most), *others = counts.most_common()
    parts = [f"{_is([name], on_these_days)} worse on {most:,} of the {desks}"]
    return f"{when} {_named(parts + [f'{name} on {count:,}' for name, count in others])}."


def findings_of(model: RankedModel, most: int | None = None) -> str:
    count, expected = model.violations, model.days * (1 - model.level)
    return ", ".join(finding_beside(each, count, expected) for each in model.findings[:most])
