"""Null means and covariances of any kernels, by quadrature."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Array
from tailcheck._interfaces.kernel import Kernel

# Towards PIT = 1 the integral runs over s = -ln(tail), until doubles give out.
_LOG_TAIL_STEPS = (0, 1, 4, 16, 64, 256, 600)
_FINEST_LEVEL = 11


def null_moments(kernels: Sequence[Kernel]) -> tuple[Array, Array]:
    """The mean vector and covariance matrix of the kernels' values at a uniform PIT.

    With U uniform, they are E G_i(U) and E G_i(U) G_j(U) - E G_i(U) E G_j(U): the mu_W and Sigma_W
    of Gordy and McNeil (2020), eq. 6. A single kernel may state its own. Otherwise they are
    integrated numerically, in place of the paper's eq. 7 and Theorem 3.1.
    """
    return _null_moments(tuple(kernels))


@lru_cache(maxsize=256)
def _null_moments(kernels: tuple[Kernel, ...]) -> tuple[Array, Array]:
    if len(kernels) == 1 and (stated := kernels[0].moments()) is not None:
        mean, covariance = np.atleast_1d(stated[0]), np.atleast_2d(stated[1])
    else:
        mean, covariance = moments_by_quadrature(kernels)
    mean.flags.writeable = covariance.flags.writeable = False
    return mean, covariance


def kernel_values(kernel: Kernel, pit: Array, tail: Array) -> Array:
    """G at any PITs, one row for each function that the kernel yields."""
    inside = pit >= kernel.support()[0]
    found = np.atleast_2d(kernel.evaluate(pit[inside], tail[inside]))
    values = np.zeros((len(found), len(pit)))
    values[:, inside] = found
    return values


def moments_by_quadrature(kernels: Sequence[Kernel]) -> tuple[Array, Array]:
    """Integrate (1, G)' (1, G) over the PIT, piece by piece between the kernels' jumps."""

    def products(pit: Array, tail: Array) -> Array:
        rows = [np.ones((1, len(pit))), *(kernel_values(each, pit, tail) for each in kernels)]
        values = np.vstack(rows)
        return np.asarray(values[:, None] * values[None])

    points = {point for each in kernels for point in (*each.support(), *each.jumps())}
    edges = sorted(points - {1.0})
    total = _integrate_to_one(products, edges[-1])
    for low, high in pairwise(edges):
        # A node that rounds up to the edge must not be given the value after a jump.
        below = np.nextafter(high, 0)

        def inside(pit: Array, below: float = below) -> Array:
            pit = np.minimum(pit, below)
            return products(pit, 1 - pit)

        total = total + _tanh_sinh(inside, low, high)
    mean = total[0, 1:]
    return mean, total[1:, 1:] - np.outer(mean, mean)


def _integrate_to_one(integrand: Callable[[Array, Array], Array], start: float) -> Array:
    """The integral from `start` to 1, over s = -ln(tail / (1 - start)).

    A kernel that grows like tail^b then gives an integrand that decays like exp(-(1 + 2 b) s).
    """

    def in_log_tail(s: Array) -> Array:
        tail = (1 - start) * np.exp(-s)
        return np.asarray(integrand(np.maximum(1 - tail, start), tail) * tail)

    pieces = [_tanh_sinh(in_log_tail, low, high) for low, high in pairwise(_LOG_TAIL_STEPS)]
    # What is left decays like exp(-rate * s); it matters when G grows almost as tail ** -0.5.
    end, span = _LOG_TAIL_STEPS[-1], 50
    earlier, last = np.moveaxis(in_log_tail(np.array([end - span, end], dtype=float)), -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.log(earlier / last) / span
        remainder = np.where(last == 0, 0.0, last / rate)
    if not np.all((last == 0) | (rate > 1e-12)):
        raise TailcheckError("a kernel grows too fast near 1 to have a finite variance")
    return np.asarray(sum(pieces) + remainder)


def _tanh_sinh(integrand: Callable[[Array], Array], low: float, high: float) -> Array:
    """Integrate a matrix of functions at once, whatever their singularities at the ends.

    It is the trapezoidal rule in t, after the change x = (1 + tanh(pi/2 sinh t)) / 2, with the step
    halved until the result settles. `scipy.integrate.tanhsinh` has the same rule.
    """
    previous = None
    for level in range(4, _FINEST_LEVEL + 1):
        step = 2.0**-level
        t = np.arange(-3.25, 3.25 + step, step)
        position = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
        weights = step * np.pi * np.cosh(t) * position * position[::-1]
        total = np.asarray(integrand(low + (high - low) * position) @ weights * (high - low))
        if not np.isfinite(total).all():
            raise TailcheckError("a kernel is not finite below 1, or has no finite variance")
        if previous is not None and np.allclose(total, previous, rtol=1e-10, atol=1e-300):
            return total
        settled = previous is not None and np.allclose(total, previous, rtol=1e-7, atol=1e-300)
        previous = total
    if not settled:
        raise TailcheckError(
            "a kernel's moments do not settle: list its jumps and kinks in jumps()"
        )
    return total
