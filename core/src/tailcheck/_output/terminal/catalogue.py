"""What the installed plugins offer, for `list`, `describe` and the manual."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from rich.console import RenderableType
from rich.table import Table

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._data.inputs import how_to_supply
from tailcheck._interfaces.component import Component, help_text, plain_form, summary_of
from tailcheck._output.terminal.results import text
from tailcheck._output.text.numbers import value_text
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck._registry.plugins import KINDS_OF_COMPONENTS
from tailcheck._registry.provenance import battery_record

_KINDS = {kind: heading for kind, (heading, _) in KINDS_OF_COMPONENTS.items()}
_DESCRIBED = {"column": "Input columns", "reader": "Readers", "format": "Output formats"}


def entries(configuration: Configuration) -> list[dict[str, Any]]:
    """Every component, column and battery, as plain data."""
    plugins = configuration.plugins
    found = [
        _entry(kind, name, each.plugin, summary_of(each.value), each.value)
        for kind in _KINDS
        for name, each in plugins.of_kind(kind).items()
    ]
    for kind in _DESCRIBED:
        for name, each in plugins.of_kind(kind).items():
            found.append(_entry(kind, name, each.plugin, each.value.description))
    for name, (written, *_) in configuration.batteries().items():
        if ":" not in name:
            found.append(_entry("battery", name, written.document.name, written.spec.description))
    return found


def _entry(
    kind: str, name: str, plugin: str, about: str, component: type[Component] | None = None
) -> dict[str, Any]:
    fields = component.model_fields if component else {}
    return {
        "kind": kind,
        "name": name,
        "plugin": plugin,
        "summary": about,
        "preset": bool(component and component.preset),
        "parameters": {
            parameter: {
                "default": "required"
                if field.is_required()
                else value_text(plain_form(field.get_default(call_default_factory=True))),
                "description": field.description or "",
            }
            for parameter, field in fields.items()
        },
    }


def _columns(*rows: tuple[str, ...]) -> Table:
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    for number in range(len(rows[0])):
        table.add_column(overflow="fold", no_wrap=number == 0)
    for row in rows:
        table.add_row(*map(text, row))
    return table


def _sections(configuration: Configuration) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    found = entries(configuration)
    for kind, title in {**_KINDS, **_DESCRIBED, "battery": "Batteries"}.items():
        if members := [entry for entry in found if entry["kind"] == kind]:
            yield title, members


def list_view(configuration: Configuration) -> Iterator[RenderableType]:
    plugins = configuration.plugins
    loaded = ", ".join(f"{name} {version}" for name, version in plugins.versions.items())
    yield text(f"Plugins: {loaded or 'none'}")
    for name, reason in plugins.blocked.items():
        yield text(f"Not loaded: {name}, {reason}")
    for title, members in _sections(configuration):
        yield text(f"\n{title}", "bold")
        rows = [(e["name"], e["plugin"], e["summary"]) for e in members if not e["preset"]]
        if rows:
            yield _columns(*(row[::2] if title == "Batteries" else row for row in rows))
        if presets := [entry["name"] for entry in members if entry["preset"]]:
            yield text(f"  Presets: {', '.join(presets)}")
        if title == "Tests" and (other_names := plugins.other_names()):
            yield _columns(("Other names:", ", ".join(sorted(other_names, key=str.lower))))
    yield text("\n`tailcheck describe NAME` gives the details.", "dim")


def as_markdown(configuration: Configuration) -> str:
    lines = ["# Catalogue", "", "`make docs` writes this page from the registry."]
    for title, members in _sections(configuration):
        lines += ["", f"## {title}", ""]
        if title == "Batteries":
            lines += ["| Name | For |", "|---|---|"]
            lines += [f"| `{entry['name']}` | {entry['summary']} |" for entry in members]
            continue
        lines += ["| Name | Plugin | What it is | Parameters and defaults |", "|---|---|---|---|"]
        for entry in members:
            given = entry["parameters"].items()
            parameters = ", ".join(f"`{name}: {about['default']}`" for name, about in given)
            cells = [f"`{entry['name']}`", entry["plugin"], entry["summary"], parameters]
            lines.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |")
    return "\n".join(lines) + "\n"


def describe_view(configuration: Configuration, name: str) -> Iterator[RenderableType]:
    everything = entries(configuration)
    matches = [entry for entry in everything if entry["name"] == name]
    other_names = configuration.plugins.other_names()
    for meaning in other_names.get(name, ()):
        yield text(f"{name} is another name for {value_text(meaning)}.\n")
        yield from describe_view(configuration, meaning["test"])
    if not matches and name not in other_names:
        for kind in _KINDS:
            if (kind, name) in PLUGIN_OF:
                configuration.plugins.find(kind, name)
        names = {*(entry["name"] for entry in everything), *other_names}
        raise TailcheckError(f"nothing is named {name!r}. {nearest(name, names, most=3)}")
    for number, entry in enumerate(matches):
        yield text("\n" * bool(number) + f"{name}: {entry['kind']} from {entry['plugin']}", "bold")
        if entry["kind"] == "battery":
            battery = battery_record(configuration.battery(name))
            yield text(f"{battery['description']}\n")
            yield _columns(*((test.pop("id"), value_text(test)) for test in battery["tests"]))
        elif entry["kind"] in _DESCRIBED:
            yield text(entry["summary"])
        else:
            yield from _component_view(configuration.plugins.find(entry["kind"], name).value, entry)


def _component_view(component: Any, entry: dict[str, Any]) -> Iterator[RenderableType]:
    yield text(help_text(component))
    try:
        facts = component().facts() if entry["kind"] == "test" else None
    except ValidationError:
        facts = None
    if facts is not None:
        needs = "; ".join(map(how_to_supply, facts.inputs)) or "each portfolio's violations"
        rows = [("Null hypothesis", facts.null_hypothesis), ("Needs", needs)]
        yield text("\nWith the default parameters", "bold")
        yield _columns(*rows, *([("Reference", facts.reference)] * bool(facts.reference)))
    if entry["kind"] == "comparison" and component.null_hypothesis:
        yield text("")
        yield _columns(("Null hypothesis", component.null_hypothesis))
    if parameters := entry["parameters"].items():
        yield text("\nParameters and defaults", "bold")
        yield _columns(*((n, each["default"], each["description"]) for n, each in parameters))
