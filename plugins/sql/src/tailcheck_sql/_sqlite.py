"""An SQLite file, through the standard library."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tailcheck_sql._database import Database, Rows

if TYPE_CHECKING:
    import sqlite3

MARK = re.compile(rb"SQLite format 3\0")


@contextmanager
def connect(path: Path) -> Iterator[Database]:
    import sqlite3

    # Not `immutable`, which would pass over the rows in a write-ahead log.
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as connection:
        # A read-only connection could still write other files, by ATTACH or VACUUM INTO.
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        yield _SQLite(connection)


class _SQLite(Database):
    dialect, default_schema = "sqlite", "main"

    def __init__(self, connection: "sqlite3.Connection") -> None:
        self._connection = connection

    def tables(self, schema: str) -> list[str]:
        listing = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
        names = (name for (name,) in self._connection.execute(listing))
        return [name for name in names if not name.startswith("sqlite_")]

    def run(self, query: str) -> Rows:
        cursor = self._connection.execute(query)
        return Rows([column[0] for column in cursor.description], cursor.fetchmany)
