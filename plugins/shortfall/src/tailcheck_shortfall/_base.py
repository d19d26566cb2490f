"""What the tests on losses, VaR and ES share."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import DEGREES_OF_FREEDOM
from tailcheck_shortfall._held_forecasts import SHAPE, HeldForecasts, HeldForecastsAndShape
from tailcheck_shortfall._shapes import fitted_shapes

TOO_LOW, TOO_HIGH = "expected shortfall too low", "expected shortfall too high"
UNDERSTATING = (TOO_LOW,)
_FROM_PITS = "_shape_from_pits"
_TIES = "Some losses equal VaR, so it tests ES = VaR + E(loss - VaR)+ / (1 - level)."

VOLATILITY = tc.Column(
    "volatility",
    "The forecast standard deviation of the P&L, for tests that scale by it",
    ("vol", "sigma", "volatility forecast"),
    like="forecast",
)


class AmountTest(tc.Statistic):
    earlier_defaults = {"when_equal": "simulate"}

    level: tc.Level = Field(default=0.975, description="the level of the VaR and ES columns")
    reference: Literal["auto", "normal", "t", "own"] = Field(
        default="auto",
        description="the shape of losses beyond VaR; own is that of the vectors or distribution, "
        "which auto takes if they were given",
    )
    df: float | None = Field(default=None, gt=2, description="degrees of freedom of t; default 5")
    when_equal: Literal["undefined", "simulate"] = Field(
        default="undefined", description="if ES mostly equals VaR, which leaves nothing to simulate"
    )

    @model_validator(mode="after")
    def _df_goes_with_t(self) -> Self:
        if self.df is not None and self.reference != "t":
            raise ValueError("df belongs to the t reference: add `reference: t`")
        return self

    def _df(self) -> float | None:
        return (self.df or 5.0) if self.reference == "t" else None

    def _columns(self) -> tuple[str, ...]:
        return ()

    def _inputs(self) -> list[tc.Input]:
        if self.reference == "own":
            return self._own_tail().inputs()
        amounts = [tc.Input.loss(), tc.Input.var(self.level), tc.Input.es(self.level)]
        return [*amounts, *map(tc.Input.named, self._columns())]

    def _own_tail(self) -> tc.OwnTail:
        return tc.OwnTail(self.level, self._columns())

    def _held(self, ratios_suffice: bool = False) -> HeldForecasts | tc.OwnTail:
        if self.reference == "own":
            return self._own_tail()
        model = HeldForecastsAndShape if self.reference == "auto" else HeldForecasts
        return model(self.level, self._df(), self._columns(), ratios_suffice)

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        is_known = self._own_tail().is_known(sample)
        if self.reference == "own" and not is_known:
            raise tc.NotApplicable("needs --vectors or --distribution")
        is_simulated = isinstance(self.facts().null_model, tc.NullModel)
        takes_own = self.reference == "auto" and is_known and is_simulated
        return self.replace(reference="own") if takes_own else self

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        if not isinstance(self.facts().null_model, HeldForecastsAndShape):
            return sample
        fits = sample.cached(("shapes", self.level), lambda: fitted_shapes(sample, self.level))
        shapes, from_pits = (np.broadcast_to(each[:, None], sample.loss.shape) for each in fits)
        return sample.with_columns({SHAPE: shapes, _FROM_PITS: from_pits})

    def _has_no_tail(self, sample: tc.Sample) -> tc.Array:
        """Where ES equals VaR no simulated loss can pass it, so every p-value would be 1."""
        model = self.facts().null_model
        simulates_amounts = isinstance(model, tc.OwnTail) or (
            isinstance(model, HeldForecasts) and not model.ratios_suffice
        )
        if self.when_equal == "simulate" or not simulates_amounts:
            return np.zeros(sample.size, dtype=bool)
        is_equal = once(sample.es(self.level)) == once(sample.var(self.level))
        return np.broadcast_to(is_equal.mean(axis=1) > 0.5, sample.size)

    def _violations(self, sample: tc.Sample) -> tc.Events:
        return sample.exceedances(self.level)[0]

    def _t_despite_ties(self, sample: tc.Sample, scale: tc.Array) -> tc.Array:
        """The t-statistic of r = (L - ES) / scale beyond VaR, where some losses equal VaR.

        ES then lies between E(L | L >= VaR) and E(L | L > VaR), but ES = VaR + E(L - VaR)+ / a
        still holds, for a = 1 - level. So with X = (L - VaR)+ / scale it is

            sum(X - a (ES - VaR) / scale) / sqrt(sum X^2), over all the days,

        held between the usual statistics with and without the ties. The method is ours.
        """
        loss, var, es = sample.loss, sample.var(self.level), sample.es(self.level)
        residuals, excess = (loss - es) / scale, np.maximum(loss - var, 0) / scale
        total = (excess - (1 - self.level) * (es - var) / scale).sum(axis=1)
        with_ties, without = (_t_statistic(residuals, days) for days in (loss >= var, loss > var))
        by_identity = total / np.sqrt((excess**2).sum(axis=1))
        # A statistic that is undefined sets no bound.
        return np.asarray(np.fmax(np.fmin(by_identity, without), with_ties))

    def _incoherent(self, sample: tc.Sample) -> tc.Array:
        """The days on which no distribution has this VaR and ES, or the scale is not positive."""
        es = once(sample.es(self.level))
        bad = (es < once(sample.var(self.level))) | (es <= 0)
        for name in self._columns():
            bad = bad | (once(sample.column(name)) <= 0)
        return np.asarray(bad)

    def _checked(self, values: tc.Array, sample: tc.Sample) -> tc.Array:
        is_unusable = self._incoherent(sample).any(axis=1) | self._has_no_tail(sample)
        return np.where(is_unusable | np.isinf(values), np.nan, values)

    def _too_few(self) -> str:
        return "there are no violations"

    def why_undefined(self, sample: tc.Sample, /) -> list[str]:
        has_no_tail = self._has_no_tail(sample)

        def reason(row: int, bad: tc.Array) -> str:
            if bad.any():
                day = sample.date_labels(row, bad.argmax())[0]
                return f"ES is below VaR, or a forecast is not positive, on {day}"
            if has_no_tail[row]:
                return "ES equals VaR on most days, which allows no loss beyond VaR"
            return self._too_few()

        incoherent = np.broadcast_to(self._incoherent(sample), (sample.size, sample.days))
        return [reason(row, bad) for row, bad in enumerate(incoherent)]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {"violations": self._violations(sample).counts}

    def _with_notes_on_ties(
        self, notes: dict[int, list[str]], sample: tc.Sample
    ) -> dict[int, list[str]]:
        rows = np.flatnonzero(sample.ties(self.level).counts).tolist()
        return notes | {row: [*notes.get(row, ()), _TIES] for row in rows}

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        def note(df: float | None, source: str = "") -> list[str]:
            shape = "normal" if df in (None, np.inf) else f"t({df:g})"
            assumption = f"that losses beyond VaR have a {shape} shape"
            return [f"The simulated p-value assumes {assumption}{source}."]

        if self.reference == "own":
            own = ["The p-value is simulated from the model's own scenarios or law."]
            return dict.fromkeys(range(sample.size), own)
        if not sample.has(tc.Input.named(SHAPE)):
            return {row: note(self._df()) for row in range(sample.size)}
        fits = zip(sample.column(SHAPE)[:, 0], sample.column(_FROM_PITS)[:, 0], strict=True)
        return {
            row: note(
                DEGREES_OF_FREEDOM[int(shape)],
                ", as the PITs suggest" if from_pits else ", as ES / VaR suggests",
            )
            for row, (shape, from_pits) in enumerate(fits)
        }


def _t_statistic(values: tc.Array, days: tc.Array) -> tc.Array:
    """sqrt(k) mean / sd of the values on the k days of a mask; NaN if they are all alike."""
    count = days.sum(axis=1)
    mean = np.where(days, values, 0).sum(axis=1) / count
    spread = np.sqrt(np.where(days, (values - mean[:, None]) ** 2, 0).sum(axis=1) / (count - 1))
    return np.where(spread > 1e-12 * np.abs(mean), np.sqrt(count) * mean / spread, np.nan)


def once(values: tc.Array) -> tc.Array:
    """A single row, if all the rows are that row broadcast, as null draws' forecasts are."""
    return values if values.strides[0] else values[:1]


def at(events: tc.Events, values: tc.Array) -> tc.Array:
    """The values on the events' days, without copying an array that is only broadcast."""
    return np.asarray(values[events.rows, events.days])
