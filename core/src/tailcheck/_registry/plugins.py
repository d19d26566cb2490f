"""Find plugins, load them one by one, and look up what they provide."""

import inspect
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Self

import pluggy
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tailcheck_comparison
from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, nearest
from tailcheck._base.spelling import is_called_from_python
from tailcheck._data.inputs import Column, Input
from tailcheck._interfaces import hooks
from tailcheck._interfaces.component import Component
from tailcheck._interfaces.io.formats import Branding, OutputFormat, Reader
from tailcheck._interfaces.io.plot import Plot
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck._registry.yaml_text import read_words

KINDS_OF_COMPONENTS = {
    "test": ("Tests", "Test"),
    "kernel": ("Kernels", "Kernel"),
    "preprocessor": ("Pre-processors", "Preprocessor"),
    "conditioning": ("Conditioning transforms", "ConditioningTransform"),
    "scenario": ("Scenarios", "Scenario"),
    "forecaster": ("Forecasters", "Forecaster"),
    "score": ("Scores", "Score"),
    "comparison": ("Comparison tests", "ComparisonTest"),
}
"""For each, its heading in the catalogue, and its definition's name in the JSON Schema."""

_KINDS_OF_OBJECTS = {Plot: "plot", Reader: "reader", OutputFormat: "format", Branding: "branding"}
_RESERVED_COLUMNS = {"date", "portfolio", "pnl", "loss", "pit", "pit_tail", "var", "es", "hit"}


@dataclass(frozen=True)
class Provided:
    plugin: str
    value: Any


class Plugins:
    """The loaded plugins of one registry. Nothing is shared between two of these."""

    def __init__(self) -> None:
        self.versions: dict[str, str] = {}
        self.failures: dict[str, str] = {}
        self.blocked: dict[str, str] = {}
        self.unmatched: list[str] = []
        """The entries of the allow-list that name no installed plugin."""

        own = offers_of(tailcheck_comparison)
        self._provided = {key: Provided("core", each) for key, each in own.items()}

    @classmethod
    def discover(cls, allowed: Sequence[str] | None = None) -> Self:
        """Load the installed plugins. One that is not allowed is never imported."""
        plugins = cls()
        chosen: dict[str, metadata.EntryPoint] = {}
        installed = sorted(metadata.entry_points(group="tailcheck"), key=lambda e: e.name)
        known = {name for entry in installed for name in _names_of(entry)} if allowed else set()
        plugins.unmatched = [
            text for text in allowed or () if canonicalize_name(Requirement(text).name) not in known
        ]
        for entry in installed:
            if allowed is not None and (reason := _refusal(entry, allowed)):
                plugins.blocked[entry.name] = reason
            elif entry.name in chosen:
                raise TailcheckError(
                    f"the packages {_package(chosen[entry.name])} and {_package(entry)} both "
                    f"provide a plugin named {entry.name!r}. Uninstall one, or list the other's "
                    "package under allow_plugins in registry.yaml."
                )
            else:
                chosen[entry.name] = entry
        for name, entry in chosen.items():
            try:
                offers = offers_of(entry.load())
            except (Exception, SystemExit) as error:
                plugins.failures[name] = describe_exception(error)
            else:
                plugins.add(name, entry.dist.version if entry.dist else "unknown", offers)
        return plugins

    def add(self, plugin: str, version: str, offers: Mapping[tuple[str, str], Any]) -> None:
        for kind, name in offers:
            if (other := self._provided.get((kind, name))) and other.plugin != plugin:
                raise TailcheckError(
                    f"the plugins {other.plugin!r} and {plugin!r} both provide the {kind} "
                    f"{name!r}. Rename or uninstall one, or leave it out of allow_plugins in "
                    "registry.yaml."
                )
        self._provided |= {key: Provided(plugin, value) for key, value in offers.items()}
        self.versions[plugin] = version

    def of_kind(self, kind: str) -> dict[str, Provided]:
        return {name: found for (each, name), found in self._provided.items() if each == kind}

    def values(self, kind: str) -> list[Any]:
        return [found.value for found in self.of_kind(kind).values()]

    def offered_by(self, plugin: str) -> dict[tuple[str, str], Any]:
        return {key: found.value for key, found in self._provided.items() if found.plugin == plugin}

    def undeclared_columns(self, wanted: Iterable[Input]) -> list[Column]:
        """Those that tests ask for by a header of the user's, which no plugin knows."""
        names = {each.name for each in wanted if each.kind not in _RESERVED_COLUMNS}
        names -= self.of_kind("column").keys()
        return [Column(name, "") for name in sorted(names) if not name.startswith("_")]

    def other_names(self) -> dict[str, list[dict[str, Any]]]:
        """The tests that each stands for, as registry.yaml would give them."""
        tests = self.of_kind("test")
        found: dict[str, list[dict[str, Any]]] = {}
        for own, each in tests.items():
            for name, parameters in vars(each.value).get("known_as", {}).items():
                if name not in tests:
                    found.setdefault(name, []).append({"test": own, **parameters})
        return found

    def find(self, kind: str, name: str) -> Provided:
        if found := self._provided.get((kind, name)):
            return found
        owner = PLUGIN_OF.get((kind, name))
        if owner in self.failures:
            raise PluginUnavailable(f"plugin {owner!r} failed to load: {self.failures[owner]}")
        if owner in self.blocked:
            raise TailcheckError(
                f"the {kind} {name!r} needs plugin {owner!r}, {self.blocked[owner]}"
            )
        if owner:
            raise TailcheckError(
                f"the {kind} {name!r} is in the package tailcheck-{owner}, which is not installed"
            )
        known = {*self.of_kind(kind), *(other for each, other in PLUGIN_OF if each == kind)}
        known |= self.other_names().keys() if kind == "test" else set()
        message = f"unknown {kind} {name!r}. {nearest(name, known, most=3)}"
        message += " See `tailcheck list`."
        message += " What you register needs its `registry=`." * is_called_from_python()
        first_party = set(PLUGIN_OF.values())
        for plugin in sorted(self.blocked.keys() - first_party):
            message += f" It may be in plugin {plugin!r}, {self.blocked[plugin]}."
        if broken := sorted(self.failures.keys() - first_party):
            raise PluginUnavailable(f"{message} It may be in {broken[0]!r}, which failed to load.")
        raise TailcheckError(message)

    def build(self, kind: str, spec: str | Mapping[str, Any], key: str = "type") -> Any:
        """The component that `name` or `{type: name, parameter: value}` describes."""
        parameters = {key: spec} if isinstance(spec, str) else dict(spec)
        if key not in parameters:
            raise TailcheckError(
                f"say which {kind} with `{key}:`. {nearest('', self.of_kind(kind))}"
            )
        component = self.find(kind, str(parameters.pop(key))).value
        named = {each: found.value for each, found in self._provided.items()}
        parameters = read_words(parameters, component, named)
        return component.model_validate(parameters, context={"build": self.build})

    def plugin_of(self, component: Component) -> str:
        found = self._provided.get((component.kind, getattr(component, "name", "")))
        return found.plugin if found and type(component) is found.value else "local"


def offers_of(plugin: object) -> dict[tuple[str, str], Any]:
    """Call one plugin's hooks, with a manager of its own so that its faults stay its own."""
    api = getattr(plugin, "TAILCHECK_API", 1)
    if api != hooks.API_VERSION:
        raise TailcheckError(
            f"it is written for plugin API version {api}, and this tailcheck has version "
            f"{hooks.API_VERSION}. Upgrade whichever of the two is older."
        )
    manager = pluggy.PluginManager("tailcheck")
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TailcheckError("it implements no hook. Mark its hooks with @tailcheck.hookimpl.")
    hook = manager.hook
    groups = [*hook.tailcheck_components(), *hook.tailcheck_columns(), *hook.tailcheck_plots()]
    groups += [*hook.tailcheck_readers(), *hook.tailcheck_output_formats()]
    groups.append(hook.tailcheck_branding())
    offers = index_offers([thing for group in groups for thing in group])
    for batteries in hook.tailcheck_batteries():
        offers |= {("battery", name): battery for name, battery in batteries.items()}
    return offers


def columns_declared_beside(component: object) -> list[Column]:
    """Those of the component's own package, for when no registry is at hand."""
    package = sys.modules.get(type(component).__module__.partition(".")[0])
    return list(getattr(package, "tailcheck_columns", list)())


def index_offers(things: Sequence[Any]) -> dict[tuple[str, str], Any]:
    offers = {}
    for thing in things:
        key = (_kind_of(thing), thing.name)
        if key in offers:
            raise TailcheckError(f"it provides the {key[0]} {key[1]!r} twice")
        offers[key] = thing
    return offers


def _kind_of(thing: Any) -> str:
    for interface, kind in _KINDS_OF_OBJECTS.items():
        if isinstance(thing, interface):
            return kind
    if isinstance(thing, Column):
        if Input.named(thing.name).kind in _RESERVED_COLUMNS:
            raise TailcheckError(f"the column name {thing.name!r} belongs to the core")
        return "column"
    if isinstance(thing, Component):
        raise TailcheckError(f"register the class {type(thing).__name__}, not an instance of it")
    if not (inspect.isclass(thing) and issubclass(thing, Component)):
        raise TailcheckError(f"{thing!r} is not a subclass of one of tailcheck's interfaces")
    if not isinstance(getattr(thing, "name", None), str):
        raise TailcheckError(f'{thing.__name__} needs a class attribute such as name = "my-test"')
    if missing := sorted(thing.__abstractmethods__):
        raise TailcheckError(f"{thing.__name__} must define {', '.join(missing)}()")
    if taken := sorted({"id", "test", "type"} & thing.model_fields.keys()):
        raise TailcheckError(f"{thing.__name__} cannot have a parameter named {taken[0]!r}")
    return str(thing.kind)


def _package(entry: metadata.EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.value


def _names_of(entry: metadata.EntryPoint) -> set[str]:
    """An allow-list may name the plugin or its package."""
    return {canonicalize_name(entry.name), canonicalize_name(_package(entry))}


def _refusal(entry: metadata.EntryPoint, allowed: Sequence[str]) -> str | None:
    """Why the allow-list excludes a plugin, judged from its metadata alone."""
    names = _names_of(entry)
    rules = [rule for rule in map(Requirement, allowed) if canonicalize_name(rule.name) in names]
    if not rules:
        return "which is not under allow_plugins in registry.yaml"
    version = entry.dist.version if entry.dist else "0"
    for rule in rules:
        if not rule.specifier.contains(version, prereleases=True):
            return f"whose version {version} is outside the allowed range {rule.specifier}"
    return None
