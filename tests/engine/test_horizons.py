"""Rows whose P&L spans several days."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import tailcheck as tc
from tailcheck.numerics import count_probabilities
from tests.size_guard import keeps_its_size
from tests.support import EXAMPLES, from_losses, hits_on, margin, numbers, one, rates, registry, run
from validation.horizons import DESIGNS


def scores(rows, horizon, seed=0, samples=None):
    shape = (rows + horizon - 1,) if samples is None else (rows + horizon - 1, samples)
    shocks = np.random.default_rng(seed).standard_normal(shape)
    return sliding_window_view(shocks, horizon, axis=0).sum(axis=-1) / np.sqrt(horizon)


def sound(rows=500, horizon=10, seed=0):
    return from_losses(scores(rows, horizon, seed))


class MeanPit(tc.Statistic):
    """A third party's test, with laws that know nothing of overlap."""

    name = "mean-pit"

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

    def compute(self, sample):
        return (sample.pit.mean(axis=1) - 0.5) * np.sqrt(12 * sample.days)

    def asymptotic_p_value(self, values, sample):
        return stats.norm.sf(values)

    def exact_p_value(self, values, sample):
        return stats.norm.sf(values)


class AllViolations(tc.PanelStatistic):
    name = "all-violations"

    def facts(self):
        return tc.Facts(null_hypothesis="Few.")

    def compute(self, panel):
        return panel.counts.sum(axis=1)


def test_a_third_partys_test_gets_the_p_value_of_overlapping_rows():
    loss = scores(250, 10)
    data = from_losses(loss - loss.mean() + 0.2)
    result = one(data, MeanPit(), horizon=10, simulations=9999)
    null = (stats.norm.cdf(scores(250, 10, 5, 10_000)).mean(axis=0) - 0.5) * np.sqrt(12 * 250)
    expected = np.mean(null >= result.statistic)
    assert result.p_value == pytest.approx(expected, abs=margin(expected, 9999, 10_000))
    assert (result.method, result.p_value_asymptotic) == ("simulated", None)


def test_a_test_that_makes_its_own_sample_keeps_the_horizon():
    class Cleaned(MeanPit):
        name = "cleaned"

        def prepare(self, sample):
            return tc.Sample({"pit": sample.pit})

    cleaned, plain = run(sound(), Cleaned(), MeanPit(), horizon=10)
    assert (cleaned.method, cleaned.p_value) == ("simulated", plain.p_value)


def test_a_third_partys_test_across_portfolios_gets_the_overlap_too():
    hits = np.zeros((250, 2), dtype=int)
    hits[:6] = 1
    result = one({"hit_99": hits}, AllViolations(), horizon=10, simulations=9999)
    counts = (scores(250, 10, 5, 20_000) > stats.norm.ppf(0.99)).sum(axis=0)
    expected = np.mean(counts[::2] + counts[1::2] >= 12)
    assert result.p_value == pytest.approx(expected, abs=margin(expected, 9999, 10_000))


def test_rows_that_are_dropped_keep_the_others_apart():
    """With only every tenth row left, nothing overlaps, and the count is binomial."""
    hits = np.full(1000, np.nan)
    hits[::10] = np.arange(100) < 3
    result = one({"hit_99": hits}, "binomial:alternative=greater", horizon=10, simulations=9999)
    expected = stats.binom.sf(2, 100, 0.01)
    assert result.p_value == pytest.approx(expected, abs=margin(expected, 9999))


def test_subsamples_are_bonferroni_over_the_rows_that_do_not_overlap():
    data = hits_on([3, 8, 13, 14, 90], 203)
    result = one(data, "binomial:alternative=greater", horizon=5, overlap="subsamples")
    assert result.p_value == pytest.approx(5 * stats.binom.sf(2, 41, 0.01))
    assert (result.method, result.statistic, result.n) == ("subsamples", 3, 203)
    assert (result.details["subsample"], result.p_value_asymptotic) == (3, None)


@pytest.mark.parametrize(
    "test", ["markov:level=0.9", "acerbi-szekely", "e-backtest", "DQ", "berkowitz"]
)
def test_a_test_that_cannot_take_the_simulated_overlap_runs_on_subsamples(test):
    data = from_losses(1.4 * scores(900, 3, seed=2))
    alone = [one(data[first::3], test).p_value for first in range(3)]
    result = one(data, test, horizon=3)
    assert result.method == "subsamples"
    assert result.p_value == pytest.approx(min(1, 3 * min(alone)))


def test_the_verdict_on_subsamples_is_the_smallest_of_theirs_times_their_number():
    data, options = from_losses(1.15 * scores(600, 2, seed=4)), {"simulations": 1999}
    alone = [run(data[first::2], **options).verdicts[0].p_value for first in range(2)]
    whole = run(data, horizon=2, overlap="subsamples", **options).verdicts[0]
    assert whole.p_value == pytest.approx(2 * min(alone))
    assert whole.p_value < 1


def test_a_panel_is_cut_on_the_days_that_all_share():
    book = pd.concat([sound(300, 2, n).assign(desk=f"d{n}") for n in range(3)], ignore_index=True)
    book = book.drop([7, 420])
    shared = book["date"].value_counts().loc[lambda days: days == 3].index.sort_values()
    test = "cusum:level=0.975"
    alone = [one(book[book["date"].isin(shared[n::2])], test).p_value for n in range(2)]
    assert one(book, test, horizon=2).p_value == pytest.approx(min(1, 2 * min(alone)))


@pytest.mark.parametrize("battery", ["default", "classic", "multinomial", "spectral", "shortfall"])
def test_no_law_that_assumes_independence_is_shown(battery):
    results = run(sound(), battery=battery, horizon=10)
    assert {each.method for each in results} <= {"simulated", "subsamples", None}
    assert "error" not in {each.status for each in results}
    for each in results:
        assert each.p_value_asymptotic is None
        assert each.method == "subsamples" or not {
            *filter(each.details.get, ["zone", "mid_p_upper"])
        }


def test_asking_for_asymptotic_p_values_gives_finite_sample_ones():
    asked = run(sound(), horizon=10, p_value="asymptotic")
    assert numbers(asked) == numbers(run(sound(), horizon=10))


def test_a_rule_for_single_days_is_skipped_and_the_verdict_is_incomplete():
    results = run(sound(), "frtb-desk", "es-traffic-light", "kupiec", horizon=10)
    assert [each.status for each in results] == ["skipped", "skipped", "ok"]
    assert "each of these spans 10" in results.results[0].notes[0]
    assert results.verdicts[0].incomplete


def zones_at_ten_days(rows, *counts):
    hits = np.arange(rows)[:, None] < np.array(counts)
    return run({"hit_99": hits.astype(int)}, "traffic-light:window=null", horizon=10)


@pytest.mark.parametrize(
    ("rows", "last_green", "last_amber"), [(100, 4, 18), (250, 8, 24), (500, 13, 32), (750, 17, 39)]
)
def test_the_zones_at_ten_days_are_those_of_the_open_source_risk_engine(
    rows, last_green, last_amber
):
    results = zones_at_ten_days(rows, last_green, last_green + 1, last_amber, last_amber + 1)
    assert [each.ruling for each in results] == ["green", "amber", "amber", "red"]
    assert {(each.p_value, each.details["plus_factor"]) for each in results} == {(None, None)}


def test_at_1000_rows_red_starts_one_count_later_than_in_that_engine():
    """Its 10^8 paths give a chance of 0.01% with a standard error of 1%, and put 45 in red."""
    results = zones_at_ten_days(1000, 21, 22, 45, 46).results
    assert [each.ruling for each in results] == ["green", "amber", "amber", "red"]
    assert 1e-4 < 1 - results[2].details["cumulative_probability"] < 1.03e-4


def test_red_starts_where_the_reported_probability_reaches_the_rules():
    for rows in range(990, 1011):
        red = zones_at_ten_days(rows, 0).results[0].details["red_from"]
        cumulative = count_probabilities(rows, 0.01, 10).cumsum()
        assert cumulative[red - 1] < 0.9999 <= cumulative[red]


@pytest.mark.parametrize(
    ("design", "overlap", "promised"),
    [("Normal", "simulated", 0.05), ("t5", "simulated", 0.06), ("t3", "subsamples", 0.05)],
)
def test_sound_models_are_rejected_no_more_often_than_the_manual_says(design, overlap, promised):
    """Simulated overlap is exact for normal shocks, and subsamples are valid for any.

    For t5 shocks the manual's table has at most 6.0%.
    """

    def rejections(seed):
        columns = DESIGNS[design]((250, 400), 2, np.random.default_rng(seed))
        verdicts = run(columns, horizon=2, overlap=overlap, simulations=1999, seed=seed).verdicts
        return [each.reject for each in verdicts[:400]]

    assert keeps_its_size(rejections, promised=promised, too_high=promised + 0.02, draws=1999)


def test_the_interval_of_var_scale_covers_the_truth():
    loss = scores(1000, 10, 6, 400)
    results = run(
        {"loss": loss, "var_975": stats.norm.ppf(0.975)}, "kupiec:level=0.975", horizon=10
    )
    scales = [each.var_scale[0] for each in results.verdicts]
    covered = np.mean([each["low"] <= 1 <= each["high"] for each in scales])
    assert covered == pytest.approx(0.9, abs=margin(0.9, 400))


def test_workers_and_other_series_change_nothing():
    book = pd.concat([sound(200 + n, 5, n).assign(desk=f"d{n}") for n in range(2)])
    options = {"horizon": 5, "simulations": "auto"}
    tests = "kupiec", "markov:level=0.9", "ZU"
    together = run(book, *tests, workers=2, **options)
    assert numbers(together)[:3] == numbers(run(book[book["desk"] == "d0"], *tests, **options))


def test_a_sample_takes_a_horizon():
    data = sound(250)
    result = MeanPit().run(tc.Sample({"pit": data["pit"]}), horizon=10, simulations=199)
    assert result.p_value == one(data, MeanPit(), horizon=10).p_value


def test_too_few_simulations_for_the_subsamples_are_warned_of():
    (warning,) = run(sound(), "markov:level=0.9", horizon=10, simulations=99).warnings
    assert "1 test in 10 subsamples" in warning


def test_power_adds_up_the_scenarios_days():
    """Shocks 25% too large: the count is that of a threshold 25% nearer."""
    test = {"id": "count", "test": "binomial", "alternative": "greater"}
    found = rates([test], "normal:scale=1.25", 250, 3000, horizon=10, simulations=19_999)["count"]
    counts = (1.25 * scores(250, 10, 7, 10_000) > stats.norm.ppf(0.99)).sum(axis=0)
    expected = np.mean(counts >= 10)
    assert found == pytest.approx(expected, abs=margin(expected, 3000, 10_000))


def test_a_forecast_is_made_before_the_days_that_it_covers():
    prices = pd.read_csv(EXAMPLES / "sp500_prices.csv")[:400]
    daily, weekly = (tc.forecast(prices, model="ewma", horizon=days) for days in (1, 5))
    assert list(weekly["date"]) == list(daily["date"][4:])
    np.testing.assert_allclose(weekly["pnl"], daily["pnl"].rolling(5).sum()[4:], atol=1e-12)
    np.testing.assert_allclose(weekly["var_99"], np.sqrt(5) * daily["var_99"][:-4])
    expected = stats.norm.cdf(-weekly["pnl"] / weekly["var_99"] * stats.norm.ppf(0.99))
    np.testing.assert_allclose(weekly["pit"], expected, atol=1e-12)


def test_the_command_reports_saves_and_verifies(command, tmp_path):
    file, saved, page = (tmp_path / name for name in ("ten.csv", "ten.json", "ten.html"))
    sound(300).to_csv(file, index=False)
    options = ["--horizon=10", "--battery=default", "--test=traffic-light", "--simulations=1999"]
    assert command("run", file, *options, "-o", saved, "--report", page).status == 0
    assert json.loads(saved.read_text())["provenance"]["input"]["options"]["horizon"] == 10
    assert "normal daily shocks" in page.read_text()
    assert "assume that the rows do not overlap" not in page.read_text()
    assert tc.verify(saved, file, registry=registry()).agrees
