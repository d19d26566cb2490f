"""Spell the options that a message names as its reader gives them: as flags, keywords or keys.

Every message, a plugin's too, names options as flags. So what is stored is the same whoever asked,
and only what is said gets respelled. A flag's value is the shell word after it, if that word is a
number or one of its choices, is quoted, has a "=", or ends the clause. Nothing within quotation
marks or backticks is touched, and nothing depends on the other words of a message.
"""

import json
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin

from tailcheck._base import options
from tailcheck._base.declaring import Option, Spelling, options_of
from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import CONJUNCTIONS, Unclear

R = TypeVar("R")

_GROUPS = (
    *(options.DeclaredSettings, options.DeclaredInput, options.DeclaredSelection),
    *(options.DeclaredPeriods, options.DeclaredComparison),
)
_SECTIONS = {"input": options.DeclaredInput, "compare": options.DeclaredComparison}
_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
_FLAG_OR_QUOTATION = re.compile(rf"(?<![\w-])(?:(--[a-z][a-z-]*)|{_QUOTED}|`[^`\n]*`)")
_NEXT_WORD = re.compile(r""" (?!--)((?:'[^']*'|"[^"]*"|[^\s'"])+?)(?=[.,;:]?(?:\s|$))""")
_END_OF_CLAUSE = re.compile(r"[.,;:\n]|$| --| \(| in place of ")
_NUMBER = re.compile(r"N|-?\d+(\.\d+)?(e[-+]?\d+)?")

_is_on_the_command_line = ContextVar("is_on_the_command_line", default=False)


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Within it, messages keep their flags, though the commands call the public functions."""
    before = _is_on_the_command_line.set(True)
    try:
        yield
    finally:
        _is_on_the_command_line.reset(before)


def is_called_from_python() -> bool:
    return not _is_on_the_command_line.get()


class _Respelled(str):
    stored: str


def for_the_caller(text: str) -> str:
    """In keywords, unless on the command line. A subclass of `str` keeps its attributes."""
    if "--" not in text or not is_called_from_python():
        return text
    found: Any = (_Respelled if type(text) is str else type(text))(in_keywords(text))
    vars(found).update(getattr(text, "__dict__", {}), stored=as_stored(text))
    return found  # type: ignore[no-any-return]


def parameters_for_the_caller(text: str) -> str:
    """Components name their parameters as registry.yaml does, such as `reference: t`."""

    def spelled(found: re.Match[str]) -> str:
        is_text = is_called_from_python() and not _NUMBER.fullmatch(found[2])
        return f"{found[1]}={json.dumps(found[2]) if is_text else found[2]}"

    return re.sub(r"`(\w+): ([\w./-]+)`", spelled, text)


def as_stored(text: str) -> str:
    return str(getattr(text, "stored", text))


def with_messages(record: R, respell: Callable[[str], str]) -> R:
    """A copy of a record, with its remarks and warnings `for_the_caller` or `as_stored`."""
    other = copy(record)
    for name in (each for each in ("remarks", "warnings") if hasattr(record, each)):
        setattr(other, name, list(map(respell, getattr(record, name))))
    return other


@contextmanager
def respelling_errors(respell: Callable[[str], str] = for_the_caller) -> Iterator[None]:
    try:
        yield
    except TailcheckError as error:
        respell_error(error, respell)
        raise


def respell_error(error: TailcheckError, respell: Callable[[str], str]) -> None:
    error.args = tuple(respell(each) if isinstance(each, str) else each for each in error.args)
    if isinstance(error, Unclear):
        error.problem = respell(error.problem)
        # These were tried on top of registry.yaml, and so they never become keys.
        error.proposals = [replace(e, flags=for_the_caller(e.flags)) for e in error.proposals]


def in_keywords(text: str) -> str:
    """`--column pnl=Profit --var-level 0.99` as `columns={"pnl": "Profit"}, var_level=0.99`."""

    def spelled(given: dict[str, str]) -> str:
        return ", ".join(f"{name}={each}" if each else f"`{name}`" for name, each in given.items())

    return _respelled(text, _options_by_flag().values(), spelled)


def in_keys(text: str, section: type) -> str:
    """The options of one class of `options.py`, as registry.yaml has them."""

    def spelled(given: dict[str, str]) -> str:
        pairs = (f"`{name}: {each}`" if each else f"`{name}`" for name, each in given.items())
        return " and ".join(pairs)

    return _respelled(text, options_of(section), spelled)


def in_keys_if_set(text: str, file: str, keys: Collection[str]) -> str:
    """If it names an option that the file sets, that is where the user will change it."""
    named = {each.option.name for each in _mentions(text, _options_by_flag().values())}
    for heading, section in _SECTIONS.items():
        if named & {each.name for each in options_of(section)} & {*keys}:
            text = f"{in_keys(text, section)} See `{heading}:` in {file}."
    return text


def keyword_of(flag: str) -> str | None:
    return found.name if (found := _options_by_flag().get(flag)) else None


def flag_of(keyword: str) -> str:
    return next(
        (each.flag for each in _options_by_flag().values() if each.name == keyword), keyword
    )


@cache
def _options_by_flag() -> dict[str, Option]:
    """The declared ones, and those that the functions and the commands take by themselves."""

    def own(name: str, kind: Any, flag: str = "") -> Option:
        return Option(name, [kind], None, Spelling(flag=flag), "", "", "")

    found = [option for group in _GROUPS for option in options_of(group)]
    found += [own(name, str) for name in ("battery", "data", "exceptions", "fail_on", "format")]
    found += [own("tests", tuple[str, ...], "--test"), own("verbose", bool)]
    return {each.flag: each for each in found}


@dataclass(frozen=True)
class _Mention:
    start: int
    end: int
    option: Option
    value: str | None


def _mentions(text: str, known: Collection[Option]) -> Iterator[_Mention]:
    by_flag, position = {each.flag: each for each in known}, 0
    while found := _FLAG_OR_QUOTATION.search(text, position):
        position, value = found.end(), None
        if (option := by_flag.get(found[1])) is None:
            continue
        if (word := _NEXT_WORD.match(text, position)) and _is_a_value(word, option):
            position, value = word.end(), _unquoted(word[1])
        yield _Mention(found.start(), position, option, value)


def _unquoted(word: str) -> str:
    """Unlike a shell, it keeps the backslashes of a Windows path."""
    return re.sub(r"""(['"])(.*?)\1""", r"\2", word, flags=re.DOTALL)


def _is_a_value(found: re.Match[str], option: Option) -> bool:
    word = found[1]
    if option.members == [bool] or word in CONJUNCTIONS:
        return False
    if option.members in ([int], [float]):
        return bool(_NUMBER.fullmatch(word))
    choices = [
        each for kind in option.members if get_origin(kind) is Literal for each in get_args(kind)
    ]
    is_plain = word in choices or re.match(r"""['"\d]|.*=""", word)
    return bool(is_plain or _END_OF_CLAUSE.match(found.string, found.end()))


def _respelled(
    text: str, known: Collection[Option], spelled: Callable[[dict[str, str]], str]
) -> str:
    """Flags that stand side by side are one phrase, in which a repeated flag gives one list."""
    phrases: list[list[_Mention]] = []
    for each in _mentions(text, known):
        if phrases and text[phrases[-1][-1].end : each.start] == " ":
            phrases[-1].append(each)
        else:
            phrases.append([each])
    for phrase in reversed(phrases):
        given = {
            each.option.name: _literal(
                each.option, [m.value for m in phrase if m.option == each.option]
            )
            for each in phrase
        }
        text = text[: phrase[0].start] + spelled(given) + text[phrase[-1].end :]
    return text


def _literal(option: Option, given: list[str | None]) -> str:
    """As both Python and YAML read it; empty if the option is only named."""
    values = [each for each in given if each is not None]
    if option.members == [bool] or not values:
        return "True" * (option.members == [bool])
    if {int, float} & {*option.members} and _NUMBER.fullmatch(values[-1]):
        return values[-1]
    value: Any = values if option.is_repeatable else values[-1]
    if get_origin(option.members[0]) is dict:
        value = options.column_mapping(values)
    return json.dumps(value, ensure_ascii=False)
