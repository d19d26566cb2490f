"""PITs that sit on atoms, and a P&L that repeats because it has few values."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailcheck._data.inputs import PIT
from tailcheck._laws import atoms
from tailcheck._registry.sections import InputOptions
from tests.support import normal_model, read, run
from validation import bank_models, discrete_books


def one_book(design, days=1000, seed=0, **parameters):
    columns = design((days, 1), np.random.default_rng(seed), **parameters)
    return pd.DataFrame({name: values[:, 0] for name, values in columns.items()})


def pits_of(frame, **options):
    return read(frame, InputOptions(**options)).columns[PIT]


@pytest.mark.parametrize("columns", [["pnl", "var_99", "pit"], ["pit"]])
@pytest.mark.parametrize("convention", ["below", "mid", "upto"])
def test_each_pit_goes_evenly_into_its_own_atoms_cell(convention, columns):
    frame = one_book(discrete_books.digitals, pit=convention)
    data = read(frame[columns], InputOptions())
    count, law = (2 - frame["pnl"]).round(), stats.binom(40, 0.05)
    places = (data.columns[PIT] - law.cdf(count - 1)) / law.pmf(count)
    for value in range(6):
        own = np.sort(places[count == value])
        assert own == pytest.approx((np.arange(len(own)) + 0.5) / len(own), abs=1e-6)
    assert any("sit on atoms" in each for each in data.remarks)


@pytest.mark.parametrize("convention", ["below", "mid"])
def test_the_pits_beside_an_atom_stay_whatever_the_size_of_the_position(convention):
    design = partial(discrete_books.short_option, pit=convention)
    frame = one_book(partial(bank_models.with_jumps, design=design))
    pit, on_atom = pits_of(frame), frame["pit"] < stats.norm.cdf(0.5)
    assert pit[~on_atom].tolist() == frame["pit"][~on_atom].tolist()
    assert stats.kstest(pit[on_atom], stats.uniform(0, stats.norm.cdf(0.5)).cdf).statistic < 0.01


def test_a_capped_loss_is_not_taken_for_a_clamp_or_a_copied_column():
    data = read(one_book(discrete_books.long_option, pit="upto"), InputOptions())
    assert (data.columns[PIT].max() < 1, data.warnings) == (True, [])


@pytest.mark.parametrize(
    ("design", "convention"),
    [(discrete_books.changing_digitals, "upto"), (discrete_books.loans, "below")],
)
def test_under_a_law_that_changes_they_are_set_aside_and_nothing_is_lacking(design, convention):
    frame = one_book(design, pit=convention)
    results = run(frame, var_sign="positive")
    assert any("set aside" in each for each in results.warnings)
    assert {each.status for each in results if each.id == "loss-tail"} == {"skipped"}
    assert results.verdicts[0].incomplete == []
    kept = pits_of(frame, var_sign="positive", pit_resolution="exact")
    assert kept.tolist() == frame["pit"].tolist()


def test_a_year_with_no_default_is_not_rejected():
    frame = pd.DataFrame({"pnl": np.full(250, 0.01), "var_99": 1.0, "pit": 0.0})
    assert run(frame).verdicts[0].reject is False


@pytest.mark.parametrize(
    ("days", "swing", "is_set_aside"), [(30, 0.049, True), (29, 0.049, False), (30, 0.051, False)]
)
def test_that_takes_thirty_days_within_a_twentieth_of_the_forecast(days, swing, is_set_aside):
    frame = pd.DataFrame({"pnl": np.linspace(-1, 1, days), "var_99": 1.0, "pit": 0.0})
    frame["pnl"] = swing * np.sign(frame["pnl"])
    assert np.isnan(pits_of(frame)).all() == is_set_aside


@pytest.mark.parametrize(("lowest", "is_spread"), [(0.0099, True), (0.0101, False)])
def test_a_convention_may_leave_the_range_of_ten_days_unseen(lowest, is_spread):
    pit = np.repeat([lowest, 0.6, 0.9], [600, 300, 100])
    assert (atoms.spread_over_atoms(pit) is not None) == is_spread


@pytest.mark.parametrize(("days", "is_spread"), [(599, True), (601, False)])
def test_an_atom_may_come_up_to_twice_as_often_as_its_cell_allows(days, is_spread):
    pit = np.repeat([0, 0.3, 0.7], [days, 800 - days, 200])
    assert (atoms.spread_over_atoms(pit) is not None) == is_spread


@pytest.mark.parametrize(("share", "is_spread"), [(0.3, True), (0.17, False)])
def test_on_a_grid_of_pits_an_atom_must_recur_three_times_as_often_as_a_step(share, is_spread):
    """On a grid of 40 that is 0.075. These recur with chances of about 0.09 and 0.05."""
    pit = np.random.default_rng(0).integers(40, size=5000) / 40
    data = read(pd.DataFrame({"pit": np.where(pit < share, 0, pit)}), InputOptions())
    assert any("sit on atoms" in each for each in data.remarks) == is_spread


def _continuous():
    frame, rng = normal_model(1000), np.random.default_rng(0)
    is_filled, stale = rng.random(1000) < 0.3, np.r_[0:400, np.full(200, 400), 600:1000]
    yield "rounded P&L", frame.assign(pnl=frame["pnl"].round(1))
    yield "randomised", one_book(discrete_books.digitals, pit="random")
    yield "a stale spell", frame.iloc[stale].assign(date=frame["date"].to_numpy())
    yield "placeholders", frame.assign(pit=np.where(is_filled, 0.5, frame["pit"]))
    yield "made-up PITs", pd.DataFrame({"pit": np.where(rng.random(1000) < 0.03, 0.9951, 0.5)})
    yield "a broken PIT", frame.assign(pit=0.3)


@pytest.mark.parametrize(("name", "frame"), list(_continuous()), ids=lambda each: str(each)[:14])
def test_other_pits_stay_as_they_are(name, frame):
    assert pits_of(frame).tolist() == frame["pit"].tolist(), name


@pytest.mark.parametrize(("values", "mass"), [(5, 0.2), (50, 0.02)])
def test_recurrence_is_the_mass_of_an_atom(values, mass):
    series = np.random.default_rng(0).integers(values, size=100_000).astype(float)
    assert atoms.recurrence(series) == pytest.approx(mass, rel=0.05)


def lattice(values, is_changing, repeats_pit=True):
    """Equally likely losses, whose centre moves each half year if the law is changing."""
    rng = np.random.default_rng(0)
    step = rng.integers(values, size=20_000)
    shift = np.arange(20_000) // 125 % 2 * 3 * is_changing
    pit = (step + (1e-4 * np.sqrt(step) if repeats_pit else rng.random(20_000))) / values
    return pd.DataFrame(
        {"loss": step + shift - values / 2, "var_99": values / 2 + shift, "pit": pit}
    )


@pytest.mark.parametrize(
    ("values", "is_changing", "repeats_pit", "words"),
    [
        (45, False, True, "within its atom's range"),
        (55, False, True, None),
        (18, True, True, "set aside"),
        (22, True, True, None),
        (9, True, False, "set aside"),
        (11, True, False, None),
    ],
)
def test_the_masses_at_which_each_step_is_taken(values, is_changing, repeats_pit, words):
    data = read(lattice(values, is_changing, repeats_pit), InputOptions())
    said = [each for each in (*data.remarks, *data.warnings) if "sit on atoms" in each]
    assert [words in each for each in said] == [True] * bool(words)


@pytest.mark.parametrize(("run_of", "is_stale"), [(16, False), (17, True)])
def test_a_discrete_pnl_may_stand_still_for_as_long_as_a_coin_may(run_of, is_stale):
    pnl = np.random.default_rng(0).integers(-3, 4, 250).astype(float)
    pnl[99 : 101 + run_of] = [1, *[0] * run_of, 1]
    (verdict,) = run({"pnl": pnl, "var_99": 2.9}, "kupiec").verdicts
    assert bool(verdict.incomplete) == is_stale


@pytest.mark.parametrize(("usual", "is_stale"), [(0.2, False), (0.0, True)])
def test_a_pnl_may_keep_coming_back_to_a_premium_but_not_to_zero(usual, is_stale):
    rng = np.random.default_rng(0)
    pnl = np.where(rng.random(250) < 0.7, usual, rng.standard_normal(250))
    (verdict,) = run({"pnl": pnl, "var_99": 2.0}, "kupiec").verdicts
    assert bool(verdict.incomplete) == is_stale
