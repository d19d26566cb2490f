"""Find the exceptions of one series and period."""

from collections import defaultdict
from collections.abc import Iterable

from tailcheck._records.run import ExceptionDay


class ExceptionIndex:
    def __init__(self, exceptions: Iterable[ExceptionDay] | None) -> None:
        self._by_series: dict[str, list[ExceptionDay]] = defaultdict(list)
        for day in exceptions or ():
            self._by_series[day.series].append(day)

    def within(self, series: str, first: str | None, last: str | None) -> list[ExceptionDay]:
        return [day for day in self._by_series[series] if is_between(day.date, first, last)]


def is_between(date: str, first: str | None, last: str | None) -> bool:
    """For dates, or day numbers, as a record has them."""
    return first is not None and last is not None and _order(first) <= _order(date) <= _order(last)


def _order(date: str) -> tuple[int, str]:
    return len(date), date
