"""The structure of registry.yaml. A key's docstring describes it in the JSON Schema."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

from packaging.requirements import InvalidRequirement, Requirement
from pydantic import ConfigDict, Field, ValidationError, field_validator, model_validator

from tailcheck._base import limits
from tailcheck._base.days import WrittenDays, files_in, iso_date
from tailcheck._base.declaring import Check, attribute_texts
from tailcheck._base.errors import TailcheckError
from tailcheck._base.options import (
    ONE_OR_MANY,
    DeclaredComparison,
    DeclaredInput,
    DeclaredSettings,
    Text,
    one_or_many,
)
from tailcheck._base.parameters import Parameters, Place, first_problem
from tailcheck._base.spelling import flag_of, in_keys
from tailcheck._records.run import Gate
from tailcheck._registry.yaml_text import Document

P = TypeVar("P", bound=Parameters)

FORMAT_VERSION = 1


def _describe_keys(schema: dict[str, Any], section: type) -> None:
    """Its own, and those that it inherits from a class of declared options."""
    for owner in (section, *section.__bases__):
        for name, (summary, _) in attribute_texts(owner).items():
            schema["properties"][name]["description"] = summary


class _Section(Parameters):
    model_config = ConfigDict(json_schema_extra=_describe_keys)

    def updated(self, other: Self) -> Self:
        """This section, overridden by the keys that `other` was given explicitly."""
        return self.model_copy(update=other.model_dump(exclude_unset=True))


class Settings(_Section, DeclaredSettings):
    """How p-values and verdicts are worked out."""

    @property
    def most_simulations(self) -> int:
        """The most draws behind a series' own p-values."""
        return limits.AUTO_SIMULATIONS if self.simulations == "auto" else self.simulations

    @property
    def uses_min_p(self) -> bool:
        """Min-P needs simulations, so asymptotic p-values are combined by Holm's method."""
        return self.verdict == "min-p" and self.p_value == "finite-sample"


class InputOptions(_Section, DeclaredInput):
    """How to read a data file, where its contents do not say."""

    @model_validator(mode="after")
    def _has_one_choice_of_rows(self) -> Self:
        if self.table is not None and self.query is not None:
            raise ValueError("give --table or --query, not both")
        return self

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


class BatterySpec(_Section):
    """A battery as written; its tests are checked against the plugins when it is used."""

    description: str = ""
    extends: str | tuple[str, ...] = ()
    """Batteries to start from."""

    without: tuple[str, ...] = ()
    """Inherited ids to leave out."""

    defaults: Settings = Field(default_factory=Settings)
    tests: tuple[str | dict[str, Any], ...] = ()


class CompareOptions(_Section, DeclaredComparison):
    """What `compare` ranks, and by which score."""


class ReportOptions(_Section):
    """What stands at the head of every report."""

    institution: Text = ""
    """The institution's name."""

    logo: str | None = None
    """A PNG, JPEG or SVG file."""

    title: Text = ""
    """In place of "Backtest of" and the name of the input."""


class PolicySpec(_Section):
    """The battery and settings for some portfolios."""

    match: Annotated[tuple[str, ...], ONE_OR_MANY] = Field(min_length=1)
    """Names, or patterns with * and ?."""

    battery: str | None = None
    defaults: Settings = Field(default_factory=Settings)
    closed: bool = False
    """Their data may end early, or be absent."""

    calendar: WrittenDays = None
    """In place of that under input."""

    holidays: WrittenDays = None
    """In place of those under input."""

    opened: Annotated[str, Check(iso_date)] | None = None
    """The first day on which they are due to have data."""

    illiquid: bool = False
    """Their P&L may stand still for a week or more."""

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


class RegistryFile(_Section):
    version: int = FORMAT_VERSION
    defaults: Settings = Field(default_factory=Settings)
    input: InputOptions = Field(default_factory=InputOptions)
    report: ReportOptions | None = None
    compare: CompareOptions = Field(default_factory=CompareOptions)
    allow_plugins: tuple[Annotated[str, Check(after=_check_requirement)], ...] | None = None
    """The only plugins to import, with optional version ranges."""

    exceptions: Annotated[str, Check(after=_check_table_name)] | None = None
    """Where each run lists its exceptions."""

    fail_on: Annotated[tuple[Gate, ...], Check(one_or_many, written=Gate | list[Gate])] = ()
    """What makes a run fail."""

    verbose: bool = False
    """Whether every test and note, and how the input was read, follow the answer."""

    policies: tuple[PolicySpec, ...] = ()
    """By portfolio; the first that matches holds."""

    batteries: dict[str, BatterySpec] = {}
    scenarios: dict[str, dict[str, Any]] = {}
    """Scenarios for power studies, by name."""

    @model_validator(mode="after")
    def _allow_list_is_not_blank(self) -> Self:
        if self.allow_plugins is None and "allow_plugins" in self.model_fields_set:
            raise ValueError("allow_plugins is blank. List the plugins, or remove it to allow all.")
        return self


def validate_section(model: type[P], document: Document, data: Any, place: Place = ()) -> P:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        inner, message = first_problem(error)
        raise document.error((*place, *inner), in_keys(message, DeclaredInput)) from None


def from_options(model: type[P], options: Mapping[str, Any]) -> P:
    """Settings given as flags or keywords; None means not given."""
    given = {name: value for name, value in options.items() if value is not None}
    try:
        return model.model_validate(given)
    except ValidationError as error:
        place, message = first_problem(error)
        about = f"{flag_of(str(place[0]))}: " if place else ""
        raise TailcheckError(about + message) from None
