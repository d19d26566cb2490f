"""The report's overview: rows that sort, filter and open, and the rules' history."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from tailcheck._output.text import overview, wording
from tailcheck._records.run import Result, RunRecord, Verdict

_LATEST_PERIODS = 12


def overview_grid(record: RunRecord, verdicts: Sequence[Verdict]) -> dict[str, Any]:
    """The columns of text, then one for each rule."""
    columns = overview.label_columns(record, verdicts) | overview.figure_columns(verdicts)
    columns["Verdict"] = list(map(overview.verdict_cell, verdicts))
    if not any(columns["Portfolio"]) and not any(columns["Period"]):
        columns["Portfolio"] = [each.series for each in verdicts]
    # What was not tested at all has a row too, and says so under this heading.
    kept = {"Verdict"} if record.absent else set()
    columns = {header: cells for header, cells in columns.items() if any(cells) or header in kept}
    rules = list(dict.fromkeys(rule for verdict in verdicts for rule in verdict.rulings))
    grouped = wording.by_series(record)
    rows = []
    for number, verdict in enumerate(verdicts):
        own = {result.id: result for result in grouped[verdict.series, verdict.period]}
        states = {
            "rejected": verdict.reject,
            "breach": verdict.breached,
            "incomplete": verdict.incomplete,
        }
        rows.append(
            {
                "cells": [cells[number] for cells in columns.values()],
                "rules": [own.get(rule) for rule in rules],
                "states": " ".join(state for state, holds in states.items() if holds),
            }
        )
    return {"headers": list(columns), "rules": rules, "rows": rows}


def histories(record: RunRecord, verdicts: Sequence[Verdict]) -> list[dict[str, Any]]:
    """For each rule, its outcomes by portfolio and period. Only the latest periods fit."""
    periods = sorted({each.period for each in verdicts if each.period})[-_LATEST_PERIODS:]
    if len(periods) < 2 or not record.provenance["selection"]["by"]:
        return []
    grouped = wording.by_series(record)
    found: dict[str, dict[str, dict[str | None, Result]]] = defaultdict(lambda: defaultdict(dict))
    for verdict in verdicts:
        for result in grouped[verdict.series, verdict.period]:
            if result.ruling is not None and verdict.period in periods:
                found[result.id][verdict.series][verdict.period] = result
    return [{"rule": rule, "periods": periods, "rows": rows} for rule, rows in found.items()]
