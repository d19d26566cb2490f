"""Make sure that P&L and forecasts are in one currency, and bring them to one scale."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.numbers import Numbers
from tailcheck._reading.cells.table import Table
from tailcheck._reading.cells.units import Unit, can_be_one_currency, unit_of
from tailcheck._reading.headers.matching import words_of
from tailcheck._reading.layout.columns import Layout

_FIX = "Convert them to one currency, or correct the one that is wrong."


@dataclass(eq=False)
class _Amount:
    layout: Layout
    column: int
    numbers: Numbers
    unit: Unit

    def __str__(self) -> str:
        return f"{self.layout.table.label(self.column)} in {self.layout.table.name}"

    def portfolios(self) -> Collection[str | None]:
        """None if it may serve any."""
        if self.layout.keys:
            return self.layout.table.labels(self.layout.keys[0])[1]
        return [self.layout.measures[self.column].owner.portfolio]

    def typical_size(self) -> float:
        sizes = np.abs(self.numbers.values)
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else np.nan


def convert_units(
    layouts: Sequence[Layout], numbers: Sequence[Mapping[int, Numbers]], kinds: Collection[str]
) -> None:
    """`numbers` are each table's columns, and `kinds` the measures that are amounts of money."""
    amounts: list[_Amount] = []
    for layout, found in zip(layouts, numbers, strict=True):
        columns = [column for column, each in layout.measures.items() if each.role.kind in kinds]
        own = [_Amount(layout, n, found[n], _unit(layout, n, found[n])) for n in columns]
        _check_currencies_of_rows(own)
        amounts += own
    if len({amount.unit for amount in amounts}) > 1:
        compared = _compared_with_each_other(amounts)
        _check_currencies_of_headers(compared)
        _rescale(amounts, compared)


def _unit(layout: Layout, column: int, numbers: Numbers) -> Unit:
    role = layout.measures[column].role
    # An interval is in its outcome's unit, even that of a model called M.
    unit = Unit() if role.quantile else unit_of(layout.table.headers[column], role.name)
    currency = unit.currency
    if numbers.currencies is not None and not currency:
        named = numbers.currencies[numbers.currencies != ""]
        currency = str(named[0]) if (named == named[0]).all() else ""
    # Cells with a percent sign have been divided already.
    return Unit(currency, 1.0 if numbers.has_percent_signs else unit.scale)


def _compared_with_each_other(amounts: Sequence[_Amount]) -> list[list[_Amount]]:
    by_portfolio: dict[str | None, list[_Amount]] = defaultdict(list)
    for amount in amounts:
        for portfolio in amount.portfolios():
            by_portfolio[portfolio].append(amount)
    shared = by_portfolio.pop(None, [])
    groups = dict.fromkeys((*own, *shared) for own in by_portfolio.values())
    return [list(group) for group in groups] or [shared]


def _check_currencies_of_headers(compared: Sequence[Sequence[_Amount]]) -> None:
    for amounts in compared:
        by_currency = {amount.unit.currency: amount for amount in amounts}
        for first, second in combinations(by_currency, 2):
            if not can_be_one_currency(first, second):
                raise TailcheckError(
                    f"the units differ: {by_currency[first]} is in {first}, and "
                    f"{by_currency[second]} in {second}. {_FIX}"
                )


def _check_currencies_of_rows(amounts: Sequence[_Amount]) -> None:
    """Cells may name their currency, or a column such as "VaR currency" may."""
    by_owner = defaultdict(list)
    for amount in amounts:
        if (currencies := _currencies_by_row(amount)) is not None:
            by_owner[amount.layout.measures[amount.column].owner].append((amount, currencies))
    for (first, own), *others in by_owner.values():
        for second, theirs in others:
            differing = np.flatnonzero(own != theirs)
            for pair, row in {(own[n], theirs[n]): n for n in differing[::-1]}.items():
                if not can_be_one_currency(*pair):
                    table = first.layout.table
                    raise TailcheckError(
                        f"{table.where(row, first.column)} is in {pair[0]}, and "
                        f"{table.label(second.column)} in {pair[1]}: the units differ. {_FIX}"
                    )


def _currencies_by_row(amount: _Amount) -> Array | None:
    table: Table = amount.layout.table
    measure = set(words_of(amount.layout.measures[amount.column].role.words)[:1])
    for column in amount.layout.free if amount.numbers.currencies is None else ():
        words = set(words_of(table.headers[column]))
        if words & {"ccy", "currency", "curr"} and words & measure:
            codes, texts = table.labels(column)
            return np.asarray(np.array([text.upper() for text in texts])[codes])
    return amount.numbers.currencies


def _rescale(amounts: Sequence[_Amount], compared: Sequence[Sequence[_Amount]]) -> None:
    """A header may repeat a scale that holds for the whole file, so the numbers must agree."""
    mixed = next((group for group in compared if len({a.unit.scale for a in group}) > 1), None)
    if mixed is None:
        return
    sizes = np.log([amount.typical_size() for amount in mixed])
    converted = sizes + np.log([amount.unit.scale for amount in mixed])
    known = np.isfinite(sizes)
    scaled = [amount for amount in amounts if amount.unit.scale != 1]
    if known.any() and np.ptp(converted[known]) < np.ptp(sizes[known]):
        for amount in scaled:
            table, scale = amount.layout.table, amount.unit.scale
            done = f"{table.label(amount.column)} was multiplied by {scale:,.10g}"
            table.remarks.append(f"{done}, as its header says.")
            amount.numbers.values = _times(amount.numbers.values, scale)
    else:
        mixed[0].layout.table.warnings.append(
            f"The headers state different units, as in {listing(scaled, 2)}. The numbers are of "
            "one size already, so none was converted."
        )


def _times(values: Array, scale: float) -> Array:
    """To 14 digits, so that 1.1 thousand is 1100 and a loss that equals VaR still does."""
    product = values * scale
    largest = np.nanmax(np.abs(product), initial=1e-300)
    return np.asarray(np.round(product, min(14 - int(np.ceil(np.log10(largest))), 300)))
