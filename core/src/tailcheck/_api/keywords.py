"""The keywords that override registry.yaml, typed for editors. None means "not given"."""

import datetime
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from tailcheck._laws.scenario_vectors import QuantileRule

F = TypeVar("F", bound=Callable[..., Any])

_File: TypeAlias = str | os.PathLike[str]
_Day: TypeAlias = str | datetime.date
_Days: TypeAlias = _File | Iterable[_Day]


class SimulationKeywords(TypedDict, total=False):
    simulations: int | Literal["auto"] | None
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
    quantile_rule: QuantileRule | None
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
    calendar: _Days | Mapping[str, Mapping[str, _Days]] | None
    holidays: _Days | Mapping[str, Mapping[str, _Days]] | None
    date_order: Literal["day-first", "month-first", "year-first"] | None
    decimal: Literal["point", "comma"] | None
    sheet: str | int | None
    encoding: str | None


class CompareKeywords(SimulationKeywords, ReadingKeywords, total=False):
    significance: float | None
    portfolios: str | Sequence[str] | None
    start: _Day | None
    end: _Day | None
    last: int | None


class RunKeywords(CompareKeywords, total=False):
    by: Literal["year", "quarter", "month"] | None
    rolling: int | None
    step: int | None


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
