"""The days that were asked for, against the days that have every value that is needed."""

import re

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.support import DATA, in_full, normal_model, run, unwrapped

FEEDS = DATA / "feeds"
NIGHT = "--battery basel --to 2025-12-16 --calendar weekdays --fail-on incomplete --fail-on breach"
FORECASTS = ["var_975", "var_99", "es_975"]


def feed(command, words):
    return command("run", *(FEEDS / w if w.endswith(".csv") else w for w in words.split()))


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (f"01_var99_stops.csv {NIGHT}", "var_99 ends on 2025-07-29"),
        (f"02_four_days.csv --last 250 {NIGHT}", "4 of the 250 days asked for"),
        (f"02_four_days.csv --from 2025-01-01 {NIGHT}", "4 of the 250 days asked for"),
        (f"02_four_days.csv {NIGHT}", "put `opened: 2025-12-11` in its policy"),
        (f"03_pnl.csv 03_var_four_days.csv --last 250 {NIGHT}", "4 of the 250 days asked for"),
        (f"04_pnl_zero_filled.csv {NIGHT}", "the P&L is 0 on 100 days (2025-07-30 to 2025-12-16)"),
        (f"05_pnl_blank_99_days.csv {NIGHT}", "the P&L is missing on 99 days"),
        (
            "12_quarter_lacking.csv --battery basel --by quarter --fail-on incomplete",
            "B in 2025-Q2",
        ),
    ],
)
def test_a_broken_feed_fails(words, reason, command):
    done = feed(command, words)
    (failure,) = unwrapped(done.err).split("Failed ")[1:]
    assert done.status == 1
    assert failure.startswith("incomplete: ")
    assert reason in failure


def test_the_whole_feed_is_red_and_complete(command):
    done = feed(command, f"06_red.csv {NIGHT}")
    assert (done.status, re.findall("Failed (\\w+)", done.err)) == (1, ["breach"])
    assert "cannot fail" not in done.err


@pytest.mark.parametrize(
    ("words", "gate"),
    [
        ("--battery basel", "reject"),
        ("--battery basel", "fdr-understated"),
        ("--simulations 199", "breach"),
    ],
)
def test_a_gate_that_cannot_fail_is_warned_of(words, gate, command):
    done = feed(command, f"06_red.csv {words} --fail-on {gate}")
    assert done.status == 0
    assert f"Warning: The gate `{gate}` cannot fail" in done.err


def desk(name="a", days=300, seed=0):
    """A sound one, on weekdays from Wednesday 2020-01-01. Its 300th day is 2021-02-23."""
    frame = normal_model(days, seed).drop(columns="pit").assign(desk=name)
    return frame.assign(date=frame["date"].dt.strftime("%Y-%m-%d"))


def changed(frame, rows, columns, value):
    frame = frame.copy()
    frame.loc[rows, columns] = value
    return frame


@pytest.fixture
def failures(tmp_path):
    """What fails `incomplete`, with a rule and under policies if nothing else is said."""

    def call(*desks, policies="[]", **options):
        (tmp_path / "own.yaml").write_text(f"policies: {policies}")
        options = {"battery": "basel", "registry": tmp_path / "own.yaml", **options}
        return run(pd.concat(desks), fail_on="incomplete", **options).gates["incomplete"]

    return call


def test_too_few_violations_for_a_test_is_an_outcome(failures):
    quiet = desk().assign(pnl=lambda frame: frame["pnl"] / 4)
    results = run(quiet, fail_on="incomplete")
    assert results["shortfall-975"].status == results["gmm"].status == "undefined"
    assert (results.gates, results.verdicts[0].untested) == ({"incomplete": []}, [])
    assert failures(quiet, battery=["gmm"], ignore=["var_975", "es_975"]) == []


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_an_es_that_no_test_can_use_is_not_an_outcome(value, failures):
    broken = changed(desk(), [7], "es_975", value)
    assert failures(broken, battery="default") == [
        "a (es_975 is 0 or below VaR on 1 day (2020-01-10))"
    ]
    assert failures(broken) == []


@pytest.mark.parametrize("rows", [[100], [100, 101, 200], range(290, 300), range(60)], ids=str)
def test_an_empty_row_is_the_same_as_an_absent_one(rows, failures):
    options = {"calendar": "weekdays", "end": "2021-02-23"}
    emptied = failures(changed(desk(), list(rows), ["pnl", *FORECASTS], np.nan), **options)
    assert len(emptied) == 1
    assert emptied == failures(desk().drop(index=rows), **options)


def test_a_hole_fails_until_it_leaves_the_window(failures):
    assert failures(changed(desk(), [50], "var_99", np.nan)) == [
        "a (var_99 is missing on 1 day (2020-03-11))"
    ]
    assert failures(changed(desk(), [49], "var_99", np.nan)) == []
    assert failures(
        changed(desk(), [49], "var_99", np.nan), battery=["kupiec"], ignore=FORECASTS[::2]
    )


def test_each_column_is_needed_as_far_back_as_it_is_read(failures):
    frame = desk().assign(HPL=lambda f: f["pnl"], RTPL=lambda f: f["pnl"])
    both = {"extends": ["default", "frtb"]}
    assert failures(changed(frame, slice(0, 49), "RTPL", np.nan), battery=both) == []
    assert failures(changed(frame, slice(0, 50), "RTPL", np.nan), battery=both)
    assert failures(changed(frame, slice(100, 200), ["RTPL", "es_975"], np.nan)) == []


@pytest.mark.parametrize("rows", [slice(None), slice(40, None)], ids=["always", "in the window"])
def test_a_test_that_makes_do_with_another_level_hides_nothing(rows, failures):
    lost = changed(desk("b"), rows, "var_99", np.nan)
    assert failures(desk(), lost, battery="default", last=250) == ["b (var_99 is empty)"]


def test_desks_may_have_levels_of_their_own(failures):
    at_95 = desk("b")[["date", "desk", "pnl"]].assign(var_95=1.645)
    assert failures(desk(), at_95, battery="default") == []


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"battery": "default"},
        {"last": 250},
        {"start": "2020-03-02"},
        {"by": "quarter"},
        {"by": "quarter", "rolling": 250},
        {"rolling": 100, "step": 20},
        {"rolling": 250},
    ],
    ids=str,
)
@pytest.mark.parametrize("calendar", [None, "weekdays"])
def test_a_late_start_is_incomplete_unless_the_desk_opened_then(options, calendar, failures):
    book, options = (desk(), desk("b")[100:]), options | {"calendar": calendar}
    found = failures(*book, **options)
    assert found
    assert all(line.startswith("b") for line in found)
    assert failures(*book, policies="[{match: b, opened: 2020-05-20}]", **options) == []
    assert failures(*book, policies="[{match: b, opened: 2020-04-20}]", **options)


@pytest.mark.parametrize("options", [{"rolling": 250}, {"by": "quarter", "rolling": 250}], ids=str)
def test_a_desk_too_young_for_its_window_is_still_watched(options, failures):
    young, options = desk("b")[200:], options | {"policies": "[{match: b, opened: 2020-10-07}]"}
    assert failures(desk(), young, **options) == []
    assert failures(desk(), young.loc[:261], **options)
    assert failures(desk(), changed(young, slice(270, None), "pnl", 0.0), **options)


def test_a_mistyped_opening_does_not_turn_the_check_off(failures):
    holed = changed(desk(), [100], "pnl", np.nan)
    assert failures(holed, policies="[{match: a, opened: 2052-01-01}]") == failures(holed) != []


def test_what_ends_or_starts_out_of_sight_names_its_fix(failures):
    book = pd.concat([desk(), desk("b")[100:]])
    warnings = run(book, battery="basel", by="quarter", rolling=100).warnings
    assert any("b has under 100 days up to 2020-Q2" in each for each in warnings)
    assert any("`opened: 2020-05-20`" in each for each in warnings)
    assert "put `closed: true`" in failures(desk(), desk("b")[:294])[0]
    with pytest.raises(tc.TailcheckError, match="write `closed: true`"):
        failures(desk(), policies="[{match: a, closed: 2021-01-01}]")


@pytest.mark.parametrize(("unknown", "fails"), [(10, False), (11, True)])
def test_the_pnl_of_a_horizon_that_has_not_ended_is_not_due(unknown, fails, failures):
    frame = changed(desk(), slice(300 - unknown, None), "pnl", np.nan)
    assert bool(failures(frame, horizon=10)) == fails


def test_a_whole_period_can_be_explained(failures, tmp_path):
    is_june = desk()["date"].str.startswith("2020-06")
    desk()[is_june][["date"]].assign(comment="Outage").to_csv(tmp_path / "log.csv", index=False)
    options = {"by": "month", "calendar": "weekdays"}
    assert failures(desk()[~is_june], **options) == [
        "a, 2020-06 (no day has both a P&L and a forecast)"
    ]
    assert failures(desk()[~is_june], comments=tmp_path / "log.csv", **options) == []


def test_a_desk_that_has_yet_to_open_is_not_missed(failures):
    assert failures(desk(), policies="[{match: new, opened: 2021-02-24}]") == []
    assert failures(desk(), policies="[{match: new, opened: 2021-02-23}]") == ["new (not tested)"]


def test_a_model_may_need_history_before_its_first_forecast(failures):
    assert failures(changed(desk(), slice(0, 39), FORECASTS, np.nan), battery="default") == []


def test_forecasts_that_are_moved_leave_no_hole(failures):
    book = desk(), desk("b")[2:]
    options = {"battery": "default", "forecast_dated": "previous-day", "calendar": "weekdays"}
    assert failures(*book, **options) == []


def test_without_a_calendar_a_week_is_no_holiday(failures):
    assert failures(desk().drop(index=range(100, 104))) == []
    (found,) = failures(desk().drop(index=range(100, 105)))
    assert "no data on 5 days (2020-05-20 to 2020-05-26), unless --holidays" in found
    shut = list(desk()["date"][100:105])
    assert failures(desk().drop(index=range(100, 105)), holidays=shut) == []
    assert failures(desk(), end="2021-03-01") == []
    assert failures(desk(), end="2021-03-02") == ["a (data end on 2021-02-23, not 2021-03-02)"]
    late = run(desk(), battery="basel", end="2021-03-01", fail_on="incomplete")
    assert "The data end on 2021-02-23, before --to 2021-03-01" in late.warnings[-1]


def test_a_calendar_that_has_run_out_does_not_excuse_a_feed(failures):
    assert failures(desk(), calendar=list(desk()["date"]), end="2021-03-02")
    assert failures(desk().drop(index=range(100, 105)), calendar="book")


def test_weekly_rows_are_not_holes(failures):
    assert failures(desk(days=1500)[::5], desk("b", 1500)[::5]) == []


def test_each_desk_is_due_on_its_own_last_business_day(failures):
    book, holidays = (desk(), desk("b")[:-1]), {"desk": {"a": [], "b": ["2021-02-23"]}}
    assert failures(*book, holidays=holidays) == []
    assert failures(*book, holidays=holidays, end="2021-02-23") == []
    assert len(failures(*book, holidays=holidays, end="2021-02-24")) == 2


def test_tomorrows_forecast_is_not_due_on_any_calendar(failures):
    first = changed(desk(days=262), [261], "pnl", np.nan)
    second = changed(desk("b", 263), [262], "pnl", np.nan).drop(index=261)
    holidays = {"desk": {"a": [], "b": ["2020-12-31"]}}
    assert failures(first, second, holidays=holidays) == []
    assert failures(first, second, holidays=holidays, by="year") == []


def test_a_period_after_the_feed_stopped_is_missed_unless_the_desk_closed(failures):
    book = desk(), desk("b")[:262]
    assert failures(*book, by="quarter") == ["b in 2021-Q1 (not tested)"]
    assert failures(*book, by="quarter", policies="[{match: b, closed: true}]") == []


@pytest.mark.parametrize(
    ("lost", "rows"), [("rows", [100, 101]), ("cells", [100, 101]), ("cells", [298, 299])]
)
def test_a_hole_that_the_comments_explain(rows, lost, tmp_path):
    frame = desk().drop(index=rows) if lost == "rows" else changed(desk(), rows, "var_99", np.nan)
    book = pd.concat([frame, desk("b")])
    first, second = desk()["date"][rows]
    options = {"battery": ["traffic-light:counting=frtb"], "calendar": "weekdays"}

    def explained(*lines):
        (tmp_path / "log.csv").write_text("\n".join(["date,desk,comment", *lines]))
        return run(book, comments=tmp_path / "log.csv", fail_on="incomplete", **options)

    assert explained(f"{first},a,Outage", f"{second},b,Outage").gates["incomplete"]
    results = explained(f"{first},a,Outage", f"{second},a,Outage")
    assert results.gates["incomplete"] == results.verdicts[0].incomplete == []
    (gap,) = results.verdicts[0].gaps
    assert (gap["spells"], gap["excuse"]) == ([[first, second]], "comment")
    assert f"({first} to {second}), as the comments explain" in in_full(results)
    assert not any("no such day" in warning for warning in results.warnings)
    counted = (desk()["pnl"].drop(index=rows).loc[50:] < -desk()["var_99"][0]).sum() + 2
    assert results["traffic-light", "a"].statistic == counted


def test_a_comment_excuses_no_day_that_the_rules_cannot_count(failures, tmp_path):
    (tmp_path / "log.csv").write_text("date,comment\n2021-02-23,Outage")
    options = {"comments": tmp_path / "log.csv", "calendar": "weekdays"}
    assert failures(desk()[:-1], end="2021-02-23", **options)
    assert failures(desk(days=301).drop(index=299), end="2021-02-24", **options) == []


def test_a_feed_cannot_excuse_itself(failures):
    frame = changed(desk(), [100], "var_99", np.nan)
    assert failures(changed(frame.assign(comment=""), [100], "comment", "no data"))


@pytest.mark.parametrize(("days", "is_noticed"), [(4, False), (5, True)])
def test_a_week_of_one_pnl_is_a_stale_feed(days, is_noticed, failures):
    rows = list(range(100, 100 + days))
    zeroed, repeated = (changed(desk(), rows, "pnl", value) for value in (0.0, desk()["pnl"][100]))
    assert bool(failures(zeroed)) == bool(failures(repeated)) == is_noticed
    assert failures(zeroed, policies="[{match: a, illiquid: true}]") == []
    assert failures(repeated, policies="[{match: a, illiquid: true}]") == []


def test_a_stale_column_is_named(failures):
    (found,) = failures(
        changed(desk().assign(HPL=desk(seed=1)["pnl"]), slice(290, None), "HPL", 0.3)
    )
    assert "hypothetical_pnl is the same as the day before on 9 days (2021-02-11 to" in found
    pits = changed(normal_model(300)[["date", "pit"]], slice(290, None), "pit", 0.4)
    assert "pit is the same as the day before" in failures(pits)[0]


def test_an_illiquid_desk_must_still_have_its_rows(failures):
    assert failures(changed(desk(), [100], "pnl", np.nan), policies="[{match: a, illiquid: true}]")


@pytest.mark.parametrize("rows", [slice(100, 199), slice(None)], ids=["a spell", "always"])
@pytest.mark.parametrize("battery", ["default", "frtb"])
def test_a_flat_book_is_fine(rows, battery, failures):
    frame = desk().assign(HPL=lambda f: f["pnl"], RTPL=lambda f: f["pnl"])
    flat = changed(frame, rows, ["pnl", "HPL", "RTPL", *FORECASTS], 0.0)
    assert failures(flat, battery=battery) == []


def test_zeros_on_holidays_are_no_run(failures):
    filled = changed(desk(), slice(100, 105), "pnl", 0.0)
    assert failures(filled, holidays=list(desk()["date"][100:105])) == []


@pytest.mark.parametrize("battery", ["basel", "default", "classic"])
def test_the_headline_the_overview_and_the_gate_agree(battery, tmp_path):
    (own := tmp_path / "own.yaml").write_text("policies: [{match: d, closed: true}, {match: f}]")
    holed = changed(desk("c"), [200], "pnl", np.nan)
    book = pd.concat([desk(), desk("b")[:-1], holed, holed[:250].assign(desk="d"), desk("e")[90:]])
    results = run(book, battery=battery, registry=own, fail_on="incomplete")
    failing = sorted(line[0] for line in results.gates["incomplete"])
    # The classic battery leaves two of the forecasts untested.
    assert failing == list("abcef" if battery == "classic" else "bcef")
    shown = repr(results)
    lacking = re.findall(r"^  (\w)  ", shown.partition("lack data")[2], re.MULTILINE)
    also = re.findall(r"\b\w\b", "".join(re.findall("Also lacking data: (.*)", shown)))
    assert sorted([*lacking, *also]) == failing
    assert f"\n{len(lacking)} lack data" in shown


def test_rows_without_dates(failures):
    frame = desk().drop(columns="date")
    assert failures(changed(frame, [299], "pnl", np.nan)) == []
    assert failures(changed(frame, [298, 299], "pnl", np.nan)) == [
        "a (data end on day 298, not day 299)"
    ]
    assert failures(frame[:100]) == ["a (data start on day 1, with 100 of the 250 days asked for)"]


def test_dates_that_stand_for_no_bound_are_still_asked_for(failures):
    (found,) = failures(desk(), start="0001-01-01", end="9999-12-31", calendar="weekdays")
    assert "data start on 2020-01-01" in found
    assert "data end on 2021-02-23" in found


def test_opened_needs_dates(failures):
    with pytest.raises(tc.TailcheckError, match="says `opened`, which needs a date column"):
        failures(desk().drop(columns="date"), policies="[{match: a, opened: 2020-01-01}]")


class UndefinedLimit(tc.Statistic):
    """An institution's rule that names no question, and has no value for these data."""

    def facts(self):
        return tc.Facts(inputs=[tc.Input.hits(0.99)], null_hypothesis="Few.", null_model=None)

    def compute(self, sample):
        return np.full(sample.size, np.nan)

    def ruling(self, values, sample):
        return tc.Ruling(labels=["pass"] * sample.size, breached=values > 4)


def test_a_rule_that_gave_no_ruling_is_incomplete_whatever_its_question():
    results = run(normal_model(250), "traffic-light", UndefinedLimit(), fail_on="incomplete")
    assert results.verdicts[0].incomplete == ["UndefinedLimit undefined"]
    assert results.gates["incomplete"]
