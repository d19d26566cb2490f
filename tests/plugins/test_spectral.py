import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailcheck as tc
from tailcheck_spectral import Berkowitz, Beta, Discrete, SpectralLR, SpectralZ
from tests.support import DATA, build, normal_model, one

BANKS = pd.read_csv(DATA / "gm2020_banks.csv", dtype={"lags": str})
UNIFORM = {"type": "beta", "window": [0.9, 1]}


def pits(seed, size=5, days=400):
    return tc.Sample({"pit": np.random.default_rng(seed).random((size, days)) ** 0.8})


@pytest.mark.parametrize("row", list(BANKS.itertuples()), ids=lambda row: str(row.Index))
def test_bank_p_values_of_gm2020_follow_from_their_counts(row):
    counts = -np.diff([row.n, row.exceed_alpha1, row.exceed_099, row.exceed_alpha2, 0])
    pit = np.repeat([0, row.alpha1, 0.99, 0.995], counts).astype(float)
    pit[: counts[0]] = np.random.default_rng(0).uniform(0.02, 0.94, counts[0])
    conditioning = None if row.cvt == "none" else row.cvt.replace("half", "1/2")
    test = build(row.test, window=row.window, conditioning=conditioning)
    assert (
        round(test.run(tc.Sample({"pit": pit}), p_value="asymptotic").p_value, 4) == row.published
    )


@pytest.mark.parametrize("seed", range(8))
def test_pearson_is_the_multispectral_test_on_indicators(seed):
    levels = (
        np.sort(np.random.default_rng(seed).uniform(0.8, 0.999, 2 + seed % 4)).round(6).tolist()
    )
    indicators = SpectralZ(kernels=[Discrete(levels=[level]) for level in levels])
    pearson = build("pearson", levels=levels, source="pit")
    assert indicators.compute(pits(seed)) == pytest.approx(pearson.compute(pits(seed)), rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_zero_lags_is_the_unconditional_test(seed):
    for kernels in ([UNIFORM], [UNIFORM, {"type": "tlsf"}]):
        conditional = SpectralZ(kernels=kernels, conditioning="V.4", lags=0)
        assert conditional.compute(pits(seed)) == pytest.approx(
            SpectralZ(kernels=kernels).compute(pits(seed))
        )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("conditioning", [None, "V.4"])
def test_rescaling_a_kernel_changes_nothing(seed, conditioning):
    rng = np.random.default_rng(seed)
    weights = rng.random(3)
    first, second = (
        SpectralZ(
            kernels=[Discrete(levels=[0.9, 0.95, 0.99], weights=weights * factor), UNIFORM],
            conditioning=conditioning,
        ).compute(pits(seed))
        for factor in (1, 10 ** rng.uniform(-6, 6))
    )
    assert first == pytest.approx(second, rel=1e-8)


def regression_statistic(pit, regressor, lags=4, fold=False):
    """gm2020, section S.C, for the uniform kernel on [0.9, 1], a day at a time."""
    w = np.clip(((np.abs(1 - 2 * pit) if fold else pit) - 0.9) / 0.1, 0, 1)
    days = [t for t in range(lags, len(pit)) if not np.isnan(pit[t])]
    x = np.array([[1, *(regressor[t - lag] for lag in range(1, lags + 1))] for t in days])
    y = w[days] - 0.05
    return y @ x @ np.linalg.solve(x.T @ x, x.T @ y) / (0.1 / 3 - 0.05**2)


def test_conditioning_sees_the_pits_before_folding():
    pit = pits(1).pit[0]
    test = SpectralZ(
        kernels=[UNIFORM],
        preprocessor="v-transform",
        conditioning={"type": "exceedance", "level": 0.9},
    )
    assert test.run(pit=pit, simulations=19).statistic == pytest.approx(
        regression_statistic(pit, pit >= 0.9, fold=True)
    )


def test_a_missing_pit_drops_its_day_without_shifting_the_lags():
    pit = pits(2).pit[0].copy()
    pit[[2, 50, 51, 399]] = np.nan
    result = one({"pit": pit}, SpectralZ(kernels=[UNIFORM], conditioning="V.4"))
    regressor = np.nan_to_num((2 * pit - 1) ** 4, nan=1 / 5)
    assert (result.n, result.statistic) == (
        396,
        pytest.approx(regression_statistic(pit, regressor)),
    )


@pytest.mark.parametrize("gap", [False, True])
def test_a_transform_that_never_fires_is_undefined(gap):
    pit = np.random.default_rng(0).uniform(0.02, 0.98, 300)
    pit[100] = np.nan if gap else pit[100]
    result = one({"pit": pit}, "DQ")
    assert (result.status, result.p_value) == ("undefined", None)
    assert "never fires" in result.notes[0]


def test_dq_gives_the_same_from_var_as_from_pits():
    frame = normal_model(scale=1.3)
    from_pit, from_var = one(frame, "DQ"), one(frame.drop(columns="pit"), "DQ")
    assert (from_var.statistic, from_var.p_value) == pytest.approx(
        (from_pit.statistic, from_pit.p_value)
    )


def test_a_pit_of_one_is_floored_and_named():
    frame = normal_model(250)[["date", "pit"]].assign(pit=0.5)
    frame.loc[7, "pit"] = 1.0
    result = one(frame, SpectralZ(kernels=[Beta(b=0)]))
    expected = (np.log(0.025 * 2**53) - 250 * 0.025) / np.sqrt(250 * 0.049375)
    assert result.statistic == pytest.approx(expected)
    assert "2020-01-10" in result.notes[0]
    assert one(frame, SpectralZ(kernels=[Beta(b=1)])).notes == []


@pytest.mark.parametrize(
    "test", ["berkowitz", "spectral-z:preprocessor=v-transform", "spectral-lr:window=[0,1]"]
)
def test_a_pit_of_zero_is_floored_and_named_where_it_counts(test):
    frame = normal_model(250)[["date", "pit"]]
    frame.loc[7, "pit"] = 0.0
    result = one(frame, test, pit_resolution="exact")
    assert result.status == "ok"
    assert "2020-01-10" in result.notes[0]


@pytest.mark.parametrize("window", [(0.95, 0.995), (0.9, 1), (0.3, 0.8), (0, 1)])
def test_likelihood_ratio_against_a_general_optimiser(window):
    pit = pits(3).pit[0]
    z, (low, high) = stats.norm.ppf(pit), stats.norm.ppf(window)

    def log_likelihood(point):
        law = stats.norm(point[0], np.exp(point[1]))
        return np.select(
            [z < low, z >= high], [law.logcdf(low), law.logsf(high)], law.logpdf(z)
        ).sum()

    best = optimize.minimize(lambda p: -log_likelihood(p), [0, 0], method="Nelder-Mead", tol=1e-10)
    expected = 2 * (-best.fun - log_likelihood([0, 0]))
    assert SpectralLR(window=window).compute(tc.Sample({"pit": pit})) == pytest.approx(
        expected, rel=1e-7
    )


def test_likelihood_ratio_with_an_empty_window_is_its_supremum():
    pit = np.full((2, 250), 0.5)
    pit[1, :3] = 0.999
    with_three = 2 * (247 * np.log(247 / 250 / 0.985) + 3 * np.log(3 / 250 / 0.005))
    found = SpectralLR(window="narrow").compute(tc.Sample({"pit": pit}))
    assert found == pytest.approx([-500 * np.log(0.985), with_three])


@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.95])
def test_berkowitz_against_the_multivariate_normal_density(rho):
    covariance = rho ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    z = np.random.default_rng(0).multivariate_normal(np.full(40, 0.3), covariance)

    def log_likelihood(point):
        lags = np.tanh(point[2]) ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
        return stats.multivariate_normal(np.full(40, point[0]), np.exp(point[1]) * lags).logpdf(z)

    best = optimize.minimize(
        lambda p: -log_likelihood(p), [0, 0, 0], method="Nelder-Mead", tol=1e-9
    )
    found = Berkowitz().compute(tc.Sample({"pit": stats.norm.cdf(z)}))
    assert found == pytest.approx(2 * (-best.fun - log_likelihood([0, 0, 0])), rel=1e-6)


def noisy_report():
    frame = normal_model(750, seed=4)
    noise = np.random.default_rng(0).normal(0, 0.03, 750)
    frame["pit"] = stats.norm.cdf(noise - frame["pnl"])
    quiet = frame.index[frame["pnl"].abs() < 0.3][[10, 90]]
    frame.loc[quiet, "pit"] = [1.0, 0.0]
    return frame, quiet


def test_spurious_pits_are_listed_and_left_out_only_on_request():
    frame, quiet = noisy_report()
    screened = one(frame, SpectralZ(spurious=True))
    assert screened.details["spurious_dates"] == frame["date"][quiet].astype(str).tolist()
    assert screened.statistic == pytest.approx(one(frame.drop(quiet), SpectralZ()).statistic)
    assert (screened.n, one(frame, SpectralZ()).n) == (748, 750)
    assert one(frame, SpectralZ(spurious={"tolerance": 0})).n == 750
    assert one(normal_model(), SpectralZ(spurious=True)).details["spurious_dates"] == []


def test_a_spurious_pit_is_imputed_as_a_regressor():
    frame, quiet = noisy_report()
    z, pit = -frame["pnl"].to_numpy(), frame["pit"].to_numpy().copy()
    fit, _ = optimize.curve_fit(
        lambda x, mu, sigma: stats.norm.cdf(x, mu, sigma), z, pit, [0, 1], xtol=1e-13, ftol=1e-13
    )
    pit[quiet] = stats.norm.cdf(z[quiet], *fit)
    regressor = np.abs(2 * pit - 1) ** 0.5
    pit[quiet] = np.nan
    result = one(frame, SpectralZ(kernels=[UNIFORM], conditioning="V.1/2", spurious=True))
    assert result.statistic == pytest.approx(regression_statistic(pit, regressor), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "kernels"),
    [
        ("ZU", [(1, 1)]),
        ("ZA", [(0.5, 0.5)]),
        ("ZE", [(2, 2)]),
        ("ZL+", [(2, 1)]),
        ("ZL-", [(1, 2)]),
        ("ZLL", [(2, 1), (1, 2)]),
        ("ZPP", [(25, 1), (1, 25)]),
        ("ZPUP", [(25, 1), (1, 1), (1, 25)]),
    ],
)
def test_presets_are_the_papers_kernels(name, kernels):
    data = {"pit": pits(5).pit[0]}
    for window, text in (
        ((0.95, 0.995), "wide"),
        ((0.985, 0.995), "narrow"),
        ((0.9, 0.99), "[0.9,0.99]"),
    ):
        spelt_out = SpectralZ(kernels=[Beta(a=a, b=b, window=window) for a, b in kernels])
        assert one(data, f"{name}:window={text}").statistic == pytest.approx(
            one(data, spelt_out).statistic
        )


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (
            {
                "kernels": [
                    {"type": "beta"},
                    {"type": "discrete"},
                    {"type": "beta", "a": 2},
                    {"type": "beta", "b": 2},
                ]
            },
            "number 1, 3, 4 are linearly dependent",
        ),
        ({"kernels": [{"type": "beta", "b": -0.5}]}, "above -1/2"),
        (
            {"kernels": [{"type": "beta", "b": 0, "window": "wide"}]},
            "unbounded, so its window must end at 1",
        ),
        ({"kernels": [{"type": "tlsf", "window": [0.75, 1]}]}, "below the bound of 0.799524"),
        ({"kernels": [{"type": "beta", "window": [95, 99]}]}, r"write \[0.95, 0.99\]"),
        ({"kernels": [{"type": "beta", "window": [0.01, 0.05]}]}, r"write \[0.95, 0.99\]"),
        ({"kernels": [{"type": "discrete", "weights": [1, 2]}]}, "one weight for each"),
        ({"lags": 4}, "need a conditioning transform"),
        ({"lags": [1, 2, 3], "conditioning": "DQ"}, "one for each of 2 kernels"),
        ({"alternative": "greater"}, "single kernel"),
    ],
)
def test_bad_parameters_name_their_cause(parameters, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        one(normal_model(), {"test": "spectral-z", **parameters})


def test_weekly_pits_leave_no_known_lag_and_so_no_statistic():
    pit = np.where(np.arange(1000) % 5, np.nan, np.random.default_rng(0).random(1000))
    assert one({"pit": pit}, SpectralZ(kernels=[UNIFORM], conditioning="V.4")).status == "undefined"
