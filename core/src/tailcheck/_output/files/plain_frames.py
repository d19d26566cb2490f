"""Frames for analysis: one plain value in each cell, and dates as dates.

Those of `tables.py` mirror the JSON instead, with its lists and its dates as text.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._data.inputs import ACTUAL
from tailcheck._output.text.book import Book
from tailcheck._output.text.overview import in_order
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.run import RunRecord, as_dict, counts_of

_SPAN = ("series", "period", "first", "last")
_SCALE = {"estimate": "var_scale", "low": "var_scale_low", "high": "var_scale_high"}
# A column keeps its type even if it has empty cells, or only those.
_KINDS: dict[str, Any] = {
    **dict.fromkeys(("statistic", "p_value", "p_value_asymptotic", "q_value"), float),
    **dict.fromkeys(("mean_excess", "peak_excess", "mean_ratio", "mean_es_ratio"), float),
    **dict.fromkeys(_SCALE.values(), float),
    **dict.fromkeys(("days", "simulations"), "Int64"),
    **dict.fromkeys(("reject", "borderline", "understates_risk"), "boolean"),
}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def summary_frame(record: RunRecord) -> pd.DataFrame:
    book = Book(record)
    rows = [
        _fields(each, *_SPAN, "days", "standing")
        | {"reason": book.reasons.main(each) or None}
        | _fields(each, "p_value", "q_value", "reject", "understates_risk")
        | {"findings": ", ".join(each.findings) or None}
        | {"incomplete": "; ".join(each.incomplete) or None}
        | {f"rule.{name}": ruling for name, ruling in each.rulings.items()}
        for each in in_order(book)
    ]
    # A desk that was not tested at all has no verdict, but must not be overlooked.
    rows += [{"series": each, "standing": "data", "reason": "not tested"} for each in record.absent]
    return _frame(rows, _SPAN)


def levels_frame(record: RunRecord) -> pd.DataFrame:
    rows = []
    for verdict in record.verdicts:
        scales = {each["level"]: each for each in verdict.var_scale}
        for count in counts_of(verdict):
            # The factor is that for the actual P&L.
            scale = scales.get(count["level"], {}) if count["pnl_kind"] == ACTUAL else {}
            named = {name: scale.get(key) for key, name in _SCALE.items()}
            rows.append(_fields(verdict, *_SPAN) | count | named)
    return _frame(rows, (*_SPAN, "level", "pnl_kind", "exceptions", "expected"))


def gaps_frame(record: RunRecord) -> pd.DataFrame:
    rows = [
        _fields(verdict, "series", "period")
        | {"first": first, "last": last, "kind": gap["kind"], "of": ", ".join(gap["of"]) or None}
        | {"excuse": gap["excuse"]}
        for verdict in record.verdicts
        for gap in verdict.gaps
        for first, last in gap["spells"] or [(None, None)]
    ]
    return _frame(rows, (*_SPAN, "kind", "of", "excuse"))


def details_frame(record: RunRecord) -> pd.DataFrame:
    rows = []
    for result in record.results:
        row = as_dict(result) | {"notes": " ".join(result.notes) or None}
        details = row.pop("details")
        rows.append(row | dict(_leaves("details", details)))
    return _frame(rows, ("series", "period", "id"))


def scores_frame(record: ComparisonRecord) -> pd.DataFrame:
    rows = [
        _fields(model, "portfolio", "model", "first", "last")
        | {name: score[name] for name in ("score", "level", "mean_score", "rank")}
        | {"decides": place == 0}
        for model in record.models
        for place, score in enumerate([as_dict(model), *model.other_scores])
    ]
    return _frame(rows, ("portfolio", "model", "first", "last"))


def as_dates(days: "pd.Series[Any]") -> "pd.Series[Any]":
    """Data with no dates have row numbers in their place."""
    texts = [each.removeprefix("day ") if isinstance(each, str) else None for each in days]
    if any(each.isdecimal() for each in filter(None, texts)):
        return pd.Series([each and int(each) for each in texts], days.index, "Int64")
    return pd.Series(np.array(texts, dtype="datetime64[us]"), days.index)


def _fields(record: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


def _frame(rows: Sequence[Mapping[str, Any]], if_empty: Iterable[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(if_empty))
    for name in frame.columns:
        if name in ("first", "last") or (name.startswith("details.") and _holds_dates(frame[name])):
            frame[name] = as_dates(frame[name])
    return frame.astype({name: kind for name, kind in _KINDS.items() if name in frame})


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(f"{name}.{key}", each)
    else:
        yield name, value


def _holds_dates(column: "pd.Series[Any]") -> bool:
    values = column.dropna().tolist()
    return bool(values) and all(isinstance(e, str) and _ISO_DATE.fullmatch(e) for e in values)
