"""What changed between two saved results."""

import json

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.support import DATA, dated_desk, hits_on, run, strict_json


@pytest.fixture
def diff(command, tmp_path):
    """The changes by kind, as (series, subject, old, new), and the text."""

    def call(old, new, *options):
        paths = [tmp_path / "old.json", tmp_path / "new.json"]
        for results, path in zip((old, new), paths, strict=True):
            results.save(path)
        shown = command("diff", *paths, *(options or ["--verbose"]))
        assert shown.status == 0, shown.err
        found = {}
        for each in strict_json(command("diff", *paths, "--format", "json").out)["changes"]:
            row = (each["series"], each["period"] or each["subject"], each["old"], each["new"])
            found.setdefault(each["kind"], []).append(row)
        return found, shown.out

    return call


def test_the_same_result(diff):
    results = run(dated_desk([3]), "kupiec", battery="crr")
    found, shown = diff(results, results)
    assert found == {}
    assert "No desk, verdict, zone or exception has changed." in shown


def test_one_more_night(diff):
    def book(days, names):
        desks = {"Rates": [10, 20, 30, 40, 250], "FX": [0, 100], "Old": [], "New": [7]}
        frames = [dated_desk(desks[name], name=name, days=251)[:days] for name in names]
        return run(pd.concat(frames), battery="basel", last=250)

    found, shown = diff(book(250, ["Rates", "FX", "Old"]), book(251, ["Rates", "FX", "New"]))
    assert found["series"] == [
        ("New", None, None, "traffic-light green"),
        ("Old", None, "traffic-light green", None),
    ]
    ((series, _, old, new),) = found["zone"]
    assert (series, old[:15], new[:15]) == ("Rates", "green (4 actual", "amber (5 actual")
    assert [row[0] for row in found["count"]] == ["FX"]
    assert {row[:2] for row in found["new exception"] if "99%" in row[1]} == {
        ("Rates", "2025-12-17, 99%, actual"),
        ("New", "2025-01-10, 99%, actual"),
    }
    assert {row[1][:10] for row in found["expired exception"]} == {"2025-01-01"}
    assert not found.keys() & {"restated exception", "setting", "verdict"}
    assert "plus factor 0.40" in shown
    assert "The settings and versions are the same." in shown


def test_a_restatement_is_no_new_exception(diff):
    before, after = dated_desk([1, 2, 3]), dated_desk([2, 3, 4])
    after.loc[2, "pnl"] = -4.000001
    after["excluded"] = after.index == 3
    found, shown = diff(*(run(each.drop(columns="var_975"), "kupiec") for each in (before, after)))
    days = {row[1][:10]: row[2:] for row in found["restated exception"]}
    assert days.keys() == {"2025-01-02", "2025-01-03", "2025-01-06", "2025-01-07"}
    assert (days["2025-01-02"][1], days["2025-01-07"][0]) == (None, None)
    assert "loss: 4.000001" in shown
    assert "excluded: true" in shown
    assert "new exception" not in found


def test_verdicts_gates_and_late_feeds(diff):
    def book(count, days):
        desks = [dated_desk(range(0, 2 * count, 2), name="a"), dated_desk([1, 2], name="b")[:days]]
        return run(pd.concat(desks), "kupiec", fail_on="fdr")

    found, _ = diff(book(2, 250), book(15, 249))
    assert found["verdict"] == [
        ("a", None, "not rejected", "REJECTED, by its q-value too: too many violations")
    ]
    assert found["gate"] == [(None, "fdr", "passed", "FAILED")]
    assert found["incomplete"] == [("b", None, None, "data end on 2025-12-15, not 2025-12-16")]


def test_settings_are_named_one_by_one(diff):
    data, days = dated_desk(), dated_desk()["date"].tolist()
    old = run(data, "kupiec", "gmm", calendar=days)
    new = run(data, "kupiec:level=0.975", seed=2**60 + 1, calendar=[*days, "2026-01-02"])
    found, _ = diff(old, new)
    changed = {subject: values for _, subject, *values in found["setting"]}
    assert changed.pop("battery > tests > gmm")[1] is None
    assert changed == {
        "input > options > calendar (the dates that differ)": [[], ["2026-01-02"]],
        "battery > tests > kupiec > level": [0.99, 0.975],
        "settings > seed": [0, 2**60 + 1],
    }


def test_a_new_quarter_is_set_against_the_last(diff):
    data = dated_desk(range(330, 342, 2), days=400)
    history = {"battery": "crr", "by": "quarter", "rolling": 250}
    found, shown = diff(*(run(data, end=end, **history) for end in ("2026-03-31", "2026-06-30")))
    assert found["period"] == [("series", "2026-Q2", None, "traffic-light amber")]
    assert [row[1] for row in found["zone"]] == ["2026-Q2, against 2026-Q1"]
    assert "New periods: 2026-Q2." in shown


def test_a_result_of_the_first_release(diff):
    old = tc.Results.load(DATA / "format_v1/result.json")
    found, shown = diff(old, run(hits_on([1, 2], 250), "kupiec"))
    (count,) = [each["observed"] for each in old.verdicts[0].violations if each["level"] == 0.99]
    assert ("series", "violations at 99%", str(count), "2") in found["count"]
    assert "old.json is from a release that listed no exceptions" in shown


@pytest.mark.parametrize("seed", range(5))
def test_the_old_exceptions_and_the_changes_give_the_new(seed, diff):
    rng = np.random.default_rng(seed)
    ends = rng.integers(80, 120, 2)
    old, new = (run({"hit_99": rng.random((n, 3)) < 0.2}, "kupiec", last=50) for n in ends)
    found, _ = diff(old, new)
    was, is_now = ({(d.series, f"{d.date}, 99%, actual") for d in r.exceptions} for r in (old, new))
    rows = [row for kind, own in found.items() if kind.endswith("exception") for row in own]
    assert {row[:2] for row in rows if row[3] is None} == was - is_now
    assert {row[:2] for row in rows if row[2] is None} == is_now - was


def test_names_stay_text(diff):
    old, new = (run(dated_desk(name=name), "kupiec") for name in ("=1+1", "[red]\x1b[2J"))
    assert "[red]\\x1b[2J" in diff(old, new)[1]
    assert "series,'=1+1," in diff(old, new, "--format", "csv")[1]


def test_bad_files(command, tmp_path):
    good, bad = DATA / "format_v1/result.json", tmp_path / "bad.json"
    bad.write_text(json.dumps(json.loads(good.read_text()) | {"provenance": {}}))
    tc.Results.load(good).to_excel(tmp_path / "old.xlsx")
    for arguments, words in [
        ((tmp_path / "old.xlsx", good), "only a JSON result can be read back"),
        ((good, bad), "bad.json has a damaged provenance"),
        ((DATA / "peer_values.csv", good), "is not JSON from `tailcheck run"),
        ((good, bad, "-o", bad), "is an input"),
    ]:
        done = command("diff", *arguments)
        assert (done.status, words in done.err) == (2, True), done.err


def test_the_answer_names_who_got_worse_and_counts_the_rest(diff, tmp_path):
    def book(worse):
        counts = {"<b>": 12 if worse else 4, "calm": 2 if worse else 6}
        counts |= {f"desk {n}": 3 + worse for n in range(40)}
        desks = [dated_desk(range(0, 3 * n, 3), name=name) for name, n in counts.items()]
        return run(pd.concat(desks), battery="basel")

    found, shown = diff(book(False), book(True), "--report", tmp_path / "diff.html")
    reason = "red zone: 12 violations at 99% in 250 days"
    assert found["standing"][0] == ("<b>", reason, "clear", "act")
    lines = shown.splitlines()
    assert "1 desk got worse and 1 got better. Now in need of action: <b>." in lines[:5]
    assert "Exceptions were restated for <b>, desk 0, desk 1 and 39 more." in lines
    assert len(lines) < 20
    page = (tmp_path / "diff.html").read_text()
    assert (
        page.index("Now in need of action: &lt;b&gt;") < page.index(reason) < page.index("desk 39")
    )
