"""The keywords that override registry.yaml, typed for editors. None means "not given"."""

import datetime
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from tailcheck._interfaces.models.forecasting import Forecaster
from tailcheck._interfaces.models.scoring import ComparisonTest, Score

F = TypeVar("F", bound=Callable[..., Any])

_File: TypeAlias = str | os.PathLike[str]
_Day: TypeAlias = str | datetime.date
_Days: TypeAlias = _File | Iterable[_Day]
_Calendar: TypeAlias = _Days | Mapping[str, Mapping[str, _Days]]
_Spec: TypeAlias = str | Mapping[str, Any]


def listing_its_keywords(function: F) -> F:
    """Spell `**options: Unpack[...]` out for `help` and for notebooks, which read the signature."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    (keywords,) = get_args(rest.annotation)
    named += [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in keywords.__annotations__.items()
    ]
    function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    return function


# `make docs` writes the rest of this file from _base/options.py.


class SimulationKeywords(TypedDict, total=False):
    simulations: Literal["auto"] | int | None
    seed: int | None
    p_value: Literal["finite-sample", "asymptotic"] | None
    ties: Literal["conservative", "random"] | None
    verdict: Literal["min-p", "holm"] | None
    overlap: Literal["simulated", "subsamples"] | None


class ReadingKeywords(TypedDict, total=False):
    strict: bool | None
    columns: Mapping[str, str | Sequence[str]] | None
    ignore: Sequence[str] | None
    comments: _File | Sequence[_File] | None
    vectors: Any
    vector_scale: float | None
    scenario_weights: _File | Iterable[float] | None
    quantile_rule: Literal["unbiased", "nth-worst", "empirical", "midpoint", "linear"] | None
    distribution: Literal["normal", "t"] | None
    df: float | None
    var_level: float | None
    es_level: float | None
    pnl_sign: Literal["profit", "loss"] | None
    var_sign: Literal["positive", "negative", "by-column"] | None
    pit_direction: Literal["loss", "pnl"] | None
    pit_resolution: Literal["auto", "exact"] | int | None
    horizon: int | None
    side: Literal["losses", "gains"] | None
    forecast_dated: Literal["same-day", "previous-day", "horizon-start"] | None
    missing: Literal["skip", "violation", "refuse"] | None
    calendar: _Calendar | None
    holidays: _Calendar | None
    date_order: Literal["day-first", "month-first", "year-first"] | None
    decimal: Literal["point", "comma"] | None
    sheet: str | int | None
    table: str | None
    query: str | None
    encoding: str | None


class _SharedKeywords(SimulationKeywords, ReadingKeywords, total=False):
    significance: float | None
    portfolios: str | Sequence[str] | None
    start: _Day | None
    end: _Day | None
    last: int | None


class RunKeywords(_SharedKeywords, total=False):
    by: Literal["year", "quarter", "month"] | None
    rolling: int | None
    step: int | None


class CompareKeywords(_SharedKeywords, total=False):
    score: _Spec | Score | None
    level: float | None
    models: str | Sequence[str] | None
    challenger: _Spec | Forecaster | Sequence[_Spec | Forecaster] | None
    against: str | None
    decided_by: _Spec | ComparisonTest | None
