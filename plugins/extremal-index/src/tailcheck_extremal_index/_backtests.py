"""The two tests that extreme losses do not cluster. Small estimates of theta reject."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import normal_p_value
from tailcheck_extremal_index import _maxima
from tailcheck_extremal_index._gaps import Gaps
from tailcheck_extremal_index._shape import has_constant_shape

_REFERENCE = "Bücher, Posch and Schmidtke (2018)"
_NULL_HYPOTHESIS = "Extreme losses, relative to the forecast, do not cluster: theta is 1."
# The variance of sqrt(n / b) (theta - 1) for sliding blocks:
# Bücher, Posch and Schmidtke (2018), section 2.4.3.
_LIMIT_VARIANCE = 0.2726
_CONSTANT = "_constant_shape"
_CONSTANT_SHAPE = "Without PITs, it assumes that the forecasts have a constant shape."
_NOT_COUNTED = " Nothing shows that here, so it does not count in the verdict."


class _ExtremalTest(tc.Statistic):
    level: tc.Level = Field(default=0.99, description="the level of the VaR or ES column")
    source: Literal["auto", "var", "es", "pit"] = Field(
        default="auto", description="loss / VaR, loss / ES or the PIT; auto takes what there is"
    )

    def _inputs(self) -> list[tc.Input]:
        if self.source == "pit":
            return [tc.Input.pit()]
        forecast = tc.Input.es if self.source == "es" else tc.Input.var
        return [tc.Input.loss(), forecast(self.level)]

    def _forecast(self, sample: tc.Sample) -> tc.Array:
        return sample.es(self.level) if self.source == "es" else sample.var(self.level)

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return tc.Finding.CLUSTERING

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        theta = sample.cached(self, lambda: self.compute(sample))
        return {"theta": theta, "mean_cluster_size": 1 / np.clip(theta, 0, 1)}


class ExtremalGaps(_ExtremalTest):
    """Do violations come within k days of each other? The K-gaps estimate of the extremal index."""

    name = "extremal-gaps"
    examples = ({}, {"source": "es", "level": 0.975, "end_gaps": True}, {"source": "pit", "k": 2})

    k: int = Field(default=6, ge=1, description="violations this close are one cluster")
    end_gaps: bool = Field(default=False, description="add the two censored gaps, as exdex does")
    one_cluster: Literal["zero", "undefined"] = Field(
        default="zero",
        description="theta if every gap is 0; the tables of Bücher, Posch and Schmidtke (2018) "
        "have it undefined",
    )
    null_model: Literal["auto", "ideal"] = Field(
        default="auto", description="auto rearranges the days; ideal draws at the promised rate"
    )

    def facts(self) -> tc.Facts:
        subject = "ES exceedances" if self.source == "es" else "violations"
        return tc.Facts(
            inputs=[tc.Input.hits(self.level)] if self.source == "auto" else self._inputs(),
            null_hypothesis=_NULL_HYPOTHESIS,
            checks=f"{100 * self.level:.6g}% {subject} within {self.k} days of each other",
            question=tc.Question.INDEPENDENCE,
            extreme="small",
            null_model=tc.Rearranged() if self.null_model == "auto" else tc.IdealForecaster(),
            reference=_REFERENCE,
        )

    def _exceedances(self, sample: tc.Sample) -> tc.Events:
        if self.source == "auto":
            return sample.violations(self.level)
        if self.source == "pit":
            return sample.tail(self.level).events
        return tc.Events.of(sample.loss > self._forecast(sample))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """`Gaps.theta` of the exceedances: Bücher, Posch and Schmidtke (2018), section 3.2."""
        exceedances = self._exceedances(sample)
        theta = Gaps.between(exceedances, self.k, self.end_gaps).theta()
        left_out = (exceedances.counts == sample.days) | (
            (theta == 0) & (self.one_cluster != "zero")
        )
        return np.where(left_out, np.nan, theta)

    def why_undefined(self, sample: tc.Sample, /) -> tc.Array:
        counts = self._exceedances(sample).counts
        return np.select(
            [counts < 2, counts == sample.days],
            ["it needs at least 2 violations", "every day is a violation, so timing tells nothing"],
            "all the violations form one cluster",
        )

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        gaps = Gaps.between(self._exceedances(sample), self.k, self.end_gaps)
        return super().details(sample) | {
            "standard_error": gaps.standard_error() if sample.horizon == 1 else None,
            "zero_gaps": gaps.zero,
            "positive_gaps": gaps.positive,
            "scaled_gap_sum": gaps.scaled_sum,
        }


class ExtremalBlocks(_ExtremalTest):
    """Do the largest losses relative to the forecast cluster? It works with no violations at all.

    The statistic is the sliding-blocks estimate of the extremal index. It depends on ranks
    alone, so its null law is that of any independent continuous series. It is not capped at 1.
    """

    name = "extremal-blocks"
    examples = ({}, {"bias_correction": True, "demean": True}, {"source": "pit", "block": 10})

    earlier_defaults = {"prefer": "var"}

    prefer: Literal["pit", "var"] = Field(default="pit", description="for auto, if there are both")
    shape: Literal["assume", "check"] = Field(
        default="assume",
        description="check: without PITs, it counts only where the shape is seen to be constant",
    )
    block: int = Field(default=40, ge=2, description="the block length in days")
    bias_correction: bool = Field(default=False, description="that of Berghaus and Bücher")
    demean: bool = Field(
        default=False,
        description="take out the mean P&L (Bücher, Posch and Schmidtke 2018, eq. 4.1)",
    )
    null_model: Literal["auto", "rearranged"] = Field(
        default="auto", description="rearranged is slower, and exact even with tied values"
    )

    @model_validator(mode="after")
    def _demeans_losses(self) -> Self:
        if self.demean and self.source == "pit":
            raise ValueError("demean applies to losses, so it cannot go with source: pit")
        return self

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        if self.source != "auto" or self.demean:
            return self
        has_pit, has_var = sample.has(tc.Input.pit()), all(map(sample.has, self._inputs()))
        if has_var and not (has_pit and self.prefer == "pit"):
            return self
        if not has_pit:
            raise tc.NotApplicable(
                f"needs {tc.Input.var(self.level).name} with pnl or loss, or pit"
            )
        return self.replace(source="pit")

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        if self.shape == "assume" or self.source == "pit":
            return sample
        is_constant = has_constant_shape(sample, self._inputs()[1])
        return sample.with_columns(
            {_CONSTANT: np.repeat(is_constant[:, None], sample.days, axis=1)}
        )

    def outside_verdict(self, sample: tc.Sample, /) -> tc.Array | bool:
        return sample.has(tc.Input.named(_CONSTANT)) and sample.column(_CONSTANT)[:, 0] == 0

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=self._inputs(),
            null_hypothesis=_NULL_HYPOTHESIS,
            checks=f"clustering of the largest losses in {self.block} days",
            question=tc.Question.INDEPENDENCE,
            extreme="small",
            null_model=tc.IdealForecaster() if self.null_model == "auto" else tc.Rearranged(),
            reference=_REFERENCE,
            asymptotic_is_nominal=True,
        )

    def _series(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array | bool]:
        """The relative losses, and whether every forecast is positive, as they require.

        They are loss / VaR or loss / ES, as in Bücher, Posch and Schmidtke (2018), eq. 3.1 and 3.7;
        or (loss - mean) / (VaR - mean), their eq. 4.1; or the PITs, their section 3.4.
        """
        if self.source == "pit":
            return -sample.tail_probability, True
        loss, forecast = sample.loss, self._forecast(sample)
        if self.demean:
            mean = loss.mean(axis=1, keepdims=True)
            loss, forecast = loss - mean, forecast - mean
        return loss / forecast, forecast.min(axis=1) > 0

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """theta = 1 / mean b (1 - F(M)), over the maxima M of all runs of b days.

        F is the series' empirical distribution. See Bücher, Posch and Schmidtke (2018), eq. 2.13.
        """
        if sample.days < 2 * self.block:
            return np.full(sample.size, np.nan)
        series, is_valid = self._series(sample)
        theta = _maxima.theta_of(series, self.block, sliding=True)
        if self.bias_correction:
            variance = (
                _maxima.disjoint_variance(series, self.block) - _maxima.SLIDING_GAIN / theta**2
            )
            theta = _maxima.bias_corrected(theta, variance, sample.days // self.block)
        return sample.cached(self, lambda: np.where(is_valid, theta, np.nan))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """theta is normal with mean 1 and variance 0.2726 b / n, by that paper's section 3.2."""
        spread = np.sqrt(_LIMIT_VARIANCE * self.block / sample.days)
        return normal_p_value((values - 1) / spread, "less")

    def why_undefined(self, sample: tc.Sample, /) -> tc.Array | str:
        if sample.days < 2 * self.block:
            return f"it needs at least two blocks, which is {2 * self.block} days"
        reasons = "every block has the same maximum", "it needs a positive forecast on every day"
        return np.where(np.broadcast_to(self._series(sample)[1], sample.size), *reasons)

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes: dict[int, list[str]] = {row: [] for row in range(sample.size)}
        if self.source != "pit":
            for row, is_outside in enumerate(
                np.broadcast_to(self.outside_verdict(sample), sample.size)
            ):
                notes[row].append(_CONSTANT_SHAPE + _NOT_COUNTED * bool(is_outside))
        if self.null_model == "rearranged":
            return notes
        largest = np.sort(self._series(sample)[0], axis=1)[:, -max(2, sample.days // 20) :]
        tied = (np.diff(largest, axis=1) == 0).sum(axis=1) > largest.shape[1] / 5
        note = "Many large values are tied, so the p-value is too high; try null_model: rearranged."
        for row in np.flatnonzero(tied).tolist():
            notes[row].append(note)
        return notes
