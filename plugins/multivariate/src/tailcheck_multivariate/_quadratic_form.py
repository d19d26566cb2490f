"""The statistic B' Sigma^-1 B of Wied, Weiß and Ziggel (2016), section 2.3.

Sigma comes from the paper's formula.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

import tailcheck as tc
from tailcheck.numerics import vecdot
from tailcheck_multivariate._joint_counts import joint_counts
from tailcheck_multivariate._pairs import centres, own_day_covariance
from tailcheck_multivariate._triples import Triples
from tailcheck_multivariate._whitening import whitening


@dataclass(frozen=True)
class Form:
    """For each sample: the statistic, the rank of Sigma, and whether Sigma was indefinite."""

    statistic: tc.Array
    df: tc.Array
    indefinite: tc.Array | bool = False


def form_by_formula(panel: tc.Panel, triples: Triples, hypothesis: str, repairs: bool) -> Form:
    """B' Sigma^-1 B. With g for the same-day covariances, Sigma has the entries g_ii' g_jj'.

    That holds for triples (i, j, lag) and (i', j', lag) of the same lag, and the others are 0. A
    set with lag 0 tests full independence, so its Sigma is diagonal.

    `repairs` replaces an indefinite cc matrix, which would otherwise be inverted as it is. The
    repair is ours, and so is the pseudo-inverse of a singular matrix.
    """
    rates = centres(panel, hypothesis)
    sums = triples.sums(panel, rates)
    if 0 in triples.by_lag:
        variances = triples.variances(rates)
        terms = np.where(variances > 0, np.hstack(sums) ** 2 / variances, 0)
        return Form(terms.sum(axis=1), (variances > 0).sum(axis=1))
    # Different lags are uncorrelated, so each has its own block of the matrix.
    statistic, df = np.zeros(panel.size), np.zeros(panel.size, dtype=int)
    indefinite = np.zeros(panel.size, dtype=bool)
    for b, (i, j) in zip(sums, triples.by_lag.values(), strict=True):
        key = ("dependence", hypothesis, repairs, i.tobytes(), j.tobytes())
        invert = partial(_inverse_block, i=i, j=j, hypothesis=hypothesis, repairs=repairs)
        inverse, rank, is_indefinite = panel.order_free(key, invert)
        statistic += vecdot(b, (inverse @ b[..., None])[..., 0])
        df, indefinite = df + rank, indefinite | is_indefinite
    return Form(statistic, df, indefinite)


def _inverse_block(
    panel: tc.Panel, i: tc.Array, j: tc.Array, hypothesis: str, repairs: bool
) -> tuple[tc.Array, tc.Array, tc.Array]:
    """The inverse of one lag's block of Sigma, its rank, and whether it was indefinite."""

    def block(g: tc.Array) -> tc.Array:
        return np.asarray(g.take(i, 1).take(i, 2) * g.take(j, 1).take(j, 2))

    rates = centres(panel, hypothesis)
    sigma = block(_same_day_covariances(panel, rates))
    weights, rank = whitening(sigma)
    indefinite = (rank < len(i)) & (hypothesis == "cc")
    if indefinite.any() and repairs:
        # The observed correlations with the promised variances always make a valid matrix.
        observed = _same_day_covariances(panel, centres(panel, "ind"))[indefinite]
        spread = np.sqrt(np.einsum("sii->si", observed))
        scale = np.where(spread > 0, np.sqrt(rates * (1 - rates))[indefinite] / spread, 0)
        repaired = observed * scale[:, :, None] * scale[:, None, :]
        np.einsum("sii->si", repaired)[:] = (rates * (1 - rates))[indefinite]
        weights[indefinite], rank[indefinite] = whitening(block(repaired))
    inverse = weights.transpose(0, 2, 1) @ weights
    if indefinite.any() and not repairs:
        inverse[indefinite] = np.linalg.pinv(sigma[indefinite], hermitian=True)
        rank[indefinite] = len(i)
    return inverse, rank, indefinite


def _same_day_covariances(panel: tc.Panel, rates: tc.Array) -> tc.Array:
    """g_ij = mean(I_i I_j) - c_i c_j and g_ii = c_i (1 - c_i), for the rates c."""
    if panel.present is None:
        g = joint_counts(panel, 0) / panel.days - rates[:, :, None] * rates[:, None, :]
    else:
        g = own_day_covariance(panel, rates)
    np.einsum("sii->si", g)[:] = rates * (1 - rates)
    return np.asarray(g)
