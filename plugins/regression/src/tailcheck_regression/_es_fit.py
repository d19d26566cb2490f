"""Fit a line for the quantile and one for the ES together, by minimising the mean FZ0 score.

Arrays have a row for each sample. A line is (intercept, slope), and its regressor is standardised.
"""

import numpy as np

import tailcheck as tc
from tailcheck.numerics import maximise, vecdot

_MOST_ROUNDS, _MOST_TURNS = 10, 100


def joint_fit(
    y: tc.Array, for_quantile: tc.Array, for_es: tc.Array, level: float
) -> tuple[tc.Array, tc.Array]:
    """Each day's fitted quantile, and the line of the ES. The response must not be negative.

    Either line is exact given the other, so the two are fitted in turn until neither moves.

    For a quantile q and an ES m, a day's FZ0 score is (q + max(y - q, 0) / (1 - level)) / m + ln m
    - 1. Given m that is a quantile regression with the weights 1 / m, and given q it is `_es_line`.
    Taking them in turn is ours; the R package esreg searches by Nelder and Mead's method.
    """
    quantile, line = np.full(y.shape, np.nan), np.tile([1.0, 0.0], (len(y), 1))
    pivots = np.argpartition(y, int(level * y.shape[1]), axis=1)[:, int(level * y.shape[1])]
    rows = np.arange(len(y))
    for _ in range(_MOST_ROUNDS):
        weights = 1 / on_days(line[rows], for_es[rows])
        new, pivots[rows] = _quantile_line(
            y[rows], for_quantile[rows], weights, level, pivots[rows]
        )
        moved = ~(np.abs(new - quantile[rows]) < 1e-12).all(axis=1)
        rows = rows[moved]
        quantile[rows] = new[moved]
        realised = quantile[rows] + np.maximum(y[rows] - quantile[rows], 0) / (1 - level)
        line[rows] = _es_line(realised, for_es[rows])
        if not len(rows := rows[~np.isnan(line[rows, 0])]):
            break
    return quantile, line


def on_days(line: tc.Array, x: tc.Array) -> tc.Array:
    return np.asarray(line[:, :1] + line[:, 1:] * x)


def _quantile_line(
    y: tc.Array, x: tc.Array, weights: tc.Array, level: float, pivots: tc.Array
) -> tuple[tc.Array, tc.Array]:
    """A weighted quantile regression's fitted values, and a day that its line passes through.

    The best line through one day passes through a second. It is then turned about that one, and so
    on, until the score no longer falls.

    The score is sum w max(level r, (level - 1) r) over the residuals r. For one sample,
    `scipy.optimize.linprog` can minimise it.
    """
    fitted, pivots = np.empty(y.shape), pivots.copy()
    scores = np.full(len(y), np.inf)
    is_flat = ~x.any(axis=1)
    flat, rows = np.flatnonzero(is_flat), np.flatnonzero(~is_flat)
    chosen = _weighted_rank(y[flat], weights[flat], level * weights[flat].sum(axis=1))
    fitted[flat] = y[flat, chosen, None]
    for _ in range(_MOST_TURNS):
        across = x[rows] - x[rows, pivots[rows], None]
        up = y[rows] - y[rows, pivots[rows], None]
        slopes, leverage = (
            up / np.where(across == 0, np.inf, across),
            weights[rows] * np.abs(across),
        )
        target = vecdot(leverage, np.where(across > 0, level, 1 - level))
        second = _weighted_rank(slopes, leverage, target)
        residuals = up - slopes[np.arange(len(rows)), second, None] * across
        score = vecdot(weights[rows], np.maximum(level * residuals, (level - 1) * residuals))
        falls = score < scores[rows] * (1 - 1e-13)
        if not len(rows := rows[falls]):
            break
        fitted[rows], scores[rows] = y[rows] - residuals[falls], score[falls]
        pivots[rows] = second[falls]
    return fitted, pivots


def _weighted_rank(values: tc.Array, weights: tc.Array, target: tc.Array) -> tc.Array:
    """In each row, the place of the smallest value at which the weights add up to the target."""
    order = np.argsort(values, axis=1)
    reached = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    first = (reached >= target[:, None] * (1 - 1e-12)).argmax(axis=1)
    return np.asarray(order[np.arange(len(values)), first])


def _es_line(realised: tc.Array, x: tc.Array) -> tc.Array:
    """The line m that minimises the mean of realised / m + ln m; NaN if there is none."""

    def objective(line: tc.Array, rows: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        own = x[rows]
        inverse = 1 / on_days(line, own)
        ratio = realised[rows] * inverse
        slope, curve = (ratio - 1) * inverse, (1 - 2 * ratio) * inverse**2
        gradient = np.stack([slope.sum(axis=1), vecdot(slope, own)], axis=1)
        return (np.log(inverse) - ratio).sum(axis=1), gradient, weighted_products(curve, own)

    start = np.pad(realised.mean(axis=1, keepdims=True), [(0, 0), (0, 1)])
    return maximise(objective, start)[0]


def weighted_products(weights: tc.Array, x: tc.Array) -> tc.Array:
    """The sum over the days of weight (1, x)' (1, x): a 2 by 2 matrix for each sample."""
    weighted = weights * x
    mixed = weighted.sum(axis=1)
    return np.array([[weights.sum(axis=1), mixed], [mixed, vecdot(weighted, x)]]).T
