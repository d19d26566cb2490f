"""Nolde and Ziegel's conditional calibration tests of VaR and ES together."""

from typing import Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import chi2_survival, normal_p_value, vecdot
from tailcheck_shortfall._base import (
    TOO_HIGH,
    TOO_LOW,
    UNDERSTATING,
    VOLATILITY,
    AmountTest,
    at,
    once,
)


class NoldeZiegel(AmountTest):
    """Test that V = (a - I, VaR - ES + I (L - VaR) / a) has mean 0, where a = 1 - level.

    Two-sided, the statistic is Wald's n mean(z)' Omega^-1 mean(z). One-sided, it is Hommel's
    combination of one p-value for each component, so small values reject; that test fires on
    understated ES, and on too few violations.
    """

    name = "nolde-ziegel"
    examples = ({}, {"variant": "general"}, {"alternative": "one-sided", "reference": "t"})

    variant: Literal["simple", "general"] = Field(
        default="simple", description="general also weighs each day by its forecasts"
    )
    alternative: Literal["two-sided", "one-sided"] = "two-sided"
    scale: Literal["es", "volatility"] = Field(
        default="es", description="for general: what stands for the day's volatility"
    )

    def _columns(self) -> tuple[str, ...]:
        return (VOLATILITY.name,) if (self.variant, self.scale) == ("general", "volatility") else ()

    def facts(self) -> tc.Facts:
        is_one_sided = self.alternative == "one-sided"
        return tc.Facts(
            inputs=self._inputs(),
            null_hypothesis=f"The {100 * self.level:.6g}% VaR and ES are both right on average.",
            checks="VaR and ES together",
            question=tc.Question.SHORTFALL,
            understating=UNDERSTATING,
            extreme="small" if is_one_sided else "large",
            null_model=self._held(),
            reference="Nolde and Ziegel (2017)",
        )

    def _components(
        self, excess: tc.Array | None, var: tc.Array, es: tc.Array, scale: tc.Array
    ) -> tc.Array:
        """z, with its components first, on days that passed VaR by `excess`; None if they did not.

        With V1 = a - I, V2 = VaR - ES + I (L - VaR) / a and the scale s, the simple z is (V1, V2).
        The general z is ((ES - VaR) V1 / a + V2) / s, or if one-sided (V1, |VaR| V1, V2, V2 / s).
        """
        a = 1 - self.level
        count, size = (a, var - es) if excess is None else (a - 1, var - es + excess / a)
        if self.variant == "simple":
            z = [count, size]
        elif self.alternative == "two-sided":
            z = [((es - var) / a * count + size) / scale]
        else:
            z = [count, np.abs(var) * count, size, size / scale]
        return np.array(np.broadcast_arrays(*z))

    def _moments(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """The sums of z and of z z': as if every day were quiet, and then put right."""
        (hits, loss), es = sample.exceedances(self.level), sample.es(self.level)
        scale = sample.column(VOLATILITY.name) if self._columns() else es
        forecasts = sample.var(self.level), es, scale
        on_hits = [at(hits, each) for each in forecasts]
        quiet = self._components(None, *map(once, forecasts))
        actual = self._components(loss - on_hits[0], *on_hits)
        assumed = self._components(None, *on_hits)
        change = actual * actual[:, None] - assumed * assumed[:, None]
        return (
            quiet.sum(axis=-1) + hits.sum(actual - assumed),
            vecdot(quiet, quiet[:, None]) + hits.sum(change),
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """n mean(z)' Omega^-1 mean(z), where Omega = mean(z z') is not centred.

        One-sided, each of the q components has p_i = Phi(-sqrt(n) mean(z_i) / sqrt(Omega_ii)).
        Sorted, they give Hommel's q (1 + 1/2 + ... + 1/q) min(p_i / i). The tests are Nolde and
        Ziegel's (2017), as the R package esback has them. They were not checked against the paper.
        """
        sums, products = self._moments(sample)
        # Each component's sum over the root of its sum of squares: sqrt(n) mean / sqrt(Omega_ii).
        norms = np.sqrt(np.einsum("iis->is", products))
        t = sums / norms
        if self.alternative == "one-sided":
            ranks = np.arange(1, len(t) + 1)[:, None]
            ordered = np.sort(normal_p_value(t, "greater"), axis=0)
            values = np.minimum(len(t) * (1 / ranks).sum() * (ordered / ranks).min(axis=0), 1)
        elif len(t) == 1:
            values = t[0] ** 2
        else:
            r = products[0, 1] / (norms[0] * norms[1])
            free = np.where(1 - r * r > 1e-12, 1 - r * r, np.nan)
            values = (t[0] ** 2 - 2 * r * t[0] * t[1] + t[1] ** 2) / free
        return self._checked(np.where(self._violations(sample).counts > 0, values, np.nan), sample)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square with a degree of freedom for each component. Hommel's value is a p-value."""
        if self.alternative == "one-sided":
            return values
        return chi2_survival(values, 2 if self.variant == "simple" else 1)

    def _too_few(self) -> str:
        return "with no violations, or only equal ones, its covariance matrix is singular"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """By the larger z-score, of the count or of (L - ES) / ES. This rule is ours."""
        hits, loss = sample.exceedances(self.level)
        es = at(hits, sample.es(self.level))
        depth = (loss - es) / es
        by_size = hits.sum(depth) / np.sqrt(hits.sum(depth**2))
        expected = sample.days * (1 - self.level)
        by_count = (hits.counts - expected) / np.sqrt(expected * self.level)
        size = np.where(by_size > 0, TOO_LOW, TOO_HIGH)
        count = tc.Finding.of_count(hits.counts, sample.days, self.level)
        return np.where(np.abs(by_count) > np.abs(by_size), count, size)
