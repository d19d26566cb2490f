"""The differences between two results, for a reader or a spreadsheet."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from tailcheck._base.errors import counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._output.diff.changes import Change, ChangeKind, ResultChanges
from tailcheck._output.html.letterhead import Letterhead
from tailcheck._output.text.blocks import Block, Table, marked, table_of
from tailcheck._output.text.book import moves_text
from tailcheck._output.text.numbers import amount_text, value_text

# For each kind of change: the title of its table, and the header of its subject.
_TABLES: dict[ChangeKind, tuple[str, str]] = {
    "standing": ("Standings", "Why"),
    "series": ("Desks that came or went", ""),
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
# What the answer only counts, or names the desks of.
_COUNTED: dict[ChangeKind, str] = {
    "zone": "A rule's outcome changed for",
    "verdict": "The tests' verdict changed for",
    "incomplete": "What is incomplete changed for",
    "new exception": "New exceptions for",
    "restated exception": "Exceptions were restated for",
}
_MOST_ROWS, _MOST_LINES = 15, 4
_HASH_DIGITS = 12
_NOTHING = "(none)"


def differences_view(found: ResultChanges, verbose: bool) -> list[Block]:
    by_kind = group_by(found.changes, lambda change: change.kind)
    blocks: list[Block] = [marked(f"From {found.old} to {found.new}", "title"), ""]
    blocks += [marked(headline(found), "strong"), *found.notes]
    if verbose:
        return blocks + evidence(found)
    if standings := by_kind.get("standing"):
        blocks += ["", _table("Why", standings[:_MOST_ROWS])]
        blocks += [f"and {len(standings) - _MOST_ROWS:,} more"] * bool(standings[_MOST_ROWS:])
    lines = [f"The gate {e.subject}: {_was_and_now(e)}." for e in by_kind.get("gate", ())]
    for kind, words in _COUNTED.items():
        if names := list(dict.fromkeys(each.series for each in by_kind.get(kind, ()))):
            lines.append(f"{words} {listing(names, 3)}.")
    for kind in ("period", "warning", "setting"):
        own = list(_SENTENCES[kind](by_kind[kind])) if kind in by_kind else []
        lines += own[:_MOST_LINES] + [f"  and {len(own) - _MOST_LINES:,} more"] * bool(
            own[_MOST_LINES:]
        )
    hint = f"All {counted(len(found.changes), 'change')}: --verbose."
    return [*blocks, "", *lines, *_the_same(found), *[marked(hint, "faint")] * bool(found.changes)]


def differences_report(found: ResultChanges, letterhead: Letterhead) -> str:
    from tailcheck._output.html.pages import templates

    page = templates().get_template("diff.html")
    blocks = evidence(found)
    return page.render(found=found, headline=headline(found), blocks=blocks, letterhead=letterhead)


def headline(found: ResultChanges) -> str:
    if {each.kind for each in found.changes} <= {"setting", "input", "warning"}:
        return "No desk, verdict, zone or exception has changed."
    moved = [each for each in found.changes if each.kind == "standing"]
    text = moves_text([(each.old, each.new) for each in moved if each.old and each.new])
    came, went = (sum(getattr(each, side) is None for each in moved) for side in ("old", "new"))
    text = f"{text[0].upper()}{text[1:]}." + f" {came:,} came and {went:,} went." * bool(
        came or went
    )
    if any(each.kind == "verdict" and each.period for each in found.changes):
        text += " That is by each desk's latest period."
    urgent = [each.series for each in moved if each.new == "act"]
    return text + f" Now in need of action: {listing(urgent, 3)}." * bool(urgent)


def evidence(found: ResultChanges) -> list[Block]:
    """Every change, by kind."""
    blocks: list[Block] = []
    for kind, changes in group_by(found.changes, lambda change: change.kind).items():
        if kind in _TABLES:
            blocks += ["", marked(_TABLES[kind][0], "title"), _table(_TABLES[kind][1], changes)]
        else:
            blocks += ["", *_SENTENCES[kind](changes)]
    return [*blocks, "", *_the_same(found)]


def _the_same(found: ResultChanges) -> list[str]:
    kinds = {each.kind for each in found.changes}
    return list(filter(None, [" ".join(s for kind, s in _THE_SAME.items() if kind not in kinds)]))


def _table(subject: str, changes: Sequence[Change]) -> Table:
    columns = {
        "Desk": [each.series or "" for each in changes],
        "Period": [each.period or "" for each in changes],
        subject: [each.subject or "" for each in changes],
        "Was": [_shown(each, each.old) for each in changes],
        "Now": [_shown(each, each.new) for each in changes],
    }
    if changes[0].kind == "new exception":
        del columns["Was"]
    if changes[0].kind == "standing":
        columns[subject] = columns.pop(subject)
    return table_of(columns)


def _was_and_now(change: Change) -> str:
    return f"was {_shown(change, change.old)}, now {_shown(change, change.new)}"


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
        f"{listing(names, 12)}. The CSV lists them."
    )


def _warning_lines(changes: Sequence[Change]) -> Iterator[str]:
    for each in changes:
        yield f"New warning: {each.new}" if each.new else f"No longer a warning: {each.old}"


def _setting_lines(changes: Sequence[Change]) -> Iterator[str]:
    """Not a table, since one value may be a whole test with its parameters."""
    yield marked("Settings" if changes[0].kind == "setting" else "Input", "title")
    for each in changes:
        yield f"  {each.subject}: {_was_and_now(each)}"


_SENTENCES: dict[str, Callable[[Sequence[Change]], Iterator[str]]] = {
    "setting": _setting_lines,
    "input": _setting_lines,
    "period": _period_lines,
    "expired exception": _expired_lines,
    "warning": _warning_lines,
}


def _shown(change: Change, value: Any) -> str:
    if value in (None, "", []):
        return _NOTHING
    if change.kind == "standing":
        return marked(value, value)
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
