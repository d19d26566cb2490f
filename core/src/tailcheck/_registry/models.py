"""The structure of registry.yaml."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from packaging.requirements import InvalidRequirement, Requirement
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from tailcheck._base import limits
from tailcheck._base.days import WrittenDays, files_in, iso_date
from tailcheck._base.parameters import Parameters, Place, first_problem
from tailcheck._data.inputs import Level
from tailcheck._laws.resolution import Setting
from tailcheck._laws.scenario_vectors import QuantileRule
from tailcheck._records.run import Gate
from tailcheck._registry.yaml_text import Document

P = TypeVar("P", bound=Parameters)

FORMAT_VERSION = 1


def check_significance(value: float) -> float:
    if 0 < value <= 0.5:
        return value
    meant = 1 - value if value < 1 else value / 100
    hint = f": write {meant:.10g}" if 0 < meant <= 0.5 else ""
    raise ValueError(f"significance is an error rate such as 0.05, not {value:g}{hint}")


class Settings(Parameters):
    """How p-values and verdicts are worked out."""

    significance: Annotated[float, AfterValidator(check_significance)] = Field(
        default=0.05, description="reject at p-values up to this"
    )
    simulations: Literal["auto"] | Annotated[int, Field(ge=1, le=limits.SIMULATIONS)] = Field(
        default="auto",
        description="draws from each null model; auto: as many as each decision needs",
    )
    seed: int = Field(default=0, ge=0, description="seeds every simulation")
    p_value: Literal["finite-sample", "asymptotic"] = Field(
        default="finite-sample", description="which p-value decides"
    )
    ties: Literal["conservative", "random"] = Field(
        default="conservative", description="a tie counts as extreme, or is broken at random"
    )
    verdict: Literal["min-p", "holm"] = Field(
        default="min-p", description="how a battery's p-values become one"
    )
    overlap: Literal["simulated", "subsamples"] = Field(
        default="simulated", description="how tests allow for a horizon above 1"
    )

    @field_validator("simulations", mode="wrap")
    @classmethod
    def _is_a_number_of_draws(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(
                f"give auto, or a whole number from 1 to {limits.SIMULATIONS}, not {value!r}"
            ) from None

    @property
    def most_simulations(self) -> int:
        """The most draws behind a series' own p-values."""
        return limits.AUTO_SIMULATIONS if self.simulations == "auto" else self.simulations

    @property
    def uses_min_p(self) -> bool:
        """Min-P needs simulations, so asymptotic p-values are combined by Holm's method."""
        return self.verdict == "min-p" and self.p_value == "finite-sample"

    def updated(self, other: "Settings") -> "Settings":
        """These settings, overridden by those that `other` was given explicitly."""
        return self.model_copy(update=other.model_dump(exclude_unset=True))


_Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


def _paths(value: Any) -> Any:
    given = value if isinstance(value, list | tuple) else [value]
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in given]


_Paths = Annotated[tuple[str, ...], BeforeValidator(_paths, json_schema_input_type=str | list[str])]


def _check_scale(value: float) -> float:
    if value == 0 or not math.isfinite(value):
        raise ValueError(f"give a factor such as 1000 or -1, not {value:g}")
    return value


def _name_or_numbers(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    return list(map(float, value)) if isinstance(value, Iterable) else value


_Scale = Annotated[float, AfterValidator(_check_scale)]
_Weights = Annotated[str | tuple[float, ...] | None, BeforeValidator(_name_or_numbers)]


class InputOptions(Parameters):
    """How to read a data file, where its contents do not say."""

    strict: bool = Field(default=False, description="guess nothing, and refuse another layout")
    columns: dict[str, _Text | tuple[_Text, ...]] = Field(
        default={}, description="header, or headers, to use for a column name"
    )
    ignore: tuple[_Text, ...] = Field(default=(), description="headers to leave out")
    comments: _Paths = Field(
        default=(), description="files that hold only the causes and exclusions of exceptions"
    )
    vectors: _Paths = Field(default=(), description="files of each day's scenario P&Ls")
    vector_scale: _Scale | None = Field(
        default=None, description="what gives the vectors the P&L's sign and unit"
    )
    scenario_weights: _Weights = Field(
        default=None, description="a file or a list of weights, in the order of the scenarios"
    )
    quantile_rule: QuantileRule = Field(
        default="unbiased", description="how VaR is read off the scenarios"
    )
    distribution: Literal["normal", "t"] | None = Field(
        default=None, description="the law whose parameters the data hold"
    )
    df: float | None = Field(
        default=None, gt=1, allow_inf_nan=False, description="the t law's degrees of freedom"
    )
    var_level: Level | None = Field(default=None, description="level of a bare VaR or hit column")
    es_level: Level | None = Field(default=None, description="level of a bare ES column")
    pnl_sign: Literal["profit", "loss"] = Field(
        default="profit", description="what a positive number in the P&L column is"
    )
    var_sign: Literal["positive", "negative", "by-column"] | None = Field(
        default=None, description="VaR and ES are loss amounts, or return quantiles"
    )
    pit_direction: Literal["loss", "pnl"] | None = Field(
        default=None, description="a large loss has a PIT near 1 (loss) or near 0 (pnl)"
    )
    pit_resolution: Setting = Field(
        default="auto", description="auto, exact, or the number of scenarios behind each PIT"
    )
    horizon: Annotated[int, Field(ge=1, le=limits.HORIZON)] | None = Field(
        default=None, description="how many rows each row's P&L spans; 1 unless given"
    )
    side: Literal["losses", "gains"] = Field(
        default="losses", description="which of the two the forecasts are held against"
    )
    forecast_dated: Literal["same-day", "previous-day", "horizon-start"] = Field(
        default="same-day", description="the row that a forecast stands on, relative to its P&L"
    )
    missing: Literal["skip", "violation", "refuse"] = Field(
        default="skip", description="what a missing value does"
    )
    calendar: WrittenDays = Field(
        default=None, description="the business days: book, weekdays, a file or a list of dates"
    )
    holidays: WrittenDays = Field(
        default=None, description="days to take out of it: a file, a market, a country or a list"
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: _Text | None = None
    encoding: str | None = None

    @field_validator("pit_resolution", mode="before")
    @classmethod
    def _is_a_resolution(cls, value: Any) -> Any:
        if value in ("auto", "exact") or (str(value).isdecimal() and int(value) >= 2):
            return value
        raise ValueError(f"give auto, exact or a number of scenarios such as 250, not {value!r}")

    def files(self) -> list[str]:
        """Those that these options name."""
        calendars = [*files_in(self.calendar), *files_in(self.holidays)]
        weights = [self.scenario_weights] if isinstance(self.scenario_weights, str) else []
        return [*self.comments, *self.vectors, *weights, *calendars]

    def mapped_headers(self) -> list[tuple[str, str]]:
        """Each column name with each of its headers."""
        return [
            (name, header)
            for name, headers in self.columns.items()
            for header in ([headers] if isinstance(headers, str) else headers)
        ]


class BatterySpec(Parameters):
    """A battery as written; its tests are checked against the plugins when it is used."""

    description: str = ""
    extends: str | tuple[str, ...] = Field(default=(), description="batteries to start from")
    without: tuple[str, ...] = Field(default=(), description="inherited ids to leave out")
    defaults: Settings = Field(default_factory=Settings)
    tests: tuple[str | dict[str, Any], ...] = ()


def one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_Names = Annotated[
    tuple[_Text, ...], BeforeValidator(one_or_many, json_schema_input_type=str | list[str])
]
_Spec = str | dict[str, Any]


class CompareOptions(Parameters):
    """What `compare` ranks, and by which score."""

    score: _Spec = Field(default="pinball", description="the score that decides")
    level: Level | None = Field(default=None, description="the level of the forecasts to score")
    models: _Names = Field(default=(), description="the only models to take from the data")
    challenger: Annotated[
        tuple[_Spec, ...], BeforeValidator(one_or_many, json_schema_input_type=str | list[_Spec])
    ] = Field(default=(), description="forecasters that join in, on the data's own P&L")
    against: _Text | None = Field(default=None, description="the model that the others are held to")


class ReportOptions(Parameters):
    """What stands at the head of every report."""

    institution: _Text = Field(default="", description="the institution's name")
    logo: str | None = Field(default=None, description="a PNG, JPEG or SVG file")


class PolicySpec(Parameters):
    """The battery and settings for some portfolios."""

    match: Annotated[
        tuple[str, ...], BeforeValidator(one_or_many, json_schema_input_type=str | list[str])
    ] = Field(min_length=1, description="names, or patterns with * and ?")
    battery: str | None = None
    defaults: Settings = Field(default_factory=Settings)
    closed: bool = Field(default=False, description="their data may end early, or be absent")
    calendar: WrittenDays = Field(default=None, description="in place of that under input")
    holidays: WrittenDays = Field(default=None, description="in place of those under input")
    opened: Annotated[str, BeforeValidator(iso_date)] | None = Field(
        default=None, description="the first day on which they are due to have data"
    )
    illiquid: bool = Field(
        default=False, description="their P&L may stand still for a week or more"
    )

    @field_validator("closed", mode="before")
    @classmethod
    def _is_no_date(cls, value: Any) -> Any:
        if isinstance(value, str) and value[:4].isdecimal() and len(value) > 4:
            raise ValueError("write `closed: true`. The data say on which day it closed.")
        return value


def _check_requirement(text: str) -> str:
    try:
        requirement = Requirement(text)
    except InvalidRequirement:
        raise ValueError(
            f"{text!r} is not a name with an optional range, such as 'spectral>=0.1,<1'. "
            "Inside [ ], quote a range that has a comma."
        ) from None
    if requirement.url or requirement.marker:
        raise ValueError(
            f"{text!r} has {'a URL' if requirement.url else 'a marker'}, which the allow-list "
            f"cannot check. Write only {requirement.name + str(requirement.specifier)!r}."
        )
    return text


def _check_table_name(name: str) -> str:
    # A file that is only lying in the folder must not be able to overwrite just anything.
    if not name.lower().endswith((".csv", ".xlsx")):
        raise ValueError(f"give a name that ends in .csv or .xlsx, not {name!r}")
    return name


class RegistryFile(Parameters):
    version: int = FORMAT_VERSION
    defaults: Settings = Field(default_factory=Settings)
    input: InputOptions = Field(default_factory=InputOptions)
    report: ReportOptions | None = None
    compare: CompareOptions = Field(default_factory=CompareOptions)
    allow_plugins: tuple[Annotated[str, AfterValidator(_check_requirement)], ...] | None = Field(
        default=None, description="the only plugins to import, with optional version ranges"
    )
    exceptions: Annotated[str, AfterValidator(_check_table_name)] | None = Field(
        default=None, description="where each run lists its exceptions"
    )
    fail_on: Annotated[
        tuple[Gate, ...], BeforeValidator(one_or_many, json_schema_input_type=Gate | list[Gate])
    ] = Field(default=(), description="what makes a run fail")
    policies: tuple[PolicySpec, ...] = Field(
        default=(), description="by portfolio; the first that matches holds"
    )
    batteries: dict[str, BatterySpec] = {}
    scenarios: dict[str, dict[str, Any]] = Field(
        default={}, description="scenarios for power studies, by name"
    )

    @model_validator(mode="after")
    def _allow_list_is_not_blank(self) -> Self:
        if self.allow_plugins is None and "allow_plugins" in self.model_fields_set:
            raise ValueError("allow_plugins is blank. List the plugins, or remove it to allow all.")
        return self


def validated(model: type[P], document: Document, data: Any, place: Place = ()) -> P:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        inner, message = first_problem(error)
        raise document.error((*place, *inner), message) from None


def from_options(model: type[P], options: Mapping[str, Any]) -> P:
    """Settings given as flags or keywords; None means not given."""
    given = {name: value for name, value in options.items() if value is not None}
    return validated(model, Document("the options", given), given)
