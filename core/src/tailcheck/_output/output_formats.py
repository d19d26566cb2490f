"""The built-in output formats, and the choice among them and those of the plugins."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tailcheck._base.errors import TailcheckError, nearest, plugin_at_fault
from tailcheck._base.spelling import for_the_caller
from tailcheck._interfaces.hooks import hookimpl
from tailcheck._interfaces.io.formats import OutputFormat
from tailcheck._output.diff import view
from tailcheck._output.diff.changes import ResultChanges
from tailcheck._output.files import tables
from tailcheck._output.files.json_form import as_json
from tailcheck._output.files.writing import check_workbook_name, preparing
from tailcheck._output.terminal import results
from tailcheck._output.text.blocks import Block
from tailcheck._output.text.comparison_wording import comparison_view
from tailcheck._output.text.power_wording import power_view
from tailcheck._output.text.run_view import run_view
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import RunRecord

Record: TypeAlias = RunRecord | ComparisonRecord | PowerRecord | ResultChanges
# For each kind of record: its view for a reader, and its main table.
_FORMS: dict[type, tuple[Callable[[Any, bool], list[Block]], Callable[[Any], pd.DataFrame]]] = {
    RunRecord: (run_view, tables.results_with_verdicts),
    ComparisonRecord: (comparison_view, tables.models_without_other_scores),
    PowerRecord: (power_view, tables.power_frame),
    ResultChanges: (view.differences_view, view.differences_frame),
}


def view_of(record: Record, verbose: bool, with_warnings: bool = False) -> list[Block]:
    """The answer; and if `verbose`, all the evidence after it."""
    show = next(show for kind, (show, _) in _FORMS.items() if isinstance(record, kind))
    warnings = record.warnings if with_warnings and not isinstance(record, ResultChanges) else []
    blocks = [*show(record, verbose), *(f"Warning: {each}" for each in warnings)]
    return list(map(_for_the_caller, blocks))


def _for_the_caller(block: Block) -> Block:
    """A table's cells hold the user's own names, so only its hints are respelled."""
    if isinstance(block, str):
        return for_the_caller(block)
    return block[0], [
        [for_the_caller(cell) if getattr(cell, "tone", "") == "faint" else cell for cell in row]
        for row in block[1]
    ]


def view_as_text(record: Record, verbose: bool = False, with_warnings: bool = False) -> str:
    """For where no standard error stands beside it, it can be `with_warnings`."""
    blocks = view_of(record, verbose, with_warnings)
    return results.as_text(results.laid_out(blocks, results.width_of(None, verbose)))


def _main_table(record: Record) -> pd.DataFrame:
    return next(frame(record) for kind, (_, frame) in _FORMS.items() if isinstance(record, kind))


def _workbook(record: Record) -> bytes:
    from tailcheck._output.files import workbook

    match record:
        case RunRecord():
            return workbook.run_as_workbook(record)
        case ComparisonRecord():
            return workbook.comparison_as_workbook(record)
        case PowerRecord():
            return workbook.power_as_workbook(record)
    return workbook.frame_as_workbook(_main_table(record), "Changes")


def _csv(record: Record) -> str:
    return tables.frame_as_csv(_main_table(record))


@hookimpl
def tailcheck_output_formats() -> list[OutputFormat]:
    """The first is the default."""
    form = partial(OutputFormat, commands=("run", "compare", "power", "diff"))
    about_json = "Every field, as `verify` reads it"
    return [
        form(name="table", description="Text for a terminal", write=view_as_text),
        form(name="json", description=about_json, write=as_json, suffixes=(".json",)),
        form(name="csv", description="The main table", write=_csv, suffixes=(".csv",)),
        form(
            name="xlsx",
            description="An Excel workbook",
            write=_workbook,
            suffixes=(".xlsx",),
            binary=True,
        ),
    ]


def choose_format(
    name: str | None, output: Path | None, command: str, of_plugins: Sequence[OutputFormat] = ()
) -> OutputFormat:
    """By its name, or else by the ending of the output file."""
    formats = [*tailcheck_output_formats(), *of_plugins]
    suffix = output.suffix.lower() if output else ""
    fitting = [f for f in formats if (f.name == name if name else suffix in f.suffixes)]
    if name and not fitting:
        hint = nearest(name, [each.name for each in formats if command in each.commands])
        raise TailcheckError(f"unknown format {name!r}. {hint}")
    if not fitting:
        check_workbook_name(output)
    chosen = (fitting or formats)[0]
    if name and len(fitting) > 1:
        raise TailcheckError(
            f"a plugin's format is called {name!r}, as a built-in one is. Rename it."
        )
    if command not in chosen.commands:
        raise TailcheckError(
            f"the format {chosen.name!r} cannot write the results of {command}. "
            "Give another --format, such as json."
        )
    if chosen.binary and output is None:
        kind = "a workbook" if chosen.name == "xlsx" else f"the format {chosen.name!r}"
        example = f"results{next(iter(chosen.suffixes), '.out')}"
        raise TailcheckError(f"{kind} needs a file. Add --output, such as -o {example}.")
    return chosen


def is_for_reading(form: OutputFormat) -> bool:
    return form.write is view_as_text


def render(form: OutputFormat, record: Record, output: Path | None, verbose: bool = False) -> Any:
    """Text or bytes; or, only if there is no `output`, the parts of a terminal view."""
    if is_for_reading(form) and output is None:
        return list(
            results.laid_out(view_of(record, verbose), results.width_of(sys.stdout, verbose))
        )
    if is_for_reading(form):
        return view_as_text(record, verbose, with_warnings=True) + "\n"
    if form in tailcheck_output_formats():
        with preparing(output):
            return form.write(record)
    with plugin_at_fault(f"the format {form.name!r}"):
        content = form.write(record)
        if not isinstance(content, str | bytes) or isinstance(content, bytes) != form.binary:
            raise TypeError("write() must give text, or bytes if the format is binary")
    return content
