"""Typed, validated parameters: one definition for YAML, Python, help text and JSON Schema."""

import re
from typing import Any

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from tailcheck._base.errors import nearest

Place = tuple[str | int, ...]


class _UnknownKey(ValueError):
    def __init__(self, key: object, message: str) -> None:
        super().__init__(message)
        self.key = str(key)


class Parameters(BaseModel):
    """An immutable set of named values that refuses a misspelt name."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            for key in values:
                if key not in valid:
                    hint = nearest(str(key), valid)
                    raise _UnknownKey(key, f"unknown parameter {key!r}. {hint}")
        return values

    @field_validator("*", mode="wrap")
    @classmethod
    def _read_numbers_as_meant(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        """True and false would otherwise pass as 1 and 0. And 1e4 is a whole number."""
        try:
            checked = handler(value)
        except ValidationError:
            if not (isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d\d?", value)):
                raise
            checked = handler(float(value))
        if isinstance(value, bool) and type(checked) in (int, float):
            raise ValueError(f"should be a number, not {value}")
        return checked

    def __hash__(self) -> int:
        try:
            return hash((type(self), *vars(self).values()))
        except TypeError:
            # A field holds a list or a dict. Equality still tells two such objects apart.
            return hash(type(self))


def first_problem(error: ValidationError) -> tuple[Place, str]:
    """Where a validation failed, and why, in plain words."""
    problems = error.errors()
    # Of the attempts at a union, a check that spoke in its own words is the one that fitted.
    problem = next((found for found in problems if found["type"] == "value_error"), problems[0])
    place = tuple(part for part in problem["loc"] if not _names_a_union_member(part))
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, _UnknownKey):
        return (*place, cause.key), str(cause)
    if cause is not None:
        return place, str(cause)
    if problem["type"] == "missing":
        return place, "this is required"
    wanted = problem["msg"].removeprefix("Input ").replace("tuple", "list")
    wanted = wanted.partition(", unable to ")[0]
    if problem["type"] in ("model_type", "dict_type"):
        wanted = "should be a mapping of names to values"
    return place, f"{wanted[0].lower()}{wanted[1:]}, not {problem['input']!r:.60}"


def _names_a_union_member(part: str | int) -> bool:
    return isinstance(part, str) and (
        "[" in part or part.startswith("constrained-") or part in ("int", "float", "str", "bool")
    )


def place_name(place: Place) -> str:
    """("tests", 0, "level") as tests[0].level."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).lstrip(".")
