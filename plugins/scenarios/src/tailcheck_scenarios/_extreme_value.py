"""A generalised Pareto tail on top of an empirical body."""

import numpy as np

import tailcheck as tc
from tailcheck_scenarios._empirical import Empirical, Windows

# Outside these the estimate is irregular, or ES all but infinite.
_SHAPES = (-0.5, 0.9)


class ParetoTail(tc.Forecast):
    def __init__(self, windows: Windows, share: float) -> None:
        width = windows.values.shape[2]
        count = max(5, int(share * width))
        self._body = Empirical(windows, "interpolated_inverted_cdf")
        self._share = count / width
        fitted = windows.summarise(lambda values: _fit(np.sort(values)[:, -count - 1 :]))
        self._threshold, self._shape, self._scale = fitted

    def var(self, level: float) -> tc.Array:
        """u + scale (((1 - level) / share)^-shape - 1) / shape, above the threshold u."""
        if 1 - level > self._share:
            return self._body.var(level)
        growth = np.expm1(-self._shape * np.log((1 - level) / self._share)) / self._shape
        return np.asarray(self._threshold + self._scale * growth)

    def es(self, level: float) -> tc.Array:
        """(VaR + scale - shape u) / (1 - shape), from the Pareto law's linear mean excess."""
        if 1 - level > self._share:
            return self._body.es(level)
        shift = self._scale - self._shape * self._threshold
        return np.asarray((self.var(level) + shift) / (1 - self._shape))

    def tail_probability(self, loss: tc.Array) -> tc.Array:
        """share (1 + shape (loss - u) / scale)^(-1 / shape): share times SciPy's `genpareto.sf`."""
        base = np.maximum(1 + self._shape * np.maximum(loss - self._threshold, 0) / self._scale, 0)
        tail = self._share * base ** (-1 / self._shape)
        return np.where(loss > self._threshold, tail, self._body.tail_probability(loss))


def _fit(largest: tc.Array) -> tc.Array:
    """Threshold, shape and scale, by maximum likelihood.

    Given theta = shape / scale, the shape is mean ln(1 + theta y), so ever finer grids over one
    number find the maximum.

    The profile log-likelihood of a day is -ln(shape / theta) - shape - 1. For one window,
    `scipy.stats.genpareto.fit` with `floc=0` does the same.
    """
    excess = largest[:, 1:] - largest[:, :1]
    top, rows = excess[:, -1:], np.arange(len(excess))
    centre, radius = np.full((len(excess), 1), 1e-3), 8.0
    for _ in range(7):
        grid = centre + radius * np.linspace(-1, 1, 17)
        theta = np.expm1(grid) / top
        shape = np.log1p(theta[:, :, None] * excess[:, None, :]).mean(axis=2)
        allowed = (shape > _SHAPES[0]) & (shape < _SHAPES[1])
        best = np.where(allowed, -np.log(shape / theta) - shape, -np.inf).argmax(axis=1)
        centre, radius = grid[rows, best][:, None], radius / 8
    return np.array([largest[:, 0], shape[rows, best], (shape / theta)[rows, best]])
