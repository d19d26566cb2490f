"""Christoffersen and Pelletier's autoregressive conditional duration test."""

from typing import Any

import numpy as np

import tailcheck as tc
from tailcheck.numerics import maximise
from tailcheck_duration._base import TimingTest

_LARGEST_SLOPE = 0.999
# The likelihood can have two peaks, so it is climbed from both ends.
_STARTING_SLOPES = (0.05, 0.8)


class EACD(TimingTest):
    """Does a short spell between violations follow a short one?

    Each duration is exponential with mean omega + a times the one before, starting from
    omega / (1 - a). The null, a = 0, lies on the edge of 0 <= a < 1, so there is no chi-square law.
    """

    name = "eacd"
    topic, reference = "memory in the spacing", "Christoffersen and Pelletier (2004)"
    fewest_violations = 3

    def _fit(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """The slope a and the likelihood-ratio statistic."""
        durations, rows = sample.durations(self.level), np.flatnonzero(self._feasible(sample))
        return sample.cached(("eacd", self.level), lambda: _fit(durations, rows))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The likelihood ratio of `_fit`."""
        return self._fit(sample)[1]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return super().details(sample) | {"a": self._fit(sample)[0]}


def _spells(durations: tc.Durations) -> tuple[tc.Events, tc.Array, tc.Array]:
    """All spells in order, each filed under its first day, with lengths and completeness."""
    size, days = durations.events.shape
    origin = np.arange(size) * days
    before, after = durations.first > 1, (durations.last > 0) & (durations.first > 0)
    cells = np.concatenate(
        [
            origin[before],
            durations.events.cells - durations.lengths + 1,
            (origin + days - durations.last)[after],
        ]
    ).astype(int)
    lengths = np.concatenate([durations.first[before], durations.lengths, durations.last[after]])
    complete = np.repeat([0.0, 1.0, 0.0], [before.sum(), len(durations.lengths), after.sum()])
    order = np.argsort(cells, kind="stable")
    return tc.Events(cells[order], (size, days)), lengths[order], complete[order]


def _fit(durations: tc.Durations, rows: tc.Array) -> tuple[tc.Array, tc.Array]:
    """The slope a, and twice the gain in log-likelihood over a = 0.

    With the mean m_i = omega + a D_i-1, a complete spell adds -ln m_i - D_i / m_i, and a censored
    one -D_i / m_i. The model is Christoffersen and Pelletier's (2004), not checked against the
    paper. The first mean, omega / (1 - a), and the bound on a are ours.
    """
    spells, lengths, complete = _spells(durations)
    # In units of the null's mean, the null is omega = 1 with log-likelihood -U.
    count = durations.events.counts
    lengths = lengths / (spells.sum(lengths) / count)[spells.rows]
    is_first = np.diff(spells.rows, prepend=-1) > 0
    previous = np.roll(lengths, 1)

    def log_likelihood(point: tc.Array, active: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        """In (ln omega, a)."""
        part, index = spells.take(rows[active])
        d, seen, first = lengths[index], complete[index], is_first[index]
        omega, a = np.exp(point[:, 0])[part.rows], point[part.rows, 1]
        mean = np.where(first, omega / (1 - a), omega + a * previous[index])
        by_omega = np.where(first, mean, omega)
        by_a = np.where(first, mean / (1 - a), previous[index])
        slope, curve = (d / mean - seen) / mean, (seen - 2 * d / mean) / mean**2
        mixed = curve * by_omega * by_a + slope * first * by_a
        omega_twice = curve * by_omega**2 + slope * by_omega
        a_twice = curve * by_a**2 + slope * first * 2 * by_a / (1 - a)
        gradient = part.sum(np.array([slope * by_omega, slope * by_a])).T
        hessian = part.sum(np.array([omega_twice, mixed, mixed, a_twice])).T.reshape(-1, 2, 2)
        return part.sum(-seen * np.log(mean) - d / mean), gradient, hessian

    slope, gain = np.full((2, len(count)), np.nan)
    slope[rows] = gain[rows] = 0
    for a in _STARTING_SLOPES:
        start = np.tile([np.log(1 - a), a], (len(rows), 1))
        best, value = maximise(log_likelihood, start, lower=[-30, 0], upper=[30, _LARGEST_SLOPE])
        better = value + count[rows] > gain[rows] + 1e-10
        slope[rows[better]], gain[rows[better]] = best[better, 1], (value + count[rows])[better]
    return slope, 2 * gain
