"""How an option is declared, and how the declarations in `options.py` are read back.

`tailcheck --help` loads this, so it imports pydantic only once a model is built.
"""

import ast
import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin


@dataclass(frozen=True)
class Spelling:
    """How an option is written, where that does not follow from its name and type."""

    placeholder: str = "N"
    """For a value that is not one of its choices, as in `--from DATE`."""

    flag: str = ""
    python: str = ""
    """The keyword's type, if it takes more than is stored; in the names of `_api/keywords.py`."""


class Check:
    """Pydantic's validators and the constraints of its `Field`, stated without importing it.

    `before` sees the value as given, and `written` tells the JSON Schema what that may be.
    `after` sees the value once it has its type. Each returns it, or raises `ValueError`.
    `wanted` says what to give, where pydantic would name only one member of a union.
    """

    # Pydantic then replaces this object with what it yields.
    __is_annotated_types_grouped_metadata__ = True

    def __init__(
        self,
        before: Callable[[Any], Any] | None = None,
        after: Callable[[Any], Any] | None = None,
        written: Any = None,
        wanted: str = "",
        **constraints: Any,
    ) -> None:
        self.before, self.after, self.constraints = before, after, constraints
        self.wanted = wanted
        self.schema = {"json_schema_input_type": written} if written else {}

    def __iter__(self) -> Iterator[Any]:
        from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator

        yield Field(**self.constraints)
        if self.before:
            yield BeforeValidator(self.before, **self.schema)
        if self.after:
            yield AfterValidator(self.after)
        if self.wanted:
            yield WrapValidator(self._ask_in_own_words)

    def _ask_in_own_words(self, value: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(f"give {self.wanted}, not {value!r}") from None


def members_of(hint: Any) -> list[Any]:
    """The types that a hint allows besides None, without their annotations."""
    if get_origin(hint) is Annotated:
        return members_of(get_args(hint)[0])
    if get_origin(hint) in (Union, UnionType):
        return [member for each in get_args(hint) for member in members_of(each)]
    return [] if hint is NoneType else [hint]


@dataclass(frozen=True)
class Option:
    """One declaration, read back."""

    name: str
    members: list[Any]
    default: Any
    spelling: Spelling
    heading: str
    summary: str
    """The first paragraph of its docstring, for `--help` and the JSON Schema."""

    details: str
    """The rest, for the manual."""

    @property
    def flag(self) -> str:
        return self.spelling.flag or f"--{self.name.replace('_', '-')}"

    @property
    def placeholder(self) -> str:
        """Such as `auto|exact|N`."""
        words = [
            "|".join(get_args(each)) if get_origin(each) is Literal else self.spelling.placeholder
            for each in self.members
        ]
        return "|".join(dict.fromkeys(filter(None, words)))

    @property
    def is_repeatable(self) -> bool:
        return all(get_origin(each) in (tuple, dict) for each in self.members)

    @property
    def has_default(self) -> bool:
        """As against being absent, empty or off until it is given."""
        return type(self.default) in (str, int, float)


def options_of(group: type, *names: str) -> list[Option]:
    """Those that a class in `options.py` declares, or only the named ones."""
    options = _declared_in(group)
    return [options[name] for name in names or options]


@cache
def _declared_in(group: type) -> dict[str, Option]:
    options, heading = {}, (group.__doc__ or "").partition(".")[0]
    for name, hint in group.__annotations__.items():
        spelling = next((each for each in get_args(hint) if isinstance(each, Spelling)), Spelling())
        default, texts = getattr(group, name), attribute_texts(group)[name]
        options[name] = Option(name, members_of(hint), default, spelling, heading, *texts)
    return options


@cache
def attribute_texts(group: type) -> dict[str, tuple[str, str]]:
    """The first paragraph and the rest of each attribute's docstring. Only the source has them."""
    texts = {}
    for field, below in pairwise(_classes_in(group.__module__)[group.__name__].body):
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
            summary, _, details = ast.literal_eval(below.value).partition("\n\n")
            texts[ast.unparse(field.target)] = " ".join(summary.split()), " ".join(details.split())
    return texts


@cache
def _classes_in(module: str) -> dict[str, ast.ClassDef]:
    source = ast.parse(inspect.getsource(sys.modules[module]))
    return {each.name: each for each in source.body if isinstance(each, ast.ClassDef)}
