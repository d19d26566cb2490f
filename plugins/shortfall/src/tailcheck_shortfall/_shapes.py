"""The shape of a forecast's tail, as the Student t law that is most like it."""

from functools import lru_cache

import numpy as np

import tailcheck as tc
from tailcheck.numerics import DEGREES_OF_FREEDOM, ParametricLaw

_FITTED_TAIL = 0.1
_FEWEST_TO_FIT = 10
# A law that fits worse than this leaves the shape to ES / VaR.
_LEAST_EXPLAINED = 0.9
_PERFECT = 1 - 1e-12


def fitted_shapes(sample: tc.Sample, level: float) -> tuple[tc.Array, tc.Array]:
    """For each sample, a position in DEGREES_OF_FREEDOM, and whether the PITs gave it.

    The method is ours. It takes the law that explains the PITs best, or else the one whose ES / VaR
    is nearest to the median of the forecasts'.
    """
    ratios = np.sort(sample.es(level) / sample.var(level), axis=1)
    typical = ratios[np.arange(sample.size), (~np.isnan(ratios)).sum(axis=1) // 2 % sample.days]
    by_ratio = np.abs(typical[:, None] - _ratios(level)).argmin(axis=1)
    if not sample.has(tc.Input.pit()):
        return by_ratio, np.zeros(sample.size, dtype=bool)
    explained, days = _explained_by_each_law(sample, level)
    is_fitted = (days >= _FEWEST_TO_FIT) & (explained.max(axis=0) > _LEAST_EXPLAINED)
    return np.where(is_fitted, explained.argmax(axis=0), by_ratio), is_fitted


@lru_cache(maxsize=32)
def _ratios(level: float) -> tc.Array:
    laws = ParametricLaw(df=np.array(DEGREES_OF_FREEDOM))
    return np.asarray(laws.es(level) / laws.var(level))


def _explained_by_each_law(sample: tc.Sample, level: float) -> tuple[tc.Array, tc.Array]:
    """R^2 of loss / VaR on each law's quantile at the PIT, in the tail; and the days used.

    The PIT is the forecast's own account of the loss, so this reads the forecast and not the
    truth. It does not depend on the forecast's mean or scale, nor on the ES under test.
    """
    relative, tail = sample.loss / sample.var(level), sample.tail_probability
    days = tc.Events.of((tail > 0) & (tail < _FITTED_TAIL) & np.isfinite(relative))

    def centred(values: tc.Array) -> tc.Array:
        return np.asarray(values - (days.sum(values) / days.counts)[days.rows])

    y, tails = centred(relative[days.rows, days.days]), tail[days.rows, days.days]
    fits = []
    for df in DEGREES_OF_FREEDOM:
        x = centred(ParametricLaw(df=df).loss_at(tails))
        spread = days.sum(x * x)
        fits.append((spread > 1e-6) * days.sum(x * y) ** 2 / (spread * days.sum(y * y)))
        # No later law can fit better, and t quantiles are slow.
        if (fits[-1] > _PERFECT).all():
            break
    return np.nan_to_num(fits), days.counts
