"""P-values, verdicts, and what a result may not depend on."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._data.events import random_events, random_subsets
from tailcheck._engine.verdict.p_value import holm
from tailcheck._registry.configuration import configuration_of
from tailcheck.numerics import binomial_probabilities, chi2_survival, maximise
from tests.support import (
    ROOT,
    build,
    from_losses,
    hits_on,
    margin,
    normal_model,
    numbers,
    one,
    rates,
    registry,
    run,
    strict_json,
)

ALL_TESTS = [
    name
    for name, found in configuration_of(registry()).plugins.of_kind("test").items()
    if name != "pla"
]


class MeanPit(tc.Statistic):
    name = "mean-pit"

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

    def compute(self, sample):
        return sample.pit.mean(axis=1)


class Count(tc.Statistic):
    """The number of violations, give or take rounding error, without the exact law."""

    name = "count"

    def facts(self):
        return tc.Facts(inputs=[tc.Input.hits(0.99)], null_hypothesis="Binomial.")

    def compute(self, sample):
        return (
            sample.hits(0.99) * (0.1 + np.arange(sample.days))
            - sample.hits(0.99) * np.arange(sample.days)
        ).sum(axis=1)


def test_a_simulated_p_value_is_the_tail_of_the_null_law():
    pit = np.random.default_rng(1).random(12)
    # The law of a sum of uniforms (Irwin and Hall), which older releases of SciPy lack.
    terms = ((-1) ** k * math.comb(12, k) * max(pit.sum() - k, 0) ** 12 for k in range(13))
    exact = 1 - sum(terms) / math.factorial(12)
    assert one({"pit": pit}, MeanPit(), simulations=19_999).p_value == pytest.approx(
        exact, abs=margin(exact, 19_999)
    )


def test_a_simulated_p_value_is_never_zero():
    assert one({"pit": np.full(100, 0.9)}, MeanPit(), simulations=99).p_value == 1 / 100


def test_ties_count_as_extreme_despite_rounding():
    exact = stats.binom.sf(2, 250, 0.01)
    found = one(hits_on([3, 100, 200], 250), Count(), simulations=9999).p_value
    assert found == pytest.approx(exact, abs=margin(exact, 9999))


@pytest.mark.parametrize("test", [Count(), "kupiec", "binomial"], ids=str)
def test_random_ties_make_a_discrete_test_exact(test):
    conservative, randomised = (
        next(iter(rates([test], "normal", 250, 20_000, ties=ties).values()))
        for ties in ("conservative", "random")
    )
    assert conservative < 0.045
    assert randomised == pytest.approx(0.05, abs=margin(0.05, 20_000, 9999))


def test_the_asymptotic_setting_decides_and_says_where_it_cannot():
    kupiec, mcs = run(hits_on([5], 700), "kupiec", "mcs", p_value="asymptotic")
    assert (kupiec.p_value, kupiec.method) == (kupiec.p_value_asymptotic, "asymptotic")
    assert (mcs.method, mcs.p_value_asymptotic) == ("simulated", None)
    assert "no asymptotic law" in mcs.notes[0]


@pytest.mark.parametrize("ties", ["conservative", "random"])
def test_a_result_does_not_depend_on_other_series_tests_or_workers(ties):
    frame = normal_model(300, scale=1.2, portfolios=["A", "B", "C", "D"])
    frame.loc[[10, 310], "pit"] = np.nan
    frame = frame.drop(range(900, 950))
    options = {"battery": "default", "ties": ties}
    everything = run(frame, "weibull", "acerbi-szekely", **options)
    own = [result for result in everything if result.series == "B"]
    alone = run(frame[frame["portfolio"] == "B"], "weibull", "acerbi-szekely", **options)
    assert own == [result for result in alone if result.id != "cusum"]
    assert alone.verdicts[0].p_value == everything.verdicts[1].p_value
    for spec in everything.provenance["battery"]["tests"]:
        # Which levels are left for `each-var` does depend on the other tests.
        if spec.get("follow") != "each-var" and "unless" not in spec:
            same = [r for r in everything if r.id in (spec["id"], f"{spec['id']}-975")]
            assert run(frame, spec, ties=ties).results == same
    with ThreadPoolExecutor(3) as threads:
        for parallel in ({"workers": 2}, {"executor": threads}):
            assert (
                run(frame, "weibull", "acerbi-szekely", **options, **parallel).to_json()
                == everything.to_json()
            )


def test_the_seed_matters():
    assert (
        one(normal_model(), MeanPit(), seed=1).p_value
        != one(normal_model(), MeanPit(), seed=2).p_value
    )


def test_copies_of_a_test_cost_the_verdict_nothing_and_holm_much():
    copies = [{"id": f"copy-{n}", "test": "ZU", "window": "wide"} for n in range(5)]
    frame = normal_model(scale=1.1, seed=3)
    joint, stepwise = (
        run(frame, *copies, simulations=1999, verdict=method) for method in ("min-p", "holm")
    )
    p_value = joint.results[0].p_value
    assert p_value < 0.15
    assert joint.verdicts[0].p_value == pytest.approx(p_value, abs=1e-3)
    assert stepwise.verdicts[0].p_value == pytest.approx(5 * p_value)


def test_independent_third_party_tests_get_sidaks_verdict():
    class Day(MeanPit):
        day: int

        def compute(self, sample):
            return sample.pit[:, self.day]

    results = run(
        {"pit": [0.9, 0.5, 0.2, 0.4]}, *(Day(day=day) for day in range(4)), simulations=19_999
    )
    assert results.verdicts[0].p_value == pytest.approx(1 - 0.9**4, abs=0.025)


def test_a_test_outside_the_joint_simulation_takes_its_bonferroni_share():
    frame = normal_model(scale=1.25)
    pair = run(frame, "ZU", "ZA", simulations=999).verdicts[0].p_value
    with_e_value = run(frame, "ZU", "ZA", "e-backtest", simulations=999)
    expected = min(pair * 3 / 2, 3 * with_e_value.results[2].p_value)
    assert with_e_value.verdicts[0].p_value == pytest.approx(expected)


def test_holm_against_a_worked_example():
    p_values = np.array([[0.01], [0.04], [np.nan], [0.03], [0.005]])
    assert holm(p_values, ~np.isnan(p_values)).ravel() == pytest.approx(
        [0.03, 0.06, np.nan, 0.06, 0.02], nan_ok=True
    )


@pytest.mark.parametrize("battery", ["default", "independence"])
def test_sizes_of_a_battery_and_its_verdict_at_250_days(battery):
    found = rates([], "normal", 250, 4000, battery=battery, simulations=3999)
    slack = margin(0.05, 4000, 3999)
    assert max(rate for rate in found.values() if rate is not None) < 0.05 + slack
    assert found["verdict"] > 0.04 - slack


def test_the_verdict_beats_holm():
    joint, stepwise = (
        rates([], "t5", 250, 1000, battery="default", simulations=1999, verdict=v)["verdict"]
        for v in ("min-p", "holm")
    )
    assert joint > stepwise


@pytest.mark.parametrize(
    ("loss", "finding"),
    [
        (lambda rng: 1.3 * rng.normal(size=1000), "too many violations"),
        (lambda rng: 0.7 * rng.normal(size=1000), "too few violations"),
        (lambda rng: rng.standard_t(3, 1000) / np.sqrt(3), "tail too thin"),
        (lambda rng: rng.normal(size=1000) * np.repeat(np.tile([0.6, 1.25], 5), 100), "clustering"),
    ],
)
def test_the_verdict_names_the_kind_of_failure(loss, finding):
    results = run(from_losses(loss(np.random.default_rng(0))), battery="default", simulations=999)
    (verdict,) = results.verdicts
    assert finding in verdict.findings
    assert not {"too many violations", "too few violations"} <= verdict.findings.keys()
    assert {name for ids in verdict.findings.values() for name in ids} <= {
        r.id for r in results if r.reject
    }


def test_q_values_against_scipy_and_worst_first():
    results = run(normal_model(scale=1.15, portfolios=list("ABCDEFG")), "kupiec")
    p_values = [verdict.p_value for verdict in results.verdicts]
    assert [v.q_value for v in results.verdicts] == pytest.approx(
        stats.false_discovery_control(p_values)
    )
    assert results.verdicts_frame()["p_value"].tolist() == sorted(p_values)


EDGES = {
    "none": lambda loss: np.minimum(loss, 1),
    "one": lambda loss: np.where(np.arange(250) == 100, 3, np.minimum(loss, 1)),
    "only": lambda loss: 3 + np.abs(loss),
    "first and last": lambda loss: np.r_[3, np.minimum(loss, 1)[2:], 3.5],
    "constant": lambda loss: 0 * loss,
    "one day": lambda loss: np.array([3.0]),
    "three days": lambda loss: np.array([3.0, 0, 4]),
    "20,000 days": lambda loss: np.random.default_rng(0).normal(size=20_000),
}


@pytest.mark.parametrize("edge", EDGES)
def test_every_test_gives_a_value_or_a_reason(edge):
    frame = from_losses(EDGES[edge](np.random.default_rng(0).normal(size=250)))
    results = run(frame, *ALL_TESTS, simulations=19)
    strict_json(results.to_json())
    for result in results:
        assert result.status == "ok" or (result.status == "undefined" and edge != "20,000 days"), (
            result
        )
        if result.status == "undefined":
            assert (result.statistic, result.p_value, result.reject) == (None, None, None)
            assert "converge" not in result.notes[0], result
        else:
            assert result.statistic is not None
            assert result.ruling or 0 < result.p_value <= 1
    if edge in ("none", "only"):
        timing = {
            "markov",
            "weibull",
            "gmm",
            "mcs",
            "geometric",
            "eacd",
            "extremal-gaps",
            "cusum",
            "dependence",
        }
        assert {result.status for result in results if result.id in timing} == {"undefined"}


def test_a_fault_on_one_series_leaves_the_rest():
    class Fussy(MeanPit):
        def compute(self, sample):
            if (sample.pit == 0.25).any():
                raise ZeroDivisionError("a quarter")
            return super().compute(sample)

    frame = normal_model(portfolios=["A", "B"])
    frame.loc[3, "pit"] = 0.25
    results = run(frame, Fussy(), "kupiec")
    assert [result.status for result in results] == ["error", "ok", "ok", "ok"]
    assert (
        "'mean-pit' of plugin 'local' raised ZeroDivisionError: a quarter" in results.warnings[-1]
    )
    assert results.results[2] == run(frame, MeanPit()).results[1]


@pytest.mark.parametrize(
    ("method", "body", "cause"),
    [
        ("compute", lambda self, sample: 1.0, "returned shape ()"),
        ("compute", lambda self, sample: sample.loss.sum(axis=1), "do not declare"),
        ("compute", lambda self, sample: [1.0], "on simulated data"),
        ("asymptotic_p_value", lambda self, values, sample: values + 1, "not a probability"),
        ("details", lambda self, sample: {"x": [1, 2, 3]}, "3 entries for a batch of 1"),
    ],
)
def test_a_test_that_breaks_its_contract_is_an_error(method, body, cause):
    result = one(
        normal_model(), type("Broken", (MeanPit,), {method: body, "__module__": __name__})()
    )
    assert (result.status, result.p_value) == ("error", None)
    assert cause in result.notes[0]


def test_a_test_may_be_written_for_one_sample_and_registered_in_one_registry():
    class OneByOne(tc.Statistic):
        name = "one-by-one"

        def facts(self):
            return MeanPit().facts()

        def compute_one(self, sample):
            return float(np.mean(sample.pit))

    own = tc.Registry(ROOT / "registry.yaml")
    own.register(OneByOne)
    frame = normal_model()
    assert one(frame, "one-by-one", registry=own).p_value == one(frame, MeanPit()).p_value
    with pytest.raises(tc.TailcheckError, match="unknown test 'one-by-one'"):
        one(frame, "one-by-one")


def test_absent_inputs_skip_a_test_and_all_skipped_is_an_error():
    frame = normal_model().drop(columns="pit")
    _, skipped = run(frame, "kupiec", "berkowitz")
    assert (skipped.status, skipped.notes) == ("skipped", ["needs pit"])
    with pytest.raises(tc.TailcheckError, match="no test could run.*\n  berkowitz: needs pit"):
        run(frame, "berkowitz")


def test_level_moves_a_battery_to_the_files_var():
    frame = normal_model()[["date", "pnl"]].assign(var_95=1.645)
    with pytest.raises(tc.TailcheckError, match="--level 0.95"):
        run(frame, battery="classic")
    assert run(frame, battery="classic", level=0.95).results[0] == one(frame, "kupiec:level=0.95")


def test_a_violation_is_a_loss_above_var_or_a_pit_at_the_level():
    assert (
        one({"loss": [2.0, 2.1, 0], "var_99": 2.0, "pit": [0.99, 0.995, 0.5]}, "kupiec").details[
            "observed"
        ]
        == 1
    )
    assert one({"pit": [0.99, 0.995, 0.5]}, "kupiec").details["observed"] == 2


def test_a_test_object_runs_on_arrays():
    frame = normal_model()
    direct = build("weibull").run(
        pnl=frame["pnl"].to_numpy(), var_99=frame["var_99"].to_numpy(), simulations=199
    )
    assert (direct.statistic, direct.p_value) == numbers(run(frame, "weibull"))[0][-2:]


@pytest.mark.parametrize(
    ("options", "pieces"),
    [
        (
            {"start": "2020-06-01", "end": "2021-03-31"},
            lambda f: [f[f["date"].between("2020-06-01", "2021-03-31")]],
        ),
        ({"last": 250}, lambda f: [f[-250:]]),
        ({"by": "year"}, lambda f: [part for _, part in f.groupby(f["date"].dt.year)]),
        ({"by": "quarter", "end": "2020-05-15"}, lambda f: [f[:65], f[65:98]]),
        ({"rolling": 250, "step": 100}, lambda f: [f[50:300], f[150:400], f[250:]]),
    ],
)
def test_a_time_slice_equals_a_run_on_those_days(options, pieces):
    frame, tests = normal_model(scale=1.4), ("kupiec", "weibull", "ZLL", "cusum")
    expected = [row for piece in pieces(frame) for row in numbers(run(piece, *tests))]
    assert numbers(run(frame, *tests, **options)) == expected


def test_panels_are_sliced_too():
    frame = normal_model(scale=1.4, portfolios=["A", "B"])
    by_year = run(frame, "cusum", by="year")
    assert [result.period for result in by_year] == ["2020", "2021"]
    assert numbers(by_year)[1:] == numbers(run(frame[frame["date"] >= "2021"], "cusum"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "2030-01-01"}, "no period that fits"),
        ({"start": "01/02/2020"}, "Write it as 2024-01-31"),
        ({"rolling": 600}, "at most 500 days"),
        ({"by": "year", "rolling": 100, "step": 5}, "leave --step out"),
        ({"portfolios": ["serie"]}, "Did you mean 'series'"),
        ({"simulations": 5}, "Use at least 19"),
        ({"simulations": 10**7}, "from 1 to 1000000, not 10000000"),
        ({"simulations": "many"}, "give auto, or a whole number"),
        (
            {"significance": 1e-6, "simulations": "auto"},
            "auto, no p-value can reach 1e-06. Use at least 999999.",
        ),
        ({"significance": 0.95}, "write 0.05"),
        ({"sed": 1}, "Did you mean 'seed'"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        run(normal_model(), "kupiec", **options)


def test_ideal_draws_are_uniform_and_the_same_whatever_is_asked_first():
    first, second = (
        tc.Sample.ideal(size=200, days=500, rng=np.random.default_rng(0)) for _ in range(2)
    )
    hits = first.hits(0.99)
    assert stats.kstest(second.pit.ravel(), "uniform").pvalue > 1e-3
    assert np.array_equal(hits, second.loss > second.var(0.99))
    assert np.array_equal(first.pit, second.pit)


def test_random_days_are_uniform():
    rng = np.random.default_rng(0)
    assert stats.chisquare(random_events((20_000, 7), 0.05, rng).dense().sum(axis=0)).pvalue > 1e-3
    for days, count in ((16, 2), (6, 3)):
        drawn = pd.Series(
            map(tuple, random_subsets((20_000, days), count, rng).days.reshape(-1, count))
        )
        assert set(drawn) == set(combinations(range(days), count))
        assert stats.chisquare(drawn.value_counts()).pvalue > 1e-3


def test_numerics_against_scipy():
    x = np.array([0, 1e-8, 0.5, 7, 300, 1200])
    for df in (1, 2, 3, 4.5):
        assert chi2_survival(x, df) == pytest.approx(stats.chi2.sf(x, df), rel=1e-11, abs=0)
    assert binomial_probabilities(500, 0.025)[:150] == pytest.approx(
        stats.binom.pmf(range(150), 500, 0.025), rel=1e-10, abs=0
    )


def test_maximise_respects_bounds_and_gives_up_on_no_maximum():
    peaks = np.array([0.3, 5.0, -2.0])

    def objective(x, rows):
        gap = x - peaks[rows, None]
        return -np.cosh(gap[:, 0]), -np.sinh(gap), -np.cosh(gap)[:, None]

    assert maximise(objective, np.zeros((3, 1)), lower=-1, upper=2)[0].ravel() == pytest.approx(
        [0.3, 2, -1]
    )
    rising = maximise(
        lambda x, rows: (np.log(x[:, 0]), 1 / x, -1 / x[:, None] ** 2), np.ones((1, 1))
    )
    assert np.isnan(rising[1]).all()


@pytest.mark.parametrize("level", [0.9, 0.975])
def test_sparse_exceedances_are_the_dense_ones(level):
    ideal = tc.Sample.ideal(size=20, days=300, rng=np.random.default_rng(0))
    name = tc.Input.var(level).name
    for sample in (ideal, tc.Sample({"loss": ideal.loss, name: ideal.var(level)})):
        events, losses = sample.exceedances(level)
        is_beyond = sample.loss > sample.var(level)
        assert np.array_equal(events.dense(), is_beyond)
        assert np.array_equal(losses, sample.loss[is_beyond])
