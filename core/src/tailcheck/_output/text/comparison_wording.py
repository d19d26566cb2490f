"""The tables and notes of a comparison, which the terminal and the report share."""

from collections.abc import Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import percent
from tailcheck._output.text.blocks import Alarm, Block, Table, marked, table_of
from tailcheck._output.text.comparison_answer import (
    answers,
    findings_of,
    period_zone,
    shown_worse,
    significance_of,
)
from tailcheck._output.text.comparison_periods import periods_note, periods_table
from tailcheck._output.text.numbers import number_text, p_text
from tailcheck._output.text.overview import how_it_was_read
from tailcheck._output.text.wording import dates_text, horizon_of, is_date, method_lines
from tailcheck._records.comparison import ComparisonRecord, RankedModel, Ranking, rankings_of

OTHER_SCORES = (
    "Ranks under the other scores, which may disagree. A score with a star can prefer a wrong "
    "forecast to the true one, and decides nothing."
)
_MOST_ROWS = 15
# Past this, a statistic says only that the difference hardly varies.
_LARGEST_STATISTIC = 999


def comparison_view(record: ComparisonRecord, verbose: bool) -> list[Block]:
    rankings = clearest_first(record)
    first, *others = answers(record, rankings)
    title = f"{record.provenance['input']['name']}: {whole_extent(rankings)}"
    blocks: list[Block] = [marked(title, "title"), "", marked(first, "strong"), *others, ""]
    if rankings[1:]:
        blocks += [summary_table(record), *_by_desk(rankings, verbose)]
    else:
        blocks.append(ranking_table(rankings[0], verbose))
        blocks += _evidence(record, rankings[0]) if verbose else []
    blocks += _by_period(record, verbose) if record.periods else []
    if verbose:
        return blocks + how_it_was_read([*record.remarks, *how_it_was_done(record)])
    hint = "Every test and score, and how the input was read: --verbose."
    return [*blocks, "", *(marked(each, "faint") for each in (how_it_was_done(record)[0], hint))]


def _by_desk(rankings: Sequence[Ranking], verbose: bool) -> list[Block]:
    """Of a large book that was tested, only the desks on which some model is worse."""
    shown = list(rankings)
    if not verbose and len(rankings) > _MOST_ROWS and rankings[0].pairs:
        shown = [e for e in rankings if any(shown_worse(e, when) for when in (True, False))]
    alike = len(rankings) - len(shown)
    hidden = 0 if verbose else len(shown[_MOST_ROWS:])
    notes = [
        f"{hidden:,} more are not shown." * bool(hidden),
        f"On the other {alike:,}, no model is shown to be worse." * bool(alike and shown),
        "A verdict is the first model's." * bool(shown),
        "One desk: --portfolio.",
    ]
    table: list[Block] = ["", portfolios_table(shown[: len(shown) - hidden], verbose)]
    return [*table * bool(shown), marked(" ".join(filter(None, notes)), "faint")]


def _by_period(record: ComparisonRecord, verbose: bool) -> list[Block]:
    headers, rows = periods_table(record.periods)
    shown = rows if verbose else rows[-_MOST_ROWS:]
    earlier = f"The last {len(shown)} of {len(rows):,} periods are shown. " * (shown != rows)
    return ["", (headers, shown), marked(earlier + periods_note(record), "faint")]


def _evidence(record: ComparisonRecord, ranking: Ranking) -> list[Block]:
    blocks: list[Block] = [marked(ranking_note(record), "faint")]
    if ranking.pairs:
        blocks += [
            "",
            pairs_heading(ranking),
            pairs_table(record, ranking),
            marked(zones_note(record), "faint"),
        ]
    if ranking.models[0].other_scores:
        blocks += ["", other_scores_table(ranking), marked(OTHER_SCORES, "faint")]
    return blocks


def clearest_first(record: ComparisonRecord) -> list[Ranking]:
    """Portfolios whose models differ most clearly come first."""

    def evidence(ranking: Ranking) -> tuple[float, ...]:
        both = ((e.confidence_p_value_period, e.confidence_p_value) for e in ranking.models)
        return min(tuple(1 if each is None else each for each in p_values) for p_values in both)

    return sorted(rankings_of(record), key=evidence)


def whole_extent(rankings: Sequence[Ranking]) -> str:
    if rankings[1:]:
        last = max(each.models[0].last for each in rankings)
        return counted(len(rankings), "desk") + f", to {last}" * is_date(last)
    return f"{rankings[0].portfolio}, " * (rankings[0].portfolio != "series") + extent(rankings[0])


def extent(ranking: Ranking) -> str:
    best = ranking.models[0]
    span = dates_text(best.first, best.last)
    return f"{len(ranking.models)} models on {counted(best.days, 'shared day')}{span}"


def how_it_was_done(record: ComparisonRecord) -> list[str]:
    levels = sorted({each.level for each in record.models})
    lines = [
        f"The score is {record.models[0].score} at {' or '.join(map(percent, levels))}, and "
        "lower is better."
        + f" The tests are at the {percent(significance_of(record))} level."
        * bool(record.pairs)
    ]
    if record.pairs and (horizon := horizon_of(record.provenance)) > 1:
        lines.append(f"The tests allow for rows that overlap by {counted(horizon - 1, 'day')}.")
    if any(each.beaten is not None for each in record.models):
        test = record.provenance["compare"]["period_test"]
        lines.append(f"For these days, the test that decides is {test['type']}.")
    if record.pairs and (test := record.provenance["compare"].get("decided_by")):
        lines.append(f"For the long run, the test that decides is {test['type']}.")
    return [*lines, "Each model also has its own backtest, as in a run.", *method_lines(record)]


def _verdict_text(model: RankedModel, in_full: bool) -> str:
    findings = findings_of(model, None if in_full else 1)
    decisions = {True: f"rejected: {findings}", False: "not rejected", None: ""}
    parts = [decisions[model.verdict_reject], *map(" ".join, model.rulings.items())]
    text = "; ".join(filter(None, parts)) or "no verdict"
    if model.verdict_days not in (None, model.days):
        text += f" (on its {model.verdict_days:,} days)"
    return text


def _standings(ranking: Ranking, on_these_days: bool) -> list[str]:
    worse = shown_worse(ranking, on_these_days)
    other = "best" if len(worse) == len(ranking.models) - 1 else "may be best"
    other *= _is_tested(ranking, on_these_days)
    return [Alarm("worse") if each.model in worse else other for each in ranking.models]


def _is_tested(ranking: Ranking, on_these_days: bool) -> bool:
    return ranking.models[0].beaten is not None if on_these_days else bool(ranking.pairs)


def ranking_table(ranking: Ranking, in_full: bool) -> Table:
    models, best = ranking.models, ranking.models[0]
    return table_of(
        {
            "Rank": [str(each.rank) * in_full for each in models],
            "Model": [each.model for each in models],
            "Mean score": [f"{each.mean_score:,.6g}" for each in models],
            "These days": _standings(ranking, on_these_days=True),
            "Long run": _standings(ranking, on_these_days=False),
            "p, these days": [p_text(each.confidence_p_value_period) * in_full for each in models],
            "p, long run": [p_text(each.confidence_p_value) * in_full for each in models],
            "Textbook": [p_text(each.confidence_p_value_textbook) * in_full for each in models],
            "Violations": [f"{each.violations:,}" for each in models],
            "Expected": [f"{best.days * (1 - best.level):,.1f}"] * len(models),
            "Verdict": [_verdict_text(each, in_full) for each in models],
        }
    )


def zones_note(record: ComparisonRecord) -> str:
    textbook = (
        " The textbook test of Nolde and Ziegel (2017) often tells equally good models apart, and "
        "decides nothing."
    )
    return (
        "Green: the model is the better of the two. Red: it is the worse. Yellow: they cannot be "
        "told apart. The statistic is in brackets." + textbook * bool(record.pairs[0].zone_textbook)
    )


def ranking_note(record: ComparisonRecord) -> str:
    verdict = "The verdict is that of each model's own backtest."
    if not record.pairs:
        return verdict
    confidence = percent(1 - significance_of(record))
    sentences = [
        f"Those that may be best are a {confidence} model confidence set.",
        verdict,
    ]
    if record.pairs[0].zone_textbook:
        sentences.insert(1, "The textbook's p-value drops models too readily, and decides nothing.")
    return " ".join(sentences)


def pairs_table(record: ComparisonRecord, ranking: Ranking) -> Table:
    pairs = ranking.against_reference
    return table_of(
        {
            "Model": [each.model for each in pairs],
            "Difference": [number_text(each.mean_difference) for each in pairs],
            "These days": [
                _test_text(period_zone(record, e), e.statistic_period, e.p_value_period)
                for e in pairs
            ],
            "Long-run test": [_test_text(e.zone, e.statistic, e.p_value) for e in pairs],
            "Textbook test": [_test_text(e.zone_textbook, e.statistic_textbook) for e in pairs],
        }
    )


def _test_text(zone: str, statistic: float | None, p_value: float | None = None) -> str:
    """A test that was not run has no zone."""
    figures = _statistic_text(statistic) + ("" if p_value is None else f", p {p_text(p_value)}")
    return f"{zone} ({figures})" * bool(zone)


def _statistic_text(value: float | None) -> str:
    if value is None:
        return "none"
    if abs(value) > _LARGEST_STATISTIC:
        return f"> {_LARGEST_STATISTIC}" if value > 0 else f"< -{_LARGEST_STATISTIC}"
    return f"{value:.2f}"


def pairs_heading(ranking: Ranking) -> str:
    pair = ranking.pairs[0]
    law = [f"a bandwidth of {pair.bandwidth} lags"] if pair.bandwidth else []
    law += [f"t with {pair.df:.1f} degrees of freedom"] if pair.df else []
    return (
        f"Each model against {ranking.reference}. A negative difference favours the model"
        + (f". The long-run test has {', and '.join(law)}." if law else ".")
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
            "Desks": [f"{each.portfolios:,}" for each in rows],
            "Mean rank": [f"{each.mean_rank:.2f}" for each in rows],
            "First": [f"{each.ranked_first:,}" for each in rows],
            "Worse these days": [number_text(each.beaten) for each in rows],
            "Worse in long run": [
                "" if e.in_confidence_set is None else f"{e.portfolios - e.in_confidence_set:,}"
                for e in rows
            ],
            "Rejected": [f"{each.rejected:,}" for each in rows],
        }
    )


def portfolios_table(rankings: Sequence[Ranking], in_full: bool) -> Table:
    def worse(ranking: Ranking, on_these_days: bool) -> str:
        names = listing(shown_worse(ranking, on_these_days))
        return names or "none" * _is_tested(ranking, on_these_days)

    return table_of(
        {
            "Desk": [each.portfolio for each in rankings],
            "Days": [f"{each.models[0].days:,}" * in_full for each in rankings],
            "First model": [each.models[0].model for each in rankings],
            "Worse on these days": [worse(each, on_these_days=True) for each in rankings],
            "In the long run": [worse(each, on_these_days=False) for each in rankings],
            "Verdict": [_verdict_text(each.models[0], in_full) for each in rankings],
        }
    )
