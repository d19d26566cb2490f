"""Engle and Manganelli's dynamic quantile test."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

import tailcheck as tc
from tailcheck.numerics import chi2_survival, vecdot
from tailcheck_regression._regressors import PREDICTABLE, fingerprints, standardised

_VAR, _PNL, _SQUARED_PNL = "var", "pnl", "squared_pnl"
# These, and any other kind of P&L, are known only once the day is over.
_OUTCOMES = (_PNL, "loss", "pit", "hit")


@dataclass(frozen=True)
class FixedInstruments(tc.NullModel[tc.Sample]):
    """Keep these columns as they were, and draw independent violations at the level's rate."""

    level: float
    columns: tuple[str, ...]

    def seed_label(self) -> str:
        return f"FixedInstruments(level={self.level!r}, columns={self.columns!r})"

    def keys(self, observed: tc.Sample) -> Sequence[Hashable]:
        held = [standardised(observed.column(name)) for name in self.columns]
        return fingerprints(held, observed.size)

    def draw(self, observed: tc.Sample, *, size: int, rng: np.random.Generator) -> tc.Sample:
        """Ours. It is exact only if the instruments do not react to earlier violations."""
        hits = tc.Sample.ideal(size=size, days=observed.days, rng=rng).hits(self.level)
        held = {name: observed.column(name) for name in self.columns}
        return tc.Sample({tc.Input.hits(self.level).name: hits, **held})


class DQRegression(tc.Statistic):
    """Regress violations on earlier violations and on instruments that were known beforehand.

    With H = violation - p, and X a constant, the lags and the instruments, the statistic is
    H'X (X'X)^-1 X'H / (p (1 - p)). An instrument is `var`, the day's VaR; `squared_pnl`, the day
    before's; or the header of any column of numbers in the data.
    """

    name = "dq-regression"
    known_as = {"dq": {}, "engle-manganelli": {}}
    examples = ({}, {"instruments": ["var", "squared_pnl", "spread"], "lags": 1, "shift": 1})

    level: tc.Level = Field(default=0.99, description="the level of the VaR")
    lags: int = Field(default=4, ge=0, le=50, description="how many earlier days' violations")
    instruments: tuple[str, ...] = Field(
        default=(_VAR,), description='a list such as [var, squared_pnl, "Your header"]'
    )
    shift: int = Field(
        default=0, ge=0, le=50, description="take your own columns from so many rows earlier"
    )

    @field_validator("instruments", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        given = names if isinstance(names, list | tuple) else [names]
        return [str(each) if isinstance(each, int) else each for each in given]

    @model_validator(mode="after")
    def _known_beforehand(self) -> Self:
        for name in self._own_columns():
            is_outcome = tc.Input.named(name).kind in _OUTCOMES or name.endswith("_pnl")
            if is_outcome and not self.shift:
                raise ValueError(
                    f"{name} is the day's own outcome, and would always predict it. "
                    "Add `shift: 1` for that of the day before."
                )
        for name in self.instruments:
            if not name.strip() or name.startswith("_") or self.instruments.count(name) > 1:
                raise ValueError(f"give each instrument once, and by its header: {name!r}")
        return self

    def _own_columns(self) -> list[str]:
        return [name for name in self.instruments if name not in (_VAR, _SQUARED_PNL)]

    def _input(self, instrument: str) -> tc.Input:
        if instrument in (_PNL, _SQUARED_PNL):
            return tc.Input.loss()
        return tc.Input.var(self.level) if instrument == _VAR else tc.Input.named(instrument)

    def _delay(self, instrument: str) -> int:
        """How many rows before the day it is read."""
        return {_VAR: 0, _SQUARED_PNL: 1}.get(instrument, self.shift)

    def _column(self, instrument: str) -> str:
        """Where it stands, in a prepared sample and in null draws, on the day that it serves."""
        return f"_{instrument}" if self._delay(instrument) else self._input(instrument).name

    def facts(self) -> tc.Facts:
        known = ", ".join([*["earlier violations"] * bool(self.lags), *self.instruments])
        return tc.Facts(
            inputs=[tc.Input.hits(self.level), *map(self._input, self.instruments)],
            null_hypothesis=f"The chance of a violation is {100 * (1 - self.level):.6g}% on every "
            f"day{f', whatever is known of {known}' * bool(known)}.",
            checks=f"violations against {known or 'a constant'}",
            question=tc.Question.INDEPENDENCE,
            understating=(PREDICTABLE,),
            null_model=FixedInstruments(self.level, tuple(map(self._column, self.instruments))),
            reference="Engle and Manganelli (2004)",
        )

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        """Instruments move before any day is dropped, so that a delay counts the data's rows."""
        moved = {}
        for name in filter(self._delay, self.instruments):
            values = sample.column(self._input(name).name)
            values = {_PNL: -values, _SQUARED_PNL: values**2}.get(name, values)
            moved[self._column(name)] = _last_known(values, self._delay(name))
        return sample.with_columns(moved) if moved else sample

    def _first_day(self) -> int:
        return max([self.lags, *map(self._delay, self.instruments)])

    def _has_days(self, sample: tc.Sample) -> bool:
        return sample.days > self._first_day() + 1 + self.lags + len(self.instruments)

    def _scores(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """Each regressor's own z-score, and their correlations: the constant, lags, instruments.

        With each regressor x standardised, a score is sum x (I - p) / sqrt(n p (1 - p)).
        """
        first, days, p = self._first_day(), sample.days, 1 - self.level
        hits = sample.hits(self.level).astype(float)
        regressors = [hits[:, first - lag : days - lag] for lag in range(1, self.lags + 1)]
        regressors += [sample.column(self._column(name))[:, first:] for name in self.instruments]
        scaled = map(standardised, regressors)
        x = np.stack([np.ones((sample.size, days - first)), *scaled], axis=1)
        scores = vecdot(x, hits[:, None, first:] - p) / np.sqrt((days - first) * p * (1 - p))
        return scores, x @ x.swapaxes(-1, -2) / (days - first)

    def _fit(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        """The statistic, and the rank of X: a constant VaR or no violation takes columns away.

        For the scores z and their correlations R it is z' R^+ z, which equals H'X (X'X)^-1 X'H / (p
        (1 - p)) in any units. The test is Engle and Manganelli's (2004), checked against the R
        package GAS and not against the paper.
        """
        if not self._has_days(sample):
            return np.full(sample.size, np.nan), np.ones(sample.size, dtype=int)
        scores, correlations = self._scores(sample)
        variances, directions = np.linalg.eigh(correlations)
        counts = variances > 1e-10
        along = (scores[:, None] @ directions)[:, 0]
        return (along**2 / np.where(counts, variances, np.inf)).sum(axis=1), counts.sum(axis=1)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """H'X (X'X)^-1 X'H / (p (1 - p)), from `_fit`."""
        return self._fit(sample)[0]

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on the rank of X."""
        return chi2_survival(values, self._fit(sample)[1])

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "there are too few days for so many regressors"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array | str:
        """By the regressor that is strongest alone."""
        if not self._has_days(sample):
            return ""
        scores = self._scores(sample)[0]
        strongest = np.abs(scores).argmax(axis=1)
        is_positive = np.take_along_axis(scores, strongest[:, None], axis=1)[:, 0] > 0
        by_count = np.where(is_positive, tc.Finding.TOO_MANY, tc.Finding.TOO_FEW)
        by_lag = np.where(is_positive, tc.Finding.CLUSTERING, tc.Finding.TOO_REGULAR)
        return np.select([strongest == 0, strongest <= self.lags], [by_count, by_lag], PREDICTABLE)

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        details = {"violations": sample.violations(self.level).counts, "df": self._fit(sample)[1]}
        if self._has_days(sample):
            of_instruments = self._scores(sample)[0][:, 1 + self.lags :].T
            details |= dict(zip((f"z_{n}" for n in self.instruments), of_instruments, strict=True))
        return details

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = []
        if _VAR in self.instruments and not self.lags:
            notes.append(
                "With no lags it rejects up to 8% of sound models at the 5% level, if their VaR "
                "reacts quickly to losses."
            )
        if self._own_columns() and not self.shift:
            notes.append(
                f"It takes {', '.join(self._own_columns())} as known before the P&L of the same "
                "row. For a value from that day's close, set `shift: 1`."
            )
        found = {row: [*notes] for row in range(sample.size)}
        for name in self.instruments:
            for row in np.flatnonzero(np.ptp(sample.column(self._column(name)), axis=1) == 0):
                found[int(row)].append(f"{name} is constant, and so was not tested.")
        return found


def _last_known(values: tc.Array, delay: int) -> tc.Array:
    """For each day, the latest value from at least so many rows before.

    Days that have none get the first value of all. The regression leaves those days out.
    """
    is_known, days = ~np.isnan(values), values.shape[1]
    latest = np.maximum.accumulate(np.where(is_known, np.arange(days), 0), axis=1)
    places = latest[:, np.maximum(np.arange(days) - delay, 0)]
    return np.take_along_axis(values, np.maximum(places, is_known.argmax(axis=1)[:, None]), axis=1)
