"""A rejection names the fault that the data were built to have."""

import numpy as np
import pytest
from scipy import stats

from tailcheck_spectral._z_wording import _of_timing, _timing_dominates
from tests.support import dated_desk, normal_model, one, run

EVERY_TWENTIETH = {"hit_95": np.arange(2500) % 20 == 7}
IN_PAIRS = {"hit_95": np.arange(2500) % 40 < 2}


@pytest.mark.parametrize("test", ["markov", "DQ", "dependence", "portmanteau"])
def test_even_spacing_is_told_from_clustering(test):
    entry = {"test": test, "level": 0.95}
    assert one(EVERY_TWENTIETH, entry).finding == "violations too evenly spaced"
    assert one(IN_PAIRS, entry).finding == "clustering"


def test_a_wrong_scale_is_not_called_clustering_by_the_lagged_shortfall_test():
    entry = {"test": "du-escanciano", "lags": 5}
    pit = stats.norm.cdf(np.random.default_rng(0).normal(size=1000))
    quiet = pit * 0.97
    quiet[[100, 600]] = 0.98
    assert one({"pit": quiet}, entry).finding == "expected shortfall too high"
    pit[500:510] = 0.99
    assert one({"pit": pit}, entry).finding == "clustering"


def test_one_indicator_sees_the_count_and_not_the_depth():
    pit = np.random.default_rng(0).uniform(0, 0.99, 2500)
    pit[::60] = 0.993
    assert one({"pit": pit}, "BIN").finding == "too many violations"


def test_missing_days_are_not_counted_as_quiet():
    hits = np.where(np.arange(2000) < 500, np.arange(2000) % 30 == 0, np.nan)
    result = one({"hit_99": hits, "hit_95": np.arange(2000) % 30 == 0}, "DQ")
    assert result.finding == "too many violations"


def test_one_violation_is_no_cluster():
    data = {"hit_99": np.arange(250) == 0}
    assert one(data, "mcs", simulations=1999).finding == "an unlikely wait for one violation"
    assert one(data, "haas").finding == "an unlikely wait for one violation"


def test_being_defined_in_a_short_sample_is_no_evidence():
    """Both losses are far inside ES, and the test is one-sided, against larger ones."""
    pnl = np.linspace(-1, 1, 21)
    pnl[[3, 15]] = -2.34, -2.35
    data = {"pnl": pnl, "var_99": np.full(21, 2.326), "es_99": np.full(21, 2.665)}
    assert one(data, {"test": "mcneil-frey", "level": 0.99}, simulations=9999).p_value > 0.9


@pytest.mark.parametrize(
    ("mean_part", "predicted", "spread", "is_timing"),
    [
        (3, 6.01, 1, True),
        (3, 5.99, 1, False),
        (3, 11.99, 2, False),
        (3, 5.99, 0.5, False),
        (100, stats.chi2.isf(0.99e-4, 4), 1, True),
        (100, stats.chi2.isf(1.01e-4, 4), 1, False),
    ],
)
def test_timing_is_named_from_twice_the_mean_part_or_one_chance_in_10000(
    mean_part, predicted, spread, is_timing
):
    assert _timing_dominates(mean_part + predicted, mean_part, spread, 4) == is_timing


@pytest.mark.parametrize(("first", "finding"), [(1.25, "too evenly spaced"), (1.27, "clustering")])
def test_one_lag_outweighs_two_from_the_cube_root_of_two(first, finding):
    """The lagged products are `first`, -1 and -1. The last two days make the mean 0."""
    weights = np.zeros((1, 40))
    weights[0, [0, 1, 10, 12, 20, 23, 30, 39]] = 1, first, 1, -1, 1, -1, -1, -first
    assert finding in _of_timing(weights, 3)[0]


def test_a_reason_says_what_was_counted():
    frame = normal_model(1000, scale=1.2)
    pit = frame["pit"]
    one_tail = one(frame, {"test": "BIN", "level": 0.95})
    assert one_tail.reason == f"too many violations at 95%: {(pit > 0.95).sum()} (50 expected)"
    assert one(frame, "kupiec:level=0.95").reason == one_tail.reason
    both_tails = one(frame, {"test": "BIN", "level": 0.9, "preprocessor": "v-transform"})
    count = (abs(pit - 0.5) > 0.45).sum()
    assert both_tails.reason == f"too many large moves, up and down: {count} (100 expected)"
    assert one(normal_model(1000), "kupiec").reason is None


def test_a_rule_gives_the_count_that_holds():
    frame = dated_desk([1, 2, 3], range(10, 21), minor=range(30, 55))
    frame = frame.assign(excluded=frame.index == 10)
    assert [
        each.reason for each in run(frame, "traffic-light:counting=crr", "frtb-desk", "ucits")
    ] == [
        "red zone: 10 violations at 99% in 250 days (hypothetical), after exclusions",
        "over the FRTB limit: 35 violations at 97.5% in 250 days (hypothetical), after exclusions",
        "within the UCITS limit: 3 violations at 99% in 250 days",
    ]
    frame.loc[100:109, "pnl"] = np.nan
    assert one(frame, "traffic-light:counting=frtb").reason == (
        "red zone: 13 violations at 99% in 250 days, 10 for missing data"
    )
