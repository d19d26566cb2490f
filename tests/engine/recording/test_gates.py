"""What fails a nightly job."""

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.support import EXAMPLES, dated_desk, hits_on, in_full, normal_model, run

GATES = ["reject", "fdr", "understated", "fdr-understated", "breach", "incomplete"]
SOUND = normal_model(250, portfolios=["a", "b", "c"])[["date", "portfolio", "pnl", "var_99"]]
IS_B = SOUND["portfolio"] == "b"


def failed(data, *tests, **options):
    gates = run(data, *tests, fail_on=GATES, **options).gates
    return {gate for gate, series in gates.items() if series}


def book_with(count):
    """One desk with so many exceptions in 1,000 days, and 199 with the expected ten."""
    return {"hit_99": np.arange(1000)[:, None] < np.array([count, *[10] * 199])}


@pytest.mark.parametrize(
    ("count", "gates"),
    [
        (10, set()),
        (19, {"reject", "understated"}),
        (35, {"reject", "understated", "fdr", "fdr-understated"}),
        (2, {"reject"}),
    ],
)
def test_one_desk_among_two_hundred(count, gates):
    assert failed(book_with(count), "kupiec") == gates


def test_a_cautious_model_fails_no_gate_on_understated_risk():
    assert failed(hits_on([], 2000), "kupiec") == {"reject", "fdr"}


def test_a_breach_is_a_gate_of_its_own():
    assert failed(dated_desk(range(0, 22, 2)), battery="basel") == {"breach"}


def incomplete(data, *tests, **options):
    return run(data, *tests, fail_on="incomplete", **options).gates["incomplete"]


def test_the_default_battery_is_complete_without_pits():
    assert incomplete(SOUND) == incomplete(SOUND[IS_B]) == []


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (SOUND.assign(pnl=SOUND["pnl"].mask(IS_B)), "b (no day has both a P&L and a forecast"),
        (SOUND.drop(index=499), "b (data end on 2020-12-14, not 2020-12-15)"),
        (
            SOUND.assign(var_99=SOUND["var_99"].mask(SOUND.index == 499)),
            "b (data end on 2020-12-14",
        ),
        (
            SOUND.assign(pnl=SOUND["pnl"].mask(IS_B & (SOUND.index % 3 != 1))),
            "b (the P&L is missing on 166 days",
        ),
        (SOUND.assign(hpl=SOUND["pnl"].mask(IS_B)), "b (hypothetical_pnl is empty)"),
    ],
)
def test_a_desk_whose_feed_falls_short(data, words):
    (found,) = incomplete(data, "kupiec")
    assert found.startswith(words)
    for options in ({"battery": "default"}, {"battery": "basel"}):
        rows = [
            line for line in in_full(run(data, **options)).splitlines() if line.startswith("b ")
        ]
        assert any("INCOMPLETE" in row for row in rows)


def test_tomorrows_forecast_is_not_a_late_feed():
    assert incomplete(SOUND.assign(pnl=SOUND["pnl"].mask(SOUND["date"] == "2020-12-15"))) == []


def test_a_whole_feed_that_is_late_shows_against_the_calendar():
    assert incomplete(SOUND, "kupiec", end="2020-12-15", calendar="weekdays") == []
    assert len(incomplete(SOUND, "kupiec", end="2020-12-16", calendar="weekdays")) == 3


def test_a_rule_a_test_or_a_forecast_that_was_passed_over():
    assert incomplete(dated_desk(), battery="frtb") == ["series (pla skipped)"]
    assert incomplete(SOUND[IS_B], "kupiec", "BIN") == ["b (BIN skipped)"]
    assert incomplete(SOUND[IS_B], "kupiec", "BIN:optional=true") == []
    assert incomplete(SOUND[IS_B].assign(es_99=3.0), "kupiec") == ["b (es_99 not tested)"]
    assert incomplete(SOUND, "kupiec", "cusum:min_portfolios=9") == [
        "(all portfolios) (not tested)"
    ]


def test_a_desk_with_no_rows_is_missed_unless_it_is_closed(tmp_path):
    own, stopped = tmp_path / "own.yaml", SOUND[~IS_B | (SOUND["date"] < "2020-06-01")]
    own.write_text("policies: [{match: [a, b, c]}]")
    assert incomplete(SOUND[~IS_B], "kupiec", registry=own) == ["b (not tested)"]
    assert incomplete(stopped, "kupiec", start="2020-07-01") == ["b (not tested)"]
    own.write_text("policies: [{match: b, closed: true}]")
    assert incomplete(stopped, "kupiec", registry=own) == []
    assert incomplete(SOUND[~IS_B], "kupiec", registry=own) == []


def test_the_exit_status_and_its_reason(command, tmp_path):
    frtb = ("run", EXAMPLES / "simulated_desks.csv", "--battery", "frtb")
    assert command(*frtb, "--fail-on", "incomplete", "--fail-on", "fdr").status == 0
    (tmp_path / "own.yaml").write_text("fail_on: [incomplete, breach]")
    done = command(*frtb, "--registry", tmp_path / "own.yaml")
    assert done.status == 1
    assert done.err == "Failed breach: simulated commodities, simulated credit\n"
    for flag in ("--verbose", "--format=json"):
        told = command(*frtb, "--fail-on", "breach", flag).err
        assert "Failed breach: simulated commodities (traffic-light red" in told
    assert command(*frtb, "--registry", tmp_path / "own.yaml", "--fail-on", "none").status == 0
    with pytest.raises(tc.TailcheckError, match="Did you mean 'breach'"):
        run(SOUND, fail_on="breech")


def test_the_overview_drops_no_note():
    desks = [dated_desk(name="a"), dated_desk(name="b", days=200), dated_desk(name="c")]
    desks[2].loc[5, "pnl"] = np.nan
    desks[1] = desks[1].assign(HPL=np.nan)
    results = run(pd.concat(desks), "traffic-light:counting=frtb", "frtb-desk", "kupiec")
    notes = {note for result in results for note in result.notes}
    assert len(notes) >= 4
    assert all(note in in_full(results) for note in notes)
    assert "0 actual, 0 hypothetical in 250 days" in in_full(results)


@pytest.mark.parametrize(
    ("column", "rows", "words"),
    [
        ("HPL", slice(33, None), "hypothetical_pnl ends on 2025-02-14"),
        ("pnl", slice(249, None), "the P&L ends on 2025-12-15"),
        ("var_975", slice(249, None), "var_975 ends on 2025-12-15"),
        ("RTPL", slice(12, None), "risk_theoretical_pnl ends on 2025-01-16"),
        (
            "HPL",
            slice(10, 209),
            "hypothetical_pnl is missing on 200 days (2025-01-15 to 2025-10-21)",
        ),
    ],
)
def test_one_feed_that_stops_while_the_others_go_on(column, rows, words):
    data = dated_desk().assign(HPL=np.linspace(-1, 1, 250), RTPL=np.linspace(-1, 1, 250))
    data.loc[rows, column] = np.nan
    assert incomplete(data, battery="frtb") == [f"series ({words})"]


def test_a_count_says_how_many_days_had_no_data():
    data = dated_desk([1], [2])
    data.loc[33:, "HPL"] = np.nan
    (light,) = run(data, battery="crr")
    assert light.grounds.startswith("1 actual, 1 hypothetical in 250 days (data missing on 217)")


@pytest.mark.parametrize(
    ("late", "options"), [("b", {}), ("ab", {"calendar": "weekdays"})], ids=["one desk", "all"]
)
def test_a_late_var_counts_alike_in_one_file_and_in_two(late, options):
    book = pd.concat([dated_desk([1, 2], name=name, days=260) for name in "ab"])
    is_late = book["desk"].isin(list(late)) & (book.index >= 250)
    book.loc[is_late, ["var_975", "var_99"]] = np.nan
    apart = [book[["date", "desk", "pnl"]], book[~is_late][["date", "desk", "var_99"]]]
    for data in (book, apart):
        last = run(data, "traffic-light:counting=frtb", **options).results[-1]
        assert (last.series, last.statistic, last.ruling) == ("b", 10, "red")


def test_a_closed_desk_stops_failing_the_job_once_the_book_has_moved_on(tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("policies: [{match: old, closed: true}]")
    for days, gates in ((250, {"breach"}), (251, set())):
        book = pd.concat(
            [dated_desk(range(0, 22, 2), name="old"), dated_desk(name="live", days=days)]
        )
        assert failed(book, battery="basel", registry=own) == gates
