"""The discrete hazard test of Berkowitz, Christoffersen and Pelletier."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import binomial_log_likelihood, maximise
from tailcheck_duration._base import IND_OR_CC, TimingTest


class Geometric(TimingTest):
    """Fit the hazard a d^(b-1) to the d-th day after a violation; b < 1 means clustering.

    The quiet days before the first violation and after the last are censored spells. The null,
    b = 1, lies on the edge of 0 <= b <= 1, so there is no chi-square law.
    """

    name = "geometric"
    examples = ({}, {"hypothesis": "cc"})
    topic, reference = "fading hazard", "Berkowitz, Christoffersen and Pelletier (2011)"

    hypothesis: Literal["ind", "cc"] = Field(default="ind", description=IND_OR_CC)

    def _fit(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array, tc.Array]:
        """a, b and the maximum log-likelihood."""
        durations = sample.durations(self.level)
        return sample.cached(("geometric", self.level), lambda: _fit(durations, sample.days))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """Twice the gain of `_fit` over a constant hazard: the best one, or 1 - level for cc."""
        # Every day is a trial, but for the first violation, which only starts the clock.
        rate = 1 - self.level if self.hypothesis == "cc" else None
        null = binomial_log_likelihood(self._counts(sample) - 1, sample.days - 1, rate)
        return np.where(
            self._feasible(sample), np.maximum(2 * (self._fit(sample)[2] - null), 0), np.nan
        )

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        a, b, _ = self._fit(sample)
        return super().details(sample) | {"a": a, "b": b}


def _fit(durations: tc.Durations, days: int) -> tuple[tc.Array, tc.Array, tc.Array]:
    """a, b and the maximum log-likelihood of the hazard h(d) = a d^(b-1).

    A duration d adds ln h(d), and each j-th quiet day of any spell adds ln(1 - h(j)). The model is
    that of Berkowitz, Christoffersen and Pelletier (2011), not checked against the paper. Counting
    t_1 - 1 quiet days before the first violation is ours.
    """
    events, complete = durations.events, durations.events.counts
    log_sum = events.sum(np.log(durations.lengths))
    size = len(complete)
    # survivors[s, j - 1] is the number of spells that were still quiet on their j-th day.
    owners = np.concatenate([events.rows, np.arange(size), np.arange(size)])
    quiet = np.concatenate(
        [durations.lengths - 1, np.maximum(durations.first - 1, 0), durations.last]
    )
    width = int(quiet.max()) + 2
    ended = np.bincount(owners * width + quiet.astype(int), minlength=size * width)
    survivors = np.cumsum(ended.reshape(size, width)[:, :0:-1], axis=1)[:, ::-1]
    log_day = np.log(np.arange(1, width))
    support = tc.Events.of(survivors > 0)
    weights, logs = survivors[survivors > 0], log_day[support.days]

    flat_rate = complete / max(days - 1, 1)
    a, b = np.where(complete > 0, flat_rate, np.nan), np.where(complete > 0, 1.0, np.nan)
    best = np.where(complete > 0, binomial_log_likelihood(complete, days - 1), np.nan)
    # The likelihood is concave, so where it still rises at b = 1 the null is the maximum.
    rising = log_sum - flat_rate / (1 - flat_rate) * support.sum(weights * logs) >= 0
    rows = np.flatnonzero((complete > 0) & (flat_rate < 1) & ~rising)

    def log_likelihood(point: tc.Array, active: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        """In (ln a, b - 1)."""
        own = rows[active]
        part, index = support.take(own)
        x, n = logs[index], weights[index]
        hazard = np.exp(point[part.rows, 0] + point[part.rows, 1] * x)
        pull = n * hazard / (1 - hazard)
        bend = pull / (1 - hazard)
        linear = np.stack([complete[own], log_sum[own]], axis=1)
        value = (linear * point).sum(axis=1) + part.sum(n * np.log1p(-hazard))
        gradient = linear - np.stack([part.sum(pull), part.sum(pull * x)], axis=1)
        mixed = part.sum(bend * x)
        hessian = -np.stack([part.sum(bend), mixed, mixed, part.sum(bend * x * x)], axis=1)
        return value, gradient, hessian.reshape(-1, 2, 2)

    start = np.stack([np.log(flat_rate[rows]), np.zeros(len(rows))], axis=1)
    point, best[rows] = maximise(log_likelihood, start, lower=[-np.inf, -1], upper=[np.inf, 0])
    a[rows], b[rows] = np.exp(point[:, 0]), 1 + point[:, 1]
    return a, b, best
