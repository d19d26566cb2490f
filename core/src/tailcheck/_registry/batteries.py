"""Turn a battery as written into tests that are ready to run."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, nearest
from tailcheck._base.parameters import Place, first_problem
from tailcheck._base.spelling import parameters_for_the_caller
from tailcheck._data.inputs import Input
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic, Statistic
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck._registry.plugins import Plugins
from tailcheck._registry.sections import BatterySpec, Settings
from tailcheck._registry.yaml_text import Document, parse_yaml, read_words

FOLLOWING = ("level", "each-var", "each-es")
UNLESS = ("pit",)


@dataclass(frozen=True)
class Step:
    """One test of a battery, or the reason why its plugin could not supply it."""

    id: str
    name: str
    plugin: str
    test: AnyTest | None
    failure: str = ""
    id_is_given: bool = False
    follow: str | None = None
    """One of FOLLOWING, if its level depends on the data."""

    optional: bool = False
    """Whether a run is complete without it, if the data do not suit it."""

    unless: str | None = None
    """A column. The test is left out for a series that has it."""

    vote: str | None = None
    """Tests with the same name here share one vote in the verdict."""


@dataclass(frozen=True)
class Battery:
    name: str
    description: str
    steps: tuple[Step, ...]
    settings: Settings


@dataclass(frozen=True)
class WrittenBattery:
    name: str
    spec: BatterySpec
    document: Document
    place: Place


def resolve(
    written: WrittenBattery,
    find: Callable[[str, WrittenBattery], WrittenBattery],
    plugins: Plugins,
    chain: tuple[WrittenBattery, ...] = (),
) -> Battery:
    """Inherit, leave out, then add. A test with the id of an inherited one replaces it."""
    spec, document, place = written.spec, written.document, written.place
    if written in chain:
        circle = " -> ".join(each.name for each in (*chain, written))
        raise document.error((*place, "extends"), f"batteries extend each other: {circle}")
    steps: list[Step] = []
    settings = Settings()
    for name in [spec.extends] if isinstance(spec.extends, str) else spec.extends:
        try:
            parent = find(name, written)
        except TailcheckError as error:
            raise document.error((*place, "extends"), str(error)) from None
        inherited = resolve(parent, find, plugins, (*chain, written))
        steps = combine_steps(steps, inherited.steps)
        settings = settings.updated(inherited.settings)
    ids = [step.id for step in steps]
    for unwanted in spec.without:
        if unwanted not in ids:
            message = f"no inherited test has the id {unwanted!r}. {nearest(unwanted, ids)}"
            raise document.error((*place, "without"), message)
    steps = [step for step in steps if step.id not in spec.without]
    own = steps_of(spec.tests, plugins, document, (*place, "tests"))
    replacements = {step.id: step for step in own if step.id_is_given and step.id in ids}
    steps = combine_steps([replacements.get(step.id, step) for step in steps], own)
    if not steps:
        raise document.error(place, "this battery has no tests. List some under `tests:`.")
    return Battery(written.name, spec.description, tuple(steps), settings.updated(spec.defaults))


def deferring_failures() -> suppress:
    """For a look at a test before it runs. One that fails fails again then, and is reported."""
    return suppress(Exception, SystemExit)


def declared_facts(test: AnyTest | None) -> Facts | None:
    """Before it is adapted to any data; None if it fails to give them."""
    with deferring_failures():
        return test.facts() if test else None
    return None


def facts_of(battery: Battery) -> list[Facts]:
    return [facts for step in battery.steps if (facts := declared_facts(step.test))]


def inputs_of(battery: Battery) -> set[Input]:
    return {wanted for facts in facts_of(battery) for wanted in facts.inputs}


def columns_wanted(battery: Battery) -> set[Input]:
    """Its inputs, and the VaR at each level that a test looks at alone."""
    alone = (facts.inputs[0] for facts in facts_of(battery) if len(facts.inputs) == 1)
    return inputs_of(battery) | {Input("var", each.level) for each in alone if each.kind == "hit"}


def set_level(battery: Battery, level: float | None) -> Battery:
    """The battery with `level` set in every test that has such a parameter, and no other."""
    if level is None:
        return battery

    def changed(step: Step) -> Step:
        if step.test is None or "level" not in type(step.test).model_fields:
            return step
        try:
            return replace(step, test=step.test.replace(level=level), follow=None)
        except ValidationError as error:
            raise TailcheckError(f"--level, in {step.id}: {first_problem(error)[1]}") from None

    kept = [step for step in battery.steps if step.follow in (None, "level")] or battery.steps
    steps = tuple(map(changed, kept))
    if all(new is old for new, old in zip(steps, kept, strict=True)):
        raise TailcheckError("--level changes nothing: none of these tests has a `level`")
    return replace(battery, steps=steps)


def steps_of(
    entries: Sequence[str | Mapping[str, Any] | AnyTest],
    plugins: Plugins,
    document: Document,
    place: Place,
) -> list[Step]:
    for entry in entries:
        if isinstance(entry, type):
            raise TailcheckError(f"give a test and not its class: {entry.__name__}()")
    other_names = plugins.other_names()
    steps = [
        (number, step)
        for number, entry in enumerate(entries)
        if not _is_an_absent_extra(entry, plugins)
        for step in _steps(entry, other_names, plugins, document, (*place, number))
    ]
    given: set[str] = set()
    for number, step in steps:
        if step.id_is_given:
            if step.id in given:
                raise document.error((*place, number, "id"), f"the id {step.id!r} is used twice")
            given.add(step.id)
    return _make_ids_distinct([step for _, step in steps], given)


def _is_an_absent_extra(entry: Any, plugins: Plugins) -> bool:
    """An allow-list without the shortfall plugin can run the default battery, with ES untested."""
    if not isinstance(entry, Mapping) or entry.get("follow") not in ("each-var", "each-es"):
        return False
    name = str(entry.get("test"))
    owner = PLUGIN_OF.get(("test", name))
    return bool(owner) and owner not in plugins.failures and name not in plugins.of_kind("test")


def combine_steps(first: Sequence[Step], second: Sequence[Step]) -> list[Step]:
    """Both lists, without exact repeats and with distinct ids."""
    known = [(step.id, step.test) for step in first]
    new = [step for step in second if (step.id, step.test) not in known]
    taken = {step.id for step in first}
    new = [replace(step, id_is_given=step.id_is_given and step.id not in taken) for step in new]
    return [*first, *_make_ids_distinct(new, taken | {step.id for step in new if step.id_is_given})]


def _make_ids_distinct(steps: Sequence[Step], taken: set[str]) -> list[Step]:
    result = []
    for step in steps:
        name, number = step.id, 1
        while not step.id_is_given and name in taken:
            number += 1
            name = f"{step.id}-{number}"
        taken.add(name)
        result.append(replace(step, id=name))
    return result


def step_of(test: AnyTest, plugin: str = "local") -> Step:
    return Step(name_of(type(test)), name_of(type(test)), plugin, test)


def _steps(
    entry: str | Mapping[str, Any] | AnyTest,
    other_names: Mapping[str, Sequence[Mapping[str, Any]]],
    plugins: Plugins,
    document: Document,
    place: Place,
) -> list[Step]:
    """One, unless the entry has another tool's name for several tests. Its name is the id."""
    if isinstance(entry, Statistic | PanelStatistic):
        return [step_of(entry, plugins.plugin_of(entry))]
    if not isinstance(entry, str | Mapping):
        raise document.error(place, f"give a name, a mapping or a test object, not {entry!r}")
    spec = {"test": entry} if isinstance(entry, str) else dict(entry)
    if not (meanings := other_names.get(name := str(spec.get("test")))):
        return [_step(spec, plugins, document, place)]
    steps = []
    for meaning in meanings:
        step = _step({**meaning, **spec, "test": meaning["test"]}, plugins, document, place)
        stem = step.id if step.id_is_given else name
        steps.append(replace(step, id=f"{stem}-{step.name}" if meanings[1:] else stem))
    return steps


def _step(spec: dict[str, Any], plugins: Plugins, document: Document, place: Place) -> Step:
    given = spec.pop("id", None)
    name = str(spec.get("test"))
    found = plugins.of_kind("test").get(name)
    step = Step(name if given is None else str(given), name, "", None, "", given is not None)
    fields = found.value.model_fields if found else {"level"}
    step = _take_step_keys(step, spec, fields, document, place)
    try:
        test = build("test", spec, plugins, document, place)
    except PluginUnavailable as error:
        owner = found.plugin if found else PLUGIN_OF.get(("test", name), "unknown")
        return replace(step, plugin=owner, failure=str(error))
    return replace(step, plugin=plugins.plugin_of(test), test=test)


def _take_step_keys(
    step: Step, spec: dict[str, Any], fields: Collection[str], document: Document, place: Place
) -> Step:
    """Move the keys that any test may have from the entry to the step, unless they are its own."""
    follow = None if "follow" in fields else spec.pop("follow", None)
    if follow is not None and follow not in FOLLOWING:
        message = f"unknown value {follow!r}. {nearest(str(follow), FOLLOWING)}"
        raise document.error((*place, "follow"), message)
    if follow and "level" not in fields and (follow != "level" or "levels" not in fields):
        raise document.error((*place, "follow"), "this test has no level to follow. Remove it.")
    optional = False if "optional" in fields else read_words(spec.pop("optional", False), bool)
    if not isinstance(optional, bool):
        raise document.error((*place, "optional"), f"should be true or false, not {optional!r}")
    unless = None if "unless" in fields else spec.pop("unless", None)
    if unless not in (None, *UNLESS):
        message = f"unknown value {unless!r}. {nearest(str(unless), UNLESS)}"
        raise document.error((*place, "unless"), message)
    vote = None if "vote" in fields else spec.pop("vote", None)
    if not isinstance(vote, str | None):
        raise document.error(
            (*place, "vote"), f"should be a name, such as clustering, not {vote!r}"
        )
    return replace(step, follow=follow, optional=optional, unless=unless, vote=vote)


def naming_key(kind: str) -> str:
    """The key that says which component an entry of the file describes."""
    return "test" if kind == "test" else "type"


def build(
    kind: str, spec: Mapping[str, Any], plugins: Plugins, document: Document, place: Place
) -> Any:
    """A component from its written form, with any fault traced to its place."""
    try:
        return plugins.build(kind, spec, naming_key(kind))
    except ValidationError as error:
        for problem in error.errors():
            if isinstance(cause := problem.get("ctx", {}).get("error"), PluginUnavailable):
                raise cause from None
        inner, message = first_problem(error)
        message = message if document.root else parameters_for_the_caller(message)
        raise document.error((*place, *inner), message) from None
    except PluginUnavailable:
        raise
    except TailcheckError as error:
        raise document.error(place, str(error)) from None
    except Exception as error:
        message = f"setting up {spec.get(naming_key(kind))!r} raised {describe_exception(error)}"
        raise PluginUnavailable(message) from None


def parse_inline(text: str, kind: str) -> dict[str, Any]:
    """The command-line forms `name`, `name:a=1,b=[2,3]` and `{key: name, a: 1}`."""
    if text.lstrip().startswith("{"):
        return dict(parse_yaml(text, repr(text)).data)
    name, _, parameters = text.partition(":")
    if not parameters.strip():
        return {naming_key(kind): name.strip()}
    flow = re.sub(r"\s*=\s*", ": ", parameters)
    values = parse_yaml(f"{{{flow}}}", repr(text)).data
    if any(value is None for value in values.values()) and "null" not in parameters:
        raise TailcheckError(
            f"{text!r}: write parameters as {name}:name=value,name=value, and a list as name=[a,b]"
        )
    return {naming_key(kind): name.strip(), **values}
