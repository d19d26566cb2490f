"""The logit test of violations on the day before's violation and the day's VaR."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck.numerics import binomial_log_likelihood, chi2_survival, maximise, vecdot
from tailcheck_regression._regressors import PREDICTABLE, standardised

_DECAY = 0.94
_FEWEST_DAYS = 10


@dataclass(frozen=True)
class ReactiveVaR(tc.NullModel[tc.Sample]):
    """A right EWMA model of normal losses, whose VaR rises after each violation.

    Violations then seem to come when VaR is low. Draws that kept the observed VaR would lack
    this, and sound models would be rejected too often.
    """

    level: float
    keeps_rate: bool
    """Draw violations at the observed rate, and not at the level's."""

    def seed_label(self) -> str:
        return f"ReactiveVaR(level={self.level!r}, keeps_rate={self.keeps_rate})"

    def keys(self, observed: tc.Sample) -> Sequence[Hashable]:
        if self.keeps_rate:
            return list(observed.violations(self.level).counts.tolist())
        return [None] * observed.size

    def draw(self, observed: tc.Sample, *, size: int, rng: np.random.Generator) -> tc.Sample:
        """The next variance is the last times 0.94 + 0.06 z^2, for the day's shock z.

        A violation is a z beyond the normal quantile. This null model is ours.
        """
        rate = observed.hits(self.level).mean() if self.keeps_rate else 1 - self.level
        shocks = rng.standard_normal((size, observed.days))
        growth = np.log(_DECAY + (1 - _DECAY) * shocks**2)
        log_variance = np.cumsum(growth, axis=1) - growth
        volatility = np.exp((log_variance - log_variance.max(axis=1, keepdims=True)) / 2)
        hits = shocks > -special.ndtri(rate)
        names = tc.Input.hits(self.level).name, tc.Input.var(self.level).name
        return tc.Sample(dict(zip(names, (hits, volatility), strict=True)))


class Logit(tc.Statistic):
    """The likelihood ratio of a logit model of violations, on the day before's and on VaR.

    P(violation) = logistic(b0 + b1 violation the day before + b2 VaR). It is held against the
    level's own rate (cc), or against any constant rate (ind).
    """

    name = "logit"
    examples = ({}, {"hypothesis": "ind"})

    level: tc.Level = Field(default=0.99, description="the level of the VaR")
    hypothesis: Literal["cc", "ind"] = Field(
        default="cc", description="cc: the right rate on every day; ind: any constant rate"
    )

    def facts(self) -> tc.Facts:
        rate = f"{100 * (1 - self.level):.6g}%" if self.hypothesis == "cc" else "the same"
        return tc.Facts(
            inputs=[tc.Input.hits(self.level), tc.Input.var(self.level)],
            null_hypothesis=f"The chance of a violation is {rate} on every day, whatever the VaR "
            "and the day before.",
            checks="violations against VaR and the day before",
            question=tc.Question.INDEPENDENCE,
            understating=(PREDICTABLE,),
            null_model=ReactiveVaR(self.level, keeps_rate=self.hypothesis == "ind"),
            # It rests on violations that come in a row, and even decades of data have few.
            asymptotic_is_nominal=True,
            reference="Berkowitz, Christoffersen and Pelletier (2011)",
        )

    def _parts(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """Twice the log-likelihood gained by freeing the rate, and then by the two regressors.

        With l for the log-likelihood of the days 2 to n, they are 2 (l(observed rate) - l(1 -
        level)) and 2 (l(best b) - l(observed rate)). ind is the second, and cc their sum. The
        design is that of Berkowitz, Christoffersen and Pelletier (2011), not checked against the
        paper. The fit was checked against R's `glm`.
        """

        def fit() -> tuple[tc.Array, tc.Array]:
            hits = sample.hits(self.level)
            count, days = hits[:, 1:].sum(axis=1), sample.days - 1
            constant = binomial_log_likelihood(count, days)
            best = _most_likely(hits, standardised(sample.var(self.level)[:, 1:]))
            nominal = binomial_log_likelihood(count, days, 1 - self.level)
            return 2 * (constant - nominal), 2 * np.maximum(best - constant, 0)

        if sample.days < _FEWEST_DAYS:
            return np.full(sample.size, np.nan), np.full(sample.size, np.nan)
        return sample.cached(("logit", self.level), fit)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The likelihood ratio, from `_parts`."""
        of_rate, of_regressors = self._parts(sample)
        if self.hypothesis == "cc":
            return np.asarray(of_rate + of_regressors)
        return np.where(sample.violations(self.level).counts > 0, of_regressors, np.nan)

    def _df(self, sample: tc.Sample) -> tc.Array:
        """One for each coefficient that the null fixes. A constant VaR has none."""
        var_varies = standardised(sample.var(self.level)).any(axis=1)
        return np.asarray(1 + var_varies + (self.hypothesis == "cc"))

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on `_df`."""
        return chi2_survival(values, self._df(sample))

    def why_undefined(self, sample: tc.Sample, /) -> tc.Array:
        is_fitted = (sample.days >= _FEWEST_DAYS) & (sample.violations(self.level).counts > 0)
        needs = f"it needs {_FEWEST_DAYS} days, and for ind a violation"
        return np.where(is_fitted, "the fit did not converge", needs)

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        of_rate, of_regressors = self._parts(sample)
        count = tc.Finding.of_count(sample.violations(self.level).counts, sample.days, self.level)
        return np.where((self.hypothesis == "cc") & (of_rate > of_regressors), count, PREDICTABLE)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {"violations": sample.violations(self.level).counts, "df": self._df(sample)}


def _most_likely(hits: tc.Array, var: tc.Array) -> tc.Array:
    """The highest log-likelihood of each sample, or its limit if none is highest.

    It is sum (I x'b - ln(1 + exp(x'b))), where x is 1, the day before's violation, and VaR.
    """
    today, before = hits[:, 1:], hits[:, :-1]
    # Without two violations in a row b1 is minus infinity, and the days after one add nothing.
    counts = ~before | (today & before).any(axis=1, keepdims=True)
    rate = today.sum(axis=1) / np.maximum(counts.sum(axis=1), 1)
    mixed = np.flatnonzero((rate > 0) & (rate < 1))
    x = np.stack([counts, before & counts, var * counts], axis=1)[mixed]
    totals = vecdot(x, today[mixed, None])

    def likelihood(b: tc.Array, rows: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        own = x[rows]
        odds = np.exp((b[:, None] @ own)[:, 0])
        chance = odds / (1 + odds)
        value = vecdot(b, totals[rows]) - vecdot(np.log1p(odds), own[:, 0])
        curvature = (own * (chance / (1 + odds))[:, None]) @ own.swapaxes(-1, -2)
        return value, totals[rows] - vecdot(own, chance[:, None]), -curvature

    start = np.pad(special.logit(rate[mixed])[:, None], [(0, 0), (0, 2)])
    best = np.zeros(len(hits))
    best[mixed] = maximise(likelihood, start)[1]
    return best
