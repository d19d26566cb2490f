"""Open whatever was given (files, folders, archives, streams, frames) as tables of raw cells."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import unquote

import pandas as pd

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, counted, listing
from tailcheck._base.text import read_bytes, read_stream
from tailcheck._interfaces.io.formats import DataSource, Reader
from tailcheck._reading.cells.contents import column_content
from tailcheck._reading.cells.table import NoRows, Table, check_row_count, text_of
from tailcheck._reading.files.frames import as_frame, table_of_frame
from tailcheck._reading.files.paths import DATA_SUFFIXES, names_in, sort_out
from tailcheck._reading.files.readers import (
    OwnSource,
    is_address,
    is_archive,
    table_by_built_in,
    table_by_plugin,
    without_secrets,
)
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.models import InputOptions

FILE_COLUMN = "@file"
"""A column that any table has, if a mapping asks for it: the name of its file."""

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DEEPEST_PACKING = 2


@dataclass
class Sources:
    """The tables of a run, and the files that they came from."""

    options: InputOptions
    vocabulary: Vocabulary
    hasher: Executor
    """Hashing a file takes as long as checking it, so the two run side by side."""

    readers: Sequence[Reader] = ()
    """Those of the plugins."""

    tables: list[Table] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """What was given, without the folders above it."""

    hashes: list[tuple[str, Future[str]]] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    headers_of_empty_logs: list[str] = field(default_factory=list)
    has_frames: bool = False
    _unpacked_bytes: int = 0
    _tables_by_file: dict[Path, list[Table]] = field(default_factory=dict)

    def open(self, given: Any) -> None:
        several = isinstance(given, list | tuple)
        if several and not given:
            raise TailcheckError("the list of files is empty. Give at least one.")
        for number, source in enumerate(given if several else [given], start=1):
            suffix = f" (item {number})" if several and len(given) > 1 else ""
            if isinstance(source, str) and source == "-":
                self._open_stream(sys.stdin.buffer, "standard input")
            elif isinstance(source, io.IOBase):
                self._open_stream(source, f"the stream{suffix}")
            elif isinstance(source, str) and is_address(source):
                self._open_address(source)
            elif isinstance(source, str | os.PathLike):
                self._open_path(Path(source), os.fspath(source))
            else:
                self.titles.append(f"the data{suffix}")
                self._add(table_of_frame(as_frame(source), self.titles[-1]), "")
                self.has_frames = True
        check_row_count(sum(len(table.rows) for table in self.tables), self.title)

    def open_comments(self, names: Sequence[str]) -> list[Table]:
        """The tables of the files that hold only comments. One may be among the data as well."""
        found = []
        for name in names:
            path = Path(name).resolve()
            if path not in self._tables_by_file:
                self._open_file(Path(name), name, path.name, holds_comments=True)
            found += self._tables_by_file[path]
        return found

    @property
    def title(self) -> str:
        return listing(self.titles, 3)

    @property
    def _suffixes(self) -> frozenset[str]:
        return DATA_SUFFIXES.union(*(map(str.lower, each.suffixes) for each in self.readers))

    def _open_address(self, address: str) -> None:
        """There are no bytes to hash, so the numbers are hashed, as those of a DataFrame are."""
        name = without_secrets(address)
        source = DataSource(name=name, address=address, table=self.options.sheet)
        if (table := table_by_plugin(self.readers, source)) is None:
            raise TailcheckError(
                f"{name} is an address, and no plugin reads it. Save the data as a file, or "
                "install a plugin with a reader for it."
            )
        self.titles.append(name)
        self._add(table, "")
        self.has_frames = True

    def _open_stream(self, stream: Any, name: str) -> None:
        self.titles.append(name)
        data = read_stream(stream, name, limits.FILE_BYTES)
        self._hash(name, data)
        self._open_bytes(data, name, "")

    def _open_path(self, path: Path, name: str) -> None:
        self.titles.append(path.name or path.resolve().name)
        if not os.path.isdir(path):  # noqa: PTH112
            self._open_file(path, name, path.name)
            return
        for member in self._data_files(*names_in(path, self._suffixes), name):
            self._open_file(path / member, os.fspath(path / member), member)

    def _data_files(self, data: list[str], others: list[str], name: str) -> list[str]:
        if not data:
            suffixes = ", ".join(sorted(self._suffixes))
            raise TailcheckError(f"{name} holds no data file. Their names end in {suffixes}.")
        if others:
            self.remarks.append(f"Not read, in {name}: {listing(others, 12)}.")
        return data

    def _open_file(self, path: Path, name: str, member: str, holds_comments: bool = False) -> None:
        def stamp() -> tuple[int, int, int] | None:
            status = path.stat() if os.path.isfile(path) else None  # noqa: PTH113
            return (status.st_ino, status.st_size, status.st_mtime_ns) if status else None

        before, data = stamp(), read_bytes(path, limits.FILE_BYTES)
        self._hash(member, data)
        self.paths.append(path.absolute())
        count = len(self.tables)
        try:
            file = path.absolute() if before else None
            self._open_bytes(data, name, member, file, holds_comments=holds_comments)
        except NoRows as empty:
            if not (holds_comments or self.vocabulary.heads_a_log(empty.headers)):
                raise
            self.remarks.append(f"{name} holds no comments yet.")
            self.headers_of_empty_logs += empty.headers
        self._tables_by_file[path.resolve()] = self.tables[count:]
        # The hash must be that of the numbers that were tested.
        if stamp() != before:
            raise TailcheckError(f"{name} changed while it was being read. Run again.")

    def _hash(self, name: str, data: bytes) -> None:
        self.hashes.append((name, self.hasher.submit(lambda: hashlib.sha256(data).hexdigest())))

    def _open_bytes(
        self,
        data: bytes,
        name: str,
        member: str,
        file: Path | None = None,
        depth: int = 0,
        holds_comments: bool = False,
    ) -> None:
        """`member` is the file's path inside its folder or archive."""
        source = OwnSource(
            name=name,
            content=data,
            path=file,
            table=self.options.sheet,
            options=self.options,
            vocabulary=self.vocabulary,
            holds_comments=holds_comments,
        )
        if (table := table_by_plugin(self.readers, source)) is not None:
            self._add(table, member)
        elif (is_zip := is_archive(data)) or data.startswith(tuple(_UNPACKERS)):
            if depth >= _DEEPEST_PACKING:
                raise TailcheckError(f"{name} is packed too many times over. Unpack it.")
            for inner, content in self._unpacked(data, name, is_zip):
                inner_name = f"{name}/{inner}" if inner else name
                self._open_bytes(content, inner_name, inner or member, depth=depth + 1)
        elif data[257:262] == b"ustar":
            raise TailcheckError(f"{name} is a tar archive. Unpack it, and give the folder.")
        else:
            self._add(table_by_built_in(source), member)

    def _unpacked(self, data: bytes, name: str, is_zip: bool) -> Iterator[tuple[str, bytes]]:
        def contents(stream: Any) -> bytes:
            with stream:
                content = read_stream(stream, name, limits.FILE_BYTES, self._unpacked_bytes)
            self._unpacked_bytes += len(content)
            return content

        try:
            if is_zip:
                archive = zipfile.ZipFile(io.BytesIO(data))
                files = [each.filename for each in archive.infolist() if not each.is_dir()]
                if len(files) != 1:
                    files = self._data_files(*sort_out(files, self._suffixes), name)
                for inner in files:
                    yield inner, contents(archive.open(inner))
            else:
                unpack = next(each for mark, each in _UNPACKERS.items() if data.startswith(mark))
                yield "", contents(unpack(io.BytesIO(data)))
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.error,
        ) as error:
            raise TailcheckError(
                f"{name} cannot be unpacked: {error}. Unpack it by hand."
            ) from None

    def _add(self, table: Table, member: str) -> None:
        # Spark and pyarrow keep a column in the names of folders, as in desk=Rates/part-0.parquet.
        folders = (folder.partition("=") for folder in PurePath(member).parts[:-1])
        extra = {key: unquote(value) for key, _, value in folders if value}
        if FILE_COLUMN in self.vocabulary.mapped:
            path = PurePath(member or table.name)
            while path.suffix.lower() in self._suffixes:
                path = path.with_suffix("")
            parts = path.parts if member else [path.name]
            extra[FILE_COLUMN] = "/".join(part for part in parts if "=" not in part)
        if extra := {key: value for key, value in extra.items() if key not in table.headers}:
            cells = [pd.Series([value] * len(table.rows), dtype=object) for value in extra.values()]
            table = replace(table, headers=[*table.headers, *extra], cells=[*table.cells, *cells])
        self.tables.append(with_whole_dates(table))

    def files(self) -> list[dict[str, str]]:
        return [{"name": name, "sha256": digest.result()} for name, digest in self.hashes]

    def summary(self) -> list[str]:
        names = [table.name for table in self.tables]
        read = f"Read {counted(len(names), 'table')}: {listing(names)}."
        return [read, *self.remarks] if len(names) > 1 else self.remarks


def with_whole_dates(table: Table) -> Table:
    """Columns of year, month and day become one date, in the place of the day."""
    headers = [header.lower() for header in table.headers]
    parts = [headers.index(part) for part in ("year", "month", "day") if part in headers]
    if len(parts) < 3 or any(
        column_content(table, column) == "dates" for column in range(len(headers))
    ):
        return table
    rows = zip(*(map(text_of, table.cells[column]) for column in parts), strict=True)
    cells = list(table.cells)
    cells[parts[2]] = pd.Series(list(map("-".join, rows)), dtype=object)
    table.remarks.append(f"The year and month were joined to {table.label(parts[2])}.")
    return replace(table, cells=cells)
