"""The regression backtests, against other tools and plain fits."""

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

import tailcheck as tc
from tailcheck_regression import ESR, DQRegression, Logit
from tailcheck_regression._es_fit import _quantile_line
from tests.comparison_peers import for_each_value, frame_of, parameters_of, sample_of
from tests.support import build, from_losses, margin, normal_model, one, rates, run

AMOUNTS = ["pnl", "var_975", "var_99", "es_975"]


def asymptotic(row, name, **parameters):
    test = build(name, level=row.level, **parameters)
    return test.run(sample_of(row.model), p_value="asymptotic")


@for_each_value("dq")
def test_dq_matches_the_peers(rows):
    for row in rows:
        instruments = parameters_of(row)["instruments"].split("+")
        result = asymptotic(row, "dq-regression", instruments=instruments)
        assert getattr(result, row.quantity) == pytest.approx(row.value, rel=1e-5, abs=0)


@for_each_value("logit")
def test_logit_matches_the_peers(rows):
    for row in rows:
        result = asymptotic(row, "logit", hypothesis=parameters_of(row)["hypothesis"])
        assert getattr(result, row.quantity) == pytest.approx(row.value, rel=1e-5, abs=0)


@for_each_value("esr")
def test_esr_matches_the_recomputed_values(rows):
    for row in rows:
        sides = {"alternative": "greater"} if row.quantity == "p_value_one_sided" else {}
        result = asymptotic(row, "esr", version=parameters_of(row)["version"], **sides)
        ours = result.details | {"objective": result.details["mean_fz0"]}
        if row.quantity.startswith("p_value"):
            # On the scale of the statistic, where the two optimisers agree.
            assert np.log(result.p_value) == pytest.approx(np.log(row.value), rel=1e-4)
        else:
            assert ours[row.quantity] == pytest.approx(row.value, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_quantile_line_is_that_of_a_linear_programme(seed):
    rng, days, level = np.random.default_rng(seed), 200, 0.95
    x = rng.standard_normal(days).round(0 if seed % 2 else 9)
    y, weights = np.exp(x / 2) * rng.standard_t(4, days), rng.uniform(0.5, 2, days)
    best = optimize.linprog(
        np.r_[0, 0, level * weights, (1 - level) * weights],
        A_eq=np.c_[np.ones(days), x, np.eye(days), -np.eye(days)],
        b_eq=y,
        bounds=[(None, None)] * 2 + [(0, None)] * 2 * days,
    )
    fitted, _ = _quantile_line(y[None], x[None], weights[None], level, np.array([0]))
    residuals = y - fitted[0]
    assert weights @ (residuals * (level - (residuals < 0))) == pytest.approx(best.fun)


@pytest.mark.parametrize("seed", range(6))
def test_logit_reaches_the_maximum_of_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    var, hits = rng.lognormal(size=120), rng.random(120) < 0.06
    x = np.c_[np.ones(119), hits[:-1], var[1:]]
    search = optimize.minimize(
        lambda b: np.sum(np.logaddexp(0, x @ b) - hits[1:] * (x @ b)), np.zeros(3), tol=1e-10
    )
    expected = 2 * (-search.fun - stats.bernoulli.logpmf(hits[1:], 0.05).sum())
    found = Logit(level=0.95).compute(tc.Sample({"hit_95": hits, "var_95": var}))
    assert found[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "test",
    ["dq-regression:instruments=[var,squared_pnl]", "logit", "esr", "esr:version=auxiliary"],
)
@pytest.mark.parametrize("unit", [1e-4, 1e4, 1e9])
def test_no_result_depends_on_the_currency_unit(test, unit):
    frame = frame_of("fhs")[-500:]
    first, second = (one(frame.assign(**k * frame[AMOUNTS]), test) for k in (1, unit))
    assert second.statistic == pytest.approx(first.statistic, rel=1e-6)
    assert second.p_value == first.p_value


def with_stress(days=600):
    """Losses are four times the forecast on the days that a column foretells."""
    rng = np.random.default_rng(0)
    stress = rng.random(days) < 0.1
    frame = from_losses(rng.standard_normal(days) * np.where(stress, 4, 0.7))
    return frame.assign(**{"Stress Index": 10 + 5 * stress + rng.random(days)})


OWN = {"test": "dq-regression", "instruments": ["Stress Index"], "lags": 1}


def test_an_own_column_is_an_instrument(tmp_path):
    frame = with_stress()
    hits = (-frame["pnl"] > frame["var_99"]).to_numpy(dtype=float)
    x = np.c_[np.ones(599), hits[:-1], frame["Stress Index"][1:]]
    fitted = x @ np.linalg.lstsq(x, hits[1:] - 0.01, rcond=None)[0]
    # A header that merely contains the name must not become a series of its own.
    frame.assign(**{"Stress Index change": 1.0, "Old Stress Index": 2.0}).to_csv(
        path := tmp_path / "data.csv", index=False
    )
    results = run(path, OWN)
    (result,) = results
    assert result.statistic == pytest.approx(fitted @ fitted / 0.0099)
    assert (result.reject, result.finding) == (True, "violations are predictable")
    assert "set `shift: 1`" in result.notes[0]
    assert tc.verify(results, path).agrees
    assert one(frame, OWN | {"instruments": "stress_index"}).statistic == result.statistic
    assert DQRegression(instruments=["Stress Index"], lags=1).run(frame, simulations=99).reject


def test_a_column_from_the_close_is_shifted():
    frame = with_stress()
    early = frame.assign(**{"Stress Index": frame["Stress Index"].shift(-1).fillna(0)})
    assert one(early, OWN | {"shift": 1}).statistic == pytest.approx(one(frame, OWN).statistic)


def test_a_shift_counts_the_rows_of_the_data_whatever_days_are_dropped():
    frame = with_stress()
    frame.loc[10::7, "var_99"] = np.nan
    early = frame.assign(**{"Stress Index": frame["Stress Index"].shift(-1).fillna(0)})
    assert one(early, OWN | {"shift": 1}).statistic == pytest.approx(one(frame, OWN).statistic)
    by_hand = frame.assign(**{"Stress Index": frame["pnl"].shift().fillna(0) ** 2})
    squared = one(frame, OWN | {"instruments": "squared_pnl"})
    assert squared.statistic == pytest.approx(one(by_hand, OWN).statistic)


def test_an_instrument_cannot_take_a_column_from_its_role():
    frame = with_stress().rename(columns={"var_99": "VaR 99 HS"}).assign(**{"VaR 99 MC": 2.5})
    frame = frame[["date", "pnl", "VaR 99 HS", "VaR 99 MC"]]
    test = OWN | {"instruments": "VaR 99 HS"}
    with pytest.raises(tc.TailcheckError, match="read as HS/var_99.*--ignore"):
        run(frame, test)
    assert one(frame, test, ignore=["VaR 99 HS"]).notes[-1].startswith("VaR 99 HS is constant")


def test_a_pinned_reading_still_gives_a_test_its_column(command, tmp_path):
    with_stress().to_csv(path := tmp_path / "data.csv", index=False)
    pinned = command("inspect", path).out.partition("other layout.")[2]
    assert yaml.safe_load(pinned)["input"]["ignore"] == ["Stress Index"]
    (tmp_path / "registry.yaml").write_text(pinned)
    assert one(path, OWN, registry=tmp_path / "registry.yaml").reject


def test_an_absent_column_or_a_days_own_outcome_is_refused():
    with pytest.raises(tc.TailcheckError, match="needs Stress Index"):
        run(normal_model(), OWN)
    for name in ("pnl", "loss", "hit_99", "pit", "hypothetical_pnl"):
        with pytest.raises(tc.TailcheckError, match="the day's own outcome"):
            run(normal_model(), OWN | {"instruments": [name]})


def test_a_constant_var_or_no_violation_takes_degrees_of_freedom_away():
    assert one(normal_model(1000), "dq-regression").details["df"] == 5
    quiet = normal_model(250, scale=0.1)
    result = one(quiet, "dq-regression")
    assert (result.details["df"], result.statistic) == (1, pytest.approx(246 * 0.01 / 0.99))
    assert one(quiet, "logit").statistic == pytest.approx(-2 * 249 * np.log(0.99))
    assert one(quiet, "logit:hypothesis=ind").status == "undefined"


def test_esr_on_a_constant_forecast_fits_the_mean_of_the_tail():
    frame = normal_model(400, scale=1.5)
    worst = np.sort(-frame["pnl"])[-10:]
    for version in ("strict", "auxiliary", "intercept"):
        result = one(frame, {"test": "esr", "version": version})
        assert result.details["es_intercept"] == pytest.approx(worst.mean() - frame["es_975"][0])


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (normal_model(100), "it needs 160 days"),
        (normal_model().assign(es_975=np.r_[0, np.full(499, 2.3)]), "an ES above 0 every day"),
        (normal_model().assign(pnl=0.0), "no solution"),
    ],
)
def test_esr_says_why_it_has_no_value(frame, reason):
    result = one(frame[["pnl", "es_975"]], "esr")
    assert (result.status, reason in result.notes[0]) == ("undefined", True)


@pytest.mark.parametrize("test", [DQRegression(), Logit(), Logit(hypothesis="ind"), ESR()])
def test_the_draws_are_a_sound_models(test):
    observed, level = sample_of("hs250"), test.level
    drawn = test.facts().null_model.draw(observed, size=400, rng=np.random.default_rng(0))
    if isinstance(test, ESR):
        assert np.sort(drawn.loss / drawn.es(level), axis=None)[-15_000:].mean() == pytest.approx(
            1, 0.02
        )
    else:
        rate = 26 / 1500 if test == Logit(hypothesis="ind") else 0.01
        assert abs(drawn.hits(level).mean() - rate) < margin(rate, 400 * 1500)


def test_those_that_miss_their_size_say_so():
    for test in ("dq-regression:lags=0", "esr"):
        assert "up to 8% of sound models" in one(frame_of("fhs")[-250:], test).notes[0]


@pytest.mark.long
def test_size_under_a_right_garch_model():
    tests = ["dq-regression:instruments=[var,squared_pnl]", "logit", "esr:version=intercept"]
    found = rates(tests, "garch:forecaster=oracle", 250, 400, simulations=79, verdict="holm")
    assert all(
        0 < found[name] <= 0.05 + margin(0.05, 400) for name in ("dq-regression", "logit", "esr")
    )
