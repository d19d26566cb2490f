"""The plain frames, and `tailcheck.diff`."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._base.spelling import in_keywords
from tests.support import DATA, EXAMPLES, compare, dated_desk, desk, run, unwrapped

NAMES = ("summary", "levels", "gaps", "details", "exceptions")
BAD_DAYS = range(0, 240, 20)


def book(bad_days=BAD_DAYS):
    holed = dated_desk([3], name="holed")
    holed.loc[100:104, "var_99"] = np.nan
    return pd.concat([dated_desk(bad_days, name="bad"), holed])


@cache
def results():
    return run(book(), "kupiec", "nass:levels=[0.975,0.99]", "traffic-light", "cusum")


def frames_of(found):
    return {name: getattr(found, f"{name}_frame")() for name in NAMES}


@pytest.mark.parametrize("name", NAMES)
def test_every_cell_is_plain_and_survives_parquet(name):
    frame = frames_of(results())[name]
    assert len(frame)
    assert not frame.map(lambda cell: isinstance(cell, list | dict | tuple)).to_numpy().any()
    assert pd.read_parquet(io.BytesIO(frame.to_parquet())).shape == frame.shape


def test_the_values_are_those_of_the_data():
    frames, days = frames_of(results()), pd.bdate_range("2025-01-01", periods=250)
    first = frames["summary"].iloc[0]
    assert (first["series"], first["standing"], first["rule.traffic-light"]) == (
        "bad",
        "act",
        "red",
    )
    assert (first["first"], first["last"]) == (days[0], days[-1])
    at_99 = "series == 'bad' and level == 0.99 and pnl_kind == 'actual'"
    assert frames["levels"].query(at_99)[["exceptions", "expected"]].to_numpy().tolist() == [
        [12, 2.5]
    ]
    assert frames["levels"].query(at_99)["var_scale"].item() == pytest.approx(4 / 3)
    assert frames["exceptions"].query(at_99)["day"].tolist() == list(days[list(BAD_DAYS)])
    gap = frames["gaps"].iloc[0]
    assert (gap["series"], gap["of"]) == ("holed", "var_99")
    assert (gap["first"], gap["last"]) == (days[100], days[104])
    details = frames["details"].query("series == 'bad'").set_index("id")
    assert (
        details.loc["kupiec", "details.observed"] == details.loc["nass", "details.observed.2"] == 12
    )


def test_the_released_frames_keep_their_columns():
    assert isinstance(results().verdicts_frame()["violations"][0], list)
    assert isinstance(results().to_frame()["details"][0], dict)
    assert results().exceptions_frame()["date"][0] == "2025-01-01"
    assert list(results().exceptions_frame())[-2:] == ["comment", "day"]


def test_without_dates_there_are_row_numbers():
    data = desk([6])
    data["pnl"][20:30] = np.nan
    frames = frames_of(run(data, "kupiec"))
    assert frames["summary"][["first", "last"]].to_numpy().tolist() == [[1, 250]]
    assert set(frames["exceptions"]["day"]) == {7}
    assert frames["gaps"][["first", "last"]].to_numpy().tolist() == [[21, 30]]


def test_a_result_of_the_first_release_has_them_too():
    old = tc.Results.load(DATA / "format_v1/result.json")
    assert len(old.summary_frame()) == len(old.verdicts)
    assert old.levels_frame()["exceptions"].sum() == sum(
        each["observed"] for verdict in old.verdicts for each in verdict.violations
    )
    assert old.gaps_frame().empty


def test_the_scores_of_a_comparison():
    file = EXAMPLES / "sp500_models.csv"
    frame = compare(file, battery=["kupiec"], last=250).scores_frame()
    days = pd.read_csv(file, parse_dates=["date"]).query("model == 'fhs'").tail(250)
    own = frame.query("model == 'fhs'").set_index("score")
    excess = -days["pnl"] - days["var_99"]
    assert own.loc["pinball", "mean_score"] == pytest.approx(
        (excess.clip(0) - 0.01 * excess).mean()
    )
    assert own.index[own["decides"]].tolist() == ["pinball"]
    assert own.loc["fz0", "first"] == days["date"].iloc[0]


def test_diff_says_what_the_command_says(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, new = (run(each, "traffic-light") for each in (book([0]), book()))
    old.save("old.json")
    new.save("new.json")
    found = tc.diff("old.json", tmp_path.joinpath("new.json").relative_to(tmp_path))
    assert found.changes == tc.diff(old, new).changes
    assert found.to_frame().iloc[0][["series", "old", "new"]].tolist() == ["bad", "clear", "act"]
    printed = command("diff", "old.json", "new.json").out
    assert unwrapped(repr(found)) == in_keywords(unwrapped(printed))
    assert found.to_json() == command("diff", "old.json", "new.json", "--format=json").out
    assert "Zones" in repr(tc.diff(old, new, verbose=True))
    assert tc.diff(new, "new.json").changes == []
    found.report("changes.html", title="Overnight")
    assert "Overnight" in tmp_path.joinpath("changes.html").read_text()
    with pytest.raises(tc.TailcheckError, match="old.json"):
        found.write("old.json")
    with pytest.raises(tc.TailcheckError, match="not a DataFrame"):
        tc.diff(old, book())
