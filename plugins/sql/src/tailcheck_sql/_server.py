"""Any other database, through SQLAlchemy."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import tailcheck as tc
from tailcheck_sql._addresses import dialect_of, url_of
from tailcheck_sql._database import Database, Rows, in_quotes
from tailcheck_sql._drivers import naming_what_is_missing, no_such_dialect, with_a_driver
from tailcheck_sql._values import MOST_ROWS

if TYPE_CHECKING:
    import sqlalchemy

_IN_MYSQL = (
    # A DROP there ends the transaction first, so the whole session must be read-only.
    "SET SESSION TRANSACTION READ ONLY",
    # Enough to be refused as too many. A lower limit of the server's would cut the table silently.
    f"SET SESSION sql_select_limit = {MOST_ROWS + 1}",
    "START TRANSACTION READ ONLY",
)
_AT_THE_START = {
    # The other two keep a server's own settings from rounding numbers or respelling dates.
    "postgresql": (
        "SET TRANSACTION READ ONLY",
        "SET LOCAL extra_float_digits = 3",
        "SET LOCAL DateStyle = ISO",
    ),
    "mysql": _IN_MYSQL,
    "mariadb": _IN_MYSQL,
    "oracle": ("SET TRANSACTION READ ONLY",),
}
_SYSTEM_SCHEMAS = ("information_schema", "performance_schema", "mysql", "sys")


@contextmanager
def connect(address: str) -> Iterator[Database]:
    engine = _engine_for(address)
    # Leaving this block rolls the transaction back.
    with engine.connect() as connection:
        for statement in _AT_THE_START.get(engine.dialect.name, ()):
            connection.exec_driver_sql(statement)
        try:
            yield _Server(connection)
        except Exception as error:
            if getattr(error, "connection_invalidated", False):
                raise tc.TailcheckError(
                    "the connection was lost before the last row, so nothing was tested. Run again."
                ) from None
            raise


def _engine_for(address: str) -> "sqlalchemy.Engine":
    with naming_what_is_missing(dialect_of(address)):
        import sqlalchemy

    url = url_of(address)
    url = url.set(drivername=with_a_driver(url.drivername))
    try:
        if url.get_dialect().is_async:
            raise tc.TailcheckError("that driver is asynchronous. Leave it out of the address.")
        with naming_what_is_missing(url.drivername):
            engine = sqlalchemy.create_engine(
                url, poolclass=sqlalchemy.NullPool, pool_logging_name="tailcheck"
            )
    except sqlalchemy.exc.NoSuchModuleError:
        raise no_such_dialect(url.drivername) from None
    # After a failure, it would print the driver's tracebacks while it tidies up.
    logging.getLogger("sqlalchemy.pool.impl.NullPool.tailcheck").disabled = True
    return engine


class _Server(Database):
    def __init__(self, connection: "sqlalchemy.Connection") -> None:
        import sqlalchemy

        self._connection, self._inspector = connection, sqlalchemy.inspect(connection)
        self.dialect = connection.dialect.name
        self.default_schema = self._inspector.default_schema_name or ""

    def schemas(self) -> list[str]:
        names = self._inspector.get_schema_names()
        return [name for name in names if name.lower() not in _SYSTEM_SCHEMAS] or [""]

    def tables(self, schema: str) -> list[str]:
        names: list[str] = []
        for kind in ("table", "view", "materialized_view", "foreign_table"):
            if listing := getattr(self._inspector, f"get_{kind}_names", None):
                with suppress(NotImplementedError):
                    names += listing(schema or None)
        return list(dict.fromkeys(names))

    def quote(self, name: str) -> str:
        dialect: Any = self._connection.dialect
        # SQLAlchemy lists Oracle's and Snowflake's capitals in lower case.
        stored = dialect.denormalize_name(name) if dialect.requires_name_normalize else name
        # Its own quoting doubles each %, for parameters that are not sent here.
        marks = dialect.identifier_preparer
        return in_quotes(stored, marks.initial_quote, marks.final_quote)

    def run(self, query: str) -> Rows:
        # PyMySQL prints tracebacks of its own when a stream is cut.
        streams = self._connection.dialect.driver != "pymysql"
        options = {"no_parameters": True, "stream_results": streams}
        result = self._connection.exec_driver_sql(query, execution_options=options)
        return Rows(list(result.keys()), result.fetchmany)
