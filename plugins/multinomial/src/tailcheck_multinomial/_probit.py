"""Maximum likelihood for cell probabilities Phi((Phi^-1(level) - mu) / sigma).

See Kratz, Lok and McNeil (2016), eq. 2.5.
"""

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck.numerics import count_likelihood_ratio, maximise


def fit_probit(cells: tc.Array, levels: list[float]) -> tuple[tc.Array, tc.Array, tc.Array]:
    """The likelihood-ratio statistic, mu and sigma of each row of counts.

    The statistic is 2 sum O_j ln(q_j / p_j), where q_j is a cell's probability at the best mu and
    sigma, and p_j that at 0 and 1. Taking the supremum where there is no maximum is ours.
    """
    z, null = special.ndtri(levels), np.diff([0, *levels, 1])
    statistic = count_likelihood_ratio(cells, null)
    # On two neighbouring cells, or on the two ends, the model comes as near to the observed
    # shares as it likes. The supremum is then the unrestricted statistic.
    filled = cells > 0
    span = len(levels) - filled[:, ::-1].argmax(axis=1) - filled.argmax(axis=1)
    rows = np.flatnonzero((span > 1) & filled[:, 1:-1].any(axis=1))

    def across_cells(at_edges: tc.Array) -> tc.Array:
        return np.diff(at_edges, prepend=0, append=0)

    def log_likelihood(point: tc.Array, active: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        """Concave in (alpha, beta) = (mu / sigma, 1 / sigma)."""
        counts, edges = cells[rows[active]], point[:, 1:] * z - point[:, :1]
        # Each difference is taken in the tail that is nearer, where it keeps its digits.
        lower = np.diff(special.ndtr(edges), prepend=0, append=1)
        upper = -np.diff(special.ndtr(-edges), prepend=1, append=0)
        in_upper_half = np.pad(edges > 0, ((0, 0), (1, 0)))
        shares = np.where(counts > 0, np.where(in_upper_half, upper, lower), 1)
        density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
        first = np.stack([across_cells(density * weight) / shares for weight in (-1, z)], axis=1)
        second = [across_cells(-edges * density * weight) / shares for weight in (1, -z, -z, z * z)]
        hessian = np.einsum("ksc,sc->sk", second, counts).reshape(-1, 2, 2)
        hessian -= np.einsum("sic,sjc->sij", first * counts[:, None], first)
        value = np.where(point[:, 1] > 0, (counts * np.log(shares / null)).sum(axis=1), -np.inf)
        return value, np.einsum("sic,sc->si", first, counts), hessian

    best = np.full((len(cells), 2), np.nan)
    best[rows], gain = maximise(log_likelihood, np.tile([0.0, 1.0], (len(rows), 1)))
    statistic[rows] = np.maximum(2 * gain, 0)
    return statistic, best[:, 0] / best[:, 1], 1 / best[:, 1]
