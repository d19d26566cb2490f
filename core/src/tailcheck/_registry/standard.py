"""The files that the package `tailcheck` adds to the core."""

from importlib.util import find_spec
from pathlib import Path


def standard_file(name: str) -> Path | None:
    """Its registry.yaml, or its folder of examples; None if that package is not installed."""
    spec = find_spec("tailcheck_standard")
    folders = spec.submodule_search_locations or [] if spec else []
    return next((path for folder in folders if (path := Path(folder, name)).exists()), None)
