"""The spectral likelihood-ratio test: Berkowitz's tail test on any window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck.numerics import binomial_log_likelihood, chi2_survival, log_normal_cdf, maximise
from tailcheck_spectral import _findings
from tailcheck_spectral._base import PitTest
from tailcheck_spectral._pits import PIT, TAIL_FLOOR, days_present, normal_scores
from tailcheck_spectral._window import Window, window_text


@dataclass(frozen=True)
class _Fit:
    mu: tc.Array
    sigma: tc.Array
    unrestricted: tc.Array
    restricted: tc.Array


class SpectralLR(PitTest):
    """Fit a normal law to Phi^-1(PIT), censored outside a window, and test it against N(0, 1).

    On a window that ends at 1 this is Berkowitz's tail test.
    """

    name = "spectral-lr"
    examples = ({}, {"window": "narrow"}, {"window": [0, 1]}, {"spurious": True})

    window: Window = Field(default=(0.975, 1), description="two levels, narrow or wide")

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[PIT],
            null_hypothesis=f"The normal scores of the PITs {window_text(*self.window)} have "
            "mean 0 and variance 1.",
            checks=f"location and scale {window_text(*self.window)}",
            question=tc.Question.TAIL,
            understating=_findings.UNDERSTATING,
            reference="Berkowitz (2001); Gordy and McNeil (2020)",
            gaps="keep" if self.spurious else "drop",
        )

    def _fit(self, sample: tc.Sample) -> _Fit:
        processed = sample.preprocessed(self.preprocessor)
        return processed.cached(("spectral-lr", self.window), lambda: _fit(processed, *self.window))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """2 (l(mu, sigma) - l(0, 1)) at the best mu and sigma; `_fit` has the likelihood l.

        This is -2 ln of the ratio in Gordy and McNeil (2020), eq. 9, for the model of their eq. 12.
        """
        fit = self._fit(sample)
        return np.asarray(np.maximum(2 * (fit.unrestricted - fit.restricted), 0))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on 2 degrees of freedom, for mu and sigma."""
        return chi2_survival(values, 2)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "the PITs in the window are all equal, so the likelihood has no maximum"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return _findings.of_tail(sample, self.preprocessor, self.window[0], sees_depth=True)

    def in_plain_words(self, findings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        start = self.window[0]
        return _findings.counts_in_words(
            findings, sample, self.preprocessor, start, sees_depth=True
        )

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        fit = self._fit(sample)
        return {
            "mu": fit.mu,
            "sigma": fit.sigma,
            "log_likelihood": fit.unrestricted,
            "null_log_likelihood": fit.restricted,
            **super().details(sample),
        }

    def _floored(self, processed: tc.Sample) -> tc.Array:
        top = (processed.tail_probability < TAIL_FLOOR) & (self.window[1] == 1)
        return top | (processed.pit < TAIL_FLOOR) if self.window[0] == 0 else top


def _fit(sample: tc.Sample, low: float, high: float) -> _Fit:
    """Maximum likelihood for z = Phi^-1(PIT), normal and censored at the window's ends.

    A day inside adds ln(phi((z - mu) / sigma) / sigma). One below adds ln Phi((z_low - mu) /
    sigma), and one above ln Phi((mu - z_high) / sigma). See Gordy and McNeil (2020), section 4.2,
    which calls this truncated. For one sample, `scipy.stats.norm.fit` takes such `CensoredData`.
    """
    reached = sample.tail(low)
    inside = reached if high == 1 else reached.where(reached.pit < high)
    events, z = inside.events, normal_scores(inside.pit, inside.tail_probability)
    count, total, squares = events.counts, events.sum(z), events.sum(z * z)
    below, above = days_present(sample) - reached.events.counts, reached.events.counts - count
    # An edge at 0 or 1 has no days beyond it, so any finite stand-in will do.
    z_low, z_high = np.nan_to_num(special.ndtri([low, high]), posinf=0, neginf=0)

    def log_likelihood(point: tc.Array, rows: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        """Concave in (alpha, beta) = (mu / sigma, 1 / sigma)."""
        alpha, beta = point.T
        k, s1, s2 = count[rows], total[rows], squares[rows]
        value = k * np.log(beta / np.sqrt(2 * np.pi))
        value -= (beta**2 * s2 - 2 * alpha * beta * s1 + k * alpha**2) / 2
        gradient = np.stack([beta * s1 - k * alpha, k / beta - beta * s2 + alpha * s1], axis=1)
        hessian = np.stack([-k, s1, s1, -k / beta**2 - s2], axis=1).reshape(-1, 2, 2)
        for days, direction in ((below[rows], [-1, z_low]), (above[rows], [1, -z_high])):
            log_cdf, slope, curve = log_normal_cdf(alpha * direction[0] + beta * direction[1])
            value += days * log_cdf
            gradient += (days * slope)[:, None] * direction
            hessian += (days * curve)[:, None, None] * np.outer(direction, direction)
        return value, gradient, hessian

    start = np.tile([0.0, 1.0], (sample.size, 1))
    restricted = log_likelihood(start, np.arange(sample.size))[0]
    # The density can pile up on one value, unless censored days lie clearly to one side of it.
    top, bottom = events.max(z), -events.max(-z)
    piles_up = (top == bottom) & (above == 0) & ((below == 0) | (top - z_low < 1e-12))
    rows = np.flatnonzero((count > 0) & ~piles_up)
    best, unrestricted = np.full((sample.size, 2), np.nan), np.full(sample.size, np.nan)
    best[rows], unrestricted[rows] = maximise(lambda x, k: log_likelihood(x, rows[k]), start[rows])
    # With an empty window the supremum is that of the two censored counts.
    unrestricted[count == 0] = binomial_log_likelihood(above, above + below)[count == 0]
    return _Fit(best[:, 0] / best[:, 1], 1 / best[:, 1], unrestricted, restricted)
