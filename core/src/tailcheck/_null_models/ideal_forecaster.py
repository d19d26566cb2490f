"""The default null model, which knows each day's true distribution; and how columns stay fixed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from tailcheck._base.errors import TailcheckError
from tailcheck._data.events import Events, random_events
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, declared_inputs
from tailcheck._data.views import blank_days, digests, gap_patterns, restricted_to, unusable_days
from tailcheck._interfaces.null_model import Hints, NullModel
from tailcheck._laws.overlap import ideal_with_overlap, overlapping_scores, places_of


@dataclass(frozen=True)
class IdealForecaster(NullModel[Any]):
    """Independent uniform PITs. In a panel, the portfolios are independent too.

    The losses are standard normal, with their true VaR and ES. `fixed` names columns of the test's
    own, which every draw keeps as they were observed. At a horizon above 1 the PITs are still
    uniform, but overlap as sums of normal shocks do.
    """

    # It stays out of the `repr`, which seeds the draws of a subclass.
    fixed: Sequence[str] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "fixed", checked_names(self.fixed, may_be_forecasts=False))

    def seed_label(self) -> str:
        return "IdealForecaster()"

    def simulates_overlap(self) -> bool:
        # A subclass may draw in a way of its own, and so must say this for itself.
        return type(self) is IdealForecaster

    def _hints(self) -> Hints:
        return Hints(is_shared=not self.fixed, has_standard_losses=type(self) is IdealForecaster)

    def keys(self, observed: Sample | Panel) -> Sequence[Hashable]:
        keys = _panel_keys(observed) if isinstance(observed, Panel) else _series_keys(observed)
        if not self.fixed:
            return keys
        return list(zip(keys, keys_of_columns(observed, tuple(self.fixed)), strict=True))

    def draw(
        self, observed: Sample | Panel, *, size: int, rng: np.random.Generator
    ) -> Sample | Panel:
        if isinstance(observed, Panel):
            return observed.resampled(_violations_of_panels(observed, size, rng))
        if observed.horizon == 1:
            ideal = Sample.ideal(size=size, days=observed.days, rng=rng)
        else:
            ideal = ideal_with_overlap(size, places_of(observed)[0], observed.horizon, rng)
        if self.fixed:
            ideal = ideal.with_columns(columns_of(observed, tuple(self.fixed), size))
        gaps = unusable_days(observed)
        return ideal if gaps is None else blank_days(ideal, gaps[0])


def _panel_keys(panel: Panel) -> Sequence[Hashable]:
    calendars = () if panel.present is None else (np.packbits(panel.present).tobytes(),)
    key = (panel.levels.tobytes(), tuple(panel.portfolios), *calendars)
    return [key if panel.horizon == 1 else (key, panel.horizon)] * panel.size


def _series_keys(sample: Sample) -> Sequence[Hashable]:
    gaps = unusable_days(sample)
    keys: Sequence[Hashable] = [None] * sample.size if gaps is None else gap_patterns(gaps)
    if sample.horizon == 1:
        return keys
    pairs = zip(keys, places_of(sample), strict=True)
    return [(key, sample.horizon, _skips_in(places)) for key, places in pairs]


def _skips_in(places: Array) -> tuple[int, ...]:
    """The rows that were dropped between a sample's first day and its last."""
    if places[-1] < len(places):
        return ()
    return tuple(np.setdiff1d(np.arange(places[-1]), places).tolist())


def _violations_of_panels(observed: Panel, size: int, rng: np.random.Generator) -> Events:
    """Days are drawn at the highest rate, and each is kept with its portfolio's share of that."""
    rates = np.tile(1 - observed.levels, size)
    if observed.horizon > 1:
        scores = overlapping_scores(len(rates), observed.days, observed.horizon, rng)
        return Events.of(scores > -special.ndtri(rates)[:, None])
    events = random_events((len(rates), observed.days), rates.max(), rng)
    return events.where(rng.random(len(events.cells)) * rates.max() < rates[events.rows])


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
