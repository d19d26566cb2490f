"""The hooks that a plugin may implement. Each is optional."""

from collections.abc import Iterable, Mapping
from typing import Any

import pluggy

from tailcheck._data.inputs import Column
from tailcheck._interfaces.component import Component
from tailcheck._interfaces.io.formats import Branding, OutputFormat, Reader
from tailcheck._interfaces.io.plot import Plot

API_VERSION = 1
"""A plugin states the version that it was written for as `TAILCHECK_API`."""

hookspec = pluggy.HookspecMarker("tailcheck")
hookimpl = pluggy.HookimplMarker("tailcheck")


@hookspec
def tailcheck_components() -> Iterable[type[Component]]:
    """Tests, parts of spectral tests, scenarios, forecasters, scores and comparison tests."""
    return ()


@hookspec
def tailcheck_columns() -> Iterable[Column]:
    """Input columns that the plugin's tests read."""
    return ()


@hookspec
def tailcheck_batteries() -> Mapping[str, Any]:
    """Batteries by name, each in the form that it has in registry.yaml."""
    return {}


@hookspec
def tailcheck_plots() -> Iterable[Plot]:
    """Figures for the report."""
    return ()


@hookspec
def tailcheck_readers() -> Iterable[Reader]:
    """Readers of further kinds of file, and of databases."""
    return ()


@hookspec
def tailcheck_output_formats() -> Iterable[OutputFormat]:
    """Further values of `--format`."""
    return ()


@hookspec
def tailcheck_branding() -> Branding | None:
    """The institution's name and logo, for the head of every report."""
    return None
