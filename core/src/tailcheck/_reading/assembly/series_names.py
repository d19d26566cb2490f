"""Find the series that a comment is about."""

from collections import defaultdict
from collections.abc import Sequence

from tailcheck._reading.cells.kinds import column_content
from tailcheck._reading.dataset import Dataset, SeriesKey
from tailcheck._reading.headers.matching import fold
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
        return column_content(log.table, column) == "words" and any(
            _parts(n) <= parts for n in names
        )

    log.keys = sorted({*log.keys, *filter(holds_names, log.free)})


def _parts(name: str) -> set[str]:
    return set(fold(name).split("/"))


class SeriesNames:
    """Finds the series that a row speaks of."""

    def __init__(self, data: Dataset) -> None:
        self._keys = dict(zip(data.portfolios, data.keys, strict=True))
        self._of_portfolio: dict[str | None, list[str]] = defaultdict(list)
        for name, key in self._keys.items():
            self._of_portfolio[key.portfolio].append(name)

    def under(self, key: SeriesKey) -> list[str]:
        """A portfolio's row is for all its models, and one with no name for everyone."""
        names = self._keys if key.portfolio is None else self._of_portfolio[key.portfolio]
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
