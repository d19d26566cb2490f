"""Refuse a worker whose software is not what the provenance will record."""

import socket
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import metadata
from typing import Any, TypeVar

import numpy as np
import scipy

from tailcheck._base.errors import TailcheckError

T = TypeVar("T")

ADVICE = "Install the same versions on every worker, and restart them."


def run_if_same(plugins: Mapping[str, str]) -> Callable[[Callable[[], Any]], Any]:
    """A function for workers to run tasks with. It checks each time, as workers come and go."""
    named = {f"plugin {name}": version for name, version in plugins.items()}
    return partial(_checked, _libraries() | named)


def _checked(expected: Mapping[str, str], task: Callable[[], T]) -> T:
    # A plugin that the worker lacks is no matter unless a task needs it, and then that fails.
    found = _installed()
    differences = [
        f"{name} {found[name]}, not {version}"
        for name, version in expected.items()
        if found.get(name, version) != version
    ]
    if differences:
        raise TailcheckError(
            f"a worker on {socket.gethostname()} has {'; '.join(differences)}. Its numbers could "
            f"differ from this machine's. {ADVICE}"
        )
    return task()


def _libraries() -> dict[str, str]:
    return {
        "tailcheck-core": metadata.version("tailcheck-core"),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }


@cache
def _installed() -> dict[str, str]:
    """No plugin is imported for this."""
    entries = metadata.entry_points(group="tailcheck")
    return _libraries() | {f"plugin {e.name}": e.dist.version for e in entries if e.dist}
