"""The tests that institutions write first, and the mistakes that they make in them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
import tailcheck_house as house
from tailcheck._engine.seeds import label_of
from tailcheck.testing import check_plugin
from tests.support import ROOT, from_losses, in_full, margin, normal_model, one, run
from validation.regressions import DESIGNS

AMOUNTS = ["pnl", "var_975", "var_99", "es_975"]


def with_null(test, null_model, **changes):
    class Changed(test):
        def facts(self):
            return replace(super().facts(), null_model=null_model, **changes)

    return Changed()


def house_registry(column=house.STRESSED_VAR):
    registry = tc.Registry(ROOT / "registry.yaml")
    registry.register(column)
    return registry


def in_millions(frame):
    return frame.assign(**1e6 * frame[AMOUNTS])


@pytest.mark.long
@pytest.mark.parametrize("design", ["GARCH", "GARCH, t3", "EWMA", "Power: 25% too low"])
def test_the_three_examples_have_the_right_size(design):
    columns = DESIGNS[design]((250, 400), np.random.default_rng(0))
    columns = {name: 1e6 * columns[name] for name in ("pnl", "var_99", "spread")}
    columns["sVaR"] = -columns["var_99"]
    tests = house.LopezLoss(), house.Driver(), house.StressedBreaches()
    found = run(columns, *tests, registry=house_registry(), simulations=19, verdict="holm")
    rates = found.to_frame().assign(reject=lambda f: f["reject"].eq(True)).groupby("id")["reject"]
    for name, rate in rates.mean().items():
        # The driver asks when violations come, and must not mind how many they are.
        if design.startswith("Power") and name != "driver":
            assert rate > 0.2
        else:
            assert 0.005 <= rate <= 0.05 + margin(0.05, 400)


def test_the_examples_conform():
    check_plugin(house)


def test_a_statistic_in_currency_is_refused_under_the_ideal_forecaster():
    test = with_null(house.LopezLoss, tc.IdealForecaster())
    results = run(in_millions(normal_model()), test, "kupiec")
    assert (results.results[0].status, results.results[0].p_value) == ("error", None)
    assert "null_model=tailcheck.FixedForecasts(level)" in results.results[0].notes[0]
    assert results.verdicts[0].incomplete == ["lopez-loss failed to run"]
    with pytest.raises(tc.TailcheckError, match="depends on the currency unit"):
        test.run(normal_model())
    with pytest.warns(tc.TailcheckWarning, match="depends on the currency unit"):
        assert (
            tc.power(tests=[test], scenario="normal", replications=8).results[0].status == "error"
        )


@pytest.mark.parametrize("df", [None, 4, math.inf])
def test_fixed_forecasts_makes_each_days_var_and_es_right(df):
    rng = np.random.default_rng(0)
    var = np.repeat([1e6, 5e6, -2e5], 100)
    es, spread = var + np.repeat([1e5, 4e6, 1e5], 100), rng.random(300)
    observed = tc.Sample({"loss": rng.standard_t(5, 300), "var_9": var, "es_9": es, "x": spread})
    drawn = tc.FixedForecasts(0.9, df).draw(observed, size=2000, rng=rng)
    assert (drawn.var(0.9) == var).all()
    assert (drawn.column("x") == spread).all()
    for days in np.split(np.arange(300), 3):
        loss, day = drawn.loss[:, days], days[0]
        assert abs(np.mean(loss > var[day]) - 0.1) < margin(0.1, loss.size)
        assert (loss[loss > var[day]] - var[day]).mean() == pytest.approx(es[day] - var[day], 0.04)


@pytest.mark.parametrize(("law", "df"), [(stats.norm(), math.inf), (stats.t(5), 5)])
def test_fixed_forecasts_finds_the_shape_of_the_losses(law, df):
    loss = law.ppf((np.arange(100_000) + 0.5) / 100_000)
    observed = tc.Sample({"loss": loss, "var_99": law.ppf(0.99)})
    fitted, given = (
        tc.FixedForecasts(0.99, each).draw(observed, size=1, rng=np.random.default_rng(0)).loss
        for each in (None, df)
    )
    assert np.array_equal(fitted, given)


def with_driver(days=500):
    rng = np.random.default_rng(0)
    spread = rng.lognormal(size=days)
    return from_losses(rng.standard_normal(days) * np.where(spread > 3, 3, 0.8)).assign(
        spread=spread
    )


def test_a_null_that_moves_the_column_with_the_violations_is_refused():
    result = one(with_driver(), with_null(house.Driver, tc.Rearranged()))
    assert result.status == "error"
    assert 'Rearranged(fixed=["column"])' in result.notes[0]
    with pytest.raises(AssertionError, match="would always be 1"):
        check_plugin(type(with_null(house.Driver, tc.Rearranged())))


def test_a_quiet_series_may_give_a_sound_test_equal_draws():
    class LongestRun(tc.Statistic):
        name = "longest-run"

        def facts(self):
            inputs = [tc.Input.hits(0.99)]
            return tc.Facts(inputs=inputs, null_hypothesis="Apart.", null_model=tc.Rearranged())

        def compute(self, sample):
            return (sample.hits(0.99)[:, 1:] & sample.hits(0.99)[:, :-1]).sum(axis=1)

    result = one({"hit_99": np.arange(250) == 7}, LongestRun())
    assert (result.status, result.p_value) == ("ok", 1)


@pytest.mark.parametrize("model", [tc.Rearranged, tc.IdealForecaster])
def test_a_fixed_column_gives_the_exact_p_value(model):
    """With one flagged day in five, the violations on flagged days have a known law."""
    flag, hits = np.arange(200) % 5 == 0, np.isin(np.arange(200), [0, 5, 7, 11])
    test = with_null(house.Driver, model(fixed="spread"))
    result = one({"hit_99": hits, "spread": flag * 1.0}, test, simulations=19_999)
    expected = stats.hypergeom.sf(1, 200, 40, 4)
    if model is tc.IdealForecaster:
        on, off = np.meshgrid(np.arange(41), np.arange(161))
        chances = stats.binom.pmf(on, 40, 0.01) * stats.binom.pmf(off, 160, 0.01)
        expected = chances[4 * on - off >= 4 * 2 - 2].sum()
    assert abs(result.p_value - expected) < margin(expected, 19_999)


def test_series_with_other_columns_do_not_share_draws():
    test = with_null(house.Driver, tc.IdealForecaster(fixed=["spread"]))
    first, second = with_driver(), with_driver().assign(spread=lambda f: 1e-3 / f["spread"])
    together = run(pd.concat([first.assign(desk="a"), second.assign(desk="b")]), test)
    assert [each.p_value for each in together] == [one(f, test).p_value for f in (first, second)]


def test_violations_move_as_they_are_past_a_fixed_var():
    class OnVaR(house.Driver):
        column: str = "var_99"

    frame = normal_model(300)
    frame["var_99"] = np.where(np.arange(300) < 30, 0.1, 50)
    assert one(frame, OnVaR()).p_value == 1
    assert one(frame, with_null(OnVaR, tc.Rearranged(fixed="var_99"), extreme="small")).reject


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tc.Rearranged(fixed=["loss"]), "an outcome"),
        (lambda: tc.IdealForecaster(fixed=["var_99"]), r"FixedForecasts\(0.99\)"),
        (lambda: with_null(house.Driver, tc.Rearranged(fixed="sprad")), "not among its inputs"),
        (lambda: with_null(house.LopezLoss, tc.Rearranged(fixed="var_99")), "FixedForecasts"),
        (lambda: with_null(house.LopezLoss, tc.FixedForecasts(0.975)), "declare it"),
    ],
)
def test_a_null_model_that_cannot_be_right_names_the_fix(make, message):
    with pytest.raises(tc.TailcheckError, match=message):
        make().run(with_driver())


def test_the_seeds_of_a_subclass_are_as_released():
    @dataclass(frozen=True)
    class Own(tc.Rearranged):
        blocks: int = 2

    assert label_of(Own("apart", 3)).endswith("Own(portfolios='apart', blocks=3)")


def test_power_holds_a_column_fixed(command, tmp_path):
    design = {"tests": [house.Driver(level=0.95)], "scenario": "normal", "simulations": 19}
    made_up = tc.power(**design, replications=400)
    assert "spread is a made-up series" in str(made_up)
    given = tc.power(**design, replications=400, data={"spread": np.arange(300.0)})
    assert "spread is as in the data" in str(given)
    for study in (made_up, given):
        assert abs(study.results[0].rejection_rate - 0.05) < margin(0.05, 400)
    with_driver(100).to_csv(path := tmp_path / "short.csv")
    test = ("--test", "dq-regression:instruments=spread")
    done = command("power", "--scenario", "normal", *test, "--data", path)
    assert "have spread on 100 days, and the study needs 250" in done.err


def test_a_scenarios_own_column_is_kept():
    class Driven(tc.Scenario):
        def simulate(self, *, size, days, rng):
            spread = rng.lognormal(size=(size, days))
            return tc.Sample({"hit_99": rng.random((size, days)) < spread / 50, "spread": spread})

    study = tc.power(tests=[house.Driver()], scenario=Driven(), replications=50, simulations=19)
    assert study.results[0].rejection_rate > 0.4


STRESSED = normal_model(scale=1.4).assign(stressed_var=2.5)


@pytest.mark.parametrize("options", [{}, {"var_sign": "negative"}])
def test_a_column_like_var_follows_the_sign_of_var(options):
    forecasts = [*AMOUNTS[1:], "stressed_var"]
    negative = STRESSED.assign(**-STRESSED[forecasts])
    result = one(negative, house.StressedBreaches(), registry=house_registry(), **options)
    assert result.statistic == (-STRESSED["pnl"] > 2.5).sum()
    unaware = house_registry(replace(house.STRESSED_VAR, like="forecast"))
    warnings = run(negative, house.StressedBreaches(), registry=unaware, **options).warnings
    assert any('declare it with like="var"' in each for each in warnings)


def test_a_column_like_var_follows_the_dating_and_the_scale_of_var():
    frame = pd.DataFrame({"P&L (EUR)": [-1.0, -3000, -3000], "sVaR (EUR k)": [2, 4, 0.001]})
    frame = pd.concat([frame] * 20, ignore_index=True)
    options = {"registry": house_registry(), "forecast_dated": "previous-day"}
    assert one(frame, house.StressedBreaches(), **options).statistic == 20


@pytest.mark.parametrize(
    ("like", "options", "expected"),
    [
        ("pit", {}, 0.2),
        ("pit", {"pit_direction": "pnl"}, 0.8),
        ("pit", {"side": "gains"}, 0.8),
        ("pit", {"side": "gains", "pit_direction": "pnl"}, 0.2),
        ("loss", {"pnl_sign": "loss"}, 0.2),
        ("loss", {"side": "gains"}, -0.2),
    ],
)
def test_other_columns_follow_their_conventions(like, options, expected):
    class Mean(house.StressedBreaches):
        def compute(self, sample):
            return sample.column("stressed_var").mean(axis=1)

    frame = STRESSED[["pnl", "var_99"]].assign(stressed_var=0.2)
    registry = house_registry(replace(house.STRESSED_VAR, like=like))
    assert one(frame, Mean(), registry=registry, **options).statistic == pytest.approx(expected)


class OnlyAsymptotic(tc.Statistic):
    name = "only-asymptotic"

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Centred.", null_model=None)

    def compute(self, sample):
        return np.sqrt(12 * sample.days) * (sample.pit.mean(axis=1) - 0.5)

    def asymptotic_p_value(self, values, sample):
        return stats.norm.sf(values)


def test_a_test_with_only_an_asymptotic_law_is_labelled():
    frame = normal_model()
    results = run(frame, OnlyAsymptotic(), "kupiec")
    own, kupiec = results
    expected = stats.norm.sf((frame["pit"].mean() - 0.5) * np.sqrt(12 * 500))
    assert (own.method, own.p_value) == ("asymptotic", pytest.approx(expected))
    assert "Its p-value is asymptotic" in in_full(results)
    assert "P-values that are asymptotic, and may be far off: " in str(results)
    assert results.verdicts[0].p_value == min(2 * min(own.p_value, kupiec.p_value), 1)
    check_plugin(OnlyAsymptotic)
