"""The built-in output formats, and the choice among them and those of the plugins."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tailcheck._base.errors import TailcheckError, nearest, plugin_at_fault
from tailcheck._interfaces.hooks import hookimpl
from tailcheck._interfaces.io.formats import OutputFormat
from tailcheck._output.diff import view
from tailcheck._output.diff.changes import ResultChanges
from tailcheck._output.files import tables
from tailcheck._output.files.json_form import as_json
from tailcheck._output.files.writing import check_workbook_name, preparing
from tailcheck._output.terminal import results
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import RunRecord

Record: TypeAlias = RunRecord | ComparisonRecord | PowerRecord | ResultChanges
# For each kind of record: its view for a terminal, and its main table.
_FORMS: dict[type, tuple[Callable[[Any], Iterable[Any]], Callable[[Any], pd.DataFrame]]] = {
    RunRecord: (results.results_view, tables.results_with_verdicts),
    ComparisonRecord: (results.comparison_view, tables.models_without_other_scores),
    PowerRecord: (results.power_view, tables.power_frame),
    ResultChanges: (view.differences_view, view.differences_frame),
}


def terminal_view(record: Record) -> Iterable[Any]:
    """The parts of a view, so that a terminal can give them its own width and colours."""
    return next(show(record) for kind, (show, _) in _FORMS.items() if isinstance(record, kind))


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
        form(name="table", description="Text for a terminal", write=terminal_view),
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


def render(form: OutputFormat, record: Record, output: Path | None) -> Any:
    """Text or bytes; or, only if there is no `output`, the parts of a terminal view."""
    if form in tailcheck_output_formats():
        with preparing(output):
            content = form.write(record)
        if output is not None and not isinstance(content, str | bytes):
            content = results.as_text(content) + "\n"
        return content
    with plugin_at_fault(f"the format {form.name!r}"):
        content = form.write(record)
        if not isinstance(content, str | bytes) or isinstance(content, bytes) != form.binary:
            raise TypeError("write() must give text, or bytes if the format is binary")
    return content
