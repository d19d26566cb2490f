"""Cut each portfolio's days into the periods to be tested."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import Parameters
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import Array
from tailcheck._registry.days import iso_date
from tailcheck._registry.models import one_or_many

Period = tuple[int, int, str | None]
"""Its first position, the position after its last, and a label if there can be several."""


class Selection(Parameters):
    """Which portfolios and days to test. The dates apply first, then `last`, then the cutting."""

    portfolios: Annotated[tuple[str, ...], BeforeValidator(one_or_many)] = ()
    start: str | None = None
    end: str | None = None
    last: int | None = Field(default=None, ge=1)
    by: Literal["year", "quarter", "month"] | None = None
    rolling: int | None = Field(default=None, ge=2)
    step: int = Field(default=1, ge=1)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _as_iso_date(cls, value: Any) -> str | None:
        return None if value is None else iso_date(value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.by and self.step > 1:
            raise ValueError("--by says where the windows end, so leave --step out")
        if self.step > 1 and not self.rolling:
            raise ValueError("--step is the distance between rolling windows: give --rolling too")
        return self

    def periods(self, dates: Array, is_young: bool = False) -> list[Period]:
        """A portfolio that `is_young`, and too short for a rolling window, gets what it has."""
        if (self.start or self.end or self.by) and dates.dtype.kind != "M":
            raise TailcheckError("--from, --to and --by need a date column. --last does not.")
        low = int(np.searchsorted(dates, np.datetime64(self.start))) if self.start else 0
        high = len(dates)
        if self.end:
            high = int(np.searchsorted(dates, np.datetime64(self.end), side="right"))
        if self.last:
            low = max(low, high - self.last)
        if low >= high:
            return []
        if self.rolling and self.by:
            return _trailing(calendar_periods(dates, low, high, self.by), self.rolling)
        if self.rolling:
            # Counted back from the end, so that the latest day is always tested.
            stops = range(high, low + self.rolling - 1, -self.step)[::-1]
            spans = [(stop - self.rolling, stop) for stop in stops]
            spans = spans or [(low, high)] * is_young
            return [(a, b, " to ".join(date_labels(dates[[a, b - 1]]))) for a, b in spans]
        return calendar_periods(dates, low, high, self.by) if self.by else [(low, high, None)]


def _trailing(periods: list[Period], days: int) -> list[Period]:
    """The days up to each period's end. A young portfolio gets its last period, however short."""
    whole = [(stop - days, stop, label) for _, stop, label in periods if stop >= days]
    return whole or [(0, *periods[-1][1:])]


def calendar_periods(dates: Array, low: int, high: int, by: str) -> list[Period]:
    months = dates[low:high].astype("datetime64[M]").astype(int)
    _, firsts = np.unique(months // {"year": 12, "quarter": 3, "month": 1}[by], return_index=True)
    periods: list[Period] = []
    for first, stop in zip(firsts.tolist(), [*firsts[1:].tolist(), high - low], strict=True):
        year, month = divmod(int(months[first]), 12)
        suffix = {"year": "", "quarter": f"-Q{month // 3 + 1}", "month": f"-{month + 1:02}"}[by]
        periods.append((low + first, low + stop, f"{1970 + year}{suffix}"))
    return periods
