"""The HTML report of a comparison, and the table that a notebook shows."""

from collections.abc import Callable
from typing import Any

from tailcheck._interfaces.io.plot import ComparisonExhibit
from tailcheck._output.html.letterhead import Letterhead
from tailcheck._output.html.pages import notebook_view, templates
from tailcheck._output.text import comparison_wording
from tailcheck._records.comparison import ComparisonRecord, Ranking, rankings_of

# These keep the page readable, and under 10 MB.
_PLOTTED, _IN_FULL, _MODELS_IN_A_MATRIX = 5, 500, 12


def comparison_report(
    record: ComparisonRecord,
    exhibit: Callable[[str], ComparisonExhibit] | None,
    letterhead: Letterhead,
) -> str:
    from tailcheck._output.plots.comparison_plots import comparison_figures

    rankings = sorted(rankings_of(record), key=_evidence)
    sections: list[dict[str, Any]] = []
    for number, ranking in enumerate(rankings[:_IN_FULL]):
        figures = list(comparison_figures(record, ranking, exhibit)) if number < _PLOTTED else []
        sections.append({"ranking": ranking, "figures": figures, "matrix": _matrix(ranking)})
    page = templates().get_template("comparison.html")
    return page.render(
        results=record,
        letterhead=letterhead,
        rankings=rankings,
        sections=sections,
        plotted=_PLOTTED,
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


def notebook_table(record: ComparisonRecord) -> str:
    rankings = rankings_of(record)
    tables = [comparison_wording.summary_table(record)]
    if len(rankings) == 1:
        tables = [comparison_wording.ranking_table(rankings[0])]
        tables += [comparison_wording.pairs_table(rankings[0])] * bool(record.pairs)
    sentence = comparison_wording.headline(record, rankings)
    lines = [*record.remarks, *comparison_wording.how_it_was_done(record)]
    return notebook_view(sentence, tables, record.warnings, lines)
