"""B(x; a, b), the integral of t^(a-1) (1-t)^(b-1) from 0 to x, for a > 0 and b > -1.

SciPy has it only for b > 0, and from x alone. Here y = 1 - x is given too, since near x = 1
the value depends on digits that x has lost.
"""

import numpy as np
from scipy import special

from tailcheck import Array

_SERIES_TERMS = 60


def incomplete_beta(x: Array, y: Array | None, a: float, b: float) -> Array:
    """Without `y`, it is taken to be 1 - x. The usual shapes have short cuts, for speed.

    This is Gordy and McNeil (2024), eq. 9. For b > 0 it equals `scipy.special.betainc` times
    `scipy.special.beta`.
    """
    if b == 1:
        return x if a == 1 else _power(x, a) * (1 / a)
    if (a, b) == (2, 2):
        return np.asarray((0.5 - x * (1 / 3)) * x * x)
    y = 1 - x if y is None else y
    if a == 1 and b > 1:
        return np.asarray((1 - _power(y, b)) * (1 / b))
    if (a, b) == (0.5, 0.5):
        return np.asarray(2 * np.arctan2(np.sqrt(x), np.sqrt(y)))
    if b > 1:
        return np.asarray(special.betainc(a, b, x) * special.beta(a, b))
    with np.errstate(divide="ignore"):
        return _power_gap(np.log(y), b) if a == 1 else _split(x, y, a, b)


def _power(base: Array, exponent: float) -> Array:
    """A whole power by repeated squaring, which is several times faster than the general one."""
    if exponent % 1 or not 2 <= exponent <= 64:
        return np.asarray(base**exponent)
    result = base * base
    for number, bit in enumerate(f"{int(exponent):b}"[1:]):
        if number:
            result *= result
        if bit == "1":
            result *= base
    return np.asarray(result)


def _power_gap(log_y: Array, b: float) -> Array:
    """(1 - y^b) / b, which tends to -ln y without cancellation as b tends to 0."""
    return np.asarray(-log_y if b == 0 else -np.expm1(b * log_y) / b)


def _split(x: Array, y: Array, a: float, b: float) -> Array:
    """B(x; a, b) by a continued fraction up to an edge, and by a series in y from there.

    The series is the integral of the binomial expansion of (1 - y)^(a-1), term by term. The split
    is ours.
    """
    # Within 2 / a of the end, the alternating series in y loses no digits however large a is.
    edge = min(0.5, 2 / a)
    near = y < edge
    values = np.empty(len(x))
    values[~near] = _continued_fraction(x[~near], y[~near], a, b)

    k = np.arange(1, _SERIES_TERMS)
    coefficients = (np.cumprod((k - a) * edge / k) / (b + k))[::-1]
    ratio = y[near] / edge
    higher_terms = coefficients.sum() - ratio ** (b + 1) * np.polyval(coefficients, ratio)
    up_to_edge = _continued_fraction(np.array([1 - edge]), np.array([edge]), a, b)
    values[near] = up_to_edge + edge**b * (_power_gap(np.log(ratio), b) + higher_terms)
    return values


def _continued_fraction(x: Array, y: Array, a: float, b: float) -> Array:
    """x^a y^b / (a (1 + d_1 / (1 + d_2 / (1 + ...)))), the usual fraction for B(x; a, b).

    Its terms are d_2m = m (b - m) x / ((a + 2m - 1) (a + 2m)), and d_2m+1 = -(a + m) (a + b + m) x
    / ((a + 2m) (a + 2m + 1)).
    """
    fraction = np.ones(len(x))
    for m in range(int(14 + 8 * np.sqrt(a)), -1, -1):
        fraction = 1 - (a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1)) * x / fraction
        if m:
            fraction = 1 + m * (b - m) / ((a + 2 * m - 1) * (a + 2 * m)) * x / fraction
    return np.asarray(x**a * y**b / (a * fraction))
