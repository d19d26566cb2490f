"""The evidence behind a run's answer: every series, every test, and all that they had to say."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from tailcheck._base.errors import listing
from tailcheck._data.inputs import ACTUAL, percent
from tailcheck._output.text import wording
from tailcheck._output.text.blocks import Block, Table, marked, table_of
from tailcheck._output.text.book import Book
from tailcheck._output.text.numbers import label_of_detail, number_text, p_text
from tailcheck._records.gaps import in_words
from tailcheck._records.run import (
    PANEL_SERIES,
    Result,
    RunRecord,
    Verdict,
    is_outside_verdict,
    main_counts,
    setup_of,
)

Q_VALUES = (
    "A q-value is the share of false alarms to expect among the portfolios ranked that high "
    "(Benjamini-Hochberg). It assumes that portfolios are independent or positively dependent."
)
_NAMED_SERIES, _RULE_DETAILS = 20, 8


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
    counts = [main_counts(verdict) for verdict in verdicts]
    levels = [own[0]["level"] if own else 0 for own in counts]
    by_kind = [{each["pnl_kind"]: each for each in own} for own in counts]
    shared = f"{percent(max(levels))} " if len(set(levels) - {0}) == 1 else ""
    columns = {
        "Days": [f"{each.days:,}" if each.days else "" for each in verdicts],
        "Level": [percent(level) if level and not shared else "" for level in levels],
    }
    for kind in sorted({kind for own in by_kind for kind in own}):
        header = f"{shared}{'violations' if kind == ACTUAL else kind}".capitalize()
        columns[header] = [wording.count_cell(own[kind]) if kind in own else "" for own in by_kind]
    return columns | {
        "Expected": [number_text(own[0]["expected"]) if own else "" for own in counts],
        "VaR needed (90% interval)": list(map(wording.scale_text, verdicts, levels)),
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


def history_table(book: Book, verdicts: Sequence[Verdict]) -> Table:
    """One desk's periods, with what its rules counted if it has nothing else."""
    if has_only_rules(verdicts) and not any(each.incomplete for each in verdicts):
        return rules_table(book, verdicts)
    labels = label_columns(book.record, verdicts)
    return table_of(labels | {"Why": list(map(book.reasons.main, verdicts))})


def after_gaps(*tables: Table | None) -> list[Block]:
    """Each that has a row, after a gap."""
    return [block for table in tables if table and table[1] for block in ("", table)]


def evidence(book: Book) -> Iterator[Block]:
    """Every series, test and note, and how the input was read."""
    record = book.record
    verdicts = [verdict for desk in book.desks for verdict in desk.history]
    if len(verdicts) == 1:
        yield from _tests_in_full(book, verdicts[0])
    elif verdicts:
        yield from after_gaps(verdicts_table(book, verdicts), rules_table(book, verdicts))
        if pooled := wording.severity_table(record.severity):
            yield from ("", wording.POOLED, pooled)
        lines = notes(record) + [Q_VALUES] * any(v.q_value for v in verdicts)
        yield from ("", *(marked(each, "faint") for each in lines))
    if absent := [each for each in record.absent if each != PANEL_SERIES]:
        yield from ("", f"Not tested at all: {', '.join(absent)}.")
    if book.across and book.across.history[1:]:
        yield from ("", marked(wording.ACROSS, "title"))
        yield verdicts_table(book, book.across.history)
    elif book.across:
        yield from ("", marked(f"{wording.ACROSS}. {book.lead(book.across).headline}", "title"))
        yield from _tests_in_full(book, book.across.verdict)
    yield from how_it_was_read([*record.remarks, *wording.method_lines(record)])


def how_it_was_read(lines: Sequence[str]) -> list[Block]:
    return ["", marked("How the input was read", "title"), *(f"  {each}" for each in lines)]


def _tests_in_full(book: Book, verdict: Verdict) -> Iterator[Block]:
    results = book.reasons.results(verdict)
    rows = [each for each in results if each.status != "skipped"]
    tests = wording.tests_table(book.record, verdict, rows, with_statistics=True)
    yield from after_gaps(wording.severity_table(verdict.severity), tests)
    notes = [f"{row.id}: {note}" for row in rows for note in (*_key_details(row), *row.notes)]
    yield from (marked(each, "faint") for each in (*notes, wording.skipped_line(results)) if each)


def _key_details(result: Result) -> list[str]:
    """What a rule counted, and where a rejecting test points: dates and portfolios."""
    if result.grounds:
        return [result.grounds]
    details = {
        name: value
        for name, value in result.details.items()
        if value is not None
        and name != "zone"
        and (result.ruling or (result.reject and name.endswith(("_date", "_portfolios", "_pairs"))))
    }
    parts = [f"{label_of_detail(name)}: {number_text(value)}" for name, value in details.items()]
    return ["; ".join(parts[:_RULE_DETAILS])] if parts else []
