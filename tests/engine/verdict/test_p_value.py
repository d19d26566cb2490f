"""Min-P and its range, on families whose true min-P is known."""

import numpy as np
import pytest
from scipy import stats

from tailcheck._engine.simulation.stages import Estimate
from tailcheck._engine.verdict.p_value import COUNT_Z, min_p_adjusted


def test_the_range_of_min_p_leaves_a_thousandth_at_each_end():
    """Eight tests with exact laws, in three independent groups of copies.

    No test's ranks are then fixed, which is the case in which the count varies most.
    """
    p, draws, repeats, rng = 0.017, 4999, 2000, np.random.default_rng(0)
    exact, truth = Estimate.exact(np.full((8, 1), p)), (1 - (1 - p) ** 3) / 8
    found = [
        min_p_adjusted(exact, rng.beta(1, 3, draws), False, 1, COUNT_Z)[0, 0]
        for _ in range(repeats)
    ]
    value, low, high = (np.array([getattr(e, end) for e in found]) for end in vars(exact))
    assert value.mean() == pytest.approx(truth, rel=0.01)
    most = stats.binom.ppf(0.9999, repeats, 0.001)
    assert np.sum(low > truth) <= most
    assert np.sum(high < truth) <= most
    widths = np.log(high / value).mean() / np.log(value).std()
    assert widths == pytest.approx(stats.norm.isf(0.001), rel=0.1)
