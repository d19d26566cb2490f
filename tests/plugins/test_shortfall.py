from fractions import Fraction
from math import comb, factorial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck_shortfall import AcerbiSzekely, EBacktest, ESTrafficLight, McNeilFrey, NoldeZiegel
from tailcheck_shortfall._traffic_light import at_least
from tests.support import from_losses, margin, normal_model, one, rates, run

A = 0.025


def moving(seed, days=300, understated=1.3):
    """Forecasts that change every day, in scale and in the ratio of ES to VaR."""
    rng = np.random.default_rng(seed)
    sigma = np.exp(rng.normal(0, 0.3, days))
    loss, var = understated * sigma * rng.normal(size=days), 1.96 * sigma
    es = var * rng.uniform(1.15, 1.4, days)
    return {"loss": loss, "var_975": var, "es_975": es, "volatility": sigma}


@pytest.mark.parametrize("seed", range(3))
def test_acerbi_szekely_against_their_formulas(seed):
    loss, v, e, _ = (data := moving(seed)).values()
    hit, ridge = loss > v, e - v - np.maximum(loss - v, 0) / A
    expected = {
        "z1": 1 - np.sum(hit * loss / e) / hit.sum(),
        "z2": 1 - np.mean(hit * loss / e) / A,
        "minimally-biased": np.mean(ridge / e),
        "minimally-biased-absolute": np.mean(ridge),
    }
    for variant, value in expected.items():
        assert one(data, AcerbiSzekely(variant=variant)).statistic == pytest.approx(value)


def test_z2_has_its_published_five_percent_threshold():
    loss = np.zeros(250)
    loss[:10] = 1.7 * 250 * A / 10 * 2.3378
    result = one(from_losses(loss), "acerbi-szekely", simulations=19_999)
    assert result.statistic == pytest.approx(-0.70, abs=1e-4)
    assert result.p_value == pytest.approx(0.05, abs=margin(0.05, 19_999))
    assert "normal shape" in result.notes[0]
    assert "t(3) shape" in one(from_losses(loss), "acerbi-szekely:reference=t,df=3").notes[0]


@pytest.mark.parametrize("df", [None, 4])
def test_the_null_model_makes_each_days_var_and_es_right(df):
    data = {name: values[:3] for name, values in moving(0).items()}
    test = NoldeZiegel(reference="t" if df else "normal", df=df)
    drawn = test.facts().null_model.draw(
        tc.Sample(data), size=400_000, rng=np.random.default_rng(0)
    )
    hits = drawn.loss > data["var_975"]
    assert hits.mean(axis=0) == pytest.approx([A] * 3, abs=margin(A, 400_000))
    assert (drawn.loss * hits).sum(axis=0) / hits.sum(axis=0) == pytest.approx(
        data["es_975"], rel=0.015
    )


@pytest.mark.parametrize("scale", ["none", "es", "volatility"])
def test_mcneil_frey_against_scipy(scale):
    loss, v, e, sigma = (data := moving(1)).values()
    residuals = ((loss - e) / {"none": 1, "es": e, "volatility": sigma}[scale])[loss > v]
    assert one(data, McNeilFrey(scale=scale)).statistic == pytest.approx(
        stats.ttest_1samp(residuals, 0).statistic
    )


def test_nolde_ziegel_general_tests_against_their_formulas():
    loss, v, e, sigma = (data := moving(2)).values()
    hit, n = loss > v, len(loss)
    z = hit * (loss - e) / (A * sigma)
    general = {"variant": "general", "scale": "volatility"}
    assert one(data, NoldeZiegel(**general)).statistic == pytest.approx(
        n * z.mean() ** 2 / np.mean(z**2)
    )
    first, second = A - hit, v - e + hit * (loss - v) / A
    z = np.array([first, np.abs(v) * first, second, second / sigma])
    p = np.sort(stats.norm.sf(np.sqrt(n) * z.mean(axis=1) / np.sqrt((z**2).mean(axis=1))))
    hommel = 4 * (1 + 1 / 2 + 1 / 3 + 1 / 4) * min(p / [1, 2, 3, 4])
    assert one(
        data, NoldeZiegel(**general, alternative="one-sided")
    ).p_value_asymptotic == pytest.approx(hommel)


@pytest.mark.parametrize(("days", "amber", "red"), [(250, 5.6705, 9.8366), (252, 5.7049, 9.8833)])
def test_es_traffic_light_boundaries(days, amber, red):
    def zone(total):
        pit = np.r_[np.full(12, 0.975 + A * total / 12), np.full(days - 12, 0.5)]
        return ESTrafficLight(window=None).run(tc.Sample({"pit": pit})).ruling

    totals = (amber - 1e-4, amber + 1e-4, red - 1e-4, red + 1e-4)
    assert list(map(zone, totals)) == ["green", "amber", "amber", "red"]


@pytest.mark.parametrize("x", [Fraction(1, 10), Fraction(3), Fraction(37, 2), Fraction(61)])
def test_the_exact_law_against_rational_arithmetic(x):
    def irwin_hall_survival(k):
        return 1 - sum(
            (-1) ** j * comb(k, j) * (x - j) ** k for j in range(min(int(x), k) + 1)
        ) / factorial(k)

    a = Fraction(1, 40)
    exact = sum(
        comb(120, k) * a**k * (1 - a) ** (120 - k) * irwin_hall_survival(k) for k in range(1, 121)
    )
    assert at_least(np.array([float(x)]), 120, 0.975)[0] == pytest.approx(
        float(exact), rel=1e-9, abs=0
    )


def wealth(data, measure, replay, window):
    loss, v, e, _ = data.values()

    def e_value(day, forecast_day):
        if measure == "var":
            return (loss[day] > v[forecast_day]) / A
        return max(loss[day] - v[forecast_day], 0) / (A * (e[forecast_day] - v[forecast_day]))

    path = [1.0]
    for t in range(len(loss)):
        past = (
            np.array([e_value(s, t if replay else s) for s in range(max(0, t - (window or t)), t)])
            - 1
        )
        stake = np.clip(past.sum() / (past**2).sum(), 0, 0.5) if t else 0
        path.append(path[-1] * (1 - stake + stake * e_value(t, t)))
    return np.array(path[1:])


@pytest.mark.parametrize("measure", ["var", "es"])
@pytest.mark.parametrize("window", [None, 60])
def test_e_backtests_against_a_day_by_day_loop(measure, window):
    data = moving(3, days=200, understated=1.8)
    gree, grel = (wealth(data, measure, replay, window) for replay in (False, True))
    for betting, path in {"gree": gree, "grel": grel, "grem": (gree + grel) / 2}.items():
        result = one(data, EBacktest(measure=measure, betting=betting, window=window))
        assert (result.statistic, result.p_value) == pytest.approx((path.max(), 1 / path.max()))
        for alert in (2, 5, 10):
            crossing = f"day {np.argmax(path > alert) + 1}" if path.max() > alert else None
            assert result.details[f"alert_{alert}_date"] == crossing


def test_an_e_backtest_p_value_never_rises_as_days_are_added():
    data = moving(4, understated=1.4)
    p_values = [
        one({k: v[:n] for k, v in data.items()}, "e-backtest").p_value for n in range(20, 301, 40)
    ]
    assert p_values == sorted(p_values, reverse=True)
    assert p_values[-1] < 1


def test_with_no_violations_nothing_reports_dependence_or_understated_risk():
    frame = from_losses(np.random.default_rng(0).uniform(-2, 1.5, 250))
    results = {
        r.id: r
        for r in run(frame, "acerbi-szekely:variant=z1", battery="shortfall", simulations=999)
    }
    for name in ("du-escanciano-lags", "mcneil-frey", "nolde-ziegel", "acerbi-szekely"):
        assert results[name].status == "undefined"
    assert results["du-escanciano"].statistic == pytest.approx(
        -np.sqrt(250) * A / 2 / np.sqrt(A * (1 / 3 - A / 4))
    )
    assert (results["z2"].statistic, results["e-backtest"].statistic) == (1, 1)
    assert (results["es-traffic-light"].statistic, results["es-traffic-light"].ruling) == (
        0,
        "green",
    )


@pytest.mark.parametrize("test", ["acerbi-szekely", "mcneil-frey", "nolde-ziegel", "e-backtest"])
def test_es_below_var_is_undefined(test):
    frame = normal_model()
    frame.loc[3, "es_975"] = 1.0
    result = one(frame, test)
    assert result.status == "undefined"
    assert "ES is" in result.notes[0]


def test_size_at_250_days_and_power_against_understated_es():
    size = rates([], "normal", 250, 3000, battery="shortfall", simulations=2999)
    assert max(size.values()) < 0.05 + margin(0.05, 3000, 2999)
    power = rates([], "t3", 1000, 300, battery="shortfall", simulations=999)
    assert min(power["minimally-biased"], power["mcneil-frey"], power["verdict"]) > 0.7


def test_a_perfectly_normal_desk_does_not_decide_the_shape_of_another():
    heavy = np.random.default_rng(1).standard_t(4, 500)
    desks = {
        "normal": normal_model(),
        "heavy": from_losses(heavy).assign(pit=stats.t.cdf(heavy, 4)),
    }
    book = pd.concat(frame.assign(portfolio=name) for name, frame in desks.items())
    results = run(book, "acerbi-szekely")
    assert "normal shape" in results["acerbi-szekely", "normal"].notes[0]
    assert "t(4) shape" in results["acerbi-szekely", "heavy"].notes[0]
