"""Choosing a table, and the values that come out of it."""

import datetime as dt
import sys
from pathlib import Path

import pandas as pd
import pytest

import tailcheck as tc
from tailcheck_sql import SQL, _values
from tests.plugins.sql.support import rows
from tests.support import run

ODD_NAMES = {
    'P&L "clean"': '"P&L ""clean"""',
    "a.b": '"a.b"',
    "x'; DROP TABLE book; --": '"x\'; DROP TABLE book; --"',
    "99% :var %(s)s ?": '"99% :var %(s)s ?"',
    "Order": '"Order"',
}


def test_any_name_is_found_and_a_wrong_one_is_helped(store):
    views = (f"CREATE VIEW {name} AS SELECT {n} AS x" for n, name in enumerate(ODD_NAMES.values()))
    store.execute(";".join(["CREATE TABLE book AS SELECT 9 AS x", *views]))
    for number, name in [*enumerate(ODD_NAMES), (9, "BOOK")]:
        assert rows(store.source, table=name)["x"].tolist() == [number]
    for name, message in {
        None: "6 tables and views: .*'Order'.*'book'.* --table",
        "boko": "no table or view 'boko'. Did you mean 'book'",
        "book WHERE 1 = 0 AND 2 = 3": "Choose from .*'a.b'",
    }.items():
        with pytest.raises(tc.TailcheckError, match=message):
            rows(store.source, table=name)


@pytest.mark.parametrize("store", ["duck", "postgresql"], indirect=True)
def test_schemas(store):
    store.execute("CREATE SCHEMA mart; CREATE TABLE mart.book AS SELECT 1 AS x")
    assert rows(store.source).attrs == {"table": "mart.book"}
    assert rows(store.source, table="book")["x"].tolist() == [1]
    store.execute('CREATE TABLE book AS SELECT 2 AS x; CREATE TABLE "mart.book" AS SELECT 3 AS x')
    for name, value in {"book": 2, '"mart"."book"': 1, '"mart.book"': 3}.items():
        assert rows(store.source, table=name)["x"].tolist() == [value]
    with pytest.raises(tc.TailcheckError, match="could be any of"):
        rows(store.source, table="mart.book")
    if store.kind == "duckdb":
        named_like_the_schema = store.source.rename("mart.duckdb")
        assert rows(named_like_the_schema, table='"mart"."book"')["x"].tolist() == [1]


def test_a_query_arrives_as_typed(store):
    store.execute("CREATE TABLE book (x INTEGER)")
    query = "/* ; */ SELECT '5% :name %s %(a)s ?;' AS \"a;\", 7 % 4 AS b, 1 AS b; -- it's done"
    frame = rows(store.source, query=query)
    assert list(frame) == ["a;", "b", "b"]
    assert frame.iloc[0].tolist() == ["5% :name %s %(a)s ?;", 3, 1]
    for bad, message in {"SELECT * FROM book": "no rows", "SELECT y": "query failed: .*y"}.items():
        with pytest.raises(tc.TailcheckError, match=message.replace(".*", "(?s:.*)")):
            rows(store.source, query=bad)


@pytest.mark.parametrize("store", ["duck", "postgresql"], indirect=True)
def test_values_are_exact(store):
    store.execute("CREATE TABLE book (x INTEGER)")
    cells = {
        "1234567.123456789012::numeric(30, 12)": 1234567.123456789012,
        "12345678901234567891::numeric(20)": 12345678901234567891,
        "0.1::float8 + 0.2::float8": 0.1 + 0.2,
        "0.99::real": 0.99,
        "'2024-02-29'::date": dt.date(2024, 2, 29),
        "'2024-02-29 23:30'::timestamp": dt.datetime(2024, 2, 29, 23, 30),
        "'2024-03-01 00:00:00+09'::timestamptz": pd.Timestamp("2024-02-29 15:00", tz="UTC"),
        "'9999-12-31 00:00:00+00'::timestamptz": pd.Timestamp("9999-12-31", tz="UTC"),
        "true": True,
        "$a$;$a$": ";",
    }
    source = store.source
    if store.kind == "postgresql":
        source += "?options=-cextra_float_digits%3D0%20-cDateStyle%3DGerman%20-cTimeZone%3DJapan"
    nulls = ", ".join(["NULL"] * len(cells))
    frame = rows(source, query=f"SELECT {', '.join(cells)} UNION ALL SELECT {nulls} ORDER BY 1")
    assert frame.iloc[0].tolist() == list(cells.values())
    assert frame.iloc[1].isna().all()


def test_a_day_does_not_shift_with_the_time_zone(postgresql):
    postgresql.execute(
        """CREATE TABLE book AS SELECT day, -3 AS pnl, 2 AS var_99
        FROM generate_series('2024-03-04 00:00+09'::timestamptz, '2024-03-05 00:00+09', '1d') day"""
    )
    with pytest.raises(tc.TailcheckError, match="day depends on the time zone"):
        run(postgresql.source, "kupiec", var_sign="positive")
    query = "SELECT (day AT TIME ZONE 'Asia/Tokyo')::date AS day, pnl, var_99 FROM book"
    found = run(postgresql.source, "kupiec", query=query).exceptions
    assert [each.date for each in found] == ["2024-03-04", "2024-03-05"]


def test_a_column_of_mixed_types_is_read_as_in_a_csv_file(sqlite, monkeypatch):
    monkeypatch.setattr(_values, "_ROWS_AT_A_TIME", 2)
    sqlite.execute(
        """CREATE TABLE book (day, pnl, var_99); INSERT INTO book VALUES
        (1, -3, 2), (2, -4.5, 2), (3, '-5.25', 2), (4, NULL, 2), (5, 'n/a', 2), (6, 1, 2)"""
    )
    results = run(sqlite.source, "kupiec")
    assert ([each.loss for each in results.exceptions], results["kupiec"].n) == ([3, 4.5, 5.25], 4)
    sqlite.execute("INSERT INTO book VALUES (7, x'31', 2)")
    with pytest.raises(tc.TailcheckError, match="row 7, column 'pnl': '0x31' is not a number"):
        run(sqlite.source, "kupiec")
    monkeypatch.setattr(_values, "MOST_ROWS", 6)
    with pytest.raises(tc.TailcheckError, match="past the limit of 6 rows"):
        rows(sqlite.source)


@pytest.mark.parametrize("store", ["sqlite", "duck"], indirect=True)
def test_a_file_has_an_address_too(store):
    with pytest.raises(tc.TailcheckError, match="there is no file new.db"):
        rows(f"{store.kind}:///new.db")
    assert not Path("new.db").exists()
    store.execute("CREATE TABLE book AS SELECT 1 AS x")
    path = store.source.rename(Path("new.db").absolute())
    for address in (f"{store.kind}:///new.db", f"{store.kind}:///{path}?mode=rwc"):
        assert rows(address)["x"].tolist() == [1]
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(tc.TailcheckError, match="db: cannot"):
        rows(path)


@pytest.mark.parametrize(
    ("scheme", "absent", "message"),
    [
        ("postgresql", ["sqlalchemy"], r"needs sqlalchemy.*tailcheck-sql\[postgresql\]"),
        ("postgres", ["psycopg", "psycopg2"], r"needs psycopg.*tailcheck-sql\[postgresql\]"),
        ("mysql", ["pymysql", "MySQLdb"], r"needs pymysql.*tailcheck-sql\[mysql\]"),
        ("postgresql+pg8000", ["pg8000"], "needs pg8000.*Install it"),
        ("postgresql+asyncpg", [], "asynchronous"),
        ("postgresql+psycho", [], r"no dialect 'postgresql\+psycho'"),
    ],
)
def test_a_missing_driver_is_named(scheme, absent, message, monkeypatch, tmp_path):
    for module in absent:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tc.TailcheckError, match=message):
        rows(f"{scheme}:///book?host={tmp_path}")


def test_duckdb_is_named_too(duck, monkeypatch):
    duck.execute("CREATE TABLE book (x INTEGER)")
    monkeypatch.setitem(sys.modules, "duckdb", None)
    with pytest.raises(tc.TailcheckError, match=r"needs duckdb.*tailcheck-sql\[duckdb\]"):
        rows(duck.source)


def test_it_accepts_only_databases():
    offers = {"snowflake://a/b": True, "mssql+pyodbc://dsn": True, "s3://a/b.csv": False}
    for address, is_accepted in offers.items():
        assert SQL.accepts(tc.DataSource(name="", address=address)) == is_accepted
    assert not SQL.accepts(tc.DataSource(name="", content=b"date,pl,DUCK var\n"))
