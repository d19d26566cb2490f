"""Tests of the cell counts between several VaR levels."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import count_likelihood_ratio
from tailcheck_multinomial._cells import CellTest, EvenLevels
from tailcheck_multinomial._probit import fit_probit


def _pearson(cells: tc.Array, probabilities: tc.Array) -> tc.Array:
    """S = sum (O - E)^2 / E over the N + 1 cells, as `scipy.stats.chisquare`.

    See Kratz, Lok and McNeil (2016), eq. 2.4, which prints O_j+1 for O_j.
    """
    expected = cells.sum(axis=1, keepdims=True) * probabilities
    return np.asarray(((cells - expected) ** 2 / expected).sum(axis=1))


class Pearson(CellTest):
    """Pearson's chi-square test of the counts between VaR levels: S = sum (O - E)^2 / E."""

    name = "pearson"
    examples = ({}, {"levels": [0.95, 0.99], "source": "pit"})

    levels: EvenLevels | tuple[tc.Level, ...] = Field(
        default=EvenLevels(count=4), description="a list, or {start, count}"
    )

    def _statistic(self, cells: tc.Array, days: int) -> tc.Array:
        """S, on as many degrees of freedom as there are levels."""
        return _pearson(cells, self._probabilities())

    def _df(self, days: int) -> float:
        return len(self._levels())


class Nass(CellTest):
    """Pearson's statistic, rescaled so that its chi-square law holds with sparse cells.

    The statistic is c S, with c = 2 N / var(S), on c N degrees of freedom.
    """

    name = "nass"

    def _factor(self, days: int) -> float:
        """c = 2 N / var(S), where var(S) = 2 N + (sum 1 / p_j - N^2 - 4 N - 1) / n.

        N is the number of levels, and the p_j are the cells' probabilities. See Kratz, Lok and
        McNeil (2016), section 2.2.
        """
        count = len(self._levels())
        correction = (1 / self._probabilities()).sum() - (count**2 + 4 * count + 1)
        return float(np.divide(2 * count, 2 * count + correction / days))

    def _statistic(self, cells: tc.Array, days: int) -> tc.Array:
        """c S, where c is `_factor` and S is `_pearson`."""
        return self._factor(days) * _pearson(cells, self._probabilities())

    def _df(self, days: int) -> float:
        return self._factor(days) * len(self._levels())

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        pearson = _pearson(self._cells(sample), self._probabilities())
        return super().details(sample) | {"pearson": pearson}


class MultinomialLR(CellTest):
    """The likelihood-ratio test of the counts between VaR levels.

    The probit model fits a normal mean and variance to the counts, with 2 degrees of freedom.
    The unrestricted model has one for each level.
    """

    name = "multinomial-lr"
    examples = ({}, {"model": "unrestricted"}, {"levels": [0.975, 0.99]})

    model: Literal["probit", "unrestricted"] = Field(
        default="probit", description="or unrestricted"
    )

    def _df(self, days: int) -> float:
        count = len(self._levels())
        return min(count, 2) if self.model == "probit" else count

    def _statistic(self, cells: tc.Array, days: int) -> tc.Array:
        """2 sum O ln(fitted probability / null probability).

        See Kratz, Lok and McNeil (2016), section 2.2. With one or two levels the probit model fits
        exactly, so it equals the unrestricted one.
        """
        if self._df(days) == len(self._levels()):
            return count_likelihood_ratio(cells, self._probabilities())
        return fit_probit(cells, self._levels())[0]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        details = super().details(sample)
        if self.model == "probit" and details["df"] == 2:
            _, details["mu"], details["sigma"] = fit_probit(self._cells(sample), self._levels())
        return details
