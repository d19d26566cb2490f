"""Results for a terminal. All text goes in as `Text`, so none of it is read as markup."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import IO

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod, RenderableType
from rich.table import Table
from rich.text import Text

from tailcheck._output.text import comparison_wording, overview, power_wording, wording
from tailcheck._output.text.numbers import WORD_COLUMNS, Alarm, label_of_detail, number_text
from tailcheck._output.text.safe_text import printable
from tailcheck._output.text.wording import POOLED, severity_table, violation_lines
from tailcheck._records.comparison import ComparisonRecord, Ranking, rankings_of
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import PANEL_SERIES, Result, RunRecord, Verdict

_PIPED_WIDTH = 120
_RULE_DETAILS = 8
_RULE = box.SIMPLE_HEAD.head_row_horizontal


def text(words: str, style: str = "") -> Text:
    return Text(printable(words), style=style)


def show(view: Iterable[RenderableType], stream: IO[str]) -> None:
    # In a notebook, Rich would otherwise display each part at once and write nothing.
    width = None if stream.isatty() else _PIPED_WIDTH
    console = Console(file=stream, width=width, force_jupyter=False)
    for part in view:
        # Lines stay whole when piped, for grep; in a terminal they wrap at words.
        console.print(part, soft_wrap=isinstance(part, Text) and not stream.isatty())


def as_text(view: Iterable[RenderableType], encoding: str = "utf-8") -> str:
    stream = io.StringIO()
    show(view, stream)
    shown = "\n".join(line.rstrip() for line in stream.getvalue().splitlines())
    return shown if _RULE.encode(encoding, errors="ignore") else shown.replace(_RULE, "-")


def _heading(
    record: RunRecord | ComparisonRecord, extent: str, methods: list[str]
) -> Iterator[Text]:
    yield text(f"{record.provenance['input']['name']}: {extent}", "bold")
    yield from (text(f"  {each}") for each in (*record.remarks, *methods))
    if record.warnings:
        yield text(f"  Warnings to read with these results: {len(record.warnings)}.", "yellow")


def results_view(results: RunRecord) -> Iterator[RenderableType]:
    grouped, verdicts = wording.by_series(results), overview.portfolio_verdicts(results)
    panels = overview.panel_verdicts(results)
    extent = f"{results.provenance['input']['rows']:,} rows"
    if len(verdicts) == 1:
        named = verdicts[0].series != "series" or verdicts[0].period
        extent = f"{wording.title_of(verdicts[0])}, " if named else ""
        extent += wording.span_text(verdicts[0])
    yield from _heading(results, extent, wording.method_lines(results))
    if len(verdicts) == 1:
        (only,) = verdicts
        yield from _one_series(only, grouped[only.series, only.period], results)
        yield from (text(line, "bold") for line in overview.absent_lines(results))
    elif verdicts:
        yield from _many_series(verdicts, results)
    if panels:
        yield text(f"\n{wording.ACROSS}", "bold")
    if len(panels) == 1:
        yield from _one_series(panels[0], grouped[PANEL_SERIES, panels[0].period], results)
    elif panels:
        yield grid(*overview.verdicts_table(results, panels))


def _many_series(verdicts: list[Verdict], results: RunRecord) -> Iterator[RenderableType]:
    yield text("")
    tables = overview.tables_of(results, verdicts)
    for table in (overview.with_absent(tables[0], results), *tables[1:]):
        yield from (grid(*table), text(""))
    if pooled := severity_table(results.severity):
        yield from (text(POOLED), grid(*pooled), text(""))
    if notes := overview.notes(results):
        yield text("\n".join(notes), "dim")
    yield text(f"Verdict: {overview.sentence(results, verdicts)}", "bold")
    if any(verdict.q_value is not None for verdict in verdicts):
        yield text(overview.Q_VALUES, "dim")
    yield text("To see the tests, pick one series with --portfolio, --from and --to.", "dim")


def _one_series(
    verdict: Verdict, rows: list[Result], results: RunRecord
) -> Iterator[RenderableType]:
    if lines := violation_lines(verdict):
        yield text("\n".join(["", *lines]))
    if verdict.var_scale:
        yield text(wording.scales_sentence(verdict))
    if severity := severity_table(verdict.severity):
        yield from (text(""), grid(*severity))
    skipped = wording.skipped_line(rows)
    rows = [row for row in rows if row.status != "skipped"]
    yield _wrapping_grid(*wording.tests_table(results, verdict, rows))
    notes = [f"{row.id}: {note}" for row in rows for note in (*_key_details(row), *row.notes)]
    notes += [skipped] if skipped else []
    yield from (text(note, "dim") for note in notes)
    style = "bold red" if verdict.reject or verdict.breached else "bold"
    sentence = wording.verdict_sentence(results, verdict, rows)
    label = "Verdict of these tests alone" if verdict.series == PANEL_SERIES else "Verdict"
    yield text(("\n" if notes else "") + f"{label}: {sentence}", style)


def _key_details(result: Result) -> list[str]:
    """What a rule counted, and where a rejecting test points: dates and portfolios."""
    if result.grounds:
        return [result.grounds]
    details = {
        name: value
        for name, value in result.details.items()
        if value is not None
        and name != "zone"
        and (result.ruling or (result.reject and name.endswith(("_date", "_portfolios", "_pairs"))))
    }
    parts = [f"{label_of_detail(name)}: {number_text(value)}" for name, value in details.items()]
    return ["; ".join(parts[:_RULE_DETAILS])] if parts else []


def grid(
    headers: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[str] = WORD_COLUMNS
) -> Text:
    """A plain table. Rich's own takes seconds to lay out ten thousand rows."""
    cells = [[printable(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for header, cell, width in zip(headers, row, widths, strict=True):
            space = " " * (width - cell_len(cell))
            padded.append(cell + space if header in left else space + cell)
        lines.append("  ".join(padded).rstrip())
    table = Text("\n".join(lines))
    table.stylize("bold", 0, len(lines[0]))
    return table


def _wrapping_grid(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """For a few rows of words. In a narrow terminal, the first two columns give way."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        side: JustifyMethod = "left" if header in WORD_COLUMNS else "right"
        table.add_column(header, justify=side, overflow="fold", no_wrap=number > 1)
    table.columns[0].min_width = min(24, max((len(row[0]) for row in rows), default=4))
    for row in rows:
        table.add_row(*(text(cell, "bold red" * isinstance(cell, Alarm)) for cell in row))
    return table


def power_view(results: PowerRecord) -> Iterator[RenderableType]:
    for key, table in power_wording.power_tables(results).items():
        yield from (text(power_wording.title_of(*key), "bold"), grid(*table), text(""))
    yield from map(text, power_wording.power_summary(results))


def comparison_view(record: ComparisonRecord) -> Iterator[RenderableType]:
    words, rankings = comparison_wording, rankings_of(record)
    extent = f"{len(rankings):,} portfolios" if rankings[1:] else words.extent(rankings[0])
    if not rankings[1:] and rankings[0].portfolio != "series":
        extent = f"{rankings[0].portfolio}, {extent}"
    yield from _heading(record, extent, words.how_it_was_done(record))
    if rankings[1:]:
        yield from (text(""), grid(*words.portfolios_table(rankings)))
        yield from (text(""), grid(*words.summary_table(record)))
        yield text(
            "A portfolio's verdict is its first model's. --portfolio shows the tests.", "dim"
        )
    else:
        yield from _one_ranking(record, rankings[0])
    yield text(f"\nAnswer: {words.headline(record, rankings)}", "bold")


def _one_ranking(record: ComparisonRecord, ranking: Ranking) -> Iterator[RenderableType]:
    words = comparison_wording
    yield from (text(""), grid(*words.ranking_table(ranking)))
    yield text(words.ranking_note(record), "dim")
    if ranking.pairs:
        yield from (text(f"\n{words.pairs_heading(ranking)}"), grid(*words.pairs_table(ranking)))
        yield text(words.zones_note(record), "dim")
    if ranking.models[0].other_scores:
        yield from (text(""), grid(*words.other_scores_table(ranking)))
        yield text(words.OTHER_SCORES, "dim")
