"""Christoffersen and Pelletier's Weibull test of the time between violations."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import chi2_survival, maximise
from tailcheck_duration._base import IND_OR_CC, TimingTest


@dataclass(frozen=True)
class _Fit:
    shape: tc.Array
    unrestricted: tc.Array
    restricted: tc.Array


class Weibull(TimingTest):
    """Fit a Weibull law to the days between violations; a shape below 1 means clustering.

    With U complete durations, the profile log-likelihood of the shape b is
    U ln(U b / sum D^b) + (b - 1) sum ln D - U. The spells before the first violation and after
    the last enter sum D^b alone, as censored durations.
    """

    name = "weibull"
    known_as = {"VaRDurTest": {}}
    examples = ({}, {"hypothesis": "cc"}, {"censored": False})
    topic, reference = "spacing", "Christoffersen and Pelletier (2004)"

    hypothesis: Literal["ind", "cc"] = Field(default="ind", description=IND_OR_CC)
    censored: bool = Field(
        default=True,
        description="false gives the variant in the tables of Bücher, Posch and Schmidtke (2018)",
    )

    def _largest_shape(self) -> float:
        """Equal durations send the shape to infinity.

        The bounds are those of rugarch and of Bücher, Posch and Schmidtke (2018).
        """
        return 10.0 if self.censored else 100.0

    def _fit(self, sample: tc.Sample) -> _Fit:
        durations = sample.durations(self.level)
        return sample.cached(self, lambda: self._fit_durations(sample, durations))

    def _fit_durations(self, sample: tc.Sample, durations: tc.Durations) -> _Fit:
        """The profile likelihood's maximum, and the exponential null's U ln a - a sum D.

        The density is a^b b D^(b-1) exp(-(a D)^b): Bücher, Posch and Schmidtke (2018), eq. 2.7. A
        censored spell has the last factor alone. The null's rate a is 1 - level for cc, and U / sum
        D for ind. Without censoring it is M / n, which that paper's tables need, although its text
        has U / sum D. For one sample, `scipy.stats.weibull_min.fit` with `floc=0` finds the shape.
        """
        events, complete = durations.events, durations.events.counts
        # A violation on the first or the last day leaves no censored spell at that end.
        ends = np.stack([np.where(durations.first > 1, durations.first, 0), durations.last], axis=1)
        ends = ends * self.censored
        log_sum = events.sum(np.log(durations.lengths))
        # Powers are taken relative to the longest spell, so that they cannot overflow.
        longest = np.maximum(events.max(durations.lengths, 1), ends.max(axis=1))
        logs = np.log(durations.lengths / longest[events.rows])
        end_logs = np.log(np.maximum(ends, 1) / longest[:, None])
        rows = np.flatnonzero(self._feasible(sample))

        def profile(point: tc.Array, active: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
            own, b = rows[active], point[:, 0]
            part, index = events.take(own)
            x, y, u = logs[index], end_logs[own], complete[own]
            inner, outer = np.exp(b[part.rows] * x), np.exp(point * y) * (ends[own] > 0)
            total = part.sum(inner) + outer.sum(axis=1)
            mean = (part.sum(inner * x) + (outer * y).sum(axis=1)) / total
            square = (part.sum(inner * x * x) + (outer * y * y).sum(axis=1)) / total
            scaled_logs = log_sum[own] - u * np.log(longest[own])
            value = u * np.log(u * b / total) + b * scaled_logs - log_sum[own] - u
            slope, curve = u / b - u * mean + scaled_logs, -u / b**2 - u * (square - mean**2)
            return value, slope[:, None], curve[:, None, None]

        shape, unrestricted = np.full((2, sample.size), np.nan)
        start = np.ones((len(rows), 1))
        best, unrestricted[rows] = maximise(profile, start, lower=1e-3, upper=self._largest_shape())
        shape[rows] = best[:, 0]

        exposure = events.sum(durations.lengths) + ends.sum(axis=1)
        rate: tc.Array | float = 1 - self.level
        if self.hypothesis == "ind":
            rate = complete / exposure if self.censored else self._counts(sample) / sample.days
        return _Fit(shape, unrestricted, complete * np.log(rate) - rate * exposure)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """Twice the gain in log-likelihood: Bücher, Posch and Schmidtke (2018), eq. 2.9."""
        fit = self._fit(sample)
        return np.asarray(np.maximum(2 * (fit.unrestricted - fit.restricted), 0))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on 1 degree of freedom, or 2 for cc."""
        return chi2_survival(values, 1 if self.hypothesis == "ind" else 2)

    def _is_clustered(self, sample: tc.Sample) -> tc.Array:
        return np.asarray(self._fit(sample).shape < 1)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        fit = self._fit(sample)
        return super().details(sample) | {
            "shape": fit.shape,
            "log_likelihood": fit.unrestricted,
            "null_log_likelihood": fit.restricted,
        }

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        bound = self._largest_shape()
        note = f"The durations are nearly equal, so the shape stops at its bound of {bound:g}."
        return {int(row): [note] for row in np.flatnonzero(self._fit(sample).shape == bound)}
