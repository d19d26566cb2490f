"""The rank tests of neglected volatility."""

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck_duration import Rank, RankHit, RankLocal
from tests.support import from_losses, margin, one, run
from validation import bank_models, discrete_books


def sample_of(columns):
    return tc.Sample({"loss": -columns["pnl"].T, "var_99": columns["var_99"].T})


def slow_scores(values):
    """Tied days get the mean score of the ranks that they fill."""
    days = len(values)
    table = stats.zscore(stats.halfnorm.ppf(np.arange(1, days + 1) / (days + 1)))
    low, high = (stats.rankdata(np.abs(values), method=each) for each in ("min", "max"))
    return np.array([table[int(a) - 1 : int(b)].mean() for a, b in zip(low, high, strict=True)])


def weights(days, decay):
    lag = np.subtract.outer(np.arange(days), np.arange(days))
    return np.where(lag > 0, np.sqrt(1 - decay**2) * decay ** np.abs(lag - 1.0), 0)


def slow_persistence(values, decay, blocks):
    """With matrices. The mean under rearrangement is the trace of weights times covariances."""
    days, scores = len(values), slow_scores(values)
    block = np.searchsorted(np.arange(1, blocks + 1) * days // blocks, np.arange(days), "right")
    same = np.equal.outer(block, block)
    centring = np.eye(days) - same / same.sum(axis=1)
    centred, lagged = centring @ scores, weights(days, decay)
    mean = np.trace(lagged @ centring) / np.trace(centring)
    excess = centred @ lagged @ centred - mean * centred @ centred
    return np.sqrt(days) * excess / (centred @ centred + days - scores @ scores)


def slow_hit(values, hits):
    days = len(values)
    level = stats.norm.ppf(stats.rankdata(weights(days, 0.9) @ slow_scores(values)) / (days + 1))
    count = hits.sum()
    return level[hits].sum() / np.sqrt(count * (days - count) / (days - 1) * np.mean(level**2))


@pytest.mark.parametrize(("days", "blocks"), [(60, 2), (263, 10), (1000, 50)])
@pytest.mark.parametrize("decimals", [12, 1])
def test_the_statistics_are_their_formulas(days, blocks, decimals):
    rng = np.random.default_rng(days)
    loss = rng.standard_t(4, days).round(decimals)
    var = np.where(np.arange(days) % 50 < 25, 1.0, 2.0)
    sample, both = tc.Sample({"loss": loss, "var_99": var}), (loss / var, loss)
    expected = {
        Rank(): slow_persistence(loss / var, 0.9, 1),
        RankLocal(): min(slow_persistence(each, 0.8, blocks) for each in both),
        RankHit(): min(slow_hit(each, loss > var) for each in both),
    }
    for test, value in expected.items():
        assert test.compute(sample)[0] == pytest.approx(value, rel=1e-9), test


def test_the_plain_test_reads_pits_if_there_are_any():
    frame = from_losses(np.random.default_rng(0).standard_normal(200))
    frame["pit"] = np.random.default_rng(1).random(200)
    expected = slow_persistence(2 * frame["pit"].to_numpy() - 1, 0.9, 1)
    assert one(frame, "rank").statistic == pytest.approx(expected)


def test_the_guard_spares_historical_simulation_which_the_plain_test_rejects():
    columns = bank_models.historical((500, 200), np.random.default_rng(0))
    found = run(
        {name: columns[name] for name in ("pnl", "var_99")}, "rank", "rank-local", "rank-hit"
    )
    rates = found.to_frame().groupby("id")["reject"].apply(lambda each: each.eq(True).mean())
    assert rates["rank"] > 0.25
    assert rates[["rank-local", "rank-hit"]].max() <= 0.05 + margin(0.05, 200)


@pytest.mark.parametrize("test", ["rank", "rank-local", "rank-hit"])
def test_flat_spells_are_left_out(test):
    loss = 1.5 * np.random.default_rng(0).standard_normal(250)
    loss[[10, 20, 21, 22, 23]] = 0
    flat = np.insert(loss, 100, np.zeros(5))
    with_spell, without = (one({"loss": each, "var_99": 2.33}, test) for each in (flat, loss))
    assert (with_spell.n, with_spell.statistic) == (250, without.statistic)


def test_a_drifting_premium_takes_the_local_test_out_of_the_verdict_and_heavy_tails_do_not():
    rng = np.random.default_rng(0)
    drifting = discrete_books.short_option((250, 50), rng, "below", strikes=0.2)
    assert RankLocal().outside_verdict(sample_of(drifting)).all()
    assert (
        not RankLocal().outside_verdict(sample_of(bank_models.true_iid((250, 500), rng, 3))).any()
    )


@pytest.mark.parametrize(("repeats", "is_outside"), [(25, False), (26, True)])
def test_that_takes_near_repeats_on_over_a_tenth_of_the_days(repeats, is_outside):
    """Steps are 1, but for some of 0.044 or 0.046. A twentieth of their mean lies between."""
    for step, expected in ((0.044, is_outside), (0.046, False)):
        steps = np.r_[np.full(repeats, step), np.ones(249 - repeats)] * (-1) ** np.arange(249)
        sample = tc.Sample({"loss": np.r_[0, steps.cumsum()], "var_99": 2.0})
        assert RankLocal().outside_verdict(sample)[0] == expected


@pytest.mark.parametrize(
    ("days", "block"), [(100, 25), (640, 25), (700, 23), (1000, 20), (4000, 10), (9000, 10)]
)
def test_the_block_shortens_in_a_long_series(days, block):
    sample = tc.Sample.ideal(size=1, days=days, rng=np.random.default_rng(0))
    assert RankLocal().compute(sample) == RankLocal(block=block).compute(sample)


def test_one_var_is_enough_to_find_neglected_volatility():
    columns = bank_models.vt_like((1000, 150), np.random.default_rng(0))
    found = run({name: columns[name] for name in ("pnl", "var_99")}, simulations=999)
    rejected = [each for each in found.verdicts if each.days and each.reject]
    assert len(rejected) / 150 >= 0.65 - margin(0.65, 150)
    reasons = [each.reason or "" for each in found if each.id.startswith("rank") and each.reject]
    assert np.mean([each.startswith("VaR lags volatility") for each in reasons]) > 0.8


def test_the_default_battery_has_the_guarded_tests_only_without_pits():
    frame = from_losses(np.random.default_rng(0).standard_normal(250))
    with_pits, without = (
        {each.id for each in run(data) if each.id.startswith("rank")}
        for data in (frame, frame.drop(columns="pit"))
    )
    assert (with_pits, without) == (set(), {"rank-local", "rank-hit"})
