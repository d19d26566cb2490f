"""The multivariate Ljung-Box test of violations."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import chi2_survival, vecdot
from tailcheck_multivariate._base import (
    OR_WRONG_RATES,
    UNDERSTATING,
    PanelTest,
)
from tailcheck_multivariate._correlated import APPROXIMATE, CorrelatedDays
from tailcheck_multivariate._pairs import (
    centred_products,
    centres,
    check_pair_limit,
    degeneracy_notes,
    largest,
    own_day_covariance,
)
from tailcheck_multivariate._whitening import whitening


class Portmanteau(PanelTest):
    """Does any portfolio's violation predict any other's, or its own, over the next few days?

    Q = n (n + 2) sum_k tr(C_k' C_0^-1 C_k C_0^-1) / (n - k), with C_k the lag-k covariance of
    the violations about the observed rates (ind) or the promised ones (cc).
    """

    name = "portmanteau"
    examples = ({"level": 0.95}, {"level": 0.95, "hypothesis": "cc", "lags": 1})

    hypothesis: Literal["ind", "cc"] = Field(
        default="ind", description="ind: at any violation rates; cc: at the promised ones"
    )
    lags: int = Field(default=5, ge=1, le=250)

    def adapted_to(self, panel: tc.Panel, /) -> Self:
        check_pair_limit(panel)
        return self

    def facts(self) -> tc.Facts:
        rates = ", and each rate is the promised one" if self.hypothesis == "cc" else ""
        return tc.Facts(
            null_hypothesis=f"No violation predicts any other within {self.lags} days{rates}.",
            checks=f"contagion between portfolios within {self.lags} days",
            question=tc.Question.PORTFOLIOS,
            gaps=self._gaps(),
            understating=UNDERSTATING,
            null_model=CorrelatedDays() if self.hypothesis == "cc" else tc.Rearranged(),
            reference="Danciulescu (2010), in the standard Ljung-Box form",
        )

    def _covariance(self, panel: tc.Panel, lag: int) -> tc.Array:
        """C_k = sum_t h_t h_t+k' / n, where h is the violations less their rates."""
        rates = centres(panel, self.hypothesis)
        if lag == 0 and panel.present is not None:
            return own_day_covariance(panel, rates)
        return centred_products(panel, lag, rates) / panel.days

    def _whitening(self, panel: tc.Panel) -> tuple[tc.Array, tc.Array]:
        def work_out(own: tc.Panel) -> tuple[tc.Array, tc.Array]:
            varies = (own.counts > 0) & (own.counts < own.own_days)
            return whitening(self._covariance(own, 0) * varies[:, :, None] * varies[:, None, :])

        return panel.order_free(("portmanteau", self.hypothesis), work_out)

    def compute(self, panel: tc.Panel, /) -> tc.Array:
        """Q = n (n + 2) sum_k |W C_k W'|^2 / (n - k), where W' W is the inverse of C_0.

        |.|^2 adds the entries' squares, so it is the trace of C_k' C_0^-1 C_k C_0^-1. This is the
        standard multivariate Ljung-Box form, and was not checked against Danciulescu (2010).
        """
        (weights, rank), n = self._whitening(panel), panel.days
        total, rates = np.zeros(panel.size), centres(panel, self.hypothesis)
        transposed = weights.transpose(0, 2, 1).copy()
        for lag in range(1, min(self.lags + 1, n)):
            sums = (weights @ centred_products(panel, lag, rates) @ transposed).reshape(
                len(total), -1
            )
            total += vecdot(sums, sums) / n**2 / (n - lag)
        return np.where((rank > 0) & (n > self.lags + 1), n * (n + 2) * total, np.nan)

    def _df(self, panel: tc.Panel) -> tc.Array:
        """The lags times the square of the rank of C_0."""
        return np.broadcast_to(self.lags * self._whitening(panel)[1] ** 2, panel.size)

    def asymptotic_p_value(self, values: tc.Array, panel: tc.Panel, /) -> tc.Array:
        """Chi-square on `_df`."""
        return chi2_survival(values, self._df(panel))

    def why_undefined(self, panel: tc.Panel, /) -> str:
        if panel.days <= self.lags + 1:
            return "there are too few days for the lags"
        return "no portfolio has both violations and quiet days"

    def finding(self, values: tc.Array, panel: tc.Panel, /) -> tc.Array:
        """By the sign of the sum of the covariances' cubes, as for `dependence`. This is ours."""
        cubes = sum(self._covariance(panel, lag) ** 3 for lag in range(1, self.lags + 1))
        suffix = OR_WRONG_RATES if self.hypothesis == "cc" else ""
        words = tc.Finding.CLUSTERING + suffix, tc.Finding.TOO_REGULAR + suffix
        return np.where(np.sum(cubes, axis=(1, 2)) >= 0, *words)

    def details(self, panel: tc.Panel, /) -> dict[str, Any]:
        rates = centres(panel, "ind")
        variances = np.where((rates > 0) & (rates < 1), rates * (1 - rates), np.inf)
        squares = sum(self._covariance(panel, lag) ** 2 for lag in range(1, self.lags + 1))
        sizes = (squares / variances[:, :, None] / variances[:, None, :]).reshape(panel.size, -1)
        labels = [
            f"{first} then {second}" for first in panel.portfolios for second in panel.portfolios
        ]
        return {"df": self._df(panel), "top_pairs": largest(labels, sizes)}

    def notes(self, panel: tc.Panel, /) -> dict[int, list[str]]:
        notes = degeneracy_notes(panel, omits_constant=True, merges_twins=True)
        if self.hypothesis == "cc" and len(panel.portfolios) > 1:
            for row in range(panel.size):
                notes[row].append(APPROXIMATE)
        return notes
