"""Every exception of a run. The list and all the counts come from the same marks, and so agree."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tailcheck._data.inputs import ACTUAL, ANY_KIND, LOSS, Array, Input, summary_levels
from tailcheck._data.sample import Sample
from tailcheck._engine.selection.segments import Segment
from tailcheck._reading.dataset import Dataset
from tailcheck._records.run import ExceptionDay, optional_numbers


class Exceptions:
    def __init__(
        self, data: Dataset, segments: Sequence[Segment], counts_missing: Sequence[bool]
    ) -> None:
        """`counts_missing` says for each portfolio whether a day without data is an exception."""
        self._data = data
        self._tested = np.zeros(len(data.dates), dtype=bool)
        rows_with: dict[tuple[Input, ...], Array] = defaultdict(self._no_rows)
        for segment in segments:
            rows_with[segment.held][segment.start : segment.stop] = True
        self._gaps_count = data.spread(np.array(counts_missing) | data.missing_is_violation)
        marks: dict[tuple[float, str], Array] = {}
        for held, rows in rows_with.items():
            self._tested |= rows
            for pnl_kind, sample in self._samples(held):
                for level in summary_levels(held):
                    if sample.has(Input.hits(level)):
                        found = self._marks(level, pnl_kind, sample, rows)
                        marks[level, pnl_kind] = found | marks.get((level, pnl_kind), False)
        self._tables = [_Table(*key, marks[key], data) for key in sorted(marks)]

    def _no_rows(self) -> Array:
        return np.zeros(len(self._data.dates), dtype=bool)

    def _samples(self, held: tuple[Input, ...]) -> Iterator[tuple[str, Sample]]:
        """For each kind of P&L, the whole dataset as one series with that P&L as its loss."""
        data = self._data
        if held:
            yield data.loss_kind, data.whole({wanted: data.columns[wanted] for wanted in held})
        for pnl_kind, column in data.other_pnls.items():
            if column in held:
                forecasts = {each: data.columns[each] for each in held if each.kind == "var"}
                yield pnl_kind, data.whole({LOSS: -data.columns[column], **forecasts})

    def _marks(self, level: float, pnl_kind: str, sample: Sample, rows: Array) -> Array:
        """Four masks of rows: counted as a day, beyond VaR, missing and so counted, excluded."""
        gaps = sample.missing(Input.hits(level))
        is_known = rows if gaps is None else rows & ~gaps[0]
        is_missing = rows & ~is_known & self._gaps_count
        passed = is_known & sample.hits(level)[0]
        seen_as = ACTUAL if pnl_kind == self._data.loss_kind else pnl_kind
        excluded = (passed | is_missing) & sample.excluded(level, seen_as)[0]
        return np.array([is_known | is_missing, passed, is_missing, excluded])

    def listed(self) -> list[ExceptionDay]:
        """In order of series, date, level and kind of P&L."""
        days = [day for table in self._tables for day in table.listed()]
        rows = np.concatenate([np.empty(0), *(table.rows for table in self._tables)])
        return [days[number] for number in np.argsort(rows, kind="stable").tolist()]

    def severity(self, start: int = 0, stop: int | None = None) -> list[dict[str, Any]]:
        """For some rows of the dataset, or pooled over them all."""
        end = len(self._data.dates) if stop is None else stop
        return list(filter(None, (table.severity(start, end) for table in self._tables)))

    def warnings(self) -> list[str]:
        """An exclusion that excludes nothing may have the wrong date."""
        idle = np.logical_or.reduce([self._no_rows(), *self._data.exclusions.values()])
        idle &= self._tested
        for table in self._tables:
            idle[table.rows[table.excluded]] = False
        if not idle.any():
            return []
        return [
            f"There is no exception to exclude on {self._data.days_text(idle)}. Check the dates."
        ]


class _Table:
    """The exceptions at one level by one kind of P&L, in the order of the dataset's rows."""

    def __init__(self, level: float, pnl_kind: str, marks: Array, data: Dataset) -> None:
        self._data, self.level, self.pnl_kind = data, level, pnl_kind
        self._counted, passed, missing, excluded = marks
        self.rows = np.flatnonzero(passed | missing)
        self.missing, self.excluded = ~passed[self.rows], excluded[self.rows]
        other = data.other_pnls.get(self.pnl_kind)
        self.loss = self._values(LOSS) if other is None else -self._values(other)
        self.var = self._values(Input.var(self.level))
        excess = self.loss - self.var
        positive_var = np.where(self.var > 0, self.var, np.nan)
        with np.errstate(over="ignore"):
            ratio = self.loss / positive_var
            es_ratio = self._values(Input.es(self.level)) / positive_var
        es_ratio[np.isnan(ratio)] = np.nan
        # As lists, since each series has only a few and NumPy is slow on so few.
        self._excesses, self._ratios, self._es_ratios = map(
            optional_numbers, (excess, ratio, es_ratio)
        )

    def _values(self, wanted: Input) -> Array:
        column = self._data.columns.get(wanted)
        return np.full(len(self.rows), np.nan) if column is None else column[self.rows]

    def listed(self) -> Iterator[ExceptionDay]:
        data, count = self._data, len(self.rows)
        owners = np.searchsorted(data.offsets, self.rows, side="right") - 1
        dates, which = np.unique(data.dates[self.rows], return_inverse=True)
        return map(
            ExceptionDay,
            np.array(data.portfolios, dtype=object)[owners],
            np.array([str(date) for date in dates], dtype=object)[which],
            [self.level] * count,
            [self.pnl_kind] * count,
            *map(optional_numbers, (self.loss + 0.0, self.var)),
            self._excesses,
            self._ratios,
            self.missing.tolist(),
            self.excluded.tolist(),
            self._comments(),
        )

    def _comments(self) -> list[str | None]:
        found: dict[int, dict[str, None]] = defaultdict(dict)
        if (said := self._data.comments) is not None:
            said = said[said["level"].isna() | (said["level"] == self.level)]
            said = said[said["pnl_kind"].isin([ANY_KIND, self.pnl_kind]) & (said["comment"] != "")]
            rows = self._data.rows_of(said["series"], said["day"])
            is_exception = np.isin(rows, self.rows)
            for row, text in zip(
                rows[is_exception].tolist(), said["comment"][is_exception], strict=True
            ):
                found[row][text] = None
        return ["; ".join(found[row]) if row in found else None for row in self.rows.tolist()]

    def severity(self, start: int, stop: int) -> dict[str, Any] | None:
        """Coverage is 1 - exceptions / days. An excess is loss - VaR, and a ratio loss / VaR."""
        days = int(np.count_nonzero(self._counted[start:stop]))
        if not days:
            return None
        own = slice(*np.searchsorted(self.rows, (start, stop)).tolist())
        count, excess = own.stop - own.start, _known(self._excesses[own])
        return {
            "level": self.level,
            "pnl_kind": self.pnl_kind,
            "days": days,
            "exceptions": count,
            "missing": int(np.count_nonzero(self.missing[own])),
            "excluded": int(np.count_nonzero(self.excluded[own])),
            "coverage": 1 - count / days,
            "mean_excess": _mean(excess),
            "peak_excess": max(excess, default=None),
            "mean_ratio": _mean(_known(self._ratios[own])),
            "mean_es_ratio": _mean(_known(self._es_ratios[own])),
        }


def _known(values: list[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _mean(values: list[float]) -> float | None:
    """None too if the amounts are so huge that their sum is infinite."""
    return total / len(values) if values and math.isfinite(total := sum(values)) else None
