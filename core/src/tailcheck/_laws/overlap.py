"""Rows whose P&L spans several days: their samples, and the law of their violations."""

from functools import lru_cache

import numpy as np
from scipy import special

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._data.panel import Panel, layout_of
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
    """Standard normal values, each the scaled sum of `horizon` independent daily shocks.

    With h for the horizon, rows k apart have the correlation max(1 - k / h, 0). This is also the
    null model of the Open Source Risk Engine's traffic light.
    """
    scores = moving_sums(rng.standard_normal((size, rows + horizon - 1)), horizon)
    scores /= np.sqrt(horizon)
    return scores


def ideal_with_overlap(size: int, places: Array, horizon: int, rng: np.random.Generator) -> Sample:
    """A correct model's sample on some rows, which `places` numbers from 0."""
    scores = overlapping_scores(size, int(places[-1]) + 1, horizon, rng)
    if scores.shape[1] > len(places):
        scores = scores.take(places, axis=1)
    return _sample_at(horizon, Forecasted(scores, ParametricLaw()))


def _sample_at(horizon: int, source: Source) -> Sample:
    """The source must be a new one, since it is changed."""
    source.horizon = horizon
    return sample_over(source)


def at_horizon(batch: Sample | Panel, horizon: int) -> Sample | Panel:
    """The same numbers, as rows that each span so many."""
    if isinstance(batch, Sample):
        source = Derived(source_of(batch), (batch.size, batch.days), lambda values: values)
        return _sample_at(horizon, source)
    return Panel(batch.violations, **layout_of(batch, horizon=horizon))


def with_places(sample: Sample, horizon: int) -> Sample:
    """The horizon is set again, since a test may have made a new sample of its cleaned data."""
    if horizon == 1:
        return sample
    places = np.broadcast_to(np.arange(sample.days, dtype=float), (sample.size, sample.days))
    return _sample_at(horizon, source_of(sample.with_columns({ROW.name: places})))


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
    return _sample_at(1, Derived(source_of(sample), shape, lambda values: values[:, chosen]))


def by_root_of_time(daily: Sample, horizon: int) -> Sample:
    """Losses summed over the horizon, against the first day's forecast times its square root.

    With F for the first day's law and h for the horizon, a row has the VaR and ES of F times sqrt
    h, and the PIT F(sum / sqrt h). That is exact for independent normal days with mean 0.
    """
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


_HORIZONS_SIMULATED = 3
# In horizons: how far back the drift of each path in turn reaches.
_DRIFTS = (0, 0, 0, 0, 0, 0.5, 1, 2)
_PATHS_IN_BLOCK = 4096
_SHOCKS, _FEWEST_BLOCKS = 2**24, 16


def overlapping_probabilities(rows: int, probability: float, horizon: int) -> Array:
    """P(X = 0), ..., P(X = rows), if each row is a sum of independent normal daily shocks.

    The method is ours. Plain simulation would need 10^8 paths to place a count that comes once in
    10,000. So this goes by G_t(z), the generating function of the count in t rows:

    1. Row t adds to the count only if it is violated, so G_t = G_t-1 + p (z - 1) Q_t, where Q_t is
       that of the earlier rows given a violation in row t. Only Q_t is simulated.
    2. Some paths get a drift that keeps a run of violations going, and a weight that undoes it.
    3. After three horizons the start is forgotten, and each further row multiplies G by one
       factor, G_t / G_t-1. The Fourier transform gives G on the unit circle, and the law back.

    Over 40 seeds, a tail probability near 0.01% had a relative standard deviation of 0.6% to 1.0%
    (99% VaR, ten days, 100 to 1,000 rows).
    """
    laws = _laws_of_first_rows(round(probability, 12), horizon)
    simulated = len(laws) - 1
    if rows <= simulated:
        law = laws[rows, : rows + 1]
    else:
        before, last = np.fft.rfft(laws[-2:], 2 * rows)
        factor = last / before
        factor /= np.maximum(np.abs(factor), 1)
        law = np.fft.irfft(last * factor ** (rows - simulated))[: rows + 1]
    # Simulation error can leave a rare count with a probability just below 0.
    at_most = np.maximum.accumulate(np.clip(np.cumsum(law), 0, 1))
    return np.diff(at_most[:-1], prepend=0, append=1)


@lru_cache(maxsize=32)
def _laws_of_first_rows(probability: float, horizon: int) -> Array:
    """Entry (t, k) is the probability of k violations in t rows: G_t = 1 + p (z - 1) sum Q."""
    added = probability * np.cumsum(_laws_before_a_violation(probability, horizon), axis=0)
    laws = np.zeros((len(added) + 1, len(added) + 1))
    laws[:, 0] = 1
    laws[1:, 1:] += added
    laws[1:, :-1] -= added
    return laws


def _laws_before_a_violation(probability: float, horizon: int) -> Array:
    """Entry (t, k) is the probability of k violations in the t rows before a violated one."""
    rows = _HORIZONS_SIMULATED * horizon
    # The zones are part of a rule, so they must not move with the user's seed.
    rng, table = np.random.default_rng(0), np.zeros(rows * rows)
    for _ in range(max(_SHOCKS // (rows + horizon) // _PATHS_IN_BLOCK, _FEWEST_BLOCKS)):
        shocks, weights = _paths_back_from_a_violation(probability, horizon, rows, rng)
        violated = moving_sums(shocks, horizon) > -special.ndtri(probability) * np.sqrt(horizon)
        violated[:, 0] = False
        cells = np.arange(rows) * rows + np.cumsum(violated, axis=1)
        table += np.bincount(cells.ravel(), weights.repeat(rows), len(table))
    laws = table.reshape(rows, rows)
    return np.asarray(laws / laws.sum(axis=1, keepdims=True))


def _paths_back_from_a_violation(
    probability: float, horizon: int, rows: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Daily shocks, the latest first, and each path's weight.

    The violated row's sum is drawn from equal strata of its tail, and its shocks given that sum.
    The earlier shocks have a drift m, which puts a row's mean at VaR, on their first s days. With S
    for their sum over those days, the density ratio is exp(m S - s m^2 / 2). The weight is 1 over
    the mean of that ratio over all the spans s, as for importance sampling from a mixture.
    """
    paths = _PATHS_IN_BLOCK
    strata = (np.arange(paths) + 1 - rng.random(paths)) / paths
    total = -special.ndtri(probability * strata) * np.sqrt(horizon)
    own = rng.standard_normal((paths, horizon))
    own += ((total - own.sum(axis=1)) / horizon)[:, None]

    drift = -special.ndtri(probability) / np.sqrt(horizon)
    spans = (np.array(_DRIFTS) * horizon).astype(int)
    earlier = rng.standard_normal((paths, rows - 1))
    earlier += drift * (np.arange(rows - 1) < np.resize(spans, paths)[:, None])
    drifted = np.stack([earlier[:, :span].sum(axis=1) for span in spans], axis=1)
    likelihood_ratios = np.exp(drift * drifted - spans * drift**2 / 2)
    return np.hstack([own, earlier]), 1 / likelihood_ratios.mean(axis=1)
