"""Readers, output formats and a letterhead from plugins."""

import ast
import base64
import gzip
import sqlite3
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

import tailcheck as tc
import tailcheck_house as house
from tests.support import EXAMPLES, ROOT, cli, compare, install_plugin, normal_model, numbers, run

QUICK = ("--battery", "classic", "--simulations", "199")
BOOK = pd.read_csv(EXAMPLES / "portfolios.csv")
LOGO = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"/>'


def registry_with(*things):
    registry = tc.Registry(ROOT / "registry.yaml")
    registry.register(*things)
    return registry


def database(path, **tables):
    with closing(sqlite3.connect(path)) as connection:
        for name, frame in tables.items():
            frame.to_sql(name, connection, index=False)
    return path


@pytest.fixture
def installed(plugin_folder):
    source = "from tailcheck_house import tailcheck_output_formats, tailcheck_readers"
    install_plugin(plugin_folder, "own", source)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("house-plugin/src/*/[!_]*.py")), ids=str)
def test_each_example_is_short_and_uses_public_names(path):
    assert len(path.read_text().splitlines()) < 30
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert getattr(node.value, "id", "") != "tc" or node.attr in tc.__all__
        assert not (isinstance(node, ast.ImportFrom) and node.module.startswith("tailcheck"))


@pytest.mark.usefixtures("installed")
def test_a_database_serves_every_command(command, tmp_path):
    path, saved = database(tmp_path / "risk.db", backtest=BOOK), tmp_path / "result.json"
    assert command("run", path, *QUICK, "-o", saved).status == 0
    results = tc.Results.load(saved)
    assert numbers(results) == numbers(run(BOOK, battery="classic"))
    assert "Read by the reader 'sqlite'." in results.remarks
    assert "The result agrees" in command("verify", saved, path).out
    assert "NASDAQ" in command("inspect", path).out
    assert command("compare", path, "--challenger", "ewma", *QUICK).status == 0
    assert command("forecast", path, "--model", "ewma").status == 0
    assert "sqlite" in command("list").out


def test_a_reader_serves_folders_archives_and_tables(tmp_path):
    options = {"registry": registry_with(house.SQLITE), "battery": "classic"}
    expected = numbers(run(BOOK, **options))
    (folder := tmp_path / "feed").mkdir()
    database(folder / "pnl.sqlite", pnl=BOOK[["date", "portfolio", "pnl"]])
    BOOK[["date", "portfolio", "var_99"]].to_csv(folder / "var.csv", index=False)
    assert numbers(run(folder, **options)) == expected
    path = database(tmp_path / "risk.db", old=BOOK[:100], new=BOOK)
    (packed := tmp_path / "risk.db.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert numbers(run(packed, sheet="new", **options)) == expected
    with pytest.raises(tc.TailcheckError, match=r"choose one of \['old', 'new'\] with --sheet"):
        run(path, **options)


def test_an_address_is_read_and_its_password_is_never_shown():
    address, seen = "warehouse://risk:s3@cret@db/backtest?token=s3cret&year=2025", []
    reader = tc.Reader(
        name="warehouse",
        description="",
        accepts=lambda source: (source.address or "").startswith("warehouse:"),
        read=lambda source: seen.append(source.address) or normal_model(),
    )
    results = run(address, "kupiec", registry=registry_with(reader))
    assert seen == [address]
    assert (
        results.provenance["input"]["name"]
        == "warehouse://risk:***@db/backtest?token=***&year=2025"
    )
    assert "cret" not in results.to_json()
    changed = registry_with(replace(reader, read=lambda source: normal_model(seed=1)))
    assert tc.verify(results, address, registry=registry_with(reader)).agrees
    assert tc.verify(results, address, registry=changed).data

    def refuse(source):
        raise OSError(f"cannot reach {source.address}")

    failing = {
        "reader 'warehouse' raised OSError": registry_with(replace(reader, read=refuse)),
        "no plugin reads it": registry_with(),
        "all accept it": registry_with(reader, replace(reader, name="other")),
    }
    for message, registry in failing.items():
        with pytest.raises(tc.TailcheckError, match=message) as raised:
            run(address, "kupiec", registry=registry)
        assert "cret" not in str(raised.value)


@pytest.mark.usefixtures("installed")
def test_an_output_format_by_name_and_by_ending(command, tmp_path):
    data, path = EXAMPLES / "portfolios.csv", tmp_path / "out.xml"
    printed = command("run", data, *QUICK, "--format", "junit").out
    assert command("run", data, *QUICK, "-o", path).status == 0
    assert path.read_text() == printed
    results = run(data, battery="classic", registry=None)
    failed = {case.get("name"): len(case) > 0 for case in ElementTree.fromstring(printed)}
    assert failed == {each.series: each.reject for each in results.verdicts}
    assert set(failed.values()) == {True, False}
    results.write(tmp_path / "again.xml")
    assert (tmp_path / "again.xml").read_text() == printed
    assert "Did you mean 'junit'" in command("run", data, "--format", "juint").err
    assert (
        "cannot write the results of power" in command("power", "--scenario", "t5", "-o", path).err
    )


def test_write_takes_the_built_in_formats(tmp_path):
    results = run(normal_model(), "kupiec")
    results.write(tmp_path / "result.json")
    loaded = tc.Results.load(tmp_path / "result.json")
    assert loaded == results
    loaded.write(tmp_path / "result.txt")
    assert (tmp_path / "result.txt").read_text() == f"{results}\n"
    loaded.write(tmp_path / "result", "junit", registry=registry_with(house.JUNIT))
    assert (tmp_path / "result").read_text().startswith("<testsuite")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"write": lambda results: 1 / 0}, "'junit' raised ZeroDivisionError"),
        ({"write": lambda results: b"bytes"}, "or bytes if the format is binary"),
        ({"name": "csv"}, "as a built-in one is"),
    ],
)
def test_a_faulty_format_is_named_and_overwrites_nothing(changes, message, tmp_path):
    form, path = replace(house.JUNIT, **changes), tmp_path / "out.xml"
    path.write_text("old")
    with pytest.raises(tc.TailcheckError, match=message):
        run(normal_model(), "kupiec", registry=registry_with(form)).write(path, form.name)
    assert path.read_text() == "old"


def test_every_report_has_the_letterhead(tmp_path):
    (tmp_path / "logo.svg").write_bytes(LOGO)
    (own := tmp_path / "own.yaml").write_text("report: {institution: A & B <Bank>, logo: logo.svg}")
    design = {"scenario": "t5", "tests": ["kupiec"], "replications": 8}
    for results in (
        run(normal_model(), "kupiec", registry=own),
        compare(normal_model(), challenger="ewma", registry=own),
        tc.power(**design, registry=own),
    ):
        results.report(tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text()
        assert "A &amp; B &lt;Bank&gt;" in page
        assert f"data:image/svg+xml;base64,{base64.b64encode(LOGO).decode()}" in page


def test_a_plugins_letterhead_gives_way_to_the_files(plugin_folder, command, tmp_path):
    source = """
    import tailcheck as tc

    @tc.hookimpl
    def tailcheck_branding():
        return tc.Branding(institution="Group Risk")
    """
    install_plugin(plugin_folder, "own", source)
    path, own = tmp_path / "report.html", tmp_path / "own.yaml"
    arguments = ("run", EXAMPLES / "sp500_historical.csv", "--test", "kupiec", "--report", path)
    command(*arguments)
    assert "Group Risk" in path.read_text()
    own.write_text("report: {institution: Branch}")
    command(*arguments, "--registry", own)
    assert ("Branch" in path.read_text(), "Group Risk" in path.read_text()) == (True, False)
    own.write_text("report: {logo: own.yaml}")
    done = command(*arguments, "--registry", own)
    assert (done.status, done.out, "not a PNG, JPEG or SVG" in done.err) == (2, "", True)


def test_a_plot_that_fails_is_named_once_and_fails_the_command(plugin_folder, tmp_path):
    source = """
    import tailcheck as tc

    @tc.hookimpl
    def tailcheck_plots():
        return [tc.Plot("broken", "Broken", "", lambda axes, data: 1 / 0)]
    """
    install_plugin(plugin_folder, "own", source)
    data, report = tmp_path / "data.csv", tmp_path / "report.html"
    normal_model(100, portfolios=["FX", "Rates"]).drop(columns="pit").to_csv(data, index=False)
    done = cli("run", data, "--test", "kupiec", "--report", report, path=plugin_folder)
    assert done.returncode == 3
    assert done.stderr.count("Warning: the plot 'broken' raised ZeroDivisionError") == 1
    assert report.read_text().count("raised ZeroDivisionError") == 1
