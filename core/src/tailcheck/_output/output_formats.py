"""Each kind of result in each `Format`. The writer of workbooks is slow to import."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from tailcheck._cli.options import Format

if TYPE_CHECKING:
    from tailcheck._data.changes import Differences
    from tailcheck._data.comparison_records import ComparisonRecord
    from tailcheck._data.power_records import PowerRecord
    from tailcheck._data.records import RunRecord


def run_as(record: "RunRecord", form: Format) -> str | bytes | Iterable[Any]:
    from tailcheck._output import delimited, json_form, terminal

    match form:
        case Format.table:
            return terminal.results_view(record)
        case Format.json:
            return json_form.run_as_json(record)
        case Format.csv:
            return delimited.results_as_csv(record)
        case Format.xlsx:
            from tailcheck._output import workbook

            return workbook.run_as_workbook(record)


def comparison_as(record: "ComparisonRecord", form: Format) -> str | bytes | Iterable[Any]:
    from tailcheck._output import delimited, frames, json_form, terminal

    match form:
        case Format.table:
            return terminal.comparison_view(record)
        case Format.json:
            return json_form.comparison_as_json(record)
        case Format.csv:
            return delimited.frame_as_csv(frames.models_frame(record).drop(columns="other_scores"))
        case Format.xlsx:
            from tailcheck._output import workbook

            return workbook.comparison_as_workbook(record)


def power_as(record: "PowerRecord", form: Format) -> str | bytes | Iterable[Any]:
    from tailcheck._output import delimited, frames, json_form, terminal

    match form:
        case Format.table:
            return terminal.power_view(record)
        case Format.json:
            return json_form.power_as_json(record)
        case Format.csv:
            return delimited.frame_as_csv(frames.power_frame(record))
        case Format.xlsx:
            from tailcheck._output import workbook

            return workbook.power_as_workbook(record)


def differences_as(found: "Differences", form: Format) -> str | bytes | Iterable[Any]:
    from tailcheck._output import delimited, differences_view, json_form

    match form:
        case Format.table:
            return differences_view.differences_view(found)
        case Format.json:
            return json_form.differences_as_json(found)
        case Format.csv:
            return delimited.frame_as_csv(differences_view.differences_frame(found))
        case Format.xlsx:
            from tailcheck._output import workbook

            return workbook.frame_as_workbook(differences_view.differences_frame(found), "Changes")
