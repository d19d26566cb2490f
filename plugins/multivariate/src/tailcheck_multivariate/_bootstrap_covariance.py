"""The same statistic with a bootstrap Sigma, and its null draws.

The bootstrap is that of Wied, Weiß and Ziggel (2016), appendix A.2.2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import tailcheck as tc
from tailcheck_multivariate._pairs import centres
from tailcheck_multivariate._quadratic_form import Form
from tailcheck_multivariate._triples import Triples
from tailcheck_multivariate._whitening import whitening


def form_by_bootstrap(panel: tc.Panel, triples: Triples, hypothesis: str, draws: int) -> Form:
    """B' Sigma^-1 B, where Sigma is the covariance of B over resamples of each panel."""
    matrices = [_covariance(panel.take(row), triples, draws) for row in range(panel.size)]
    weights, rank = whitening(np.array(matrices))
    return Form(_weighed(panel, triples, hypothesis, weights), rank)


@dataclass(frozen=True)
class HeldCovariance(tc.Bootstrap[tc.Panel]):
    """Null draws weighed with the observed bootstrap matrix, which rearranging leaves as it is."""

    triples_of: Callable[[tc.Panel], Triples]
    hypothesis: str
    draws: int
    null_model: tc.NullModel[tc.Panel]
    label: str

    def seed_label(self) -> str:
        return self.label

    def draw(self, observed: tc.Panel, *, size: int, rng: np.random.Generator) -> tc.Array:
        triples, count = self.triples_of(observed), len(observed.portfolios)
        weights, _ = observed.cached(
            self.label, lambda: whitening(_covariance(observed, triples, self.draws)[None])
        )
        values, step = [], max(1, 2**21 // (count * max(observed.days, count)))
        for start in range(0, size, step):
            drawn = self.null_model.draw(observed, size=min(step, size - start), rng=rng)
            values.append(_weighed(drawn, triples, self.hypothesis, weights))
        return np.concatenate(values)


def _weighed(panel: tc.Panel, triples: Triples, hypothesis: str, weights: tc.Array) -> tc.Array:
    """B' Sigma^-1 B, given weights W for which W' W is the inverse of Sigma."""
    b = np.hstack(triples.sums(panel, centres(panel, hypothesis)))
    return np.asarray(((weights @ b[..., None]) ** 2).sum(axis=(1, 2)))


def _covariance(panel: tc.Panel, triples: Triples, draws: int) -> tc.Array:
    """Resample whole days; or, if the set has lag 0, each portfolio's days on their own.

    Sigma is the covariance of B about each resample's own rates, with the divisor `draws`.
    """
    # Sorted days and a fixed seed make the matrix a function of the data, whatever their order.
    hits, rng = panel.hits[0], np.random.default_rng(0)
    same_day = 0 in triples.by_lag
    hits = np.sort(hits, axis=1) if same_day else hits[:, np.lexsort(hits)]
    vectors, step = [], max(1, 2**21 // max(hits.size, len(hits) ** 2))
    for start in range(0, draws, step):
        size = min(step, draws - start)
        days = rng.integers(panel.days, size=(size, len(hits) if same_day else 1, panel.days))
        if same_day:
            drawn = panel.resampled(hits[np.arange(len(hits))[:, None], days])
        else:
            drawn = panel.resampled(hits.take(days[:, 0], axis=1).transpose(1, 0, 2))
        vectors.append(np.hstack(triples.sums(drawn, centres(drawn, "ind"))))
    return np.atleast_2d(np.cov(np.vstack(vectors), rowvar=False, bias=True))[...]
