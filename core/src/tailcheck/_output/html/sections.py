"""What the report says of each desk, packed into the page within a limit on its size."""

import base64
import gzip
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._data.inputs import ACTUAL, PIT, main_level
from tailcheck._data.sample import Sample
from tailcheck._interfaces.facts import Question
from tailcheck._interfaces.io.plot import Gallery, SeriesExhibit
from tailcheck._output.html.pages import templates
from tailcheck._output.plots.sketch import sketch_of
from tailcheck._output.text import overview, wording
from tailcheck._output.text.blocks import Table, table_of
from tailcheck._output.text.book import Book, Desk
from tailcheck._output.text.numbers import amount_text
from tailcheck._output.text.wording import severity_table
from tailcheck._records.run import (
    PANEL_SERIES,
    ExceptionDay,
    Result,
    Verdict,
    about_test,
    counts_of,
)


@dataclass(frozen=True)
class Detail:
    """How much of a series is shown."""

    exceptions: int
    """The most to list at each level."""

    bars: int
    """In the chart; 0 for no chart."""

    periods: int
    """The most to list in its history."""

    figures: bool = True
    """Each test's estimates and null hypothesis."""


class Sections:
    def __init__(self, book: Book, gallery: Gallery | None) -> None:
        self._book, self._record, self._gallery = book, book.record, gallery

    def exhibit(self, verdict: Verdict) -> SeriesExhibit | None:
        if self._gallery is None or verdict.series == PANEL_SERIES:
            return None
        shown = self._gallery.exhibit(verdict.series, verdict.period)
        return shown if isinstance(shown, SeriesExhibit) else None

    def of(self, desk: Desk, detail: Detail) -> dict[str, Any]:
        """Its latest period, and a row for each earlier one."""
        book, verdict = self._book, desk.verdict
        rows, series = book.reasons.results(verdict), self.exhibit(verdict)
        headline, faults, further = book.lead(desk)
        history = desk.history[::-1][: detail.periods] if desk.history[1:] else []
        has_tests = not overview.has_only_rules(history)
        return {
            "desk": desk,
            "verdict": verdict,
            "detail": detail,
            "headline": headline,
            "faults": faults,
            "further": further,
            "levels": wording.levels_table(verdict),
            "rules": overview.rules_table(book, [verdict]),
            "history": overview.history_table(book, history),
            "earlier_rules": overview.rules_table(book, history * has_tests),
            "questions": self._by_question(verdict, rows),
            "skipped": wording.skipped_line(rows),
            "severity": severity_table(verdict.severity),
            "sketch": sketch_of(series, detail.bars) if series else None,
            "figures": [],
            "exceptions": self._lists(
                verdict, series.sample if series else None, detail.exceptions
            ),
        }

    def _by_question(
        self, verdict: Verdict, rows: list[Result]
    ) -> dict[str, list[tuple[Result, dict[str, str]]]]:
        questions: dict[str, list[tuple[Result, dict[str, str]]]] = defaultdict(
            list, {str(each): [] for each in Question}
        )
        for row in (each for each in rows if each.status != "skipped"):
            about = about_test(self._record, verdict, row.id)
            has_run = about and row.status in ("ok", "undefined")
            questions[about["question"] if has_run else "Tests that did not run"].append(
                (row, about)
            )
        return {question: found for question, found in questions.items() if found}

    def _lists(self, verdict: Verdict, sample: Sample | None, most: int) -> list[dict[str, Any]]:
        """One for each level, the main one first. A list that is too long keeps its worst days."""
        if self._record.exceptions is None:
            return []
        levels = {each["level"] for each in counts_of(verdict)}
        days = self._book.reasons.exceptions.within(verdict.series, verdict.first, verdict.last)
        has_kinds = any(each["pnl_kind"] != ACTUAL for each in verdict.severity)
        rarities = _rarities(sample, days)
        lists = []
        for level in sorted(levels, key=lambda level: (level != main_level(levels), -level)):
            own = [day for day in days if day.level == level]
            sizes = [day.ratio or rarities.get(day.date, 0) for day in own]
            kept = [own[n] for n in sorted(np.argsort(np.negative(sizes), kind="stable")[:most])]
            lists.append(
                {"level": level, "count": len(own), "table": _table(kept, rarities, has_kinds)}
            )
        return lists


def _rarities(sample: Sample | None, days: list[ExceptionDay]) -> dict[str, float]:
    """By date: the forecast made the actual loss one day in so many."""
    if sample is None or not sample.has(PIT):
        return {}
    dates = [day.date for day in days if day.pnl_kind == ACTUAL]
    places = np.searchsorted(sample.dates[0], np.array(dates, dtype=str).astype(sample.dates.dtype))
    with np.errstate(all="ignore"):
        rarities = np.rint(1 / sample.tail_probability[0, places]).tolist()
    return {date: value for date, value in zip(dates, rarities, strict=True) if not np.isnan(value)}


def _table(days: list[ExceptionDay], rarities: dict[str, float], has_kinds: bool) -> Table:
    def status(day: ExceptionDay) -> str:
        return ", ".join(["missing data"] * day.missing + ["excluded"] * day.excluded)

    def rarity(day: ExceptionDay) -> str:
        value = rarities.get(day.date) if day.pnl_kind == ACTUAL else None
        return "infinite" if value == np.inf else amount_text(value)

    return table_of(
        {
            "Date": [day.date for day in days],
            "P&L": [day.pnl_kind if has_kinds else "" for day in days],
            "Loss": [amount_text(day.loss) for day in days],
            "VaR": [amount_text(day.var) for day in days],
            "Excess": [amount_text(day.excess) for day in days],
            "Loss / VaR": ["" if day.ratio is None else f"{day.ratio:.2f}" for day in days],
            "Forecast as one day in": list(map(rarity, days)),
            "Status": list(map(status, days)),
            "Comment": [day.comment or "" for day in days],
        }
    )


# From the fullest down. The first that fits is taken.
_DETAILS = (
    Detail(250, 300, 60),
    Detail(40, 200, 24),
    Detail(10, 100, 12),
    Detail(3, 0, 4),
    Detail(0, 0, 2, figures=False),
)
_SAMPLED = 25
SECTIONS_IN_A_PACK = 50


def pack_sections(sections: Sections, desks: Sequence[Desk], room: int) -> list[str]:
    """Each pack is a JSON list of sections' HTML, compressed and in base 64."""
    sampled = desks[:: max(1, len(desks) // _SAMPLED)]
    for detail in _DETAILS:
        is_last = detail == _DETAILS[-1]
        if is_last or len(_pack(sections, sampled, detail)) * len(desks) <= room * len(sampled):
            starts = range(0, len(desks), SECTIONS_IN_A_PACK)
            packs = [_pack(sections, desks[n : n + SECTIONS_IN_A_PACK], detail) for n in starts]
            if sum(map(len, packs)) <= room:
                break
    return packs


def _pack(sections: Sections, desks: Sequence[Desk], detail: Detail) -> str:
    template = templates().get_template("section.html")
    pages = [
        template.render(section=sections.of(each, detail), single=False, is_open=True)
        for each in desks
    ]
    return base64.b64encode(gzip.compress(json.dumps(pages).encode(), 6, mtime=0)).decode()
