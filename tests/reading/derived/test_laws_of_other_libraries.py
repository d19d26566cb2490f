"""`distribution` as Hansen's skewed t, as a model of arch, and as a frozen law of SciPy."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import integrate, optimize, stats

import tailcheck as tc
from tailcheck._api.laws import with_law_written
from tailcheck._data.inputs import Input
from tailcheck._laws.parametric import SkewedT
from tailcheck._registry.sections import InputOptions, from_options
from tests.support import read, run, sp500_prices

RNG = np.random.default_rng(0)
DAYS = 40
MEAN, WIDTH = RNG.normal(0, 0.1, DAYS), RNG.uniform(1, 2, DAYS)
PNL = MEAN + WIDTH * RNG.standard_t(5, DAYS)


def derived(data, **options):
    written = from_options(InputOptions, with_law_written(options, data))
    columns = read(data, written).columns
    return [columns[Input.named(name)] for name in ("pit", "var_99", "es_975")]


def check(found, cdf, ppf, mean=0.0, width=1.0):
    """Against the law of Z, where the P&L is mean + width * Z."""
    beyond = integrate.quad(ppf, 0, 0.025, epsabs=1e-11)[0] / 0.025
    expected = 1 - cdf((PNL - mean) / width), -mean - width * ppf(0.01), -mean - width * beyond
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, np.broadcast_to(theirs, DAYS), rtol=1e-7)


@pytest.mark.parametrize(("df", "skew"), [(5, -0.3), (3, 0.4), (30, 0.0), (6, -0.98)])
def test_the_skewed_t_is_that_of_arch(df, skew):
    law = SkewStudent()
    data = {"pnl": PNL, "mean": MEAN, "volatility": WIDTH}
    found = derived(data, distribution="skewt", df=df, skew=skew)
    check(found, lambda z: law.cdf(z, [df, skew]), lambda p: law.ppf(p, [df, skew]), MEAN, WIDTH)
    in_columns = derived(data | {"eta": df, "lambda": skew}, distribution=law)
    as_losses = {"loss": -PNL, "mean": -MEAN, "volatility": WIDTH}
    np.testing.assert_allclose(in_columns, found, rtol=1e-12)
    np.testing.assert_allclose(derived(as_losses, distribution="skewt", df=df, skew=-skew), found)


@pytest.mark.parametrize("level", [0.5, 0.6, 0.975])
@pytest.mark.parametrize("skew", [-0.97, -0.4, 0.4])
def test_its_quantile_and_es_on_either_side_of_the_mode(level, skew):
    law, peer = SkewedT(0.0, 1.0, np.array([4.5]), np.array([skew])), SkewStudent()
    # The peer's own quantile function has only eight digits under an older SciPy.
    quantile = optimize.brentq(lambda x: peer.cdf(x, [4.5, skew]) - level, -9, 9, xtol=1e-14)
    assert law.var(level) == pytest.approx(quantile, rel=1e-9)
    below = peer.partial_moment(1, quantile, [4.5, skew])
    assert law.es(level) == pytest.approx(-below / (1 - level), rel=1e-8)


@pytest.mark.parametrize("name", ["normal", "t", "skewt", "ged"])
def test_a_fitted_model_brings_its_law(name):
    fit = arch_model(100 * sp500_prices().pct_change().iloc[1:400], dist=name).fit(disp="off")
    law = fit.model.distribution
    shapes = fit.params[law.parameter_names()].to_numpy()
    found = derived({"pnl": PNL, "mean": MEAN, "variance": WIDTH**2}, distribution=fit)
    check(found, lambda z: law.cdf(z, shapes), lambda p: law.ppf(p, shapes), MEAN, WIDTH)


@pytest.mark.parametrize(
    "law",
    [stats.norm(), stats.t(2.5), stats.laplace(), stats.skewnorm(-3), stats.johnsonsu(0.5, b=1.5)],
    ids=lambda law: law.dist.name,
)
def test_a_law_of_scipy_in_each_of_its_forms(law):
    whole = law.dist(*law.args, **law.kwds, loc=MEAN, scale=WIDTH)
    # Columns that the whole law was made from are not applied a second time.
    data = {"pnl": PNL, "mu": MEAN, "sigma": WIDTH}
    check(derived(data, distribution=whole), law.cdf, law.ppf, MEAN, WIDTH)
    check(derived({"pnl": PNL}, distribution=law), law.cdf, law.ppf)
    scaled = derived({"pnl": PNL, "mean": MEAN, "scale": WIDTH}, distribution=law)
    check(scaled, law.cdf, law.ppf, MEAN, WIDTH)
    scale = WIDTH / law.std()
    check(derived(data, distribution=law), law.cdf, law.ppf, MEAN - scale * law.mean(), scale)


@pytest.mark.parametrize(
    ("columns", "law", "mean", "width"),
    [
        ({"mean": MEAN}, stats.t(5, scale=WIDTH), MEAN, WIDTH),
        ({"mean": MEAN}, stats.t(5), MEAN, 1),
        ({"scale": WIDTH}, stats.t(5, loc=MEAN), MEAN, WIDTH),
        ({"vol": WIDTH}, stats.t(5, loc=0.3), 0.3, WIDTH * 0.6**0.5),
        ({"vol": WIDTH}, stats.t(5, scale=WIDTH * 0.6**0.5), 0, WIDTH * 0.6**0.5),
        ({"scale": WIDTH}, stats.t(5, scale=0.7746), 0, WIDTH * 0.7746),
    ],
)
def test_columns_supply_what_the_law_leaves_open(columns, law, mean, width):
    data = {"pnl": PNL, **columns}
    check(derived(data, distribution=law), stats.t(5).cdf, stats.t(5).ppf, mean, width)
    assert run(data, "kupiec", distribution=law).warnings == []


def test_a_column_that_the_law_contradicts_is_not_dropped_in_silence():
    data, law = {"pnl": PNL, "mu": MEAN, "sigma": WIDTH}, stats.norm(0.1, 1.001)
    check(derived(data, distribution=law), law.cdf, law.ppf)
    first, second = run(data, "kupiec", distribution=law).warnings
    assert first.startswith("Not used: 'sigma'")
    assert second.startswith("Not used: 'mu'")


def test_the_answer_says_that_a_skewed_law_is_taken_for_the_losses():
    given = {"distribution": "skewt", "df": 5, "skew": -0.2}
    assert "law is taken as that" in repr(run({"loss": -PNL, "vol": WIDTH}, "kupiec", **given))
    assert "law is taken as that" not in repr(run({"pnl": PNL, "vol": WIDTH}, "kupiec", **given))


@pytest.mark.parametrize(("align", "knows"), [("origin", True), ("target", False)])
def test_a_model_that_reacts_to_losses_alone_is_seen_to_look_ahead(align, knows):
    returns = 100 * sp500_prices().pct_change()["2010":]
    fit = arch_model(returns, o=1, dist="skewt").fit(last_obs="2015-01-01", disp="off")
    variance = fit.forecast(start="2015-01-02", align=align).variance["h.1"]
    days = pd.DataFrame({"pnl": returns, "variance": variance}).dropna()
    warnings = run(days, "kupiec", distribution=fit).warnings
    assert any("--forecast-dated previous-day" in each for each in warnings) == knows


def test_beside_losses_it_is_the_law_of_the_loss():
    law = stats.gumbel_r(scale=2)
    pit, var, es = derived({"loss": PNL}, distribution=law)
    np.testing.assert_allclose(pit, law.cdf(PNL))
    np.testing.assert_allclose(var, law.ppf(0.99))
    np.testing.assert_allclose(es, law.expect(lb=law.ppf(0.975), conditional=True))


def test_parameters_stay_with_their_rows_and_the_result_verifies_unaided(tmp_path):
    shapes, order = np.linspace(1, 3, DAYS), RNG.permutation(DAYS)
    days = pd.DataFrame({"date": pd.bdate_range("2025-01-01", periods=DAYS), "pnl": PNL})
    width = np.where(np.arange(DAYS) == 3, np.nan, WIDTH)
    law = stats.johnsonsu(0.3, shapes[order], scale=width[order])
    pit, _, es = derived(days.iloc[order], distribution=law)
    np.testing.assert_allclose(pit, stats.johnsonsu.sf(PNL, 0.3, shapes, scale=width))
    last = stats.johnsonsu(0.3, 3, scale=WIDTH[-1])
    assert es[-1] == pytest.approx(-last.expect(ub=last.ppf(0.025), conditional=True), rel=1e-6)
    run(days.iloc[order], "kuiper", distribution=law).save(tmp_path / "result.json")
    assert tc.verify(tmp_path / "result.json", days.iloc[order]).agrees


class Own(stats.rv_continuous):
    def _cdf(self, x):
        return stats.logistic.cdf(x)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({}, {"distribution": stats.poisson(3)}, "named, continuous laws"),
        ({}, {"distribution": Own(name="norm")()}, "named, continuous laws"),
        ({}, {"distribution": stats.t}, r"its parameters: t\(df\)"),
        ({}, {"distribution": stats.cauchy()}, "too heavy to have an ES"),
        ({}, {"distribution": stats.t(1)}, "has no ES"),
        ({}, {"distribution": stats.gennorm(-1)}, "not valid on 40 days"),
        ({}, {"distribution": stats.norm(scale=WIDTH[1:])}, "39 values, and the data have 40"),
        ({}, {"distribution": {"scipy": "describe"}}, "no continuous law 'describe'"),
        ({}, {"distribution": {"scipy": "t"}}, "takes numbers for df, loc, scale"),
        ({"volatility": WIDTH}, {"distribution": stats.t(2)}, "has no variance"),
        ({"volatility": WIDTH}, {"distribution": "skewt", "df": 5}, "neither was given"),
        ({"volatility": WIDTH, "skew": 1.1}, {"distribution": "skewt", "df": 5}, "rugarch"),
        ({"volatility": WIDTH}, {"distribution": "t", "df": 5, "skew": 0.1}, "skewed t law"),
        (
            {"x": pd.Series(PNL)[::-1]},
            {"distribution": stats.norm(pd.Series(MEAN))},
            "another index",
        ),
    ],
)
def test_what_cannot_be_a_forecast_is_refused(data, options, message):
    with pytest.raises(tc.TailcheckError, match=message):
        run({"pnl": PNL} | data, "kupiec", **options)


@pytest.mark.parametrize(("skew", "is_doubted"), [(0.5, False), (0.51, True)])
def test_a_skew_that_may_be_rugarchs_is_doubted(skew, is_doubted):
    data = {"pnl": PNL, "sigma": WIDTH, "skew": skew, "shape": 5}
    warnings = run(data, "kupiec", distribution="skewt").warnings
    assert any("rugarch" in each for each in warnings) == is_doubted
