"""Large-sample p-values of the distances. Each keeps its digits far out in the tail."""

from collections.abc import Callable

import numpy as np

import tailcheck as tc

_TERMS, _NODES = 30, 100


def kuiper(values: tc.Array, days: int) -> tc.Array:
    """Kuiper's series, with its term in 1 / sqrt(n).

    With x = k^2 n V^2, it is the sum over k of (2 (4 x - 1) - (8 / 3) V k^2 (4 x - 3)) exp(-2 x).
    """
    squares = np.arange(1, _TERMS + 1)[:, None] ** 2
    x = squares * days * values**2
    terms = 2 * (4 * x - 1) - 8 / 3 * values * squares * (4 * x - 3)
    p_values = np.clip((terms * np.exp(-2 * x)).sum(axis=0), 0, 1)
    return np.where(days * values**2 < 0.1, 1.0, p_values)


def cramer_von_mises(values: tc.Array) -> tc.Array:
    """The limit law is that of sum Z_k^2 / (k pi)^2, so D(y) = sin(sqrt y) / sqrt y."""
    roots = (np.pi * np.arange(1, 2 * _TERMS + 1)) ** 2
    found = _smirnov(values, roots, lambda y: np.sin(np.sqrt(y)) / np.sqrt(y))
    return np.where(values < 0.003, 1.0, found)


def anderson_darling(values: tc.Array) -> tc.Array:
    """The limit law is that of sum Z_k^2 / (k (k + 1)), so |D(y)| is as below.

    |D(y)| = |cos(pi sqrt(y + 1/4))| / (pi y)
    """
    order = np.arange(1, 2 * _TERMS + 1)
    roots = order * (order + 1.0)
    found = _smirnov(values, roots, lambda y: np.cos(np.pi * np.sqrt(y + 0.25)) / (np.pi * y))
    return np.where(values < 0.025, 1.0, found)


def _smirnov(
    values: tc.Array, roots: tc.Array, product: Callable[[tc.Array], tc.Array]
) -> tc.Array:
    """P(sum Z_k^2 / root_k > x) by Smirnov's formula, with D(y) = +-prod (1 - y / root_k).

    It is the alternating sum of the integrals of exp(-x y / 2) / (pi y sqrt |D(y)|), from the
    first root to the second, from the third to the fourth, and so on. A very small x would need
    more terms, but there the p-value is 1 to many digits.
    """
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    total = np.zeros(len(values))
    for number, (low, high) in enumerate(roots.reshape(-1, 2)):
        # This change of variable takes away the poles at both ends.
        y = low + (high - low) * (1 - np.cos(angles)) / 2
        weights = (high - low) / 2 * np.sin(angles) / (_NODES * y * np.sqrt(np.abs(product(y))))
        total += (-1) ** number * np.exp(-np.outer(values, y) / 2) @ weights
    return np.clip(total, 0, 1)
