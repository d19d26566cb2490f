"""Weights that undo the variances and correlations of a covariance matrix."""

import numpy as np

import tailcheck as tc

_SMALLEST_VARIANCE, _SMALLEST_EIGENVALUE = 1e-14, 1e-9
# Smaller matrices are decomposed faster all at once than one by one.
_FEWEST_FOR_CHOLESKY = 16


def whitening(covariance: tc.Array) -> tuple[tc.Array, tc.Array]:
    """W with W'W the pseudo-inverse, and the rank. Rows with no variance drop out.

    W is L^(-1/2) V' S^-1, for the standard deviations S and the correlations' eigenvalues L and
    eigenvectors V; or else their inverse Cholesky factor times S^-1. For a regular matrix, W'W is
    `scipy.linalg.inv`.
    """
    variances = np.einsum("sii->si", covariance)
    varies = variances > _SMALLEST_VARIANCE
    scale = np.where(varies, 1 / np.sqrt(np.maximum(variances, _SMALLEST_VARIANCE)), 0)
    correlation = covariance * scale[:, :, None]
    correlation *= scale[:, None, :]
    weights, rank = np.empty(correlation.shape), varies.sum(axis=1)
    is_left = np.ones(len(weights), dtype=bool)
    if len(scale.T) >= _FEWEST_FOR_CHOLESKY:
        for row, matrix in enumerate(correlation):
            if (inverse := _inverse_root(matrix, varies[row])) is not None:
                weights[row], is_left[row] = inverse, False
    weights[is_left], rank[is_left] = _by_eigenvalues(correlation[is_left])
    weights *= scale[:, None, :]
    return weights, rank


def _by_eigenvalues(correlation: tc.Array) -> tuple[tc.Array, tc.Array]:
    eigenvalues, vectors = np.linalg.eigh(correlation)
    kept = eigenvalues > _SMALLEST_EIGENVALUE
    roots = np.where(kept, 1 / np.sqrt(np.maximum(eigenvalues, _SMALLEST_EIGENVALUE)), 0)
    return (vectors * roots[:, None, :]).transpose(0, 2, 1), kept.sum(axis=1)


def _inverse_root(correlation: tc.Array, varies: tc.Array) -> tc.Array | None:
    """The inverse of the Cholesky factor, at a tenth of the cost; None unless clearly regular."""
    from scipy.linalg import lapack

    filled = correlation.copy()
    np.einsum("ii->i", filled)[~varies] = 1
    factor, failure = lapack.dpotrf(filled.T, lower=False, overwrite_a=True)
    if failure:
        return None
    inverse, _ = lapack.dtrtri(factor, lower=False, overwrite_c=True)
    # The sum of its squares is the sum of the eigenvalues' reciprocals.
    return inverse.T if np.vdot(inverse.T, inverse.T) < 1 / _SMALLEST_EIGENVALUE else None
