"""One table as a file, in the form that its name asks for."""

from pathlib import Path

import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._output.files.delimited import frame_as_csv
from tailcheck._output.files.frames import exceptions_frame
from tailcheck._output.files.writing import check_workbook_name, names_a_workbook, preparing
from tailcheck._records.run import RunRecord


def check_table_name(path: Path | None) -> None:
    check_workbook_name(path)
    if path is not None and path.suffix.lower() == ".json":
        raise TailcheckError(
            f"cannot write {path}: the list of exceptions is CSV or xlsx. The JSON result, from "
            "--output, holds them too."
        )


def exceptions_file(record: RunRecord, path: Path) -> str | bytes:
    return table_file(exceptions_frame(record), "Exceptions", path)


def table_file(frame: pd.DataFrame, title: str, path: Path | None) -> str | bytes:
    if not names_a_workbook(path):
        return frame_as_csv(frame)
    from tailcheck._output.files.workbook import frame_as_workbook

    with preparing(path):
        return frame_as_workbook(frame, title)
