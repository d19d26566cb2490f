"""Intervals and quantiles, laid out as statsforecast and sktime write them."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.reading.support import readings, violations
from tests.support import run

DAYS = pd.date_range("2021-01-01", periods=400)


def random_walk(seed):
    """Sales, with the right forecast of each day from the day before."""
    path = 500 + 3 * np.random.default_rng(seed).normal(size=len(DAYS) + 1).cumsum()
    return path[1:], lambda probability: path[:-1] + 3 * stats.norm.ppf(probability)


def nixtla(seed):
    y, quantile = random_walk(seed)
    ends = {"lo-80": 0.1, "lo-95": 0.025, "hi-80": 0.9, "hi-95": 0.975}
    frame = pd.DataFrame({"unique_id": seed, "ds": DAYS, "cutoff": DAYS.shift(-1), "y": y})
    return frame.assign(M=quantile(0.5), **{f"M-{end}": quantile(p) for end, p in ends.items()})


def counts(results):
    return {
        each.series: {own["level"]: own["observed"] for own in each.violations}
        for each in results.verdicts
    }


BOOK = pd.concat([nixtla(1), nixtla(2)])


def beyond(end, frame=BOOK):
    sign = 1 if "hi" in end else -1
    passed = sign * frame["y"] > sign * frame[end]
    return passed.groupby(frame["unique_id"].astype(str)).sum()


@pytest.mark.parametrize(
    ("options", "end"),
    [
        ({}, "lo"),
        ({"side": "gains"}, "hi"),
        ({"columns": {"loss": "y"}}, "hi"),
        ({"pnl_sign": "loss", "side": "gains"}, "lo"),
    ],
)
def test_each_end_of_a_95_percent_interval_is_a_var_at_97_5(options, end):
    results = run(BOOK, "kupiec:level=0.975", **options)
    wide, narrow = beyond(f"M-{end}-95"), beyond(f"M-{end}-80")
    assert counts(results) == {name: {0.9: narrow[name], 0.975: wide[name]} for name in "12"}
    assert results.warnings == []


def test_a_poor_interval_is_read_the_same_and_rejected():
    frame = nixtla(1)
    frame[["M-lo-95", "M-hi-95"]] += 8
    (result,) = run(frame.drop(columns=["M-lo-80", "M-hi-80"]), "kupiec:level=0.975")
    assert (result.details["observed"], result.reject) == (beyond("M-lo-95", frame).iloc[0], True)


def test_a_mapping_wins_over_the_header():
    only = BOOK.drop(columns=["M-lo-80", "M-hi-80"])
    results = run(only, "kupiec:level=0.975", columns={"var_975": "M-hi-95"}, side="gains")
    assert counts(results) == {name: {0.975: beyond("M-hi-95")[name]} for name in "12"}
    assert results.warnings == []
    other = run(only, "kupiec", columns={"var_99": "M-lo-95"})
    assert counts(other) == {name: {0.99: beyond("M-lo-95")[name]} for name in "12"}
    assert "its header says 97.5%" in other.warnings[0]


Y, QUANTILE = random_walk(3)
OUTCOME = pd.Series(Y, DAYS, name="sales")
ENDS = {("sales", 0.9, "lower"): QUANTILE(0.05), ("sales", 0.9, "upper"): QUANTILE(0.95)}
INTERVAL = pd.DataFrame(ENDS, DAYS)
QUANTILES = pd.DataFrame({("sales", p): QUANTILE(p) for p in (0.05, 0.5, 0.95)}, DAYS)
SKTIME = {
    "intervals": [INTERVAL, OUTCOME],
    "quantiles": [QUANTILES, OUTCOME],
    "concatenated": [pd.concat([OUTCOME, INTERVAL], axis=1)],
}


@pytest.mark.parametrize("case", SKTIME)
def test_sktime_in_memory_in_files_and_pinned(case, command, tmp_path):
    count = int((QUANTILE(0.05) > Y).sum())
    assert counts(run(SKTIME[case], "kupiec:level=0.95")) == {"series": {0.95: count}}
    paths = [tmp_path / f"{number}.csv" for number in range(len(SKTIME[case]))]
    for part, path in zip(SKTIME[case], paths, strict=True):
        part.to_csv(path)
    shown = command("inspect", *paths).out
    (tmp_path / "own.yaml").write_text(shown[shown.index("\ninput:") :])
    assert violations(command, *paths, "--registry", tmp_path / "own.yaml") == [(0.95, count)]


def test_two_vars_that_are_called_low_and_high_are_no_interval():
    pnl = np.random.default_rng(0).normal(size=400)
    frame = pd.DataFrame({"pnl": pnl, "low_var_95": 1.5, "high_var_95": 1.8})
    results = run(io.StringIO(frame.to_csv(index=False)), "kupiec:level=0.95")
    assert counts(results) == {"high": {0.95: sum(pnl < -1.8)}, "low": {0.95: sum(pnl < -1.5)}}
    assert "whatever lo or hi means" in results.warnings[0]


def test_one_end_as_nixtla_spells_it_needs_no_other():
    results = run(BOOK[["unique_id", "ds", "y", "M-lo-95"]], "kupiec:level=0.975")
    assert counts(results) == {name: {0.975: beyond("M-lo-95")[name]} for name in "12"}


@pytest.mark.parametrize(
    "others",
    [{"q0.05": QUANTILE(0.05)}, {"yhat_lower": QUANTILE(0.05), "yhat_upper": QUANTILE(0.95)}],
)
def test_a_lower_bound_of_a_level_is_proposed_with_its_sign(others, command, tmp_path):
    pd.DataFrame({"ds": DAYS, "actual": Y, **others}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    found = readings(command, path)
    given = [violations(command, path, *each["options"]) for each in found["readings"]]
    assert (found["certain"], [(0.95, (QUANTILE(0.05) > Y).sum())] in given) == (False, True)


@pytest.mark.parametrize("others", [[], ["pnl"]], ids=["alone", "beside a total"])
def test_desks_whose_numbers_add_up_to_100_are_no_interval(others):
    rng = np.random.default_rng(0)
    sizes = {number: 1 + number / 10 for number in (1, 5, 10, 20, 80, 90, 95, 99)} | {7: 40}
    pnl = {number: size * rng.normal(size=300) for number, size in sizes.items()}
    columns = {f"Desk {number} P&L": values for number, values in pnl.items()}
    columns |= {f"Desk {number} VaR": 2.3 * size for number, size in sizes.items()}
    frame = pd.DataFrame(columns | {name: sum(pnl.values()) for name in others})
    assert counts(run(frame, "kupiec", var_level=0.99)) == {
        f"Desk {number}": {0.99: sum(values < -2.3 * sizes[number])}
        for number, values in pnl.items()
    }


def test_a_models_name_keeps_its_brackets():
    frame = nixtla(1).drop(columns=["unique_id", "M", "M-lo-80", "M-hi-80"])
    for model in ("GARCH(1,1)", "ARCH(2)"):
        frame[[f"{model}-lo-95", f"{model}-hi-95"]] = frame[["M-lo-95", "M-hi-95"]]
    assert counts(run(frame, "kupiec:level=0.975")).keys() == {"M", "GARCH(1,1)", "ARCH(2)"}


def test_point_forecasts_are_told_to_ask_for_intervals():
    points = BOOK[["unique_id", "ds", "cutoff", "y", "M"]]
    with pytest.raises(ValueError, match=r"no intervals. Give statsforecast level=\[98\]"):
        run(points, "kupiec")
