"""The law of the number of violations in overlapping rows."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from tailcheck.numerics import count_probabilities


def test_one_day_is_binomial():
    expected = stats.binom.pmf(np.arange(251), 250, 0.01)
    np.testing.assert_allclose(count_probabilities(250, 0.01), expected, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize(
    ("rows", "probability", "horizon"),
    [(250, 0.01, 10), (20, 0.01, 10), (1, 0.01, 10), (120, 0.005, 5), (250, 0.1, 2), (90, 0.5, 10)],
)
def test_it_agrees_with_plain_simulation(rows, probability, horizon):
    shocks = np.random.default_rng(3).standard_normal((30_000, rows + horizon - 1))
    sums = sliding_window_view(shocks, horizon, axis=1).sum(axis=2)
    counts = (sums > stats.norm.isf(probability) * np.sqrt(horizon)).sum(axis=1)
    law = count_probabilities(rows, probability, horizon)
    assert (law >= 0).all()
    assert law.sum() == pytest.approx(1)
    distance = np.abs(law.cumsum() - np.bincount(counts, minlength=rows + 1).cumsum() / len(counts))
    assert distance.max() < stats.kstwobign.isf(0.001) / np.sqrt(len(counts))


@pytest.mark.parametrize(("rows", "horizon"), [(250, 10), (1000, 10), (250, 2)])
def test_its_moments_are_those_of_bivariate_normal_pairs(rows, horizon):
    threshold, lags = stats.norm.ppf(0.01), np.arange(1, horizon)
    both = np.array(
        [
            stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([threshold] * 2)
            for r in 1 - lags / horizon
        ]
    )
    variance = rows * 0.01 * 0.99 + 2 * ((rows - lags) * (both - 0.01**2)).sum()
    law, counts = count_probabilities(rows, 0.01, horizon), np.arange(rows + 1)
    assert law @ counts == pytest.approx(rows * 0.01, rel=1e-6)
    assert law @ (counts - rows * 0.01) ** 2 == pytest.approx(variance, rel=0.01)
