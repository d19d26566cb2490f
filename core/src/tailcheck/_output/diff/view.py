"""The differences between two results, for a terminal or a spreadsheet."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from rich.console import RenderableType

from tailcheck._base.errors import counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._output.diff.changes import Change, ChangeKind, ResultChanges
from tailcheck._output.terminal.results import grid, text
from tailcheck._output.text.numbers import amount_text, table_of, value_text

# For each kind of change: the title of its table, and the header of its subject.
_TABLES: dict[ChangeKind, tuple[str, str]] = {
    "series": ("Portfolios that came or went", ""),
    "verdict": ("Verdicts", ""),
    "zone": ("Zones", "Rule"),
    "count": ("Counts", "Of"),
    "incomplete": ("What is incomplete", ""),
    "gate": ("Gates", "Gate"),
    "new exception": ("New exceptions", "Exception"),
    "restated exception": ("Exceptions restated on days that both results tested", "Exception"),
}
_THE_SAME: dict[ChangeKind, str] = {
    "setting": "The settings and versions are the same.",
    "input": "The input is the same.",
}
_HASH_DIGITS = 12
_NOTHING = "(none)"


def differences_view(found: ResultChanges) -> Iterator[RenderableType]:
    yield text(f"From {found.old} to {found.new}", "bold")
    yield from (text(f"  {note}") for note in found.notes)
    by_kind = group_by(found.changes, lambda change: change.kind)
    if by_kind.keys() <= {"setting", "input", "warning"}:
        yield text("\nNo portfolio, verdict, zone or exception has changed.", "bold")
    for kind, changes in by_kind.items():
        yield text("")
        if kind in _TABLES:
            yield from _table(*_TABLES[kind], changes)
        else:
            yield text("\n".join(_SENTENCES[kind](changes)))
    if same := [sentence for kind, sentence in _THE_SAME.items() if kind not in by_kind]:
        yield text(f"\n{' '.join(same)}")


def _table(title: str, subject: str, changes: Sequence[Change]) -> Iterator[RenderableType]:
    columns = {
        "Portfolio": [each.series or "" for each in changes],
        "Period": [each.period or "" for each in changes],
        subject: [each.subject or "" for each in changes],
        "Was": [_shown(each, each.old) for each in changes],
        "Now": [_shown(each, each.new) for each in changes],
    }
    if changes[0].kind == "new exception":
        del columns["Was"]
    yield from (text(title, "bold"), grid(*table_of(columns), left=columns))


def _period_lines(changes: Sequence[Change]) -> Iterator[str]:
    came = sorted({each.period or "" for each in changes if each.old is None})
    went = sorted({each.period or "" for each in changes if each.new is None})
    for words, periods in (("New periods", came), ("Periods that went", went)):
        if periods:
            yield f"{words}: {listing(periods, 12)}."


def _expired_lines(changes: Sequence[Change]) -> Iterator[str]:
    names = list(dict.fromkeys(each.series for each in changes))
    yield (
        f"On days that are no longer tested: {counted(len(changes), 'exception')} of "
        f"{listing(names, 12)}. --format csv lists them."
    )


def _warning_lines(changes: Sequence[Change]) -> Iterator[str]:
    for each in changes:
        yield f"New warning: {each.new}" if each.new else f"No longer a warning: {each.old}"


def _setting_lines(changes: Sequence[Change]) -> Iterator[str]:
    """Not a table, since one value may be a whole test with its parameters."""
    yield "Settings" if changes[0].kind == "setting" else "Input"
    for each in changes:
        yield f"  {each.subject}: was {_shown(each, each.old)}, now {_shown(each, each.new)}"


_SENTENCES = {
    "setting": _setting_lines,
    "input": _setting_lines,
    "period": _period_lines,
    "expired exception": _expired_lines,
    "warning": _warning_lines,
}


def _shown(change: Change, value: Any) -> str:
    if value in (None, "", []):
        return _NOTHING
    if isinstance(value, list):
        return listing(list(map(value_text, value)), 12)
    if isinstance(value, str) and re.fullmatch("[0-9a-f]{64}", value):
        return value[:_HASH_DIGITS]
    if change.kind == "restated exception" and change.old and change.new:
        # Rounded, two amounts that differ might look the same.
        differing = [name for name in value if change.old[name] != change.new[name]]
        return ", ".join(f"{name}: {value_text(value[name])}" for name in differing)
    return _exception_text(value) if change.kind.endswith("exception") else value_text(value)


def _exception_text(day: dict[str, Any]) -> str:
    amounts = {"loss": day["loss"], "VaR": day["var"]}
    parts = [f"{name} {amount_text(each)}" for name, each in amounts.items() if each is not None]
    parts += ["missing data"] * day["missing"] + ["excluded"] * day["excluded"]
    return ": ".join(filter(None, [", ".join(parts) or "a violation", day["comment"]]))


def differences_frame(found: ResultChanges) -> pd.DataFrame:
    def in_full(value: Any) -> str | None:
        return None if value is None else value_text(value)

    rows = [
        (each.kind, each.series, each.period, each.subject, in_full(each.old), in_full(each.new))
        for each in found.changes
    ]
    headers = ["kind", "series", "period", "subject", "old", "new"]
    return pd.DataFrame(rows, columns=headers, dtype=object)
