"""Distances between the PITs' empirical distribution and the uniform law."""

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck.numerics import vecdot
from tailcheck_density import _limit_laws
from tailcheck_density._base import DensityTest

# The distance from 1 to the nearest number below it.
_NEAREST_TO_AN_END = 2.0**-53


def _sorted_pits(sample: tc.Sample) -> tc.Array:
    return sample.cached("sorted PITs", lambda: np.sort(sample.pit, axis=1))


def _largest_gaps(sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
    """D+ and D-: how far the empirical distribution rises above the diagonal, and falls below.

    For the sorted PITs u_i, D+ = max(i / n - u_i) and D- = max(u_i - (i - 1) / n).
    """
    above = np.arange(1, sample.days + 1) / sample.days - _sorted_pits(sample)
    return above.max(axis=1), 1 / sample.days - above.min(axis=1)


class KolmogorovSmirnov(DensityTest):
    """The largest gap between the PITs' distribution and the uniform law: max(D+, D-).

    It weighs the middle most, and hardly sees the tail.
    """

    name = "kolmogorov-smirnov"
    known_as = {"ks": {}}
    checks = "the largest gap from uniform PITs"
    reference = "Kolmogorov (1933)"

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """D = max(D+, D-), as `scipy.stats.kstest` against the uniform law."""
        return np.asarray(np.maximum(*_largest_gaps(sample)))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """2 sum (-1)^(k-1) exp(-2 k^2 n D^2), which is `scipy.stats.kstwobign.sf(sqrt(n) D)`."""
        return np.asarray(special.kolmogorov(np.sqrt(sample.days) * values))


class Kuiper(DensityTest):
    """The largest gaps above and below the uniform law, added up: D+ + D-.

    It finds a wrong spread better than Kolmogorov-Smirnov does, but hardly sees the tail.
    """

    name = "kuiper"
    checks = "the gaps on both sides of uniform PITs"
    reference = "Kuiper (1960)"

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """V = D+ + D-, as `astropy.stats.kuiper`."""
        return np.asarray(np.add(*_largest_gaps(sample)))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return _limit_laws.kuiper(values, sample.days)


class CramerVonMises(DensityTest):
    """The mean squared gap from the uniform law: 1/(12n) + sum (u_i - (2i - 1)/(2n))^2.

    The u_i are the sorted PITs. It weighs the middle most, and hardly sees the tail.
    """

    name = "cramer-von-mises"
    checks = "the mean squared gap from uniform PITs"
    reference = "Cramér (1928)"

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """1 / (12 n) + sum (u_i - (2 i - 1) / (2 n))^2, as `scipy.stats.cramervonmises`."""
        gaps = _sorted_pits(sample) - (np.arange(sample.days) + 0.5) / sample.days
        return np.asarray(1 / (12 * sample.days) + vecdot(gaps, gaps))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return _limit_laws.cramer_von_mises(values)


class AndersonDarling(DensityTest):
    """The squared gap, weighted towards both ends: -n - mean (2i - 1) ln(u_i (1 - u_(n+1-i))).

    The u_i are the sorted PITs. One of 0 or 1 is moved inside by 2^-53, or the statistic would be
    infinite. Even so, it hardly sees the tail.
    """

    name = "anderson-darling"
    checks = "the gap from uniform PITs, towards the ends"
    reference = "Anderson and Darling (1954)"

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """-n - mean (2 i - 1) (ln u_i + ln(1 - u_n+1-i)) for the sorted PITs.

        It is the statistic "ad" of `scipy.stats.goodness_of_fit`, with every parameter known.
        """
        pit = np.clip(_sorted_pits(sample), _NEAREST_TO_AN_END, 1 - _NEAREST_TO_AN_END)
        weights = (2 * np.arange(sample.days) + 1) / sample.days
        return np.asarray(-sample.days - vecdot(np.log(pit * (1 - pit[:, ::-1])), weights))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return _limit_laws.anderson_darling(values)

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = super().notes(sample)
        for row in np.flatnonzero(((sample.pit == 0) | (sample.pit == 1)).any(axis=1)).tolist():
            notes[row].append("A PIT of 0 or 1 was moved inside by 2^-53.")
        return notes
