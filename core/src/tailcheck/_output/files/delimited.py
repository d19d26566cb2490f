"""Tables as CSV."""

import json
from typing import Any

import pandas as pd

from tailcheck._output.files.frames import results_frame
from tailcheck._output.text.safe_text import spreadsheet_text
from tailcheck._records.run import RunRecord


def frame_as_csv(frame: pd.DataFrame) -> str:
    texts = {str(name): frame[name].map(_cell) for name in frame if frame[name].dtype.kind == "O"}
    return frame.assign(**texts).to_csv(index=False, lineterminator="\n")


def results_as_csv(results: RunRecord) -> str:
    """One row for each series and test, with that series' verdict at the end of the row."""
    verdicts = {(each.series, each.period): each for each in results.verdicts}
    frame = results_frame(results)
    for field in ("p_value", "q_value", "reject", "borderline"):
        found = (verdicts.get((result.series, result.period)) for result in results)
        frame[f"verdict_{field}"] = [getattr(verdict, field, None) for verdict in found]
    return frame_as_csv(frame)


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value)
    if isinstance(value, list):
        value = " ".join(value)
    return spreadsheet_text(value) if isinstance(value, str) else value
