"""Bayer and Dimitriadis' regressions of the loss on its expected shortfall."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import (
    Alternative,
    ParametricLaw,
    chi2_survival,
    extreme_for,
    normal_p_value,
)
from tailcheck_regression._es_fit import joint_fit, on_days, weighted_products
from tailcheck_regression._regressors import fingerprints, standardised

TOO_LOW, TOO_HIGH = "expected shortfall too low", "expected shortfall too high"
WRONG_SLOPE = "expected shortfall does not follow the risk"
_FEWEST_IN_THE_TAIL = 4


@dataclass(frozen=True)
class ScaledToES(tc.NullModel[tc.Sample]):
    """Keep the forecasts, and draw losses of a t law whose ES is each day's forecast."""

    level: float
    df: float
    keeps_var: bool

    def seed_label(self) -> str:
        return f"ScaledToES(level={self.level!r}, df={self.df!r}, keeps_var={self.keeps_var})"

    def keys(self, observed: tc.Sample) -> Sequence[Hashable]:
        es = observed.es(self.level)
        held = [es / np.abs(es).mean(axis=1, keepdims=True)]
        held += [standardised(observed.var(self.level))] if self.keeps_var else []
        return fingerprints(held, observed.size)

    def draw(self, observed: tc.Sample, *, size: int, rng: np.random.Generator) -> tc.Sample:
        """The loss is ES T / e, for T from the t law whose own ES is e. This null model is ours."""
        df, es = self.df, observed.es(self.level)
        shortfall = ParametricLaw(df=df).es(self.level)
        shocks = rng.standard_t(df, (size, observed.days))
        columns = {"loss": es * shocks / shortfall, tc.Input.es(self.level).name: es}
        if self.keeps_var:
            columns[tc.Input.var(self.level).name] = observed.var(self.level)
        return tc.Sample(columns)


@dataclass(frozen=True)
class _Fit:
    """One entry for each sample. The line of the ES is in the data's own unit."""

    intercept: tc.Array
    slope: tc.Array
    mean_score: tc.Array
    z: tc.Array
    """(samples, 2): how far the line is above the forecast on average, and how much steeper."""

    wald: tc.Array
    df: tc.Array


class ESR(tc.Statistic):
    """Regress the tail of the losses on the ES forecast, which should give the forecast back.

    strict and auxiliary fit ES = c0 + c1 forecast, and test (c0, c1) = (0, 1) by Wald's statistic.
    They differ in what the quantile is fitted to: the ES forecast, or the VaR. intercept fits
    ES = c0 + forecast, and its statistic is c0 over its standard error.
    """

    name = "esr"
    examples = ({}, {"version": "auxiliary"}, {"version": "intercept", "alternative": "greater"})

    level: tc.Level = Field(default=0.975, description="the level of the ES")
    version: Literal["strict", "auxiliary", "intercept"] = Field(
        default="strict", description="strict, auxiliary (which needs VaR too) or intercept"
    )
    alternative: Alternative = Field(
        default="two-sided", description="for intercept: greater asks only if ES is too low"
    )
    df: float = Field(default=4.0, gt=2, description="of the t law that the null losses follow")

    @model_validator(mode="after")
    def _one_side_needs_one_parameter(self) -> Self:
        if self.alternative != "two-sided" and self.version != "intercept":
            raise ValueError("only the intercept version has sides: add `version: intercept`")
        return self

    def facts(self) -> tc.Facts:
        has_var = self.version == "auxiliary"
        forecasts = [tc.Input.es(self.level), *[tc.Input.var(self.level)] * has_var]
        where = (
            "on average" if self.version == "intercept" else "when it is low and when it is high"
        )
        return tc.Facts(
            inputs=[tc.Input.loss(), *forecasts],
            null_hypothesis=f"The {100 * self.level:.6g}% ES is right {where}.",
            checks="the loss tail against the ES forecast",
            question=tc.Question.SHORTFALL,
            understating=(TOO_LOW, WRONG_SLOPE),
            extreme=extreme_for(self.alternative) if self.version == "intercept" else "large",
            null_model=ScaledToES(self.level, self.df, has_var),
            asymptotic_is_nominal=True,
            reference="Bayer and Dimitriadis (2022)",
        )

    def _fewest_days(self) -> int:
        return round(_FEWEST_IN_THE_TAIL / (1 - self.level))

    def _fit(self, sample: tc.Sample) -> _Fit:
        return sample.cached((type(self), self.level, self.version), lambda: self._fitted(sample))

    def _fitted(self, sample: tc.Sample) -> _Fit:
        """Fit the lines by `joint_fit`, and hold the ES's line c against the null's c0.

        Wald's statistic is (c - c0)' V^-1 (c - c0), with V from `_covariance`. The tests are Bayer
        and Dimitriadis' (2022), checked against the R packages esback and esreg and not against the
        paper.
        """
        es, is_intercept = sample.es(self.level), self.version == "intercept"
        response = sample.loss - es if is_intercept else sample.loss
        # FZ0 needs a positive ES, so the response is moved to start at 0, and given a unit of 1.
        lowest, unit = response.min(axis=1), np.ptp(response, axis=1)
        y = (response - lowest[:, None]) / unit[:, None]
        x = np.zeros(es.shape) if is_intercept else standardised(es)
        for_quantile = standardised(sample.var(self.level) if self.version == "auxiliary" else es)
        quantile, line = joint_fit(y, for_quantile, x, self.level)
        fitted, has_slope = on_days(line, x), x.any(axis=1)

        centre, spread = (0, 0) if is_intercept else (es.mean(axis=1), es.std(axis=1) * has_slope)
        error = line - np.transpose([centre - lowest, spread + 0 * lowest]) / unit[:, None]
        covariance = self._covariance(y, quantile, fitted, x)
        z = error / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        r = covariance[:, 0, 1] / np.sqrt(covariance[:, 0, 0] * covariance[:, 1, 1])
        slope = np.where(has_slope, line[:, 1] * unit / spread, 1)
        realised = quantile + np.maximum(y - quantile, 0) / (1 - self.level)
        return _Fit(
            intercept=lowest + line[:, 0] * unit - slope * centre,
            slope=slope,
            mean_score=np.mean(realised / fitted + np.log(fitted * unit[:, None]) - 1, axis=1),
            z=z,
            wald=(z[:, 0] ** 2 - 2 * r * z[:, 0] * z[:, 1] + z[:, 1] ** 2) / (1 - r * r),
            df=np.where(has_slope, 2, 1),
        )

    def _covariance(self, y: tc.Array, quantile: tc.Array, es: tc.Array, x: tc.Array) -> tc.Array:
        """The sandwich A^-1 B A^-1 of the line of the ES, with one variance for the whole tail.

        For the fitted quantile q and ES m, A = sum x x' / m^2 and B = sum x x' (s^2 + level (m -
        q)^2) / ((1 - level) m^4). Here s^2 is the variance of the residuals y - q from 0 up. It has
        none of the terms for misspecification that esback adds by default.
        """
        # The quantile's line passes through some days, and rounding must not move those out.
        residuals, in_tail = y - quantile, y - quantile > -1e-12
        count = in_tail.sum(axis=1, keepdims=True)
        mean = np.sum(residuals * in_tail, axis=1, keepdims=True) / count
        variance = np.sum((residuals - mean) ** 2 * in_tail, axis=1, keepdims=True) / (count - 1)
        noise = (variance + self.level * (es - quantile) ** 2) / (1 - self.level)
        a, b = weighted_products(es**-2, x), weighted_products(noise * es**-4, x)
        # With no slope to fit, any variance will do for it.
        a[~x.any(axis=1), 1, 1] = b[~x.any(axis=1), 1, 1] = 1
        inverse = np.linalg.inv(a)
        return np.asarray(inverse @ b @ inverse)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """Wald's statistic from `_fitted`, or the intercept over its standard error."""
        if sample.days < self._fewest_days():
            return np.full(sample.size, np.nan)
        fit = self._fit(sample)
        values = fit.z[:, 0] if self.version == "intercept" else fit.wald
        is_usable = (sample.es(self.level) > 0).all(axis=1) & np.isfinite(values)
        return np.where(is_usable, values, np.nan)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """The intercept's z is standard normal, and Wald's is chi-square on the terms fitted."""
        if self.version == "intercept" or np.isnan(values).all():
            return normal_p_value(values, self.alternative)
        return chi2_survival(values, self._fit(sample).df)

    def why_undefined(self, sample: tc.Sample, /) -> tc.Array | str:
        if sample.days < self._fewest_days():
            return f"it needs {self._fewest_days():,} days that do not overlap, at this level"
        is_positive = (sample.es(self.level) > 0).all(axis=1)
        return np.where(is_positive, "the fit has no solution", "it needs an ES above 0 every day")

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array | str:
        """By the larger z-score, of the line's height or of its slope. This rule is ours."""
        if np.isnan(values).all():
            return ""
        height, steepness = self._fit(sample).z.T
        by_height = np.where(height > 0, TOO_LOW, TOO_HIGH)
        return np.where(np.abs(steepness) > np.abs(height), WRONG_SLOPE, by_height)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        if sample.days < self._fewest_days():
            return {}
        fit = self._fit(sample)
        return {"es_intercept": fit.intercept, "es_slope": fit.slope, "mean_fz0": fit.mean_score}

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        note = (
            f"The simulated p-value assumes that losses have a t({self.df:g}) shape. With much "
            "heavier or lighter tails, it rejects up to 8% of sound models at the 5% level."
        )
        return {int(row): [note] for row in np.flatnonzero(~np.isnan(self.compute(sample)))}
