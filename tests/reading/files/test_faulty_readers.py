"""A reader whose `accepts` raises is passed over, and the user always hears of it."""

import gzip
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
import tailcheck_house as house
from tests.support import ROOT, install_plugin, normal_model, numbers, run

DESK = normal_model(120)[["date", "pnl", "var_99"]]
NAMED = r"The reader 'feed' was passed over for {}, since its accepts\(\) raised KeyError: 'magic'"


def raises(source):
    raise KeyError("magic")


FEED = tc.Reader(name="feed", description="", accepts=raises, read=print)


def registry_with(*readers):
    registry = tc.Registry(ROOT / "registry.yaml")
    registry.register(*readers)
    return registry


def told(results):
    return [each for each in results.warnings if "passed over" in each]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DESK.to_csv("desk.csv", index=False)


@pytest.mark.parametrize("database", [False, True])
def test_the_core_and_other_plugins_still_read_their_files(database):
    Path("desk.gz").write_bytes(gzip.compress(Path("desk.csv").read_bytes()))
    Path("days").mkdir()
    DESK[:60].to_csv("days/1.csv", index=False)
    DESK[60:].to_csv("days/2.csv", index=False)
    with closing(sqlite3.connect("risk.db")) as connection:
        DESK.to_sql("desk", connection, index=False)
    registry = registry_with(replace(FEED, database=database))
    expected = numbers(run(DESK, "kupiec"))
    for source in ("desk.csv", "desk.gz", "days", "risk.db", "sqlite:///risk.db"):
        results = run(source, "kupiec", registry=registry)
        assert numbers(results) == expected
        (warning,) = told(results)
        assert source in warning
        assert "'feed'" in warning


@pytest.mark.parametrize("option", ["vectors", "scenario_weights", "holidays", "comments"])
def test_it_holds_for_every_further_file(option):
    vectors = DESK[["date"]].join(pd.DataFrame(np.tile(np.linspace(-3, 3, 200), (120, 1))))
    tables = {
        "vectors": vectors,
        "scenario_weights": pd.DataFrame({"weight": np.ones(200)}),
        "holidays": pd.DataFrame({"date": ["2019-12-25"]}),
        # With no rows it gives no table, on which a warning could have ridden.
        "comments": pd.DataFrame(columns=["date", "comment"]),
    }
    tables[option].to_csv("further.csv", index=False)
    options = {"vectors": vectors, option: "further.csv"}
    results = run(DESK[["date", "pnl"]], "kupiec", registry=registry_with(FEED), **options)
    assert results["kupiec"].status == "ok"
    assert ["for further.csv" in each for each in told(results)] == [True]


@pytest.mark.parametrize(
    "content", [bytes(range(256)), b'{"rows": 1}\n{"rows": 2}\n', b"date,pnl\n2024-01-02,1\n"]
)
def test_the_refusal_of_a_file_names_it_once(content):
    Path("own.feed").write_bytes(content)
    with pytest.raises(tc.TailcheckError, match=NAMED.format("own.feed")) as raised:
        run("own.feed", "kupiec", registry=registry_with(FEED))
    assert str(raised.value).count("passed over") == 1


@pytest.mark.parametrize("option", ["vectors", "scenario_weights", "calendar", "comments"])
def test_the_refusal_of_a_further_file_names_it(option):
    Path("own.feed").write_bytes(bytes(range(256)))
    options = {"vectors": np.ones((120, 200)), option: "own.feed"}
    with pytest.raises(tc.TailcheckError, match=NAMED.format("own.feed")):
        run(DESK[["date", "pnl"]], "kupiec", registry=registry_with(FEED), **options)


def test_an_exit_is_a_fault_too_and_shows_no_password():
    registry = registry_with(replace(FEED, accepts=lambda source: sys.exit(source.address)))
    with pytest.raises(tc.TailcheckError, match="(?s)no plugin reads it.*SystemExit") as raised:
        run("feed://risk:s3cret@db/book", "kupiec", registry=registry)
    assert "s3cret" not in str(raised.value)


def test_every_command_tells_of_it(plugin_folder, command):
    source = f"""
    import tailcheck as tc
    from {house.__name__} import tailcheck_components

    @tc.hookimpl
    def tailcheck_readers():
        return [tc.Reader(name="feed", description="", accepts=lambda _: 1 / 0, read=print)]
    """
    quick = ("--simulations", "19")
    normal_model(300).assign(spread=np.arange(300)).to_csv("desk.csv", index=False)
    command("run", "desk.csv", "--test", "kupiec", "-o", "saved.json")
    install_plugin(plugin_folder, "own", source)
    for arguments in (
        ("run", "--test", "kupiec"),
        ("inspect",),
        ("verify", "saved.json"),
        ("compare", "--challenger", "ewma", "--battery", "basel"),
        ("forecast", "--model", "ewma"),
        ("power", "--scenario", "t5", "--test", "driver", "--replications", "4", *quick, "--data"),
    ):
        done = command(*arguments, "desk.csv")
        assert (done.status, (done.out + done.err).count("reader 'feed'")) == (0, 1), arguments
    Path("own.feed").write_bytes(bytes(range(256)))
    assert command("run", "own.feed").status == 3
