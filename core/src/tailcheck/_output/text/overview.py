"""The evidence on many series: a row for each, and everything that their tests had to say."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from tailcheck._base.errors import listing
from tailcheck._data.inputs import ACTUAL, main_level, percent
from tailcheck._output.text import wording
from tailcheck._output.text.blocks import Table, marked, table_of
from tailcheck._output.text.book import Book
from tailcheck._output.text.numbers import number_text, p_text
from tailcheck._records.gaps import in_words
from tailcheck._records.run import (
    Result,
    RunRecord,
    Verdict,
    counts_of,
    is_outside_verdict,
    setup_of,
)

Q_VALUES = (
    "A q-value is the share of false alarms to expect among the portfolios ranked that high "
    "(Benjamini-Hochberg). It assumes that portfolios are independent or positively dependent."
)
_NAMED_SERIES = 20


def in_order(book: Book) -> list[Verdict]:
    """The desks worst first, each in order of time; and last, the tests across them."""
    return [v for desk in (*book.desks, *filter(None, [book.across])) for v in desk.history]


def has_only_rules(verdicts: Sequence[Verdict]) -> bool:
    return all(each.p_value is None for each in verdicts) and any(each.rulings for each in verdicts)


def label_columns(record: RunRecord, verdicts: Sequence[Verdict]) -> dict[str, list[str]]:
    several = len({verdict.series for verdict in verdicts}) > 1
    batteries = [setup_of(record, each)["battery"]["name"] for each in verdicts]
    return {
        "Desk": [each.series if several else "" for each in verdicts],
        "Period": [each.period or "" for each in verdicts],
        "Battery": batteries if len(set(batteries)) > 1 else [""] * len(verdicts),
        "Standing": [marked(v.standing or "", v.standing or "clear") for v in verdicts],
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
        columns[header] = [wording.count_cell(own[kind]) if kind in own else "" for own in by_kind]
    return columns | {
        "Expected": [number_text(own[min(own)]["expected"]) if own else "" for own in by_kind],
        "VaR needed (90% interval)": [wording.scale_text(each, level) for each in verdicts],
        "p-value": [p_text(each.p_value) for each in verdicts],
        "q-value": [p_text(each.q_value) for each in verdicts],
    }


def verdicts_table(book: Book, verdicts: Sequence[Verdict]) -> Table:
    def cell(verdict: Verdict) -> str:
        parts = {
            {True: "REJECTED", False: "not rejected", None: ""}[verdict.reject]: True,
            **dict.fromkeys(book.reasons.faults(verdict), True),
            "borderline": verdict.borderline,
            "q-value borderline": verdict.q_borderline,
            f"decided by {verdict.deciding_day}": verdict.deciding_day,
            f"INCOMPLETE: {'; '.join(verdict.incomplete)}": verdict.incomplete,
        }
        return "; ".join(part for part, holds in parts.items() if part and holds)

    cells = {"Verdict": list(map(cell, verdicts))}
    return table_of(label_columns(book.record, verdicts) | figure_columns(verdicts) | cells)


def rules_table(book: Book, verdicts: Sequence[Verdict]) -> Table:
    """A row for each rule."""
    rows = [(v, r) for v in verdicts for r in wording.rules_among(book.reasons.results(v))]
    several = len({each.series for each in verdicts}) > 1
    return table_of(
        {
            "Desk": [verdict.series * several for verdict, _ in rows],
            "Period": [(verdict.period or "") * (len(verdicts) > 1) for verdict, _ in rows],
            "Rule": [rule.id for _, rule in rows],
            "Outcome": [wording.outcome_within(verdict, rule) for verdict, rule in rows],
            "What it counted": [wording.grounds_text(rule) for _, rule in rows],
        }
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
