"""What the default verdict tests, and what it says."""

from functools import partial
from math import comb

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tests.size_guard import FALSE_ALARM, MISS, keeps_its_size
from tests.support import (
    DATA,
    from_losses,
    in_full,
    margin,
    normal_model,
    numbers,
    one,
    registry,
    run,
)
from validation.sound_models import FAULTY, SOUND, verdicts, without

FRAME = normal_model(1000).assign(var_95=stats.norm.ppf(0.95))


def ran(results):
    return {r.id: results.tests[r.id]["checks"] for r in results if r.status != "skipped"}


def sampled(design, samples, drop=(), **options):
    columns = without(design((250, samples), np.random.default_rng(0)), *drop)
    return verdicts(columns, registry=registry(), simulations=1999, **options)


def rejections(names, samples, drop, seed):
    """So many new models of each design, judged on new null draws."""
    rng = np.random.default_rng([seed, *map(list(SOUND).index, names)])
    parts = [without(SOUND[name]((250, samples), rng), *drop) for name in names]
    columns = {key: np.hstack([part[key] for part in parts]) for key in parts[0]}
    found = verdicts(columns, registry=registry(), simulations=1999, seed=int(rng.integers(2**31)))
    return [each.reject for each in found]


# The next test pools the right forecasts. The first design stands for historical simulation.
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * bool(n)) for n, name in enumerate(SOUND)]
)
def test_no_sound_design_is_rejected_more_often_than_the_readme_says(name):
    batches = partial(rejections, [name], 300, ())
    assert keeps_its_size(batches, promised=0.065, too_high=0.09, draws=1999)


@pytest.mark.parametrize("drop", [(), ("pit", "es_975")])
def test_right_forecasts_together_are_rejected_at_the_nominal_rate_at_most(drop):
    """Historical simulation is right only on average, and slow to make, so it is left out."""
    right = [name for name in SOUND if "historical" not in name.lower()]
    batches = partial(rejections, right, 50, drop)
    assert keeps_its_size(batches, promised=0.05, too_high=0.065, draws=1999)


@pytest.mark.parametrize(("rate", "passes"), [(0.065, 1 - FALSE_ALARM), (0.09, MISS)])
def test_the_guard_of_the_size_errs_as_seldom_as_it_says(rate, passes):
    rng = np.random.default_rng(0)

    def batches(seed):
        # The chance beyond a critical value that is read from 1,999 draws has a beta law.
        return rng.random(300) < rng.beta(2000 * rate, 2000 * (1 - rate))

    passed = sum(
        keeps_its_size(batches, promised=0.065, too_high=0.09, draws=1999) for _ in range(500)
    )
    low, high = stats.binom.interval(0.999, 500, passes)
    assert passed >= low if rate == 0.065 else passed <= high


@pytest.mark.parametrize(
    "name", [name for name in SOUND if name.startswith(("Chi", "Flat", "GARCH"))]
)
@pytest.mark.parametrize("drop", [("pit",), ("pit", "var_975", "es_975")])
def test_without_pits_the_verdict_does_not_rest_on_a_constant_shape(name, drop):
    found = sampled(SOUND[name], 100, drop)
    assert not any("extremal-blocks" in ids for each in found for ids in each.findings.values())


def test_a_shape_that_is_seen_to_be_constant_lets_the_blocks_count():
    loss = np.random.default_rng(0).normal(size=1000) * np.repeat([0.6, 1.1] * 10, 50)
    frame = from_losses(loss).drop(columns="pit")
    assert "extremal-blocks" in run(frame, simulations=999).verdicts[0].findings["clustering"]
    results = run(frame[["pnl", "var_99"]], simulations=999)
    (blocks,) = (result for result in results if result.id == "extremal-blocks")
    assert (blocks.reject, blocks.details["in_verdict"]) == (True, False)
    assert "constant shape" in blocks.notes[0]


@pytest.mark.parametrize("name", [name for name in FAULTY if name != "Scale 0.85"])
def test_the_direction_is_right(name):
    design, understates = FAULTY[name]
    found = sampled(design, 300)
    assert all(each.understates_risk is None for each in found if not each.reject)
    said = [each.understates_risk == understates for each in found if each.reject]
    target = 0.85 if "rofit" in name else 0.95
    assert np.mean(said) >= target - margin(target, len(said))


@pytest.mark.parametrize("name", ["Scale 1.5", "Scale 0.7"])
def test_a_wrong_scale_is_not_called_clustering(name):
    found = sampled(FAULTY[name][0], 200)
    assert np.mean(["volatility" in each.findings.get("clustering", ()) for each in found]) < 0.02


def test_one_large_loss_is_named_with_its_day(command):
    path = DATA / "files/six_sigma_loss.csv"
    (verdict,) = run(path, simulations=1999).verdicts
    day = np.loadtxt(path, delimiter=",", skiprows=1)[:, 0].argmin() + 1
    assert (list(verdict.findings), verdict.deciding_day) == (["tail too thin"], f"day {day}")
    assert f"One day decides: had day {day} been ordinary" in command("run", path).out
    assert run(normal_model(scale=1.5), simulations=999).verdicts[0].deciding_day is None


def test_a_file_at_one_other_level_keeps_the_usual_ids():
    assert ran(run(FRAME[["pnl", "var_95"]]))["kupiec"] == "number of 95% violations"
    found = ran(run(FRAME[["pnl", "var_975", "es_975"]]))
    assert list(found) == [
        "kupiec",
        "gmm",
        "rank-local",
        "rank-hit",
        "extremal-blocks",
        "shortfall-975",
    ]
    assert "from 95%" in ran(run(FRAME[["pnl", "var_95", "var_99"]]))["two-levels"]


@pytest.mark.parametrize("drop", [[], ["pit"]])
@pytest.mark.parametrize(
    ("wrong", "test"), [({"es_975": 2.05}, "shortfall-975"), ({"var_95": 0.82}, "violations-95")]
)
def test_a_wrong_column_beside_right_ones_is_found(wrong, test, drop):
    (verdict,) = run(FRAME.assign(**wrong).drop(columns=drop), simulations=1999).verdicts
    assert list(verdict.findings.values()) == [[test]]
    assert (verdict.understates_risk, verdict.untested) == (True, [])


def test_what_no_test_used_is_listed():
    assert run(FRAME[["pnl", "var_99", "es_975"]]).verdicts[0].untested == ["es_975"]
    assert run(FRAME, "kupiec").verdicts[0].untested == ["es_975", "pit", "var_95", "var_975"]
    assert "Not tested: es_975, pit" in repr(run(FRAME, "kupiec"))


def test_an_allow_list_without_the_shortfall_plugin_leaves_es_untested(tmp_path):
    allowed = "spectral, multinomial, duration, extremal-index, multivariate"
    (tmp_path / "own.yaml").write_text(f"allow_plugins: [{allowed}]")
    assert run(FRAME, registry=tmp_path / "own.yaml").verdicts[0].untested == ["es_975"]


def test_each_desk_gets_the_battery_that_it_would_get_alone():
    book = normal_model(300, portfolios=["a", "b"]).drop(columns="pit")
    book.loc[book["portfolio"] == "b", "var_99"] = np.nan
    alone = [row for row in numbers(run(book[300:].dropna(axis=1))) if row[1] != "cusum"]
    assert [row for row in numbers(run(book)) if row[0] == "b"] == alone


def test_a_level_that_is_asked_for_is_the_only_one():
    assert not {"violations-99", "shortfall-975"} & ran(run(FRAME, level=0.95)).keys()


def test_a_battery_that_follows_the_data_verifies():
    frame = FRAME[["pnl", "var_95", "var_975", "es_975"]]
    assert tc.verify(run(frame), frame, registry=registry()).agrees


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"test": "kupiec", "follow": "each_var"}, "each-var"),
        ({"test": "berkowitz", "follow": "level"}, "no level"),
    ],
)
def test_a_wrong_follow_is_refused(entry, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        run(FRAME, entry)


def test_tests_that_lack_an_input_take_one_line(tmp_path):
    results = run(FRAME[["pnl", "var_99"]])
    (line,) = (line for line in in_full(results).splitlines() if "loss-tail" in line)
    assert "loss-tail, both-tails, volatility (needs pit)" in line
    results.report(tmp_path / "report.html")
    assert "VaR needed (90% interval)" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("days", "level"), [(20, 0.95), (250, 0.99), (250, 0.975), (1000, 0.99)])
def test_the_scale_and_its_interval_are_order_statistics(days, level):
    ratios = np.random.default_rng(0).permutation(days) + 1.0
    (verdict,) = run(
        {"loss": 3 * ratios, tc.Input.var(level).name: 3.0}, f"kupiec:level={level}"
    ).verdicts

    def at_most(count):
        return sum(
            comb(days, k) * level**k * (1 - level) ** (days - k)
            for k in range(max(days - 60, 0), count + 1)
        )

    ranks = range(max(1, days - 40), days + 1)
    assert verdict.var_scale == [
        {
            "level": level,
            "estimate": min(rank for rank in ranks if rank >= days * level - 1e-9),
            "low": max(rank for rank in ranks if at_most(rank - 1) <= 0.05),
            "high": min((rank for rank in ranks if at_most(rank - 1) >= 0.95), default=None),
        }
    ]


def test_the_interval_covers_the_true_scale_of_a_heavy_tailed_loss():
    loss = 1.3 * np.random.default_rng(0).standard_t(3, (1000, 1000))
    columns = {"loss": loss, "var_99": stats.t.ppf(0.99, 3)}
    scales = [
        each.var_scale[0] for each in verdicts(columns, tests=["kupiec"], registry=registry())
    ]
    assert np.mean([each["low"] <= 1.3 <= each["high"] for each in scales]) >= 0.88


@pytest.mark.parametrize("df", [np.inf, 8, 3])
@pytest.mark.parametrize("source", ["the PITs", "ES / VaR"])
def test_the_es_tests_take_the_forecasts_shape(df, source):
    law = stats.norm() if df == np.inf else stats.t(df)
    loss, var = law.rvs(500, random_state=0), law.ppf(0.975)
    columns = {"loss": loss, "var_975": var, "es_975": law.expect(lb=var, conditional=True)}
    if source == "the PITs":
        # A mean hides the shape from ES / VaR, but not from the PITs.
        columns = {name: values + 1 for name, values in columns.items()} | {"pit": law.cdf(loss)}
    shape = "normal" if df == np.inf else f"t({df})"
    assert f"a {shape} shape, as {source}" in one(columns, "acerbi-szekely").notes[0]
    assert "a t(5) shape." in one(columns, "acerbi-szekely:reference=t").notes[0]


@pytest.mark.parametrize(
    "test", ["nolde-ziegel", "mcneil-frey", "acerbi-szekely:variant=minimally-biased-absolute"]
)
def test_es_that_equals_var_is_no_pass(test):
    result = one(DATA / "files/es_equals_var.csv", test)
    assert (result.status, result.notes[0][:13]) == ("undefined", "ES equals VaR")


def test_the_warning_of_too_few_simulations_does_not_count_the_verdict_as_a_test():
    with pytest.warns(tc.TailcheckWarning, match="for a verdict on 2 tests"):
        tc.power(scenario="normal", tests=["kupiec", "binomial"], replications=10, simulations=39)
