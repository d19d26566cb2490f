"""The default null model: a forecaster that knows each day's true distribution."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._data.events import random_events
from tailcheck._data.fingerprints import gap_patterns
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._data.views import blanked, unusable_days
from tailcheck._interfaces.null_model import NullModel


@dataclass(frozen=True)
class IdealForecaster(NullModel[Any]):
    """Independent uniform PITs. In a panel, the portfolios are independent too."""

    def seed_label(self) -> str:
        return "IdealForecaster()"

    def keys(self, observed: Sample | Panel) -> Sequence[Hashable]:
        if isinstance(observed, Panel):
            calendars = (
                () if observed.present is None else (np.packbits(observed.present).tobytes(),)
            )
            key = (observed.levels.tobytes(), tuple(observed.portfolios), *calendars)
            return [key] * observed.size
        gaps = unusable_days(observed)
        if gaps is None:
            return [None] * observed.size
        return gap_patterns(gaps)

    def draw(
        self, observed: Sample | Panel, *, size: int, rng: np.random.Generator
    ) -> Sample | Panel:
        if isinstance(observed, Panel):
            rates = np.tile(1 - observed.levels, size)
            events = random_events((len(rates), observed.days), rates.max(), rng)
            kept = rng.random(len(events.cells)) * rates.max() < rates[events.rows]
            return observed.resampled(events.where(kept))
        ideal = Sample.ideal(size=size, days=observed.days, rng=rng)
        gaps = unusable_days(observed)
        return ideal if gaps is None else blanked(ideal, gaps[0])
