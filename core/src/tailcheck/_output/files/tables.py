"""Records as data frames, and a frame as CSV or as a sheet."""

import json
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._output.files.writing import check_workbook_name, preparing
from tailcheck._output.text.safe_text import spreadsheet_text
from tailcheck._records.comparison import ComparisonRecord, ModelInPeriod, ModelPair, RankedModel
from tailcheck._records.power import PowerRecord, PowerResult
from tailcheck._records.run import ExceptionDay, Result, RunRecord, Verdict, as_dict
from tailcheck._records.standing import worst_first


def results_frame(record: RunRecord) -> pd.DataFrame:
    return _frame(record.results, Result).astype({"simulations": "Int64"})


def verdicts_frame(record: RunRecord) -> pd.DataFrame:
    return _frame(worst_first(record.verdicts), Verdict).astype({"simulations": "Int64"})


def exceptions_frame(record: RunRecord) -> pd.DataFrame:
    if record.exceptions is None:
        raise TailcheckError("this result is from before exceptions were stored. Run it again.")
    amounts = dict.fromkeys(("level", "loss", "var", "excess", "ratio"), float)
    flags = dict.fromkeys(("missing", "excluded"), bool)
    return _frame(record.exceptions, ExceptionDay).astype({**amounts, **flags})


def models_frame(record: ComparisonRecord) -> pd.DataFrame:
    frame = _frame(record.models, RankedModel).astype({"verdict_days": "Int64"})
    return frame.assign(findings=frame["findings"].map(", ".join))


def models_without_other_scores(record: ComparisonRecord) -> pd.DataFrame:
    return models_frame(record).drop(columns="other_scores")


def pairs_frame(record: ComparisonRecord) -> pd.DataFrame:
    return _frame(record.pairs, ModelPair)


def periods_frame(record: ComparisonRecord) -> pd.DataFrame:
    return _frame(record.periods, ModelInPeriod)


def power_frame(record: PowerRecord) -> pd.DataFrame:
    return _frame(record.results, PowerResult)


def _frame(rows: Iterable[Any], kind: Any) -> pd.DataFrame:
    return pd.DataFrame(map(as_dict, rows), columns=[each.name for each in fields(kind)])


def frame_as_csv(frame: pd.DataFrame) -> str:
    texts = {str(name): frame[name].map(_cell) for name in frame if frame[name].dtype.kind == "O"}
    return frame.assign(**texts).to_csv(index=False, lineterminator="\n")


def results_with_verdicts(results: RunRecord) -> pd.DataFrame:
    """One row for each series and test, with that series' verdict near the end of the row."""
    verdicts = {(each.series, each.period): each for each in results.verdicts}
    frame = results_frame(results)
    for field in ("p_value", "q_value", "reject", "borderline", "standing"):
        found = (verdicts.get((result.series, result.period)) for result in results)
        frame[f"verdict_{field}"] = [getattr(verdict, field, None) for verdict in found]
    # Programs may read by position, so a column that came later goes last.
    frame["reason"] = frame.pop("reason")
    return frame


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value)
    if isinstance(value, list):
        value = " ".join(value)
    return spreadsheet_text(value) if isinstance(value, str) else value


def check_table_name(path: Path | None) -> None:
    check_workbook_name(path)
    if path is not None and path.suffix.lower() == ".json":
        raise TailcheckError(
            f"cannot write {path}: the list of exceptions is CSV or xlsx. The JSON result "
            "holds them too."
        )


def table_file(frame: pd.DataFrame, title: str, path: Path | None) -> str | bytes:
    check_workbook_name(path)
    if path is None or path.suffix.lower() != ".xlsx":
        return frame_as_csv(frame)
    from tailcheck._output.files.workbook import frame_as_workbook

    with preparing(path):
        return frame_as_workbook(frame, title)
