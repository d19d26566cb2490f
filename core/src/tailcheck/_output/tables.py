"""One table as a file, in the form that its name asks for."""

from pathlib import Path

from tailcheck._data.records import RunRecord
from tailcheck._output.delimited import frame_as_csv
from tailcheck._output.frames import exceptions_frame


def exceptions_file(record: RunRecord, path: Path) -> str | bytes:
    return frame_as_csv(exceptions_frame(record))
