"""`simulations: auto`: valid, repeatable, and as long as each decision needs."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._engine.simulation.stages import Estimate, Stages, highest_share, lowest_share
from tailcheck._registry.sections import Settings
from tests.support import in_full, margin, normal_model, one, rates, run

AUTO = {"simulations": "auto"}


class Day(tc.Statistic):
    """One day's PIT, so that endless simulation would give a p-value of 1 - PIT."""

    name = "day"
    day: int = 0

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

    def compute(self, sample):
        return sample.pit[:, self.day]


THREE = [Day(day=day) for day in range(3)]


def with_p_values(*true):
    """A series for each of these p-values of the first day. The other days are ordinary."""
    pit = np.column_stack([1 - np.array(true), np.full((len(true), 2), [0.31415, 0.27183])])
    return {"pit": pit.T}


def tried(data, *tests, **options):
    return run(data, *tests, pit_resolution="exact", **AUTO | options)


def test_auto_is_the_default():
    assert tc.run(normal_model(), tests=["gmm"]).provenance["settings"]["simulations"] == "auto"
    assert Day().run(tc.Sample({"pit": [0.2, 0.6]})).simulations == 199


def test_ranges_are_clopper_and_pearsons():
    counts = np.array([0, 1, 40, 199])
    expected = [stats.binomtest(k, 199).proportion_ci(0.998) for k in counts]
    assert lowest_share(counts, 199) == pytest.approx([each.low for each in expected])
    assert highest_share(counts, 199) == pytest.approx([each.high for each in expected])


def null_law(significance):
    """Every p-value that the rule can end on, with its chance under the null.

    There the count of draws as extreme as the data follows Pólya's urn. Counts far above the
    level are left out of later stages, and so count as large p-values.
    """
    stages, ends, chances = Stages.of(Settings()), [], []
    counts, weights, so_far = np.array([0]), np.array([1.0]), 0
    for stage, draws in enumerate(stages.draws[: stages.last + 1]):
        new = draws - so_far
        added = np.arange(min(new, int(2 * significance * new) + 200) + 1)
        law = stats.betabinom(new, 1 + counts[:, None], 1 + so_far - counts[:, None]).pmf(added)
        weights = np.bincount((counts[:, None] + added).ravel(), (weights[:, None] * law).ravel())
        counts = np.arange(len(weights))
        p = Estimate(
            (1 + counts) / (1 + draws), lowest_share(counts, draws), highest_share(counts, draws)
        )
        goes_on = stages.goes_on(p, significance, stage)
        ends.append(p.value[~goes_on])
        chances.append(weights[~goes_on])
        counts, weights, so_far = counts[goes_on], weights[goes_on], draws
    return np.concatenate(ends), np.concatenate(chances)


@pytest.mark.parametrize("significance", [0.01, 0.05])
def test_the_exact_size_of_the_stopping_rule_is_what_the_manual_says(significance):
    p_values, chances = null_law(significance)
    assert chances.sum() == pytest.approx(1)
    order = np.argsort(p_values)
    excess = np.cumsum(chances[order]) - p_values[order]
    assert chances[p_values <= significance].sum() == pytest.approx(significance, abs=1e-5)
    assert excess.max() < 0.002
    assert (excess / p_values[order]).max() < 0.06


def test_each_p_value_gets_the_draws_that_it_needs():
    true = [0.6, 0.06, 0.05, 0.04, 1e-7]
    results = tried(with_p_values(*true), Day())
    large, above, at, below, tiny = results
    assert (large.simulations, at.simulations, tiny.simulations) == (199, 49_999, 9_999)
    assert all(199 < each.simulations < 49_999 for each in (above, below))
    assert [each.borderline for each in results] == [False, False, True, False, False]
    assert [each.reject for each in (large, above, below, tiny)] == [False, False, True, True]
    assert tiny.p_value == 1e-4
    for result, p_value in zip(results.results[:4], true, strict=False):
        assert result.p_value == pytest.approx(p_value, abs=margin(p_value, result.simulations))
    shared = [(each.p_value, each.simulations, each.borderline) for each in results]
    assert [
        (each.p_value, each.simulations, each.borderline) for each in results.verdicts
    ] == shared


def test_a_close_verdict_goes_on_while_its_tests_keep_their_own_p_values():
    # Three independent tests: Šidák's formula gives the verdict.
    verdicts = np.array([0.035, 0.05, 0.07])
    data = with_p_values(*(1 - (1 - verdicts) ** (1 / 3)))
    results = tried(data, *THREE)
    assert [each.borderline for each in results.verdicts] == [False, True, False]
    assert [each.reject for each in results.verdicts[::2]] == [True, False]
    assert results.verdicts[1].simulations == 49_999
    assert results.verdicts[1].p_value == pytest.approx(0.05, abs=3 * margin(0.017, 49_999))
    assert [each for each in results if each.id == "day"] == tried(data, Day()).results


@pytest.mark.parametrize("verdict", ["min-p", "holm"])
def test_ten_seeds_agree_or_say_borderline(verdict):
    data = with_p_values(*np.linspace(0.005, 0.08, 76))
    decisions = Counter()
    for seed in range(10):
        results = tried(data, *THREE, seed=seed, verdict=verdict)
        for each in [*results.verdicts, *results.results[::3]]:
            decisions[type(each), each.series, each.reject] += not each.borderline
    assert not any(n and decisions[kind, name, not r] for (kind, name, r), n in decisions.items())
    assert decisions.total() > 0.9 * 10 * 2 * 76


def test_a_number_gives_that_many_draws_and_also_says_borderline():
    results = tried(with_p_values(0.6, 0.055), Day(), simulations=999)
    assert [(r.simulations, r.borderline) for r in results] == [(999, False), (999, True)]


def test_what_is_not_simulated_has_no_draws():
    exact, rule, undefined = run(
        {"hit_99": np.zeros(250)}, "kupiec", "traffic-light", "gmm", **AUTO
    )
    assert [(r.simulations, r.borderline) for r in (exact, rule, undefined)] == [
        (None, False),
        (None, None),
        (None, None),
    ]


def test_nothing_else_in_the_run_changes_a_result():
    frame = normal_model(200, scale=1.15, portfolios=list("ABCDE")).drop(range(900, 930))
    frame.loc[[10, 310], "pit"] = np.nan
    book = run(frame, battery="default", **AUTO)
    assert len({each.simulations for each in book}) > 4
    for name, verdict in zip("ABCDE", book.verdicts, strict=False):
        alone = run(frame[frame["portfolio"] == name], battery="default", **AUTO)
        assert [r for r in book if r.series == name] == [r for r in alone if r.id != "cusum"]
        assert (verdict.p_value, verdict.simulations, verdict.deciding_day) == (
            alone.verdicts[0].p_value,
            alone.verdicts[0].simulations,
            alone.verdicts[0].deciding_day,
        )
    for spec in [each for each in book.provenance["battery"]["tests"] if "unless" not in each][1:7]:
        assert run(frame, spec, **AUTO).results == [r for r in book if r.id == spec["id"]]


def test_one_bad_series_among_a_thousand_gets_a_small_q_value_and_keeps_its_p_value():
    data = with_p_values(1e-9, *np.linspace(0.1, 0.9, 1000))
    bad, *sound = tried(data, *THREE).verdicts
    assert (bad.q_value < 0.05, bad.q_borderline) == (True, False)
    assert bad.q_value == pytest.approx(1001 * bad.refined["p_value"])
    assert bad.refined["simulations"] > 3 * 1001 / 0.05
    assert bad.p_value == tried(with_p_values(1e-9), *THREE).verdicts[0].p_value
    assert not any(each.refined or each.q_borderline for each in sound)
    fixed = tried(data, *THREE, simulations=9999).verdicts[0]
    assert (fixed.q_value > 0.05, fixed.q_borderline, fixed.refined) == (True, True, None)


def test_many_bad_series_need_no_further_draws():
    results = tried(with_p_values(*[1e-9] * 100, *np.linspace(0.1, 0.9, 900)), *THREE)
    assert not any(each.refined for each in results.verdicts)
    expected = stats.false_discovery_control([each.p_value for each in results.verdicts])
    assert [each.q_value for each in results.verdicts] == pytest.approx(expected)


def test_a_test_that_is_defined_on_about_a_quarter_of_draws_is_not_decided_by_that_share():
    class Rare(Day):
        def compute(self, sample):
            return np.where(sample.pit[:, 1] < 0.27, sample.pit[:, 0], np.nan)

    # Among all draws p is 0.027. Among the defined ones, as a short run may take it, it is 0.1.
    for seed in range(20):
        result = Rare().run(tc.Sample({"pit": [0.9, 0.1]}), seed=seed)
        assert (result.reject, result.borderline) == (True, False)


def test_a_test_that_fails_only_on_later_draws_is_an_error():
    class Fussy(Day):
        def compute(self, sample):
            if sample.size > 250:
                raise MemoryError("too many")
            return super().compute(sample)

    results = tried(with_p_values(0.6, 0.05), Fussy(), Day(day=1))
    assert [each.status for each in results] == ["ok", "ok", "error", "ok"]
    assert results.results[2].p_value is None
    assert results.verdicts[1].p_value == results.results[3].p_value


def test_size_of_the_default_battery():
    found = rates([], "normal", 250, 4000, battery="default", **AUTO)
    assert max(filter(None, found.values())) < 0.05 + margin(0.05, 4000)
    assert found["verdict"] > 0.05 - margin(0.05, 4000)


def test_a_panels_small_p_value_stops_sooner():
    frame = normal_model(portfolios=list("ABC"))
    frame["pnl"] *= np.where(frame["date"] < "2021", 0.5, 2)
    result = one(frame.drop(columns="pit"), "cusum", **AUTO)
    assert (result.p_value, result.simulations) == (1 / 2000, 1999)


def test_every_output_says_borderline_and_the_result_verifies(command, tmp_path):
    registry = tc.Registry()
    registry.register(Day)
    data = with_p_values(0.6, 0.05)
    results = tried(data, "day", registry=registry)
    assert in_full(results).count("; borderline") == 1
    alone = tried(with_p_values(0.05), "day", registry=registry)
    assert "It is borderline: after 49,999 simulations" in repr(alone)
    results.report(tmp_path / "report.html")
    assert ", borderline" in (tmp_path / "report.html").read_text()
    results.to_excel(tmp_path / "book.xlsx")
    assert pd.read_excel(tmp_path / "book.xlsx", engine="calamine")["Borderline"][0] == "decision"
    assert tc.verify(results, data, registry=registry).agrees
    results.results[0] = tc.Result(**results.to_frame().iloc[0].to_dict() | {"simulations": 399})
    assert "simulations was 399" in tc.verify(results, data, registry=registry).numbers[0]

    normal_model().to_csv(tmp_path / "desk.csv", index=False)
    flags = "--test=ZU", "--simulations=auto", "--format=csv"
    table = pd.read_csv(io.StringIO(command("run", tmp_path / "desk.csv", *flags).out))
    assert (table["simulations"].dtype.kind, table["verdict_borderline"].dtype.kind) == ("i", "b")
