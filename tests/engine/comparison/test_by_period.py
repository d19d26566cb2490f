"""`compare --by`: who led in each period, beside the answer for all the days."""

import pandas as pd
import pytest

import tailcheck as tc
from tests.comparison_peers import MODELS
from tests.support import compare, registry

FRAME = pd.read_csv(MODELS).query("date < '2009-02' and model in ('fhs', 'normal500')")


def quick(data=FRAME, **options):
    return compare(data, battery="basel", **options)


def test_each_period_is_a_comparison_of_its_own_days_and_the_rest_stays():
    found, whole = quick(by="year"), quick()
    assert (found.models, found.pairs, found.summary) == (whole.models, whole.pairs, whole.summary)
    assert whole.periods_frame().empty
    periods = found.periods_frame().drop(columns="period")
    alone = quick(start="2008-01-01", end="2008-12-31").to_frame()[periods.columns]
    assert periods[2:4].to_numpy().tolist() == alone.to_numpy().tolist()


def test_a_short_period_has_a_leader_and_no_test():
    found = quick(by="year")
    assert [(each.period, each.days, each.beaten) for each in found.periods[2:]] == [
        ("2008", 253, False),
        ("2008", 253, True),
        ("2009", 20, None),
        ("2009", 20, None),
    ]
    lines = [line.split() for line in str(found).splitlines()]
    assert ["2008", "253", "fhs", "normal500"] in lines
    january = FRAME.query("date > '2009'")
    excess = -january["pnl"] - january["var_99"]
    leader = (excess.clip(lower=0) - 0.01 * excess).groupby(january["model"]).mean().idxmin()
    assert ["2009", "20", leader, "not", "tested"] in lines
    assert "Under 30 days is too short to test." in str(found)


def test_the_terminal_shows_the_latest_months():
    shown = str(quick(by="month"))
    assert "The last 15 of 25 periods are shown." in shown
    assert ("\n2009-01" in shown, "\n2007-01" in shown) == (True, False)


def test_only_the_selected_days_are_cut():
    found = quick(by="quarter", last=60)
    assert [(e.period, e.days) for e in found.periods[::2]] == [("2008-Q4", 40), ("2009-Q1", 20)]


def test_a_book_counts_its_desks():
    late = FRAME.query("date > '2008-12-15'")
    found = quick(pd.concat([FRAME.assign(desk="old"), late.assign(desk="new")]), by="year")
    (line,) = [each for each in str(found).splitlines() if each.startswith("2008")]
    assert line.split()[1] == "2"
    assert line.endswith("normal500 on 1 (1 not tested)")


def test_periods_need_dates():
    with pytest.raises(tc.TailcheckError, match="need a date column"):
        quick(FRAME.drop(columns="date"), by="year")


def test_the_command_saves_and_verifies_the_periods(command, tmp_path):
    FRAME.to_csv(data := tmp_path / "data.csv", index=False)
    usual = ("compare", data, "--battery", "basel")
    by_year = (*usual, "--by", "year")
    listed = command(*by_year, "--format", "csv").out
    assert listed == command(*usual, "--format", "csv").out
    assert listed.partition("\n")[0].endswith(",rulings,beaten,confidence_p_value_period")
    assert command(*by_year, "-o", tmp_path / "saved.json").status == 0
    saved = tc.Comparison.load(tmp_path / "saved.json")
    assert tc.verify(saved, data, registry=registry()).agrees
    saved.to_excel(tmp_path / "saved.xlsx")
    assert len(pd.read_excel(tmp_path / "saved.xlsx", "Periods", engine="calamine")) == 6
    del saved.periods[0]
    assert "in 2007: recomputed" in tc.verify(saved, data, registry=registry()).numbers[0]
