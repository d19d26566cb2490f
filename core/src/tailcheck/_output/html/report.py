"""The HTML report of a run, a power study or a comparison, and what a notebook shows of each."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from markupsafe import Markup

from tailcheck._base.errors import counted
from tailcheck._interfaces.io.plot import ComparisonExhibit, Gallery
from tailcheck._output.html.first_screen import first_screen
from tailcheck._output.html.letterhead import Letterhead
from tailcheck._output.html.pages import notebook_view, source_of, templates
from tailcheck._output.html.sections import SECTIONS_IN_A_PACK, Detail, Sections, pack_sections
from tailcheck._output.text import comparison_wording, overview, power_wording, wording
from tailcheck._output.text.wording import severity_table, violation_lines
from tailcheck._records.comparison import ComparisonRecord, Ranking, rankings_of
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import PANEL_SERIES, Result, RunRecord, Verdict
from tailcheck._records.standing import worst_first

# These keep the page readable, and under 10 MB.
_PAGE_BYTES = 9_700_000
_PLOTTED_SERIES = 5
_OVERVIEW_ROWS = 5000
_LISTED_NOTES = 2000
_IN_FULL = Detail(exceptions=250, bars=0)
_RANKINGS_IN_FULL, _MODELS_IN_A_MATRIX = 500, 12
_NOTEBOOK_ROWS = 60
_LATEST_PERIODS = 12


def backtest_report(
    record: RunRecord, gallery: Gallery | None, letterhead: Letterhead, failed_plots: list[str]
) -> str:
    """The page. Plots that fail are added to `failed_plots`, and stand among its warnings."""
    verdicts, panels = overview.portfolio_verdicts(record), overview.panel_verdicts(record)
    listed, sections = verdicts[:_OVERVIEW_ROWS], Sections(record, gallery)
    row_of = {(each.series, each.period): number for number, each in enumerate(listed)}
    plotted: list[dict[str, Any]] = [
        sections.of(each, _IN_FULL)
        | {
            "figures": _figures(gallery, each.series, each.period, failed_plots),
            "row": row_of.get((each.series, each.period)),
        }
        for each in (*worst_first(panels)[:1], *worst_first(verdicts)[:_PLOTTED_SERIES])
    ]
    is_single = len(plotted) == 1
    has_map = not panels and len({each.series for each in verdicts}) > 1
    overview_figures = _figures(gallery, PANEL_SERIES, None, failed_plots) if has_map else []
    has_overview = bool(listed) and not is_single
    script, notes = source_of("overview.js") if has_overview else "", overview.notes(record)
    context = {
        "results": record,
        "letterhead": letterhead,
        "single": is_single,
        **first_screen(record, plotted[0], is_single, failed_plots),
        "overview": _overview_grid(record, listed) if has_overview else None,
        "unlisted": len(verdicts) - len(listed),
        "histories": _histories(record, listed),
        "pooled": severity_table(record.severity),
        "notes": notes[:_LISTED_NOTES],
        "unlisted_notes": max(len(notes) - _LISTED_NOTES, 0),
        "overview_figures": overview_figures,
        "panel_overview": overview.verdicts_table(record, panels[:_OVERVIEW_ROWS])
        if panels[1:]
        else None,
        "q_values": overview.Q_VALUES if any(each.q_value is not None for each in verdicts) else "",
        "sections": plotted,
        "pack_size": SECTIONS_IN_A_PACK,
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    page = templates().get_template("backtest.html")
    unpacked = page.render(context, packs=[])
    if len(listed) <= _PLOTTED_SERIES:
        return unpacked
    room = _PAGE_BYTES - len(unpacked.encode(errors="replace"))
    return page.render(context, packs=pack_sections(sections, listed, room))


def _figures(
    gallery: Gallery | None, series: str, period: str | None, failures: list[str]
) -> list[Any]:
    if gallery is None:
        return []
    from tailcheck._output.plots.run_plots import figures_of

    return list(figures_of(gallery.exhibit(series, period), gallery.plots, failures))


def power_report(results: PowerRecord, letterhead: Letterhead) -> str:
    from tailcheck._output.plots.canvas import data_uri
    from tailcheck._output.plots.power_plots import power_figures

    level = results.results[0].significance
    images = {(name, level): data_uri(figure) for name, figure in power_figures(results).items()}
    verdicts = [r for r in results if r.id == "verdict" and r.rejection_rate is not None]
    page = templates().get_template("power.html")
    return page.render(results=results, images=images, verdicts=verdicts, letterhead=letterhead)


def notebook_table(record: RunRecord) -> str:
    source = record.provenance["input"]
    extent = f"{source['name']}: {counted(source['rows'], 'row')}."
    lines = [extent, *record.remarks, *wording.method_lines(record)]
    if len(record.verdicts) == 1:
        (verdict,) = record.verdicts
        sentence = wording.verdict_sentence(record, verdict, record.results)
        lines += [f"{each}." for each in violation_lines(verdict)]
        headers, rows = wording.tests_table(record, verdict, record.results)
        for row, each in zip(rows, record, strict=True):
            row.append(" ".join([*([f"{each.grounds}."] if each.grounds else []), *each.notes]))
        tables = [([*headers, "Notes"], rows)]
    else:
        verdicts = overview.portfolio_verdicts(record)
        sentence = overview.sentence(record, verdicts)
        shown = [*verdicts, *overview.panel_verdicts(record)][:_NOTEBOOK_ROWS]
        tables = overview.tables_of(record, shown)
        if len(record.verdicts) > _NOTEBOOK_ROWS:
            sentence += f" The first {_NOTEBOOK_ROWS} are shown; verdicts_frame() has them all."
    return notebook_view(sentence, tables, record.warnings, lines)


def power_notebook_table(results: PowerRecord) -> str:
    tables = [
        ([power_wording.title_of(*key), *headers[1:]], rows)
        for key, (headers, rows) in power_wording.power_tables(results).items()
    ]
    lines = power_wording.power_summary(results)
    return notebook_view("How often each test rejects", tables, results.warnings, lines)


def _overview_grid(record: RunRecord, verdicts: Sequence[Verdict]) -> dict[str, Any]:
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


def _histories(record: RunRecord, verdicts: Sequence[Verdict]) -> list[dict[str, Any]]:
    """For each rule, its outcomes by portfolio and period. Only the latest periods fit."""
    periods = sorted({each.period for each in verdicts if each.period})[-_LATEST_PERIODS:]
    if len(periods) < 2 or not record.provenance["selection"]["by"]:
        return []
    grouped = wording.by_series(record)
    found: dict[str, dict[str, dict[str | None, Result]]] = defaultdict(lambda: defaultdict(dict))
    for verdict in verdicts:
        for result in wording.rules_among(grouped[verdict.series, verdict.period]):
            if verdict.period in periods:
                found[result.id][verdict.series][verdict.period] = result
    return [{"rule": rule, "periods": periods, "rows": rows} for rule, rows in found.items()]


def comparison_report(
    record: ComparisonRecord,
    exhibit: Callable[[str], ComparisonExhibit] | None,
    letterhead: Letterhead,
) -> str:
    from tailcheck._output.plots.comparison_plots import comparison_figures

    rankings = sorted(rankings_of(record), key=_evidence)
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


def _evidence(ranking: Ranking) -> float:
    """Portfolios whose models differ most clearly come first."""
    return min(1 if e.confidence_p_value is None else e.confidence_p_value for e in ranking.models)


def _matrix(ranking: Ranking) -> dict[tuple[str, str], Any]:
    """By model and opponent, if every pair was tested and there are several."""
    count = len(ranking.models)
    if not 2 < count <= _MODELS_IN_A_MATRIX or len(ranking.pairs) < count * (count - 1):
        return {}
    return {(each.model, each.against): each for each in ranking.pairs}


def comparison_notebook_table(record: ComparisonRecord) -> str:
    rankings = rankings_of(record)
    tables = [comparison_wording.summary_table(record)]
    if len(rankings) == 1:
        tables = [comparison_wording.ranking_table(rankings[0])]
        tables += [comparison_wording.pairs_table(rankings[0])] * bool(record.pairs)
    sentence = comparison_wording.headline(record, rankings)
    lines = [*record.remarks, *comparison_wording.how_it_was_done(record)]
    return notebook_view(sentence, tables, record.warnings, lines)
