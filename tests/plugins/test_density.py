"""The tests of the whole distribution, against other tools and high-precision limit laws."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck_density import _limit_laws
from tests.comparison_peers import for_each_value, parameters_of, sample_of
from tests.support import build, from_losses, margin, normal_model, one, rates, run

NAMES = ["kolmogorov-smirnov", "kuiper", "cramer-von-mises", "anderson-darling", "knueppel"]
EVERY = [*NAMES, "hong-li"]


def asymptotic(row, name, **parameters):
    return build(name, **parameters).run(sample_of(row.model), p_value="asymptotic")


@for_each_value("ks", "kuiper", "cramer-von-mises", "anderson-darling")
def test_distances_match_the_peers(rows):
    for row in rows:
        name = row.method.replace("ks", "kolmogorov-smirnov")
        result = asymptotic(row, name)
        if row.quantity != "p_value":
            scale = np.sqrt(1500) + 0.155 + 0.24 / np.sqrt(1500) if "scaled" in row.quantity else 1
            assert result.statistic * scale == pytest.approx(row.value, rel=1e-6)
        elif row.parameters == "p=exact":
            simulated = build(name).run(sample_of(row.model), simulations=1999).p_value
            assert abs(simulated - row.value) <= margin(row.value, 1999) + 1 / 2000
        elif row.recomputed:
            # These are printed to three digits.
            assert result.p_value == pytest.approx(row.value, rel=5e-3)
        elif name in ("cramer-von-mises", "anderson-darling"):
            # The peers correct the limit law for the sample's size.
            assert result.p_value == pytest.approx(row.value, abs=1e-4)
        else:
            assert result.p_value == pytest.approx(row.value, rel=1e-5)


@for_each_value("knueppel")
def test_knueppel_matches_its_authors_code(rows):
    for row in rows:
        given = parameters_of(row)
        bandwidth = "auto" if given["bandwidth"] == "auto" else 0
        result = asymptotic(row, "knueppel", moments=len(given["moments"]), bandwidth=bandwidth)
        ours = result.details | {"statistic": result.statistic, "p_value": result.p_value}
        assert ours[row.quantity] == pytest.approx(row.value, rel=1e-5)


@for_each_value("hong-li")
def test_hong_li_matches_the_recomputed_values(rows):
    result = asymptotic(rows[0], "hong-li")
    for row in rows:
        if row.quantity == "W":
            assert result.statistic == pytest.approx(row.value, abs=0.01)
        else:
            assert result.details[row.quantity] == pytest.approx(row.value, rel=1e-6)


@pytest.mark.parametrize("x", [0.004, 0.02, 0.46, 3, 20])
def test_the_limit_of_cramer_von_mises_far_into_the_tail(x):
    """Anderson and Darling's series in Bessel functions, with 60 digits."""
    with mpmath.workdps(60):
        x, total = mpmath.mpf(x), 0
        for j in range(60):
            z = (4 * j + 1) ** 2 / (16 * x)
            term = mpmath.sqrt(4 * j + 1) * mpmath.exp(-z) * mpmath.besselk(0.25, z)
            total += (-1) ** j * mpmath.binomial(-0.5, j) * term
        expected = float(1 - total / (mpmath.pi * mpmath.sqrt(x)))
    assert _limit_laws.cramer_von_mises(np.array([float(x)]))[0] == pytest.approx(expected, 1e-6, 0)


def test_the_published_points_of_anderson_darling():
    found = _limit_laws.anderson_darling(np.array([0.01, 0.03, 1.933, 2.492]))
    assert found == pytest.approx([1, 1, 0.10, 0.05], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_short_samples_match_scipy(seed):
    pit = np.random.default_rng(seed).beta(2, 1.5, (4, 7 + seed))
    ours = {name: build(name).compute(tc.Sample({"pit": pit})) for name in NAMES}
    assert ours["kolmogorov-smirnov"] == pytest.approx([stats.kstest(p, "uniform")[0] for p in pit])
    expected = [stats.cramervonmises(each, "uniform").statistic for each in pit]
    assert ours["cramer-von-mises"] == pytest.approx(expected)


def test_a_pit_at_an_end_is_moved_inside_and_that_is_said():
    data = normal_model(250)[["pit"]]
    data.loc[7, "pit"] = 1
    result = one(data, "anderson-darling", pit_resolution="exact")
    assert result.statistic < 3
    assert "moved inside" in result.notes[-1]


@pytest.mark.parametrize(
    ("change", "finding", "understates"),
    [
        (lambda z: 1.6 * z, "forecast too narrow", True),
        (lambda z: 0.6 * z, "forecast too wide", False),
        (lambda z: z + 0.5, "P&L lower than forecast", True),
        (lambda z: z - 0.5, "P&L higher than forecast", False),
    ],
)
def test_each_names_what_is_wrong_and_its_blind_spot(change, finding, understates):
    results = run(from_losses(change(np.random.default_rng(0).standard_normal(300))), *EVERY)
    assert {each.finding for each in results} == {finding}
    assert results.verdicts[0].understates_risk is understates
    assert all("hardly sees the tail" in each.notes[0] for each in results)


def test_only_hong_li_sees_the_order_of_the_days():
    pit = np.random.default_rng(0).permutation(np.arange(300) + 0.5) / 300
    data = {"pit": np.sort(pit.reshape(-1, 20), axis=1).ravel()}
    found = {r.test: r.finding for r in run(data, *EVERY, pit_resolution="exact") if r.reject}
    assert found == {"hong-li": "PITs depend on earlier days"}


@pytest.mark.parametrize("pit", [[0.3] * 40, [0.2, 0.7, 0.4]])
def test_too_little_data_is_undefined(pit):
    results = run({"pit": pit}, "knueppel", "hong-li", pit_resolution="exact")
    assert {each.status for each in results} == {"undefined"}


def test_size():
    found = rates(EVERY, "normal", 100, 1000, simulations=999)
    assert all(abs(rate - 0.05) <= margin(0.05, 1000, 999) for rate in found.values())
