"""Many series at a glance: one row each, and everything that their tests had to say."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import ACTUAL, main_level, percent
from tailcheck._output.text import wording
from tailcheck._output.text.numbers import Alarm, Table, number_text, p_text, table_of
from tailcheck._output.text.wording import count_cell
from tailcheck._records.gaps import in_words
from tailcheck._records.run import (
    PANEL_SERIES,
    Result,
    RunRecord,
    Verdict,
    counts_of,
    is_outside_verdict,
    rejects_by_q_value,
    setup_of,
    significance_of,
)
from tailcheck._records.standing import worst_first

Q_VALUES = (
    "A q-value is the share of false alarms to expect among the portfolios ranked that high "
    "(Benjamini-Hochberg). It assumes that portfolios are independent or positively dependent."
)
_NAMED_SERIES = 20


def portfolio_verdicts(record: RunRecord) -> list[Verdict]:
    """Worst first. The periods of one portfolio, and a history of rules, are in order of time."""
    verdicts = [verdict for verdict in record.verdicts if verdict.series != PANEL_SERIES]
    if len({each.series for each in verdicts}) == 1:
        return verdicts
    if not has_only_rules(verdicts):
        return worst_first(verdicts)
    latest = worst_first(list({each.series: each for each in verdicts}.values()))
    rank = {each.series: number for number, each in enumerate(latest)}
    return sorted(verdicts, key=lambda each: rank[each.series])


def panel_verdicts(record: RunRecord) -> list[Verdict]:
    return [verdict for verdict in record.verdicts if verdict.series == PANEL_SERIES]


def has_only_rules(verdicts: Sequence[Verdict]) -> bool:
    return all(each.p_value is None for each in verdicts) and any(each.rulings for each in verdicts)


def sentence(record: RunRecord, verdicts: Sequence[Verdict]) -> str:
    noun = "period" if any(verdict.period for verdict in verdicts) else "portfolio"
    decided = [
        (each, significance_of(record, each)) for each in verdicts if each.reject is not None
    ]
    levels = " or ".join(map(percent, sorted({level for _, level in decided})))
    sentences = []
    if decided:
        sentences.append(
            f"{sum(bool(each.reject) for each, _ in decided):,} of {counted(len(decided), noun)} "
            f"rejected at the {levels} level, where chance alone would reject "
            f"about {math.fsum(level for _, level in decided):,.1f}."
        )
    if any(each.q_value is not None for each in verdicts):
        sure = sum(rejects_by_q_value(record, each) for each in verdicts)
        sentences.append(
            f"Allowing for the number of portfolios, {sure:,} {'is' if sure == 1 else 'are'} "
            f"(q-value up to {levels})."
        )
    doubts = {
        "decision": sum(bool(each.borderline) for each in verdicts),
        "q-value": sum(bool(each.q_borderline) for each in verdicts),
    }
    if any(doubts.values()):
        parts = " and ".join(counted(count, what) for what, count in doubts.items() if count)
        sentences.append(f"Borderline, within simulation error of the level: {parts}.")
    if ruled := [verdict for verdict in verdicts if verdict.rulings]:
        breaches = sum(bool(verdict.breached) for verdict in ruled)
        sentences.append(f"In breach of a rule: {breaches:,} of {counted(len(ruled), noun)}.")
    if silent := sum(each.reject is None and not each.rulings for each in verdicts):
        sentences.append(f"No verdict for {counted(silent, noun)}.")
    # The same count as the gate's.
    if undone := sum(bool(each.incomplete) for each in record.verdicts) + len(record.absent):
        sentences.append(f"Incomplete: {counted(undone, noun)}.")
    return " ".join([*sentences, *absent_lines(record)])


def absent_lines(record: RunRecord) -> list[str]:
    return [f"Not tested at all: {listing(record.absent, _NAMED_SERIES)}."] if record.absent else []


def label_columns(record: RunRecord, verdicts: Sequence[Verdict]) -> dict[str, list[str]]:
    several = len({verdict.series for verdict in verdicts}) > 1
    batteries = [setup_of(record, each)["battery"]["name"] for each in verdicts]
    return {
        "Portfolio": [each.series if several else "" for each in verdicts],
        "Period": [each.period or "" for each in verdicts],
        "Battery": batteries if len(set(batteries)) > 1 else [""] * len(verdicts),
    }


def figure_columns(verdicts: Sequence[Verdict]) -> dict[str, list[str]]:
    """Nothing if there are only rules, whose own windows these counts would seem to contradict."""
    if has_only_rules(verdicts):
        return {}
    counts = [counts_of(verdict) for verdict in verdicts]
    level = main_level({each["level"] for own in counts for each in own})
    by_kind = [{each["pnl_kind"]: each for each in own if each["level"] == level} for own in counts]
    kinds = sorted({kind for own in by_kind for kind in own})
    columns = {"Days": [f"{each.days:,}" if each.days else "" for each in verdicts]}
    for kind in kinds:
        header = f"{percent(level)} {'violations' if kind == ACTUAL else kind}"
        columns[header] = [count_cell(own[kind]) if kind in own else "" for own in by_kind]
    scales = [[s for s in each.var_scale if s["level"] == level] for each in verdicts]
    return columns | {
        "Expected": [number_text(own[min(own)]["expected"]) if own else "" for own in by_kind],
        "VaR scale (90% range)": [wording.scale_text(own[0]) if own else "" for own in scales],
        "p-value": [p_text(each.p_value) for each in verdicts],
        "q-value": [p_text(each.q_value) for each in verdicts],
    }


def verdict_cell(verdict: Verdict) -> str:
    """Without the rules, which have cells of their own."""
    parts = []
    if verdict.reject is not None:
        parts = [f"REJECTED: {', '.join(verdict.findings)}" if verdict.reject else "not rejected"]
    elif not verdict.rulings:
        parts = ["no verdict"]
    if verdict.borderline:
        parts.append("borderline")
    if verdict.q_borderline:
        parts.append("q-value borderline")
    if verdict.deciding_day:
        parts.append(f"decided by {verdict.deciding_day}")
    if verdict.incomplete:
        parts.append(f"INCOMPLETE: {'; '.join(verdict.incomplete)}")
    return (Alarm if verdict.reject or verdict.incomplete else str)("; ".join(parts))


def with_absent(table: Table, record: RunRecord) -> Table:
    """An overview whose first rows are for what was not tested at all."""
    headers, rows = table
    blanks = [""] * (len(headers) - 2)
    return headers, [*([name, *blanks, "INCOMPLETE: not tested"] for name in record.absent), *rows]


def verdicts_table(record: RunRecord, verdicts: Sequence[Verdict]) -> Table:
    def cell(verdict: Verdict) -> str:
        breaches = [f"{rule} {verdict.rulings[rule].upper()}" for rule in verdict.breached]
        text = "; ".join(filter(None, [verdict_cell(verdict), *breaches])) or "no rule breached"
        return Alarm(text) if verdict.reject else text

    cells = {"Verdict": list(map(cell, verdicts))}
    return table_of(label_columns(record, verdicts) | figure_columns(verdicts) | cells)


def tables_of(record: RunRecord, verdicts: Sequence[Verdict]) -> list[Table]:
    """That of the verdicts, unless there are only rules; and that of the rules, if any."""
    found = [] if has_only_rules(verdicts) else [verdicts_table(record, verdicts)]
    return [*found, *filter(None, [_rules_table(record, verdicts)])]


def _rules_table(record: RunRecord, verdicts: Sequence[Verdict]) -> Table | None:
    """A row for each rule. If it is the only table, it also says what is incomplete."""
    grouped, is_alone = wording.by_series(record), has_only_rules(verdicts)
    rows: list[tuple[Verdict, str, str, str]] = []
    for verdict in verdicts:
        rules = wording.rules_among(grouped[verdict.series, verdict.period])
        rows += [(verdict, r.id, wording.outcome_text(r), wording.grounds_text(r)) for r in rules]
        if is_alone and (verdict.incomplete or not rules):
            rows.append((verdict, "", "INCOMPLETE", "; ".join(verdict.incomplete)))
    if not rows:
        return None
    owners, *cells = zip(*rows, strict=True)
    labels = label_columns(record, owners)
    del labels["Battery"]
    if len({each.series for each in verdicts}) > 1:
        labels["Portfolio"] = [each.series for each in owners]
    return table_of(
        {**labels, **dict(zip(("Rule", "Outcome", "What it counted"), cells, strict=True))}
    )


def notes(record: RunRecord) -> list[str]:
    """Every note of every test, once, with the series that it is about."""
    lacking = {(each.series, each.period) for each in record if each.status == "skipped"}
    lines = [wording.skipped_line(record, f" for {len(lacking):,} series")] if lacking else []
    lines += [
        f"{wording.title_of(each)}: its q-value comes from p = {each.refined['p_value']:.2g}, "
        f"after {each.refined['simulations']:,} simulations."
        for each in record.verdicts
        if each.refined
    ]
    lines += [
        f"{wording.title_of(verdict)}: {each}."
        for verdict in record.verdicts
        for each in in_words(verdict.gaps, excused=True)
    ]
    if untested := Counter(name for verdict in record.verdicts for name in verdict.untested):
        parts = [f"{name} in {count:,} series" for name, count in untested.items()]
        lines.append(f"Not tested: {', '.join(parts)}.")
    about: dict[tuple[str, str, str], list[Result]] = defaultdict(list)
    for result in record:
        if result.status != "skipped":
            status = "outside the verdict" if is_outside_verdict(result) else result.status
            for note in result.notes or [""] * (status != "ok"):
                about[result.id, status, note].append(result)
    tested = Counter(result.id for result in record)
    for (test, status, note), found in sorted(about.items(), key=lambda item: item[0][0]):
        names = [" ".join(filter(None, [each.series, each.period])) for each in found]
        whom = listing(names, _NAMED_SERIES)
        if len(found) > 1:
            whom = f"{len(found):,} series" + ("" if len(found) == tested[test] else f" ({whom})")
        lines.append(
            f"{test}: {'a note' if status == 'ok' else status} for {whom}: {note}".rstrip(": ")
        )
    return lines
