import numpy as np
import pandas as pd
import pytest
from scipy import signal

import tailcheck as tc
import tailcheck_extremal_index as extremal
from tailcheck_extremal_index import ExtremalBlocks, ExtremalGaps
from tests.support import (
    DATA,
    from_losses,
    hits_on,
    margin,
    normal_model,
    one,
    registry,
    run,
    sp500_prices,
)

PERIODS = {"turbulent": ("2008-01-15", "2011-12-31"), "calm": ("2012-01-01", "2015-12-22")}
TESTS = {
    "markov_ind": {"test": "markov", "null_model": "ideal"},
    "weibull_ind": {"test": "weibull", "censored": False, "null_model": "ideal"},
    "weibull_censored": {"test": "weibull"},
    "gmm_ind": {"test": "gmm", "null_model": "ideal"},
    "mcs_ind": {"test": "mcs"},
    "kgaps": {"test": "extremal-gaps", "null_model": "ideal"},
    "sliding_blocks": {"test": "extremal-blocks", "source": "var"},
}


@pytest.mark.parametrize(
    ("period", "window", "violations", "statistics"),
    [
        ("turbulent", 250, 22, [0.9909, 21.4945, 20.7561, 64.5031, 233680, 0.4036, 0.4421]),
        ("turbulent", 500, 26, [1.8308, 34.3200, 32.4482, 10707.846, 466834, 0.3757, 0.3734]),
        ("calm", 250, 13, [6.7711, 2.3218, 2.5547, 0.7797, 137498, 0.7114, 0.7339]),
        ("calm", 500, 8, [10.9284, 11.7621, 12.6722, 8.6218, 398300, 0.5222, 0.7136]),
    ],
)
def test_table_6_of_bps2018_from_real_prices(period, window, violations, statistics):
    frame = tc.forecast(sp500_prices(), model=f"historical:window={window}", registry=registry())
    start, end = PERIODS[period]
    tests = [{"id": name, **test} for name, test in TESTS.items()]
    results = run(frame, *tests, start=start, end=end, simulations=4999, verdict="holm")
    assert results.verdicts[0].violations[-1] == {
        "level": 0.99,
        "observed": violations,
        "expected": 10,
    }
    assert [result.statistic for result in results] == pytest.approx(statistics, abs=6e-5, rel=1e-7)
    published = pd.read_csv(DATA / "bps2018_sp500.csv").query(
        "period == @period and window == @window"
    )
    published = published.set_index("test")["published"]
    # The paper breaks ties at random, which only the Markov statistic has many of.
    for result in results:
        if result.id not in ("markov_ind", "weibull_censored"):
            p_value = published[result.id]
            assert result.p_value == pytest.approx(
                p_value, abs=margin(max(p_value, 5e-4), 4999, 10_000)
            )


def test_figure_1_of_bps2018():
    loss = -np.log(sp500_prices()).diff()["2011-01-03":"2014-03-10"].to_numpy()
    threshold = np.quantile(loss, 0.975)
    assert (len(loss), threshold) == (800, pytest.approx(0.022527, abs=1e-6))
    assert extremal.classical_blocks(loss, threshold=threshold).theta == 0.45
    assert extremal.k_gaps(loss, threshold=threshold).theta == pytest.approx(0.5119, abs=5e-5)
    assert extremal.disjoint_maxima(loss).theta == pytest.approx(0.6182, abs=5e-5)


def test_every_estimator_finds_the_index_of_a_moving_maximum():
    x = np.random.default_rng(0).random((3, 100_001))
    pairs, threshold = np.maximum(x[:, 1:], x[:, :-1]), 0.998
    for estimate in (
        extremal.classical_blocks(pairs, threshold=threshold, block=25),
        extremal.k_gaps(pairs, threshold=threshold, k=1),
        extremal.intervals(pairs, threshold=threshold),
        extremal.sliding_maxima(pairs, block=100),
        extremal.disjoint_maxima(pairs, block=100, transform="linear"),
    ):
        assert estimate.theta.shape == (3,)
        assert estimate.mean_cluster_size.mean() == pytest.approx(2, abs=0.25)


def test_intervals_estimator_in_both_branches():
    assert extremal.intervals(
        hits_on([1, 2, 3, 4, 5, 25], 30)["hit_99"], threshold=0
    ).theta == pytest.approx(2 * 19**2 / (5 * 19 * 18))
    assert extremal.intervals(hits_on([1, 2, 4], 30)["hit_99"], threshold=0).theta == 1
    assert np.isnan(extremal.intervals(hits_on([4], 30)["hit_99"], threshold=0).theta)


def sliding_theta(x, block):
    cdf = [np.mean(x <= x[t : t + block].max()) for t in range(len(x) - block + 1)]
    return 1 / (block * (1 - np.mean(cdf)))


@pytest.mark.parametrize("seed", range(8))
def test_sliding_blocks_against_a_loop_with_ties(seed):
    rng = np.random.default_rng(seed)
    x, block = rng.normal(size=rng.integers(120, 300)).round(1 + seed % 3), int(rng.integers(2, 50))
    assert extremal.sliding_maxima(x, block=block).theta == pytest.approx(sliding_theta(x, block))


def test_each_source_and_the_demeaned_form():
    rng = np.random.default_rng(1)
    frame = normal_model(300)
    frame["var_99"] *= rng.uniform(1, 2, 300)
    frame["es_975"] *= rng.uniform(1, 2, 300)
    r, mean = frame["pnl"].to_numpy(), frame["pnl"].mean()
    series = {
        ExtremalBlocks(prefer="var"): -r / frame["var_99"],
        ExtremalBlocks(source="es", level=0.975): -r / frame["es_975"],
        ExtremalBlocks(source="pit"): frame["pit"],
        ExtremalBlocks(): frame["pit"],
        ExtremalBlocks(demean=True): -(r - mean) / (frame["var_99"] + mean),
    }
    for test, values in series.items():
        result = one(frame, test)
        assert result.statistic == pytest.approx(sliding_theta(values.to_numpy(), 40))
        assert result.details["mean_cluster_size"] == pytest.approx(max(1, 1 / result.statistic))
    assert (
        one(frame[["pit"]], "extremal-blocks").statistic
        == one(frame, ExtremalBlocks(source="pit")).statistic
    )


def test_gaps_on_es_exceedances():
    frame = normal_model(scale=1.4)
    expected = extremal.k_gaps(-frame["pnl"] / frame["es_975"], threshold=1).theta
    assert one(frame, ExtremalGaps(source="es", level=0.975)).statistic == expected


def test_sliding_blocks_finds_clustering_with_no_violations():
    rng = np.random.default_rng(0)
    loss = np.exp(signal.lfilter([0.2], [1, -0.97], rng.normal(size=1000))) * rng.normal(size=1000)
    results = run(from_losses(loss / loss.max()), "extremal-blocks", "extremal-gaps")
    assert [(result.status, result.reject) for result in results] == [
        ("ok", True),
        ("undefined", None),
    ]


def test_null_law_of_sliding_blocks():
    sample = tc.Sample.ideal(size=3000, days=1000, rng=np.random.default_rng(0))
    for corrected, mean, deviation in ((False, 1.080, 0.114), (True, 1.028, 0.110)):
        theta = ExtremalBlocks(source="pit", bias_correction=corrected).compute(sample)
        assert (theta.mean(), theta.std()) == pytest.approx((mean, deviation), abs=0.01)


def test_one_cluster_is_the_strongest_clustering():
    data = hits_on([100, 101, 103, 104], 250)
    assert (one(data, "extremal-gaps").statistic, one(data, "extremal-gaps").reject) == (0, True)
    assert one(data, "extremal-gaps:one_cluster=undefined").status == "undefined"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda frame: frame[:79], "two blocks"),
        (lambda frame: frame.assign(pnl=1.0, pit=0.2), "same maximum"),
        (lambda frame: frame.assign(var_99=np.r_[0, frame["var_99"][1:]]), "positive forecast"),
    ],
)
def test_sliding_blocks_says_why_it_is_undefined(change, reason):
    result = one(change(normal_model()), "extremal-blocks:source=var")
    assert result.status == "undefined"
    assert reason in result.notes[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: extremal.sliding_maxima([1.0, np.nan] * 100),
        lambda: extremal.sliding_maxima(np.arange(50.0)),
        lambda: extremal.disjoint_maxima(np.arange(500.0), correction="bb"),
        lambda: extremal.k_gaps([], threshold=1),
    ],
)
def test_estimators_refuse_bad_input(call):
    with pytest.raises(tc.TailcheckError):
        call()


@pytest.mark.parametrize("days", [255, 256, 300])
@pytest.mark.parametrize("kind", ["distinct", "last bits", "signed zeros", "both signs"])
def test_sliding_blocks_ranks_values_however_close(kind, days):
    rng = np.random.default_rng(days)
    x = {
        "distinct": rng.normal(size=days),
        "last bits": -1 + 2.0**-52 * rng.permutation(days),
        "signed zeros": np.r_[-rng.random(days - 2), 0.0, -0.0][rng.permutation(days)],
        "both signs": rng.normal(size=days) * 10.0 ** rng.integers(-200, 200, size=days),
    }[kind]
    assert extremal.sliding_maxima(x, block=10).theta == pytest.approx(sliding_theta(x, 10))
