"""The numbers of a comparison, against other tools, plain formulas and simulation."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import tailcheck as tc
from tailcheck._engine.comparison import diagnostics
from tailcheck_comparison import LongRun, Textbook, _storm
from tailcheck_comparison._variances import bunching
from tailcheck_scores import FZ0, LogVaR, Pinball
from tests.comparison_peers import MODELS, for_each_value, frame_of, parameters_of, sample_of
from tests.support import compare, margin
from validation.comparisons import EQUAL, FIVE_EQUAL, told_apart
from validation.market import Market


@cache
def comparison(score, level):
    return compare(MODELS, score=score, level=level)


def model_of(row):
    found = comparison(parameters_of(row)["score"], row.level)
    return next(each for each in found.models if each.model == row.model)


@for_each_value("comparative")
def test_the_textbook_test_is_nolde_and_ziegels(rows):
    for row in rows:
        found = comparison(parameters_of(row)["score"], row.level)
        (pair,) = [p for p in found.pairs if (p.model, p.against) == (row.model, row.against)]
        better = abs((pair.statistic_textbook > 0) - pair.p_value_textbook / 2)
        ours = {
            "statistic": pair.statistic_textbook,
            "p_value_better": better,
            "p_value_worse": 1 - better,
            "zone_at_5_percent": ["red", "yellow", "green"].index(pair.zone_textbook),
        }
        assert ours[row.quantity] == pytest.approx(row.value, rel=1e-6)
        assert pair.bandwidth == int(parameters_of(row)["bandwidth"])


@for_each_value("model-confidence-set")
def test_the_textbook_set_is_that_of_arch(rows):
    for row in rows:
        error = margin(min(row.value, 0.5), 9999, 10_000)
        assert model_of(row).confidence_p_value_textbook == pytest.approx(row.value, abs=error)


@for_each_value("corp")
def test_the_split_of_the_score(rows):
    for row in rows:
        ours = getattr(model_of(row), row.quantity.replace("score", "mean_score"))
        assert ours == pytest.approx(row.value, rel=1e-6)


@for_each_value("murphy-var", "murphy-es")
def test_murphy_diagrams(rows):
    for row in rows:
        sample, at = sample_of(row.model), np.array([float(parameters_of(row)["theta"])])
        loss, var = sample.loss[0], sample.var(row.level)[0]
        if row.method == "murphy-var":
            ours = diagnostics.murphy_of_var(loss, var, row.level, at)
        else:
            ours = diagnostics.murphy_of_es(loss, var, sample.es(row.level)[0], row.level, at)
        assert ours[0] == pytest.approx(row.value, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_recalibrated_score_is_the_least_of_any_rising_fit(seed):
    rng, days, level = np.random.default_rng(seed), 80, 0.9
    var = rng.integers(1, 12, days).astype(float)
    loss = rng.standard_t(4, days) * var / 2
    # A linear programme in one fitted value for each distinct VaR, and each day's excess.
    groups = np.eye(len(np.unique(var)))[np.unique(var, return_inverse=True)[1]]
    falls = -np.diff(np.eye(groups.shape[1]), axis=0)
    best = optimize.linprog(
        np.r_[(1 - level) * groups.sum(axis=0), np.ones(days)],
        np.block([[-groups, -np.eye(days)], [falls, np.zeros((len(falls), days))]]),
        np.r_[-loss, np.zeros(len(falls))],
        bounds=[(None, None)] * groups.shape[1] + [(0, None)] * days,
    )
    split = diagnostics.split_of_score(loss, var, level)
    least = best.fun / days - (1 - level) * loss.mean()
    assert split["uncertainty"] - split["discrimination"] == pytest.approx(least)


def plain_variances(d, one, other, p):
    """The three estimates of the manual, for the pinball score, by matrices of all the days."""
    n = len(d)
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    x = apart / np.ceil(2 * np.sqrt(n))
    weights = np.select([x <= 0.5, x <= 1], [1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3], 0)

    def by_lags(values):
        centred = values - values.mean()
        return centred @ weights @ centred / n / (1 - weights.mean())

    gap = (one - other) / (one + other)
    gap -= gap.mean()
    fitted = np.polyfit(gap, d, 1)[0] * gap
    rho = gap[1:] @ gap[:-1] / (n - 1) / gap.var()
    inflation = (np.clip(rho + (1 + 3 * rho) / n, 0, 0.99) ** apart).sum() / n
    return {
        "autocovariances": by_lags(d),
        "floor": p * (1 - p) * np.mean((one - other) ** 2),
        "spells": by_lags(d - fitted) + fitted.var() * inflation / (1 - inflation / n),
    }


def plain_storm(loss, leader, other, p):
    """The manual's cost of a storm, for the pinball score."""
    months = [np.abs(loss[day - 21 : day]).mean() for day in range(21, len(loss))]
    slope = np.polyfit(np.log(months), (2 * (other - leader) / (other + leader))[21:], 1)[0]

    def mean_score(var):
        return np.mean(p * (var - 3 * loss) + np.maximum(3 * loss - var, 0))

    lagging = mean_score(3 ** (1 - np.clip(slope, 0, 1)) * leader)
    return 100 * max(lagging - mean_score(3 * leader), 0)


def test_our_statistic_by_plain_formulas():
    used, costs = set(), []
    for pair in comparison("pinball", 0.99).pairs[:8]:
        one, other = sample_of(pair.model), sample_of(pair.against)
        d = (Pinball().compute(one, 0.99) - Pinball().compute(other, 0.99))[0]
        variances = plain_variances(d, one.var(0.99)[0], other.var(0.99)[0], 0.01)
        statistic = d.mean() / np.sqrt(max(variances.values()) / 1500)
        assert pair.statistic == pytest.approx(statistic)
        assert pair.variance == max(variances, key=variances.get)
        leader, behind = (each.var(0.99)[0] for each in (one, other)[:: 1 if d.mean() < 0 else -1])
        costs.append(plain_storm(one.loss[0], leader, behind, 0.01))
        cut = abs(statistic) * max(1 - costs[-1] / abs(d.sum()), 0)
        assert pair.p_value == pytest.approx(2 * stats.t.sf(cut, 1500 / 78 / 0.539286))
        used.add(pair.variance)
    assert {"floor", "spells"} <= used
    assert min(costs) == 0 < max(costs)


def test_the_storm_is_that_of_the_example():
    spreads = frame_of("fhs")["pnl"].rolling(_storm._DAYS).std()
    assert round(spreads.max() / spreads.median()) == _storm._RISE


def test_a_slow_model_does_not_win_for_want_of_a_storm():
    market = Market(Pinball(), 0.99, (300, 1000), np.random.default_rng(0))
    models = EQUAL["A slow normal, against a low truth"](market)
    assert told_apart(market, LongRun(), models) <= 5
    assert told_apart(market, LongRun(storm=False), models) > 100 * (0.05 + margin(0.05, 300))


def test_the_long_run_has_a_caveat_only_below_the_levels_at_which_it_holds():
    def notes(level):
        var = np.quantile(loss := sample_of("fhs").loss, level)
        one, other = (tc.Sample({"loss": loss, tc.Input.var(level).name: f * var}) for f in (1, 2))
        return " ".join(LongRun().pairs(Pinball(), level, one, other).notes)

    assert ["slow model" in notes(level) for level in (0.99, 0.975, 0.95)] == [False, False, True]


def test_a_year_without_violations_does_not_show_that_the_lower_var_is_better():
    """A right 99% VaR has such a year 8% of the time."""
    rng = np.random.default_rng(0)
    loss, var = rng.uniform(-1, 1, 250), 2 + 0.01 * rng.random(250)
    low, high = (tc.Sample({"loss": loss, "var_99": factor * var}) for factor in (1, 1.5))
    mean = np.mean(0.01 * (var - 1.5 * var))
    textbook, ours = (t.pairs(Pinball(), 0.99, low, high) for t in (Textbook(), LongRun()))
    assert mean / textbook.standard_error[0] < -100
    assert mean / ours.standard_error[0] == pytest.approx(-np.sqrt(250 * 0.01 / 0.99), rel=1e-4)


def test_overlap_multiplies_the_floor_as_it_does_the_variance_of_a_count():
    z = stats.norm.ppf(0.99)
    both = [stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([-z, -z]) for r in (2 / 3, 1 / 3)]
    assert bunching(0.99, 3) == pytest.approx(1 + 2 * (sum(both) - 2e-4) / 0.0099, rel=1e-3)
    assert bunching(0.99, 1) == 1


def test_the_set_allows_for_the_pairs_that_are_left():
    scores = np.array([[1.0], [2], [3]])
    p_values = np.array([[1, 0.3, 0.01], [0.3, 1, 0.001], [0.01, 0.001, 1]])
    assert LongRun().confidence_set(scores, p_values, 0) == pytest.approx([1, 0.3, 3 * 0.001])
    # A model cannot have a lower p-value than one that left before it.
    p_values = np.array([[1, 0.012, 0.01], [0.012, 1, 1], [0.01, 1, 1]])
    assert LongRun().confidence_set(scores, p_values, 0) == pytest.approx([1, 0.03, 0.03])


@pytest.mark.parametrize(("score", "level"), [(Pinball(), 0.99), (FZ0(), 0.975)])
def test_equal_models_are_seldom_told_apart(score, level):
    market = Market(score, level, (500, 250), np.random.default_rng(0))
    pairs = [pair(market) for pair in EQUAL.values()]
    ours, textbook = (
        np.array([told_apart(market, test, models) for models in pairs]) / 100
        for test in (LongRun(), Textbook())
    )
    assert ours.max() <= 0.05 + margin(0.05, 500)
    assert textbook.max() > 0.2


def test_a_much_worse_model_is_found():
    market = Market(LogVaR(), 0.99, (200, 1000), np.random.default_rng(0))
    assert told_apart(market, LongRun(), (0.5 * market.truth, market.truth)) > 95


def test_a_set_of_equal_models_seldom_loses_one():
    market = Market(Pinball(), 0.99, (120, 250), np.random.default_rng(0))
    models = FIVE_EQUAL["All 40% too low, with errors that last"](market)
    columns = {"loss": market.loss.T} | {f"m{n}_var_99": m[0].T for n, m in enumerate(models)}
    found = compare(columns, battery="basel").to_frame().groupby("portfolio")
    assert found.size().tolist() == [5] * 120
    assert 1 - found["in_confidence_set"].all().mean() <= 0.05 + margin(0.05, 120)
    assert (found["confidence_p_value_textbook"].min() <= 0.05).mean() > 0.2
