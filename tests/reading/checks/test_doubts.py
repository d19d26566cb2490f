"""A warning about some series keeps its cause and its values, so that nobody reads its words."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tests.support import dated_desk, run

NAME = "b\x07<i>"


def book():
    sound, holed, blank = (dated_desk([10, 90], name=name) for name in ("a", NAME, "c"))
    holed.loc[[3, 4], "var_99"] = blank["var_975"] = np.nan
    return pd.concat([sound, holed, blank]), holed["date"][[3, 4]]


def test_each_names_its_series_column_and_days():
    frame, dates = book()
    warnings = pickle.loads(pickle.dumps(run(frame, "kupiec").warnings))
    by_cause = {(each.code, *each.columns): each for each in warnings}
    missing, empty = by_cause["missing", "var_99"], by_cause["empty", "var_975"]
    assert missing.series == [NAME]
    assert np.array_equal(missing.days, dates.to_numpy("datetime64[D]"))
    assert (empty.series, empty.days) == (["c"], None)


def test_a_page_shows_it_as_it_does_any_text():
    page = run(book()[0], "kupiec")._repr_html_()
    assert "var_99 is missing on 2 days (b\\x07&lt;i&gt; " in page
    assert "\x07" not in page


def test_columns_with_one_fault_on_the_same_days_share_a_warning():
    frame = dated_desk([10, 90], name="a").assign(es_975=3.1)
    frame.loc[[3, 4], ["var_975", "var_99", "pnl"]] = np.nan
    frame.loc[[3], "es_975"] = np.nan
    frame.loc[[7], ["var_975", "var_99"]] = 0
    warnings = run(pd.concat([frame, dated_desk(name="b").assign(es_975=3.1)]), "kupiec").warnings
    assert [each.split(". ")[0] for each in warnings] == [
        "var_975, var_99 are 0 on 1 day (a 2025-01-10), so any loss passes them",
        "The P&L, var_975, var_99 are missing on 2 days (a 2025-01-06, 2025-01-07)",
        "es_975 is missing on 1 day (a 2025-01-06)",
    ]


def test_one_slip_of_units_is_one_warning():
    (warning,) = run(dated_desk().assign(var_975=2e3, var_99=3e3), "kupiec").warnings
    assert warning.startswith("var_975, var_99 are about 4e+03 times the typical P&L")


def test_one_desk_is_not_warned_of_the_days_of_another():
    assert [each.code for each in run(book()[0], "kupiec", portfolios="a").warnings] == ["empty"]


def doubts_with(counts, days):
    desks = [
        dated_desk(range(0, 15 * n, 15), name=str(name), days=days) for name, n in enumerate(counts)
    ]
    results = run(pd.concat(desks).drop(columns=["var_975", "HPL"]), "kupiec")
    return {each.code for each in results.warnings}, results


def test_one_bad_count_among_good_ones_is_a_finding_and_no_doubt():
    doubts, results = doubts_with([50, 10, 8, 12], 1000)
    assert doubts == set()
    assert [each.standing for each in results.verdicts] == ["act", "clear", "clear", "clear"]
    assert "var_99 is passed far too often or too seldom in 0." in " ".join(results.remarks)


@pytest.mark.parametrize(
    ("counts", "days"),
    [([50], 1000), ([50, 10], 1000), ([50, 48, 10], 1000), ([15, 7, 6, 8, 7], 250)],
    ids=["alone", "one against one", "most are off", "the others are off together"],
)
def test_the_header_stays_in_doubt_unless_the_book_vouches_for_it(counts, days):
    assert "other-level" in doubts_with(counts, days)[0]


def test_a_doubt_about_several_desks_counts_them_all():
    (warning,) = doubts_with([50, 48, 10], 1000)[1].warnings
    assert warning.startswith("var_99 is passed on 98 of 2,000 days in 0, 1,")


def test_a_day_that_one_file_lacks_is_one_warning():
    frame = dated_desk()
    forecasts = frame[["date", "var_975", "var_99"]].drop(5)
    (warning,) = run([frame[["date", "pnl", "HPL"]], forecasts], "kupiec").warnings
    assert warning.startswith("The files do not match on 1 day (2025-01-08), with a P&L but no")
