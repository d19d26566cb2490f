"""A business day with no row is a missing day, once a calendar says that it is one."""

import pandas as pd
import pytest

import tailcheck as tc
from tests.support import dated_desk, registry, run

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
