"""The shape of a forecast's tail, as the Student t law that is most like it."""

from functools import lru_cache

import numpy as np
from scipy import special

import tailcheck as tc

# Series with the same shape share a simulation, so there are few.
DEGREES = (np.inf, 30, 15, 10, 8, 6, 5, 4, 3.5, 3, 2.5)
_FITTED_TAIL = 0.1
_FEWEST_TO_FIT = 10
# A law that fits worse than this leaves the shape to ES / VaR.
_LEAST_EXPLAINED = 0.9
_PERFECT = 1 - 1e-12


def quantile(tail: tc.Array, df: float | None) -> tc.Array:
    is_normal = df is None or df == np.inf
    return np.asarray(-(special.ndtri(tail) if is_normal else special.stdtrit(df or 0, tail)))


def shortfall(level: float, df: float | None) -> float:
    x = float(quantile(np.array(1 - level), df))
    if df is None or df == np.inf:
        return float(np.exp(-x * x / 2) / np.sqrt(2 * np.pi) / (1 - level))
    density = (1 + x * x / df) ** (-(df + 1) / 2) / (np.sqrt(df) * special.beta(0.5, df / 2))
    return float(density * (df + x * x) / (df - 1) / (1 - level))


def fitted_shapes(sample: tc.Sample, level: float) -> tuple[tc.Array, tc.Array]:
    """For each sample, a position in DEGREES, and whether the PITs gave it."""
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
    return np.array([shortfall(level, df) / quantile(np.array(1 - level), df) for df in DEGREES])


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
    for df in DEGREES:
        x = centred(quantile(tails, df))
        spread = days.sum(x * x)
        fits.append((spread > 1e-6) * days.sum(x * y) ** 2 / (spread * days.sum(y * y)))
        # No later law can fit better, and t quantiles are slow.
        if (fits[-1] > _PERFECT).all():
            break
    return np.nan_to_num(fits), days.counts
