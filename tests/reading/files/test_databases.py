"""What the core does for any reader of databases. tests/plugins/sql has the first-party one."""

import gzip
import hashlib
import sqlite3
import struct
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import tailcheck as tc
import tailcheck_house as house
from tailcheck._base import limits
from tailcheck._base.addresses import shown_address
from tailcheck._reading.files.databases import hash_of_rows
from tailcheck._reading.files.frames import table_of_frame
from tailcheck._reading.read import Reading
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.sections import InputOptions
from tests.support import normal_model

BOOK = normal_model(30, portfolios=["B", "A"])
ADDRESS = "store://risk:s3cret@db/book"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("book.store").write_bytes(b"STORE" + bytes(2000))
    BOOK.to_csv("book.csv", index=False)
    with closing(sqlite3.connect("risk.db")) as connection:
        BOOK[:40].to_sql("old", connection, index=False)
        BOOK.to_sql("new", connection, index=False)


def store(frame=BOOK, seen=None):
    def read(source):
        if seen is not None:
            seen.append(source)
        return frame

    def accepts(source):
        return source.address or source.content.startswith((b"STORE", b"SQLite"))

    return tc.Reader(
        name="store", description="", accepts=accepts, read=read, database=True, fallback=True
    )


def read(source, *readers, **options):
    return Reading(InputOptions(**options), (), readers).read(source)


@pytest.mark.parametrize("source", ["book.store", ADDRESS])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"sheet": "s"}, ("s", None)),
        ({"sheet": "s", "table": "t"}, ("t", None)),
        ({"sheet": "s", "query": "q"}, (None, "q")),
    ],
)
def test_a_reader_is_told_what_was_chosen(source, options, expected):
    read(source, store(seen=(seen := [])), **options)
    assert [(each.table, each.query) for each in seen] == [expected]


def test_a_database_is_not_read_whole_and_has_no_limit_of_size(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    read("risk.db", store(seen=(seen := [])), house.SQLITE)
    assert [len(each.content) for each in seen] == [512]


def test_a_fallback_gives_way_to_a_reader_of_an_earlier_release():
    for option in ("sheet", "table"):
        data = read("risk.db", store(), house.SQLITE, **{option: "old"})
        assert len(data.dates) == 40
        assert data.origin.sha256 == hashlib.sha256(Path("risk.db").read_bytes()).hexdigest()
    own = replace(store(BOOK[:35]), name="own", database=False, fallback=False)
    assert len(read(ADDRESS, store(), own).dates) == 35
    for source, reader in (("risk.db", house.SQLITE), (ADDRESS, own)):
        with pytest.raises(tc.TailcheckError, match="which takes no --query"):
            read(source, store(), reader, query="SELECT 1")


@pytest.mark.parametrize("option", ["table", "query"])
def test_a_choice_needs_a_database_among_the_data(option):
    with pytest.raises(tc.TailcheckError, match=f"--{option} is for a database.* in book.csv"):
        read("book.csv", store(), comments="book.store", **{option: "x"})
    assert len(read(["book.csv", "book.store"], store(), **{option: "x"}).dates) == 60


def test_the_choice_is_not_about_comments():
    comments, seen = pd.DataFrame({"date": ["2020-01-02"], "comment": ["Late"]}), []
    reader = store(comments, seen)
    reader = replace(reader, accepts=lambda source: source.content.startswith(b"STORE"))
    read("risk.db", house.SQLITE, reader, table="new", sheet="s", comments="book.store")
    assert [(each.table, each.query) for each in seen] == [(None, None)]


def test_a_flag_replaces_the_choice_in_the_file_but_both_are_refused(command):
    Path("own.yaml").write_text("input: {table: old}")
    options = Configuration("own.yaml").input_options({"query": "q"})
    assert (options.table, options.query) == (None, "q")
    done = command("forecast", "risk.db", "--model", "ewma", "--table", "a", "--query", "b")
    assert (done.status, "not both" in done.err) == (2, True)


def test_the_plugin_is_named_and_a_packed_database_is_refused():
    Path("risk.gz").write_bytes(gzip.compress(Path("risk.db").read_bytes()))
    for source in ("risk.db", "risk.gz", ADDRESS):
        with pytest.raises(tc.TailcheckError, match="install the package tailcheck-sql"):
            read(source)
    with pytest.raises(tc.TailcheckError, match="cannot be read from an archive or a stream"):
        read("risk.gz", store())


def test_the_hash_follows_the_rows_and_not_their_order():
    def hashed(frame):
        return read("book.store", store(frame)).origin.sha256

    assert hashed(BOOK) == hashed(BOOK.sample(frac=1, random_state=0))
    swapped = BOOK.assign(portfolio=BOOK["portfolio"].to_numpy()[::-1])
    undated = BOOK.drop(columns="date")
    others = [BOOK[1:], swapped, BOOK.assign(pnl=BOOK["pnl"] + 1e-12), undated, undated[::-1]]
    assert len({hashed(each) for each in (BOOK, *others)}) == 6


def test_a_table_that_the_reader_found_is_kept_for_the_result():
    (named := BOOK.copy()).attrs["table"] = "book"
    assert read(ADDRESS, store(named)).origin.table == "book"
    assert read(ADDRESS, store()).origin.table is None


def test_the_recipe_of_the_hash_stays():
    table = table_of_frame({"desk": ["b", "a"], "pnl": [-0.0, 2.5]}, "")
    written = b'["desk", "pnl"]["a", "b"][]' + struct.pack(">4d", 0, 2.5, 1, 0)
    assert hash_of_rows(table) == hashlib.sha256(written).hexdigest()


@pytest.mark.parametrize(
    ("query", "warns"),
    [
        (None, True),
        ("SELECT *, rank() OVER (ORDER BY id) FROM t", True),
        ("SELECT * FROM t order\nby abs(id)", False),
    ],
)
def test_rows_without_dates_need_an_order(query, warns):
    data = read(ADDRESS, store(BOOK.drop(columns="date")), query=query)
    assert any("no fixed order" in each for each in data.warnings) == warns


def test_an_instant_is_a_date_only_at_midnight():
    tokyo = BOOK["date"].dt.tz_localize("Asia/Tokyo")
    assert str(read(ADDRESS, store(BOOK.assign(date=tokyo))).dates[0]) == "2020-01-01"
    with pytest.raises(tc.TailcheckError, match="day depends on the time zone"):
        read(ADDRESS, store(BOOK.assign(date=tokyo.dt.tz_convert("UTC"))))


@pytest.mark.parametrize(
    "written",
    [
        "pg://risk:{p@ss/w:o rd?#}@db:5432/book",
        "pg://db:{5432/book?password=s3@cret}",
        "pg://risk@corp:{s3cret}@db/book",
        "pg://db/book?sslpassword={s3;c&ret}&user=risk",
        "ms:///?odbc_connect=UID%3Drisk%3BPWD%3D{s3%3Bcret}",
        "ms:///?odbc_connect=UID=risk;Pwd ={ {s3&c=r;et};APP=x}",
        "sqlite:///C:/risk@2025.db",
    ],
)
def test_an_address_is_shown_without_what_stands_in_braces_here(written):
    start, _, rest = written.partition("{")
    secret, _, end = rest.rpartition("}")
    assert shown_address(start + secret + end) == start + "***" * bool(secret) + end


def test_an_output_does_not_overwrite_the_file_behind_an_address(command):
    done = command("run", "sqlite:///risk.db", "--format", "json", "-o", "risk.db")
    assert "risk.db is an input of this run" in done.err


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        (f"run book.csv --comments {ADDRESS}", "give a file"),
        (f"run book.csv --vectors {ADDRESS}", "give a file"),
        (f"verify {ADDRESS} result.json", "give the saved result first"),
    ],
)
def test_an_address_in_the_wrong_place_is_not_quoted(line, advice, command):
    done = command(*line.split())
    assert advice in done.err
    assert "s3cret" not in done.err
