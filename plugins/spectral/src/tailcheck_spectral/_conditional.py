"""The martingale-difference statistic of Gordy and McNeil (2020), eq. 14 and appendix B."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

import tailcheck as tc
from tailcheck.numerics import vecdot
from tailcheck_spectral._pits import PIT
from tailcheck_spectral._spurious import IMPUTED

_SMALLEST_EIGENVALUE = 1e-10


def conditional_statistic(
    sample: tc.Sample,
    weighted: Sequence[tuple[tc.Events, tc.Array]],
    moments: tuple[tc.Array, tc.Array],
    transform: tc.ConditioningTransform,
    lags: Sequence[int],
) -> tc.Array:
    """y' (Sigma_W o X'X)^-1 y, where y stacks X'(W - mu) for each function and its lags.

    A row of X is 1 and the last k values of h(PIT), for the days k + 1 to n, and o multiplies
    element by element. This is Gordy and McNeil (2020), eq. 14 and 15 for one function, and B.2 and
    B.4 for several. Their factors n - k cancel.
    """
    mean, covariance = moments
    k, n = max(lags), sample.days
    if n <= 2 * k + 1:
        return np.full(sample.size, np.nan)
    h, gram, regular = sample.cached(
        ("spectral regressors", transform, k), lambda: _regressors(sample, transform, k)
    )
    functions = [(events, row) for events, values in weighted for row in values]
    products = []
    for (events, w), mu, own_lags in zip(functions, mean, lags, strict=True):
        daily = np.zeros(events.shape)
        daily.ravel()[events.cells] = w
        response = daily[:, k:]
        for lag in range(own_lags + 1):
            total = vecdot(response, h[:, k - lag : n - lag]) if lag else response.sum(axis=1)
            products.append(total - mu * gram[:, 0, lag])
    y = np.stack(products, axis=1)

    function = np.repeat(np.arange(len(lags)), np.add(lags, 1))
    lag_of = np.concatenate([np.arange(own_lags + 1) for own_lags in lags])
    sigma = covariance[np.ix_(function, function)] * gram[:, lag_of[:, None], lag_of]
    sigma[~regular] = np.eye(len(function))
    solved = np.linalg.solve(sigma, y[..., None])[..., 0]
    return np.where(regular, (y * solved).sum(axis=1), np.nan)


@lru_cache(maxsize=64)
def _null_mean(transform: tc.ConditioningTransform) -> float:
    """E h(U) for a uniform U, by the midpoint rule."""
    return float(transform.apply((np.arange(20_000) + 0.5) / 20_000).mean())


def _regressors(
    sample: tc.Sample, transform: tc.ConditioningTransform, k: int
) -> tuple[tc.Array, tc.Array, tc.Array]:
    """h(PIT) for every day, X'X over the days that have a response, and whether it is regular.

    Centring h changes nothing, as X has an intercept, and lets 0 stand for an unknown lag.

    A spurious PIT serves as a lag by its imputed value, as in Gordy and McNeil (2020), section S.E.
    Giving any other missing lag the null mean is ours.
    """
    pit, missing = sample.pit, sample.missing(PIT)
    if missing is not None and sample.has(tc.Input.named(IMPUTED)):
        pit = np.where(missing, sample.column(IMPUTED), pit)
    h = transform.apply(pit) - _null_mean(transform)
    varies: tc.Array | bool = True
    if missing is not None:
        unknown = np.flatnonzero(np.isnan(pit))
        h.put(unknown, np.nan)
        varies = np.fmax.reduce(h, axis=1) > np.fmin.reduce(h, axis=1)
        h.put(unknown, 0)
    gram = _gram(h, k)
    if missing is not None:
        gram = _without_days(gram, h, tc.Events.of(missing))
    return h, gram, _is_regular(gram) & varies


def _gram(h: tc.Array, k: int) -> tc.Array:
    """X'X, where each row of X is 1 and the last k values of h."""
    size, n = h.shape
    lagged = [h[:, k - lag : n - lag] for lag in range(1, k + 1)]
    gram = np.empty((size, k + 1, k + 1))
    gram[:, 0, 0] = n - k
    for i, first in enumerate(lagged, start=1):
        gram[:, 0, i] = gram[:, i, 0] = first.sum(axis=1)
        for j, second in enumerate(lagged[:i], start=1):
            gram[:, i, j] = gram[:, j, i] = vecdot(first, second)
    return gram


def _without_days(gram: tc.Array, h: tc.Array, days: tc.Events) -> tc.Array:
    """X'X, less the rows of X for some days."""
    k = gram.shape[1] - 1
    days = days.where(days.days >= k)
    x = h.take(days.cells - np.arange(k + 1)[:, None])
    x[0] = 1
    left = gram - np.array([days.sum(column * x) for column in x]).transpose(2, 0, 1)
    # A lag that only those days knew must come out as 0, and not as rounding error.
    is_left = np.einsum("sii->si", left) > 1e-12 * np.einsum("sii->si", gram)
    return np.asarray(left * (is_left[:, :, None] & is_left[:, None, :]))


def _is_regular(gram: tc.Array) -> tc.Array:
    """Whether the smallest eigenvalue, on the scale of correlations, is clear of 0."""
    scale = np.sqrt(np.maximum(np.einsum("sii->si", gram), 1e-300))
    scaled = gram / scale[:, :, None] / scale[:, None, :]
    # The others' product is under e, so the determinant, which is cheaper, settles most cases.
    is_regular = np.linalg.det(scaled) > np.e * _SMALLEST_EIGENVALUE
    is_regular[~is_regular] = np.linalg.eigvalsh(scaled[~is_regular])[:, 0] > _SMALLEST_EIGENVALUE
    return np.asarray(is_regular)
