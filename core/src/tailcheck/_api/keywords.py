"""The keywords that override registry.yaml, typed for editors. None means "not given"."""

import datetime
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, TypeVar, cast, get_args

from numpy.typing import ArrayLike

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._base.spelling import flag_of, keyword_of, respelling_errors
from tailcheck._interfaces.models.forecasting import Forecaster
from tailcheck._interfaces.models.scoring import ComparisonTest, Score

F = TypeVar("F", bound=Callable[..., Any])

_File: TypeAlias = str | os.PathLike[str]
_Day: TypeAlias = str | datetime.date
_Days: TypeAlias = _File | Iterable[_Day]
_Calendar: TypeAlias = _Days | Mapping[str, Mapping[str, _Days]]
_Spec: TypeAlias = str | Mapping[str, Any]


class _Frozen(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


class _Fitted(Protocol):
    @property
    def params(self) -> Any: ...


Daily: TypeAlias = ArrayLike | None
Levelled: TypeAlias = Daily | Mapping[float, ArrayLike]
_Law: TypeAlias = _Frozen | _Fitted | Mapping[str, Any]

_NO_WINDOWS = 'A comparison has no rolling windows. Give by="year", or start, end or last.'
# By function, or for any: what to say of a keyword that is no mere slip of the pen.
_ADVICE: dict[tuple[str | None, str], str] = {
    (None, "alpha"): "Give the VaR's level as level=0.99, or the test's as significance=0.05.",
    ("compare", "tests"): 'Give them as the battery, as in battery=["kupiec"].',
    **{("compare", name): _NO_WINDOWS for name in ("rolling", "step")},
}


def public(function: F) -> F:
    """Refuse an unknown keyword, and have the function's errors name keywords in place of flags.

    `**options: Unpack[...]` is spelled out for `help` and for notebooks, which read the signature.
    """
    signature = inspect.signature(function)
    *named, last = signature.parameters.values()
    if last.kind == last.VAR_KEYWORD:
        (keywords,) = get_args(last.annotation)
        named += [
            inspect.Parameter(name, last.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in keywords.__annotations__.items()
        ]
        signature = signature.replace(parameters=named)

    @wraps(function)
    def checked(*arguments: Any, **given: Any) -> Any:
        check_keywords(function.__name__, given, signature.parameters)
        with respelling_errors():
            return function(*arguments, **given)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    return cast(F, checked)


def check_keywords(function: str, given: Mapping[str, Any], valid: Collection[str]) -> None:
    """An option that is None is not given, so any function takes it."""
    for name in (each for each in given if each not in valid):
        # A flag may have another name than its keyword, as --to has.
        option = keyword_of(f"--{name.strip('_').replace('_', '-')}")
        if given[name] is not None or (option is None and flag_of(name) == name):
            hint = _ADVICE.get((function, name)) or _ADVICE.get((None, name))
            hint = hint or nearest(option or name, valid)
            raise TailcheckError(f"{function}() has no keyword {name!r}. {hint}")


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
    distribution: Literal["normal", "t", "skewt"] | _Law | None
    df: float | None
    skew: float | None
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


class _OptionsOfATest(SimulationKeywords, total=False):
    significance: float | None
    vectors: Any
    vector_scale: float | None
    scenario_weights: _File | Iterable[float] | None
    quantile_rule: Literal["unbiased", "nth-worst", "empirical", "midpoint", "linear"] | None
    distribution: Literal["normal", "t", "skewt"] | _Law | None
    skew: float | None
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
    holidays: _Calendar | None


class CompareKeywords(_SharedKeywords, total=False):
    score: _Spec | Score | None
    level: float | None
    models: str | Sequence[str] | None
    challenger: _Spec | Forecaster | Sequence[_Spec | Forecaster] | None
    against: str | None
    decided_by: _Spec | ComparisonTest | None
    by: Literal["year", "quarter", "month"] | None


class TestKeywords(_OptionsOfATest, total=False):
    es: Levelled
    hit: Levelled
    pit: Daily
    loss: Daily
    date: Any
    mean: Daily
    volatility: Daily
    variance: Daily
    hypothetical_pnl: Daily
    risk_theoretical_pnl: Daily
