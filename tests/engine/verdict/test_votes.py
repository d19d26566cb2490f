"""Tests that share a vote, and tests that give way to PITs."""

import numpy as np
import pytest

import tailcheck as tc
from tests.support import normal_model, registry, run

FRAME = normal_model(250)


class Given(tc.Statistic):
    name = "given"
    p: float

    def facts(self):
        return tc.Facts(inputs=[tc.Input.loss()], null_hypothesis="Any.", null_model=None)

    def compute(self, sample):
        return np.zeros(sample.size)

    def exact_p_value(self, values, sample):
        return np.full(sample.size, self.p)

    def finding(self, values, sample):
        return str(self.p)


def verdict_of(p_values, **settings):
    """The first test has its own vote, and the others share one."""
    tests = [
        {"test": "given", "p": p, "vote": "both" if n else None} for n, p in enumerate(p_values)
    ]
    own = tc.Registry()
    own.register(Given)
    return run(FRAME, *tests, registry=own, **settings).verdicts[0]


@pytest.mark.parametrize(
    ("p_values", "expected"), [((0.02, 0.5, 0.6), 0.04), ((0.5, 0.01, 0.6, 0.7), 0.06)]
)
def test_a_shared_vote_is_divided_equally(p_values, expected):
    assert verdict_of(p_values).p_value == pytest.approx(expected)


@pytest.mark.parametrize(("second", "named"), [(0.016, 2), (0.017, 1)])
def test_holms_next_step_has_the_weight_that_is_left(second, named):
    """After a half vote has gone, 1.5 are left, and the other half vote needs 0.05 / 3."""
    assert len(verdict_of((0.9, 0.001, second), verdict="holm").findings) == named


def test_with_one_var_the_count_has_half_the_level():
    """18 violations in 1,000 days have a p-value of 0.0239, so a smaller share would pass them."""
    frame = normal_model(1000)[["pnl"]]
    results = run(
        frame.assign(var_99=np.sort(-frame["pnl"])[-20:-18].mean() + 1e-9), simulations=999
    )
    count = next(each for each in results if each.id == "kupiec")
    assert results.verdicts[0].p_value == pytest.approx(2 * count.p_value)


def test_both_keys_are_stored_and_verify():
    frame = FRAME[["pnl", "var_99"]]
    results = run(frame)
    stored = {each["id"]: each for each in results.provenance["battery"]["tests"]}
    assert (stored["rank-hit"]["vote"], stored["rank-hit"]["unless"]) == ("clustering", "pit")
    assert tc.verify(results, frame, registry=registry()).agrees


@pytest.mark.parametrize(("key", "cause"), [({"unless": "pits"}, "'pit'"), ({"vote": 2}, "a name")])
def test_a_wrong_value_is_refused(key, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        run(FRAME, {"test": "kupiec", **key})


class OneVar(tc.Scenario):
    def simulate(self, *, size, days, rng):
        return tc.Sample({"loss": rng.standard_normal((size, days)), "var_99": 2.33})


def test_a_study_gives_each_scenario_the_tests_that_its_columns_would_get():
    study = tc.power(
        scenario=["normal", OneVar()], replications=8, simulations=299, registry=registry()
    )
    assert len({each.scenario for each in study if each.id == "rank-hit"} - {"normal"}) == 1
    assert "normal" not in {each.scenario for each in study if each.id == "rank-hit"}


def test_a_series_is_never_left_without_a_test():
    assert [each.status for each in run(FRAME, {"test": "rank-hit", "unless": "pit"})] == ["ok"]
