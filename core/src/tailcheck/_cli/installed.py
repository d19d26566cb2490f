"""The commands about what is installed, and those for the authors of plugins."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailcheck._cli import flags as shared
from tailcheck._cli.flags import argument
from tailcheck._cli.reporting import (
    PLUGIN_FAILED,
    REJECTED,
    check_destinations,
    complain,
    emit,
    working,
)
from tailcheck._output.text.safe_text import printable

if TYPE_CHECKING:
    from tailcheck._registry.configuration import Configuration

import shutil

from tailcheck._base.errors import TailcheckError

Plugin = Annotated[str, argument("The plugin's name.", "NAME")]


class ListFormat(StrEnum):
    table = "table"
    json = "json"
    markdown = "markdown"


def _load(path: Path | None) -> "Configuration":
    with working():
        from tailcheck._registry.configuration import Configuration

        configuration = Configuration(path)
    complain("Warning", *configuration.warnings())
    return configuration


def list_installed(
    registry: shared.RegistryPath = None,
    output_format: Annotated[ListFormat, typer.Option("--format")] = ListFormat.table,
) -> None:
    """List the installed tests, kernels, scenarios and batteries."""
    from tailcheck._output.terminal import catalogue

    found = _load(registry)
    if output_format == ListFormat.json:
        emit(json.dumps(catalogue.entries(found), indent=1) + "\n")
    else:
        is_table = output_format == ListFormat.table
        emit(catalogue.list_view(found) if is_table else catalogue.as_markdown(found))
    if found.plugins.failures:
        raise typer.Exit(PLUGIN_FAILED)


def describe(
    name: Annotated[str, argument("As `list` shows it.", "NAME")],
    registry: shared.RegistryPath = None,
) -> None:
    """Explain a test, kernel, scenario or battery, and its parameters."""
    from tailcheck._output.terminal.catalogue import describe_view

    emit(list(describe_view(_load(registry), name)))


def schema(registry: shared.RegistryPath = None, output: shared.Output = None) -> None:
    """Write a JSON Schema of registry.yaml, for editors."""
    from tailcheck._registry.schema import registry_schema

    check_destinations([output], [], registry)
    emit(json.dumps(registry_schema(_load(registry).plugins), indent=1) + "\n", output)


def new_plugin(name: Plugin) -> None:
    """Write the folder NAME: an installable plugin with one working test."""
    from tailcheck._authoring.scaffold import write_plugin

    folder = Path(name)
    plugin = write_plugin(folder)
    steps = [
        f"pip install -e ./{folder}" if not folder.is_absolute() else f"pip install -e {folder}"
    ]
    steps += [f"tailcheck check-plugin {plugin}", f"tailcheck run FILE --test {plugin}"]
    emit(printable(f"Wrote {folder}. Next:\n" + "".join(f"  {step}\n" for step in steps)))


def check_plugin(name: Plugin, registry: shared.RegistryPath = None) -> None:
    """Run the conformance checks on an installed plugin."""
    with working():
        from tailcheck._authoring.conformance import checks_of, components_of

        checks = list(checks_of(components_of(name, registry)))
    failed = [check for check in checks if check.problem]
    lines = [*map(str, checks), f"{len(checks) - len(failed)} passed, {len(failed)} failed"]
    emit(printable("\n".join(lines)) + "\n")
    if failed:
        raise typer.Exit(REJECTED)


def examples(
    folder: Annotated[Path, argument("A new folder. Default: examples.", "FOLDER")] = Path(
        "examples"
    ),
) -> None:
    """Write the example files that the manual uses."""
    from tailcheck._registry.first_party import standard_file

    if (source := standard_file("examples")) is None:
        raise TailcheckError(
            "the examples come with the package tailcheck, and only tailcheck-core is installed."
        )
    try:
        shutil.copytree(source, folder, ignore=shutil.ignore_patterns("__pycache__"))
    except FileExistsError:
        raise TailcheckError(f"{folder} is already there. Use it, or name a new folder.") from None
    except OSError as error:
        raise TailcheckError(f"cannot write {folder}: {error.strerror or error}") from None
    emit(printable(f"Wrote {folder}. Its README.md says what each file holds.\n"))
