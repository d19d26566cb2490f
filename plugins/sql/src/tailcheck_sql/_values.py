"""From a driver's rows to a frame, with no value changed and none guessed at.

A column's type follows from all its values, and so never from their order.
"""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

import tailcheck as tc
from tailcheck_sql._database import Rows

# The core's limit. It is applied here too, so that a far larger table does not fill the memory.
MOST_ROWS = 25_000_000
_ROWS_AT_A_TIME = 10_000
_LAST_EXACT_INTEGER = 2**53
_NULL = type(None)
_PLAIN = {_NULL, str, bool, int, float, dt.date, dt.datetime}


def frame_of(rows: Rows, what: str) -> pd.DataFrame:
    pieces: list[list[tc.Array]] = []
    count = 0
    while batch := rows.fetch(_ROWS_AT_A_TIME):
        if (count := count + len(batch)) > MOST_ROWS:
            problem = f"{what} is past the limit of {MOST_ROWS:,} rows"
            raise tc.TailcheckError(f"{problem}. Take fewer with WHERE in a --query.")
        pieces.append([_array_of(cells) for cells in zip(*batch, strict=True)])
    if not count:
        raise tc.TailcheckError(f"{what} has no rows.")
    columns = [_column_of(np.concatenate(own)) for own in zip(*pieces, strict=True)]
    # A query may give two columns one name.
    return pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(rows.headers, axis=1)


def _array_of(cells: Sequence[Any]) -> tc.Array:
    if not (kinds := set(map(type, cells))) <= _PLAIN:
        cells = list(map(_plain, cells))
        kinds = set(map(type, cells))
    if kinds <= {_NULL, int, float} and not (int in kinds and any(map(_is_long, cells))):
        return np.array(cells, dtype=float)
    return np.fromiter(cells, dtype=object, count=len(cells))


def _is_long(cell: Any) -> bool:
    """As floats, two such numbers of portfolios could become one."""
    return type(cell) is int and abs(cell) > _LAST_EXACT_INTEGER


def _plain(cell: Any) -> Any:
    if type(cell) in _PLAIN or isinstance(cell, dt.date):
        return cell
    if isinstance(cell, Decimal):
        # The nearest float is what the same digits in a CSV file give.
        is_whole = cell.is_finite() and cell == cell.to_integral_value()
        return int(cell) if is_whole else float(cell)
    if isinstance(cell, bytes | bytearray | memoryview):
        return f"0x{cell.hex()}"
    if isinstance(cell, list | tuple) and set(map(type, cell)) <= {_NULL, int, float, Decimal}:
        # It may be a day's scenarios. If it is a spare column, the core must be able to hash it.
        return tuple(np.array(cell, dtype=float).tolist())
    return str(cell)


def _column_of(values: tc.Array) -> "pd.Series[Any]":
    column: pd.Series[Any] = pd.Series(values, dtype=values.dtype, copy=False)
    if values.dtype == object and all(map(_is_an_instant, column.dropna())):
        # In one zone, so that neither the dates nor the hash follow the session's.
        # With the unit named, since pandas 2 would take nanoseconds, which end in 2262.
        return column.astype(pd.DatetimeTZDtype("us", "UTC"))
    return column


def _is_an_instant(cell: Any) -> bool:
    return isinstance(cell, dt.datetime) and cell.tzinfo is not None
