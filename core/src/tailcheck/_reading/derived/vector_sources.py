"""Open scenario vectors as tables of a few rows at a time, so that no file is held whole."""

import hashlib
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.table import NoRows, Table
from tailcheck._reading.derived.vector_text import tables_of_text, unpacked
from tailcheck._reading.files.frames import as_frame, table_of_frame
from tailcheck._reading.files.paths import files_of
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.models import InputOptions

IN_MEMORY = "the vectors"

_CELLS_AT_A_TIME = 2**20
_LISTS_AT_A_TIME = 1024
_UNREADABLE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.error)


@dataclass
class VectorSource:
    """One file, or one object in memory. It can be read more than once."""

    name: str
    tables: Callable[[], Iterator[Table]]
    path: Path | None = None

    @cached_property
    def headers(self) -> list[str]:
        return self.first_table().headers

    def first_table(self) -> Table:
        if (table := next(self.tables(), None)) is None:
            raise NoRows(self.name)
        return table


def vector_sources(
    in_memory: Any, options: InputOptions, vocabulary: Vocabulary
) -> list[VectorSource]:
    if in_memory is not None:
        return [VectorSource(IN_MEMORY, partial(_tables_in_memory, in_memory))]
    sources = []
    for name in options.vectors:
        if not os.path.exists(name):  # noqa: PTH110
            raise TailcheckError(
                f"there is no file {name}. Say where the vectors are with --vectors."
            )
        paths = files_of(Path(name))
        if not paths or not all(path.is_file() for path in paths):
            raise TailcheckError(f"{name} holds no file of vectors. A pipe cannot be read twice.")
        sources += [
            VectorSource(os.fspath(path), partial(_tables_of_file, path, options, vocabulary), path)
            for path in paths
        ]
    return sources


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _tables_of_file(path: Path, options: InputOptions, vocabulary: Vocabulary) -> Iterator[Table]:
    name = os.fspath(path)
    try:
        with path.open("rb") as file:
            start = file.read(8)
        if start.startswith(b"PAR1"):
            yield from _numbered(_frames_of_parquet(path), name)
        elif path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"):
            yield from _numbered(_slices(_sheet(path)), name, first_row=2)
        else:
            yield from tables_of_text(partial(unpacked, path, start), name, options, vocabulary)
    except _UNREADABLE as error:
        raise TailcheckError(f"cannot read {name}: {error}") from None
    except UnicodeError:
        raise TailcheckError(f"{name} is not all in one encoding. Give --encoding.") from None


def _frames_of_parquet(path: Path) -> Iterator[pd.DataFrame]:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise TailcheckError(f"{path} is a Parquet file. Run `pip install pyarrow`.") from None
    try:
        with parquet.ParquetFile(path, buffer_size=2**16, pre_buffer=False) as file:
            kinds = file.schema_arrow.types
            has_lists = any(map(pyarrow.types.is_nested, kinds))
            rows = _LISTS_AT_A_TIME if has_lists else max(_CELLS_AT_A_TIME // len(kinds), 1)
            # A reader of the whole file would keep what it has read.
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(rows, [group], use_threads=False):
                    yield batch.to_pandas()
    except pyarrow.ArrowException as error:
        raise TailcheckError(f"{path} cannot be opened as Parquet: {error}") from None


def _sheet(path: Path) -> pd.DataFrame:
    from python_calamine import CalamineError

    try:
        with pd.ExcelFile(path, engine="calamine") as book:
            if len(book.sheet_names) > 1:
                raise TailcheckError(
                    f"{path} has the sheets {listing(list(map(repr, book.sheet_names)))}. Save "
                    "that of the vectors as a file of its own."
                )
            # Text stays text: pandas would make numbers of the desk 007 and of 1.234.
            cells = pd.read_excel(book, dtype=object, keep_default_na=False, na_values=[""])
            return cells.dropna(how="all").infer_objects()
    except (CalamineError, ValueError) as error:
        raise TailcheckError(f"{path} cannot be opened as a workbook: {error}") from None


def _tables_in_memory(given: Any) -> Iterator[Table]:
    return _numbered(_frames_in_memory(given), IN_MEMORY)


def _frames_in_memory(given: Any) -> Iterator[pd.DataFrame]:
    if isinstance(given, np.ndarray) and given.ndim == 3:
        given = {number + 1: given[:, number] for number in range(given.shape[1])}
    if isinstance(given, Mapping) and all(map(_is_days_of_scenarios, given.values())):
        for portfolio, own in given.items():
            for frame in _frames_in_memory(own):
                yield pd.concat(
                    [frame, pd.Series(portfolio, frame.index, name="portfolio")], axis=1
                )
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
        yield from _slices(as_frame(given))


def _unmasked(values: Array) -> Array:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def _is_days_of_scenarios(given: Any) -> bool:
    if isinstance(given, pd.DataFrame):
        return True
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    return is_list and len(given) > 0 and np.ndim(given[0]) == 1


def _slices(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    has_lists = len(frame) > 0 and any(np.ndim(cell) for cell in frame.iloc[0])
    rows = _LISTS_AT_A_TIME if has_lists else max(_CELLS_AT_A_TIME // max(frame.shape[1], 1), 1)
    return (frame.iloc[start : start + rows] for start in range(0, len(frame), rows))


def _numbered(frames: Iterator[pd.DataFrame], name: str, first_row: int = 1) -> Iterator[Table]:
    for frame in frames:
        table = table_of_frame(frame, name)
        table.rows = first_row + np.arange(len(frame))
        first_row += len(frame)
        yield table
