"""The built-in output formats, and the choice among them and those of the plugins."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, nearest
from tailcheck._interfaces.hooks import hookimpl
from tailcheck._interfaces.io.output_format import OutputFormat
from tailcheck._output.diff import view
from tailcheck._output.files import json_form, tables
from tailcheck._output.files.writing import check_workbook_name, preparing
from tailcheck._output.terminal import results
from tailcheck._records.changes import ResultChanges
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import RunRecord

Record: TypeAlias = RunRecord | ComparisonRecord | PowerRecord | ResultChanges
_EVERY_COMMAND = ("run", "compare", "power", "diff")


def _table(record: Record) -> Iterable[Any]:
    """The parts of a view, so that a terminal can give them its own width and colours."""
    match record:
        case RunRecord():
            return results.results_view(record)
        case ComparisonRecord():
            return results.comparison_view(record)
        case PowerRecord():
            return results.power_view(record)
        case ResultChanges():
            return view.differences_view(record)


def _json(record: Record) -> str:
    match record:
        case RunRecord():
            return json_form.run_as_json(record)
        case ComparisonRecord():
            return json_form.comparison_as_json(record)
        case PowerRecord():
            return json_form.power_as_json(record)
        case ResultChanges():
            return json_form.differences_as_json(record)


def _csv(record: Record) -> str:
    frame: pd.DataFrame
    match record:
        case RunRecord():
            return tables.results_as_csv(record)
        case ComparisonRecord():
            frame = tables.models_frame(record).drop(columns="other_scores")
        case PowerRecord():
            frame = tables.power_frame(record)
        case ResultChanges():
            frame = view.differences_frame(record)
    return tables.frame_as_csv(frame)


def _workbook(record: Record) -> bytes:
    from tailcheck._output.files import workbook

    match record:
        case RunRecord():
            return workbook.run_as_workbook(record)
        case ComparisonRecord():
            return workbook.comparison_as_workbook(record)
        case PowerRecord():
            return workbook.power_as_workbook(record)
        case ResultChanges():
            return workbook.frame_as_workbook(view.differences_frame(record), "Changes")


@hookimpl
def tailcheck_output_formats() -> list[OutputFormat]:
    """The first is the default."""
    formats = [
        ("table", "Text for a terminal", _table, ()),
        ("json", "Every field, as `verify` reads it", _json, (".json",)),
        ("csv", "The main table", _csv, (".csv",)),
        ("xlsx", "An Excel workbook", _workbook, (".xlsx",)),
    ]
    return [
        OutputFormat(
            name=name,
            description=description,
            write=write,
            suffixes=suffixes,
            commands=_EVERY_COMMAND,
            binary=name == "xlsx",
        )
        for name, description, write, suffixes in formats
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


def render(form: OutputFormat, record: Record, output: Path | None) -> str | bytes | Iterable[Any]:
    """The content for `output`."""
    if form in tailcheck_output_formats():
        with preparing(output):
            own: str | bytes | Iterable[Any] = form.write(record)
        return own
    try:
        content = form.write(record)
        if not isinstance(content, str | bytes) or isinstance(content, bytes) != form.binary:
            raise TypeError("write() must give text, or bytes if the format is binary")
    except TailcheckError:
        raise
    except (Exception, SystemExit) as error:
        problem = describe_exception(error)
        raise PluginUnavailable(f"the format {form.name!r} raised {problem}") from None
    return content
