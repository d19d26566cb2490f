"""The one way to open what the user gives: data, comments, vectors, calendars and weights.

A path stands for files, a file may be packed, and what is inside goes to a plugin's reader or to
the built-in one that its first bytes call for. Vectors take the same way, a piece at a time.
"""

import io
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, TypeVar, cast
from urllib.parse import unquote

import pandas as pd

from tailcheck._base import limits
from tailcheck._base.addresses import files_at_address, is_address, shown_address
from tailcheck._base.errors import PluginUnavailable, TailcheckError, counted, listing
from tailcheck._base.text import read_bytes, read_stream
from tailcheck._interfaces.io.formats import DataSource, Reader
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.table import NoRows, Table, check_row_count, text_of
from tailcheck._reading.files import containers, databases, delimited, frames, reshaping
from tailcheck._reading.files.containers import File
from tailcheck._reading.files.margins import without_margins
from tailcheck._reading.files.readers import Readers, frame_from, one_of
from tailcheck._reading.files.workbook import read_workbook
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.sections import InputOptions

T = TypeVar("T")

FILE_COLUMN = "@file"
"""A column that any table of data has, if a mapping asks for it: the name of its file."""

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_DEEPEST_PACKING = 2


@dataclass(frozen=True)
class TableSource:
    """One table that can be read more than once. Only vectors come in more than one piece."""

    name: str
    pieces: Callable[[], Iterator[Table]]
    is_file: bool = True


@dataclass
class Opener:
    """It keeps the tables that it has read, and an account of the files that they came from."""

    vocabulary: Vocabulary
    """It has the options, and says what the files are opened for."""

    readers: Readers
    tables: list[Table] = field(default_factory=list)
    memory: dict[Any, Any] = field(default_factory=dict)
    """What streams and plugins gave. Another reading takes it from here, and so sees the same."""

    titles: list[str] = field(default_factory=list)
    """What was given, without the folders above it."""

    paths: list[Path] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    headers_of_empty_logs: list[str] = field(default_factory=list)
    has_frames: bool = False
    _has_database: bool = False
    _hashes: list[tuple[str, Callable[[], str]]] = field(default_factory=list)
    _unpacked_bytes: int = 0
    _tables_by_file: dict[Path, list[Table]] = field(default_factory=dict)

    def open(self, given: Any) -> None:
        """Read a file, a folder, a stream, an address or a frame, or a list of them, whole."""
        several = isinstance(given, list | tuple)
        if several and not given:
            raise TailcheckError("the list of files is empty. Give at least one.")
        for number, source in enumerate(given if several else [given], start=1):
            suffix = f" (item {number})" if several and len(given) > 1 else ""
            if isinstance(source, str) and source == "-":
                self._open_stream(sys.stdin.buffer, "standard input")
            elif isinstance(source, io.IOBase):
                self._open_stream(source, f"the stream{suffix}")
            elif is_address(source):
                self._open_address(source)
            elif isinstance(source, str | os.PathLike):
                for file in self._files_at(os.fspath(source)):
                    self._open_file(file)
            else:
                self._add_frame(frames.table_of_frame(source, f"the data{suffix}"))
        if not self._has_database:
            databases.check_nothing_was_chosen(self.vocabulary.options, self.title)
        check_row_count(sum(len(table.rows) for table in self.tables), self.title)
        sources = Counter(table.source for table in self.tables)
        for number, table in enumerate(self.tables) if self.vocabulary.holds == "data" else ():
            # Files of one name in several folders go by their paths.
            table.source = (
                table.name if table.source and sources[table.source] > 1 else table.source
            )
            table = reshaping.with_measures_as_columns(table, self.vocabulary)
            self.tables[number] = reshaping.with_source_in_headers(table, self.vocabulary)

    def open_comments(self) -> list[Table]:
        """The tables of the files that hold only comments. One may be among the data as well."""
        # The copy adds to the same lists, but for the title.
        own = replace(self, vocabulary=self.vocabulary.for_files_of("comments"), titles=[])
        return [table for name in self.vocabulary.options.comments for table in own.open_once(name)]

    def open_once(self, given: str) -> Iterator[Table]:
        for file in self._files_at(given):
            if Path(file.name).resolve() not in self._tables_by_file:
                self._open_file(file)
            yield from self._tables_by_file[Path(file.name).resolve()]

    def open_vectors(self, in_memory: Any) -> tuple["Opener", list[TableSource]]:
        """They are not read yet. The files among them have an account of their own."""
        own = Opener(self.vocabulary.for_files_of("vectors"), self.readers)
        if in_memory is not None:
            pieces = partial(frames.tables_of_vectors, in_memory)
            return own, [TableSource(frames.IN_MEMORY, pieces, is_file=False)]
        return own, [each for name in self.vocabulary.options.vectors for each in own.stream(name)]

    def stream(self, given: str) -> Iterator[TableSource]:
        for file in self._files_at(given):
            if file.path is None:
                problem = f"there is no file {file.name}. Say where the vectors are with --vectors."
                pipe = f"{file.name} holds no file of vectors. A pipe cannot be read twice."
                raise TailcheckError(pipe if os.path.exists(file.name) else problem)  # noqa: PTH110
            self.paths.append(file.path)
            if table := self._database_in(file):
                yield TableSource(file.name, [table].__iter__)
            else:
                self._hashes.append((file.member, file.sha256))
                yield from self._sources_in(file)

    @property
    def title(self) -> str:
        return listing(self.titles, 3)

    def files(self) -> list[dict[str, str]]:
        return [{"name": name, "sha256": digest()} for name, digest in self._hashes]

    def summary(self) -> list[str]:
        names = [table.name for table in self.tables]
        read = f"Read {counted(len(names), 'table')}: {listing(names)}."
        return [read, *self.remarks] if len(names) > 1 else self.remarks

    @property
    def _suffixes(self) -> frozenset[str]:
        of_plugins = (each.lower() for reader in self.readers for each in reader.suffixes)
        return containers.DATA_SUFFIXES.union(of_plugins)

    def _add_frame(self, table: Table) -> None:
        """There are no bytes to hash, so the numbers will be hashed."""
        self.titles.append(table.name)
        self.tables.append(self._with_added_columns(table, ""))
        self.has_frames = True

    def _open_address(self, address: str) -> None:
        source = self._with_choice(DataSource(name=shown_address(address), address=address))
        if (reader := one_of(self.readers.accepting(source, self.readers), source.name)) is None:
            raise TailcheckError(
                f"{source.name} is an address, and no plugin reads it. Save the data as a file, or "
                f"install a plugin with a reader for it. For SQL, {databases.GET_THE_PLUGIN}."
            )
        self._has_database = True
        self.paths += files_at_address(address)
        if reader.database:
            self.titles.append(source.name)
            self.tables.append(self._read_database(reader, source, ""))
        else:
            self._add_frame(self._read_by_plugin(reader, source))

    def _with_choice(self, source: DataSource) -> DataSource:
        """A database, with what the user chose from it."""
        options = self.vocabulary.options
        if self.vocabulary.holds != "data":
            return replace(source, table=options.sheet)
        table = options.sheet if options.table is None and options.query is None else options.table
        return replace(source, table=table, query=options.query)

    def _database_in(self, file: File) -> Table | None:
        """None unless it falls to a `database` reader, for which the file is not read whole."""
        if file.path is None:
            return None
        source = self._with_choice(DataSource(name=file.name, content=file.start(), path=file.path))
        willing = self.readers.accepting(source, [each for each in self.readers if each.database])
        kind = databases.kind_of_database(source.content)
        if not willing and not kind:
            return None
        others = self._readers_for(file)
        if others and file.path.stat().st_size <= limits.FILE_BYTES:
            willing += self.readers.accepting(self._offer(file), others)
        if (reader := one_of(willing, file.name)) is None:
            raise databases.no_plugin_reads(file.name, kind or "a")
        return self._read_database(reader, source, file.member) if reader.database else None

    def _read_database(self, reader: Reader, source: DataSource, member: str) -> Table:
        holds_data = self.vocabulary.holds == "data"
        try:
            table = self._read_by_plugin(
                reader, source if holds_data else replace(source, table=None)
            )
        except TailcheckError as error:
            if holds_data or isinstance(error, PluginUnavailable):
                raise
            raise TailcheckError(f"{error} ({databases.ONLY_FOR_THE_DATA})") from None
        self._has_database = table.from_database = True
        if not holds_data:
            table.settled.pop("table", None)
        self._hashes.append((member or source.name, partial(databases.hash_of_rows, table)))
        return self._with_added_columns(table, member)

    def _open_stream(self, stream: Any, name: str) -> None:
        self.titles.append(name)
        content = self._once(id(stream), partial(read_stream, stream, name, limits.FILE_BYTES))
        self._read_whole(File(name, "", content))

    def _once(self, key: Any, read: Callable[[], T]) -> T:
        """Vectors are too large to keep, and never come from a stream."""
        if self.vocabulary.is_for_vectors:
            return read()
        if key not in self.memory:
            self.memory[key] = read()
        return cast(T, self.memory[key])

    def _files_at(self, name: str) -> list[File]:
        path = Path(name)
        self.titles.append(path.name or path.resolve().name)
        if os.path.isdir(path):  # noqa: PTH112
            return self._data_files(containers.files_in_folder(path), name)
        return [containers.file_on_disk(name, path.name)]

    def _data_files(self, members: list[File], name: str) -> list[File]:
        data, others = containers.sort_out(members, self._suffixes)
        if not data:
            suffixes = ", ".join(sorted(self._suffixes))
            raise TailcheckError(f"{name} holds no data file. Their names end in {suffixes}.")
        if others:
            self.remarks.append(f"Not read, in {name}: {listing(others, 12)}.")
        return data

    def _open_file(self, file: File) -> None:
        path, count = Path(file.name), len(self.tables)
        self.paths.append(path.absolute())
        if table := self._database_in(file):
            self.tables.append(table)
            # One table of the data's database must not be taken for its comments.
            if self.vocabulary.holds != "data":
                self._tables_by_file[path.resolve()] = [table]
            return
        read = partial(read_bytes, path, limits.FILE_BYTES)
        try:
            self._read_whole(replace(file, source=read() if file.path else self._once(path, read)))
        except NoRows as empty:
            is_named = self.vocabulary.holds == "comments"
            if not (is_named or self.vocabulary.heads_a_log(empty.headers)):
                raise
            self.remarks.append(f"{file.name} holds no comments yet.")
            self.headers_of_empty_logs += empty.headers
        self._tables_by_file[path.resolve()] = self.tables[count:]
        file.check_unchanged()

    def _read_whole(self, file: File) -> None:
        # Hashing a file takes as long as checking it, so the two run side by side.
        hasher = ThreadPoolExecutor(1)
        self._hashes.append((file.member or file.name, hasher.submit(file.sha256).result))
        hasher.shutdown(wait=False)
        for source in self._sources_in(file):
            self.tables += source.pieces()

    def _sources_in(self, file: File, depth: int = 0) -> Iterator[TableSource]:
        readers = self._readers_for(file)
        willing = self.readers.accepting(self._offer(file), readers) if readers else []
        reader = one_of(willing, file.name)
        if reader is None and file.path is None:
            self._refuse_a_database(file)
        if reader or (members := file.members()) is None:
            yield TableSource(file.name, partial(self._pieces, file, reader))
            return
        if depth >= _DEEPEST_PACKING:
            raise TailcheckError(f"{file.name} is packed too many times over. Unpack it.")
        for member in members if len(members) == 1 else self._data_files(members, file.name):
            if not self.vocabulary.is_for_vectors:
                member = replace(member, source=member.read(self._unpacked_bytes))
                self._unpacked_bytes += len(member.read())
            yield from self._sources_in(member, depth + 1)

    def _refuse_a_database(self, file: File) -> None:
        source = DataSource(name=file.name, content=file.start())
        if self.readers.accepting(source, [each for each in self.readers if each.database]):
            raise databases.not_a_file_of_its_own(file.name)
        if kind := databases.kind_of_database(source.content):
            raise databases.no_plugin_reads(file.name, kind)

    def _readers_for(self, file: File) -> Sequence[Reader]:
        """A reader takes a file whole, so it sees large vectors only if it names their ending."""
        size, readers = delimited.PIECE, [each for each in self.readers if not each.database]
        may_be_large = readers and self.vocabulary.is_for_vectors
        if not may_be_large or len(file.start(size + 1)) <= size:
            return readers
        endings = PurePath(file.member.lower()).suffixes
        return [own for own in readers if any(s.lower() in endings for s in own.suffixes)]

    def _offer(self, file: File) -> DataSource:
        sheet = self.vocabulary.options.sheet
        source = DataSource(name=file.name, content=file.read(), path=file.path, table=sheet)
        return self._with_choice(source) if databases.kind_of_database(source.content) else source

    def _pieces(self, file: File, reader: Reader | None) -> Iterator[Table]:
        vocabulary, start = self.vocabulary, file.start()
        tables: Iterable[Table]
        if reader:
            self._has_database |= databases.kind_of_database(start) is not None
            tables = [self._read_by_plugin(reader, self._offer(file))]
        elif start.startswith(b"PAR1"):
            tables = frames.read_parquet(file, self.vocabulary.is_for_vectors)
        elif start.startswith((containers.ZIP, _OLD_WORKBOOK)):
            sheets = read_workbook(file.read(), file.name, vocabulary)
            tables = [without_margins(sheet, vocabulary) for sheet in sheets]
        else:
            pieces = delimited.read_delimited(file, vocabulary)
            tables = (without_margins(each, vocabulary) for each in pieces)
        return (self._with_added_columns(table, file.member) for table in tables)

    def _read_by_plugin(self, reader: Reader, source: DataSource) -> Table:
        if source.query is not None and not reader.database:
            raise TailcheckError(
                f"{source.name} goes to the reader {reader.name!r}, which takes no --query. Give "
                "--table, or leave its plugin out of allow_plugins in registry.yaml."
            )
        key = source.name, source.address, source.table, source.query
        frame = self._once(key, partial(frame_from, reader, source))
        table = frames.table_of_frame(frame, source.name)
        if reader.database and source.table is None and "table" in getattr(frame, "attrs", ()):
            table.settled["table"] = frame.attrs["table"]
            table.remarks.append(f"Read the table {frame.attrs['table']!r}.")
        table.remarks.append(f"Read by the reader {reader.name!r}.")
        return table

    def _with_added_columns(self, table: Table, member: str) -> Table:
        """With the columns that its path gives it, and with whole dates."""
        # Spark and pyarrow keep a column in the names of folders, as in desk=Rates/part-0.parquet.
        folders = (folder.partition("=") for folder in PurePath(member).parts[:-1])
        extra = {key: unquote(value) for key, _, value in folders if value}
        if FILE_COLUMN in self.vocabulary.mapped and not self.vocabulary.is_for_vectors:
            path = PurePath(member or table.name)
            while path.suffix.lower() in self._suffixes:
                path = path.with_suffix("")
            parts = path.parts if member else [path.name]
            extra[FILE_COLUMN] = table.source or "/".join(each for each in parts if "=" not in each)
        table.source = table.source or member
        if extra := {key: value for key, value in extra.items() if key not in table.headers}:
            cells = [pd.Series([value] * len(table.rows), dtype=object) for value in extra.values()]
            table.from_folders = range(len(table.cells), len(table.cells) + len(cells))
            table = replace(table, headers=[*table.headers, *extra], cells=[*table.cells, *cells])
        return _with_whole_dates(table)


def open_list(name: str, encoding: str | None, readers: Readers) -> Opener:
    """A file of dates or of weights. The options that name columns and sheets are not about it."""
    plain = InputOptions.model_validate({"encoding": encoding})
    opener = Opener(Vocabulary((), plain).for_files_of("list"), readers)
    opener.open(name)
    return opener


def _with_whole_dates(table: Table) -> Table:
    """Columns of year, month and day become one date, in the place of the day."""
    headers = [header.lower() for header in table.headers]
    parts = [headers.index(part) for part in ("year", "month", "day") if part in headers]
    if len(parts) < 3 or any(content_in(table, n) == "dates" for n in range(len(headers))):
        return table
    rows = zip(*(map(text_of, table.cells[column]) for column in parts), strict=True)
    cells = list(table.cells)
    cells[parts[2]] = pd.Series(list(map("-".join, rows)), dtype=object)
    table.remarks.append(f"The year and month were joined to {table.label(parts[2])}.")
    return replace(table, cells=cells)
