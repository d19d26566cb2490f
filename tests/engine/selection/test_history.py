"""The trailing window at each quarter's end."""

import numpy as np
import pandas as pd
import pytest

from tests.support import dated_desk, run

ADDENDS = {5: 0.4, 6: 0.5, 7: 0.65, 8: 0.75, 9: 0.85}


@pytest.mark.parametrize("seed", range(3))
def test_each_quarter_against_a_rolling_sum(seed):
    days = np.random.default_rng(seed).random((2, 800)) < 0.025
    frame = dated_desk(*map(np.flatnonzero, days), days=800, start="2023-02-01")
    counts = (
        pd.DataFrame(days.T, index=pd.to_datetime(frame["date"])).rolling(250).sum().max(axis=1)
    )
    expected = counts.groupby(counts.index.to_period("Q")).last().dropna()
    results = run(frame, battery="crr", by="quarter", rolling=250)
    assert [(r.period, r.n, r.statistic, r.details["plus_factor"]) for r in results] == [
        (f"{quarter.year}-Q{quarter.quarter}", 250, n, ADDENDS.get(n, float(n > 9)))
        for quarter, n in expected.items()
    ]


def test_the_windows_reach_back_before_the_first_quarter_asked_for():
    results = run(
        dated_desk(days=600), battery="crr", by="quarter", rolling=250, start="2027-01-01"
    )
    assert [(r.period, r.n) for r in results] == [("2027-Q1", 250), ("2027-Q2", 250)]


def test_a_young_desk_is_assessed_once_on_what_it_has():
    (result,) = run(dated_desk(days=100), battery="crr", by="quarter", rolling=250)
    assert (result.period, result.n, result.details["plus_factor"]) == ("2025-Q2", 100, None)


def test_a_quarter_by_itself_says_so():
    results = run(dated_desk(), battery="basel", by="quarter")
    assert "add --rolling 250" in results.warnings[-1]
    assert "in 64 days" in results.results[0].grounds
    assert run(dated_desk(), "kupiec", by="quarter").warnings == []
    assert run(dated_desk().assign(pnl=0), "kupiec").warnings == ["The P&L is 0 on every day."]
