"""Tables from data in memory: DataFrames, Arrow tables and arrays; and from Parquet."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._reading.cells.table import Table, check_row_count, text_of


def read_parquet(data: bytes, name: str) -> Table:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise TailcheckError(f"{name} is a Parquet file. Run `pip install pyarrow`.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        check_row_count(file.metadata.num_rows, name)
        return table_of_frame(pd.DataFrame(file.read().to_pandas()), name)
    except (pyarrow.ArrowException, OSError) as error:
        raise TailcheckError(f"{name} cannot be opened as Parquet: {error}") from None


def as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series) and source.name is not None:
        return source.to_frame()
    if isinstance(source, np.ndarray) and source.dtype.names:
        return pd.DataFrame(source)
    if isinstance(source, Mapping):
        return _frame_of_arrays(source)
    library, kind = type(source).__module__.partition(".")[0], type(source).__name__
    if library == "polars" and kind in ("DataFrame", "LazyFrame"):
        # Column by column, since polars' own conversion needs pyarrow.
        return pd.DataFrame({each.name: each.to_numpy() for each in source.lazy().collect()})
    if library == "pyarrow" and kind in ("Table", "RecordBatch"):
        return pd.DataFrame(source.to_pandas())
    raise TailcheckError(
        f"cannot tell the columns of a bare {kind}. Give a path, a DataFrame, "
        "or a dict of arrays such as {'pnl': pnl, 'var_99': var}."
    )


def _frame_of_arrays(arrays: Mapping[str, Any]) -> pd.DataFrame:
    """Arrays of days, or of (days, portfolios); a single number stands for every day."""
    indexes = [values.index for values in arrays.values() if isinstance(values, pd.Series)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise TailcheckError("the Series have different indexes. Join them in a DataFrame first.")
    if any(isinstance(values, pd.DataFrame) for values in arrays.values()):
        raise TailcheckError("join DataFrames with pandas.concat({'pnl': pnl, ...}, axis=1) first")
    columns = {
        name: np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
        for name, values in arrays.items()
    }
    shapes = {name: np.shape(values) for name, values in columns.items() if np.ndim(values)}
    tables = {shape for shape in shapes.values() if len(shape) > 1}
    if len({shape[0] for shape in shapes.values()}) != 1 or [len(s) for s in tables] not in (
        [],
        [2],
    ):
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "none"
        raise TailcheckError(f"arrays must all be (days,) or (days, portfolios); found {found}")
    if not tables:
        return pd.DataFrame(columns)
    days, count = tables.pop()
    long = {"portfolio": np.repeat(np.arange(1, count + 1), days)}
    for name, values in columns.items():
        long[name] = np.broadcast_to(np.asarray(values).T, (count, days)).ravel()
    return pd.DataFrame(long)


def table_of_frame(frame: pd.DataFrame, name: str) -> Table:
    headers = [
        " ".join(filter(None, map(text_of, label if isinstance(label, tuple) else [label])))
        for label in frame.columns
    ]
    cells = [frame.iloc[:, column] for column in range(len(headers))]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        # An index that counts the rows says nothing. One that holds 20240131 does.
        is_counter = label is None and values.dtype.kind in "iu" and not (values > 1.9e7).all()
        if is_counter or (label is not None and text_of(label) in headers):
            continue
        headers.insert(level, text_of(label))
        cells.insert(level, pd.Series(values))
    if not len(frame):
        raise TailcheckError(f"{name} is empty")
    return Table(name, headers, cells, np.arange(1, len(frame) + 1))
