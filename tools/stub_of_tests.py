"""The types of the first-party functions in `tailcheck.tests`, which exist only at run time."""

import inspect
from typing import Literal, get_args, get_origin

from tailcheck import Component
from tailcheck._api.functions import DATA, Installed, identifier_of
from tailcheck._base.declaring import members_of
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck._registry.plugins import Plugins

HEAD = """# `make docs` writes this file from the first-party plugins, for type checkers.
# ruff: noqa: E501
# fmt: off

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Unpack

import tailcheck as tc
from tailcheck._api.keywords import Daily, Levelled, TestKeywords
from tailcheck._records.run import Result

# A third party's tests.
def __getattr__(name: str) -> Callable[..., Result]: ...
"""


def type_of(hint):
    """What may be given for a parameter, which is more than it stores."""
    spelled = [member_type(each) for each in members_of(hint)]
    spelled += ["None"] * (type(None) in (hint, *get_args(hint)))
    return "Any" if "Any" in spelled else " | ".join(dict.fromkeys(spelled))


def member_type(kind):
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return f"Literal{list(arguments)}".replace("'", '"')
    if origin in (tuple, list):
        return f"Sequence[{type_of(arguments[0])}]"
    if origin is dict:
        return f"Mapping[str, {type_of(arguments[1])}]"
    if kind in (bool, int, float, str):
        return kind.__name__
    is_component = isinstance(kind, type) and issubclass(kind, Component)
    return f"str | Mapping[str, Any] | tc.{kind.__name__}" if is_component else "Any"


def definition(name, function):
    lines = ["pnl: Daily = None", "var: Levelled = None", "*"]
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and each.name not in DATA:
            default = "" if each.default is each.empty else " = ..."
            if type(each.default) in (bool, int, float, str, type(None)):
                default = f" = {each.default!r}".replace("'", '"')
            lines.append(f"{each.name}: {type_of(each.annotation)}{default}")
    parameters = "".join(f"    {line},\n" for line in [*lines, "**options: Unpack[TestKeywords]"])
    summary = function.__doc__.partition("\n")[0]
    return f'def {name}(\n{parameters}) -> Result:\n    """{summary}"""\n\n'


def stub():
    found = Installed(Plugins.discover(sorted(set(PLUGIN_OF.values()))))
    definitions, synonyms = [], []
    for name, (meaning, *others) in sorted(found.meanings.items()):
        own, test = identifier_of(name), identifier_of(meaning["test"])
        if own == test or (len(meaning) > 1 and not others):
            definitions.append(definition(own, found.functions[own]))
        elif not others:
            synonyms.append(f"{own} = {test}\n")
    return HEAD + "".join([*definitions, *synonyms])
