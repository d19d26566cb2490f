"""A warning about some series keeps its cause and its values, so that nobody reads its words."""

import pickle

import numpy as np
import pandas as pd

from tests.support import dated_desk, run

NAME = "b\x07<i>"


def book():
    sound, holed, blank = (dated_desk([10, 90], name=name) for name in ("a", NAME, "c"))
    holed.loc[[3, 4], "var_99"] = blank["var_975"] = np.nan
    return pd.concat([sound, holed, blank]), holed["date"][[3, 4]]


def test_each_names_its_series_column_and_days():
    frame, dates = book()
    warnings = pickle.loads(pickle.dumps(run(frame, "kupiec").warnings))
    by_cause = {(each.code, each.column): each for each in warnings}
    missing, empty = by_cause["missing", "var_99"], by_cause["empty", "var_975"]
    assert missing.series == [NAME]
    assert np.array_equal(missing.days, dates.to_numpy("datetime64[D]"))
    assert (empty.series, empty.days) == (["c"], None)


def test_a_page_shows_it_as_it_does_any_text():
    page = run(book()[0], "kupiec")._repr_html_()
    assert "var_99 is missing on 2 days (b\\x07&lt;i&gt; " in page
    assert "\x07" not in page
