"""One registry.yaml and the plugins that it allows: `Registry` for users, and what is behind it."""

import hashlib
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeAlias, cast

from pydantic import ValidationError

from tailcheck._base import limits
from tailcheck._base.addresses import is_address
from tailcheck._base.days import Days, could_be_a_name, names_a_file, with_files_changed
from tailcheck._base.errors import TailcheckError, listing, nearest
from tailcheck._base.parameters import Place
from tailcheck._base.spelling import in_keys_if_set
from tailcheck._base.text import as_utf8, read_bytes
from tailcheck._data.inputs import Column
from tailcheck._interfaces.component import Component, name_of
from tailcheck._interfaces.io.formats import Branding, OutputFormat, Reader
from tailcheck._interfaces.io.plot import Plot
from tailcheck._interfaces.statistic import AnyTest
from tailcheck._registry import batteries
from tailcheck._registry.batteries import Battery, Step, WrittenBattery, set_level
from tailcheck._registry.first_party import STANDARD_BATTERIES, standard_file
from tailcheck._registry.plugins import Plugins, index_offers
from tailcheck._registry.policies import Policy, policy_of
from tailcheck._registry.sections import (
    FORMAT_VERSION,
    BatterySpec,
    InputOptions,
    PolicySpec,
    RegistryFile,
    Settings,
    from_options,
    validate_section,
)
from tailcheck._registry.yaml_text import Document, parse_yaml, read_words

_STANDARD = "the installed registry.yaml"

TestSpec: TypeAlias = str | Mapping[str, Any] | AnyTest
BatteryChoice: TypeAlias = str | Mapping[str, Any] | Sequence[TestSpec]
"""A name, a battery in the form that registry.yaml has, or only its tests."""


class Configuration:
    """What stands behind a `Registry`: it finds batteries, components and options by name."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        """Read `path`, else ./registry.yaml, else the installed file, and load the plugins."""
        if path is None and Path("registry.yaml").exists():
            path = "registry.yaml"
        self._standard = standard_file("registry.yaml")
        self._own = None if path is None else Path(path).absolute()
        self._document, self.file = Document("no registry.yaml", {}), RegistryFile()
        self._folder = Path(path or "").parent
        self._sha256: str | None = None
        if (source := self._standard if path is None else Path(path)) is not None:
            content = read_bytes(source, limits.YAML_BYTES)
            self._sha256 = hashlib.sha256(content).hexdigest()
            self._document, self.file = _parsed(content, _STANDARD if path is None else str(path))
        self.plugins = Plugins.discover(self.file.allow_plugins)

    def warnings(self) -> list[str]:
        """What a user should hear about the set-up."""
        failures = self.plugins.failures.items()
        return [
            *(f"plugin {name!r} failed to load: {reason}" for name, reason in failures),
            *(
                f"{self._document.name} allows {entry!r}, but no such plugin is installed. "
                "Correct the name, or install it."
                for entry in self.plugins.unmatched
            ),
        ]

    def record(self) -> dict[str, Any]:
        """Which file this is, for the provenance."""
        allowed = self.file.allow_plugins
        return {
            "name": self._own.name if self._own else self._document.name,
            "path": str(self._own) if self._own else None,
            "sha256": self._sha256,
            "allow_plugins": None if allowed is None else list(allowed),
        }

    def _located(self, name: str) -> Path:
        """A path that the file gives starts from the file's own folder."""
        return self._folder / name

    def _located_days(self, days: Days, are_holidays: bool) -> Days:
        """Holidays that are no file in that folder may be those of a market or a country."""

        def located(name: str) -> str:
            is_name = are_holidays and could_be_a_name(name) and not self._located(name).exists()
            return name if is_name or is_address(name) else str(self._located(name))

        return with_files_changed(days, located)

    def exceptions_path(self, given: str | os.PathLike[str] | None) -> Path | None:
        """Where to list the exceptions, if anywhere."""
        if given is not None:
            return Path(given)
        return None if self.file.exceptions is None else self._located(self.file.exceptions)

    def is_verbose(self, given: bool | None) -> bool:
        """A flag or a keyword overrides the file."""
        return self.file.verbose if given is None else given

    def branding(self) -> Branding | None:
        """The file's `report:` section, unless that has only a title; or else a plugin's."""
        if (own := self.file.report) is None or own.model_fields_set == {"title"}:
            return next(iter(self.plugins.values("branding")), None)
        logo = None if own.logo is None else self._located(own.logo).absolute()
        return Branding(institution=own.institution, logo=logo)

    def input_options(self, given: Mapping[str, Any]) -> InputOptions:
        """The file's `input:`, overridden by flags or keywords. Mappings of columns add up."""
        inherited = self.file.input.model_dump(exclude_unset=True)
        for key in {"comments", "vectors"} & inherited.keys():
            inherited[key] = [str(self._located(name)) for name in inherited[key]]
        for key in {"calendar", "holidays"} & inherited.keys():
            inherited[key] = self._located_days(inherited[key], key == "holidays")
        if names_a_file(weights := inherited.get("scenario_weights")) and not is_address(weights):
            inherited["scenario_weights"] = str(self._located(weights))
        if given.get("table") is not None or given.get("query") is not None:
            inherited |= {"table": None, "query": None}
        options = inherited | {name: value for name, value in given.items() if value is not None}
        if isinstance(columns := given.get("columns"), Mapping):
            options["columns"] = {**inherited.get("columns", {}), **columns}
        return from_options(InputOptions, options)

    def keys_in_force(self, given: Mapping[str, Any]) -> set[str]:
        """The keys under `input:` and `compare:` that no flag or keyword overrides."""
        written = self.file.input.model_fields_set | self.file.compare.model_fields_set
        return {name for name in written if given.get(name) is None}

    def naming_keys(self, keys: Collection[str]) -> Callable[[str], str]:
        """What respells a message about one of these keys."""
        return partial(in_keys_if_set, file=self._document.name, keys=keys)

    def batteries(self) -> dict[str, list[WrittenBattery]]:
        """Every battery under each name that reaches it; the file's own come first."""
        groups = [("", _written(self._document, self.file))]
        for name, found in self.plugins.of_kind("battery").items():
            document = Document(f"plugin {found.plugin!r}", found.value)
            spec = validate_section(BatterySpec, document, found.value, (name,))
            groups.append((found.plugin, [WrittenBattery(name, spec, document, (name,))]))
        if self._standard:
            content = read_bytes(self._standard, limits.YAML_BYTES)
            groups.append(("standard", _written(*_parsed(content, _STANDARD))))
        reachable: dict[str, list[WrittenBattery]] = {}
        for prefix, group in groups:
            for written in group:
                for name in (written.name, *([f"{prefix}:{written.name}"] if prefix else [])):
                    reachable.setdefault(name, []).append(written)
        return reachable

    def battery(
        self, choice: BatteryChoice | None, tests: TestSpec | Sequence[TestSpec] = ()
    ) -> Battery:
        """That battery plus any further tests; with neither, the default one."""
        entries = _entries(tests)
        chosen = batteries.steps_of(entries, self.plugins, _GivenTests("--test", entries), ())
        if choice is None and chosen:
            return Battery("", "", tuple(chosen), self.file.defaults)
        found = self._resolve(choice) if isinstance(choice, str | None) else self._as_given(choice)
        steps = tuple(batteries.combine_steps(found.steps, chosen))
        settings = self.file.defaults.updated(found.settings)
        return replace(found, steps=steps, settings=settings)

    def _as_given(self, choice: Any) -> Battery:
        """A battery that was written in Python."""
        if not isinstance(choice, Mapping | list | tuple):
            raise TailcheckError(
                f"give the battery's name, or a mapping with `tests`, not {choice!r}"
            )
        given = dict(choice) if isinstance(choice, Mapping) else {"tests": choice}
        document = Document("the battery", given)
        spec = validate_section(BatterySpec, document, given | {"tests": ()})
        entries = _entries(given.get("tests", ()))
        # Test objects are allowed here, though not in a file, and so they skip the validation.
        written = WrittenBattery("", spec.model_copy(update={"tests": entries}), document, ())
        return batteries.resolve(written, partial(_find, self.batteries()), self.plugins)

    def policies(self, instead: Battery | None, level: float | None) -> tuple[Policy, ...]:
        """A battery that the user has named stands `instead` of theirs, but their settings hold."""
        found = []
        for number, spec in enumerate(self.file.policies):
            if spec.battery is not None and spec.battery not in (known := self.batteries()):
                hint = nearest(spec.battery, [name for name in known if ":" not in name])
                message = f"unknown battery {spec.battery!r}. {hint}"
                raise self._document.error(("policies", number, "battery"), message)
            battery = instead or set_level(self.battery(spec.battery), level)
            battery = replace(battery, settings=battery.settings.updated(spec.defaults))
            found.append(self._policy(spec, battery))
        return tuple(found)

    def policies_for_reading(self) -> tuple[Policy, ...]:
        """For their calendars. No battery is looked up, since reading needs none."""
        no_tests = Battery("", "", (), Settings())
        return tuple(self._policy(spec, no_tests) for spec in self.file.policies)

    def _policy(self, spec: PolicySpec, battery: Battery) -> Policy:
        calendar = self._located_days(spec.calendar, are_holidays=False)
        holidays = self._located_days(spec.holidays, are_holidays=True)
        return replace(policy_of(spec, battery), calendar=calendar, holidays=holidays)

    def _resolve(self, name: str | None) -> Battery:
        reachable = self.batteries()
        own = list(self.file.batteries)
        named_in_policies = {policy.battery for policy in self.file.policies}
        own = [each for each in own if each == "default" or each not in named_in_policies]
        if name is None and own and "default" not in own:
            if len(own) > 1:
                message = f"there is no battery 'default'. Use --battery with {listing(own, 20)}."
                raise self._document.error(("batteries",), message)
            name = own[0]
        name = "default" if name is None else name
        if name == "default" and name not in reachable:
            return self._installed_tests()
        find = partial(_find, reachable)
        try:
            written = find(name)
        except TailcheckError as error:
            if self._own is None:
                raise
            raise self._document.error(("batteries",), str(error)) from None
        return batteries.resolve(written, find, self.plugins)

    def _installed_tests(self) -> Battery:
        steps = []
        for name, found in self.plugins.of_kind("test").items():
            if not found.value.preset:
                try:
                    steps.append(Step(name, name, found.plugin, found.value()))
                except ValidationError:
                    continue
        if not steps:
            raise TailcheckError(
                " ".join(["no test is available.", *self.warnings()])
                + " Install the package tailcheck, or a plugin such as tailcheck-multinomial."
            )
        description = "Every installed test that needs no parameters"
        return Battery("installed", description, tuple(steps), Settings())

    def component(self, kind: str, spec: str | Mapping[str, Any] | Component) -> tuple[str, Any]:
        """A scenario, forecaster or score with its label, from a name, inline form or object."""
        if isinstance(spec, Component):
            changed = ",".join(f"{k}={v}" for k, v in spec if k in spec.model_fields_set)
            return name_of(type(spec)) + (f":{changed}" if changed else ""), spec
        document, place = Document(f"the {kind}", None), cast(Place, ())
        written = batteries.parse_inline(spec, kind) if isinstance(spec, str) else dict(spec)
        if kind == "scenario" and (name := str(written.get("type"))) in self.file.scenarios:
            del written["type"]
            written = self.file.scenarios[name] | written
            document, place = self._document, ("scenarios", name)
        built = batteries.build(kind, written, self.plugins, document, place)
        return spec if isinstance(spec, str) else self.component(kind, built)[0], built


class _GivenTests(Document):
    """They have no lines, so an error says which one it is about by its name."""

    def error(self, place: Place, message: str) -> TailcheckError:
        entry = self.data[place[0]]
        name = f" {entry['test']!r}" if isinstance(entry, Mapping) and "test" in entry else ""
        return Document(self.name + name, entry).error(place[1:], message)


def _entries(tests: Any) -> list[Any]:
    """One test or several, each as an object, a mapping or the command line's form."""
    is_one = isinstance(tests, str | Mapping | Component) or not isinstance(tests, Iterable)
    listed = [tests] if is_one else tests
    return [batteries.parse_inline(t, "test") if isinstance(t, str) else t for t in listed]


def _find(
    reachable: Mapping[str, Sequence[WrittenBattery]],
    wanted: str,
    asker: WrittenBattery | None = None,
) -> WrittenBattery:
    # A battery may extend the standard one of its own name.
    if others := [each for each in reachable.get(wanted, []) if each != asker]:
        return others[0]
    is_standard = wanted.removeprefix("standard:") in STANDARD_BATTERIES
    if is_standard and standard_file("registry.yaml") is None:
        raise TailcheckError(
            f"{wanted!r} is a standard battery. Those come with the package tailcheck, and only "
            "tailcheck-core is installed. Install it, or choose tests with --test."
        )
    plain = [each for each in reachable if (":" in each) == (":" in wanted)]
    raise TailcheckError(f"unknown battery {wanted!r}. {nearest(wanted, plain)}")


# Each policy looks its battery up, and would parse the standard file again for it.
@lru_cache(maxsize=8)
def _parsed(content: bytes, name: str) -> tuple[Document, RegistryFile]:
    text, _ = as_utf8(content, name)
    document = parse_yaml(text.decode(), name)
    if not isinstance(document.data, dict):
        state = "is empty" if document.data is None else "is not a mapping"
        raise TailcheckError(f"{name} {state}. It should start with `version: 1` and `batteries:`.")
    data = read_words(document.data, RegistryFile)
    version = data.get("version", FORMAT_VERSION)
    if str(version) not in (str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
        raise document.error(
            ("version",),
            f"this tailcheck reads version {FORMAT_VERSION}, not {version!r}. "
            "Upgrade tailcheck if the file comes from a later release.",
        )
    return document, validate_section(RegistryFile, document, data)


def _written(document: Document, file: RegistryFile) -> list[WrittenBattery]:
    return [
        WrittenBattery(name, spec, document, ("batteries", name))
        for name, spec in file.batteries.items()
    ]


class Registry:
    """The batteries and plugins that a run can use. Two registries share nothing."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        """Read `path`, else ./registry.yaml, else the installed file, and load the plugins."""
        self._configuration = Configuration(path)

    def register(
        self, *things: type[Component] | Column | Plot | Reader | OutputFormat | Branding
    ) -> None:
        """Add what a plugin would, without packaging it. Registering a name again replaces it."""
        self._configuration.plugins.add("local", "unpackaged", index_offers(things))


def configuration_of(registry: Registry | str | os.PathLike[str] | None) -> Configuration:
    """What stands behind a registry, or behind the one that a path would give."""
    return registry._configuration if isinstance(registry, Registry) else Configuration(registry)  # noqa: SLF001
