import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck_multivariate import Cusum, Dependence, Portmanteau
from tailcheck_multivariate._joint_counts import joint_counts
from tailcheck_multivariate._whitening import whitening
from tests.support import margin, normal_model, one, rates, run

ASYMPTOTIC = {"p_value": "asymptotic"}
LEVELS = np.array([0.9, 0.9, 0.85, 0.95])


def correlated_hits(seed, days=300, levels=LEVELS):
    rng = np.random.default_rng(seed)
    x = 0.8 * rng.normal(size=(days, len(levels))) + 0.6 * rng.normal(size=(days, 1))
    return (x > stats.norm.ppf(levels)).astype(float)


def result_of(test, hits, levels=LEVELS, **settings):
    return test.run(tc.Panel.of_hits(hits.T, levels), **(settings or ASYMPTOTIC))


def chi_square(hits, triples, centre):
    """wwz2016, section 2.3, entry by entry."""
    n = len(hits)
    g = hits.T @ hits / n - np.outer(centre, centre)
    if any(lag == 0 for _, _, lag in triples):
        g[:] = 0
    np.fill_diagonal(g, centre * (1 - centre))
    h = hits - centre
    b = np.array([h[: n - lag, i] @ h[lag:, j] for i, j, lag in triples]) / np.sqrt(n)
    sigma = [[g[i, k] * g[j, m] * (a == c) for k, m, c in triples] for i, j, a in triples]
    return b @ np.linalg.solve(sigma, b)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("hypothesis", ["ind", "cc"])
@pytest.mark.parametrize(
    ("options", "triples"),
    [
        ({}, [(i, i, 1) for i in range(4)]),
        ({"lags": 3}, [(i, i, lag) for i in range(4) for lag in (1, 2, 3)]),
        ({"lags": [2, 5]}, [(i, i, lag) for i in range(4) for lag in (2, 5)]),
        ({"pairs": "cross"}, [(i, j, 0) for i, j in combinations(range(4), 2)]),
        (None, [(0, 1, 1), (1, 0, 1), (2, 3, 1), (0, 2, 4)]),
        (None, [(0, 1, 0), (1, 0, 1), (2, 2, 1)]),
    ],
)
def test_dependence_against_the_papers_formula(seed, hypothesis, options, triples):
    hits = correlated_hits(seed)
    options = (
        {"pairs": [(i + 1, j + 1, lag) for i, j, lag in triples]} if options is None else options
    )
    result = result_of(Dependence(hypothesis=hypothesis, **options), hits)
    expected = chi_square(hits, triples, hits.mean(axis=0) if hypothesis == "ind" else 1 - LEVELS)
    assert result.statistic == pytest.approx(expected)
    assert result.p_value == pytest.approx(stats.chi2.sf(expected, len(triples)), rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("hypothesis", ["ind", "cc"])
def test_portmanteau_and_cusum_against_their_formulas(seed, hypothesis):
    hits, n = correlated_hits(seed), 300
    h = hits - (hits.mean(axis=0) if hypothesis == "ind" else 1 - LEVELS)
    inverse = np.linalg.inv(h.T @ h / n)
    lagged = {k: h[k:].T @ h[:-k] / n for k in (1, 2, 3)}
    q = (
        n
        * (n + 2)
        * sum(np.trace(c.T @ inverse @ c @ inverse) / (n - k) for k, c in lagged.items())
    )
    result = result_of(Portmanteau(hypothesis=hypothesis, lags=3), hits)
    assert (result.statistic, result.details["df"]) == (pytest.approx(q), 48)

    path = np.abs(np.cumsum(h.sum(axis=1))) / (hits.sum(axis=1).std() * np.sqrt(n))
    result = result_of(Cusum(hypothesis=hypothesis), hits)
    assert result.statistic == pytest.approx(path.max())
    assert result.details["change_point_date"] == f"day {np.isclose(path, path.max()).argmax() + 1}"


def test_cusum_limit_laws_at_their_published_quantiles():
    panel = tc.Panel.of_hits([[0, 1]], 0.99)
    found = Cusum(hypothesis="cc").asymptotic_p_value(
        np.array([1.959964, 2.241403, 2.807034, 1 - 1e-12, 1, 0]), panel
    )
    assert found[:3] == pytest.approx([0.1, 0.05, 0.01], abs=1e-6)
    assert (found[3], found[5]) == pytest.approx((found[4], 1))
    assert Cusum().asymptotic_p_value(np.array([1.358]), panel) == pytest.approx(0.05, abs=1e-4)


def test_the_change_point_is_a_date_and_the_culprit_is_named():
    frame = normal_model(400, portfolios=["A", "B", "C"]).drop(columns="pit")
    frame.loc[(frame["portfolio"] == "B") & (frame["date"] >= "2021-01-01"), "pnl"] = -5
    results = run(frame, "cusum", "dependence", "portmanteau")
    cusum, serial, portmanteau = results
    assert (cusum.details["change_point_date"], cusum.finding) == (
        "2020-12-31",
        "violation rate rose",
    )
    assert cusum.details["top_portfolios"][0] == serial.details["top_portfolios"][0] == "B"
    assert portmanteau.details["top_pairs"][0] == "B then B"


def test_a_level_for_each_portfolio():
    frame = normal_model(scale=1.3, portfolios=["A", "B"])
    hits = np.array([frame["pit"][:500] > 0.975, frame["pit"][500:] > 0.99], dtype=float).T
    result = one(frame, Dependence(level={"A": 0.975, "B": 0.99}, hypothesis="cc"))
    assert result.statistic == pytest.approx(
        chi_square(hits, [(0, 0, 1), (1, 1, 1)], np.array([0.025, 0.01]))
    )
    with pytest.raises(tc.TailcheckError, match="no entry for portfolio 'B'"):
        one(frame, Dependence(level={"A": 0.975}))


def test_portfolios_are_aligned_by_date_and_the_lost_days_named():
    frame = normal_model(300, scale=1.5, portfolios=["A", "B"])
    holey = frame.drop([5, 400]).sample(frac=1, random_state=0)
    common = frame[~frame["date"].isin(frame["date"][[5, 400]])]
    result = one(holey, "dependence:pairs=cross,calendar=common")
    assert (result.n, result.statistic) == (298, one(common, "dependence:pairs=cross").statistic)
    assert "2 days that not every portfolio has: 2020-01-08, 2020-05-20" in result.notes[0]


def test_portfolios_with_no_common_day_are_undefined():
    frame = normal_model(100, portfolios=["A", "B"])
    frame.loc[100:, "date"] += pd.Timedelta(days=1000)
    assert one(frame, "cusum:calendar=common").status == "undefined"


@pytest.mark.parametrize("test", [Dependence(), Dependence(pairs="cross"), Portmanteau()], ids=repr)
def test_an_empty_portfolio_is_left_out(test):
    hits = correlated_hits(0)
    padded = result_of(test, np.c_[hits, np.zeros(300)], [*LEVELS, 0.9])
    plain = result_of(test, hits)
    assert (padded.statistic, padded.details["df"]) == (
        pytest.approx(plain.statistic),
        plain.details["df"],
    )
    assert "Left out" in padded.notes[0]
    assert result_of(test, np.zeros((300, 4))).status == "undefined"


@pytest.mark.parametrize("test", [Dependence(), Portmanteau()], ids=repr)
def test_identical_portfolios_count_once(test):
    hits = correlated_hits(0)
    doubled, plain = result_of(test, np.c_[hits, hits[:, 0]], [*LEVELS, 0.9]), result_of(test, hits)
    assert (doubled.statistic, doubled.p_value) == pytest.approx((plain.statistic, plain.p_value))
    assert "1, 5 have identical violations" in doubled.notes[0]


def test_an_indefinite_matrix_never_gives_a_negative_statistic_that_passes():
    negatives = 0
    for seed in range(40):
        hits = correlated_hits(seed, levels=np.full(4, 0.8))
        paper = chi_square(hits, [(i, i, 1) for i in range(4)], np.full(4, 0.05))
        repaired = result_of(Dependence(hypothesis="cc"), hits, 0.95)
        kept = result_of(Dependence(hypothesis="cc", indefinite="keep"), hits, 0.95)
        assert repaired.statistic > 0
        assert kept.statistic == (None if paper < 0 else pytest.approx(paper))
        if paper < 0:
            negatives += 1
            assert "indefinite" in repaired.notes[0]
    assert negatives


@pytest.mark.parametrize("pairs", ["serial", "cross"])
def test_the_bootstrap_covariance_comes_near_the_formula(pairs):
    hits = correlated_hits(0, days=500)
    formula = result_of(Dependence(pairs=pairs), hits, simulations=999)
    bootstrap = result_of(
        Dependence(pairs=pairs, covariance="bootstrap", bootstrap_draws=4000), hits, simulations=999
    )
    assert bootstrap.statistic == pytest.approx(formula.statistic, rel=0.15)
    assert bootstrap.p_value == pytest.approx(formula.p_value, abs=0.1)


@pytest.mark.long
def test_the_cross_test_keeps_its_size_where_the_papers_version_does_not():
    cross, scenario = ["dependence:pairs=cross"], "panel:min_violations=1"
    assert rates(cross, scenario, 250, 2000, simulations=99)["dependence"] == pytest.approx(
        0.05, abs=margin(0.05, 2000)
    )
    assert rates(cross, scenario, 250, 2000, **ASYMPTOTIC)["dependence"] == pytest.approx(
        0.28, abs=margin(0.28, 2000, 5000)
    )


@pytest.mark.long
def test_independence_tests_keep_their_size_with_correlated_desks_at_twice_the_rate():
    tests = ["cusum", "dependence", "portmanteau:lags=1"]
    found = rates(
        tests,
        "panel:portfolios=5,correlation=0.6,excess=1",
        250,
        1000,
        simulations=39,
        verdict="holm",
    )
    for name in ("cusum", "dependence", "portmanteau"):
        assert found[name] == pytest.approx(0.05, abs=margin(0.05, 1000))


def test_cc_tests_stay_near_their_size_with_correlated_desks():
    tests = [f"{name}:hypothesis=cc" for name in ("cusum", "dependence", "portmanteau")]
    found = rates(
        tests, "panel:portfolios=5,correlation=0.5", 500, 1500, simulations=499, verdict="holm"
    )
    for name in ("cusum", "dependence", "portmanteau"):
        assert found[name] == pytest.approx(0.05, abs=margin(0.05, 1500, 5 * 499))


def test_zhous_bootstrap_withstands_serial_dependence():
    tests = [{"id": "zhou", "test": "cusum", "level": 0.95, "bootstrap": True}, "cusum:level=0.95"]
    found = rates(tests, "panel:correlation=0.3,ma=1", 500, 600, simulations=99, verdict="holm")
    # Independent measurements of this design are 0.041 with the bootstrap and 0.17 without.
    assert found["zhou"] == pytest.approx(0.041, abs=margin(0.041, 600, 2000))
    assert found["cusum"] > 0.1


def test_a_hundred_portfolios_of_a_thousand_days_fit_in_memory():
    hits = np.random.default_rng(0).random((1000, 100)) < 0.01
    tests = [
        f"{name}:hypothesis={h}"
        for name in ("cusum", "dependence", "portmanteau")
        for h in ("ind", "cc")
    ]
    tracemalloc.start()
    results = run(
        {"hit_99": hits}, *tests, "dependence:pairs=cross", "cusum:bootstrap=true", simulations=399
    )
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert {result.status for result in results} == {"ok"}
    assert peak < 2**29


def test_too_many_pairs_are_refused_before_any_work():
    with pytest.raises(tc.TailcheckError, match="501 portfolios are past the limit of 500"):
        run({"hit_99": np.eye(20, 501)}, "dependence:pairs=cross")


def test_one_series_is_a_panel_of_one():
    frame = normal_model(scale=1.5)
    results = run(frame, "cusum", "dependence:pairs=cross", "kupiec")
    assert [result.status for result in results] == ["ok", "skipped", "ok"]
    assert [verdict.series for verdict in results.verdicts] == ["series"]


@pytest.mark.parametrize("rate", [0.0, 0.01, 0.3])
@pytest.mark.parametrize("lag", [0, 1, 7, 90])
def test_joint_counts_against_a_dense_sum(rate, lag):
    """Few violations are paired off one by one, and many are multiplied out."""
    hits = np.random.default_rng(lag).random((5, 20, 90)) < rate
    expected = np.einsum("sit,sjt->sij", hits[:, :, : 90 - lag] * 1.0, hits[:, :, lag:] * 1.0)
    assert np.array_equal(joint_counts(tc.Panel.of_hits(hits, 0.99), lag), expected)


@pytest.mark.parametrize("kind", ["regular", "an empty row", "twins", "near twins"])
def test_whitening_of_a_large_matrix_against_the_pseudo_inverse(kind):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3, 30, 200))
    x[1, 4] = {
        "regular": x[1, 4],
        "an empty row": 0,
        "twins": x[1, 9],
        "near twins": x[1, 9] + 1e-6 * x[1, 4],
    }[kind]
    covariance = x @ x.transpose(0, 2, 1) / 200
    weights, rank = whitening(covariance)
    assert rank.tolist() == [30, 30 if kind == "regular" else 29, 30]
    expected = np.linalg.pinv(covariance, rcond=1e-9, hermitian=True)
    assert weights.transpose(0, 2, 1) @ weights == pytest.approx(expected, abs=1e-5)
