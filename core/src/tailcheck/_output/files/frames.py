"""Records as data frames."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._records.comparison import ComparisonRecord, ModelPair, RankedModel
from tailcheck._records.power import PowerRecord, PowerResult
from tailcheck._records.run import ExceptionDay, Result, RunRecord, Verdict, as_dict, worst_first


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


def pairs_frame(record: ComparisonRecord) -> pd.DataFrame:
    return _frame(record.pairs, ModelPair)


def power_frame(record: PowerRecord) -> pd.DataFrame:
    return _frame(record.results, PowerResult)


def _frame(rows: Iterable[Any], kind: Any) -> pd.DataFrame:
    return pd.DataFrame(map(as_dict, rows), columns=[each.name for each in fields(kind)])
