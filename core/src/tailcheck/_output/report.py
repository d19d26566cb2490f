"""Fill the HTML templates. Jinja escapes every value."""

import json
import warnings
from collections import defaultdict
from functools import cache
from itertools import filterfalse
from typing import Any

import jinja2
import numpy as np

from tailcheck._base.errors import TailcheckWarning
from tailcheck._data.inputs import LOSS, PIT, Input, main_level, percent
from tailcheck._data.power_records import PowerRecord
from tailcheck._data.records import PANEL_SERIES, Result, RunRecord, Verdict, worst_first
from tailcheck._data.sample import Sample
from tailcheck._interfaces.exhibit import Gallery, PanelExhibit, SeriesExhibit
from tailcheck._interfaces.facts import Question
from tailcheck._output import wording
from tailcheck._output.exception_wording import violation_lines
from tailcheck._output.formats import number_text, p_text
from tailcheck._output.safe_text import printable

# These keep the page readable, and under 10 MB however large the run.
_DETAILED_SERIES = 5
_OVERVIEW_ROWS = 5000
_LISTED_VIOLATIONS = 250
_NOTEBOOK_ROWS = 60


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tailcheck._output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "p": p_text,
        "number": number_text,
        "outcome": wording.outcome_text,
        "percent": percent,
        "violations": lambda verdict: ". ".join(violation_lines(verdict)),
        "flow": lambda value: json.dumps(value, ensure_ascii=False).replace('"', ""),
    }
    return environment


def backtest_report(
    results: RunRecord, gallery: Gallery | None, problems: list[str] | None = None
) -> str:
    """The page. Plots that fail are added to `problems` if it is given, or else warned of."""
    failed: list[str] = []
    verdicts, grouped = wording.portfolio_verdicts(results), wording.by_series(results)
    panels = [verdict for verdict in results.verdicts if verdict.series == PANEL_SERIES]
    significance = results.provenance["settings"]["significance"]
    worst = worst_first(verdicts)[:_DETAILED_SERIES]
    detailed = [
        _section(results, gallery, verdict, grouped[verdict.series, verdict.period], failed)
        for verdict in (*worst_first(panels)[:1], *worst)
    ]
    overview_figures = []
    if gallery and not panels and len({verdict.series for verdict in verdicts}) > 1:
        overview_figures = _figures(gallery.exhibit(PANEL_SERIES, None), gallery, failed)
    for problem in dict.fromkeys(failed):
        if problems is None:
            warnings.warn(problem, TailcheckWarning, stacklevel=3)
        else:
            problems.append(problem)
    single = len(detailed) == 1
    return (
        _templates()
        .get_template("backtest.html")
        .render(
            results=results,
            single=single,
            headline=detailed[0]["sentence"]
            if single
            else wording.overview_sentence(verdicts, significance),
            overview=wording.overview_table(verdicts[:_OVERVIEW_ROWS]) if verdicts else None,
            overview_figures=overview_figures,
            panel_overview=wording.overview_table(panels[:_OVERVIEW_ROWS]) if panels[1:] else None,
            count=len(verdicts),
            detailed_count=len(worst),
            has_q_values=any(verdict.q_value is not None for verdict in verdicts),
            warnings=[*results.warnings, *dict.fromkeys(failed)],
            sections=detailed,
            wording=wording,
        )
    )


def _section(
    results: RunRecord,
    gallery: Gallery | None,
    verdict: Verdict,
    rows: list[Result],
    problems: list[str],
) -> dict[str, Any]:
    questions: dict[str, list[Result]] = defaultdict(list, {str(each): [] for each in Question})
    for row in filterfalse(wording.lacks_input, rows):
        about = results.tests.get(row.id) if row.status in ("ok", "undefined") else None
        questions[about["question"] if about else "Tests that did not run"].append(row)
    significance = results.provenance["settings"]["significance"]
    exhibit = gallery.exhibit(verdict.series, verdict.period) if gallery else None
    return {
        "verdict": verdict,
        "is_panel": verdict.series == PANEL_SERIES,
        "sentence": wording.verdict_sentence(verdict, rows, significance),
        "questions": {question: found for question, found in questions.items() if found},
        "skipped": wording.skipped_line(rows),
        "figures": _figures(exhibit, gallery, problems) if exhibit and gallery else [],
        "violations": _violations(exhibit.sample, verdict)
        if isinstance(exhibit, SeriesExhibit)
        else None,
    }


def _figures(
    exhibit: SeriesExhibit | PanelExhibit, gallery: Gallery, problems: list[str]
) -> list[dict[str, str]]:
    from tailcheck._output.canvas import data_uri
    from tailcheck._output.figures import figures_of

    return [
        {"name": plot.name, "title": plot.title, "caption": plot.caption, "uri": data_uri(figure)}
        for plot, figure in figures_of(exhibit, gallery.plots, problems)
    ]


def _violations(sample: Sample, verdict: Verdict) -> dict[str, Any] | None:
    """The dated list; if it is too long, its most severe days."""
    if not verdict.violations:
        return None
    level = main_level([each["level"] for each in verdict.violations])
    days = sample.violations(level).days
    columns, severity = {}, np.zeros(len(days))
    if sample.has(LOSS):
        columns["Loss"] = sample.loss[0, days]
    if sample.has(PIT):
        severity = sample.pit[0, days]
    with np.errstate(all="ignore"):
        if sample.has(LOSS) and sample.has(Input.var(level)):
            columns["VaR"] = sample.var(level)[0, days]
            columns["Loss / VaR"] = severity = np.round(columns["Loss"] / columns["VaR"], 2)
        if sample.has(PIT):
            columns["Forecast as one day in"] = np.rint(1 / sample.tail_probability[0, days])
    shown = np.sort(np.argsort(-np.nan_to_num(severity), kind="stable")[:_LISTED_VIOLATIONS])
    rows = [
        [label, *(_amount(name, values[n]) for name, values in columns.items())]
        for n, label in zip(shown, sample.date_labels(0, days[shown]), strict=True)
    ]
    return {"level": level, "count": len(days), "table": (["Date", *columns], rows)}


def _amount(column: str, value: float) -> str:
    if not np.isfinite(value):
        return "missing" if np.isnan(value) else "infinite"
    return f"{value:.2f}" if column == "Loss / VaR" else number_text(float(value))


def power_report(results: PowerRecord) -> str:
    from tailcheck._output.canvas import data_uri
    from tailcheck._output.power_plots import power_figures

    level = percent(results.results[0].significance)
    images = {
        f"{scenario}, at the {level} level": data_uri(figure)
        for scenario, figure in power_figures(results).items()
    }
    verdicts = [r for r in results if r.id == "verdict" and r.rejection_rate is not None]
    page = _templates().get_template("power.html")
    return page.render(results=results, images=images, verdicts=verdicts, wording=wording)


def notebook_table(results: RunRecord) -> str:
    verdicts = wording.portfolio_verdicts(results)
    significance = results.provenance["settings"]["significance"]
    if len(results.verdicts) == 1:
        sentence = wording.verdict_sentence(results.verdicts[0], results.results, significance)
        headers = ["Test", "What it checks", "Statistic", "p-value", "Outcome", "Notes"]
        rows = [
            [
                *(row.id, results.tests.get(row.id, {}).get("checks", "")),
                *(number_text(row.statistic), p_text(row.p_value)),
                *(wording.outcome_text(row), " ".join(row.notes)),
            ]
            for row in results
        ]
    else:
        sentence = wording.overview_sentence(verdicts, significance)
        panels = [verdict for verdict in results.verdicts if verdict.series == PANEL_SERIES]
        headers, rows = wording.overview_table([*verdicts, *panels][:_NOTEBOOK_ROWS])
        if len(results.verdicts) > _NOTEBOOK_ROWS:
            sentence += f" The first {_NOTEBOOK_ROWS} are shown; verdicts_frame() has them all."
    template = _templates().get_template("notebook.html")
    return template.render(sentence=sentence, table=(headers, rows), warnings=results.warnings)
