"""McNeil and Frey's test of exceedance residuals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import Alternative, extreme_for, normal_p_value
from tailcheck_shortfall._base import TOO_HIGH, TOO_LOW, UNDERSTATING, VOLATILITY, AmountTest, at

# With fewer residuals there are so few distinct resamples that any positive mean would reject.
_FEWEST_TO_RESAMPLE = 5
# Two or three residuals that happen to be alike would fill the whole rejection region.
_FEWEST_FOR_IDEAL = 4


class McNeilFrey(AmountTest):
    """A t-test that loss minus ES averages 0 on the days with a violation."""

    name = "mcneil-frey"
    known_as = {"ESTest": {}}
    examples = ({}, {"scale": "es", "alternative": "two-sided"}, {"null_model": "bootstrap"})

    scale: Literal["none", "es", "volatility"] = Field(
        default="none", description="divide each residual by that day's es or volatility"
    )
    alternative: Alternative = Field(default="greater", description="greater: ES is understated")
    null_model: Literal["reference", "bootstrap", "ideal"] = Field(
        default="reference",
        description="bootstrap assumes no shape, and needs 5 violations; ideal, a normal "
        "forecast, serves all series at once",
    )

    @model_validator(mode="after")
    def _ideal_needs_relative_residuals(self) -> Self:
        if self.null_model == "ideal" and (self.scale != "es" or self.reference == "t"):
            raise ValueError("null_model: ideal goes with `scale: es`, and with no t reference")
        return self

    def _columns(self) -> tuple[str, ...]:
        return (VOLATILITY.name,) if self.scale == "volatility" else ()

    def facts(self) -> tc.Facts:
        models: dict[str, tc.NullModel[Any] | tc.Bootstrap[Any]] = {
            "reference": self._held(self.scale == "es"),
            "bootstrap": _Resampled(self._residuals, self._bootstrap_label()),
            "ideal": self._held() if self.reference == "own" else tc.IdealForecaster(),
        }
        return tc.Facts(
            inputs=self._inputs(),
            null_hypothesis=f"The mean loss beyond VaR is the {100 * self.level:.6g}% ES.",
            checks="mean loss beyond VaR, against ES",
            question=tc.Question.SHORTFALL,
            understating=UNDERSTATING,
            extreme=extreme_for(self.alternative),
            null_model=models[self.null_model],
            reference="McNeil and Frey (2000)",
        )

    def _bootstrap_label(self) -> str:
        """Stored results rest on this exact text, in which a subclass has its own name."""
        name = "McNeilFrey" if type(self) is McNeilFrey else type(self).__name__
        reference = "normal" if self.reference == "auto" else self.reference
        return (
            f"_Resampled(test={name}(level={self.level!r}, reference={reference!r}, "
            f"df={self.df!r}, scale={self.scale!r}, alternative={self.alternative!r}, "
            "null_model='bootstrap'))"
        )

    def _residuals(self, sample: tc.Sample) -> tc.Array:
        """r = (L - ES) / scale, on the days with a violation."""
        hits, loss = sample.exceedances(self.level)
        return np.asarray((loss - at(hits, sample.es(self.level))) / at(hits, self._scale(sample)))

    def _scale(self, sample: tc.Sample) -> tc.Array:
        if self.scale == "none":
            return np.broadcast_to(1.0, (sample.size, sample.days))
        return sample.es(self.level) if self.scale == "es" else sample.column(VOLATILITY.name)

    def _fewest(self) -> int:
        return {"bootstrap": _FEWEST_TO_RESAMPLE, "ideal": _FEWEST_FOR_IDEAL}.get(
            self.null_model, 2
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """T = sqrt(k) mean r / sd r for k residuals: the statistic of `scipy.stats.ttest_1samp`.

        The test is McNeil and Frey's (2000), checked against the R package esback and not against
        the paper. If a loss equals VaR, it is `_t_despite_ties`.
        """
        hits, residuals = self._violations(sample), self._residuals(sample)
        mean = hits.sum(residuals) / hits.counts
        spread = np.sqrt(hits.sum((residuals - mean[hits.rows]) ** 2) / (hits.counts - 1))
        usable = (hits.counts >= self._fewest()) & (spread > 1e-12 * np.abs(mean))
        values = np.where(usable, np.sqrt(hits.counts) * mean / spread, np.nan)
        if (has_ties := sample.ties(self.level).counts > 0).any():
            is_enough = (sample.loss > sample.var(self.level)).sum(axis=1) >= self._fewest()
            despite = np.where(is_enough, self._t_despite_ties(sample, self._scale(sample)), np.nan)
            values = np.where(has_ties, despite, values)
        return self._checked(values, sample)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """T is standard normal in the limit."""
        return normal_p_value(values, self.alternative)

    def _too_few(self) -> str:
        return f"it needs at least {self._fewest()} violations whose residuals differ"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        return np.where(values > 0, TOO_LOW, TOO_HIGH)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        hits = self._violations(sample)
        mean = hits.sum(self._residuals(sample)) / hits.counts
        return super().details(sample) | {"mean_residual": mean}

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        has_shape = self.null_model == "reference" or self.reference == "own"
        notes = super().notes(sample) if has_shape and self.null_model != "bootstrap" else {}
        return self._with_notes_on_ties(notes, sample)


@dataclass(frozen=True)
class _Resampled(tc.Bootstrap[tc.Sample]):
    """The t-statistics of resampled residuals, centred on their own mean, as in esback."""

    residuals_of: Callable[[tc.Sample], tc.Array]
    label: str

    def seed_label(self) -> str:
        return self.label

    def draw(self, observed: tc.Sample, *, size: int, rng: np.random.Generator) -> tc.Array:
        """T* - mean T*, where T* is the statistic of k residuals drawn with replacement."""
        residuals, values = self.residuals_of(observed), np.empty(0)
        while len(values) < size:
            drawn = rng.choice(
                residuals, (max(1, min(size, 2**20 // len(residuals))), len(residuals))
            )
            drawn = drawn[np.ptp(drawn, axis=1) > 0]
            t = np.sqrt(len(residuals)) * drawn.mean(axis=1) / drawn.std(axis=1, ddof=1)
            values = np.concatenate([values, t])[:size]
        return np.asarray(values - values.mean())
