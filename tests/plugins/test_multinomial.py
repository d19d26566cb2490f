import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailcheck as tc
from tailcheck_multinomial import Binomial, Kupiec, MultinomialLR, Nass, Pearson
from tests.comparison_peers import for_each_value, frame_of, parameters_of, sample_of
from tests.support import DATA, build, normal_model, one, run

ASYMPTOTIC = {"p_value": "asymptotic"}


@pytest.mark.parametrize(
    "row",
    list(pd.read_csv(DATA / "klm2016_sp500.csv").itertuples()),
    ids=lambda r: f"{r.forecaster}-{r.period}",
)
def test_table_7_of_klm2016_follows_from_its_counts(row):
    counts = [getattr(row, f"O{j}") for j in range(9)]
    score = Binomial(method="score", alternative="greater").run_counts(row.B, row.n, **ASYMPTOTIC)
    nass = Nass().run_counts(counts, **ASYMPTOTIC)
    probit = MultinomialLR().run_counts(counts, **ASYMPTOTIC)
    assert (round(score.p_value, 2), round(nass.p_value, 2)) == (row.p_B, row.p_M)
    recomputed = (row.p_B_computed, row.p_nass_computed, row.p_lrt_computed)
    assert (score.p_value, nass.p_value, probit.p_value) == pytest.approx(recomputed, rel=1e-5)
    assert nass.details["observed"] == counts
    p = row.p_nass_computed
    assert nass.details["zone"] == ("red" if p < 1e-4 else "amber" if p < 0.05 else "green")


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([250, 0, 0, 0, 0, 0, 0, 0, 0], 12.658904),
        ([245, 5, 0, 0, 0, 0, 0, 0, 0], 21.069379),
        ([245, 0, 0, 0, 0, 0, 0, 0, 5], 21.069379),
        ([245, 0, 0, 5, 0, 0, 0, 0, 0], 4.229443),
    ],
)
def test_probit_ratio_where_the_maximum_may_not_be_attained(counts, expected):
    assert MultinomialLR().run_counts(counts, **ASYMPTOTIC).statistic == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("seed", range(6))
def test_probit_fit_against_a_general_optimiser(seed):
    levels = [0.5, 0.8, 0.9, 0.99]
    counts = np.random.default_rng(seed).multinomial(
        60, np.random.default_rng(seed).dirichlet(np.full(5, 3))
    )

    def log_likelihood(point):
        cuts = stats.norm.cdf(stats.norm.ppf(levels), point[0], np.exp(point[1]))
        return stats.multinomial.logpmf(counts, 60, np.diff([0, *cuts, 1]))

    best = optimize.minimize(lambda p: -log_likelihood(p), [0, 0], method="Nelder-Mead", tol=1e-10)
    result = MultinomialLR(levels=levels).run_counts(counts, **ASYMPTOTIC)
    assert result.statistic == pytest.approx(2 * (-best.fun - log_likelihood([0, 0])), rel=1e-7)
    assert result.details["sigma"] == pytest.approx(np.exp(best.x[1]), rel=1e-5)


def test_pearson_and_the_unrestricted_ratio_against_scipy():
    counts, levels = [930, 40, 0, 30], [0.95, 0.975, 0.99]
    for test, power in (
        (Pearson(levels=levels), 1),
        (MultinomialLR(levels=levels, model="unrestricted"), 0),
    ):
        result = test.run_counts(counts, **ASYMPTOTIC)
        expected = stats.power_divergence(counts, [950, 25, 15, 10], lambda_=power)
        assert (result.statistic, result.p_value) == pytest.approx(tuple(expected), rel=1e-6, abs=0)
        assert result.details["expected"] == [950, 25, 15, 10]


def test_matlab_values():
    score = Binomial(level=0.95, method="score").run_counts(57, 1043)
    kupiec = Kupiec(level=0.95).run_counts(57, 1043)
    found = (score.statistic, score.p_value_asymptotic, kupiec.statistic, kupiec.p_value_asymptotic)
    assert found == pytest.approx((0.68905, 0.49079, 0.46147, 0.49694), abs=5e-6)


def test_kupiec_with_no_violations():
    result = Kupiec().run_counts(0, 250)
    assert (result.statistic, result.p_value_asymptotic) == pytest.approx(
        (5.02517, 0.02498), abs=5e-6
    )
    assert result.p_value == pytest.approx(0.99**250 + stats.binom.sf(6, 250, 0.01))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    ("count", "days"), [(0, 250), (2, 250), (7, 250), (150, 20_000), (60, 300)]
)
def test_exact_binomial_against_scipy(alternative, count, days):
    expected = stats.binomtest(count, days, 0.01, alternative).pvalue
    assert Binomial(alternative=alternative).run_counts(count, days).p_value == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_wald_with_no_violations():
    assert Binomial(method="wald").run_counts(5, 250).statistic == pytest.approx(
        2.5 / np.sqrt(5 * 0.98)
    )
    assert Binomial(method="wald").run_counts(0, 250).status == "undefined"
    as_in_the_paper = Binomial(method="wald", zero_variance="infinite").run_counts(
        0, 250, **ASYMPTOTIC
    )
    assert (as_in_the_paper.reject, as_in_the_paper.statistic) == (True, None)


def test_var_columns_and_pits_give_the_same_cells():
    frame, test = normal_model(scale=1.2), Nass(levels=[0.975, 0.99])
    from_var, from_pit = one(frame.drop(columns="pit"), test), one(frame[["pit"]], test)
    assert (
        from_var.details["observed"] == np.histogram(frame["pit"], [0, 0.975, 0.99, 1])[0].tolist()
    )
    assert (from_var.statistic, from_var.p_value) == (from_pit.statistic, from_pit.p_value)


def test_crossing_var_columns_are_named():
    frame = normal_model().drop(columns="pit")
    frame.loc[3, ["pnl", "var_975"]] = -2.5, 3.0
    results = run(frame, Pearson(levels=[0.975, 0.99]))
    (result,) = results
    assert result.status == "undefined"
    assert "2020-01-06 var_99 is violated but var_975 is not" in result.notes[0]
    assert any("VaR columns cross" in warning for warning in results.warnings)


@pytest.mark.parametrize("counts", [[1, 2], [5, -1, 0, 0, 0], [5.5, 1, 0, 0, 0], [0] * 5])
def test_bad_counts_are_refused(counts):
    with pytest.raises(tc.TailcheckError, match="give 5 whole counts"):
        Pearson().run_counts(counts)


@for_each_value("risk-map", "ljung-box")
def test_the_risk_map_and_ljung_box_match_the_peers(rows):
    for row in rows:
        given = parameters_of(row)
        if row.method == "risk-map":
            test = build("multinomial-lr", levels=[row.level, float(given["super_level"])])
        else:
            test = build("portmanteau", level=row.level, lags=int(given["lags"]))
        result = test.run(sample_of(row.model), p_value="asymptotic")
        assert getattr(result, row.quantity) == pytest.approx(row.value, rel=1e-6, abs=0)


def test_the_risk_map_has_the_zone_of_each_pair_of_counts():
    results = run(frame_of("hs250")[-250:], "multinomial-lr:levels=[0.975,0.99]")
    (axes,) = results.plots()["risk-map"].axes
    zones = axes.collections[0].get_array()
    for inner, outer in np.ndindex(zones.shape):
        if inner > outer:
            assert zones.mask[inner, outer]
            continue
        cells, expected = [250 - outer, outer - inner, inner], [243.75, 3.75, 2.5]
        p_value = stats.power_divergence(cells, expected, lambda_="log-likelihood").pvalue
        assert zones[inner, outer] == int(p_value <= 0.05) + int(p_value <= 1e-4)
    counts = [each["observed"] for each in results.verdicts[0].violations]
    assert axes.lines[-1].get_xydata().tolist() == [counts]
    assert set(zones.compressed()) == {0, 1, 2}
