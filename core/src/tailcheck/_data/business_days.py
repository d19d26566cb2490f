"""The days on which a series should have data."""

from dataclasses import dataclass

import numpy as np

from tailcheck._data.inputs import Array


@dataclass(frozen=True, eq=False)
class Calendar:
    """Monday to Friday, or the `listed` dates; less the holidays. Both arrays are sorted."""

    holidays: Array
    listed: Array | None = None
    is_the_books: bool = False
    """The listed dates are only those that some portfolio has, and so say nothing of the rest."""

    def has(self, dates: Array) -> Array:
        is_open = np.is_busday(dates) if self.listed is None else np.isin(dates, self.listed)
        return np.asarray(is_open & ~np.isin(dates, self.holidays))

    def between(self, first: np.generic, last: np.generic) -> Array:
        """The business days, both ends included."""
        start, end = np.array([first, last])
        days: Array = np.arange(start, end + np.timedelta64(1, "D"))
        return days[self.has(days)]

    def rules_out(self, dates: Array) -> Array:
        """The dates that are known not to be business days. A list knows only its own span."""
        if self.listed is None:
            return ~self.has(dates)
        is_holiday = np.isin(dates, self.holidays)
        if self.is_the_books or not len(self.listed):
            return is_holiday
        is_in_span = (dates >= self.listed[0]) & (dates <= self.listed[-1])
        return np.asarray(is_holiday | (is_in_span & ~np.isin(dates, self.listed)))
