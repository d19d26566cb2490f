"""Causes and exclusions: in a column, in a file of their own, or in last night's list."""

import pandas as pd
import pytest
import yaml

import tailcheck as tc
from tests.support import dated_desk, registry, run

BOOK = pd.concat([dated_desk([1, 2], [2], name="Rates"), dated_desk([2], [2, 3], name="FX")]).drop(
    columns="var_975"
)


def said(results):
    return {
        (each.series, each.date[5:], each.pnl_kind[0]): (each.comment, each.excluded)
        for each in results.exceptions
        if each.comment or each.excluded
    }


@pytest.fixture
def files(tmp_path):
    def write(log, book=BOOK):
        book.to_csv(tmp_path / "book.csv", index=False)
        (tmp_path / "log.csv").write_text(log)
        return [tmp_path / "book.csv", tmp_path / "log.csv"]

    return write


def test_columns_beside_the_data():
    book = BOOK.reset_index(drop=True).assign(Cause=None, Comment=None, Excluded=None)
    book.loc[1, ["Cause", "Comment", "Excluded"]] = ["Rate cut", "Agreed", "Yes"]
    assert said(run(book, "kupiec")) == {("Rates", "01-02", "a"): ("Rate cut; Agreed", True)}


def test_a_file_of_its_own_is_joined_on_date_and_desk(files):
    log = "Desk;Date;Cause;Approved exclusion\nfx;03.01.2025;Peg broke;approved\n"
    log += "FX;17.01.2025;Calm;\n"
    results = run(files(log), "kupiec")
    assert said(results) == {("FX", "01-03", kind): ("Peg broke", True) for kind in "ah"}
    assert [verdict.days for verdict in results.verdicts] == [250, 250]


def test_a_file_with_no_desk_is_for_every_desk(files):
    assert len(said(run(files("date,comment\n2025-01-03,Election\n"), "kupiec"))) == 4


def test_last_nights_list_can_be_filled_in_and_given_back(files, tmp_path):
    book = BOOK.replace("Rates", "=Rates")
    data, log = files("", book)
    run(data, "kupiec", exceptions=log)
    listed = pd.read_csv(log).astype({"comment": object})
    listed.loc[2, ["comment", "excluded"]] = ["Stale curve", True]
    listed.to_csv(log, index=False)
    assert said(run([data, log], "kupiec")) == {("=Rates", "01-03", "h"): ("Stale curve", True)}


def test_a_log_with_amounts_of_its_own_is_named_and_verifies_after_a_move(files, tmp_path):
    data, log = files("date,desk,P&L,VaR,cause\n2025-01-02,Rates,-4000000,3000000,Rate cut\n")
    results = run(data, "kupiec", comments=log)
    assert said(results) == {("Rates", "01-02", "a"): ("Rate cut", False)}
    assert tc.verify(results, data, registry=registry()).agrees
    (tmp_path / "archive").mkdir()
    moved = log.rename(tmp_path / "archive/log.csv")
    assert tc.verify(results, [data, moved], registry=registry()).agrees
    moved.write_text(moved.read_text().replace("Rate cut", "Rate rise"))
    assert not tc.verify(results, [data, moved], registry=registry()).agrees


def test_a_desk_is_found_by_the_part_of_its_name_that_only_it_has(files):
    book = pd.concat([BOOK.assign(book="London"), BOOK[BOOK["desk"] == "FX"].assign(book="Paris")])
    results = run(files("date,desk,cause\n2025-01-02,Rates,A\n2025-01-03,FX,B\n", book), "kupiec")
    assert said(results) == {("Rates/London", "01-02", "a"): ("A", False)}
    assert "exclusions of 'FX' were not used" in results.warnings[0]


def test_a_comment_is_for_every_model_of_its_portfolio():
    data = {"pnl": [1, -9, 1], "VaR_hs_99": 2, "VaR_garch_99": 3, "comment": ["", "Crash", ""]}
    assert [each.comment for each in run(data, "kupiec").exceptions] == ["Crash", "Crash"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2025-01-02,Ratse,yes", "Did you mean 'Rates'?"),
        ("2025-01-04,Rates,yes", "has no such day: 2025-01-04"),
        ("2025-02-03,Rates,yes", "no exception to exclude on 1 day (Rates 2025-02-03)"),
    ],
)
def test_an_exclusion_that_finds_nothing_is_warned_of(files, row, words):
    results = run(files(f"date,desk,excluded\n{row}\n"), "kupiec")
    assert (said(results), sum(words in each for each in results.warnings)) == ({}, 1)


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("date,desk,excluded\n2025-01-02,FX,yes\n2025-01-03,FX,maybe", "row 3.*neither yes nor no"),
        ("date,desk,excluded\n2025-01-02,,yes", "names no portfolio"),
        ("date,pnl_kind,comment\n2025-01-02,clean,x", "Write actual or hypothetical"),
        ("desk,comment\nFX,x", "no date column"),
    ],
)
def test_a_faulty_log_is_refused(files, log, words):
    with pytest.raises(tc.TailcheckError, match=words):
        run(files(log), "kupiec")


def test_a_log_with_no_rows_yet_is_no_fault(files):
    data, log = files("date,desk,comment,excluded\n")
    assert said(run(data, "kupiec", comments=log)) == said(run([data, log], "kupiec")) == {}


def test_a_column_called_excluded_may_hold_an_amount():
    results = run(BOOK.assign(excluded=12.5), "kupiec")
    assert (said(results), "nothing is excluded" in results.warnings[0]) == ({}, True)


def test_inspect_pins_a_reading_with_a_log(files, command, tmp_path):
    given = files("Date,Desk,Cause,Ticket\n2025-01-02,Rates,Rate cut,a-1\n")
    shown = command("inspect", *given).out
    block = yaml.safe_load(shown[shown.index("input:\n") :])
    assert block["input"]["columns"]["comment"] == "Cause"
    assert len(said(run(given, "kupiec", **block["input"]))) == 1


@pytest.mark.parametrize("sheet", ["Data", "2"])
def test_the_sheet_of_the_data_is_not_asked_of_the_log(sheet, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("Other", "Data"):
            dated_desk([0]).to_excel(book, sheet_name=name, index=False)
    log = pd.DataFrame({"date": ["2025-01-01"], "comment": ["A stale price"]})
    log.to_excel(tmp_path / "log.xlsx", index=False)
    results = run(tmp_path / "book.xlsx", "kupiec", sheet=sheet, comments=tmp_path / "log.xlsx")
    assert {day.comment for day in results.exceptions} == {"A stale price"}


ENTITIES = pd.concat(
    dated_desk([0], name=name, days=5).assign(Entity=entity)
    for entity, name in [("London", "Rates"), ("Paris", "Rates"), ("Paris", "FX")]
)


@pytest.mark.parametrize(
    ("columns", "excluded", "words"),
    [
        ({"Entity": "Paris", "Desk": "Rates"}, {"Rates/Paris"}, None),
        ({"Entity": "London"}, {"Rates/London"}, None),
        ({"Site": "London", "Desk": "Rates"}, {"Rates/London"}, None),
        ({"Trading Unit": "Paris/FX"}, {"FX/Paris"}, None),
        ({"Entity": "Paris", "Desk": "FX", "Team": "Rates"}, {"FX/Paris"}, None),
        ({"Entity": "London", "Desk": "FX"}, set(), "'London/FX' were not used"),
        ({"Entity": "Paris"}, set(), "'Paris' were not used"),
        ({"Unit": "U17"}, {"Rates/London", "Rates/Paris", "FX/Paris"}, "holds for them all"),
    ],
)
def test_an_exclusion_reaches_only_the_desk_that_it_names(columns, excluded, words):
    log = pd.DataFrame({"date": ["2025-01-01"], **columns, "excluded": "yes"})
    results = run([ENTITIES, log], "kupiec")
    assert {day.series for day in results.exceptions if day.excluded} == excluded
    about_the_log = [warning for warning in results.warnings if "item 2" in warning]
    assert [words in warning for warning in about_the_log] == ([True] if words else [])


def test_the_kind_of_pnl_is_known_by_its_words(tmp_path):
    (tmp_path / "log.csv").write_text("date,P&L type,excluded\n2025-01-01,Hypothetical,yes\n")
    results = run(dated_desk([0], [0]), "kupiec", comments=tmp_path / "log.csv")
    assert {day.pnl_kind for day in results.exceptions if day.excluded} == {"hypothetical"}


@pytest.mark.parametrize(
    ("levels", "second", "is_refused"),
    [
        ([None, None], "no", True),
        ([None, 0.99], "no", True),
        ([0.99, 0.99], "no", True),
        ([0.975, 0.99], "no", False),
        ([None, None], "", False),
    ],
)
def test_an_approval_and_its_withdrawal(levels, second, is_refused, tmp_path):
    log = pd.DataFrame({"date": "2025-01-01", "level": levels, "excluded": ["yes", second]})
    log.to_csv(tmp_path / "log.csv", index=False)
    if is_refused:
        with pytest.raises(tc.TailcheckError, match=r"row 3.*denies the exclusion that row 2"):
            run(dated_desk([0]), "kupiec", comments=tmp_path / "log.csv")
    else:
        assert run(dated_desk([0]), "kupiec", comments=tmp_path / "log.csv").exceptions[0].excluded


def test_a_pinned_log_that_was_forgotten_is_asked_for():
    columns = {"date": "date", "pnl": "pnl", "var_99": "var_99", "comment": "Cause"}
    with pytest.raises(tc.TailcheckError, match="If there is a file of comments, give it too"):
        run(dated_desk()[["date", "pnl", "var_99"]], "kupiec", columns=columns, strict=True)
