"""Results as a workbook. Calamine reads them back, and shares no code with the writer."""

import datetime
import resource
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import tailcheck as tc
from tailcheck._output.files import xlsx
from tests.support import DATA, EXAMPLES, dated_desk, hits_on, normal_model, run

SHEETS = ["Overview", "Notes", "Rules", "Tests", "Exceptions", "Severity", "Provenance"]


def sheets_of(path):
    book = CalamineWorkbook.from_path(path)
    tables = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(headers, row, strict=True)) for row in rows]
        for name, (headers, *rows) in tables.items()
    }


@pytest.fixture
def written(tmp_path):
    def call(results):
        results.to_excel(tmp_path / "out.xlsx")
        return sheets_of(tmp_path / "out.xlsx")

    return call


def test_the_sheets_agree_with_the_data(command, tmp_path):
    book = pd.concat([dated_desk([1, 2, 3], range(11), name="Rates"), dated_desk(name="FX")[:-1]])
    book.to_csv(tmp_path / "book.csv", index=False)
    options = ("--battery", "crr", "--test", "kupiec", "--fail-on", "breach")
    done = command("run", tmp_path / "book.csv", *options, "-o", tmp_path / "out.xlsx")
    assert (done.status, done.out) == (1, "")
    sheets = sheets_of(tmp_path / "out.xlsx")
    assert list(sheets) == SHEETS
    rates, fx = sheets["Overview"]
    assert (rates["99% actual"], rates["99% hypothetical"]) == (3, 11)
    assert (rates["Rule traffic-light"], rates["First day"]) == ("RED", datetime.date(2025, 1, 1))
    assert fx["Incomplete"] == "data end on 2025-12-15, not 2025-12-16"
    assert sheets["Rules"][0]["plus_factor"] == 1
    assert [row["id"] for row in sheets["Tests"]] == ["traffic-light", "kupiec"] * 2
    assert len(sheets["Exceptions"]) == 2 * (3 + 11)
    assert {
        **{"series": "Rates", "date": datetime.date(2025, 1, 2), "level": 0.99},
        **{"pnl_kind": "actual", "loss": 4, "var": 3, "excess": 1, "ratio": pytest.approx(4 / 3)},
        **{"missing": False, "excluded": False, "comment": ""},
    } in sheets["Exceptions"]
    notes = {row["Topic"]: row["Note"] for row in sheets["Notes"]}
    assert notes["Gate breach"].startswith("Failed by Rates (traffic-light red: 3 actual, 11 hypo")
    provenance = {row["Item"]: row["Value"] for row in sheets["Provenance"]}
    assert provenance["battery > tests > kupiec > level"] == "0.99"
    assert len(provenance["input > files > book.csv"]) == 64


def test_users_text_stays_text(written, tmp_path):
    names = [
        "=1+1",
        "+SUM(A1)",
        "@x",
        "-2",
        "007",
        "1e5",
        "#REF!",
        "TRUE",
        "_x0041_",
        "<r>金利</r>",
    ]
    desks = [dated_desk([0], name=name, days=5).assign(comment=f"{name} .") for name in names]
    sheets = written(run(pd.concat(desks), "kupiec"))
    assert {row["Portfolio"] for row in sheets["Overview"]} == set(names)
    assert {row["comment"] for row in sheets["Exceptions"]} == {f"{name} ." for name in names}
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Tests"] for cell in row]
    assert {cell.value for cell in cells if cell.quotePrefix} == set(names[:4])
    with zipfile.ZipFile(tmp_path / "out.xlsx") as packed:
        assert not any(b"<f>" in packed.read(name) for name in packed.namelist())


def test_text_that_a_cell_cannot_hold_is_spelt_out_or_marked_as_cut(written):
    comments = ["a\x07b\uffff", "\U0001f4c9" * 20_000]
    sheets = written(run(dated_desk([0, 1], days=2).assign(comment=comments), "kupiec"))
    first, *_, last = (row["comment"] for row in sheets["Exceptions"])
    assert first == r"a\x07b\uffff"
    assert last.endswith("the JSON has the rest]")
    assert 32_700 < len(last.encode("utf-16-le")) // 2 <= 32_767


def test_a_long_table_goes_on_in_further_sheets(written, monkeypatch):
    monkeypatch.setattr(xlsx, "_ROWS", 41)
    sheets = written(run(hits_on(range(1, 91), 100), "kupiec"))
    parts = [sheets[name] for name in ("Exceptions", "Exceptions 2", "Exceptions 3")]
    assert list(map(len, parts)) == [40, 40, 10]
    assert [row["date"] for part in parts for row in part] == list(range(1, 91))


def test_a_desk_that_was_not_tested_leads_the_overview(written, tmp_path):
    (tmp_path / "own.yaml").write_text("policies: [{match: Gone}]")
    sheets = written(run(normal_model(), "kupiec", registry=tmp_path / "own.yaml"))
    assert [(row["Portfolio"], row["Verdict"]) for row in sheets["Overview"]] == [
        ("Gone", "NOT TESTED"),
        ("series", "not rejected"),
    ]


def test_a_result_of_the_first_release(written):
    results = tc.Results.load(DATA / "format_v1/result.json")
    sheets = written(results)
    assert "Exceptions" not in sheets
    assert {"Topic": "Exceptions", "Note": "This result is too old to have them."} in sheets[
        "Notes"
    ]
    assert len(sheets["Tests"]) == len(results)


@pytest.mark.parametrize("option", ["--exceptions", "--output"])
def test_causes_that_are_typed_into_a_workbook_come_back(option, command, tmp_path):
    data, path = tmp_path / "book.csv", tmp_path / "out.xlsx"
    dated_desk([5, 6], name="=FX").to_csv(data, index=False)
    assert (
        command("run", data, "--battery", "default", "--simulations", 99, option, path).status == 0
    )
    book = openpyxl.load_workbook(path)
    book["Exceptions"]["J3"], book["Exceptions"]["K3"] = "yes", "A stale price"
    book.save(path)
    results = run(data, battery="basel", comments=path)
    (day,) = [each for each in results.exceptions if each.excluded or each.comment]
    assert (day.date, day.level, day.comment) == ("2025-01-08", 0.99, "A stale price")
    assert results.results[0].statistic == 1


def test_forecasts_and_power_studies(command, tmp_path):
    forecast = ("forecast", EXAMPLES / "sp500_prices.csv", "--model", "ewma", "-o")
    assert [command(*forecast, tmp_path / name).status for name in ("f.xlsx", "f.csv")] == [0, 0]
    from_workbook, from_text = (run(tmp_path / name, "kupiec") for name in ("f.xlsx", "f.csv"))
    assert from_workbook.results == from_text.results
    command("power", "--scenario", "t5", "--test", "kupiec", "-o", tmp_path / "p.xlsx")
    study = tc.power(scenario="t5", tests=["kupiec"])
    rates = [row["rejection_rate"] for row in sheets_of(tmp_path / "p.xlsx")["Power"]]
    assert rates == [row.rejection_rate for row in study]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--format", "xlsx"], "a workbook needs a file"),
        (["--exceptions", "out.json"], "CSV or xlsx"),
        (["-o", "out.xls"], "Name it out.xlsx"),
        (["--exceptions", "out.ods"], "Name it out.xlsx"),
    ],
)
def test_what_would_be_no_workbook_is_refused(options, words, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command("run", EXAMPLES / "portfolios.csv", *options)
    assert (done.status, words in done.err, list(tmp_path.iterdir())) == (2, True, [])


def test_save_still_writes_json_and_says_so(tmp_path):
    results = run(normal_model(), "kupiec")
    with pytest.warns(tc.TailcheckWarning, match="to_excel"):
        results.save(tmp_path / "out.xlsx")
    assert tc.Results.load(tmp_path / "out.xlsx") == results


@pytest.mark.parametrize(("flag", "most_bytes"), [("-o", 4096), ("--exceptions", 1024)])
def test_a_full_disk_is_an_error_that_names_the_workbook(flag, most_bytes, tmp_path):
    dated_desk(range(200)).to_csv(tmp_path / "desk.csv", index=False)
    (tmp_path / "out.xlsx").write_text("last night's")
    arguments = "run", "desk.csv", "--battery=basel", flag, "out.xlsx"
    done = subprocess.run(
        [sys.executable, "-B", "-m", "tailcheck", *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("Error: cannot write out.xlsx: ")
    assert "Traceback" not in done.stderr
    assert (tmp_path / "out.xlsx").read_text() == "last night's"
