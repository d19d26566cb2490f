"""The interface through which a plugin reads another kind of file, or a database."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class DataSource:
    """A file, or an address such as `warehouse://risk/2025`, as a reader is offered it."""

    name: str
    """What to call it in a message. It never shows an address's password."""

    content: bytes = field(default=b"", repr=False)
    """The whole file. Read these bytes and not the path, since the result records their hash."""

    path: Path | None = None
    """None for an address, standard input, or a member of an archive."""

    address: str | None = field(default=None, repr=False)
    """As the user gave it; None for a file."""

    table: str | None = None
    """The sheet or table that the user chose with `--sheet`."""


@dataclass(frozen=True, kw_only=True)
class Reader:
    """A way to turn a source into a table. The core then reads its headers, signs and dates."""

    name: str
    description: str
    accepts: Callable[[DataSource], bool]
    """Whether the source is of this kind. Plugins are asked before the built-in readers."""

    read: Callable[[DataSource], Any]
    """Gives a DataFrame or a dict of arrays. It raises `TailcheckError` for bad input."""

    suffixes: Sequence[str] = ()
    """Files with these endings, such as ".db", are also taken from folders and archives."""
