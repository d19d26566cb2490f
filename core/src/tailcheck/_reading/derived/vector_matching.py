"""Find the row of the data that each vector is for."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, counted, listing, quoted
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import Array, Input
from tailcheck._reading.cells.dates import read_dates, unordered_parts
from tailcheck._reading.cells.table import Table
from tailcheck._reading.dataset import SINGLE_SERIES, Dataset, RowIndex
from tailcheck._reading.derived.vector_forms import VectorLayout
from tailcheck._reading.files.opening import TableSource
from tailcheck._reading.layout.columns import Layout

STOOD_ON = Input("_stood_on")
"""The date of the row that each forecast stood on. It moves with the forecasts."""

PLACE = Input("_place")
"""Likewise, that row's place in its series from 0, for vectors that have no dates."""


class RowFinder:
    def __init__(self, data: Dataset, layouts: Sequence[Layout], lengths: Array) -> None:
        """`lengths` are those of the series as they were given."""
        self._data, self._layouts, self._lengths = data, layouts, lengths
        self._by_day = RowIndex(data, data.columns.pop(STOOD_ON))
        self._by_place = RowIndex(data, data.columns.pop(PLACE))
        self._by_own_day = RowIndex(data, data.dates.view(np.int64))
        self._numbers = {name: number for number, name in enumerate(data.portfolios)}
        owners = Counter(key.portfolio for key in data.keys)
        for number, key in enumerate(data.keys):
            self._numbers.setdefault(key.name, number)
            if key.portfolio and owners[key.portfolio] == 1:
                self._numbers.setdefault(key.portfolio, number)
        self._undated = np.zeros(len(data.portfolios), dtype=np.int64)
        self._unknown_names: dict[str, None] = {}
        self._portfolio_of: dict[int, str] = {}
        self._idle_days: set[str] = set()

    def date_order(self, source: TableSource, first: Table, layout: VectorLayout) -> str | None:
        """One part of a file may not tell day from month, where the whole does, or the data do."""
        column = layout.labels.date
        if column is None or not any(map(unordered_parts, first.labels(column)[1])):
            return None
        rows: dict[str, int] = {}
        for table in source.pieces():
            codes, texts = table.labels(column)
            firsts = table.rows[np.unique(codes, return_index=True)[1]]
            rows |= {text: row for text, row in zip(texts, firsts, strict=True) if text not in rows}
        cells = pd.Series(list(rows), dtype=object)
        distinct = Table(source.name, [first.headers[column]], [cells], np.array([*rows.values()]))
        of_data = [(each.table, each.date) for each in self._layouts if each.date is not None]
        read_dates([(distinct, 0), *of_data], None)
        self._data.settled |= distinct.settled
        return distinct.settled.get("date_order")

    def rows_for(self, table: Table, layout: VectorLayout, date_order: str | None) -> Array:
        """For each line of the table, the row of the data; -1 if there is none."""
        data, series = self._data, self._series_of(table, layout)
        if layout.labels.date is None:
            return self._by_place.find(series, self._places(table, layout, series))
        (dates,) = read_dates([(table, layout.labels.date)], date_order)
        if dates.dtype.kind != data.dates.dtype.kind:
            problem = f"only one of {table.name} and {data.name} has dates"
            raise TailcheckError(f"{problem}. Give them to both.")
        rows = self._by_day.find(series, dates)
        # If forecasts are moved, a remark has said that the last ones are not used.
        is_idle = (rows < 0) & (series >= 0) & (self._by_own_day.find(series, dates) < 0)
        self._idle_days |= set(date_labels(np.unique(dates[is_idle])))
        return rows

    def _series_of(self, table: Table, layout: VectorLayout) -> Array:
        names, keys = self._data.portfolios, layout.labels.keys
        columns = [n for n in (*keys, layout.labels.model) if n is not None]
        if not columns and len(names) > 1:
            raise TailcheckError(
                f"{table.name} does not say whose its vectors are, and the data have "
                f"{listing(names)}. Add a portfolio column, or name it with "
                "--column portfolio=HEADER."
            )
        codes, combinations = table.combinations(columns)
        numbers = [self._number_of(each, len(keys), table.name) for each in combinations]
        return np.asarray(np.array(numbers)[codes])

    def _number_of(self, parts: list[str], key_count: int, source: str) -> int:
        """`parts` name a portfolio, and then perhaps a model. -1 if the data lack it."""
        name, portfolio = "/".join(parts), "/".join(parts[:key_count])
        is_the_only = not parts or self._data.portfolios == [SINGLE_SERIES]
        number = 0 if is_the_only else self._numbers.get(name, -1)
        if number < 0 and portfolio in self._numbers:
            number = self._numbers[portfolio]
            number = number if self._data.keys[number].model is None else -1
        if number < 0:
            self._unknown_names[name] = None
        elif parts and (other := self._portfolio_of.setdefault(number, portfolio)) != portfolio:
            raise TailcheckError(
                f"{source} has vectors of {other!r} and of {portfolio!r}, and the data do not say "
                "whose P&L they have. Add a portfolio column there."
            )
        return number

    def _places(self, table: Table, layout: VectorLayout, series: Array) -> Array:
        was_sorted = any(each.was_sorted for each in self._layouts)
        if layout.form == "long" or was_sorted or len(self._layouts) > 1:
            raise TailcheckError(
                f"{table.name}: there is no date column, so the vectors are taken in order. That "
                "needs a row for each day, and data in one table, oldest first. Add "
                "the dates, or name their column with --column date=HEADER."
            )
        places = self._undated[series] + pd.Series(series).groupby(series).cumcount().to_numpy()
        self._undated += np.bincount(series[series >= 0], minlength=len(self._undated))
        return np.asarray(places)

    def account_for_the_rest(self, name: str, matched: int) -> None:
        """Refuse or report the vectors that found no row."""
        data, days = self._data, sorted(self._idle_days)
        if (uneven := (self._undated > 0) & (self._undated != self._lengths)).any():
            raise TailcheckError(
                f"{name}: there are no dates, and {self._undated[uneven][0]:,} vectors for "
                f"{self._lengths[uneven][0]:,} days{data.in_portfolios(uneven)}. Give a row for "
                "each day, with a column for each scenario; or add the dates."
            )
        unknown = quoted(self._unknown_names)
        if unknown and self._undated.any():
            raise TailcheckError(
                f"{name}: the data have no portfolio {unknown}, but {listing(data.portfolios)}. An "
                "array numbers its portfolios from 1; to name them, give a dict of arrays."
            )
        if not matched:
            theirs = f"for {unknown}" if unknown else f"dated {listing(days, 3) or 'too late'}"
            first, last = date_labels(np.array([data.dates.min(), data.dates.max()]))
            raise TailcheckError(
                f"{name}: no vector matches a day of the data. The vectors are {theirs}, and the "
                f"data are for {listing(data.portfolios)}, from {first} to {last}."
            )
        if unknown:
            data.warnings.append(f"Not used: the vectors of {unknown}, which have no P&L.")
        if days:
            which = f"vectors on {counted(len(days), 'date')} ({listing(days)})"
            data.warnings.append(f"Not used: {which}, which have no P&L to be tested against.")
