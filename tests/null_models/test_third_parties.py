"""A third party's null model gets what the built-in ones get, by answering for itself."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tests.engine.test_horizons import MeanPit, sound
from tests.support import hits_on, margin, one, run


@dataclass(frozen=True)
class SummedShocks(tc.NullModel):
    says_so: bool

    def simulates_overlap(self):
        return self.says_so

    def draw(self, observed, *, size, rng):
        days, horizon = observed.days, observed.horizon
        shocks = rng.standard_normal((size, days + horizon - 1))
        sums = sum(shocks[:, first : first + days] for first in range(horizon))
        return tc.Sample({"pit": stats.norm.cdf(sums / np.sqrt(horizon))})


@dataclass(frozen=True)
class Shuffled(tc.NullModel):
    joins: bool

    def draw(self, observed, *, size, rng):
        return tc.Sample({"hit_95": rng.permuted(np.tile(observed.hits(0.95), (size, 1)), axis=1)})

    def family_model(self, observed):
        return tc.IdealForecaster() if self.joins else self

    def strata(self, drawn):
        return drawn.violations(0.95).counts


class Lateness(tc.Statistic):
    """The sum of the violations' days, which grows with their number too."""

    def facts(self):
        return tc.Facts(inputs=[tc.Input.hits(0.95)], null_hypothesis="None come late.")

    def compute(self, sample):
        return sample.hits(0.95) @ np.arange(sample.days, dtype=float)


def under(test, null_model, name):
    def facts(self):
        return replace(test.facts(self), null_model=null_model)

    namespace = {"facts": facts, "name": name, "__module__": __name__}
    return type(test)(test.__name__, (test,), namespace)()


def test_a_model_that_draws_the_overlap_is_not_cut_into_subsamples():
    data, options = sound(rows=300, seed=3), {"horizon": 10, "simulations": 1999}
    own = one(data, under(MeanPit, SummedShocks(True), "own"), **options)
    ideal = one(data, MeanPit(), **options)
    assert own.method == ideal.method == "simulated"
    assert own.p_value == pytest.approx(ideal.p_value, abs=margin(ideal.p_value, 1999, 1999))
    assert one(data, under(MeanPit, SummedShocks(False), "own"), **options).method == "subsamples"


@pytest.mark.parametrize(("joins", "factor"), [(True, 1), (False, 2)])
def test_a_conditional_model_can_join_the_family_of_the_ideal_forecaster(joins, factor):
    """Two copies of one test are one test to min-P, and two to Bonferroni.

    Without its strata, the copy would rank the draws by their counts too, and be another test.
    """
    data = {
        "hit_95": hits_on([20, 100, 130, 150, 160, 190, 200, 220, 230, 240, 245], 250)["hit_99"]
    }
    tests = under(Lateness, tc.Rearranged(), "built-in"), under(Lateness, Shuffled(joins), "own")
    results = run(data, *tests, simulations=9999)
    smallest = min(each.p_value for each in results)
    assert results.verdicts[0].p_value / smallest == pytest.approx(factor, abs=0.15)
