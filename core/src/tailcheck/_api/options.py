"""Keywords and flags, sorted into the settings that they override."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._registry.batteries import Battery
from tailcheck._registry.models import Settings, from_options


def split_options(options: Mapping[str, Any], groups: Sequence[Any]) -> list[Any]:
    """The options that were given, as one mapping for each of the models in `groups`."""
    valid = [name for group in groups for name in group.model_fields]
    for name in options:
        if name not in valid:
            raise TailcheckError(
                f"unknown option {name!r}. {nearest(name, [*valid, 'tests', 'battery'])}"
            )
    given = {name: value for name, value in options.items() if value is not None}
    return [{n: v for n, v in given.items() if n in group.model_fields} for group in groups]


def take_vectors_in_memory(reading: dict[str, Any]) -> Any:
    """Take them out of the reading options, which can hold only the names of files."""
    given = reading.get("vectors", ())
    names = given if isinstance(given, list | tuple) else [given]
    if all(isinstance(each, str | os.PathLike) for each in names):
        return None
    reading["vectors"] = ()
    return given


def with_settings(battery: Battery, given: Mapping[str, Any]) -> Battery:
    settings = battery.settings.updated(from_options(Settings, given))
    fewest = int(np.ceil(1 / settings.significance - 1e-9)) - 1
    if settings.most_simulations < fewest and settings.p_value == "finite-sample":
        advice = ", or auto" if fewest <= limits.AUTO_SIMULATIONS else ""
        raise TailcheckError(
            f"with simulations: {settings.simulations}, no p-value can reach "
            f"{settings.significance:g}. Use at least {fewest}{advice}."
        )
    return replace(battery, settings=settings)
