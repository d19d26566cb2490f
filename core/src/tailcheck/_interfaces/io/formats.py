"""The interfaces through which a plugin reads another source, or changes what is written."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar


@dataclass(frozen=True, kw_only=True)
class DataSource:
    """A file, or an address such as `warehouse://risk/2025`, as a reader is offered it."""

    name: str
    """What to call it in a message. It never shows an address's password."""

    content: bytes = field(default=b"", repr=False)
    """The whole file. Read these bytes and not the path, since the result records their hash.

    A `database` reader gets only the first 512 bytes, and opens the path.
    """

    path: Path | None = None
    """None for an address, standard input, or a member of an archive."""

    address: str | None = field(default=None, repr=False)
    """As the user gave it; None for a file."""

    table: str | None = None
    """What the user chose with `--table` for a database, or else with `--sheet`."""

    query: str | None = None
    """The text of `--query`. Only a `database` reader gets one, and it must not ignore it."""


@dataclass(frozen=True, kw_only=True)
class Reader:
    """A way to turn a source into a table. The core then reads its headers, signs and dates."""

    name: str
    description: str
    accepts: Callable[[DataSource], bool]
    """Whether the source is of this kind. Plugins are asked before the built-in readers.

    It is asked about every file and address. If it raises, it is passed over with a warning.
    """

    read: Callable[[DataSource], Any]
    """Gives a DataFrame or a dict of arrays. It raises `TailcheckError` for bad input."""

    suffixes: Sequence[str] = ()
    """Files with these endings, such as ".db", are also taken from folders and archives."""

    database: bool = False
    """True if it opens a file by its path, however large, and honours `table` and `query`.

    The result then records a hash of the rows that it gave, whatever their order. If it finds
    the table by itself, it names it in the frame's `attrs["table"]`, for the result to record.
    """

    fallback: bool = False
    """True if it gives way to any other plugin's reader that accepts the same source."""

    example: Callable[[Any, Path], str | os.PathLike[str]] | None = None
    """Gives a file or an address on which `tailcheck check-plugin` can try `read`.

    It is handed a DataFrame of made-up data and an empty folder, and need use neither.
    """


@dataclass(frozen=True, kw_only=True)
class OutputFormat:
    """A form in which results can be written, with `--format NAME` or with their `write` method."""

    name: str
    description: str
    write: Callable[[Any], Any]
    """Turns the results into text, or into bytes if the format is `binary`."""

    suffixes: Sequence[str] = ()
    """An output file with one of these endings, such as ".xml", needs no `--format`."""

    commands: Sequence[str] = ("run",)
    """Any of run, compare and power, which give it `Results`, `Comparison` and `PowerResults`."""

    binary: bool = False
    """True if it can go only to a file."""


@dataclass(frozen=True, kw_only=True)
class Branding:
    """The name and the logo at the head of every report."""

    institution: str = ""
    logo: str | os.PathLike[str] | None = None
    """A PNG, JPEG or SVG file of up to 1 MiB. The report holds a copy."""

    name: ClassVar[str] = "report"
