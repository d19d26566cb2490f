"""Du and Escanciano's tests of cumulative violations."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import Alternative, chi2_survival, extreme_for, normal_p_value, vecdot
from tailcheck_shortfall._base import TOO_HIGH, TOO_LOW, UNDERSTATING


def cumulative_violations(sample: tc.Sample, level: float) -> tuple[tc.Events, tc.Array]:
    """H on the days where it is not 0: how far through the tail the PIT lies.

    H = max(PIT - level, 0) / (1 - level), which is uniform on the days with a violation.
    """
    tail = sample.tail(level)
    return tail.events, np.maximum(1 - tail.tail_probability / (1 - level), 0)


class DuEscanciano(tc.Statistic):
    """Test the mean (lags: 0) or the autocorrelations of H = max(PIT - level, 0) / (1 - level).

    H averages the violations over all levels in the tail, as ES averages VaR. Its null mean
    is a/2 and its variance a (1/3 - a/4), where a = 1 - level.
    """

    name = "du-escanciano"
    known_as = {"unconditionalDE": {"lags": 0}, "conditionalDE": {"lags": 1}}
    examples = ({}, {"lags": 5, "level": 0.95})

    level: tc.Level = Field(default=0.975, description="the ES level")
    lags: int = Field(default=0, ge=0, le=250, description="0 is the unconditional test")
    alternative: Alternative = Field(default="two-sided", description="greater: ES is understated")

    @model_validator(mode="after")
    def _one_sided_without_lags(self) -> Self:
        if self.lags and self.alternative != "two-sided":
            raise ValueError("a one-sided test needs lags: 0")
        return self

    def facts(self) -> tc.Facts:
        tail = f"losses in the {100 * self.level:.6g}% tail"
        return tc.Facts(
            inputs=[tc.Input.pit()],
            null_hypothesis=f"The {tail} are as many and as deep as forecast"
            + (", whatever the days before were like." if self.lags else "."),
            checks=f"{'autocorrelation' if self.lags else 'number and depth'} of {tail}",
            question=tc.Question.INDEPENDENCE if self.lags else tc.Question.SHORTFALL,
            understating=UNDERSTATING,
            extreme="large" if self.lags else extreme_for(self.alternative),
            reference="Du and Escanciano (2017)",
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """U = sqrt(n) (mean H - a / 2) / sqrt(a (1/3 - a/4)), or C = n sum r_j^2 with lags.

        The autocorrelations r_j are taken about a / 2. The tests are Du and Escanciano's (2017)
        without their correction for estimation, checked against the R package tstests and not
        against the paper.
        """
        events, depth = cumulative_violations(sample, self.level)
        a, n = 1 - self.level, sample.days
        if not self.lags:
            return np.asarray((events.sum(depth) - n * a / 2) / np.sqrt(n * a * (1 / 3 - a / 4)))
        if n <= self.lags + 1:
            return np.full(sample.size, np.nan)
        statistic = n * np.square(self._autocorrelations(sample, a / 2)).sum(axis=0)
        # Without two violations the autocorrelations would only measure the shortfall of H.
        return np.where(events.sum(depth > 0) >= 2, statistic, np.nan)

    def _autocorrelations(self, sample: tc.Sample, centre: tc.Array | float) -> tc.Array:
        """r_j = g_j / g_0, where g_j = sum (H_t - centre) (H_t-j - centre) / (n - j)."""
        (events, depth), n = cumulative_violations(sample, self.level), sample.days
        h = np.zeros(events.shape)
        h.put(events.cells, depth)
        h -= centre
        lagged = [vecdot(h[:, j:], h[:, :-j]) / (n - j) for j in range(1, self.lags + 1)]
        return np.asarray(lagged / (vecdot(h, h) / n))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """U is standard normal, and C is chi-square with a degree of freedom for each lag."""
        return (
            chi2_survival(values, self.lags)
            if self.lags
            else normal_p_value(values, self.alternative)
        )

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "it needs at least 2 violations, and more days than lags"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Timing, if it makes up over half of C; otherwise the mean of H. This rule is ours."""
        events, depth = cumulative_violations(sample, self.level)
        mean = events.sum(depth) / sample.days
        by_mean = np.where(mean > (1 - self.level) / 2, TOO_LOW, TOO_HIGH)
        if not 0 < self.lags < sample.days:
            return by_mean
        # About the null mean, a wrong mean looks like autocorrelation. About H's own it does not.
        own = self._autocorrelations(sample, mean[:, None])
        timing = np.where((own**3).sum(axis=0) > 0, tc.Finding.CLUSTERING, tc.Finding.TOO_REGULAR)
        return np.where(2 * sample.days * (own**2).sum(axis=0) > values, timing, by_mean)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        events, depth = cumulative_violations(sample, self.level)
        return {
            "violations": events.counts,
            "mean_cumulative_violation": events.sum(depth) / sample.days,
            "expected": round((1 - self.level) / 2, 12),
        }
