"""What a column of the data, such as `location`, says of each series."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tailcheck._reading.assembly.blocks import series_of_rows
from tailcheck._reading.assembly.series_names import SeriesNames
from tailcheck._reading.cells.kinds import column_content
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import PORTFOLIO, Vocabulary, fold
from tailcheck._reading.layout.columns import Layout


class SeriesLabels:
    """A column counts even if the options ignore it, as a pinned reading does."""

    def __init__(self, data: Dataset, layouts: Sequence[Layout], vocabulary: Vocabulary) -> None:
        self._data, self._layouts, self._vocabulary = data, layouts, vocabulary
        self._found: dict[str, dict[str, list[str]]] = {}

    def headers(self) -> list[str]:
        """Those that could be a key: `portfolio`, and each column of words but the comments."""
        words = (
            header
            for layout in self._layouts
            for column, header in enumerate(layout.table.headers)
            if header
            and column not in layout.comments
            and column_content(layout.table, column) == "words"
        )
        return list(dict.fromkeys([*words, PORTFOLIO]))

    def names_portfolios(self, header: str) -> bool:
        """Whether it stands for the series' own names, for want of a column with that header."""
        return not self._columns(header) and self._vocabulary.label_of(header) == PORTFOLIO

    def has(self, header: str) -> bool:
        return bool(self._columns(header)) or self.names_portfolios(header)

    def under(self, header: str) -> dict[str, list[str]]:
        """For each series, the values on its rows."""
        if header not in self._found:
            self._found[header] = self._values(header)
        return self._found[header]

    def _columns(self, header: str) -> list[tuple[Layout, int]]:
        return [
            (layout, column)
            for layout in self._layouts
            for column, own in enumerate(layout.table.headers)
            if own and fold(own) == fold(header)
        ]

    def _values(self, header: str) -> dict[str, list[str]]:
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
