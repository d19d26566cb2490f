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

    def between(self, first: np.datetime64, last: np.datetime64) -> Array:
        """The business days, both ends included."""
        days = np.arange(first, last + np.timedelta64(1, "D"))
        return days[self.has(days)]

    def rules_out(self, dates: Array) -> Array:
        """The dates that are known not to be business days. A list knows only its own span."""
        is_known = np.ones(len(dates), dtype=bool)
        if self.listed is not None:
            is_known &= len(self.listed) > 0 and not self.is_the_books
            if is_known.any():
                is_known = (dates >= self.listed[0]) & (dates <= self.listed[-1])
        return np.asarray((is_known & ~self.has(dates)) | np.isin(dates, self.holidays))
