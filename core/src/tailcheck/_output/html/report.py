"""The HTML report of a run, a power study or a comparison."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from typing import Any

from markupsafe import Markup

from tailcheck._interfaces.io.plot import ComparisonExhibit, Gallery
from tailcheck._output.html.book_grid import book_grid
from tailcheck._output.html.letterhead import Letterhead
from tailcheck._output.html.pages import source_of, templates
from tailcheck._output.html.sections import SECTIONS_IN_A_PACK, Detail, Sections, pack_sections
from tailcheck._output.plots.sketch import sketch_of
from tailcheck._output.text import comparison_wording, overview, wording
from tailcheck._output.text.book import Book, Desk
from tailcheck._records.comparison import ComparisonRecord, Ranking
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import PANEL_SERIES, RunRecord

# These keep the page readable, and under 10 MB.
_PAGE_BYTES = 9_700_000
_PLOTTED_SERIES = 5
_LISTED_DESKS = 5000
_LISTED_NOTES = 2000
_CARDS, _CARDS_TO_WATCH, _BARS_OF_A_CARD = 12, 3, 250
_IN_FULL = Detail(exceptions=250, bars=1000, periods=250)
_RANKINGS_IN_FULL, _MODELS_IN_A_MATRIX = 500, 12


def backtest_report(
    record: RunRecord, gallery: Gallery | None, letterhead: Letterhead, failed_plots: list[str]
) -> str:
    """The page. Plots that fail are added to `failed_plots`, and stand among its warnings."""
    book = Book(record)
    sections = Sections(book, gallery)

    def in_full(desk: Desk) -> dict[str, Any]:
        section = sections.of(desk, _IN_FULL)
        # The chart at its head has the P&L already.
        drawn = ["pnl"] if section["sketch"] else []
        figures = _figures(gallery, desk.name, desk.verdict.period, failed_plots, drawn)
        return section | {"figures": figures}

    context = {"results": record, "book": book, "letterhead": letterhead, "failed": failed_plots}
    if book.only:
        return templates().get_template("series.html").render(context, section=in_full(book.only))
    listed = book.desks[:_LISTED_DESKS]
    tested = [each for each in listed if each.history]
    across = in_full(book.across) if book.across else None
    period = book.periods[-1] if book.periods else None
    hierarchy = gallery.hierarchy if gallery else {}
    script, notes = source_of("overview.js"), overview.notes(record)
    context |= {
        "page_of": {desk.name: number for number, desk in enumerate(tested)},
        "cards": _cards(book, sections),
        "hierarchy": hierarchy,
        "grid": book_grid(book, hierarchy),
        "table": _all_desks(book, listed),
        "sections": list(map(in_full, tested[:_PLOTTED_SERIES])),
        "across": across,
        "maps": across["figures"]
        if across
        else _figures(gallery, PANEL_SERIES, period, failed_plots),
        "pooled": wording.severity_table(record.severity),
        "notes": notes[:_LISTED_NOTES],
        "unlisted_notes": max(len(notes) - _LISTED_NOTES, 0),
        "q_values": overview.Q_VALUES if any(each.q_value for each in record.verdicts) else "",
        "pack_size": SECTIONS_IN_A_PACK,
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    page = templates().get_template("book.html")
    unpacked = page.render(context, packs=[])
    if len(tested) <= _PLOTTED_SERIES:
        return unpacked
    room = _PAGE_BYTES - len(unpacked.encode(errors="replace"))
    return page.render(context, packs=pack_sections(sections, tested, room))


def _cards(book: Book, sections: Sections) -> list[dict[str, Any]]:
    """For the desks that need action; or if there are none, for the worst of those to watch."""
    cards = []
    for desk in book.by_standing["act"][:_CARDS] or book.by_standing["watch"][:_CARDS_TO_WATCH]:
        series = sections.exhibit(desk.verdict)
        sketch = sketch_of(series, _BARS_OF_A_CARD) if series else None
        cards.append({"desk": desk, "sketch": sketch})
    return cards


def _all_desks(book: Book, desks: Sequence[Desk]) -> dict[str, Any]:
    """For each desk's latest period, the columns of figures and then one for each rule."""
    verdicts = [desk.verdict for desk in desks if desk.history]
    labels = overview.label_columns(book.record, verdicts)
    columns = {"Battery": labels["Battery"]} | overview.figure_columns(verdicts)
    columns = {header: cells for header, cells in columns.items() if any(cells)}
    if len(set(columns.get("Days", ()))) == 1:
        # The heading of the page has it.
        del columns["Days"]
    place_of = {each.series: number for number, each in enumerate(verdicts)}
    rules = list(dict.fromkeys(rule for verdict in verdicts for rule in verdict.rulings))
    rows = []
    for desk in desks:
        place = place_of.get(desk.name)
        own = {each.id: each for each in book.reasons.results(desk.verdict)} if desk.history else {}
        cells = ["" if place is None else column[place] for column in columns.values()]
        rows.append({"desk": desk, "cells": cells, "rules": list(map(own.get, rules))})
    has_room = overview.has_only_rules(verdicts)
    return {"headers": list(columns), "rules": rules, "rows": rows, "with_grounds": has_room}


def _figures(
    gallery: Gallery | None,
    series: str,
    period: str | None,
    failures: list[str],
    left_out: Sequence[str] = (),
) -> list[Any]:
    if gallery is None:
        return []
    from tailcheck._output.plots.run_plots import figures_of

    return list(figures_of(gallery.exhibit(series, period), gallery.plots, failures, left_out))


def power_report(results: PowerRecord, letterhead: Letterhead) -> str:
    from tailcheck._output.plots.canvas import data_uri
    from tailcheck._output.plots.power_plots import power_figures

    level = results.results[0].significance
    images = {(name, level): data_uri(figure) for name, figure in power_figures(results).items()}
    verdicts = [r for r in results if r.id == "verdict" and r.rejection_rate is not None]
    page = templates().get_template("power.html")
    return page.render(results=results, images=images, verdicts=verdicts, letterhead=letterhead)


def comparison_report(
    record: ComparisonRecord,
    exhibit: Callable[[str], ComparisonExhibit] | None,
    letterhead: Letterhead,
) -> str:
    from tailcheck._output.plots.comparison_plots import comparison_figures

    rankings = comparison_wording.clearest_first(record)
    sections: list[dict[str, Any]] = []
    for number, ranking in enumerate(rankings[:_RANKINGS_IN_FULL]):
        figures = (
            list(comparison_figures(record, ranking, exhibit)) if number < _PLOTTED_SERIES else []
        )
        sections.append({"ranking": ranking, "figures": figures, "matrix": _matrix(ranking)})
    page = templates().get_template("comparison.html")
    return page.render(
        results=record,
        letterhead=letterhead,
        rankings=rankings,
        sections=sections,
        plotted=_PLOTTED_SERIES,
    )


def _matrix(ranking: Ranking) -> dict[tuple[str, str], Any]:
    """By model and opponent, if every pair was tested and there are several."""
    count = len(ranking.models)
    if not 2 < count <= _MODELS_IN_A_MATRIX or len(ranking.pairs) < count * (count - 1):
        return {}
    return {(each.model, each.against): each for each in ranking.pairs}
