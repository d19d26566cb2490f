"""The test of which model was better on these days, against quadrature and simulation."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import tailcheck as tc
from tailcheck_comparison import Period
from tailcheck_comparison._pair import Pair
from tailcheck_comparison._period import _unskewed
from tailcheck_comparison._tied_law import moments_if_tied
from tailcheck_scores import FZ0, LogVaR, Pinball, SqrtES
from tests.comparison_peers import sample_of
from tests.support import margin
from validation.comparisons import EQUAL, UNEQUAL, told_apart
from validation.market import Market

P = 0.01
# Its median is 0, and its steps are too fine to matter.
SMOOTH = np.array([-1, 0, 1e-9])


def samples(loss, *models):
    return [tc.Sample({"loss": loss, "var_99": var, "es_99": es}) for var, es in models]


def p_values(loss, one, other):
    return Period().pairs(Pinball(), 0.99, *samples(loss, (one, one), (other, other))).p_value


@pytest.mark.parametrize(
    ("model", "expected", "digits"),
    [("hs250", 5.0, 1), ("normal500", 4.6, 1), ("ewma_normal", 2.25, 2), ("fhs", 0.4, 1)],
)
def test_the_example_as_a_separate_prototype_has_it(model, expected, digits):
    found = Period().pairs(Pinball(), 0.99, sample_of(model), sample_of("ewma_t"))
    assert round(found.statistic[0], digits) == expected
    assert found.p_value == pytest.approx(2 * stats.norm.sf(found.statistic))


FORMULAS = {
    "pinball": lambda loss, v, e: P * v + max(loss - v, 0),
    "log-var": lambda loss, v, e: P * np.log(v) + np.log(max(loss, v) / v),
    "fz0": lambda loss, v, e: max(loss - v, 0) / (P * e) + v / e + np.log(e),
}


@pytest.mark.parametrize("score", [Pinball(), LogVaR(), FZ0()], ids=lambda each: each.name)
@pytest.mark.parametrize("high", [1.1, 2, 5])
def test_the_moments_if_tied_are_those_of_a_t4(score, high):
    """The grid may be out by a twentieth in the variance, which is 2.5% of a statistic."""
    models = (1, 1.3), (high, 1.2 * high)

    def rate_between(scale):
        return integrate.quad(lambda x: special.stdtr(4, -x / scale), 1, high)[0] / (high - 1)

    scale = optimize.brentq(lambda each: rate_between(each) - P, 0.1, 5)

    def moment(power, about=0.0):
        def term(t):
            one, other = (FORMULAS[score.name](scale * t, *each) for each in models)
            return (one - other - about) ** power * 3 / 8 * (1 + t * t / 4) ** -2.5

        ends = -np.inf, 1 / scale, high / scale, np.inf
        return sum(integrate.quad(term, *ends[n : n + 2])[0] for n in range(3))

    variance, third = moments_if_tied(Pair(score, 0.99, *samples(SMOOTH, *models)))
    assert variance == pytest.approx(moment(2, moment(1)), rel=0.05)
    assert third == pytest.approx(moment(3, moment(1)), rel=0.1)


@pytest.mark.parametrize(
    ("loss", "low", "high"),
    [(SMOOTH, 0, 2), (SMOOTH, -3, -1), ([0, 1, 3], 3, 4), ([0.1 + 0.2, 0.3, 2], 3, 4), ([0], 1, 9)],
    ids=["zero", "negative", "whole numbers", "rounding is no step", "flat"],
)
def test_where_no_t_fits_a_day_is_all_or_nothing(loss, low, high):
    pair = Pair(Pinball(), 0.99, *samples(loss, (low, low), (high, high)))
    outcomes = stats.bernoulli(P)
    variance, third = moments_if_tied(pair)
    assert variance == pytest.approx(outcomes.var() * (high - low) ** 2)
    assert third == pytest.approx(outcomes.stats("s") * outcomes.std() ** 3 * (high - low) ** 3)


def test_the_short_tail_is_read_as_a_gamma_law_and_the_long_one_as_normal():
    law, z = stats.gamma(16), np.array([-2.5, -2, -1])
    exact = stats.norm.ppf(law.cdf(law.mean() + z * law.std()))
    assert _unskewed(z, law.stats("s")) == pytest.approx(exact, abs=0.03)
    assert _unskewed(-z, -law.stats("s")) == pytest.approx(-exact, abs=0.03)
    assert _unskewed(-z, law.stats("s")) == pytest.approx(-z)


def test_a_steady_profit_that_makes_var_negative_changes_nothing():
    loss = np.random.default_rng(0).standard_normal((5, 500)) - 1
    assert p_values(loss - 9, 1.3 - 9, 2 - 9) == pytest.approx(p_values(loss, 1.3, 2))


def test_days_with_equal_forecasts_add_nothing():
    loss = np.random.default_rng(0).standard_normal(250).clip(max=2) - 0.5
    twice, high = np.tile(loss, 2), np.repeat([4.0, 2.3], 250)
    assert p_values(twice, 2.3, high) == pytest.approx(p_values(loss, 2.3, 4))


@pytest.mark.parametrize("low", [0, 0.1])
def test_two_right_vars_of_a_digital_are_seldom_told_apart(low):
    """It loses 1 on 1% of days, so every VaR from 0 to 1 is right. Many samples lose nothing."""
    loss = np.random.default_rng(0).random((400, 150)) < P
    assert np.mean(p_values(loss, low, 1) <= 0.05) <= 0.05 + margin(0.05, 400)


@pytest.mark.parametrize("factor", [-1, 0, 0.01, 5, 1000])
def test_a_model_far_from_the_truth_is_beaten(factor):
    loss = np.random.default_rng(0).standard_normal((20, 250))
    assert (p_values(loss, factor * 2.326, 2.326) <= 0.05).all()


def rates_if_tied(score, level, shape):
    market = Market(score, level, shape, np.random.default_rng(0))
    return [told_apart(market, Period(), market.tied(*pair(market))) for pair in EQUAL.values()]


def test_tied_models_are_seldom_told_apart():
    assert max(rates_if_tied(Pinball(), 0.99, (160, 250))) / 100 <= 0.05 + margin(0.05, 160)


@pytest.mark.long
@pytest.mark.parametrize("days", [60, 250, 1000])
@pytest.mark.parametrize(
    ("score", "level"), [(Pinball(), 0.99), (LogVaR(), 0.99), (FZ0(), 0.975), (SqrtES(), 0.975)]
)
def test_tied_models_are_seldom_told_apart_by_any_score(score, level, days):
    assert max(rates_if_tied(score, level, (1000, days))) <= 8


@pytest.mark.long
def test_a_slow_model_is_beaten_at_least_half_of_the_time():
    market = Market(Pinball(), 0.99, (4000, 1000), np.random.default_rng(0))
    for name in ("Historical simulation", "A slow normal"):
        assert told_apart(market, Period(), UNEQUAL[name](market)) >= 50
