"""Warnings about the plugins and settings, as against those about the data."""

import warnings
from collections.abc import Sequence

from tailcheck._base.errors import TailcheckWarning, counted
from tailcheck._records.power import PowerResult
from tailcheck._records.run import SUBSAMPLES, Result, is_outside_verdict
from tailcheck._registry.batteries import Battery
from tailcheck._registry.configuration import Configuration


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


def warn(messages: Sequence[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, TailcheckWarning, stacklevel=depth)
