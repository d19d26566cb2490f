"""A database gives the results of a CSV file, and they can be verified."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.plugins.sql.support import DuckDB, SQLite, fill, rows
from tests.reference_bank import write_bank
from tests.support import normal_model, numbers, registry, run

BOOK = normal_model(60, portfolios=["B", "A"]).drop(columns="pit").round({"pnl": 2})
BOOK = BOOK[["date", "portfolio", "pnl"]].assign(var_99=2.33)


def test_the_reference_bank_gives_the_same_results_from_each(sqlite, duck, postgresql, tmp_path):
    write_bank(tmp_path, seed=1)
    book = pd.read_csv("book.csv", parse_dates=["cob_date"])
    policy = tc.Registry("registry.yaml")

    def outcome(source):
        results = json.loads(run(source, registry=policy, last=250, simulations=19).to_json())
        del results["remarks"]
        return results.pop("provenance")["input"], results

    _, expected = outcome("book.csv")
    assert len(expected["verdicts"]) >= 40
    hashes = set()
    for seed, store in enumerate((sqlite, duck, postgresql)):
        fill(store, "book", book.sample(frac=1, random_state=seed))
        described, results = outcome(store.source)
        assert results == expected, store.kind
        hashes.add(described["sha256"])
    assert len(hashes) == 1


@pytest.mark.parametrize("query", [None, "SELECT * FROM book WHERE pnl < 9 ORDER BY random()"])
def test_verify_follows_the_rows_that_were_read(store, query):
    fill(store, "book", BOOK)
    results = run(store.source, "kupiec", query=query)
    options = results.provenance["input"]["options"]
    assert (options["table"], options["query"]) == (None if query else "book", query)
    store.execute("CREATE TABLE other (x INTEGER)")
    assert tc.verify(results, store.source, registry=registry()).agrees
    store.execute("UPDATE book SET pnl = pnl + 0.01 WHERE date = '2020-01-02'")
    assert tc.verify(results, store.source, registry=registry()).data


def test_rows_in_a_write_ahead_log_are_read(sqlite):
    sqlite.execute("CREATE TABLE book (pnl); INSERT INTO book VALUES (1)")
    with closing(sqlite3.connect(sqlite.source)) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; INSERT INTO book VALUES (2)")
        assert Path(f"{sqlite.source}-wal").stat().st_size
        writer.execute("INSERT INTO book VALUES (3)")
        assert rows(sqlite.source)["pnl"].tolist() == [1, 2]


def test_comments_holidays_and_vectors_may_be_databases_of_one_table(sqlite):
    scenarios = np.random.default_rng(0).normal(size=(len(BOOK), 100)).round(2)
    frames = {
        "comments": BOOK[["date", "portfolio"]].assign(comment="Late"),
        "holidays": pd.DataFrame({"date": pd.to_datetime(["2020-01-06"])}),
        "vectors": BOOK[["date", "portfolio"]].join(pd.DataFrame(scenarios).add_prefix("s")),
    }
    data = BOOK[BOOK["date"] != "2020-01-06"].drop(columns="var_99")
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv", index=False)
        fill(SQLite(Path(f"{name}.db")), name, frame)
    fill(sqlite, "book", data)
    fill(sqlite, "old", data[:9])
    expected = run(data, "kupiec", **{name: f"{name}.csv" for name in frames})
    found = run(sqlite.source, "kupiec", table="book", **{name: f"{name}.db" for name in frames})
    assert numbers(found) == numbers(expected)
    assert found.exceptions == expected.exceptions
    assert tc.verify(found, sqlite.source, registry=registry()).agrees
    with pytest.raises(tc.TailcheckError, match="about the data alone"):
        run(sqlite.source, "kupiec", table="book", comments=sqlite.source)


def test_a_list_is_a_days_scenarios_or_a_spare_column(duck):
    fill(duck, "book", BOOK)
    duck.execute("CREATE VIEW spare AS SELECT *, [pnl, 1] AS extra, {'a': pnl} AS more FROM book")
    assert numbers(run(duck.source, "kupiec", table="spare")) == numbers(run(BOOK, "kupiec"))
    lists = DuckDB(Path("lists.duckdb"))
    lists.execute(
        """CREATE TABLE v AS SELECT DATE '2020-01-01' + n::int AS date, range(-99, 100) AS pnl
        FROM range(2) t(n)"""
    )
    data = {"date": ["2020-01-01", "2020-01-02"], "pnl": [-98.5, 1]}
    found = run(data, "kupiec", vectors=lists.source).exceptions
    # Of 199 scenarios, the 99% quantile is the second worst.
    assert [each.var for each in found if each.level == 0.99] == pytest.approx([98])


def test_the_commands_take_a_table_and_spare_the_file(sqlite, command):
    fill(sqlite, "book", BOOK)
    fill(sqlite, "old", BOOK[:9])
    before = sqlite.state()
    done = command("forecast", sqlite.source, "--table", "book", "--model", "historical:window=50")
    assert (done.status, len(done.out.splitlines())) == (0, 1 + 2 * 10)
    assert "table: book" in command("inspect", sqlite.source, "--table", "book").out
    done = command("run", sqlite.source, "--table", "book", "--format", "csv", "-o", sqlite.source)
    assert "is an input of this run" in done.err
    assert sqlite.state() == before
