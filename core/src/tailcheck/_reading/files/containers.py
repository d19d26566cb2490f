"""The files that a path, a folder, an archive or a compressed file holds."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any, cast

from tailcheck._base import limits
from tailcheck._base.addresses import files_at_address, is_address
from tailcheck._base.errors import TailcheckError
from tailcheck._base.text import read_stream

DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".psv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
    | {".parquet", ".pq", ".gz", ".bz2", ".xz", ".zip"}
)
ZIP = b"PK\x03\x04"

# The digit of bzip2 is its block size.
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error)


@dataclass(frozen=True)
class File:
    """Bytes that can be read more than once: on disk, in memory, or inside another file."""

    name: str
    member: str
    """Its path inside its folder or archive."""

    source: bytes | Path | Callable[[], AbstractContextManager[IO[bytes]]]
    """Its whole content, its path, or what opens it."""

    stamp: tuple[int, int, int] | None = None
    """If these very bytes are a file on disk: its inode, size and time when it was found."""

    @property
    def path(self) -> Path | None:
        return Path(self.name).absolute() if self.stamp else None

    def check_unchanged(self) -> None:
        """The hash must be that of the numbers that were tested."""
        if self.stamp != file_on_disk(self.name, self.member).stamp:
            raise TailcheckError(f"{self.name} changed while it was being read. Run again.")

    def sha256(self) -> str:
        if isinstance(self.source, bytes):
            return hashlib.sha256(self.source).hexdigest()
        with self.open() as stream:
            digest = hashlib.file_digest(cast(io.BufferedReader, stream), "sha256").hexdigest()
        self.check_unchanged()
        return digest

    def _stream(self) -> AbstractContextManager[IO[bytes]]:
        if isinstance(self.source, bytes):
            return io.BytesIO(self.source)
        return self.source() if callable(self.source) else self.source.open("rb")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self._stream() as stream:
                yield stream
        except _DAMAGE as error:
            problem = f"{self.name} cannot be unpacked: {error}. Unpack it by hand."
            problem = f"cannot read {self.name}: {error}" if self.stamp else problem
            raise TailcheckError(problem) from None

    def start(self, size: int = 512) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def read(self, already: int = 0) -> bytes:
        """`already` counts other bytes against the same limit."""
        if isinstance(self.source, bytes):
            return self.source
        with self.open() as stream:
            return read_stream(stream, self.name, limits.FILE_BYTES, already)

    def seekable(self) -> Path | IO[bytes]:
        """For a format with its index at the end. It is held whole only if it is packed."""
        return self.source if isinstance(self.source, Path) else io.BytesIO(self.read())

    def members(self) -> list["File"] | None:
        """The files that are packed in it; None if it is no archive and is not compressed."""
        start = self.start()
        for mark, unpack in _COMPRESSIONS.items():
            if re.match(mark, start):
                return [File(self.name, self.member, partial(self._unpack, unpack))]
        if start[257:262] == b"ustar":
            raise TailcheckError(f"{self.name} is a tar archive. Unpack it, and give the folder.")
        return self._zipped_files() if start.startswith(ZIP) else None

    @contextmanager
    def _unpack(self, unpack: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
        with self._stream() as packed, unpack(packed) as stream:
            yield stream

    def _zipped_files(self) -> list["File"] | None:
        """None for a workbook. A zip file that cannot be opened is taken for a damaged one."""
        source = self.seekable()
        try:
            archive = zipfile.ZipFile(source)
        except (*_DAMAGE, ValueError):
            return None

        def open_member(name: str) -> IO[bytes]:
            # A folder may have more archives than a process can keep open.
            return (zipfile.ZipFile(source) if archive.fp is None else archive).open(name)

        if isinstance(source, Path):
            archive.close()
        names = [each.filename for each in archive.infolist() if not each.is_dir()]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return None
        return [File(f"{self.name}/{each}", each, partial(open_member, each)) for each in names]


def file_on_disk(name: str, member: str) -> File:
    """A pipe has no stamp, and neither has a file that is absent."""
    status = Path(name).stat() if os.path.isfile(name) else None  # noqa: PTH113
    stamp = (status.st_ino, status.st_size, status.st_mtime_ns) if status else None
    return File(name, member, Path(name), stamp)


def natural_order(name: str) -> tuple[list[str], str]:
    """Sorts "desk 2" before "desk 10"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def sort_out(files: Iterable[File], suffixes: Collection[str]) -> tuple[list[File], list[str]]:
    """The data files among those of a folder or an archive, in order, and the names of the rest.

    Hidden files, lock files and the markers that Spark leaves are in neither list.
    """
    data, others = [], []
    for file in sorted(files, key=lambda each: natural_order(each.member)):
        path = PurePath(file.member)
        if any(re.match(r"\.|~\$|__MACOSX|_[^.]*$", part) for part in path.parts):
            continue
        if path.suffix.lower() in suffixes and path.stem.lower() != "readme":
            data.append(file)
        else:
            others.append(file.member)
    return data, others


def files_in_folder(folder: Path) -> list[File]:
    paths = (path for path in folder.rglob("*") if not path.is_dir())
    return [file_on_disk(str(path), path.relative_to(folder).as_posix()) for path in paths]


def files_of(given: str | os.PathLike[str]) -> list[Path]:
    if is_address(given):
        return files_at_address(given)
    if not (path := Path(given)).is_dir():
        return [path]
    return [Path(each.name) for each in sort_out(files_in_folder(path), DATA_SUFFIXES)[0]]
