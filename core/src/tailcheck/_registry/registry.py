"""The `Registry` that users hold."""

import os

from tailcheck._data.inputs import Column
from tailcheck._interfaces.component import Component
from tailcheck._interfaces.io.output_format import Branding, OutputFormat
from tailcheck._interfaces.io.plot import Plot
from tailcheck._interfaces.io.reader import Reader
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.plugins import keyed


class Registry:
    """The batteries and plugins that a run can use. Two registries share nothing."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        """Read `path`, else ./registry.yaml, else the installed file, and load the plugins."""
        self._configuration = Configuration(path)

    def register(
        self, *things: type[Component] | Column | Plot | Reader | OutputFormat | Branding
    ) -> None:
        """Add what a plugin would, without packaging it. Registering a name again replaces it."""
        self._configuration.plugins.add("local", "unpackaged", keyed(things))


def configuration_of(registry: Registry | str | os.PathLike[str] | None) -> Configuration:
    """What stands behind a registry, or behind the one that a path would give."""
    return registry._configuration if isinstance(registry, Registry) else Configuration(registry)  # noqa: SLF001
