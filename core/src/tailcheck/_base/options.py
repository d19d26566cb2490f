"""Every option that is a flag, a Python keyword and mostly a key of registry.yaml, declared once.

To add one, give one of the classes an attribute with a type, a default and a docstring, and run
`make docs`. The docstring's first paragraph is the help text; the manual shows the rest too. The
first sentence of a class's docstring is the heading in `--help`. From each attribute follow:

- the validated field, since `Settings`, `InputOptions`, `Selection` and `CompareOptions` inherit it
- the flag (`_cli/flags.py`) and the JSON Schema (`_registry/schema.py`)
- the typed keyword (`_api/keywords.py`) and the manual's table, which `make docs` writes

`tailcheck --help` loads this module, so it must import nothing heavy.
"""

import math
import os
from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeAlias

from tailcheck._base import limits
from tailcheck._base.addresses import is_address
from tailcheck._base.days import WrittenDays, iso_date
from tailcheck._base.declaring import Check, Spelling
from tailcheck._base.errors import TailcheckError


def check_level(level: float) -> float:
    """Refuse a tail probability or a percentage, and give the right spelling."""
    if 0.5 <= level < 1:
        return round(level, 12)
    fraction = level / 100 if 1 <= level < 100 else level
    hint = f": write {max(fraction, 1 - fraction):.10g}" if 0 < fraction < 1 else ""
    raise TailcheckError(f"a level is a confidence level such as 0.99, not {level:.10g}{hint}")


def _check_significance(value: float) -> float:
    if 0 < value <= 0.5:
        return value
    meant = 1 - value if value < 1 else value / 100
    hint = f": write {meant:.10g}" if 0 < meant <= 0.5 else ""
    raise ValueError(f"significance is an error rate such as 0.05, not {value:g}{hint}")


def _check_scale(value: float) -> float:
    if value == 0 or not math.isfinite(value):
        raise ValueError(f"give a factor such as 1000 or -1, not {value:g}")
    return value


def one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def column_mapping(pairs: list[str]) -> dict[str, str | list[str]]:
    """From the values of --column."""
    mapping: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, header = pair.partition("=")
        if not name or not header:
            raise TailcheckError(f"write --column as NAME=HEADER, such as pnl=Profit, not {pair!r}")
        if header not in mapping.setdefault(name.strip(), []):
            mapping[name.strip()].append(header)
    return {name: each[0] if len(each) == 1 else each for name, each in mapping.items()}


def _paths(value: Any) -> Any:
    given = value if isinstance(value, list | tuple) else [value]
    if any(map(is_address, given)):
        # A result records these names as they are, and an address may have a password.
        raise ValueError("give a file. Only the data can come from an address.")
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in given]


def _name_or_numbers(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    return list(map(float, value)) if isinstance(value, Iterable) else value


QuantileRule: TypeAlias = Literal["unbiased", "nth-worst", "empirical", "midpoint", "linear"]
PitResolution: TypeAlias = Literal["auto", "exact"] | Annotated[int, Check(ge=2)]
Text = Annotated[str, Check(lambda value: str(value) if type(value) is int else value)]
ONE_OR_MANY = Check(one_or_many, written=str | list[str])

_Level = Annotated[
    float, Check(after=check_level, json_schema_extra={"minimum": 0.5, "exclusiveMaximum": 1})
]
_Scale = Annotated[float, Check(after=_check_scale)]
_Paths = Annotated[tuple[str, ...], Check(_paths, written=str | list[str])]
_Date = Annotated[str, Check(iso_date)]
_Spec = str | dict[str, Any]
# Its family under the key `scipy`, and each parameter as one number or as one for each row.
_ScipyLaw = dict[str, str | float | list[float | None]]


class DeclaredSettings:
    """P-values and the verdict. These stand under `defaults:`."""

    significance: Annotated[float, Check(after=_check_significance), Spelling("P")] = 0.05
    """A test rejects if its p-value is at most this."""

    simulations: Annotated[
        Literal["auto"] | Annotated[int, Check(ge=1, le=limits.SIMULATIONS)],
        Check(wanted=f"auto, or a whole number from 1 to {limits.SIMULATIONS}"),
    ] = "auto"
    """The number of draws from each null model; auto takes as many as each decision needs.

    A [simulated p-value](simulation.md) is at least 1 / (1 + the draws).
    """

    seed: Annotated[int, Check(ge=0)] = 0
    """The seed of every simulation."""

    p_value: Literal["finite-sample", "asymptotic"] = "finite-sample"
    """Which p-value decides.

    With `asymptotic`, a test decides by its textbook large-sample distribution, if it has one.
    The verdict then uses Holm's correction.
    """

    ties: Literal["conservative", "random"] = "conservative"
    """Whether a draw that ties with the data counts as extreme, or the tie is broken at random.

    `random` gives a discrete test exactly its significance level, but lets chance decide some
    cases.
    """

    verdict: Literal["min-p", "holm"] = "min-p"
    """How the tests' p-values are combined into one.

    See [the verdict](results.md#the-verdict).
    """

    overlap: Literal["simulated", "subsamples"] = "simulated"
    """How tests allow for a horizon above 1.

    See [the two ways](horizons.md#two-ways-to-allow-for-overlap).
    """


class DeclaredInput:
    """Reading the data. These stand under `input:`."""

    strict: bool = False
    """Guess nothing, and refuse a layout that is not pinned.

    See [pinning the reading](input.md#pinning-the-reading).
    """

    columns: Annotated[
        dict[str, Text | tuple[Text, ...]],
        Spelling("NAME=HEADER", "--column", "Mapping[str, str | Sequence[str]]"),
    ] = {}
    """Which header holds which column, as in pnl='Clean P&L'.

    See the next table.
    """

    ignore: Annotated[tuple[Text, ...], Spelling("HEADER", python="Sequence[str]")] = ()
    """A column to leave out."""

    comments: Annotated[_Paths, Spelling("FILE", python="_File | Sequence[_File]")] = ()
    """A file that holds only the causes and exclusions of exceptions.

    See [its form](exceptions.md#causes-and-exclusions).
    """

    vectors: Annotated[_Paths, Spelling("FILE", python="Any")] = ()
    """A file or folder of each day's scenario P&Ls.

    The forecasts are derived from these [vectors](vectors.md#vectors).
    """

    vector_scale: Annotated[_Scale | None, Spelling("FACTOR")] = None
    """The factor that gives the vectors the P&L's sign and unit, such as 1000 or -1."""

    scenario_weights: Annotated[
        str | tuple[float, ...] | None,
        Check(_name_or_numbers),
        Spelling("FILE", python="_File | Iterable[float]"),
    ] = None
    """A file with one weight a line, in the order of the scenarios.

    The key and the keyword also take a list.
    """

    quantile_rule: QuantileRule = "unbiased"
    """How VaR is read off the vectors."""

    distribution: Annotated[
        Literal["normal", "t", "skewt"] | _ScipyLaw | None,
        Check(wanted="normal, t, skewt or, in Python, a law of scipy.stats"),
        Spelling("", python='Literal["normal", "t", "skewt"] | _Law'),
    ] = None
    """Derive the forecasts from this distribution and the data's volatility, mean and df columns.

    Only the volatility, or a variance, is always needed. See
    [the parameters](vectors.md#parameters).
    """

    df: Annotated[float, Check(gt=1)] | None = None
    """The t distribution's degrees of freedom, if no column has them."""

    skew: Annotated[float, Check(gt=-1, lt=1)] | None = None
    """The skewed t distribution's lambda, if no column has it."""

    var_level: Annotated[_Level | None, Spelling("0.99")] = None
    """The level of a VaR or hit column whose header states none."""

    es_level: Annotated[_Level | None, Spelling("0.975")] = None
    """The level of an ES column whose header states none."""

    pnl_sign: Literal["profit", "loss"] = "profit"
    """What a positive number in a P&L column is."""

    var_sign: Literal["positive", "negative", "by-column"] | None = None
    """Whether VaR and ES are loss amounts (positive) or return quantiles (negative).

    The default, `by-column`, reverses the sign of a column that is never positive in a portfolio,
    and reports the change.
    """

    pit_direction: Literal["loss", "pnl"] | None = None
    """Whether a large loss has a PIT near 1 (loss) or near 0 (pnl).

    US regulatory p-values are `pnl`.
    """

    pit_resolution: Annotated[
        PitResolution, Check(wanted="auto, exact or a number of scenarios such as 250")
    ] = "auto"
    """The number of scenarios behind each PIT.

    See [the resolution of PITs](input.md#the-resolution-of-pits).
    """

    horizon: Annotated[int, Check(ge=1, le=limits.HORIZON)] | None = None
    """The number of rows that each row's P&L spans; 1 unless given.

    See [horizons that overlap](horizons.md).
    """

    side: Literal["losses", "gains"] = "losses"
    """What the forecasts are held against.

    `gains` is for [margin](horizons.md).
    """

    forecast_dated: Literal["same-day", "previous-day", "horizon-start"] = "same-day"
    """The row on which VaR and ES stand, relative to the P&L that they forecast.

    PITs and hits are outcomes, so they are not moved. `horizon-start` is for
    [horizons that overlap](horizons.md).
    """

    missing: Literal["skip", "violation", "refuse"] = "skip"
    """What a missing value does.

    See [missing values](input.md#missing-values).
    """

    calendar: Annotated[WrittenDays, Spelling("book|weekdays|FILE", python="_Calendar")] = None
    """The business days. One that has no row is missing.

    The key and the keyword also take a list of dates. See [business days](input.md#business-days).
    """

    holidays: Annotated[WrittenDays, Spelling("FILE|NAME", python="_Calendar")] = None
    """Days off: a file, perhaps by location; or a market or a country, such as NYSE or JP.

    The key and the keyword also take a list of dates.
    """

    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """The order in dates that could be read in several ways, such as 01/02/24."""

    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if no number settles it: 1,234 could have either."""

    sheet: Annotated[Text | None, Spelling("SHEET", python="str | int")] = None
    """The sheet of a workbook: its name, its number counted from 1, or '*' for all with data."""

    table: Annotated[Text | None, Spelling("NAME")] = None
    """The table or view of a database that has several, as NAME or SCHEMA.NAME."""

    query: Annotated[str | None, Spelling("SQL")] = None
    """The query that gives the data from a database, in place of --table."""

    encoding: Annotated[str | None, Spelling("NAME")] = None
    """The encoding of text that is not UTF-8, UTF-16 or Windows-1252, such as cp1250."""


class DeclaredSelection:
    """Portfolios and days. These and the periods have no keys in registry.yaml."""

    portfolios: Annotated[
        tuple[str, ...], ONE_OR_MANY, Spelling("NAME", "--portfolio", "str | Sequence[str]")
    ] = ()
    """Take only this portfolio."""

    start: Annotated[_Date | None, Spelling("DATE", "--from", "_Day")] = None
    """The first day to take."""

    end: Annotated[_Date | None, Spelling("DATE", "--to", "_Day")] = None
    """The last day to take."""

    last: Annotated[int, Check(ge=1)] | None = None
    """Take only the last N rows of each portfolio."""


class DeclaredPeriods:
    """Periods. A comparison takes only the first of these."""

    by: Literal["year", "quarter", "month"] | None = None
    """Test each calendar period on its own."""

    rolling: Annotated[int, Check(ge=2)] | None = None
    """Test windows of N rows; with --by, the N rows up to the end of each period.

    Those may reach back before `--from`. A desk that is too short for a window gets one short
    window if its policy says `opened`.
    """

    step: Annotated[int, Check(ge=1)] = 1
    """The rows between the ends of rolling windows, counting back from the last row."""


class DeclaredComparison:
    """The comparison. These stand under `compare:`."""

    score: Annotated[_Spec, Spelling("NAME", python="_Spec | Score")] = "pinball"
    """The score that decides."""

    level: Annotated[_Level | None, Spelling("0.99")] = None
    """The level to score: unless given, 0.99 for VaR and 0.975 for VaR with ES.

    If a model lacks that, it is the highest level that all the models have.
    """

    models: Annotated[
        tuple[Text, ...], ONE_OR_MANY, Spelling("NAME", "--model", "str | Sequence[str]")
    ] = ()
    """Take only this model from the data."""

    challenger: Annotated[
        tuple[_Spec, ...],
        Check(one_or_many, written=str | list[_Spec]),
        Spelling("NAME", python="_Spec | Forecaster | Sequence[_Spec | Forecaster]"),
    ] = ()
    """Add a benchmark that forecasts from the data's own P&L, such as ewma.

    See [challengers](comparison.md#challengers).
    """

    against: Annotated[Text | None, Spelling("MODEL")] = None
    """Test each model against this one only; unless given, every pair is tested.

    --verbose then shows the pairs with the challenger or the best model, and the report shows
    them all.
    """

    decided_by: Annotated[_Spec, Spelling("NAME", python="_Spec | ComparisonTest")] = "long-run"
    """The test that says which scores differ in the long run.

    A test of the period replaces `period` instead. See [the tests](comparison.md#two-questions).
    """
