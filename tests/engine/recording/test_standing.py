"""Each verdict's standing, and the order of the desks."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tests.support import DATA, ROOT, dated_desk, run


def with_count(count, name, **more):
    days = range(0, 3 * count, 3)
    return dated_desk(days, days, name=name, **more)


def standings(results):
    return dict(results.verdicts_frame()[["series", "standing"]].itertuples(index=False))


def test_a_rejection_must_survive_the_number_of_desks_to_need_action():
    # P(X >= 7) is 1.4%, and 20 desks need 0.25% of the worst and 0.5% of the next.
    assert stats.binom.sf(6, 250, 0.01) == pytest.approx(0.0137, abs=1e-4)
    sound = [with_count(2, f"sound {n}") for n in range(18)]
    book = pd.concat([with_count(12, "far off"), with_count(7, "unlucky"), *sound])
    found = standings(run(book, "binomial:alternative=greater"))
    assert list(found.items())[:3] == [
        ("far off", "act"),
        ("unlucky", "watch"),
        ("sound 0", "clear"),
    ]
    alone = run(with_count(7, "unlucky"), "binomial:alternative=greater")
    assert standings(alone) == {"unlucky": "act"}


def test_a_cautious_model_is_only_watched():
    (verdict,) = run(dated_desk(days=2000), "kupiec").verdicts
    assert (verdict.reject, verdict.standing) == (True, "watch")


def test_each_zone_has_its_standing():
    book = pd.concat([with_count(n, str(n)) for n in (4, 5, 9, 10)])
    found = standings(run(book, battery="basel"))
    assert list(found.items()) == [("10", "act"), ("9", "watch"), ("5", "watch"), ("4", "clear")]


def test_a_late_feed_does_not_outrank_a_broken_model():
    holed, short = with_count(1, "holed"), with_count(1, "short")[:-2]
    holed.loc[100:130, "var_99"] = np.nan
    book = pd.concat([holed, short, with_count(10, "red"), with_count(5, "amber")[:-1]])
    found = standings(run(book, "traffic-light:counting=frtb"))
    # The FRTB counts the 31 empty days as exceptions, so that desk is red too.
    assert list(found.items()) == [
        ("red", "act"),
        ("holed", "act"),
        ("amber", "watch"),
        ("short", "data"),
    ]


def test_a_closed_desk_keeps_its_past(tmp_path):
    (tmp_path / "own.yaml").write_text("version: 1\npolicies: [{match: old, closed: true}]")
    red = [*range(100, 112), *range(270, 282)]
    book = pd.concat([dated_desk(red, name="old", days=400), dated_desk(name="new", days=600)])
    results = run(book, "traffic-light", by="year", registry=tmp_path / "own.yaml")
    assert [(v.period, v.standing) for v in results.verdicts if v.series == "old"] == [
        ("2025", "act"),
        ("2026", "closed"),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_action_is_what_two_gates_fail(seed):
    rates = np.linspace(0.002, 0.05, 30)
    hits = np.random.default_rng(seed).random((250, 30)) < rates
    results = run({"hit_99": hits}, "kupiec", "traffic-light", fail_on="breach,fdr-understated")
    failed = {line.split(" (")[0] for lines in results.gates.values() for line in lines}
    assert failed == {each.series for each in results.verdicts if each.standing == "act"} != set()


def test_the_files_have_it(command):
    arguments = ("run", ROOT / "examples/sp500_historical.csv", "--test", "kupiec:level=0.975")
    table = pd.read_csv(io.StringIO(command(*arguments, "--format", "csv").out))
    assert table["verdict_standing"].tolist() == ["act"]
    assert (
        json.loads(command(*arguments, "--format", "json").out)["verdicts"][0]["standing"] == "act"
    )


@pytest.mark.parametrize("name", ["format_v1/result.json", "release_0_1_1/quarters.json"])
def test_stored_results_get_one_when_they_are_loaded(name):
    stored = json.loads((DATA / name).read_text())["verdicts"]
    loaded = tc.Results.load(DATA / name).verdicts
    for old, new in zip(stored, loaded, strict=True):
        assert "standing" not in old
        assert new.standing is not None
        assert new.standing in ("act", "watch", "closed") or not (old["reject"] or old["breached"])
        assert new.standing == "act" or not old["breached"]
