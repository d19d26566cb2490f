"""The law of the number of violations in overlapping rows, out to the far tail.

Plain simulation would need 10^8 paths to place a count that comes once in 10,000. So this goes
by G_t(z), the generating function of the count in t rows:

1. Row t adds to the count only if it is violated, so G_t = G_t-1 + p (z - 1) Q_t, where Q_t is
   that of the earlier rows given a violation in row t. Only Q_t is simulated.
2. Some of the paths get a drift that keeps a run of violations going, and a weight that undoes it.
3. After three horizons the start is forgotten, and each further row multiplies G by one factor.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from tailcheck._data.inputs import Array
from tailcheck._laws.overlap import moving_sums

_HORIZONS_SIMULATED = 3
# In horizons: how far back the drift of each path in turn reaches.
_DRIFTS = (0, 0, 0, 0, 0, 0.5, 1, 2)
_PATHS_IN_BLOCK = 4096
_SHOCKS, _FEWEST_BLOCKS = 2**24, 16


def overlapping_probabilities(rows: int, probability: float, horizon: int) -> Array:
    """P(X = 0), ..., P(X = rows), if each row is a sum of independent normal daily shocks."""
    laws = _laws_of_first_rows(round(probability, 12), horizon)
    simulated = len(laws) - 1
    if rows <= simulated:
        law = laws[rows, : rows + 1]
    else:
        before, last = np.fft.rfft(laws[-2:], 2 * rows)
        factor = last / before
        factor /= np.maximum(np.abs(factor), 1)
        law = np.fft.irfft(last * factor ** (rows - simulated))[: rows + 1]
    # Simulation error can leave a rare count with a probability just below 0.
    at_most = np.maximum.accumulate(np.clip(np.cumsum(law), 0, 1))
    return np.diff(at_most[:-1], prepend=0, append=1)


@lru_cache(maxsize=32)
def _laws_of_first_rows(probability: float, horizon: int) -> Array:
    """Entry (t, k) is the probability of k violations in t rows."""
    added = probability * np.cumsum(_laws_before_a_violation(probability, horizon), axis=0)
    laws = np.zeros((len(added) + 1, len(added) + 1))
    laws[:, 0] = 1
    laws[1:, 1:] += added
    laws[1:, :-1] -= added
    return laws


def _laws_before_a_violation(probability: float, horizon: int) -> Array:
    """Entry (t, k) is the probability of k violations in the t rows before a violated one."""
    rows = _HORIZONS_SIMULATED * horizon
    # The zones are part of a rule, so they must not move with the user's seed.
    rng, table = np.random.default_rng(0), np.zeros(rows * rows)
    for _ in range(max(_SHOCKS // (rows + horizon) // _PATHS_IN_BLOCK, _FEWEST_BLOCKS)):
        shocks, weights = _paths_back_from_a_violation(probability, horizon, rows, rng)
        violated = moving_sums(shocks, horizon) > -special.ndtri(probability) * np.sqrt(horizon)
        violated[:, 0] = False
        cells = np.arange(rows) * rows + np.cumsum(violated, axis=1)
        table += np.bincount(cells.ravel(), weights.repeat(rows), len(table))
    laws = table.reshape(rows, rows)
    return np.asarray(laws / laws.sum(axis=1, keepdims=True))


def _paths_back_from_a_violation(
    probability: float, horizon: int, rows: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Daily shocks, the latest first, and each path's weight."""
    paths = _PATHS_IN_BLOCK
    strata = (np.arange(paths) + 1 - rng.random(paths)) / paths
    total = -special.ndtri(probability * strata) * np.sqrt(horizon)
    own = rng.standard_normal((paths, horizon))
    own += ((total - own.sum(axis=1)) / horizon)[:, None]

    drift = -special.ndtri(probability) / np.sqrt(horizon)
    spans = (np.array(_DRIFTS) * horizon).astype(int)
    earlier = rng.standard_normal((paths, rows - 1))
    earlier += drift * (np.arange(rows - 1) < np.resize(spans, paths)[:, None])
    drifted = np.stack([earlier[:, :span].sum(axis=1) for span in spans], axis=1)
    likelihood_ratios = np.exp(drift * drifted - spans * drift**2 / 2)
    return np.hstack([own, earlier]), 1 / likelihood_ratios.mean(axis=1)
