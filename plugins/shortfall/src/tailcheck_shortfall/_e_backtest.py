"""Wang, Wang and Ziegel's e-backtests: a bet against the model that may be watched daily."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_shortfall._base import TOO_LOW, UNDERSTATING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_LOG = 690.0


class EBacktest(tc.Statistic):
    """Bet each day that risk is understated; the p-value stays valid however often one looks.

    The e-value is I / a for VaR, and max(L - VaR, 0) / (a (ES - VaR)) for ES, with a = 1 - level.
    Wealth M is multiplied by 1 - lambda + lambda E, where lambda is learnt from earlier days.
    The statistic is the highest M so far, and the p-value its reciprocal.
    """

    name = "e-backtest"
    examples = ({}, {"measure": "var", "betting": "gree"}, {"betting": "grel", "window": 100})

    level: tc.Level = Field(default=0.975, description="the level of the VaR and ES columns")
    measure: Literal["auto", "es", "var"] = Field(default="auto", description="auto: ES if present")
    betting: Literal["grem", "gree", "grel"] = Field(
        default="grem",
        description="gree learns from past e-values, grel from past losses; grem averages the two",
    )
    window: int | None = Field(default=None, ge=1, description="days to learn from; null for all")
    alerts: tuple[Annotated[float, Field(gt=1)], ...] = Field(
        default=(2, 5, 10, 20), description="a sound model passes M = x with chance at most 1/x"
    )

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        if self.measure != "auto":
            return self
        return self.replace(measure="es" if sample.has(tc.Input.es(self.level)) else "var")

    def facts(self) -> tc.Facts:
        inputs = [tc.Input.loss(), tc.Input.var(self.level)]
        if self.measure != "var":
            inputs.append(tc.Input.es(self.level))
        elif self.betting == "gree":
            inputs = [tc.Input.hits(self.level)]
        name = f"{100 * self.level:.6g}% {'VaR' if self.measure == 'var' else 'ES'}"
        given = "" if self.measure == "var" else ", given a right VaR"
        return tc.Facts(
            inputs=inputs,
            null_hypothesis=f"The {name} is not understated on any day{given}.",
            checks=f"{name}, monitored day by day",
            question=tc.Question.FREQUENCY if self.measure == "var" else tc.Question.SHORTFALL,
            understating=UNDERSTATING,
            null_model=None,
            reference="Wang, Wang and Ziegel (2022)",
        )

    def _e_values(self, loss: tc.Array, var: tc.Array, sample: tc.Sample) -> tc.Array:
        """What `loss` would pay against each day's forecasts.

        With a = 1 - level, E is 1{L > VaR} / a, or max(L - VaR, 0) / (a (ES - VaR)). Right
        forecasts give either a mean of 1.
        """
        if self.measure == "var":
            return np.asarray((loss > var) / (1 - self.level))
        return np.asarray(
            np.maximum(loss - var, 0) / ((1 - self.level) * (sample.es(self.level) - var))
        )

    def _observed(self, sample: tc.Sample) -> tc.Array:
        if (self.measure, self.betting) == ("var", "gree"):
            return sample.hits(self.level) / (1 - self.level)
        return self._e_values(sample.loss, sample.var(self.level), sample)

    def _past_sums(self, values: tc.Array) -> tc.Array:
        sums = np.cumsum(np.pad(values[:, :-1], ((0, 0), (1, 0))), axis=1)
        if self.window and self.window < sums.shape[1]:
            sums[:, self.window :] = sums[:, self.window :] - sums[:, : -self.window]
        return np.asarray(sums)

    def _replayed_sums(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """The sums of E and E^2 that past losses would give against today's forecasts."""
        loss, var, today = sample.loss, sample.var(self.level), np.arange(sample.days)
        sums, squares = np.zeros((2, *loss.shape))
        # Only a loss above the lowest VaR can ever pay.
        count = (loss > var.min(axis=1, keepdims=True)).sum(axis=1).max()
        for day in np.argsort(-loss, axis=1, kind="stable")[:, :count].T[:, :, None]:
            is_past = (today > day) & (today <= day + (self.window or sample.days))
            e = self._e_values(np.take_along_axis(loss, day, axis=1), var, sample) * is_past
            sums += e
            squares += e * e
        return sums, squares

    def _log_wealth(self, sample: tc.Sample) -> tc.Array:
        """ln M after each day, where M_t = M_t-1 (1 - lambda_t + lambda_t E_t) from M_0 = 1.

        lambda is sum (E - 1) / sum (E - 1)^2 over earlier days, kept from 0 to 1/2. gree takes
        those E as they were, grel replays their losses against today's forecasts, and grem averages
        the two M. The method is Wang, Wang and Ziegel's (2022), checked against their code and not
        their paper.
        """

        def bet(sums: tc.Array, squares: tc.Array) -> tc.Array:
            count = np.minimum(np.arange(sample.days), self.window or sample.days)
            stake = np.clip(np.nan_to_num((sums - count) / (squares - 2 * sums + count)), 0, 0.5)
            return np.asarray(np.cumsum(np.log1p(stake * (e - 1)), axis=1))

        def work_out() -> tc.Array:
            paths = []
            if self.betting != "grel":
                paths.append(bet(self._past_sums(e), self._past_sums(e * e)))
            if self.betting != "gree":
                paths.append(bet(*self._replayed_sums(sample)))
            return np.asarray(np.logaddexp.reduce(paths) - np.log(len(paths)))

        e = self._observed(sample)
        return sample.cached(self, work_out)

    def _is_coherent(self, sample: tc.Sample) -> tc.Array:
        if self.measure == "var":
            return np.ones(sample.size, dtype=bool)
        return np.asarray((sample.es(self.level) > sample.var(self.level)).all(axis=1))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The highest wealth M of `_log_wealth`."""
        peak = np.exp(np.minimum(self._log_wealth(sample).max(axis=1), _LARGEST_LOG))
        return np.where(self._is_coherent(sample), peak, np.nan)

    def exact_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """1 / max M. By Ville's inequality, M ever reaches x with a chance of at most 1 / x."""
        return np.asarray(np.minimum(1 / values, 1))

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "ES is not above VaR on every day, which would make an e-value infinite"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return tc.Finding.TOO_MANY if self.measure == "var" else TOO_LOW

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        path, coherent = self._log_wealth(sample), self._is_coherent(sample)
        details: dict[str, Any] = {
            "measure": self.measure,
            "final_e_value": np.where(
                coherent, np.exp(np.minimum(path[:, -1], _LARGEST_LOG)), np.nan
            ),
        }
        for alert in self.alerts:
            above = (path > np.log(alert)) & coherent[:, None]
            details[f"alert_{alert:g}_date"] = [
                sample.date_labels(row, days.argmax())[0] if days.any() else None
                for row, days in enumerate(above)
            ]
        return details


def _draw_process(axes: "Axes", data: tc.PlotData) -> bool:
    alerts: set[float] = set()
    drawn = False
    for name, (test, sample) in data.tests.items():
        if isinstance(test, EBacktest) and isinstance(sample, tc.Sample):
            axes.plot(sample.dates[0], test._log_wealth(sample)[0] / np.log(10), label=name)  # noqa: SLF001
            alerts, drawn = alerts | set(test.alerts), True
    if alerts:
        label = f"Alerts at {', '.join(f'{alert:g}' for alert in sorted(alerts))}"
        for number, alert in enumerate(sorted(alerts)):
            style: dict[str, Any] = {"color": "0.5", "linestyle": ":", "linewidth": 0.8}
            axes.axhline(np.log10(alert), label=None if number else label, **style)
    axes.locator_params(axis="y", integer=True)
    axes.yaxis.set_major_formatter(lambda power, _: f"{10 ** min(power, 300):.3g}")
    axes.set_ylabel("Evidence M (log scale)")
    return drawn


PROCESS_PLOT = tc.Plot(
    "e-process",
    "Evidence against the model, day by day",
    "The wealth of a bettor against the model, from a stake of 1. A sound model ever lets it "
    "reach 20 with a chance of at most 5%.",
    _draw_process,
)
