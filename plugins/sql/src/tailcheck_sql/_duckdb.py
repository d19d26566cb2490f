"""A DuckDB file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tailcheck_sql._database import Database, Rows
from tailcheck_sql._drivers import naming_what_is_missing

MARK = re.compile(rb"(?s).{8}DUCK..\0{6}")

# A read-only connection could still write other files, and download extensions.
_CONFINED: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "lock_configuration": True,
}


@contextmanager
def connect(path: Path) -> Iterator[Database]:
    with naming_what_is_missing("duckdb"):
        import duckdb

    with closing(duckdb.connect(path.absolute(), read_only=True, config=_CONFINED)) as connection:
        yield _DuckDB(connection)


class _DuckDB(Database):
    dialect, default_schema = "duckdb", "main"

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        (self._catalogue,) = connection.execute("SELECT current_database()").fetchone()
        self._tables: list[tuple[str, str]] = connection.execute(
            "SELECT table_schema, table_name FROM information_schema.tables "
            "WHERE table_catalog = current_database()"
        ).fetchall()

    def schemas(self) -> list[str]:
        return sorted({schema for schema, _ in self._tables})

    def tables(self, schema: str) -> list[str]:
        return [name for own, name in self._tables if own == schema]

    def full_name(self, schema: str, table: str) -> str:
        # Two parts are ambiguous if a schema has the name of the file.
        return f"{self.quote(self._catalogue)}.{super().full_name(schema, table)}"

    def run(self, query: str) -> Rows:
        cursor = self._connection.execute(query)
        is_single = [str(column[1]) == "FLOAT" for column in cursor.description]

        def fetch(count: int) -> Sequence[Sequence[Any]]:
            rows: list[tuple[Any, ...]] = cursor.fetchmany(count)
            return [list(map(_as_written, r, is_single)) for r in rows] if any(is_single) else rows

        return Rows([column[0] for column in cursor.description], fetch)


def _as_written(cell: Any, is_single: bool) -> Any:
    """A 0.99 in single precision would otherwise arrive as 0.9900000095."""
    return float(str(np.float32(cell))) if is_single and cell is not None else cell
