"""What each sheet of a workbook holds."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from tailcheck._data.inputs import main_level, percent
from tailcheck._output.files.xlsx import Sheet, SheetColumn, workbook_of
from tailcheck._output.text import (
    comparison_answer,
    comparison_wording,
    overview,
    power_wording,
    wording,
)
from tailcheck._output.text.blocks import Alarm
from tailcheck._output.text.book import LABELS, Book
from tailcheck._output.text.numbers import label_of_detail, number_text, value_text
from tailcheck._output.text.wording import SEVERITY
from tailcheck._records.comparison import ComparisonRecord, rankings_of
from tailcheck._records.power import PowerRecord, PowerResult
from tailcheck._records.provenance import leaves_of, tree_of
from tailcheck._records.run import (
    ExceptionDay,
    Result,
    RunRecord,
    Verdict,
    about_test,
    as_dict,
    counts_of,
    is_outside_verdict,
    setup_of,
)
from tailcheck._records.standing import STANDINGS

_P_VALUE = "[<0.0001]0.0E+00;0.0000"
_AMOUNT = "[>=100]#,##0;[<=-100]-#,##0;General"
_NUMBER_FORMATS = {
    **dict.fromkeys(("p_value", "p_value_asymptotic", "p-value", "q-value"), _P_VALUE),
    **dict.fromkeys(("loss", "var", "excess", "mean_excess", "peak_excess"), _AMOUNT),
    **dict.fromkeys(("ratio", "mean_ratio", "mean_es_ratio", "VaR scale"), "0.00"),
    **dict.fromkeys(("coverage", "rejection_rate", "standard_error"), "0.00%"),
}
_DAYS = {"date", "first", "last", "First day", "Last day"}
# Spreadsheets disagree on the dates before this one.
_EARLIEST_DATE = "1900-03-01"
_ALL_SERIES = "(pooled)"

_Row = Mapping[str, Any]


def run_as_workbook(record: RunRecord) -> bytes:
    book, exceptions = Book(record), record.exceptions
    verdicts = overview.in_order(book)
    results = [(each, result) for each in verdicts for result in book.reasons.results(each)]
    sheets = [
        _sheet("Overview", _overview_rows(book, verdicts)),
        _notes_sheet(_notes(book)),
        _sheet("Rules", [_rule_row(result) for _, result in results if result.ruling is not None]),
        _sheet("Tests", [_test_row(record, verdict, result) for verdict, result in results]),
        None if exceptions is None else _records_sheet("Exceptions", exceptions, ExceptionDay),
        _sheet("Severity", _severity_rows(record, verdicts)),
        _provenance_sheet(record.provenance),
    ]
    return workbook_of(filter(None, sheets))


def comparison_as_workbook(record: ComparisonRecord) -> bytes:
    notes = [("Answer", " ".join(comparison_answer.answers(record, rankings_of(record))))]
    notes += [("Warning", Alarm(line)) for line in record.warnings]
    notes += [("Input", line) for line in record.remarks]
    notes += [("Method", line) for line in comparison_wording.how_it_was_done(record)]
    notes += [("Method", comparison_wording.zones_note(record))] if record.pairs else []
    others = [
        {"portfolio": each.portfolio, "model": each.model, **other}
        for each in record.models
        for other in each.other_scores
    ]
    sheets = [
        _sheet("Models", [as_dict(each) | {"other_scores": None} for each in record.models]),
        _notes_sheet(notes),
        _sheet("Pairs", list(map(as_dict, record.pairs))),
        _sheet("Other scores", others),
        _sheet("Summary", list(map(as_dict, record.summary))),
        _sheet("Periods", list(map(as_dict, record.periods))),
        _provenance_sheet(record.provenance),
    ]
    return workbook_of(filter(None, sheets))


def power_as_workbook(record: PowerRecord) -> bytes:
    notes = [("Method", line) for line in power_wording.power_summary(record)]
    notes += [("Warning", Alarm(line)) for line in record.warnings]
    rates = _records_sheet("Power", record.results, PowerResult)
    return workbook_of([rates, _notes_sheet(notes), _provenance_sheet(record.provenance)])


def frame_as_workbook(frame: pd.DataFrame, title: str) -> bytes:
    return workbook_of([Sheet(title, [_column(str(name), frame[name].tolist()) for name in frame])])


def _overview_rows(book: Book, verdicts: Sequence[Verdict]) -> list[_Row]:
    """Where there are only rules, counts on all days would seem to contradict their windows."""
    level = main_level({count["level"] for each in verdicts for count in counts_of(each)})
    has_counts = not overview.has_only_rules(verdicts)
    labels, figures, rules = [], [], []
    for verdict in verdicts:
        labels.append(_verdict_cells(book, verdict))
        figures.append(_figure_cells(verdict, level) if has_counts else {})
        rules.append(_rule_cells(book.reasons.results(verdict)))
    # Desks differ in their rules and figures. This keeps each kind of column together.
    blank = dict.fromkeys(name for part in (labels, rules, figures) for row in part for name in row)
    rows = [blank | a | b | c for a, b, c in zip(labels, rules, figures, strict=True)]
    untested = {"Standing": "data", "Verdict": Alarm("NOT TESTED")}
    return [*(blank | {"Portfolio": name} | untested for name in book.record.absent), *rows]


def _verdict_cells(book: Book, verdict: Verdict) -> dict[str, Any]:
    decisions = {True: Alarm("REJECTED"), False: "not rejected", None: "no verdict"}
    if verdict.rulings:
        decisions[None] = "rules alone"
    return {
        "Portfolio": verdict.series,
        "Period": verdict.period,
        "Standing": verdict.standing,
        "Why": book.reasons.main(verdict),
        "Battery": setup_of(book.record, verdict)["battery"]["name"],
        "First day": verdict.first,
        "Last day": verdict.last,
        "Days": verdict.days,
        "Verdict": decisions[verdict.reject],
        "Findings": ", ".join(verdict.findings),
        "Decided by": verdict.deciding_day,
        "p-value": verdict.p_value,
        "q-value": verdict.q_value,
        "Borderline": ", ".join(
            ["decision"] * bool(verdict.borderline) + ["q-value"] * bool(verdict.q_borderline)
        ),
        "Incomplete": Alarm("; ".join(verdict.incomplete)),
        "Not tested": ", ".join(verdict.untested),
    }


def _figure_cells(verdict: Verdict, level: float) -> dict[str, Any]:
    cells = {}
    for count in counts_of(verdict):
        if count["level"] == level:
            label = f"{percent(level)} {count['pnl_kind']}"
            cells[f"Expected at {percent(level)}"] = count["expected"]
            cells[label] = count["exceptions"]
            cells[f"{label}, missing data"] = count["missing"] or None
            cells[f"{label}, excluded"] = count["excluded"] or None
    scales = [each["estimate"] for each in verdict.var_scale if each["level"] == level]
    return cells | {"VaR scale": scales[0] if scales else None}


def _rule_cells(results: Iterable[Result]) -> dict[str, Any]:
    cells = {}
    for result in wording.rules_among(results):
        cells[f"Rule {result.id}"] = _outcome(result)
        cells[f"What {result.id} counted"] = wording.grounds_text(result)
    return cells


def _outcome(result: Result) -> str:
    text = wording.outcome_text(result)
    is_adverse = result.reject and not is_outside_verdict(result)
    return Alarm(text) if is_adverse or result.status == "error" else text


def _names_of(result: Result) -> dict[str, Any]:
    return {"series": result.series, "period": result.period, "id": result.id}


def _rule_row(result: Result) -> _Row:
    own = _names_of(result) | {"outcome": _outcome(result), "n": result.n}
    # A plugin may give a detail any name.
    return own | {f"{k} (detail)" if k in own else k: v for k, v in result.details.items()}


def _test_row(record: RunRecord, verdict: Verdict, result: Result) -> _Row:
    details = [
        f"{label_of_detail(name)}: {number_text(value)}"
        for name, value in result.details.items()
        if value is not None
    ]
    checks = about_test(record, verdict, result.id).get("checks")
    first = _names_of(result) | {"checks": checks, "outcome": _outcome(result)}
    return (
        first | as_dict(result) | {"details": "; ".join(details), "notes": " ".join(result.notes)}
    )


def _severity_rows(record: RunRecord, verdicts: Sequence[Verdict]) -> list[_Row]:
    pooled = record.severity if len(verdicts) > 1 else []
    return [
        *({"series": _ALL_SERIES, "period": None, **each} for each in pooled),
        *(
            {"series": v.series, "period": v.period, **each}
            for v in verdicts
            for each in v.severity
        ),
    ]


def _notes(book: Book) -> list[tuple[str, str]]:
    record, answer = book.record, f"{book.sentence()} {book.tally(STANDINGS[1:])}".strip()
    notes = [] if book.only else [("Verdict", answer)]
    for desk in filter(None, [book.only] if book.only else [book.across]):
        first, faults, further = book.lead(desk)
        decision = f"{LABELS[desk.standing]}. {'; '.join([first, *faults])}."
        notes.append(
            ("Verdict", " ".join([f"{wording.title_of(desk.verdict)}:", decision, *further]))
        )
    for gate, failed in record.gates.items():
        outcomes: list[str] = [Alarm(f"Failed by {each}") for each in failed]
        notes += [(f"Gate {gate}", outcome) for outcome in outcomes or ["Passed"]]
    has_q_values = any(each.q_value is not None for each in record.verdicts)
    by_topic: dict[str, list[str]] = {
        "Warning": list(map(Alarm, record.warnings)),
        "Input": record.remarks,
        "Method": [*wording.method_lines(record), *[overview.Q_VALUES] * has_q_values, SEVERITY],
        "Tests": overview.notes(record),
        "Exceptions": ["This result is too old to have them."] * (record.exceptions is None),
    }
    return notes + [(topic, line) for topic, lines in by_topic.items() for line in lines]


def _notes_sheet(notes: Sequence[tuple[str, str]]) -> Sheet:
    topics, texts = zip(*notes, strict=True)
    return Sheet(
        "Notes", [SheetColumn("Topic", topics, wraps=True), SheetColumn("Note", texts, wraps=True)]
    )


def _provenance_sheet(provenance: Mapping[str, Any]) -> Sheet:
    """Values are text, since a spreadsheet would round a long seed."""
    items, values = zip(*leaves_of(tree_of(provenance)), strict=True)
    texts = list(map(value_text, values))
    return Sheet("Provenance", [SheetColumn("Item", items), SheetColumn("Value", texts)])


def _records_sheet(title: str, records: Sequence[Any], kind: Any) -> Sheet:
    """A column for every field, even with no rows."""
    names = [each.name for each in fields(kind)]
    return Sheet(title, [_column(n, [getattr(each, n) for each in records]) for n in names])


def _sheet(title: str, rows: Sequence[_Row]) -> Sheet | None:
    """Without the columns that are empty; None if all are."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [_column(name, [row.get(name) for row in rows]) for name in names]
    kept = [each for each in columns if any(value not in (None, "") for value in each.values)]
    return Sheet(title, kept) if kept else None


def _column(header: str, values: Iterable[Any]) -> SheetColumn:
    typed = [_day(value) if header in _DAYS else _plain(value) for value in values]
    return SheetColumn(header, typed, _NUMBER_FORMATS.get(header))


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, list | dict):
        return value_text(value) if value else None
    return value


def _day(value: Any) -> Any:
    """A date, or the number of a day where the data had no dates."""
    if isinstance(value, pd.Timestamp):
        value = value.date().isoformat()
    if not isinstance(value, str):
        return value
    if value.lstrip("-").isdecimal():
        return int(value)
    return datetime.date.fromisoformat(value) if value >= _EARLIEST_DATE else value
