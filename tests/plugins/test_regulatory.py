import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck_regulatory import PLA, TrafficLight
from tests.support import dated_desk, desk, hits_on, one, run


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


THREE_AND_ELEVEN = desk([1, 2, 3], range(10, 21))


@pytest.mark.parametrize("battery", ["basel", "crr"])
def test_article_366_takes_the_larger_count(battery):
    (result,) = run(THREE_AND_ELEVEN, battery=battery)
    figures = [result.details[name] for name in ("exceptions", "plus_factor", "frtb_multiplier")]
    assert (result.ruling, figures) == ("red", [11, 1, 2])
    assert result.grounds == "3 actual, 11 hypothetical in 250 days, plus factor 1.00"
    (result,) = run(desk(range(4), range(4, 8)), battery=battery)
    assert (result.ruling, result.statistic) == ("green", 4)


def test_article_366_counts_neither_a_gap_nor_a_loss_equal_to_var():
    data = desk([1], [1, 7])
    data["pnl"][[7, 8]], data["HPL"][20] = np.nan, -3
    (result,) = run(data, battery="crr")
    assert (result.details["actual"], result.details["hypothetical"]) == (1, 2)
    assert (result.details["plus_factor"], result.details["frtb_multiplier"]) == (0, None)
    assert run(data, battery="crr", missing="violation").results[0].statistic == 3


def test_article_366_needs_both_unless_one_may_stand_alone():
    alone = {name: THREE_AND_ELEVEN[name] for name in ("HPL", "var_99")}
    with pytest.raises(tc.TailcheckError, match="needs pnl or loss"):
        run(alone, battery="crr")
    assert run(alone, battery="basel").results[0].statistic == 11
    assert one(desk(range(9), [1]), TrafficLight(counting="crr", pnl="hypothetical")).statistic == 1


def test_ucits_shows_the_pnl_that_it_does_not_count():
    result = one(THREE_AND_ELEVEN, "ucits")
    assert (result.ruling, result.details["hypothetical_not_counted"]) == ("pass", 11)
    assert "11 hypothetical, not counted" in result.grounds
    assert "`pnl: both`" in result.notes[0]
    assert [one(THREE_AND_ELEVEN, f"ucits:pnl={p}").ruling for p in ("both", "hypothetical")] == [
        "report"
    ] * 2


def test_exclusions_come_before_the_maximum_and_keep_their_days(tmp_path):
    frame = dated_desk(range(20, 27), range(40, 46), days=260)
    frame.loc[5, "HPL"] = -4
    frame["excluded"] = frame.index.isin([20, 21, 22])
    results = run(frame, "frtb-desk", "ucits", "kupiec", battery="crr")
    light, limits, fund, kupiec = results
    assert (light.n, light.statistic, light.details["before_exclusions"]) == (250, 6, 7)
    assert light.grounds.startswith("4 actual (7 before exclusions), 6 hypothetical in 250 days")
    assert (limits.statistic, fund.statistic, kupiec.details["observed"]) == (6, 4, 7)
    assert one(frame, "traffic-light:exclusions=false").statistic == 7


def test_an_exclusion_may_be_for_one_level_and_kind(tmp_path):
    (tmp_path / "log.csv").write_text("date,level,pnl_kind,excluded\n2025-01-02,99%,actual,yes\n")
    details = one(dated_desk([1], [1]), "frtb-desk", comments=tmp_path / "log.csv").details
    names = ("actual_99", "hypothetical_99", "actual_975", "hypothetical_975")
    assert [details[name] for name in names] == [0, 1, 1, 1]


@pytest.mark.parametrize(("count", "zone"), [(2, "green"), (3, "amber"), (5, "amber"), (6, "red")])
def test_an_institutions_own_zones(count, zone):
    result = one(desk(range(count)), TrafficLight(amber_from=3, red_from=6))
    assert (result.ruling, result.details["plus_factor"]) == (zone, {5: 0.4, 6: 0.5}.get(count, 0))


@pytest.mark.parametrize("zones", ["amber_from=3", "amber_from=7,red_from=6"])
def test_own_zones_must_be_whole(zones):
    with pytest.raises(tc.TailcheckError, match="red_from"):
        one(desk(), f"traffic-light:{zones}")


def shifted(gap, **more):
    frame = dated_desk()[["date"]].assign(HPL=np.arange(250.0), RTPL=np.arange(250.0) + gap)
    return frame.assign(**more)


@pytest.mark.parametrize(
    ("gap", "was_standardised", "zone", "fails"),
    [
        (22, "yes", "green", False),
        (23, "no", "yellow", False),
        (23, "yes", "orange", True),
        (30, "yes", "orange", True),
        (31, "no", "red", True),
    ],
)
def test_the_eus_attribution_zones(gap, was_standardised, zone, fails):
    result = one(shifted(gap, standardised_last_quarter=was_standardised), "pla:zones=eu")
    assert (result.ruling, result.reject, result.notes) == (zone, fails, [])


def test_only_the_last_quarters_state_counts_and_an_unknown_one_is_named():
    frame = shifted(25, standardised_last_quarter=None)
    frame.loc[frame["date"] == "2025-09-30", "standardised_last_quarter"] = "yes"
    result = one(frame, "pla:zones=eu")
    assert (result.ruling, result.n, "It is orange" in result.notes[0]) == ("yellow", 250, True)
    assert one(frame, "pla:zones=eu,standardised_last_quarter=true").ruling == "orange"
    frame.loc[frame["date"] == "2025-10-01", "standardised_last_quarter"] = "yes"
    assert one(frame, "pla:zones=eu").ruling == "orange"


def test_ties_take_the_average_rank_of_article_7():
    """5, 7, 7, 7, 9 have the ranks 1, 3, 3, 3, 5."""
    result = attribution(np.array([5.0, 7, 7, 7, 9]), np.arange(5.0))
    assert result.details["spearman"] == pytest.approx(np.corrcoef([1, 3, 3, 3, 5], range(5))[0, 1])
    assert not any("Tied" in note for note in result.notes)


def test_the_plot_ends_on_the_rules_own_counts():
    data = dated_desk([11, 12, 13], range(20, 31), days=260).assign(
        excluded=lambda f: f.index == 20
    )
    data.loc[100, "pnl"] = np.nan
    results = run(data, battery="frtb")
    lines = results.plots()["rolling-exceptions"].axes[0].lines
    details = results.results[0].details
    assert [line.get_ydata()[-1] for line in lines] == [4, 10]
    assert [details["actual"], details["hypothetical"]] == [4, 10]


def test_a_year_without_data_is_not_green():
    data = desk(days=260)
    data["HPL"][10:] = np.nan
    assert run(data, battery="crr").results[0].status == "undefined"
