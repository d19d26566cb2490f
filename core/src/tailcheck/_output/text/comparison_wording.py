"""The sentences and tables of a comparison, which the terminal and the report share."""

from collections.abc import Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import percent
from tailcheck._output.text.blocks import Alarm, Block, Table, marked, table_of
from tailcheck._output.text.numbers import number_text, p_text
from tailcheck._output.text.overview import how_it_was_read
from tailcheck._output.text.reasons import finding_beside
from tailcheck._output.text.wording import dates_text, horizon_of, is_date, method_lines
from tailcheck._records.comparison import ComparisonRecord, RankedModel, Ranking, rankings_of

OTHER_SCORES = (
    "Ranks under the other scores, which may disagree. A score with a star can prefer a wrong "
    "forecast to the true one, and decides nothing."
)
_MOST_NAMED, _MOST_ROWS = 8, 15


def comparison_view(record: ComparisonRecord, verbose: bool) -> list[Block]:
    rankings = clearest_first(record)
    first, *others = answers(record, rankings)
    title = f"{record.provenance['input']['name']}: {whole_extent(rankings)}"
    blocks: list[Block] = [marked(title, "title"), "", marked(first, "strong"), *others, ""]
    if rankings[1:]:
        shown = rankings if verbose else rankings[:_MOST_ROWS]
        blocks += [summary_table(record), "", portfolios_table(shown, verbose)]
        more = f"{len(rankings) - len(shown):,} more are not shown. " * (shown != rankings)
        blocks.append(
            marked(f"{more}A verdict is the first model's. One desk: --portfolio.", "faint")
        )
    else:
        blocks.append(ranking_table(rankings[0], verbose))
        blocks += _evidence(record, rankings[0]) if verbose else []
    if verbose:
        return blocks + how_it_was_read([*record.remarks, *how_it_was_done(record)])
    hint = "Every test and score, and how the input was read: --verbose."
    return [*blocks, "", *(marked(each, "faint") for each in (how_it_was_done(record)[0], hint))]


def _evidence(record: ComparisonRecord, ranking: Ranking) -> list[Block]:
    blocks: list[Block] = [marked(ranking_note(record), "faint")]
    if ranking.pairs:
        blocks += [
            "",
            pairs_heading(ranking),
            pairs_table(ranking),
            marked(zones_note(record), "faint"),
        ]
    if ranking.models[0].other_scores:
        blocks += ["", other_scores_table(ranking), marked(OTHER_SCORES, "faint")]
    return blocks


def clearest_first(record: ComparisonRecord) -> list[Ranking]:
    """Portfolios whose models differ most clearly come first."""

    def evidence(ranking: Ranking) -> float:
        return min(
            1 if e.confidence_p_value is None else e.confidence_p_value for e in ranking.models
        )

    return sorted(rankings_of(record), key=evidence)


def whole_extent(rankings: Sequence[Ranking]) -> str:
    if rankings[1:]:
        last = max(each.models[0].last for each in rankings)
        return counted(len(rankings), "desk") + f", to {last}" * is_date(last)
    return f"{rankings[0].portfolio}, " * (rankings[0].portfolio != "series") + extent(rankings[0])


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


def answer(record: ComparisonRecord, ranking: Ranking) -> list[str]:
    """Which model is better, if any, and whether that one is sound."""
    best = ranking.models[0]
    if best.in_confidence_set is None:
        first = [
            f"{best.model} has the lowest {best.score} score.",
            "That score can prefer a wrong forecast to the true one, so it decides nothing. For a "
            "decision, use pinball or fz0.",
        ]
    else:
        first = _who_might_be_best(ranking, percent(significance_of(record)))
    gap = ""
    if best.days_missing:
        days = counted(best.days_missing, "day")
        gap = f"{best.model} has no data on {days}, which may flatter it: see the warnings."
    return list(filter(None, [*first, gap, _against(record, ranking), _soundness(ranking.models)]))


def _who_might_be_best(ranking: Ranking, level: str) -> list[str]:
    best = ranking.models[0]
    kept = [each.model for each in ranking.models if each.in_confidence_set]
    dropped = [each.model for each in ranking.models if not each.in_confidence_set]
    worse = f"at the {level} level, {_named(dropped)} {'is' if len(dropped) == 1 else 'are'} worse"
    if len(kept) == 1:
        return [f"{best.model} is the best: {worse}."]
    lead = f"{best.model} has the lowest score, but chance could explain its lead"
    if dropped:
        return [f"Cannot tell {_named(kept)} apart: {lead}.", f"But {worse}."]
    sentences = [
        f"Cannot tell them apart: {lead}.",
        f"That is too little evidence at the {level} level, and no sign that they are equally "
        "good.",
    ]
    if len(kept) > 2 and any(each.zone != "yellow" for each in ranking.pairs):
        sentences.append(
            "Some pairs differ when taken alone, but not after allowing for all the pairs."
        )
    return sentences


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
        return f"{best.model} is itself rejected by its own backtest: {_findings(best)}."
    if rejected := [each.model for each in models if each.verdict_reject]:
        return f"The models' own backtests reject {_named(rejected)}."
    return ""


def _named(names: Sequence[str]) -> str:
    if not 1 < len(names) <= _MOST_NAMED:
        return listing(names, _MOST_NAMED)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def book_answer(record: ComparisonRecord, rankings: Sequence[Ranking]) -> list[str]:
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
    return sentences


def answers(record: ComparisonRecord, rankings: Sequence[Ranking]) -> list[str]:
    """The first sentence is the headline."""
    sentences = book_answer(record, rankings) if rankings[1:] else answer(record, rankings[0])
    left_out = f"Not compared: {listing(list(record.not_compared))}."
    return sentences + [left_out] * bool(record.not_compared)


def _findings(model: RankedModel, most: int | None = None) -> str:
    count, expected = model.violations, model.days * (1 - model.level)
    return ", ".join(finding_beside(each, count, expected) for each in model.findings[:most])


def _verdict_text(model: RankedModel, in_full: bool) -> str:
    findings = _findings(model, None if in_full else 1)
    decisions = {True: f"rejected: {findings}", False: "not rejected", None: ""}
    parts = [decisions[model.verdict_reject], *map(" ".join, model.rulings.items())]
    text = "; ".join(filter(None, parts)) or "no verdict"
    if model.verdict_days not in (None, model.days):
        text += f" (on its {model.verdict_days:,} days)"
    return text


def ranking_table(ranking: Ranking, in_full: bool) -> Table:
    models, best = ranking.models, ranking.models[0]
    in_set = {True: "yes", False: "no", None: ""}
    return table_of(
        {
            "Rank": [str(each.rank) * in_full for each in models],
            "Model": [each.model for each in models],
            "Mean score": [f"{each.mean_score:,.6g}" for each in models],
            "Might be best": [in_set[each.in_confidence_set] for each in models],
            "Set's p-value": [p_text(each.confidence_p_value) * in_full for each in models],
            "Textbook": [p_text(each.confidence_p_value_textbook) * in_full for each in models],
            "Violations": [f"{each.violations:,}" for each in models],
            "Expected": [f"{best.days * (1 - best.level):,.1f}"] * len(models),
            "Verdict": [_verdict_text(each, in_full) for each in models],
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
            "Zone": [each.zone if each.zone == "yellow" else Alarm(each.zone) for each in pairs],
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


def portfolios_table(rankings: Sequence[Ranking], in_full: bool) -> Table:
    def worse(ranking: Ranking) -> str:
        names = [each.model for each in ranking.models if each.in_confidence_set is False]
        return listing(names) or "none" * bool(ranking.pairs)

    return table_of(
        {
            "Desk": [each.portfolio for each in rankings],
            "Days": [f"{each.models[0].days:,}" for each in rankings],
            "First model": [each.models[0].model for each in rankings],
            "Shown to be worse": list(map(worse, rankings)),
            "Verdict": [_verdict_text(each.models[0], in_full) for each in rankings],
        }
    )
