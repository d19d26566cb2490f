"""A business day with no row is a missing day, once a calendar says that it is one."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.support import DATA, dated_desk, registry, run

WHOLE = dated_desk(range(10, 21), name="Credit")
THINNED = WHOLE.drop(index=range(10, 15))
BOOK = pd.concat([THINNED, dated_desk(name="Rates")])


def light(data, **options):
    results = run(data, "traffic-light:counting=frtb", **options)
    first = results.results[0]
    return (first.ruling, first.statistic, first.n), results


def test_deleting_five_rows_no_longer_turns_red_into_amber():
    found, results = light(BOOK)
    assert found == ("amber", 6, 245)
    assert "absent from Credit (5 days)" in results.warnings[-1]
    # That advice would turn each desk's own holidays into exceptions.
    assert "--calendar book" not in results.warnings[-1]
    found, results = light(BOOK, calendar="book")
    assert found == ("red", 11, 250)
    missing = [
        e.date
        for e in results.exceptions
        if e.missing and (e.level, e.pnl_kind) == (0.99, "actual")
    ]
    assert missing == WHOLE["date"][10:15].tolist()


@pytest.mark.parametrize(
    "calendar", ["weekdays", list(WHOLE["date"]), pd.to_datetime(WHOLE["date"])], ids=type
)
def test_a_single_series_needs_a_calendar_of_its_own(calendar):
    assert any("No --calendar" in remark for remark in light(THINNED)[1].remarks)
    assert light(THINNED, calendar=calendar)[0] == ("red", 11, 250)


@pytest.mark.parametrize(
    "text",
    [
        "2025-01-15\n2025-01-16\n",
        "20250115\r\n20250116",
        "Date;Name\n15.01.2025;Founders' day\n16.01.2025;Bridge day\n",
        "2025-01-15,Founders' day\n2025-01-16,Bridge day\n",
    ],
)
def test_holidays_are_not_missing(text, tmp_path):
    (tmp_path / "holidays.csv").write_text(text)
    found, results = light(THINNED, holidays=tmp_path / "holidays.csv")
    assert found[1:] == (9, 248)
    (tmp_path / "holidays.csv").unlink()
    assert tc.verify(results, THINNED, registry=registry()).agrees


def test_a_file_is_found_beside_registry_yaml(tmp_path):
    WHOLE["date"].to_csv(tmp_path / "days.csv", index=False)
    (tmp_path / "own.yaml").write_text("input: {calendar: days.csv}")
    assert light(THINNED, registry=tmp_path / "own.yaml")[0] == ("red", 11, 250)


def test_a_calendar_with_a_column_of_flags_is_not_taken_for_all_business_days(tmp_path):
    WHOLE[["date"]].assign(is_open="N").to_csv(tmp_path / "days.csv", index=False)
    with pytest.raises(tc.TailcheckError, match="more than dates: 'is_open'"):
        light(THINNED, calendar=tmp_path / "days.csv")


def test_days_outside_the_calendar_are_kept_and_named():
    found, results = light(WHOLE, calendar=list(WHOLE["date"][:-3]))
    assert found[2] == 250
    assert "calendar does not have 3 days" in results.warnings[0]


def test_an_absent_row_is_warned_of_once_and_not_for_each_column():
    (warning,) = [
        each for each in light(THINNED, calendar="weekdays")[1].warnings if "miss" in each
    ]
    assert warning.startswith("There is no row on 5 days (2025-01-15, ")


def test_no_day_is_added_before_a_desk_opened():
    young = pd.concat([WHOLE[100:], dated_desk(name="Rates")])
    assert light(young, calendar="book")[0] == ("green", 0, 150)


def test_yesterdays_forecast_does_not_skip_an_absent_day():
    frame = dated_desk().drop(index=50)
    _, results = light(frame, calendar="weekdays", forecast_dated="previous-day")
    assert results.results[0].statistic == 2


def test_absent_days_follow_the_policy_for_missing_ones():
    assert run(THINNED, "kupiec", calendar="weekdays", missing="violation").results[0].n == 250
    with pytest.raises(tc.TailcheckError, match="missing on 5 days"):
        run(THINNED, "kupiec", calendar="weekdays", missing="refuse")


OFF = {"London": ["2025-04-18", "2025-05-05"], "Tokyo": ["2025-02-11", "2025-05-05", "2025-11-03"]}
LOST = "2025-02-11"
"""Gilts has no row on this day, which is a holiday only in Tokyo."""


def two_calendars():
    desks = []
    for name, location, off in (("Gilts", "London", [LOST]), ("JGB", "Tokyo", [])):
        frame = dated_desk(name=name).assign(location=location)
        desks.append(frame[~frame["date"].isin([*OFF[location], *off])])
    return pd.concat(desks)


def missing_days(data, **options):
    results = run(data, "traffic-light:counting=frtb", **options)
    return sorted({(each.series, each.date) for each in results.exceptions if each.missing})


def holidays_file(folder, header, keys=("London", "Tokyo"), more=""):
    pairs = zip(keys, OFF.values(), strict=True)
    rows = [f"{key},{day}{more}" for key, days in pairs for day in days]
    (folder / "holidays.csv").write_text("\n".join(filter(None, [header, *rows])))
    return folder / "holidays.csv"


@pytest.mark.parametrize(
    ("header", "keys", "more"),
    [
        ("location,date", ("London", "Tokyo"), ""),
        ("LOCATION,Date,Name", ("london", "TOKYO"), ",A feast"),
        ("Centre,date", ("London", "Tokyo"), ""),
        ("", ("London", "Tokyo"), ""),
        ("desk,date", ("Gilts", "JGB"), ""),
        ("portfolio,date", ("Gilts", "JGB"), ""),
    ],
)
def test_each_desk_has_the_holidays_of_its_key(header, keys, more, tmp_path):
    file = holidays_file(tmp_path, header, keys, more)
    assert missing_days(two_calendars(), holidays=file) == [("Gilts", LOST)]


def test_a_result_holds_the_dates_by_key_and_needs_no_file(tmp_path):
    file = holidays_file(tmp_path, "location,date")
    results = run(two_calendars(), battery="basel", holidays=file)
    assert results.provenance["input"]["options"]["holidays"] == {"location": OFF}
    assert not any("Not used" in remark for remark in results.remarks)
    file.unlink()
    results.save(tmp_path / "result.json")
    assert tc.verify(tmp_path / "result.json", two_calendars(), registry=registry()).agrees


def test_a_row_with_no_key_holds_for_every_desk(tmp_path):
    file = holidays_file(tmp_path, "location,date")
    file.write_text(f"{file.read_text()}\n,{LOST}\n")
    assert missing_days(two_calendars(), holidays=file) == []


def test_a_pinned_reading_keeps_its_key(command, tmp_path):
    two_calendars().to_csv(book := tmp_path / "book.csv", index=False)
    shown = command("inspect", book, "--holidays", holidays_file(tmp_path, "location,date")).out
    (tmp_path / "own.yaml").write_text(shown[shown.index("input:\n") :])
    assert missing_days(book, registry=tmp_path / "own.yaml") == [("Gilts", LOST)]


@pytest.mark.parametrize(
    ("header", "keys", "words"),
    [
        ("location,date", ("London", "TYO"), "no dates for the location 'Tokyo', so none hold for"),
        ("city,date", ("LDN", "TYO"), "every date is a holiday for all"),
    ],
)
def test_a_key_that_does_not_fit_is_named(header, keys, words, tmp_path):
    results = run(two_calendars(), "kupiec", holidays=holidays_file(tmp_path, header, keys))
    assert any(words in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("holidays", "words"),
    [
        ({"place": {"Tokyo": "JP"}}, "goes by 'place', and the data has no such column"),
        ({"Tokyo": "JP", "London": "GB"}, "write one column with its values"),
        ("NYSEE", "neither a file nor a known market or country. Did you mean 'NYSE'"),
        ("weekdays", "is a calendar, and not holidays. Give --calendar weekdays"),
        ("GB-XYZ", "GB has no region 'XYZ'"),
        ("absent.csv", "cannot read absent.csv"),
    ],
)
def test_holidays_that_cannot_be_used(holidays, words):
    with pytest.raises(tc.TailcheckError, match=words):
        run(two_calendars(), "kupiec", holidays=holidays)


def test_inspect_takes_the_calendars_of_policies_and_needs_none_of_their_batteries(
    command, tmp_path
):
    two_calendars().to_csv(book := tmp_path / "book.csv", index=False)
    (own := tmp_path / "own.yaml").write_text(
        "policies: [{match: JGB, holidays: XJPX}]\n"
        "batteries: {a: {tests: [kupiec]}, b: {tests: [gmm]}}"
    )
    done = command("inspect", book, "--registry", own)
    assert done.status == 0, done.err
    assert "There are 2 calendars" in done.out


def test_a_desk_in_two_places_is_not_given_either_calendar():
    book = two_calendars()
    book.loc[book["date"] > "2025-12-01", "location"] = "London"
    with pytest.raises(tc.TailcheckError, match="JGB has several: London, Tokyo"):
        run(book, "kupiec", holidays={"location": OFF})


def test_a_policy_has_holidays_of_its_own(tmp_path):
    (tmp_path / "tokyo.csv").write_text("\n".join(OFF["Tokyo"]))
    (own := tmp_path / "own.yaml").write_text("policies: [{match: JGB, holidays: tokyo.csv}]")
    assert missing_days(two_calendars(), registry=own, holidays=OFF["London"]) == [("Gilts", LOST)]
    results = run(two_calendars(), "traffic-light:counting=frtb", registry=own)
    assert results.provenance["policies"][0]["holidays"] == OFF["Tokyo"]
    with pytest.raises(tc.TailcheckError, match="is an input of this run"):
        results.save(tmp_path / "tokyo.csv")
    (tmp_path / "tokyo.csv").unlink()
    assert tc.verify(results, two_calendars(), registry=registry()).agrees


@pytest.mark.parametrize(
    ("name", "closed", "open_"),
    [
        ("NYSE", "2025-07-04", "2025-10-13"),
        ("xlon", "2025-08-25", "2025-07-04"),
        ("Japan", "2025-12-31", "2025-12-25"),
        ("GB-SCT", "2025-01-02", "2025-08-25"),
        ("NO", "2025-04-17", "2025-07-04"),
    ],
)
def test_a_market_or_a_country_by_name(name, closed, open_, tmp_path, monkeypatch):
    (tmp_path / "own.yaml").write_text(f"input: {{holidays: {name}}}")
    frame = dated_desk(days=270, start="2024-12-30")
    frame = frame[~frame["date"].isin([closed, open_])]
    assert missing_days(frame, registry=tmp_path / "own.yaml") == [("series", open_)]
    results = run(frame, "kupiec", holidays=name)
    assert closed in json.loads(results.to_json())["provenance"]["input"]["options"]["holidays"]
    monkeypatch.setitem(sys.modules, "holidays", None)
    assert tc.verify(results, frame, registry=registry()).agrees


@pytest.mark.parametrize(
    "text", ["2025-01-15", "date\n2025-01-15\n", "2025-01-15,Founders' day\n", "20250115\r\n"]
)
def test_a_file_with_one_holiday(text, tmp_path):
    (tmp_path / "one.csv").write_text(text)
    assert missing_days(WHOLE.drop(index=10), holidays=tmp_path / "one.csv") == []


def test_the_feed_with_one_holiday(command):
    feeds = DATA / "feeds"
    options = "--battery", "basel", "--holidays", feeds / "11_one_holiday.csv"
    assert command("run", feeds / "06_red.csv", *options).status == 0


def test_a_wide_table_counts_as_the_long_one_does():
    wide = two_calendars().pivot(index="date", columns="desk", values=["pnl", "var_99"])
    wide.columns = [f"{desk}_{measure}" for measure, desk in wide.columns]
    holidays = {"portfolio": {"Gilts": OFF["London"], "JGB": OFF["Tokyo"]}}
    assert missing_days(wide.reset_index(), holidays=holidays) == [("Gilts", LOST)]


def test_a_var_that_is_computed_on_a_holiday_is_no_missing_pnl():
    frame = dated_desk()
    frame.loc[10, ["pnl", "HPL"]] = np.nan
    assert missing_days(frame, holidays=[frame["date"][10]]) == []
