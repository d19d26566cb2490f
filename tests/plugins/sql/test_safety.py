"""It changes nothing, shows no password, and never gives part of a table."""

import threading
import time
import traceback
import zipfile
from pathlib import Path
from urllib.parse import quote, quote_plus

import pytest
import sqlalchemy

import tailcheck as tc
from tailcheck_sql import _reader
from tailcheck_sql._statements import check_only_reads
from tests.plugins.sql.support import PASSWORD, fill, rows
from tests.support import normal_model, run

WRITES = {
    "any": [
        "DELETE FROM book RETURNING x",
        "SELECT 1; DROP TABLE book",
        "WITH one AS (SELECT 1) INSERT INTO book VALUES (2) RETURNING x",
    ],
    "sqlite": ["ATTACH 'new.db' AS new", "VACUUM INTO 'new.db'", "PRAGMA user_version = 1"],
    "duckdb": ["COPY book TO 'new.csv'", "ATTACH 'new.db'", "SELECT nextval('counter')"],
    "postgresql": [
        "WITH gone AS (DELETE FROM book RETURNING x) SELECT * FROM gone",
        "SELECT * INTO copied FROM book",
        "SELECT 1; COMMIT; DROP TABLE book",
        "SELECT nextval('counter')",
    ],
}


@pytest.mark.parametrize("checks_the_text", [True, False])
def test_a_query_that_writes_changes_nothing(store, checks_the_text, monkeypatch):
    """The connection refuses each by itself as well."""
    if not checks_the_text:
        monkeypatch.setattr(_reader, "check_only_reads", lambda *_: None)
    sequence = "; CREATE SEQUENCE counter" * (store.kind != "sqlite")
    store.execute(f"CREATE TABLE book AS SELECT 1 AS x{sequence}")
    before = store.state()
    source = f"{store.source}?autocommit=true" if store.kind == "postgresql" else store.source
    for query in [*WRITES["any"], *WRITES[store.kind]]:
        with pytest.raises(tc.TailcheckError):
            rows(source, query=query)
        assert store.state() == before, query
    assert rows(source)["x"].tolist() == [1]


def test_duckdb_reaches_no_other_file_and_no_extension(duck):
    duck.execute("CREATE TABLE book (x INTEGER)")
    Path("other.csv").write_text("x\n1\n")
    with pytest.raises(tc.TailcheckError, match="disabled"):
        rows(duck.source, query="FROM 'other.csv'")
    query = "SELECT value FROM duckdb_settings() WHERE name LIKE 'auto%_known_extensions'"
    assert rows(duck.source, query=query)["value"].tolist() == ["false", "false"]


@pytest.mark.parametrize(
    ("dialect", "query", "refusal"),
    [
        ("postgresql", r"SELECT E'\';', 1 /* /* */ ; */", None),
        ("postgresql", r"SELECT '\'; COMMIT --'", "more than one"),
        ("postgresql", "SELECT a$b$; COMMIT --$b$", "more than one"),
        ("sqlite", "SELECT [;] /* /* */", None),
        ("sqlite", " -- nothing", "is empty"),
        ("mysql", r"(SELECT TRUNCATE(x, 2), t.update, '\';' FROM `drop;` t) # ;", None),
        ("mysql", "SELECT 1 /*! INTO OUTFILE 'x' */", "says INTO"),
        ("mssql", "SELECT [update], last_update FROM t", None),
        ("mssql", "SELECT 1 delete FROM t commit", "says DELETE"),
        ("oracle", "BEGIN x END", "not with BEGIN"),
    ],
)
def test_each_dialect_has_its_own_quotation_marks(dialect, query, refusal):
    if refusal is None:
        check_only_reads(query, dialect)
    else:
        with pytest.raises(tc.TailcheckError, match=refusal):
            check_only_reads(query, dialect)


def test_a_connection_that_is_lost_among_the_rows_is_an_error(postgresql, caplog):
    query = "SELECT n, CASE n WHEN 25000 THEN pg_sleep(60) END FROM generate_series(1, 30000) n"
    end_it = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"

    def end_the_session():
        with postgresql.connect() as connection:
            deadline = time.monotonic() + 30
            while not connection.execute(end_it).fetchall() and time.monotonic() < deadline:
                time.sleep(0.02)

    (other := threading.Thread(target=end_the_session)).start()
    with pytest.raises(tc.TailcheckError, match="connection was lost"):
        rows(postgresql.source, query=query)
    other.join()
    assert not caplog.records, "they would be printed, with tracebacks"


def test_a_failure_among_the_rows_of_a_file_is_an_error(sqlite, duck):
    sqlite.execute("CREATE TABLE book (x)")
    duck.execute("CREATE TABLE book (x INTEGER)")
    counting = "WITH t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t LIMIT 30000)"
    with pytest.raises(tc.TailcheckError, match="malformed JSON"):
        rows(sqlite.source, query=f"{counting} SELECT json(iif(n < 25000, 1, '[')) FROM t")
    with pytest.raises(tc.TailcheckError, match="late"):
        rows(duck.source, query="SELECT if(n < 200000, n, error('late')) FROM range(210000) t(n)")


def shows_the_password(text):
    return any(part in text for part in ("Zq7", "Kv:9", "Kv%3A9"))


def test_each_way_to_give_a_password_works_and_shows_none(postgresql, monkeypatch):
    fill(postgresql, "book", normal_model(30)[["date", "pnl", "var_99"]])
    ways = [
        (postgresql.source, None),
        (postgresql.address(f":{PASSWORD}"), None),
        (postgresql.address(parameters=f"?password={quote_plus(PASSWORD)}"), None),
        (postgresql.address(), "TAILCHECK_SQL_PASSWORD"),
        (postgresql.address(), "PGPASSWORD"),
    ]
    for address, variable in ways:
        with monkeypatch.context() as patch:
            if variable:
                patch.setenv(variable, PASSWORD)
            assert not shows_the_password(run(address, "kupiec").to_json())
            # The server quotes what it cannot convert.
            for wrong in ({"query": f"SELECT '{PASSWORD}'::integer"}, {"table": "none"}):
                with pytest.raises(tc.TailcheckError, match=r'"\*\*\*"|no table') as raised:
                    run(address, "kupiec", **wrong)
                assert not shows_the_password(str(raised.value))
                assert (raised.value.__context__, raised.value.__cause__) == (None, None)


def test_no_output_has_the_password(postgresql, command):
    fill(postgresql, "book", normal_model(30)[["date", "pnl", "var_99"]])
    address = postgresql.address(f":{PASSWORD}")
    done = command("run", address, "--test", "kupiec", "-o", "a.xlsx", "--report", "a.html")
    with zipfile.ZipFile("a.xlsx") as workbook:
        sheets = "".join(workbook.read(name).decode() for name in workbook.namelist())
    refused = command("run", postgresql.address(f":{PASSWORD}!"))
    assert (refused.status, "password authentication failed" in refused.err) == (2, True)
    assert "TAILCHECK_SQL_PASSWORD" in refused.err
    for text in (done.out + done.err, sheets, Path("a.html").read_text(), refused.err):
        assert "risk:***@127.0.0.1" in text
        assert not shows_the_password(text)


@pytest.mark.parametrize("in_the_address", [True, False])
def test_the_password_of_an_odbc_string(in_the_address, monkeypatch):
    def refuse(url, **_):
        seen.append(url.query["odbc_connect"])
        raise RuntimeError(f"cannot use {seen[0]} of {url.render_as_string(hide_password=False)}")

    seen, whole = [], "DSN=risk;PWD={Zq7;}}Kv:9}"
    monkeypatch.setattr(sqlalchemy, "create_engine", refuse)
    monkeypatch.setenv("TAILCHECK_SQL_PASSWORD", "other" if in_the_address else "Zq7;}Kv:9")
    with pytest.raises(tc.TailcheckError, match="cannot use DSN=risk") as raised:
        run(f"mssql:///?odbc_connect={quote(whole if in_the_address else 'DSN=risk')}")
    assert seen == [whole]
    assert not shows_the_password("".join(traceback.format_exception(raised.value)))
