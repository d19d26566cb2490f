"""The book at a glance: desks in their groups, and periods across."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import percent
from tailcheck._output.text.book import Book, Desk
from tailcheck._records.run import Standing, Verdict, main_counts

# More would not fit across a page, or be taken in at a glance.
_PERIODS, _DESKS, _ROWS_OF_A_PANEL = 12, 200, 20


@dataclass(frozen=True)
class Cell:
    standing: Standing
    count: str = ""
    reason: str = "not tested"


@dataclass(frozen=True)
class Row:
    desk: Desk
    name: str
    """Without its groups."""

    cells: list[Cell | None]


@dataclass(frozen=True)
class BookGrid:
    periods: list[str]
    """The newest comes last. There are none if the run has one period."""

    panels: list[tuple[str, list[Row]]]
    level: str
    left_out: int


def book_grid(book: Book, hierarchy: Mapping[str, tuple[str, ...]]) -> BookGrid:
    """The worst desks. Within a group they stay worst first."""
    desks, depth = book.desks[:_DESKS], min(book.depth, _PERIODS)
    levels = sorted({each["level"] for verdict in book.current for each in main_counts(verdict)})
    periods = book.periods[-depth:] or [f"{n} back" if n else "latest" for n in range(depth)][::-1]

    def cell(verdict: Verdict) -> Cell:
        counts = [each["exceptions"] for each in main_counts(verdict)]
        count = f"{max(counts):,}" if counts else ""
        return Cell(verdict.standing or "clear", count, book.reasons.main(verdict))

    def cells(desk: Desk) -> list[Cell | None]:
        if not desk.history:
            return [*[None] * (depth - 1), Cell("data")]
        if book.periods:
            own = {v.period: cell(v) for v in desk.history if v.period in periods}
            return [own.get(p, Cell("data") if p in desk.untested else None) for p in periods]
        # A closed desk's windows ended long ago, and would stand under the wrong headings.
        latest = desk.history[-1 if desk.standing == "closed" else -depth :]
        return [*[None] * (depth - len(latest)), *map(cell, latest)]

    panels = []
    for groups, own in sorted(group_by(desks, lambda each: hierarchy.get(each.name, ())).items()):
        rows = [Row(d, d.name.removeprefix("/".join([*groups, ""])), cells(d)) for d in own]
        parts = _in_parts(rows) if depth > 1 else [rows]
        panels += [
            (" \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(groups), p) for p in parts
        ]
    level = percent(levels[0]) if len(levels) == 1 else "each desk's own level"
    return BookGrid(periods * (depth > 1), panels, level, len(book.desks) - len(desks))


def _in_parts(rows: Sequence[Row]) -> list[list[Row]]:
    """A long group is cut, so that its parts can stand side by side."""
    return [list(rows[n : n + _ROWS_OF_A_PANEL]) for n in range(0, len(rows), _ROWS_OF_A_PANEL)]
