"""Whether loss / VaR has one law on every day, as the test of its ranks assumes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import tailcheck as tc

_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
# Enough for rounding. A mean of a tenth of a standard deviation moves 97.5% / 99% by 0.8%.
_TOLERANCE = 0.01
_FLAT_DAYS = 5


def has_constant_shape(sample: tc.Sample, forecast: tc.Input) -> tc.Array:
    """For each sample: there is another VaR or ES, and each is a fixed multiple of this one.

    The check is ours. It also fails a desk with a spell of no P&L.
    """
    others = [kind(level) for kind in (tc.Input.var, tc.Input.es) for level in _LEVELS]
    others = [each for each in others if each != forecast and sample.has(each)]
    is_constant = np.full(sample.size, bool(others))
    for other in others:
        ratios = sample.column(other.name) / sample.column(forecast.name)
        largest, smallest = np.fmax.reduce(ratios, axis=1), np.fmin.reduce(ratios, axis=1)
        is_constant &= largest - smallest <= _TOLERANCE * smallest
    if sample.days >= _FLAT_DAYS:
        spells = sliding_window_view(sample.loss == 0, _FLAT_DAYS, axis=1)
        is_constant &= ~np.any(np.all(spells, axis=2), axis=1)
    return is_constant
