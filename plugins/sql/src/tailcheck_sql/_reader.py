"""Take a source to the right kind of database, and its rows or its failure back to the core."""

from contextlib import AbstractContextManager, closing
from pathlib import Path

import pandas as pd

import tailcheck as tc
from tailcheck_sql import _duckdb, _server, _sqlite
from tailcheck_sql._addresses import PASSWORD_VARIABLE, dialect_of, file_at, without_passwords
from tailcheck_sql._database import Database
from tailcheck_sql._drivers import is_a_dialect
from tailcheck_sql._statements import check_only_reads
from tailcheck_sql._tables import choose_table
from tailcheck_sql._values import frame_of

_FILES = {"sqlite": _sqlite, "duckdb": _duckdb}
_OPENING = "cannot open it"


def _kind_of_file(start: bytes) -> str | None:
    return next((kind for kind, module in _FILES.items() if module.MARK.match(start)), None)


def _accepts(source: tc.DataSource) -> bool:
    if source.address is None:
        return _kind_of_file(source.content) is not None
    return is_a_dialect(dialect_of(source.address))


def _read(source: tc.DataSource) -> pd.DataFrame:
    doing = _OPENING
    try:
        with _open(source) as database:
            doing = "cannot read it" if source.query is None else "the query failed"
            return _rows_from(database, source)
    except tc.TailcheckError as error:
        problem = str(error)
    except Exception as error:
        # Drivers share no class of errors. SQLAlchemy's wrapper adds only a link to its manual.
        cause = getattr(error, "orig", None) or error
        words = without_passwords(str(cause) or type(cause).__name__, source.address)
        problem = f"{doing}: {words.strip()}"
        if doing == _OPENING and "password" in words.lower():
            problem += f"\nThe password is that in the address, or else in {PASSWORD_VARIABLE}."
    # Raised out here, it has no link to the driver's exception, which may hold the password.
    raise tc.TailcheckError(f"{source.name}: {problem}")


def _open(source: tc.DataSource) -> AbstractContextManager[Database]:
    if source.address is None:
        return _open_file(source.path or Path(source.name))
    if dialect_of(source.address) in _FILES:
        return _open_file(file_at(source.address))
    return _server.connect(source.address)


def _open_file(path: Path) -> AbstractContextManager[Database]:
    if not path.is_file():
        raise tc.TailcheckError(
            f"there is no file {path}. An address has three slashes before a relative path, and "
            "four before an absolute one."
        )
    with path.open("rb") as file:
        kind = _kind_of_file(file.read(32))
    if kind is None:
        raise tc.TailcheckError("it is no SQLite or DuckDB database, or it is encrypted.")
    return _sqlite.connect(path) if kind == "sqlite" else _duckdb.connect(path)


def _rows_from(database: Database, source: tc.DataSource) -> pd.DataFrame:
    if source.query is not None:
        check_only_reads(source.query, database.dialect)
        return frame_of(database.run(source.query), "the query")
    table, spelling = choose_table(database, source.table)
    rows = database.run(f"SELECT * FROM {database.full_name(*table)}")
    frame = frame_of(rows, f"the table {spelling!r}")
    frame.attrs["table"] = spelling
    return frame


def _example(frame: pd.DataFrame, folder: Path) -> Path:
    import sqlite3

    with closing(sqlite3.connect(path := folder / "book.db")) as connection:
        frame.to_sql("book", connection, index=False)
    return path


SQL = tc.Reader(
    name="sql",
    description="A table or a query of SQLite, DuckDB or any SQLAlchemy address",
    accepts=_accepts,
    read=_read,
    database=True,
    fallback=True,
    example=_example,
)
