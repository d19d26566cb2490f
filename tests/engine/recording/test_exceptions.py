"""The list of exceptions, and their severity."""

import csv
import json
from collections import Counter
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.support import DATA, dated_desk, normal_model, registry, run, strict_json, unwrapped

FIELDS = [
    *("series", "date", "level", "pnl_kind", "loss", "var"),
    *("excess", "ratio", "missing", "excluded", "comment"),
]
THREE_AND_ELEVEN = dated_desk([1, 2, 3], range(10, 21)).drop(columns="var_975")


def kinds(results):
    return Counter(each.pnl_kind for each in results.exceptions)


def test_the_json_the_csv_and_the_frame_hold_the_same_list(command, tmp_path):
    data, listed = tmp_path / "data.csv", tmp_path / "out.csv"
    THREE_AND_ELEVEN.to_csv(data, index=False)
    done = command("run", data, "--battery", "frtb", "--exceptions", listed, "--format", "json")
    stored = strict_json(done.out)["exceptions"]
    assert Counter(each["pnl_kind"] for each in stored) == {"actual": 3, "hypothetical": 11}
    first = ["series", "2025-01-02", 0.99, "actual", 4, 3, 1, 4 / 3, False, False, None]
    assert stored[0] == dict(zip(FIELDS, first, strict=True))
    frame = run(data, battery="frtb").exceptions_frame()
    assert list(frame) == [*FIELDS, "day"]
    assert frame["date"].tolist() == [each["date"] for each in stored]
    pd.testing.assert_frame_equal(pd.read_csv(listed)[FIELDS[:-1]], frame[FIELDS[:-1]])


def test_the_headline_shows_both_counts(command, tmp_path):
    THREE_AND_ELEVEN.to_csv(tmp_path / "data.csv", index=False)
    shown = command("run", tmp_path / "data.csv", "--battery", "frtb").out
    assert "Level Actual violations Hypothetical violations Expected" in unwrapped(shown)
    assert "99% 3 11 2.5" in unwrapped(shown)


def test_the_clearing_house_case():
    """Margin 10 against losses of 9, 10, 12 and 16. A loss equal to it is covered."""
    results = run({"loss": [9, 10, 12, 16], "var_99": 10, "es_99": 13}, "kupiec")
    (found,) = results.verdicts[0].severity
    names = ("exceptions", "coverage", "peak_excess", "mean_excess", "mean_ratio", "mean_es_ratio")
    assert [found[name] for name in names] == pytest.approx([2, 0.5, 6, 4, 1.4, 1.3])
    assert results.severity == [found]


def test_matlabs_observed_level():
    (found,) = run({"hit_95": np.arange(1043) < 57}, "kupiec:level=0.95").severity
    assert (round(found["coverage"], 5), found["mean_excess"]) == (0.94535, None)


@pytest.mark.parametrize("seed", range(8))
def test_the_list_and_every_count_against_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    frame = normal_model(300, seed, scale=1.4, portfolios=["a", "b", "c"]).drop(columns="pit")
    frame["hpl"] = frame["pnl"] + rng.normal(0, 0.5, len(frame))
    for column in ("pnl", "hpl", "var_99"):
        frame.loc[rng.random(len(frame)) < 0.01, column] = np.nan
    frame["excluded"] = rng.random(len(frame)) < 0.2
    frame = frame[rng.random(len(frame)) < 0.95]
    counts_missing = seed % 2
    results = run(frame, "frtb-desk" if counts_missing else "kupiec", last=250)
    expected = []
    for row in frame.groupby("portfolio").tail(250).itertuples():
        for level, var in ((0.975, row.var_975), (0.99, row.var_99)):
            for kind, pnl in (("actual", row.pnl), ("hypothetical", row.hpl)):
                is_missing = bool(np.isnan(pnl + var))
                if -pnl > var or (is_missing and counts_missing):
                    day = (row.portfolio, str(row.date.date()), level, kind)
                    expected.append((*day, is_missing, row.excluded))
    names = (*FIELDS[:4], "missing", "excluded")
    assert [tuple(getattr(each, n) for n in names) for each in results.exceptions] == expected
    listed = results.exceptions_frame()
    for verdict in results.verdicts:
        for each in verdict.severity:
            own = listed.query(
                f"series == '{verdict.series}' and level == {each['level']} "
                f"and pnl_kind == '{each['pnl_kind']}'"
            )
            assert (each["exceptions"], each["excluded"]) == (len(own), own["excluded"].sum())
            excess = (own["loss"] - own["var"]).dropna()
            assert each["mean_excess"] == (pytest.approx(excess.mean()) if len(excess) else None)
    assert sum(each["exceptions"] for each in results.severity) == len(listed)


def test_windows_that_overlap_list_a_day_once():
    results = run(dated_desk([5, 255], days=260), "kupiec", rolling=250)
    assert [each.date for each in results.exceptions if each.level == 0.99] == [
        "2025-01-08",
        "2025-12-24",
    ]


def test_hits_and_pits_give_exceptions_without_amounts():
    for data in ({"hit_99": [0, 1, 0]}, {"pit": [0.1, 0.995, 0.3]}):
        day = run(data, "kupiec").exceptions[-1]
        assert (day.date, day.level, day.var, day.excess) == ("2", 0.99, None, None)


def test_hypothetical_pnl_keeps_its_name_when_it_stands_in():
    assert kinds(run(THREE_AND_ELEVEN.drop(columns="pnl"), "kupiec")) == {"hypothetical": 11}


def test_a_missing_day_is_listed_under_missing_violation():
    data = {"pnl": [1, np.nan, -1], "var_99": 2.0}
    assert run(data, "kupiec").exceptions == []
    (day,) = run(data, "kupiec", missing="violation").exceptions
    assert asdict(day).items() >= {"missing": True, "loss": None, "var": 2}.items()


def test_no_exception_still_gives_a_header(tmp_path):
    run(dated_desk(), "kupiec", exceptions=tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == ",".join(FIELDS) + "\n"


def test_registry_yaml_can_name_the_file(tmp_path):
    (tmp_path / "own.yaml").write_text("exceptions: listed.csv")
    run(THREE_AND_ELEVEN.assign(comment="=1+1"), "kupiec", registry=tmp_path / "own.yaml")
    with (tmp_path / "listed.csv").open() as file:
        assert [row["comment"] for row in csv.DictReader(file)] == ["'=1+1"] * 14
    (tmp_path / "own.yaml").write_text("exceptions: .profile")
    with pytest.raises(tc.TailcheckError, match="ends in .csv or .xlsx"):
        tc.Registry(tmp_path / "own.yaml")


def test_an_earlier_result_does_not_pass_for_one_without_exceptions():
    with pytest.raises(tc.TailcheckError, match="before exceptions were stored"):
        tc.Results.load(DATA / "format_v1/result.json").exceptions_frame()


def test_verify_finds_an_exception_that_was_struck_out(tmp_path):
    stored = json.loads(run(THREE_AND_ELEVEN, "kupiec").to_json())
    del stored["exceptions"][0]
    (tmp_path / "result.json").write_text(json.dumps(stored))
    (found,) = tc.verify(tmp_path / "result.json", THREE_AND_ELEVEN, registry=registry()).numbers
    assert "actual exception at 0.99 on 2025-01-02: recomputed, but not in the saved" in found
