"""Costanzino and Curran's traffic light for expected shortfall, with its exact law."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import binomial_probabilities
from tailcheck_shortfall._base import TOO_LOW, UNDERSTATING
from tailcheck_shortfall._du_escanciano import cumulative_violations


def at_least(x: tc.Array, days: int, level: float) -> tc.Array:
    """P(X >= x), for X the sum of a binomial number of independent uniforms.

    For k uniforms the survival function is S_k(y) = (y S_k-1(y) + (k - y) S_k-1(y - 1)) / k. That
    recursion only adds positive terms, where the closed form alternates and loses all digits.

    S_k is `scipy.stats.irwinhall(k).sf`. Mixing them to get the exact law of X is ours.
    """
    weights = np.trim_zeros(binomial_probabilities(days, 1 - level), "b")
    x = np.minimum(x, len(weights))
    y = x[:, None] - np.arange(int(x.max()) + 2)
    survival, total = (y < 0).astype(float), np.zeros(len(x))
    for k in range(1, len(weights)):
        share = np.clip(y[:, :-1] / k, 0, 1)
        survival[:, :-1] = share * survival[:, :-1] + (1 - share) * survival[:, 1:]
        total += weights[k] * survival[:, 0]
    return np.where(x > 0, np.minimum(total, 1), 1.0)


class ESTrafficLight(tc.Statistic):
    """Zones for the sum of max(PIT - level, 0) / (1 - level), cut at 95% and 99.99% of its law."""

    name = "es-traffic-light"

    level: tc.Level = Field(default=0.975, description="the ES level")
    window: int | None = Field(default=250, ge=1, description="the last so many days; null for all")
    breach: Literal["red", "amber"] = Field(
        default="red", description="the first zone that counts as a rejection"
    )

    def facts(self) -> tc.Facts:
        span = f"the last {self.window}" if self.window else "all"
        return tc.Facts(
            inputs=[tc.Input.pit()],
            null_hypothesis=f"The {100 * self.level:.6g}% tail is not understated.",
            checks=f"zone of the {100 * self.level:.6g}% tail losses in {span} days",
            question=tc.Question.SHORTFALL,
            understating=UNDERSTATING,
            null_model=None,
            reference="Costanzino and Curran (2018)",
            last_days=self.window,
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """X = sum max(PIT - level, 0) / (1 - level).

        It is Costanzino and Curran's (2018), as the R package ufRisk has it. It was not checked
        against the paper.
        """
        events, depth = cumulative_violations(sample, self.level)
        return events.sum(depth)

    def exact_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return sample.cached(self, lambda: at_least(values, sample.days, self.level))

    def ruling(self, values: tc.Array, sample: tc.Sample, /) -> tc.Ruling:
        """Amber and red start where P(X < x) reaches 95% and 99.99%, as Basel's zones do."""
        p_values = self.exact_p_value(values, sample)
        red, amber = p_values <= 1e-4, p_values <= 0.05
        zones = np.select([red, amber], ["red", "amber"], "green")
        return tc.Ruling(zones, red if self.breach == "red" else amber)

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return TOO_LOW

    def in_plain_words(self, zones: Sequence[str], sample: tc.Sample, /) -> list[str]:
        weights = self.compute(sample) / (sample.days * (1 - self.level) / 2)
        return [
            f"{zone} zone for ES: the tail weighs {weight:.1f} times its forecast"
            for zone, weight in zip(zones, weights.tolist(), strict=True)
        ]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {
            "zone": self.ruling(self.compute(sample), sample).labels,
            "exceptions": sample.tail(self.level).events.counts,
            "expected_statistic": round(sample.days * (1 - self.level) / 2, 9),
        }
