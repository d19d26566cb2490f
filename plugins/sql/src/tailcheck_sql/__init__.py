"""Read the data from an SQLite or DuckDB file, or from any SQLAlchemy address."""

import tailcheck as tc
from tailcheck_sql._reader import SQL

__all__ = ["SQL"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_readers() -> list[tc.Reader]:
    return [SQL]
