"""Read a file that lists dates: a calendar of business days, or of holidays."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import Array
from tailcheck._reading.cells import content_of_cell
from tailcheck._reading.dates import read_dates
from tailcheck._reading.headers import Vocabulary
from tailcheck._reading.layout import labels_alone
from tailcheck._reading.sources import Sources
from tailcheck._reading.table import Table
from tailcheck._registry.models import InputOptions


def dates_in_file(name: str, options: InputOptions, may_be_named: bool) -> Array:
    """`may_be_named` allows a column of words beside the dates, as holidays have."""
    plain = InputOptions(encoding=options.encoding)
    with ThreadPoolExecutor(1) as hasher:
        sources = Sources(plain, Vocabulary((), plain), hasher)
        sources.open(name)
    columns = []
    for table in map(_with_first_row, sources.tables):
        layout = labels_alone(table, sources.vocabulary)
        if layout.date is None:
            raise TailcheckError(f"{table.name} holds no dates. Write one a line, as 2024-01-31.")
        allowed = ("nothing", "words") if may_be_named else ("nothing",)
        others = [n for n in range(len(table.cells)) if n != layout.date]
        if others := [n for n in others if table.content(n) not in allowed]:
            raise TailcheckError(
                f"{table.name} has more than dates: {listing([table.label(n) for n in others])}. "
                f"Keep only the dates of the {'holidays' if may_be_named else 'business days'}."
            )
        columns.append((table, layout.date))
    found = read_dates(columns, options.date_order)
    if not found or any(dates.dtype.kind != "M" for dates in found):
        raise TailcheckError(f"{name} holds no dates. Write one a line, as 2024-01-31.")
    return np.unique(np.concatenate(found))


def _with_first_row(table: Table) -> Table:
    """A bare list has no header, so what was taken for one is its first date."""
    if not any(
        content_of_cell(header) == "dates" or header.isdecimal() for header in table.headers
    ):
        return table
    pairs = zip(table.headers, table.cells, strict=True)
    return replace(
        table,
        headers=[""] * len(table.headers),
        cells=[pd.Series([first, *cells], dtype=object) for first, cells in pairs],
        rows=np.concatenate([[table.rows[0] - 1], table.rows]),
    )
