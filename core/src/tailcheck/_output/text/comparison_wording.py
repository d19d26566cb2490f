"""The sentences and tables of a comparison, which the terminal and the report share."""

from collections.abc import Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import percent
from tailcheck._output.text.numbers import Alarm, Table, number_text, p_text, table_of
from tailcheck._output.text.wording import dates_text, horizon_of, method_lines
from tailcheck._records.comparison import ComparisonRecord, RankedModel, Ranking

OTHER_SCORES = (
    "Ranks under the other scores, which may disagree. A score with a star can prefer a wrong "
    "forecast to the true one, and decides nothing."
)
_MOST_NAMED = 8


def significance_of(record: ComparisonRecord) -> float:
    return float(record.provenance["settings"]["significance"])


def extent(ranking: Ranking) -> str:
    best = ranking.models[0]
    span = dates_text(best.first, best.last)
    return f"{len(ranking.models)} models on {counted(best.days, 'shared day')}{span}"


def how_it_was_done(record: ComparisonRecord) -> list[str]:
    levels = sorted({each.level for each in record.models})
    lines = [
        f"The score is {record.models[0].score} at {' or '.join(map(percent, levels))}, and "
        "lower is better."
    ]
    if record.pairs and (horizon := horizon_of(record.provenance)) > 1:
        lines.append(f"The tests allow for rows that overlap by {counted(horizon - 1, 'day')}.")
    if record.pairs and (test := record.provenance["compare"].get("decided_by")):
        lines.append(f"The test that decides is {test['type']}.")
    return [*lines, "Each model also has its own backtest, as in a run.", *method_lines(record)]


def answer(record: ComparisonRecord, ranking: Ranking) -> str:
    """Which model is better, if any, and whether that one is sound."""
    best = ranking.models[0]
    if best.in_confidence_set is None:
        first = (
            f"{best.model} has the lowest {best.score} score. That score can prefer a wrong "
            "forecast to the true one, so it decides nothing. For a decision, use pinball or fz0."
        )
    else:
        first = _who_might_be_best(ranking, percent(significance_of(record)))
    gap = ""
    if best.days_missing:
        days = counted(best.days_missing, "day")
        gap = f"{best.model} has no data on {days}, which may flatter it: see the warnings."
    parts = [first, gap, _against(record, ranking), _soundness(ranking.models)]
    return " ".join(filter(None, parts))


def _who_might_be_best(ranking: Ranking, level: str) -> str:
    best = ranking.models[0]
    kept = [each.model for each in ranking.models if each.in_confidence_set]
    dropped = [each.model for each in ranking.models if not each.in_confidence_set]
    worse = f"at the {level} level, {_named(dropped)} {'is' if len(dropped) == 1 else 'are'} worse"
    if len(kept) == 1:
        return f"{best.model} is the best: {worse}."
    lead = f"{best.model} has the lowest score, but chance could explain its lead"
    if dropped:
        return f"Cannot tell {_named(kept)} apart: {lead}. But {worse}."
    sentence = (
        f"Cannot tell them apart: {lead} (at the {level} level). That is too little evidence, and "
        "no sign that they are equally good."
    )
    if len(kept) > 2 and any(each.zone != "yellow" for each in ranking.pairs):
        sentence += " Some pairs differ when taken alone, but not after allowing for all the pairs."
    return sentence


def _against(record: ComparisonRecord, ranking: Ranking) -> str:
    """With two models, the confidence set has said it all."""
    if not (record.provenance["compare"]["against"] and ranking.pairs[1:]):
        return ""
    meanings = {"green": "better than", "red": "worse than", "yellow": "not told apart from"}
    parts = [
        f"{_named(names)} {'are' if names[1:] else 'is'} {meaning} {ranking.reference}"
        for zone, meaning in meanings.items()
        if (names := [each.model for each in ranking.pairs if each.zone == zone])
    ]
    return f"Pair by pair, {'; '.join(parts)}."


def _soundness(models: Sequence[RankedModel]) -> str:
    best = models[0]
    if all(each.verdict_reject for each in models):
        return "Every model is rejected by its own backtest, so the best of them is still wrong."
    if best.verdict_reject:
        return f"{best.model} is itself rejected by its own backtest: {', '.join(best.findings)}."
    if rejected := [each.model for each in models if each.verdict_reject]:
        return f"The models' own backtests reject {_named(rejected)}."
    return ""


def _named(names: Sequence[str]) -> str:
    if not 1 < len(names) <= _MOST_NAMED:
        return listing(names, _MOST_NAMED)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def book_answer(record: ComparisonRecord, rankings: Sequence[Ranking]) -> str:
    top = record.summary[0]
    sentences = [
        f"{top.model} has the best mean rank, and is first in {top.ranked_first:,} of its "
        f"{counted(top.portfolios, 'portfolio')}."
    ]
    if top.in_confidence_set is None:
        sentences.append(f"The {record.models[0].score} score decides nothing.")
    else:
        alike = sum(all(model.in_confidence_set for model in each.models) for each in rankings)
        sentences.append(
            f"Some model is shown to be worse in {len(rankings) - alike:,} of the "
            f"{len(rankings):,} portfolios."
            + f" Cannot tell the models apart in {alike:,}."
            * bool(alike)
            + f" Each portfolio is judged alone at the {percent(significance_of(record))} level, "
            "and the counts across them are no test."
        )
    if wrong := sum(bool(each.models[0].verdict_reject) for each in rankings):
        sentences.append(f"In {wrong:,}, the first model is rejected by its own backtest.")
    return " ".join(sentences)


def headline(record: ComparisonRecord, rankings: Sequence[Ranking]) -> str:
    sentence = book_answer(record, rankings) if rankings[1:] else answer(record, rankings[0])
    if record.not_compared:
        sentence += f" Not compared: {listing(list(record.not_compared))}."
    return sentence


def _verdict_text(model: RankedModel) -> str:
    decisions = {True: f"REJECTED: {', '.join(model.findings)}", False: "not rejected", None: ""}
    parts = [decisions[model.verdict_reject], *map(" ".join, model.rulings.items())]
    text = "; ".join(filter(None, parts)) or "no verdict"
    if model.verdict_days not in (None, model.days):
        text += f" (on its {model.verdict_days:,} days)"
    return Alarm(text) if model.verdict_reject else text


def ranking_table(ranking: Ranking) -> Table:
    models, best = ranking.models, ranking.models[0]
    in_set = {True: "yes", False: "no", None: ""}
    return table_of(
        {
            "Rank": [str(each.rank) for each in models],
            "Model": [each.model for each in models],
            "Mean score": [f"{each.mean_score:,.6g}" for each in models],
            "Might be best": [in_set[each.in_confidence_set] for each in models],
            "Set's p-value": [p_text(each.confidence_p_value) for each in models],
            "Textbook": [p_text(each.confidence_p_value_textbook) for each in models],
            "Violations": [f"{each.violations:,}" for each in models],
            "Expected": [f"{best.days * (1 - best.level):,.1f}"] * len(models),
            "Verdict": list(map(_verdict_text, models)),
        }
    )


def zones_note(record: ComparisonRecord) -> str:
    textbook = (
        " The textbook test of Nolde and Ziegel (2017) often tells equally good models apart, and "
        "its columns decide nothing."
    )
    return (
        "Green: the model is the better of the two. Red: it is the worse. Yellow: they cannot be "
        f"told apart.{textbook if record.pairs[0].zone_textbook else ''}"
    )


def ranking_note(record: ComparisonRecord) -> str:
    verdict = "The verdict is that of each model's own backtest."
    if not record.pairs:
        return verdict
    confidence = percent(1 - significance_of(record))
    sentences = [f"Those that might be best are the {confidence} model confidence set.", verdict]
    if record.pairs[0].zone_textbook:
        sentences.insert(1, "The textbook's p-value drops models too readily, and decides nothing.")
    return " ".join(sentences)


def pairs_table(ranking: Ranking) -> Table:
    pairs = ranking.against_reference
    return table_of(
        {
            "Model": [each.model for each in pairs],
            "Difference": [number_text(each.mean_difference) for each in pairs],
            "Statistic": [_statistic_text(each.statistic) for each in pairs],
            "p-value": [p_text(each.p_value) for each in pairs],
            "Zone": [each.zone for each in pairs],
            "Textbook statistic": [
                _statistic_text(each.statistic_textbook) if each.zone_textbook else ""
                for each in pairs
            ],
            "Textbook zone": [each.zone_textbook for each in pairs],
        }
    )


def _statistic_text(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f}"


def pairs_heading(ranking: Ranking) -> str:
    pair = ranking.pairs[0]
    law = [f"a bandwidth of {pair.bandwidth} lags"] if pair.bandwidth else []
    law += [f"t with {pair.df:.1f} degrees of freedom"] if pair.df else []
    return (
        f"Each model against {ranking.reference}. A negative difference favours the model"
        + (f" ({', and '.join(law)})." if law else ".")
        + " --against picks another." * (len(ranking.models) > 2)
    )


def other_scores_table(ranking: Ranking) -> Table:
    columns = {"Model": [each.model for each in ranking.models]}
    for number, about in enumerate(ranking.models[0].other_scores):
        header = f"{about['score']}{'' if about['consistent'] else '*'} {percent(about['level'])}"
        columns[header] = [str(each.other_scores[number]["rank"]) for each in ranking.models]
    return table_of(columns)


def split_table(ranking: Ranking) -> Table:
    parts = ("miscalibration", "discrimination", "uncertainty")
    columns = {p.capitalize(): [number_text(getattr(m, p)) for m in ranking.models] for p in parts}
    return table_of({"Model": [each.model for each in ranking.models], **columns})


def summary_table(record: ComparisonRecord) -> Table:
    rows = record.summary
    return table_of(
        {
            "Model": [each.model for each in rows],
            "Portfolios": [f"{each.portfolios:,}" for each in rows],
            "Mean rank": [f"{each.mean_rank:.2f}" for each in rows],
            "First in": [f"{each.ranked_first:,}" for each in rows],
            "Might be best in": [number_text(each.in_confidence_set) for each in rows],
            "Rejected in": [f"{each.rejected:,}" for each in rows],
        }
    )


def portfolios_table(rankings: Sequence[Ranking]) -> Table:
    def worse(ranking: Ranking) -> str:
        names = [each.model for each in ranking.models if each.in_confidence_set is False]
        return listing(names) or "none" * bool(ranking.pairs)

    return table_of(
        {
            "Portfolio": [each.portfolio for each in rankings],
            "Days": [f"{each.models[0].days:,}" for each in rankings],
            "First model": [each.models[0].model for each in rankings],
            "Shown to be worse": list(map(worse, rankings)),
            "Verdict": [_verdict_text(each.models[0]) for each in rankings],
        }
    )
