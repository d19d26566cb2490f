"""For the null models that can hold some of a test's columns fixed."""

from collections.abc import Hashable, Sequence

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, declared_inputs
from tailcheck._data.views import digests, restricted_to


def checked_names(fixed: str | Sequence[str], may_be_forecasts: bool) -> tuple[str, ...]:
    names = (fixed,) if isinstance(fixed, str) else tuple(fixed)
    for wanted in map(Input.named, names):
        if wanted in (LOSS, PIT) or wanted.kind in ("hit", "pnl"):
            raise TailcheckError(
                f"{wanted.name} is an outcome, which a null model cannot hold fixed"
            )
        if wanted.level and not may_be_forecasts:
            raise TailcheckError(use_fixed_forecasts(wanted))
    return names


def use_fixed_forecasts(forecast: Input) -> str:
    return (
        f"these losses would not fit a fixed {forecast.name}. "
        f"Use null_model=tailcheck.FixedForecasts({forecast.level})."
    )


def keys_of_columns(observed: Sample | Panel, names: tuple[str, ...]) -> Sequence[Hashable]:
    """Only series that have the same fixed columns can share their draws."""
    if isinstance(observed, Panel):
        raise TailcheckError("a panel has only violations, and so no column to hold fixed")
    declared = declared_inputs(observed)
    for wanted in map(Input.named, names):
        if declared is not None and wanted not in declared and not wanted.kind.startswith("_"):
            raise TailcheckError(
                f"its null model fixes {wanted.name}, which is not among its inputs"
            )
    fixed = restricted_to(observed, map(Input.named, names))
    return [(names, digest) for digest in digests(fixed)]


def columns_of(observed: Sample, names: tuple[str, ...], size: int) -> dict[str, Array]:
    """Each as it was observed, for every draw."""
    return {name: np.broadcast_to(observed.column(name), (size, observed.days)) for name in names}
