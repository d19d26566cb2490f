import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from tailcheck_scenarios._extreme_value import _fit as fit_pareto
from tests.support import DATA, margin, one, registry, run, sp500_prices

GARCH_MODELS = [
    f"{m}:window=300,refit_every=7,tail={t}"
    for m in ("arch", "garch", "gjr")
    for t in ("normal", "t", "filtered", "evt")
]
MODELS = [
    "historical",
    "historical:refit_every=7",
    "historical:quantile=inverted_cdf,side=return",
    "ewma",
    "normal",
    "t",
    "t:refit_every=null",
    *GARCH_MODELS,
]


def simulate(scenario, size, days):
    _, built = configuration_of(registry()).component("scenario", scenario)
    return built.simulate(size=size, days=days, rng=np.random.default_rng(0))


def forecast(data, model, **options):
    return tc.forecast(data, model=model, registry=registry(), **options)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("t5", (1.991164, 2.606464, 2.727802)),
        ("t3", (1.837386, 2.621576, 2.909605)),
        ("skewed-t:df=3,gamma=1.2", (2.044237, 2.993643, 3.345631)),
    ],
)
def test_table_1_of_klm2016(scenario, expected):
    loss = simulate(scenario, 2000, 1000).loss
    assert np.mean(loss > expected[0]) == pytest.approx(0.025, abs=margin(0.025, loss.size))
    assert np.mean(loss > expected[1]) == pytest.approx(0.01, abs=margin(0.01, loss.size))
    if "skewed" not in scenario:
        oracle = simulate(f"{scenario}:forecaster=oracle", 1, 5)
        assert (
            oracle.var(0.975)[0, 0],
            oracle.var(0.99)[0, 0],
            oracle.es(0.975)[0, 0],
        ) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "scenario", ["t10", "skewed-normal:gamma=1.5", "skewed-t:df=10", "vt-arma", "vt-arma:df=10"]
)
def test_static_losses_have_mean_0_and_variance_1(scenario):
    loss = simulate(scenario, 4000, 250).loss
    assert (loss.mean(), loss.var()) == pytest.approx((0, 1), abs=0.015)


def test_vt_arma_has_the_arma_autocorrelation_from_its_first_day():
    x = stats.norm.ppf(np.abs(2 * simulate("vt-arma", 100_000, 3).pit - 1))
    first = (1 - 0.95 * 0.85) * 0.1 / 0.1075
    assert np.corrcoef(x.T)[0, 1:] == pytest.approx([first, 0.95 * first], abs=0.013)
    assert x[:, 0].std() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["ewma", "ngarch", "garch", "gjr"])
def test_the_oracle_is_ideal_and_the_unconditional_forecast_right_on_average(name):
    assert (
        stats.kstest(simulate(f"{name}:forecaster=oracle", 50, 1000).pit.ravel(), "uniform").pvalue
        > 1e-4
    )
    per_path = simulate(name, 2000, 1000).hits(0.95).mean(axis=1)
    assert per_path.mean() == pytest.approx(0.05, abs=6 * per_path.std() / np.sqrt(2000))


def test_gjr_variance_responds_to_falls_alone():
    sample = simulate("gjr:forecaster=oracle,mean=0", 1, 50)
    variance = (sample.var(0.99)[0] / (stats.t.ppf(0.99, 6.87) * np.sqrt(4.87 / 6.87))) ** 2
    loss = sample.loss[0]
    assert variance[1:] == pytest.approx(
        (5.04e-6 + (7.83e-8 + 0.35 * (loss > 0)) * loss**2 + 0.75 * variance)[:-1]
    )


def test_panel_rates_by_quarter_and_its_correlations():
    hits = simulate("panel:level=0.95,shift=0.5,portfolios=4", 1000, 200).hits(0.95)
    assert hits.reshape(-1, 4, 50).mean(axis=(0, 2)) == pytest.approx(
        [0, 0.075, 0.025, 0.1], abs=0.003
    )
    loss = simulate("panel:correlation=0.3,ma=0.5,portfolios=2", 1, 100_000).loss
    assert np.corrcoef([loss[0, 1:], loss[1, 1:], loss[0, :-1]])[0, 1:] == pytest.approx(
        [0.3, 0.4], abs=0.015
    )


@pytest.mark.parametrize(
    "scenario", ["ewma:min_violations=2", "panel:min_violations=2,portfolios=2"]
)
def test_min_violations(scenario):
    assert simulate(scenario, 200, 250).violations(0.99).counts.min() == 2


@pytest.mark.parametrize("model", MODELS)
def test_no_forecaster_looks_ahead(model):
    returns = np.log(sp500_prices()).diff().dropna()[:330].rename("pnl")
    changed = returns.where(np.arange(330) < 318, -0.03 - 2 * returns.abs())
    before, after = forecast(returns, model), forecast(changed, model)
    forecasts = ["var_95", "var_975", "var_99", "es_975"]
    pd.testing.assert_frame_equal(before[:-12], after[:-12], check_exact=True)
    assert before[forecasts].iloc[-12].tolist() == after[forecasts].iloc[-12].tolist()
    assert "null" in model or before["es_975"].iloc[-1] != after["es_975"].iloc[-1]
    assert not [w for w in run(before, "kupiec").warnings if "rounded" not in w]


@pytest.mark.parametrize(
    "method",
    [
        "inverted_cdf",
        "interpolated_inverted_cdf",
        "hazen",
        "weibull",
        "linear",
        "median_unbiased",
        "normal_unbiased",
    ],
)
@pytest.mark.parametrize(("side", "window"), [("loss", 200), ("return", 200), ("loss", 151)])
def test_historical_simulation_against_numpy_quantiles(method, side, window):
    pnl = np.random.default_rng(0).standard_t(4, 1500)
    frame = forecast({"pnl": pnl}, f"historical:window={window},quantile={method},side={side}")
    windows = np.lib.stride_tricks.sliding_window_view(pnl[:-1], window)
    for level, tail, column in ((0.95, 0.05, "var_95"), (0.99, 0.01, "var_99")):
        expected = (
            np.quantile(-windows, level, 1, method=method)
            if side == "loss"
            else -np.quantile(windows, tail, 1, method=method)
        )
        assert frame[column].to_numpy() == pytest.approx(expected)
        assert ((frame["pit"] >= level) == (-frame["pnl"] > frame[column])).all()
    if window == 200:
        assert frame["es_975"].to_numpy() == pytest.approx(np.sort(-windows)[:, -5:].mean(axis=1))


def test_historical_counts_of_klm2016_table_7_from_real_prices():
    levels = [0.99, *(0.975 + 0.025 * np.arange(8) / 8)]
    frame = forecast(sp500_prices(), "historical:window=500", levels=levels)
    table = pd.read_csv(DATA / "klm2016_sp500.csv").query("forecaster == 'HS'").set_index("period")
    for period in ("2004-2007", "2008-2011", "2012-2015"):
        row, span = (
            table.loc[period],
            {"start": f"{period[:4]}-01-01", "end": f"{period[5:]}-12-31"},
        )
        for columns in (frame.drop(columns="pit"), frame[["date", "pit"]]):
            kupiec, nass = run(columns, "kupiec", "nass", **span)
            assert (kupiec.n, kupiec.details["observed"]) == (row["n"], row["B"])
            assert nass.details["observed"] == [row[f"O{j}"] for j in range(9)]


def test_ewma_against_the_reference_file():
    expected = pd.read_csv(DATA / "sp500_ewma_2012.csv", parse_dates=["date"]).set_index("date")
    found = forecast(sp500_prices(), "ewma").set_index("date").loc[expected.index]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-8, abs=1e-12)


def test_fitted_laws_against_scipy():
    loss = 0.01 * np.random.default_rng(1).standard_t(4, 251) + 0.002
    for model, law in (
        ("normal", stats.norm(loss[:-1].mean(), loss[:-1].std(ddof=1))),
        ("t", stats.t(*stats.t.fit(100 * loss[:-1]) / np.array([1, 100, 100]))),
    ):
        row = forecast({"loss": loss}, model).iloc[0]
        shortfall = law.expect(lb=law.ppf(0.975), conditional=True)
        assert (row["var_99"], row["es_975"], row["pit"]) == pytest.approx(
            (law.ppf(0.99), shortfall, law.cdf(loss[-1])), rel=1e-3
        )


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.4])
def test_pareto_fit_against_scipy(shape):
    excess = np.sort(stats.genpareto.rvs(shape, size=200, random_state=0))
    _, found_shape, found_scale = fit_pareto(np.r_[0, excess][None])[:, 0]
    expected_shape, _, expected_scale = stats.genpareto.fit(excess, floc=0)
    assert (found_shape, found_scale) == pytest.approx((expected_shape, expected_scale), abs=1e-3)


def test_gjr_against_the_arch_packages_own_forecast():
    from arch import arch_model

    returns = 100 * np.log(sp500_prices()).diff().dropna()[-1010:]
    fit = arch_model(returns, o=1, dist="normal").fit(last_obs=1000, disp="off")
    variance = fit.forecast(start=999).variance["h.1"].to_numpy()[:-1]
    found = forecast(returns.rename("pnl"), "gjr:tail=normal")["var_99"].to_numpy()
    assert found == pytest.approx(
        stats.norm.ppf(0.99) * np.sqrt(variance) - fit.params["mu"], rel=1e-3
    )


def test_forecast_writes_a_file_that_run_accepts(command, tmp_path):
    prices = pd.DataFrame({"A close": sp500_prices()[:400], "B close": sp500_prices()[:400] ** 2})
    prices.to_csv(tmp_path / "prices.csv")
    assert (
        command(
            "forecast",
            tmp_path / "prices.csv",
            "--model",
            "ewma:decay=0.9",
            "-o",
            tmp_path / "out.csv",
        ).status
        == 0
    )
    assert [(r.series, r.n) for r in run(tmp_path / "out.csv", "kupiec")] == [
        ("A", 149),
        ("B", 149),
    ]
    assert one(tmp_path / "out.csv", "kupiec", portfolios="A").status == "ok"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"price": np.linspace(1, 2, 100)}, "needs more than 250 returns"),
        ({"price": np.linspace(-1, 2, 400)}, "price is not positive"),
        ({"pnl": np.linspace(1, 2, 400)}, 'columns={"price": "pnl"}'),
        ({"price": np.ones(400)}, "constant"),
        ({"volume": np.ones(400)}, "a price, pnl or loss column"),
    ],
)
def test_bad_input_to_forecast(data, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        forecast(data, "ewma")
