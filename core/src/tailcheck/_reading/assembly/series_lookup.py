"""Find the series that a name stands for, and what a column such as `location` says of each."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from tailcheck._base.grouping import group_by
from tailcheck._reading.assembly.blocks import series_of_rows
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.dataset import Dataset, SeriesKey
from tailcheck._reading.headers.matching import PORTFOLIO, Vocabulary, fold
from tailcheck._reading.layout.columns import Layout


def add_keys_to_log(log: Layout, layouts: Sequence[Layout], data: Dataset) -> None:
    """Take the columns that are keys in the data and, if that is too few, any that hold names.

    To pass a key over would give one desk's exclusion to another, or to all.
    """
    headers = {fold(each.table.headers[key]) for each in layouts for key in each.keys} - {""}
    shared = [column for column in log.free if fold(log.table.headers[column]) in headers]
    log.keys = sorted([*log.keys, *shared])
    if len(log.keys) >= max(1, *(len(each.keys) for each in layouts)):
        return
    parts = {part for key in data.keys if key.portfolio for part in _parts(key.portfolio)}

    def holds_names(column: int) -> bool:
        names = filter(None, log.table.labels(column)[1])
        return content_in(log.table, column) == "words" and any(_parts(n) <= parts for n in names)

    log.keys = sorted({*log.keys, *filter(holds_names, log.free)})


def _parts(name: str) -> set[str]:
    return set(fold(name).split("/"))


class SeriesNames:
    """Finds the series that a row speaks of."""

    def __init__(self, data: Dataset) -> None:
        self._keys = dict(zip(data.portfolios, data.keys, strict=True))
        self._of_portfolio = group_by(self._keys, lambda name: self._keys[name].portfolio)

    def under(self, key: SeriesKey) -> list[str]:
        """A portfolio's row is for all its models, and one with no name for everyone."""
        names = self._keys if key.portfolio is None else self._of_portfolio.get(key.portfolio, [])
        return [name for name in names if key.model in (None, self._keys[name].model)]

    def written_as(self, parts: tuple[str, ...], model: str) -> list[str]:
        """By the whole name; else, in any case and order, by parts that only one portfolio has."""
        whole = "/".join(parts)
        if not parts:
            names = list(self._keys)
        elif whole in self._of_portfolio or whole in self._keys:
            names = self._of_portfolio.get(whole) or [whole]
        else:
            wanted = _parts(whole)
            fitting = [own for own in self._of_portfolio if own and wanted <= _parts(own)]
            names = self._of_portfolio[fitting[0]] if len(fitting) == 1 else []
        has_models = model and any(self._keys[name].model for name in names)
        return [name for name in names if not has_models or self._keys[name].model == model]


class SeriesLabels:
    """A column counts even if the options ignore it, as a pinned reading does."""

    def __init__(self, data: Dataset, layouts: Sequence[Layout], vocabulary: Vocabulary) -> None:
        self._data, self._layouts, self._vocabulary = data, layouts, vocabulary
        self.under = cache(self._values_under)

    def headers(self) -> list[str]:
        """Those that could be a key: `portfolio`, and each column of words but the comments."""
        words = (
            header
            for layout in self._layouts
            for column, header in enumerate(layout.table.headers)
            if header
            and column not in layout.comments
            and content_in(layout.table, column) == "words"
        )
        return list(dict.fromkeys([*words, PORTFOLIO]))

    def hierarchy(self) -> dict[str, tuple[str, ...]]:
        """The columns of words to the left of the last key, if they sort the series into groups."""
        if (layout := next((each for each in self._layouts if each.keys), None)) is None:
            return {}
        names, levels = self._data.portfolios, []
        for column, header in enumerate(layout.table.headers[: max(layout.keys)]):
            if header and column != layout.date and content_in(layout.table, column) == "words":
                values = [self.under(header)[name] for name in names]
                is_steady = all(len(own) == 1 for own in values)
                if is_steady and 1 < len({own[0] for own in values}) < len(names):
                    levels.append([own[0] for own in values])
        return dict(zip(names, zip(*levels, strict=True), strict=False))

    def names_portfolios(self, header: str) -> bool:
        """Whether it stands for the series' own names, for want of a column with that header."""
        return not self._columns(header) and self._vocabulary.label_of(header) == PORTFOLIO

    def has(self, header: str) -> bool:
        return bool(self._columns(header)) or self.names_portfolios(header)

    def _columns(self, header: str) -> list[tuple[Layout, int]]:
        return [
            (layout, column)
            for layout in self._layouts
            for column, own in enumerate(layout.table.headers)
            if own and fold(own) == fold(header)
        ]

    def _values_under(self, header: str) -> dict[str, list[str]]:
        """For each series, the values on its rows."""
        data = self._data
        if self.names_portfolios(header):
            pairs = zip(data.portfolios, data.keys, strict=True)
            return {name: [key.portfolio or name] for name, key in pairs}
        found: dict[str, dict[str, str]] = defaultdict(dict)
        names = SeriesNames(data)
        for layout, column in self._columns(header):
            (keys, owners), (codes, texts) = series_of_rows(layout), layout.table.labels(column)
            for pair in np.unique(owners.astype(np.int64) * len(texts) + codes).tolist():
                key, text = keys[pair // len(texts)], texts[pair % len(texts)]
                for name in names.under(key) if text else ():
                    found[name].setdefault(fold(text), text)
        return {name: list(found[name].values()) for name in data.portfolios}
