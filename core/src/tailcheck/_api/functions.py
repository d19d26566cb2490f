"""Make the functions of `tailcheck.tests` from the classes of the installed tests."""

import inspect
import keyword
import re
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from tailcheck._api.keywords import check_keywords
from tailcheck._api.single_statistic import OPTIONS, USUAL_LEVEL, run_one
from tailcheck._base.errors import TailcheckError, listing, nearest
from tailcheck._base.spelling import respelling_errors
from tailcheck._data.inputs import how_to_supply
from tailcheck._interfaces.component import help_text
from tailcheck._reading.derived.parametric import PARAMETER_COLUMNS
from tailcheck._records.run import Result
from tailcheck._registry.batteries import Battery, Step, build, deferring_failures, inputs_of
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck._registry.plugins import Plugins
from tailcheck._registry.sections import Settings
from tailcheck._registry.yaml_text import Document

_Function = Callable[..., Result]
_Parameter = inspect.Parameter

DATA = {
    "pnl": "Each day's profit, so that a loss is negative.",
    "var": "The VaR that was forecast for it, or a mapping from levels to VaRs.",
    "es": "The expected shortfall.",
    "pit": "The probability that the forecast gave to a smaller loss.",
    "hit": "Whether each day was a violation, in place of pnl and var.",
}
"""The first two may be given by position."""

_LEVEL_OF_THE_DATA = FieldInfo(
    annotation=float, default=USUAL_LEVEL, description="that of var, es and hit"
)
_OTHER_KEYWORDS = "Further columns, such as `date`, and options of `run`, such as `seed`."


class NoSuchTest(TailcheckError, AttributeError):
    pass


def identifier_of(name: str) -> str:
    spelled = re.sub(r"\W", "_", re.sub("-$", "_minus", name).replace("+", "_plus"))
    spelled = f"test_{spelled}" if spelled[:1].isdigit() else spelled
    return f"{spelled}_" if keyword.iskeyword(spelled) else spelled


class Installed:
    """The functions, by the name that Python needs."""

    def __init__(self, plugins: Plugins) -> None:
        self.plugins = plugins
        self.meanings = {name: [{"test": name}] for name in plugins.of_kind("test")}
        self.meanings |= plugins.other_names()
        self.functions: dict[str, _Function] = {}
        # A name that needs no change keeps it, even if another one would become the same.
        for name in sorted(self.meanings, key=lambda name: identifier_of(name) != name):
            if len(self.meanings[name]) == 1:
                function = _function_of(name, self.meanings[name][0], plugins)
                self.functions.setdefault(identifier_of(name), function)


def installed(afresh: bool = False) -> Installed:
    """Finding the plugins takes longer than a test does, so a loop must not repeat it."""
    if afresh:
        _installed_under.cache_clear()
    own = Path("registry.yaml").absolute()
    return _installed_under(*sys.path, own.exists() and (own, own.stat().st_mtime_ns))


@lru_cache(maxsize=1)
def _installed_under(*circumstances: object) -> Installed:
    return Installed(Configuration().plugins)


def function_named(name: str) -> _Function:
    found = installed() if name in installed().functions else installed(afresh=True)
    if function := found.functions.get(name):
        return function
    if len(tests := [identifier_of(each["test"]) for each in found.meanings.get(name, ())]) > 1:
        raise NoSuchTest(
            f"{name} is several tests ({listing(tests)}), and a function gives one result. "
            f'Call each, or use tailcheck.run(data, tests="{name}").'
        )
    for own in (own for kind, own in PLUGIN_OF if kind == "test" and identifier_of(own) == name):
        try:
            found.plugins.find("test", own)
        except TailcheckError as error:
            raise NoSuchTest(str(error)) from None
    message = f"unknown test {name!r}. {nearest(name, found.functions, most=3)}"
    for plugin, reason in found.plugins.blocked.items():
        message += f" It may be in plugin {plugin!r}, {reason}." * (
            plugin not in PLUGIN_OF.values()
        )
    for plugin, reason in found.plugins.failures.items():
        message += f" Plugin {plugin!r} failed to load: {reason}."
    raise NoSuchTest(message)


def _function_of(name: str, meaning: Mapping[str, Any], plugins: Plugins) -> _Function:
    called, found = identifier_of(name), plugins.find("test", meaning["test"])
    own = {each.alias or key: each for key, each in found.value.model_fields.items()}
    keys = {_keyword_of(key): key for key in own}

    def function(pnl: Any = None, var: Any = None, *others: Any, **given: Any) -> Result:
        if others:
            raise TailcheckError(
                f"{called}() takes only pnl and var by position. Name the rest, as es= or level=."
            )
        if "level" in keys and (level := _level_of_the_var(var, given)) is not None:
            given.setdefault("level", level)
        parameters = {keys[key]: each for key, each in given.items() if key in keys}
        given = {key: each for key, each in given.items() if key not in keys or key == "level"}
        if "levels" in keys and var is not None and given.get("pit") is None:
            levels = (
                sorted(var)
                if isinstance(var, Mapping)
                else [given.get("level") or given.get("var_level") or USUAL_LEVEL]
            )
            parameters.setdefault("levels", levels)
        with respelling_errors():
            test = build("test", {**meaning, **parameters}, plugins, Document(called, None), ())
        step = Step(name, meaning["test"], found.plugin, test)
        standard = [each for each in given if re.fullmatch(r"(var|es|hit)_\d+", each)]
        check_keywords(called, given, {*keys, *standard, *_keywords_for(step, plugins)})
        return run_one(step, None, {"pnl": pnl, "var": var, **given}, plugins.values("column"))

    fields = {"level": _LEVEL_OF_THE_DATA} | {word: own[key] for word, key in keys.items()}
    function.__name__ = function.__qualname__ = called
    function.__module__ = "tailcheck.tests"
    function.__signature__ = _signature(fields, meaning)  # type: ignore[attr-defined]
    function.__doc__ = _docstring(found.value, fields, meaning)
    return function


def _level_of_the_var(var: Any, given: Mapping[str, Any]) -> Any:
    """If it has just one, and that was stated in another way than by `level`."""
    return next(iter(var)) if isinstance(var, Mapping) and len(var) == 1 else given.get("var_level")


def _keyword_of(parameter: str) -> str:
    """A test's own `pnl`, such as the traffic light's, must give way to the data."""
    return f"{parameter}_" if parameter in DATA else identifier_of(parameter)


def _keywords_for(step: Step, plugins: Plugins) -> list[str]:
    wanted = inputs_of(Battery("", "", (step,), Settings()))
    columns = [*plugins.values("column"), *PARAMETER_COLUMNS, *wanted]
    return [*DATA, *OPTIONS, "level", "loss", "date", *(each.name for each in columns)]


def _signature(fields: Mapping[str, FieldInfo], fixed: Mapping[str, Any]) -> inspect.Signature:
    parameters = [
        _Parameter(
            name,
            _Parameter.KEYWORD_ONLY if place > 1 else _Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
        )
        for place, name in enumerate(DATA)
    ]
    for name, field in fields.items():
        # Before 2.10, pydantic has no factory that takes the other fields, nor this keyword.
        takes_data = getattr(field, "default_factory_takes_validated_data", False)
        others: dict[str, Any] = {"validated_data": {}} if takes_data else {}
        default = field.get_default(call_default_factory=True, **others)
        default = fixed.get(name, _Parameter.empty if field.is_required() else default)
        parameters.append(
            _Parameter(name, _Parameter.KEYWORD_ONLY, default=default, annotation=field.annotation)
        )
    parameters.append(_Parameter("options", _Parameter.VAR_KEYWORD))
    return inspect.Signature(parameters, return_annotation=Result)


def _docstring(kind: Any, fields: Mapping[str, FieldInfo], meaning: Mapping[str, Any]) -> str:
    paragraphs = [help_text(kind)]
    fixed = {key: value for key, value in meaning.items() if key != "test"}
    if fixed:
        given = ", ".join(f"{key}={value!r}" for key, value in fixed.items())
        paragraphs.append(f"This is {identifier_of(meaning['test'])} with {given}.")
    paragraphs += _about_its_defaults(kind, fixed)
    arguments = DATA | {name: each.description or "" for name, each in fields.items()}
    lines = [f"{name}: {text}".strip() for name, text in arguments.items()]
    lines.append(f"**options: {_OTHER_KEYWORDS}")
    paragraphs.append("Args:\n" + textwrap.indent("\n".join(lines), "    "))
    return "\n\n".join(filter(None, paragraphs))


def _about_its_defaults(kind: Any, fixed: Mapping[str, Any]) -> Sequence[str]:
    with deferring_failures():
        facts = kind(**fixed).facts()
        needs = "; ".join(map(how_to_supply, facts.inputs)) or "each portfolio's violations"
        lines = [f"Null hypothesis: {facts.null_hypothesis}", f"Needs: {needs}"]
        return ["\n".join(lines + [f"Reference: {facts.reference}"] * bool(facts.reference))]
    return []
