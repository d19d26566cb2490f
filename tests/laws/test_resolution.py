"""PITs on a grid, rounded, or 0 and 1 for records."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import tailcheck as tc
from tailcheck._laws.resolution import Resolution, clamped_edges, resolutions_of
from tailcheck._registry.sections import InputOptions
from tests.support import DATA, from_losses, numbers, rates, read, run

UNIFORM = np.random.default_rng(0).random(500)


def counted(window, uniform=UNIFORM):
    return np.floor(uniform * (window + 1)) / window


def pits_of(columns, **options):
    data = read(columns, InputOptions(**options))
    return data.columns[tc.Input.pit()], " ".join(data.remarks)


@pytest.mark.parametrize(
    ("pit", "said"),
    [
        *((counted(window), f"k/{window:,},") for window in (60, 250, 252, 261, 500, 1000, 5000)),
        *((counted(252).round(decimals), "k/252,") for decimals in (3, 4, 6, 10)),
        (counted(252).astype(np.float32), "k/252,"),
        *((UNIFORM.round(decimals), f"rounded to {decimals} decimals") for decimals in (1, 2, 4)),
        (np.r_[0, 1, 1, 1, UNIFORM[4:]], "A window of 250 was assumed"),
        (np.r_[1, UNIFORM[1:]].round(6), "A window of 999 was assumed"),
    ],
)
def test_what_is_assumed_is_said(pit, said):
    refined, remarks = pits_of({"pit": pit})
    assert said in remarks
    assert 0 < refined.min() < refined.max() < 1


@pytest.mark.parametrize("pit", [UNIFORM, UNIFORM.round(8), np.where(UNIFORM < 0.3, 0.5, UNIFORM)])
def test_fine_pits_stay_as_they_are(pit):
    assert pits_of({"pit": pit})[0].tolist() == pit.tolist()


def test_a_day_alone_goes_to_the_middle_of_its_cell_and_ties_are_spread():
    refined, _ = pits_of({"pit": [0, 0.5, 1, 1]}, pit_resolution=250)
    assert np.sort(refined) * 251 == pytest.approx([0.5, 125.5, 250.25, 250.75], abs=1e-6)


@pytest.mark.parametrize("coarsen", [lambda u: counted(20, u), lambda u: u.round(2)])
def test_refined_pits_are_uniform_and_have_no_pattern_in_time(coarsen):
    refined, _ = pits_of({"pit": coarsen(np.random.default_rng(1).random(20_000))})
    assert stats.kstest(refined, "uniform").pvalue > 0.001
    assert np.mean(refined >= 0.99) == pytest.approx(0.01, abs=4 * np.sqrt(0.01 / 20_000))
    assert abs(np.corrcoef(refined[1:], refined[:-1])[0, 1]) < 4 / np.sqrt(20_000)


def test_each_desk_has_its_own_and_no_other_changes_it():
    desks = {"a": counted(250), "b": UNIFORM, "c": UNIFORM.round(2)}
    book = pd.concat(pd.DataFrame({"desk": name, "pit": pit}) for name, pit in desks.items())
    together = run(book, "spectral-z")
    assert "PITs in a are k/250" in " ".join(together.remarks)
    alone = [numbers(run(own, "spectral-z"))[0] for _, own in book.groupby("desk")]
    assert numbers(together) == alone


def test_a_count_that_the_resolution_changes_is_warned_of():
    pit = np.r_[[0.99] * 4, UNIFORM[:246].clip(0, 0.9).round(2)]
    assert "4 are 0.99 or more as written, and 2 were" in run({"pit": pit}, "kupiec").warnings[-1]


def test_either_direction_gives_the_same():
    turned = pits_of({"pit": 1 - counted(250)}, pit_direction="pnl")[0]
    assert turned == pytest.approx(pits_of({"pit": counted(250)})[0])


@pytest.mark.parametrize(("size", "decimals"), [(9, 16), (6, 6), (30, 16)])
def test_a_loss_that_rounds_to_one_stays_evidence(size, decimals):
    frame = from_losses(np.r_[size, special.ndtri(UNIFORM[1:250])])
    frame["pit"] = frame["pit"].round(decimals)
    assert frame["pit"][0] == 1
    assert run(frame, simulations=999).verdicts[0].understates_risk


@pytest.mark.parametrize("name", ["hs_one_record_profit.csv", "hs252.csv"])
def test_sound_historical_simulation_passes_unless_taken_as_exact(name, command):
    path = DATA / "files" / name
    assert command("run", path, "--fail-on-reject").status == 0
    exact = run(path, pit_resolution="exact", simulations=999).verdicts
    assert all(verdict.reject for verdict in exact if verdict.days)


def test_a_third_partys_test_and_a_power_study_gain_too():
    class Deepest(tc.Statistic):
        def facts(self):
            return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

        def compute(self, sample):
            return sample.pit.max(axis=1)

    def rate(**options):
        scenario = "normal:forecaster=historical"
        return rates([Deepest()], scenario, 250, 200, simulations=999, **options)["Deepest"]

    # A record loss comes in one year of two.
    assert rate(pit_resolution="exact") > 0.35
    assert rate() < 0.05


@pytest.mark.parametrize("value", ["coarse", 1, 0.004, True])
def test_a_wrong_setting_names_the_choices(value):
    with pytest.raises(tc.TailcheckError, match="auto, exact or a number of scenarios"):
        run({"pit": UNIFORM}, pit_resolution=value)


def found(pit, scores=None):
    return resolutions_of(pit, np.array([0, len(pit)]), "auto", lambda: scores).get(0)


def test_a_grid_is_searched_for_from_30_distinct_values():
    pit = (np.arange(1, 31) * 2 / 261).round(4)
    assert found(np.r_[pit, pit]) == Resolution("counted", 261)
    assert found(np.r_[pit[1:], pit[1:]]) == Resolution("rounded", 10_000)


@pytest.mark.parametrize(("window", "kind"), [(2800, "counted"), (2801, "rounded")])
def test_the_search_covers_300_sizes(window, kind):
    """The smallest step is 0.0003, so it starts at 1 / 0.0004 = 2,500."""
    pit = (np.r_[1, 1:window:7, 2:window:7] / window).round(4)
    assert found(pit.repeat(2)).kind == kind


@pytest.mark.parametrize(
    ("count", "window", "kind"), [(113, 261, "counted"), (221, 249, "rounded")]
)
def test_a_value_may_be_0502_of_the_fourth_decimal_off_the_grid(count, window, kind):
    """That is 0.501 of it, and 1e-7. Rounded down, these two are off by 0.5019 and 0.50201."""
    pit = (np.r_[1, 1:100] / window).round(4)
    assert found(np.r_[pit, 10_000 * count // window / 10_000]).kind == kind


def year_with_an_end(score, decimals, days=250):
    """A normal model's PITs and scores, but for a first day with a PIT of 1 and this score."""
    pit = np.random.default_rng(0).uniform(0.001, 0.999, days)
    return np.r_[1, pit[1:]].round(decimals), np.r_[score, special.ndtri(pit[1:])]


@pytest.mark.parametrize(("days", "kind"), [(1010, "records"), (1011, "rounded")])
def test_an_end_is_a_record_if_rounding_has_a_chance_below_two_percent(days, kind):
    """At five decimals that chance is 1 - exp(-2e-5 days), which is 0.02 at 1,010.1 days."""
    assert found(year_with_an_end(3, 5, days)[0]).kind == kind


@pytest.mark.parametrize(("share", "kind"), [(0.899, "records"), (0.901, "rounded")])
def test_a_loss_explains_its_end_from_nine_tenths_of_the_score_that_rounds(share, kind):
    assert found(*year_with_an_end(share * stats.norm.isf(0.5e-6), 6)).kind == kind


@pytest.mark.parametrize(("error", "kind"), [(0.119, "rounded"), (0.121, "records")])
def test_forecasts_are_nearly_normal_up_to_an_error_of_012(error, kind):
    pit, scores = year_with_an_end(6, 6)
    assert found(pit, scores + error).kind == kind


@pytest.mark.parametrize("side", [lambda pit: pit, lambda pit: 1 - pit])
@pytest.mark.parametrize(
    ("at", "kind"),
    [(0.0099, "rounded"), (0.0101, "records"), (0.1499, "records"), (0.1501, "rounded")],
)
def test_normality_is_judged_from_one_to_fifteen_percent_of_each_side(side, at, kind):
    """Only one ordinary day has a score, and it is far from the normal's."""
    pit, scores = year_with_an_end(6, 6)
    pit[1], scores[1], scores[2:] = side(at), 0, np.nan
    assert found(pit, scores).kind == kind


def edges_of(series):
    offsets = np.cumsum([0, *map(len, series)])
    return clamped_edges(np.concatenate(series), offsets)


@pytest.mark.parametrize(("edge", "least_found"), [(0.9, 0.99), (0.95, 0.9)])
def test_pits_that_are_clamped_beyond_a_grid_are_found(edge, least_found):
    pits = np.random.default_rng(0).random((200, 250))
    clamped = np.where(pits > edge, 1, np.where(pits < 1 - edge, 0, pits))
    found = np.concatenate([edges_of([each]) for each in clamped])
    assert np.mean(found == edge) >= least_found
    assert not (found > edge).any()
    assert np.mean(edges_of(pits.clip(1 - edge, edge)) == edge) >= least_found


def test_records_and_gross_misses_are_not_taken_for_clamps():
    rng = np.random.default_rng(0)
    losses = rng.standard_t(3, (1000, 250))
    windows = [rng.integers(0, size + 1, (300, 250)) / size for size in (20, 50, 100, 250)]
    too_low = stats.norm.cdf(2 * losses).round(4)
    too_high = stats.norm.cdf(0.6 * rng.normal(size=(1000, 250))).round(2)
    for pit in (
        *np.concatenate(windows),
        *too_low,
        *too_high,
        stats.norm.cdf(losses[0].clip(max=1)),
    ):
        assert np.isnan(edges_of([pit])).all()
