"""How much a day's difference in score would vary, if the two VaRs were equally good that day.

Violations are too few to show that, so it is worked out from a law for the loss: Student's t,
scaled so that the two VaRs have the same expected pinball score. Any score is then evaluated on a
grid of that law's quantiles.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from tailcheck import Array
from tailcheck.numerics import ParametricLaw
from tailcheck_comparison._pair import Pair

# A heavier tail gives a larger variance, and so a more careful test. This is the heaviest whole
# number for which a score of ES, which grows with the loss, has a third moment.
_DF = 4
# The points on each side of the law's own VaR. The tests hold the result against quadrature.
_POINTS = 12
# Several points share a call of the score, as far as they fit the processor's cache.
_CELLS_AT_ONCE = 2**15


def moments_if_tied(pair: Pair) -> tuple[Array, Array]:
    """The variance and the third central moment of each day's difference.

    The law is centred on 0, or on the median loss if that is a profit. It cannot describe a VaR
    at or below that centre, nor a P&L whose steps are as wide as the gap between the VaRs. Such
    a day is all or nothing, and one with finer steps is so in the share step / gap.
    """
    low, high = np.minimum(*pair.var), np.maximum(*pair.var)
    centre = np.minimum(np.median(pair.first.loss, axis=1, keepdims=True), 0)
    fits = low > centre
    share = np.divide(low - centre, high - centre, out=np.ones(low.shape), where=fits)
    scale = np.where(fits, high - centre, 0) / np.interp(share, *_tied_quantiles(pair.level))
    smooth = _moments_on_grid(pair, centre, scale)

    step, gap = _step_of(pair.first.loss), high - low
    coarse = np.divide(step, gap, out=np.ones(gap.shape), where=gap > step)
    # With equal VaRs only the ES differ, and there is no gap for a step to cross.
    coarse = np.where(fits, coarse * (gap > 0), 1)
    variance, third = (
        (1 - coarse) * of_smooth + coarse * of_coarse
        for of_smooth, of_coarse in zip(smooth, pair.all_or_nothing(), strict=True)
    )
    return variance, third


def _step_of(loss: Array) -> Array:
    """The least distance between two different losses of a row. Infinite if all are equal."""
    distances = np.diff(np.sort(loss, axis=1), axis=1)
    # Sums of the same amounts may differ in their last digits.
    is_step = distances > 1e-12 * np.abs(loss).max(axis=1, keepdims=True)
    return np.asarray(distances.min(axis=1, keepdims=True, where=is_step, initial=np.inf))


@lru_cache(maxsize=16)
def _tied_quantiles(level: float) -> tuple[Array, Array]:
    """For the unscaled t: a / b and b, for pairs of VaRs a <= b with equal expected scores.

    The expected pinball score of v is p v + E (L - v)+, and for Student's t with density f,
    E (L - v)+ = f(v) (df + v^2) / (df - 1) - v P(L > v).
    """

    def expected(var: Array) -> Array:
        density = (1 + var**2 / _DF) ** (-(_DF + 1) / 2) / (_DF**0.5 * special.beta(_DF / 2, 0.5))
        beyond = density * (_DF + var**2) / (_DF - 1) - var * special.stdtr(_DF, -var)
        return np.asarray((1 - level) * var + beyond)

    # At a level of 50% the right VaR is the centre, and any scale would do.
    right = ParametricLaw(df=_DF).var(max(level, 0.51)).item()
    lower = np.linspace(0, right, 200)
    above = np.geomspace(right, expected(lower)[0] / (1 - level), 4000)
    higher = np.interp(expected(lower), expected(above), above)
    return lower / higher, higher


@lru_cache(maxsize=16)
def _grid(level: float) -> tuple[Array, Array]:
    """Quantiles of the unscaled t, and their weights, by Gauss and Legendre's rule.

    Below its VaR the rule is in the logarithm of the tail's probability. Above, that probability
    is p u^df, under which the loss is about VaR / u, and its third power stays bounded.
    """
    nodes, weights = special.roots_sh_legendre(_POINTS)
    p = 1 - level
    tails = np.r_[p**nodes, p * nodes**_DF]
    weights = np.r_[-np.log(p) * p**nodes * weights, p * _DF * nodes ** (_DF - 1) * weights]
    return ParametricLaw(df=_DF).loss_at(tails), weights


def _moments_on_grid(pair: Pair, centre: Array, scale: Array) -> tuple[Array, Array]:
    """Those of d less its value on a quiet day, which is 0 for most of the law."""
    quiet = pair.difference_at(np.minimum(*pair.var))
    quantiles, weights = _grid(pair.level)
    moments = np.zeros((3, *quiet.shape))
    at_once = max(_CELLS_AT_ONCE // quiet.size, 1)
    for some in (slice(start, start + at_once) for start in range(0, len(weights), at_once)):
        change = pair.differences_at(centre + scale * quantiles[some, None, None]) - quiet
        square = change * change
        moments += [
            np.tensordot(weights[some], each, 1) for each in (change, square, square * change)
        ]
    mean, square, cube = moments
    return np.asarray(square - mean**2), np.asarray(cube - 3 * mean * square + 2 * mean**3)
