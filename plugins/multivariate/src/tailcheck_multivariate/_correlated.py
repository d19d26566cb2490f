"""A null model with the promised violation rates and the observed same-day dependence."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

import tailcheck as tc

APPROXIMATE = "The p-value is approximate: the simulation estimates how portfolios move together."

# The steps shrink towards 1, where the null distributions change fastest.
_CORRELATIONS = np.sin(np.linspace(0, np.pi / 2, 25))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class CorrelatedDays(tc.NullModel[tc.Panel]):
    """Independent days, on which portfolios share one Gaussian factor.

    The cc hypotheses leave same-day dependence open, so no simulation is exact for them. The
    correlation is fitted to the number of joint violations, given each portfolio's own count.
    """

    def seed_label(self) -> str:
        return "CorrelatedDays()"

    def keys(self, observed: tc.Panel) -> Sequence[Hashable]:
        shared = tc.IdealForecaster().keys(observed)[0]
        return [(shared, correlation) for correlation in _fitted(observed).tolist()]

    def draw(self, observed: tc.Panel, *, size: int, rng: np.random.Generator) -> tc.Panel:
        """Violations with the chance Phi((sqrt(r) F - Phi^-1(level)) / sqrt(1 - r)) on each day.

        F is the day's standard normal factor, and r the fitted correlation. This null model is
        ours.
        """
        (correlation,) = observed.cached("fitted correlation", lambda: _fitted(observed))
        factor = np.sqrt(correlation) * rng.standard_normal((size, 1, observed.days))
        levels, which = np.unique(observed.levels, return_inverse=True)
        with np.errstate(divide="ignore"):
            chance = special.ndtr(
                (factor - special.ndtri(levels)[:, None]) / np.sqrt(1 - correlation)
            )
        chance = chance.astype(np.float32)
        uniforms = rng.random((size, len(which), observed.days), dtype=np.float32)
        return observed.resampled(uniforms < (chance if len(levels) == 1 else chance[:, which]))


def _fitted(panel: tc.Panel) -> tc.Array:
    """The smallest correlation on a grid that would give as many joint violations.

    The method is ours. Two normals with correlation r both pass h more often than independent ones,
    by the integral of exp(-h^2 / (1 + sin t)) / (2 pi) from 0 to arcsin r. That is matched to the
    observed excess, averaged over the pairs.
    """
    if len(panel.portfolios) == 1:
        return np.zeros(panel.size)
    totals, counts, n = panel.daily_totals, panel.counts, panel.days
    pairs = len(panel.portfolios) * (len(panel.portfolios) - 1)
    joint = (totals * (totals - 1)).sum(axis=1) / (n * pairs)
    independent = (counts.sum(axis=1) ** 2 - (counts**2).sum(axis=1)) / (n * n * pairs)
    open_count: tc.Array | int = len(panel.portfolios)
    if panel.present is not None:
        open_count, rates = panel.present.sum(axis=0), counts / panel.own_days
        open_pairs = max(int(np.sum(open_count * (open_count - 1))), 1)
        joint = (totals * (totals - 1)).sum(axis=1) / open_pairs
        expected = (rates @ panel.present) ** 2 - rates**2 @ panel.present
        independent = np.maximum(expected.sum(axis=1), 0) / open_pairs
    threshold = special.ndtri(np.clip(np.sqrt(independent), 0.5 / n, 1 - 0.5 / n))
    # The covariance of two indicators is an integral over the angle up to arcsin(correlation).
    top = np.arcsin(_CORRELATIONS)[:, None]
    angles = top * (_NODES + 1) / 2
    heights = np.exp(-(threshold[:, None, None] ** 2) / (1 + np.sin(angles)))
    covariances = (heights * _WEIGHTS * top / 2).sum(axis=2) / (2 * np.pi)
    short = (covariances < (joint - independent)[:, None]).sum(axis=1)
    # A correlation of 1 means identical portfolios, which one differing day rules out.
    differ = ((totals > 0) & (totals < open_count)).any(axis=1)
    return np.asarray(_CORRELATIONS[np.minimum(short, len(_CORRELATIONS) - 1 - differ)])
