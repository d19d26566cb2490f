"""Tables from data in memory: DataFrames, Arrow tables and arrays; and from Parquet."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._reading.cells.table import Table, check_row_count, text_of
from tailcheck._reading.files.containers import File

IN_MEMORY = "the vectors"

# The hash of vectors in memory follows their pieces, so stored results depend on these two.
_CELLS_AT_A_TIME = 2**20
_LISTS_AT_A_TIME = 1024


def read_parquet(file: File, in_pieces: bool) -> Iterator[Table]:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise TailcheckError(f"{file.name} is a Parquet file. Run `pip install pyarrow`.") from None
    try:
        with parquet.ParquetFile(file.seekable(), buffer_size=2**16, pre_buffer=False) as own:
            kinds, groups = own.schema_arrow.types, range(own.num_row_groups)
            if in_pieces and own.metadata.num_rows:
                rows = _rows_at_a_time(any(map(pyarrow.types.is_nested, kinds)), len(kinds))
                # One group at a time, since a reader of the whole file keeps what it has read.
                parts = (b for n in groups for b in own.iter_batches(rows, [n], use_threads=False))
                yield from _numbered_tables((each.to_pandas() for each in parts), file.name)
            else:
                check_row_count(own.metadata.num_rows, file.name)
                yield table_of_frame(own.read(), file.name)
    except (pyarrow.ArrowException, OSError) as error:
        raise TailcheckError(f"{file.name} cannot be opened as Parquet: {error}") from None


def _as_frame(source: Any) -> pd.DataFrame:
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
    columns = {name: _unmasked(values) for name, values in arrays.items()}
    shapes = {name: np.shape(values) for name, values in columns.items() if np.ndim(values)}
    tables = {shape for shape in shapes.values() if len(shape) > 1}
    lengths = {shape[0] for shape in shapes.values()}
    if len(lengths) != 1 or [len(shape) for shape in tables] not in ([], [2]):
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "none"
        raise TailcheckError(f"arrays must all be (days,) or (days, portfolios); found {found}")
    if not tables:
        return pd.DataFrame(columns)
    days, count = tables.pop()
    long = {"portfolio": np.repeat(np.arange(1, count + 1), days)}
    for name, values in columns.items():
        long[name] = np.broadcast_to(np.asarray(values).T, (count, days)).ravel()
    return pd.DataFrame(long)


def table_of_frame(given: Any, name: str) -> Table:
    frame = _as_frame(given)
    headers = [
        " ".join(filter(None, map(text_of, label if isinstance(label, tuple) else [label])))
        for label in frame.columns
    ]
    cells = [column for _, column in frame.items()]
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


def tables_of_vectors(given: Any) -> Iterator[Table]:
    return _numbered_tables(_frames_in_memory(given), IN_MEMORY)


def _frames_in_memory(given: Any) -> Iterator[pd.DataFrame]:
    if isinstance(given, np.ndarray) and given.ndim == 3:
        given = {number + 1: given[:, number] for number in range(given.shape[1])}
    if isinstance(given, Mapping) and all(map(_is_days_of_scenarios, given.values())):
        for portfolio, own in given.items():
            for frame in _frames_in_memory(own):
                named = pd.Series(portfolio, frame.index, name="portfolio")
                yield pd.concat([frame, named], axis=1)
    elif isinstance(given, np.ndarray) and given.ndim == 2:
        yield from _slices(pd.DataFrame(_unmasked(given), copy=False))
    elif isinstance(given, Sequence | np.ndarray):
        if not _is_days_of_scenarios(given):
            raise TailcheckError(
                "vectors in memory are a DataFrame, an array of (days, scenarios) or (days, "
                "portfolios, scenarios), a list with each day's scenarios, or a dict of those"
            )
        yield from _slices(pd.DataFrame({"pnl": pd.Series(list(given), dtype=object)}))
    else:
        yield from _slices(_as_frame(given))


def _unmasked(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def _is_days_of_scenarios(given: Any) -> bool:
    if isinstance(given, pd.DataFrame):
        return True
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    return is_list and len(given) > 0 and np.ndim(given[0]) == 1


def _slices(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    has_lists = len(frame) > 0 and any(np.ndim(cell) for cell in frame.iloc[0])
    rows = _rows_at_a_time(has_lists, frame.shape[1])
    return (frame.iloc[start : start + rows] for start in range(0, len(frame), rows))


def _numbered_tables(frames: Iterator[pd.DataFrame], name: str) -> Iterator[Table]:
    first_row = 1
    for frame in frames:
        table = table_of_frame(frame, name)
        table.rows = first_row + np.arange(len(frame))
        first_row += len(frame)
        yield table


def _rows_at_a_time(has_lists: bool, width: int) -> int:
    return _LISTS_AT_A_TIME if has_lists else max(_CELLS_AT_A_TIME // max(width, 1), 1)
