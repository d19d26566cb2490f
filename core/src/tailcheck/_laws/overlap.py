"""Rows whose P&L spans several days, so that each shares days with its neighbours."""

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, sample_over, source_of
from tailcheck._data.sources import Derived, Forecasted, Modelled, Source
from tailcheck._laws.parametric import ParametricLaw

ROW = Input("_row")
"""Each day's place before any was dropped, which decides how far two days overlap."""


def moving_sums(daily: Array, horizon: int) -> Array:
    """The sum of each run of `horizon` days, along the last axis."""
    totals = np.cumsum(daily, axis=-1)
    sums = totals[..., horizon - 1 :].copy()
    sums[..., 1:] -= totals[..., :-horizon]
    return sums


def overlapping_scores(size: int, rows: int, horizon: int, rng: np.random.Generator) -> Array:
    """Standard normal values, each the scaled sum of `horizon` independent daily shocks."""
    scores = moving_sums(rng.standard_normal((size, rows + horizon - 1)), horizon)
    scores /= np.sqrt(horizon)
    return scores


def ideal_with_overlap(size: int, places: Array, horizon: int, rng: np.random.Generator) -> Sample:
    """A correct model's sample on some rows, which `places` numbers from 0."""
    scores = overlapping_scores(size, int(places[-1]) + 1, horizon, rng)
    if scores.shape[1] > len(places):
        scores = scores.take(places, axis=1)
    source = Forecasted(scores, ParametricLaw())
    source.horizon = horizon
    return sample_over(source)


def at_horizon(batch: Sample | Panel, horizon: int) -> Sample | Panel:
    """The same numbers, as rows that each span so many."""
    if isinstance(batch, Sample):
        source = Derived(source_of(batch), (batch.size, batch.days), lambda values: values)
        source.horizon = horizon
        return sample_over(source)
    return Panel(
        batch.violations,
        size=batch.size,
        portfolios=batch.portfolios,
        levels=batch.levels,
        dates=batch.dates,
        present=batch.present,
        horizon=horizon,
    )


def with_places(sample: Sample, horizon: int) -> Sample:
    """The horizon is set again, since a test may have made a new sample of its cleaned data."""
    if horizon == 1:
        return sample
    places = np.broadcast_to(np.arange(sample.days, dtype=float), (sample.size, sample.days))
    marked = sample.with_columns({ROW.name: places})
    source_of(marked).horizon = horizon
    return marked


def places_of(sample: Sample) -> Array:
    """(size, days): how many rows after its sample's first each day stood."""
    if not sample.has(ROW):
        return np.broadcast_to(np.arange(sample.days), (sample.size, sample.days))
    places = source_of(sample).get(ROW).astype(np.int64)
    return np.asarray(places - places[:, :1])


def subsample(sample: Sample, first: int) -> Sample:
    """Rows that do not overlap: from the first that is named, one in each horizon."""
    chosen = slice(first, None, sample.horizon)
    shape = sample.size, len(range(sample.days)[chosen])
    source = Derived(source_of(sample), shape, lambda values: values[:, chosen])
    source.horizon = 1
    return sample_over(source)


def by_root_of_time(daily: Sample, horizon: int) -> Sample:
    """Losses summed over the horizon, against the first day's forecast times its square root."""
    if horizon == 1:
        return daily
    if not daily.has(LOSS):
        raise TailcheckError("a horizon needs daily losses to add up, and this scenario has none")
    return sample_over(_Summed(source_of(daily), horizon))


class _Summed(Source):
    def __init__(self, daily: Source, horizon: int) -> None:
        super().__init__((daily.shape[0], daily.shape[1] - horizon + 1))
        self._daily, self.horizon, self.gapless = daily, horizon, daily.gapless

    def holds(self, wanted: Input) -> bool:
        if wanted in (PIT, PIT_TAIL):
            return isinstance(self._daily, Modelled)
        return wanted.kind in ("loss", "var", "es") and self._daily.holds(wanted)

    def _load(self, wanted: Input) -> Array:
        rows, root = self.shape[1], np.sqrt(self.horizon)
        if wanted == LOSS:
            return moving_sums(self._daily.get(LOSS), self.horizon)
        if wanted == PIT:
            return 1 - self.get(PIT_TAIL)
        if wanted == PIT_TAIL:
            assert isinstance(self._daily, Modelled)
            padded = np.pad(self.get(LOSS) / root, [(0, 0), (0, self.horizon - 1)])
            return self._daily.tail_probability_of(padded)[:, :rows]
        return np.asarray(root * self._daily.get(wanted)[:, :rows])
