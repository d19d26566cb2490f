import numpy as np
import pytest
from scipy import stats

from tailcheck_regulatory import PLA, TrafficLight
from tests.support import desk, hits_on, one, run


@pytest.mark.parametrize(
    ("count", "zone", "cumulative", "plus", "multiplier"),
    [
        (0, "green", 8.11, 0, 1.5),
        (4, "green", 89.22, 0, 1.5),
        (5, "amber", 95.88, 0.4, 1.7),
        (6, "amber", 98.63, 0.5, 1.76),
        (7, "amber", 99.60, 0.65, 1.83),
        (8, "amber", 99.89, 0.75, 1.88),
        (9, "amber", 99.97, 0.85, 1.92),
        (10, "red", 99.99, 1, 2),
        (25, "red", 100, 1, 2),
    ],
)
def test_the_basel_table(count, zone, cumulative, plus, multiplier):
    result = one(hits_on(range(1, count + 1), 250), "traffic-light")
    names = ("exceptions", "zone", "plus_factor", "frtb_multiplier")
    assert [result.details[name] for name in names] == [count, zone, plus, multiplier]
    assert round(100 * result.details["cumulative_probability"], 2) == cumulative
    assert (result.ruling, result.reject) == (zone, zone == "red")


def test_matlab_values_and_no_add_on_away_from_the_table():
    result = one({"hit_95": np.arange(1043) < 57}, TrafficLight(level=0.95, window=None))
    assert (result.details["cumulative_probability"], result.p_value) == pytest.approx(
        (0.77913, 0.26396), abs=5e-6
    )
    assert [result.details[name] for name in ("zone", "plus_factor", "frtb_multiplier")] == [
        "green",
        None,
        None,
    ]


@pytest.mark.parametrize(("days", "level"), [(100, 0.99), (500, 0.99), (750, 0.995), (250, 0.975)])
def test_zones_for_any_size_and_level(days, level):
    details = one({"pit": np.full(days, 0.5)}, TrafficLight(level=level, window=None)).details
    assert [details["amber_from"], details["red_from"]] == stats.binom.ppf(
        [0.95, 0.9999], days, 1 - level
    ).tolist()


def test_no_exceptions_is_green_however_short_the_sample():
    assert one(hits_on([], 3), "traffic-light").ruling == "green"


def test_only_the_last_250_days_count():
    result = one(hits_on([*range(1, 30), 150, 151, 400], 400), "traffic-light")
    assert (result.n, result.details["exceptions"]) == (250, 2)


def test_frtb_takes_the_larger_count_and_not_the_union():
    test = TrafficLight(counting="frtb")
    assert one(desk([1, 2, 3], [4, 5, 6]), test).details["exceptions"] == 3
    assert one(desk([1], range(10, 15)), test).ruling == "amber"
    assert "not counted" in one(desk([1], range(10, 15)), "traffic-light").notes[0]


def test_frtb_counts_a_missing_pnl_or_var_and_a_loss_equal_to_var_is_none():
    data = desk([1], [1]) | {"var_99": np.full(250, 3.0)}
    data["pnl"][[7, 8]], data["var_99"][9], data["pnl"][20] = np.nan, np.nan, -3
    result = one(data, TrafficLight(counting="frtb"))
    assert (result.n, result.details["actual"], result.details["hypothetical"]) == (250, 4, 2)
    assert one(data, "traffic-light").details["exceptions"] == 1


def test_hypothetical_pnl_follows_the_sign_convention():
    data = desk([1], range(10, 15))
    as_losses = data | {"pnl": -data["pnl"], "HPL": -data["HPL"]}
    assert one(as_losses, "frtb-desk", pnl_sign="loss").details == one(data, "frtb-desk").details


@pytest.mark.parametrize(
    ("large", "minor", "ruling"),
    [
        (12, 0, "pass"),
        (13, 0, "fail"),
        (12, 18, "pass"),
        (12, 19, "fail"),
        (0, 30, "pass"),
        (0, 31, "fail"),
    ],
)
def test_desk_limits(large, minor, ruling):
    result = one(desk([], range(large), range(100, 100 + minor)), "frtb-desk")
    assert (result.ruling, result.details["exceptions_975"]) == (ruling, large + minor)


@pytest.mark.parametrize(("count", "ruling"), [(0, "pass"), (4, "pass"), (5, "report")])
def test_ucits(count, ruling):
    assert one(hits_on(range(1, count + 1), 250), "ucits").ruling == ruling


def attribution(hypothetical, theoretical):
    return PLA().run(hypothetical_pnl=hypothetical, rtpl=theoretical)


@pytest.mark.parametrize(
    ("gap", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_kolmogorov_smirnov_thresholds(gap, zone):
    result = attribution(np.arange(250.0), np.arange(250.0) + gap)
    assert (result.statistic, result.ruling) == (gap / 250, zone)


def test_a_gap_of_exactly_30_is_never_red_wherever_it_lies():
    for start in range(221):
        shifted = np.arange(250.0)
        shifted[start : start + 30] = start + 29 + np.linspace(0.1, 0.9, 30)
        result = attribution(np.arange(250.0), shifted)
        assert (result.statistic, result.ruling) == (0.12, "amber")


@pytest.mark.parametrize(
    ("ranks", "rho", "zone"),
    [
        ([1, 0, 2, 3, 4], 0.9, "green"),
        ([1, 0, 2, 4, 3], 0.8, "amber"),
        ([1, 2, 0, 3, 4], 0.7, "amber"),
        ([2, 1, 0, 3, 4], 0.6, "red"),
        ([4, 3, 2, 1, 0], -1, "red"),
    ],
)
def test_spearman_thresholds(ranks, rho, zone):
    result = attribution(np.arange(5.0), np.array(ranks, dtype=float))
    assert (result.details["spearman"], result.ruling) == (pytest.approx(rho), zone)


@pytest.mark.parametrize("seed", range(5))
def test_attribution_against_scipy_with_ties(seed):
    first, noise = np.random.default_rng(seed).normal(size=(2, 250)).round(1)
    second = (first + noise).round(1)
    details = attribution(first, second).details
    expected = stats.spearmanr(first, second).statistic, stats.ks_2samp(first, second).statistic
    assert (details["spearman"], details["ks"]) == pytest.approx(expected)
    assert attribution(first, np.zeros(250)).status == "undefined"


def test_rules_stand_beside_the_verdict():
    data = hits_on(range(1, 12), 250)
    (with_rule,), (without,) = (
        run(data, "kupiec", *rule).verdicts for rule in (["traffic-light"], [])
    )
    assert with_rule.p_value == without.p_value
    assert (with_rule.rulings, with_rule.breached) == ({"traffic-light": "red"}, ["traffic-light"])
    assert run(data, battery="basel").rejected
