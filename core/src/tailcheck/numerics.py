"""Laws and batched numerical routines that tests in several plugins need."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._laws.overlap import overlapping_probabilities
from tailcheck._laws.parametric import DEGREES_OF_FREEDOM, ParametricLaw

__all__ = [
    "DEGREES_OF_FREEDOM",
    "Alternative",
    "ParametricLaw",
    "binomial_log_likelihood",
    "binomial_probabilities",
    "chi2_survival",
    "count_likelihood_ratio",
    "count_probabilities",
    "extreme_for",
    "log_normal_cdf",
    "maximise",
    "normal_p_value",
    "vecdot",
]

Alternative: TypeAlias = Literal["two-sided", "greater", "less"]


def vecdot(x: Array, y: Array) -> Array:
    """The sum of x y along the last axis, as `numpy.vecdot`, which NumPy 1 lacks.

    A row times a column takes the same routine, and so has the same speed and digits.
    """
    return np.asarray((x[..., None, :] @ y[..., None])[..., 0, 0])


def extreme_for(alternative: Alternative) -> Literal["large", "small", "both"]:
    """The `Facts.extreme` of a signed statistic under an alternative."""
    if alternative == "two-sided":
        return "both"
    return "large" if alternative == "greater" else "small"


def normal_p_value(z: Array, alternative: Alternative = "two-sided") -> Array:
    """The p-value of a standard normal statistic: 2 Phi(-|z|), Phi(-z) for greater, or Phi(z).

    Phi(-z) is `scipy.stats.norm.sf(z)`.
    """
    if alternative == "two-sided":
        return np.asarray(special.erfc(np.abs(z) / np.sqrt(2)))
    return np.asarray(special.ndtr(-z if alternative == "greater" else z))


def chi2_survival(values: Array, df: ArrayLike) -> Array:
    """P(chi-square > value), as `scipy.stats.chi2.sf`, which is slow to import.

    It is the upper incomplete gamma ratio Q(df / 2, h), where h = value / 2. The common degrees of
    freedom have much faster closed forms: erfc(sqrt h) for 1, exp(-h) for 2, and erfc(sqrt h) + 2
    sqrt(h / pi) exp(-h) for 3.
    """
    half, degrees = np.clip(values, 0, 1e300) / 2, np.asarray(df, dtype=float)
    if degrees.ndim or float(degrees) not in (1, 2, 3):
        return np.asarray(special.gammaincc(degrees / 2, half))
    if degrees == 2:
        return np.asarray(np.exp(-half))
    root = np.sqrt(half)
    extra = 0 if degrees == 1 else 2 / np.sqrt(np.pi) * root * np.exp(-half)
    return np.asarray(special.erfc(root) + extra)


def binomial_probabilities(days: int, probability: float) -> Array:
    """P(X = 0), ..., P(X = days), as `scipy.stats.binom.pmf`.

    P(X = k) is C(n, k) p^k (1 - p)^(n - k), with C(n, k) = 1 / ((n + 1) B(k + 1, n - k + 1)).
    """
    count = np.arange(days + 1)
    ways = -np.log1p(days) - special.betaln(count + 1, days - count + 1)
    return np.asarray(np.exp(ways + binomial_log_likelihood(count, days, probability)))


def count_probabilities(days: int, probability: float, horizon: int = 1) -> Array:
    """P(X = 0), ..., P(X = days) for a sound model's violations at any horizon.

    For single days the law is binomial. For overlapping rows it is that of sums of independent
    normal daily shocks, simulated by a method of our own to about 1% in the far tail.
    """
    if horizon == 1:
        return binomial_probabilities(days, probability)
    return overlapping_probabilities(days, probability, horizon)


def binomial_log_likelihood(
    count: ArrayLike, trials: ArrayLike, probability: float | None = None
) -> Array:
    """k ln p + (n - k) ln(1 - p), at a probability p or else at k / n; 0 ln 0 is 0.

    It is `scipy.stats.binom.logpmf` without the binomial coefficient.
    """
    hits, total = np.asarray(count, dtype=float), np.asarray(trials, dtype=float)
    rate = hits / np.maximum(total, 1) if probability is None else probability
    return np.asarray(special.xlogy(hits, rate) + special.xlog1py(total - hits, -rate))


def count_likelihood_ratio(observed: Array, probabilities: ArrayLike) -> Array:
    """2 sum O ln(O / E) over the cells on the last axis; 0 ln 0 is 0.

    This is the unrestricted multinomial statistic of Kratz, Lok and McNeil (2016), section 2.2, and
    `scipy.stats.power_divergence` with `lambda_="log-likelihood"`.
    """
    expected = observed.sum(axis=-1, keepdims=True) * np.asarray(probabilities)
    return np.asarray(np.maximum(2 * special.rel_entr(observed, expected).sum(axis=-1), 0))


def log_normal_cdf(x: Array) -> tuple[Array, Array, Array]:
    """ln Phi(x) with its first and second derivatives, for censored normal likelihoods.

    The value is `scipy.special.log_ndtr`. The derivatives are r = phi(x) / Phi(x) and -r (x + r).
    The scaled complementary error function gives r its digits far out in either tail.
    """
    slope = np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))
    return special.log_ndtr(x), slope, -slope * (x + slope)


def maximise(
    objective: Callable[[Array, Array], tuple[Array, Array, Array]],
    start: Array,
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
) -> tuple[Array, Array]:
    """Maximise one smooth function per sample by damped Newton steps, all samples at once.

    `objective(x, rows)` gets points (k, d) for the samples `rows` and returns the values (k,),
    gradients (k, d) and Hessians (k, d, d). A point with a NaN or -inf value is stepped back from.
    Returns the maximisers and the maxima, NaN for a sample that did not converge.

    A step that does not climb is cut to a quarter. A sample is done when the next step promises a
    relative gain below 1e-14. The damping is ours; for a single sample, `scipy.optimize.minimize`
    does the same job.
    """
    low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    best = np.array(start, dtype=float)
    maxima = np.full(len(best), np.nan)
    rows = np.arange(len(best))
    if not len(rows):
        return best, maxima
    with np.errstate(all="ignore"):
        value, gradient, hessian = objective(best, rows)
        damping = np.ones(len(rows))
        for _ in range(500):
            point = best[rows]
            held = ((point <= low) & (gradient < 0)) | ((point >= high) & (gradient > 0))
            step = _newton_step(gradient, hessian, held)
            gain = (step * gradient).sum(axis=1)
            # A sample stops on its own terms, so its result is the same in any batch.
            done = (gain < 1e-14 * (1 + np.abs(value))) | (damping < 1e-12)
            maxima[rows[done]] = value[done]
            going = ~done & np.isfinite(gain)
            if not going.any():
                break
            rows, value, damping = rows[going], value[going], damping[going]
            gradient, hessian = gradient[going], hessian[going]
            trial = np.clip(point[going] + damping[:, None] * step[going], low, high)
            new_value, new_gradient, new_hessian = objective(trial, rows)
            better = new_value > value
            best[rows[better]], value[better] = trial[better], new_value[better]
            gradient[better], hessian[better] = new_gradient[better], new_hessian[better]
            damping = np.where(better, np.minimum(1, 4 * damping), damping / 4)
    best[np.isnan(maxima)] = np.nan
    return best, maxima


def _newton_step(gradient: Array, hessian: Array, held: Array) -> Array:
    """The Newton step in the free coordinates, made to climb where the function is not concave.

    It is |H|^-1 g, where |H| is the Hessian with each eigenvalue replaced by its size.
    """
    slope = np.where(held, 0.0, gradient)
    if gradient.shape[1] == 1:
        return np.asarray(slope / np.maximum(np.abs(hessian[:, 0]), 1e-12))
    free = ~held[:, :, None] & ~held[:, None, :]
    curvature = np.nan_to_num(np.where(free, -hessian, np.eye(gradient.shape[1])))
    eigenvalues, vectors = np.linalg.eigh(curvature)
    along = np.einsum("kij,ki->kj", vectors, slope) / np.maximum(np.abs(eigenvalues), 1e-12)
    return np.asarray(np.einsum("kij,kj->ki", vectors, along))
