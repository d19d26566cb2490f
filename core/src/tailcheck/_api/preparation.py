"""What the functions share in setting up: sort the keywords, and warn of a doubtful set-up."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, TailcheckWarning, counted
from tailcheck._base.spelling import for_the_caller
from tailcheck._records.power import PowerResult
from tailcheck._records.run import SUBSAMPLES, Result, is_outside_verdict
from tailcheck._registry.batteries import Battery
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.sections import Settings, from_options


def split_options(options: Mapping[str, Any], groups: Sequence[Any]) -> list[Any]:
    """The options that were given, as one mapping for each of the models in `groups`."""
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
        option = "--simulations" if "simulations" in given else "simulations:"
        raise TailcheckError(
            f"with {option} {settings.simulations}, no p-value can reach "
            f"{settings.significance:g}. Use at least {fewest}{advice}."
        )
    return replace(battery, settings=settings)


def _votes(result: Result | PowerResult) -> bool:
    if result.status == "skipped":
        return False
    if isinstance(result, PowerResult):
        return result.test != "verdict"
    return not result.ruling and not is_outside_verdict(result)


def setup_warnings(
    configuration: Configuration,
    battery: Battery,
    results: Sequence[Result] | Sequence[PowerResult],
    horizon: int,
) -> list[str]:
    found = [*configuration.warnings(), *(r.notes[0] for r in results if r.status == "error")]
    settings, count = battery.settings, len({r.id for r in results if _votes(r)})
    draws = settings.most_simulations
    parts = horizon if any(each.method == SUBSAMPLES for each in results) else 1
    too_few = count * parts > 1 and (count * parts + 1) / (draws + 1) > settings.significance
    in_parts = f" in {parts} subsamples" * (parts > 1)
    if too_few and settings.p_value == "finite-sample":
        found.append(
            f"{draws} simulations are too few for a verdict on {counted(count, 'test')}{in_parts}: "
            "it may be unable to reject. Raise --simulations."
        )
    return list(dict.fromkeys(found))[:50]


def warn(messages: Sequence[str], depth: int = 4) -> None:
    """`depth` counts the calls up to the user's own line, with the wrapper of `public`."""
    for message in messages:
        warnings.warn(for_the_caller(message), TailcheckWarning, stacklevel=depth)
