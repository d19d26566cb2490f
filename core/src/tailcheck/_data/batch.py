"""What a batch of single series and a batch of panels have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from tailcheck._data.inputs import Array

T = TypeVar("T")


class Batch(ABC):
    """Many samples of equal length. Arrays have the sample first and the day last."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of samples."""

    @property
    @abstractmethod
    def days(self) -> int:
        """The number of days in each."""

    @property
    @abstractmethod
    def horizon(self) -> int:
        """How many rows each row's P&L spans. Above 1, neighbouring days overlap."""

    @property
    @abstractmethod
    def dates(self) -> Array:
        """(size, days) of `datetime64[D]`, or of day numbers from 1 if there are no dates."""

    @abstractmethod
    def take(self, rows: ArrayLike) -> Self:
        """A batch of some of the samples."""

    @abstractmethod
    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """`make()`, computed once per batch. Tests share the cache, so make the key distinct."""

    def date_labels(self, row: int, days: ArrayLike) -> list[str]:
        """Days of one sample as text: "2012-01-03", or "day 7" if there are no dates."""
        return date_labels(self.dates[row][np.atleast_1d(days)])


def date_labels(dates: Array) -> list[str]:
    return [str(date) if dates.dtype.kind == "M" else f"day {date}" for date in dates]


def remembered(cache: dict[Hashable, Any], key: Hashable, make: Callable[[], T]) -> T:
    """Arrays become read-only, since every test gets the same one."""
    if key not in cache:
        cache[key] = value = make()
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return cast(T, cache[key])


B = TypeVar("B", bound=Batch)
