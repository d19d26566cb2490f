"""Which addresses are SQLAlchemy's, and what must be installed for each."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from importlib.util import find_spec

import tailcheck as tc

# By dialect: the extra, and the drivers to try if the address names none. The extra has the first.
_EXTRAS = {
    "duckdb": ("duckdb", {}),
    "postgresql": ("postgresql", {"psycopg": "psycopg", "psycopg2": "psycopg2"}),
    "mysql": ("mysql", {"pymysql": "pymysql", "mysqldb": "MySQLdb"}),
    "mariadb": ("mysql", {"pymysql": "pymysql", "mysqldb": "MySQLdb"}),
    "mssql": ("mssql", {"pyodbc": "pyodbc"}),
    "oracle": ("oracle", {"oracledb": "oracledb", "cx_oracle": "cx_Oracle"}),
}
# These are known even when they are not installed, so that the message can name the package.
_PACKAGES = {
    "bigquery": "sqlalchemy-bigquery",
    "databricks": "databricks-sqlalchemy",
    "db2": "ibm-db-sa",
    "snowflake": "snowflake-sqlalchemy",
    "trino": "trino",
}


def is_a_dialect(name: str) -> bool:
    if name in ("sqlite", *_EXTRAS, *_PACKAGES):
        return True
    names = {each.name for each in metadata.entry_points(group="sqlalchemy.dialects")}
    if dialects := sys.modules.get("sqlalchemy.dialects"):
        names |= dialects.registry.impls.keys()
    return name in {each.partition(".")[0] for each in names}


def with_a_driver(scheme: str) -> str:
    """SQLAlchemy's own default changes with its release, and need not be the one installed."""
    if scheme not in _EXTRAS:
        return scheme
    drivers = _EXTRAS[scheme][1]
    installed = (driver for driver, module in drivers.items() if find_spec(module))
    return f"{scheme}+{next(installed, next(iter(drivers)))}"


@contextmanager
def naming_what_is_missing(scheme: str) -> Iterator[None]:
    """Around the imports for a scheme such as `postgresql` or `postgresql+pg8000`."""
    try:
        yield
    except ModuleNotFoundError as error:
        dialect, _, driver = scheme.partition("+")
        extra, drivers = _EXTRAS.get(dialect, ("sqlalchemy", {}))
        module = (error.name or "").partition(".")[0]
        fix = "Install it, or name another driver in the address."
        if not driver or driver == next(iter(drivers), None):
            fix = f"It comes with the extra: pip install 'tailcheck-sql[{extra}]'."
        raise tc.TailcheckError(f"this needs {module}, which is not installed. {fix}") from None


def no_such_dialect(scheme: str) -> tc.TailcheckError:
    package = _PACKAGES.get(scheme.partition("+")[0])
    fix = f"Install {package}." if package else "Check its spelling, or install its package."
    return tc.TailcheckError(f"SQLAlchemy has no dialect {scheme!r}. {fix}")
