"""VaR, ES, PITs and null draws from scenario vectors and from laws."""

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._laws.scenario_vectors import AMOUNTS, AT_MOST, ScenarioLosses, outcomes_of
from tailcheck._reading.read import Reading
from tailcheck._registry.sections import InputOptions
from tests.support import margin, one, run
from validation.sound_models import scenario_model


def slow_es(losses, tail, weights=None):
    weights = np.ones(len(losses)) if weights is None else weights
    left, total = tail * weights.sum(), 0.0
    for index in np.argsort(-losses):
        taken = min(left, weights[index])
        left, total = left - taken, total + taken * losses[index]
    return total / (tail * weights.sum())


@pytest.mark.parametrize("count", [99, 250, 252, 500, 1000])
@pytest.mark.parametrize(
    ("rule", "method"), [("unbiased", "weibull"), ("midpoint", "hazen"), ("linear", "linear")]
)
def test_the_rules_that_interpolate_are_numpys(count, rule, method):
    losses = np.random.default_rng(count).standard_t(3, (5, count))
    for level in (0.95, 0.975, 0.99):
        expected = np.quantile(losses, level, axis=1, method=method)
        np.testing.assert_allclose(ScenarioLosses(losses).var(level, rule), expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("count", "level", "nth_worst", "empirical"),
    [(500, 0.99, 5, 6), (250, 0.99, 3, 3), (1000, 0.975, 25, 26), (1000, 0.999, 1, 2)],
)
def test_whole_ranks_are_exact(count, level, nth_worst, empirical):
    """500 * (1 - 0.99) is above 5 in floating point."""
    scenarios = ScenarioLosses(-np.arange(1.0, count + 1)[None])
    assert -scenarios.var(level, "nth-worst")[0] == nth_worst
    assert -scenarios.var(level, "empirical")[0] == empirical


@pytest.mark.parametrize("seed", range(10))
def test_es_is_the_mean_of_the_tail_with_or_without_weights(seed):
    rng = np.random.default_rng(seed)
    losses = rng.standard_t(3, (1, rng.integers(40, 700))).round(1)
    weights = rng.exponential(size=losses.shape) * (rng.random(losses.shape) > 0.1)
    plain, weighted = ScenarioLosses(losses), ScenarioLosses(losses, weights)
    assert plain.es(0.975)[0] == pytest.approx(slow_es(losses[0], 0.025))
    assert weighted.es(0.975)[0] == pytest.approx(slow_es(losses[0], 0.025, weights[0]))
    assert weighted.es(0.975) >= weighted.var(0.975, "unbiased")
    equal = ScenarioLosses(losses, np.full(losses.shape, 0.1))
    assert equal.var(0.975, "unbiased") == plain.var(0.975, "unbiased")


def test_a_weight_counts_like_repeats():
    losses, weights = np.arange(200.0)[None], np.tile([0.0, 2.0], 100)[None]
    weighted, repeated = (
        ScenarioLosses(losses, weights),
        ScenarioLosses(losses[:, 1::2].repeat(2, 1)),
    )
    assert weighted.var(0.975, "unbiased") == repeated.var(0.975, "unbiased")
    loss = np.array([150.5])
    np.testing.assert_allclose(weighted.pit_range(loss), repeated.pit_range(loss))


def test_a_loss_stands_for_a_range_of_pits():
    scenarios = ScenarioLosses(np.tile([1.0, 2, 2, 3], (4, 1)))
    low, high = scenarios.pit_range(np.array([0, 2, 2.5, 9]))
    np.testing.assert_allclose([5 * low, 5 * high], [[0, 1, 3, 4], [1, 4, 4, 5]])


def left_out_in_turn(losses, loss):
    pool = np.append(losses, loss)
    others = [np.delete(pool, n) for n in range(len(pool))]
    var = np.array([np.quantile(each, 0.975, method="weibull") for each in others])
    return np.column_stack([pool, var, [slow_es(each, 0.025) for each in others]])


@pytest.mark.parametrize("count", [60, 250, 500, 1000])
@pytest.mark.parametrize("loss", [-1.0, 4.0, 100.0])
def test_the_outcomes_are_those_of_leaving_each_loss_out(count, loss):
    losses = np.random.default_rng(count).standard_t(3, count)
    scenarios, slow = ScenarioLosses(losses[None]), left_out_in_turn(losses, loss)
    (outcomes,) = outcomes_of(scenarios, np.array([loss]), 0.975, "unbiased")
    var, es = scenarios.var(0.975, "unbiased")[0], scenarios.es(0.975)[0]
    amounts, chances = (
        var + (es - var) * outcomes[:, AMOUNTS],
        np.diff(outcomes[:, AT_MOST], prepend=0),
    )

    def moments(rows, weights):
        loss, var, es = rows.T
        return [weights @ each for each in (loss > var, np.maximum(loss - var, 0), var, es)]

    expected = moments(slow, np.full(count + 1, 1 / (count + 1)))
    np.testing.assert_allclose(moments(amounts, chances), expected, rtol=1e-4)


def sample_of(columns, **options):
    vectors = options.pop("vectors", None)
    data = Reading(InputOptions(**options), ()).read(columns, vectors=vectors)
    return data.sample(data.held[0], data.offsets[:1], int(data.lengths[0]))


@pytest.mark.parametrize("df", [None, 4.0])
def test_a_laws_draws_have_its_tail(df):
    law = stats.norm(0.1, 2) if df is None else stats.t(df, 0.1, 2)
    columns = {"pnl": law.rvs(100, random_state=0), "scale": 2.0, "mean": -0.1}
    sample = sample_of(columns, distribution="t" if df else "normal", df=df)
    drawn = tc.OwnTail(0.975).draw(sample, size=2000, rng=np.random.default_rng(0))
    events, losses = drawn.exceedances(0.975)
    assert events.counts.mean() / 100 == pytest.approx(0.025, abs=margin(0.025, 200_000))
    assert stats.kstest(law.sf(losses) / 0.025, "uniform").pvalue > 0.001


def test_draws_from_scenarios_are_fitted_to_the_files_own_es():
    columns, vectors = scenario_model("Monte Carlo", (200, 1), 500, np.random.default_rng(0))
    own = sample_of({"pnl": columns["pnl"][:, 0]}, vectors=vectors[:, 0])
    halved = {"var_975": own.var(0.975)[0] / 2, "es_975": own.es(0.975)[0] / 2}
    bank = sample_of({"pnl": columns["pnl"][:, 0], **halved}, vectors=vectors[:, 0])
    first, second = (
        tc.OwnTail(0.975).draw(each, size=500, rng=np.random.default_rng(0)) for each in (own, bank)
    )
    np.testing.assert_allclose(second.loss, first.loss / 2)
    share = first.exceedances(0.975)[0].counts.mean() / 200
    assert share == pytest.approx(0.025, abs=margin(0.025, 100_000))


def test_pits_from_few_scenarios_are_uniform():
    rng = np.random.default_rng(0)
    sample = sample_of({"pnl": rng.poisson(3, 4000) - 3.0}, vectors=rng.poisson(3, (4000, 9)) - 3.0)
    assert stats.kstest(sample.pit[0], "uniform").pvalue > 0.001


@pytest.mark.long
def test_the_shortfall_tests_hold_their_size_on_few_t3_scenarios():
    """ES from 100 scenarios is far too low, as any sound model's would be."""
    columns, vectors = scenario_model("Monte Carlo", (500, 300), 100, np.random.default_rng(0))
    tests = ["acerbi-szekely:variant=minimally-biased", "mcneil-frey:scale=es"]
    frame = run(columns, *tests, vectors=vectors, simulations=99).to_frame()
    for _, p_values in frame.groupby("id")["p_value"]:
        assert np.mean(p_values <= 0.2) == pytest.approx(0.2, abs=margin(0.2, 300))


def test_the_es_tests_say_whose_tail_they_drew():
    columns, vectors = scenario_model("historical", (400, 1), 250, np.random.default_rng(0))
    results = run(columns, vectors=vectors)
    assert {each.status for each in results if each.id != "cusum"} <= {"ok", "undefined"}
    assert "own scenarios" in next(each for each in results if each.id == "shortfall-975").notes[0]
    fixed = one(columns, "acerbi-szekely:reference=normal", vectors=vectors)
    assert "normal shape" in fixed.notes[0]
    with pytest.raises(tc.TailcheckError, match="needs --vectors or --distribution"):
        one({**columns, "var_975": 2.0, "es_975": 3.0}, "acerbi-szekely:reference=own")
