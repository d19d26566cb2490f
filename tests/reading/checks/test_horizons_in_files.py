"""Headers that state a horizon, and numbers that contradict one."""

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.engine.test_horizons import sound
from tests.support import EXAMPLES, from_losses, normal_model, numbers, run


def with_headers(frame, pnl, var):
    return frame[["date", "pnl", "var_99"]].rename(columns={"pnl": pnl, "var_99": var})


@pytest.mark.parametrize(
    "headers",
    [
        ("P&L", "10-day VaR 99"),
        ("10-day P&L", "10-day VaR 99%"),
        ("pnl_10d", "var_99_10d"),
        ("PnL (10 days)", "VaR 99 (10 days)"),
        ("Ten-day P&L", "VaR_10d_99"),
    ],
)
def test_a_header_for_ten_days_asks_for_the_horizon_and_then_runs(headers):
    data = with_headers(sound(), *headers)
    with pytest.raises(tc.TailcheckError, match="--horizon 10"):
        run(data, "kupiec")
    results = run(data, "kupiec", horizon=10)
    assert numbers(results) == numbers(run(sound(), "kupiec", horizon=10))
    assert not results.warnings


def test_the_horizon_chooses_between_the_columns_of_one_file():
    daily = with_headers(normal_model(), "Daily P&L", "1-day VaR 99")
    both = daily.merge(with_headers(sound(), "10-day P&L", "10-day VaR 99"))
    results = run(both, "kupiec", horizon=10)
    assert numbers(results) == numbers(run(sound(), "kupiec", horizon=10))
    assert "Not used: 'Daily P&L', '1-day VaR 99'." in results.remarks


def test_ten_day_rows_that_do_not_overlap_need_no_horizon():
    data = with_headers(sound(3000)[::10], "10-day P&L", "10-day VaR 99")
    assert [each.method for each in run(data, "kupiec")] == ["exact"]


def test_a_horizon_of_one_is_taken_at_its_word():
    results = run(with_headers(sound(), "10-day P&L", "10-day VaR 99"), "kupiec", horizon=1)
    assert "--horizon N" in results.warnings[0]


@pytest.mark.parametrize(
    ("truth", "given", "words"),
    [
        (10, None, "give --horizon N"),
        (1, 10, "too long"),
        (1, 2, "too long"),
        (20, 2, "too short"),
        (5, 2, "span 5 rows"),
        (5, 10, "span 5 rows"),
        (40, 2, "too short"),
    ],
)
def test_a_horizon_that_the_numbers_contradict_is_warned_of(truth, given, words):
    warnings = run(sound(500, truth), "kupiec", horizon=given).warnings
    assert any(words in each for each in warnings)


@pytest.mark.parametrize("horizon", [2, 5, 10, 60])
def test_sound_overlapping_files_get_no_warning(horizon):
    for seed in range(15):
        assert not run(sound(250, horizon, seed), "ZU", horizon=horizon, simulations=19).warnings


def test_a_forecast_may_stand_at_the_start_of_its_horizon():
    data = sound(300, 5)[["date", "pnl", "var_99"]]
    data["var_99"] *= np.random.default_rng(0).uniform(0.3, 1, 300)
    early = data.assign(var_99=data["var_99"].shift(-5, fill_value=1.0))
    moved = run(early, "kupiec", horizon=5, forecast_dated="horizon-start")
    assert moved.exceptions == run(data[5:], "kupiec", horizon=5).exceptions
    assert moved.verdicts[0].days == 295


def test_gains_are_tested_as_the_other_partys_losses():
    loss = np.random.default_rng(0).standard_normal(400) - 0.4
    gains, mirrored = run(from_losses(loss), side="gains"), run(from_losses(-loss))
    assert [each.date for each in gains.exceptions] == [each.date for each in mirrored.exceptions]
    assert [each.p_value for each in gains] == pytest.approx([each.p_value for each in mirrored])
    assert any("held against gains" in each for each in gains.remarks)


def test_a_margin_is_a_var_that_needs_its_level():
    data = with_headers(normal_model(), "P&L", "Initial margin")
    with pytest.raises(tc.TailcheckError, match="--var-level"):
        run(data, "kupiec")
    assert numbers(run(data, "kupiec", var_level=0.99)) == numbers(run(normal_model(), "kupiec"))


@pytest.mark.parametrize("forecast", ["Normal99", "hit"])
def test_a_margin_gives_way_to_any_other_forecast(forecast):
    data = normal_model()[["date", "pnl"]]
    data[forecast] = 2.33 if forecast == "Normal99" else (data["pnl"] < -2.33).astype(int)
    alone, beside = (
        run(each, "kupiec", var_level=0.99) for each in (data, data.assign(Margin=9.0))
    )
    assert numbers(beside) == numbers(alone)


def test_hits_are_not_taken_for_those_of_gains():
    data = {"pnl": normal_model()["pnl"], "hit_99": np.arange(500) < 5}
    with pytest.raises(tc.TailcheckError, match="hit_99 marks losses"):
        run(data, "kupiec", side="gains")


def test_a_header_for_a_longer_horizon_is_warned_of():
    results = run(with_headers(sound(), "P&L", "20-day VaR 99"), "kupiec", horizon=10)
    assert "it says 20 days" in results.warnings[0]


def test_weekly_rows_on_a_daily_calendar_are_warned_of():
    results = run(sound(2000)[::5], "traffic-light", horizon=10, calendar="weekdays")
    assert any("too lenient" in each for each in results.warnings)


def test_a_margin_that_has_seen_its_own_days_is_warned_of():
    prices = pd.read_csv(EXAMPLES / "sp500_prices.csv")
    right = tc.forecast(prices, model="ewma", horizon=5)[["date", "pnl", "var_99"]]
    early = right.assign(var_99=right["var_99"].shift(-5))[-1005:-5]
    assert "--forecast-dated horizon-start" in run(early, "kupiec", horizon=5).warnings[0]
    assert not any("knew" in each for each in run(right, "kupiec", horizon=5).warnings)


def test_columns_for_another_horizon_are_named_as_the_cause():
    with pytest.raises(tc.TailcheckError, match="since --horizon is 10: '5-day P&L'"):
        run(with_headers(sound(), "5-day P&L", "VaR 99"), "kupiec", horizon=10)


def test_a_model_that_is_only_slow_is_not_taken_for_misdated():
    prices = pd.read_csv(EXAMPLES / "sp500_prices.csv")
    slow = tc.forecast(prices, model="historical", horizon=5)[["date", "pnl", "var_99"]]
    for start in range(0, 3500, 500):
        assert not run(slow[start : start + 1000], "kupiec", horizon=5, simulations=19).warnings


def test_a_margin_that_rises_all_through_a_crisis_is_misdated_only_if_moved():
    right = pd.read_csv(EXAMPLES / "sp500_margin.csv")
    early = right.assign(**{"Initial margin": right["Initial margin"].shift(-10)})[:-10]
    options = {"horizon": 10, "var_level": 0.99, "simulations": 19}
    assert not run(right, "kupiec", **options).warnings
    assert "horizon-start" in run(early, "kupiec", **options).warnings[0]
