"""Scores under which the true forecast is the best. L is the loss, and p is 1 - level."""

import numpy as np

import tailcheck as tc


def excess(sample: tc.Sample, level: float) -> tc.Array:
    """(L - VaR)+: how far the loss passed VaR, or 0."""
    return np.asarray(np.maximum(sample.loss - sample.var(level), 0))


def _positive(forecast: tc.Array) -> tc.Array:
    return np.where(forecast > 0, forecast, np.nan)


class Pinball(tc.Score):
    """The quantile score of VaR: p (VaR - L) + (L - VaR)+.

    It is in the P&L's unit, so volatile days weigh most.
    """

    name = "pinball"
    consistent = True

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        return np.asarray((1 - level) * (sample.var(level) - sample.loss) + excess(sample, level))


class LogVaR(tc.Score):
    """The logarithmic score of VaR: p ln VaR, plus ln(L / VaR) on a violation.

    Its differences have no unit, so calm and volatile days weigh alike (Nolde and Ziegel 2017).
    """

    name = "log-var"
    consistent = True
    takes = "a VaR above 0"

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        var = _positive(sample.var(level))
        return np.asarray((1 - level) * np.log(var) + np.log1p(excess(sample, level) / var))


class FZ0(tc.Score):
    """The score of VaR with ES: (L - VaR)+ / (p ES) + VaR / ES + ln ES - 1.

    It is the member of Fissler and Ziegel's family whose differences have no unit.
    """

    name = "fz0"
    needs_es = True
    consistent = True
    takes = "an ES above 0"

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        var, es = sample.var(level), _positive(sample.es(level))
        return np.asarray((excess(sample, level) / (1 - level) + var) / es + np.log(es) - 1)


class SqrtES(tc.Score):
    """The square-root score of VaR with ES: ((L - VaR)+ + p (VaR + ES)) / (2 sqrt ES).

    Volatile days weigh more than under fz0 (Nolde and Ziegel 2017).
    """

    name = "sqrt-es"
    needs_es = True
    consistent = True
    takes = "an ES above 0"

    def compute(self, sample: tc.Sample, level: float, /) -> tc.Array:
        var, es = sample.var(level), _positive(sample.es(level))
        return np.asarray((excess(sample, level) + (1 - level) * (var + es)) / (2 * np.sqrt(es)))
