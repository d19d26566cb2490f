"""Forecasts that are given as the parameters of a normal or t law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._registry.sections import InputOptions
from tests.reading.support import FILES, backtest
from tests.support import build, numbers, read, run

RNG = np.random.default_rng(0)
MEAN, SCALE, DF = RNG.normal(0, 0.2, 300), RNG.uniform(1, 2, 300), RNG.uniform(3, 9, 300)
PNL = MEAN + SCALE * RNG.standard_t(DF)
SD = SCALE * np.sqrt(DF / (DF - 2))
VAR = stats.t.ppf(0.99, DF, -MEAN, SCALE)
FILE = pd.DataFrame({"pnl": PNL, "mean": MEAN, "volatility": SD, "df": DF})


@pytest.mark.parametrize(
    ("columns", "name", "law"),
    [
        (
            {"volatility": SD, "df": DF, "mean": MEAN},
            "t",
            lambda n: stats.t(DF[n], -MEAN[n], SCALE[n]),
        ),
        ({"scale": SCALE, "DoF": DF}, "t", lambda n: stats.t(DF[n], 0, SCALE[n])),
        ({"Sigma": SD, "Mu": MEAN}, "normal", lambda n: stats.norm(-MEAN[n], SD[n])),
    ],
)
def test_what_is_derived_is_scipys(columns, name, law):
    data = read({"pnl": PNL, **columns}, InputOptions(distribution=name))
    found = {wanted.name: values for wanted, values in data.columns.items()}
    for day in range(0, 300, 60):
        own = law(day)
        assert found["pit"][day] == pytest.approx(own.cdf(-PNL[day]))
        assert found["var_99"][day] == pytest.approx(own.ppf(0.99))
        assert found["es_975"][day] == pytest.approx(
            own.expect(lb=own.ppf(0.975), conditional=True)
        )
    assert not data.warnings


def test_rugarchs_density_export_runs(command):
    done = backtest(command, FILES / "rugarch_density.csv", "--distribution=normal")
    days, counts = done.counts["series"]
    assert (days, counts[0.99], done.stored["warnings"]) == (300, 3, [])
    assert "--distribution" in command("run", FILES / "rugarch_density.csv").err


def test_a_loss_far_out_keeps_its_digits():
    data = read({"pnl": [-30.0, 1, -1], "volatility": 1.0}, InputOptions(distribution="normal"))
    assert data.columns[tc.Input("pit_tail")][0] == pytest.approx(
        stats.norm.sf(30), rel=1e-9, abs=0
    )


def test_the_output_says_what_volatility_is_and_var_confirms_it():
    remarks = " ".join(run(FILE.assign(var_99=VAR), "kupiec", distribution="t").remarks)
    assert "taken as the standard deviation" in remarks
    assert "within 1% of that of the t law" in remarks


def test_var_shows_that_a_scale_was_taken_for_a_standard_deviation():
    matlab = FILE.assign(volatility=SCALE, var_99=VAR)
    with pytest.raises(tc.TailcheckError, match="--column scale=volatility"):
        run(matlab, distribution="t")
    assert not run(matlab, "kupiec", distribution="t", columns={"scale": "volatility"}).warnings
    with pytest.raises(tc.TailcheckError, match="volatility=volatility in place of --column scale"):
        run(FILE.assign(var_99=VAR), distribution="t", columns={"scale": "volatility"})


def test_parameters_move_with_the_forecasts():
    early = FILE.assign(**{name: FILE[name].shift(-1) for name in ("mean", "volatility", "df")})
    moved = run(early, "ZU", "acerbi-szekely", distribution="t", forecast_dated="previous-day")
    assert numbers(moved) == numbers(run(FILE[1:], "ZU", "acerbi-szekely", distribution="t"))


def test_one_test_takes_df_as_a_number_or_a_column():
    test, given = build("ZU"), {"pnl": PNL, "scale": SCALE, "distribution": "t", "simulations": 99}
    assert test.run(df=5, **given) == test.run(df=np.full(300, 5), **given)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"distribution": "normal"}, "has degrees of freedom"),
        ({}, {"distribution": "t", "df": 4}, "both were given"),
        ({}, {"df": 4}, "Add --distribution t"),
        ({}, {"distribution": "t", "vectors": np.ones((300, 5))}, "Give one"),
        ({"df": 2.0}, {"distribution": "t"}, "no standard deviation"),
        ({"df": 0.0}, {"distribution": "t"}, "has no ES"),
        ({"Skew": 0.9}, {"distribution": "t"}, "has a skew"),
        ({"volatility": -SD}, {"distribution": "t"}, "volatility is not positive"),
        ({"scale": SCALE}, {"distribution": "t"}, "one column for its width"),
    ],
)
def test_parameters_that_make_no_such_law_are_refused(changes, options, message):
    with pytest.raises(tc.TailcheckError, match=message):
        run(FILE.assign(**changes), **options)


def test_a_volatility_for_a_year_is_warned_of():
    results = run(FILE.assign(volatility=SD * np.sqrt(250)), "kupiec", distribution="t")
    assert "a figure for a year" in results.warnings[0]


def test_beside_a_loss_column_the_mean_is_that_of_the_loss():
    losses = {"loss": -PNL, "mean": -MEAN, "volatility": SD, "df": DF}
    assert numbers(run(losses, "ZU", distribution="t")) == numbers(
        run(FILE, "ZU", distribution="t")
    )
