"""Tests across portfolios use every desk on the days that it has."""

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._data.events import Events
from tests.support import margin, one, run
from validation.sound_models import CALENDARS, ragged_panel


def small(seed=0):
    rng = np.random.default_rng(seed)
    present = rng.random((3, 60)) < [[1], [0.8], [0.5]]
    present[:, [0, -1]] = True
    return (rng.random((3, 60)) < 0.2) & present, present


def as_panel(hits, present):
    names, dates = ["a", "b", "c"], np.arange(hits.shape[1])
    return tc.Panel(
        Events.of(hits), size=1, portfolios=names, levels=[0.9] * 3, dates=dates, present=present
    )


def as_frame(hits, present):
    desks, days = np.nonzero(present)
    return pd.DataFrame({"desk": desks, "day": days + 1, "hit_90": hits[present].astype(int)})


@pytest.mark.parametrize("seed", range(3))
def test_the_statistics_against_plain_sums(seed):
    hits, present = small(seed)
    x = (hits - (hits.sum(1) / present.sum(1))[:, None]) * present
    frame, n = as_frame(hits, present), hits.shape[1]
    cusum = np.abs(x.sum(0).cumsum()).max() / np.sqrt((x.sum(0) ** 2).sum())
    assert one(frame, "cusum:level=0.9").statistic == pytest.approx(cusum)

    g = x @ x.T / np.sqrt(np.outer(present.sum(1), present.sum(1)))
    lagged = x[:, :-1] @ x[:, 1:].T / np.sqrt(present[:, :-1] @ present[:, 1:].T.astype(int))
    serial = np.diag(lagged) @ np.linalg.solve(g * g, np.diag(lagged))
    assert one(frame, "dependence:level=0.9").statistic == pytest.approx(serial)
    inverse = np.linalg.inv(g)
    box = (n + 2) / (n - 1) * np.trace(lagged.T @ inverse @ lagged @ inverse)
    assert one(frame, "portmanteau:level=0.9,lags=1").statistic == pytest.approx(box)


@pytest.mark.parametrize("how", ["together", "apart", "rotated"])
def test_rearranging_keeps_each_desk_on_its_own_days_with_equal_chances(how):
    hits, present = small()
    drawn = tc.Rearranged(how).draw(
        as_panel(hits, present), size=4000, rng=np.random.default_rng(0)
    )
    assert (drawn.counts == hits.sum(1)).all()
    expected = present * (hits.sum(1) / present.sum(1))[:, None]
    assert drawn.hits.mean(0) == pytest.approx(expected, abs=margin(0.25, 4000))
    assert not drawn.hits[:, ~present].any()


def test_desks_that_start_late_keep_their_joint_days():
    present = np.arange(60) >= np.array([[0], [20], [45]])
    hits = (np.random.default_rng(0).random(60) < 0.3) & present
    drawn = tc.Rearranged().draw(as_panel(hits, present), size=50, rng=np.random.default_rng(0))
    assert (np.sort(drawn.daily_totals) == np.sort(hits.sum(0))).all()
    assert len(np.unique(drawn.daily_totals, axis=0)) == 50


def test_the_ideal_forecaster_has_no_violation_on_an_absent_day():
    hits, present = small()
    drawn = tc.IdealForecaster().draw(
        as_panel(hits, present), size=200, rng=np.random.default_rng(0)
    )
    assert (drawn.hits.any(0) == present).all()


def rate(calendar, test, samples, **design):
    rng = np.random.default_rng(0)
    panels = (ragged_panel(CALENDARS[calendar], rng, **design) for _ in range(samples))
    return np.mean([test.run(panel, simulations=99).reject or False for panel in panels])


@pytest.mark.long
@pytest.mark.parametrize("calendar", CALENDARS)
def test_cusum_keeps_its_size_and_its_power(calendar):
    from tailcheck_multivariate import Cusum

    assert rate(calendar, Cusum(), 200, correlation=0.5) <= 0.05 + margin(0.05, 200)
    assert rate(calendar, Cusum(), 40, rise=1.3) > 0.7


def test_a_test_that_knows_no_masks_gets_only_common_days():
    class Total(tc.PanelStatistic):
        def facts(self):
            return tc.Facts(null_hypothesis="The promised rate.")

        def compute(self, panel):
            assert panel.present is None
            return panel.counts.sum(axis=1)

    hits, present = small()
    own, common = run(as_frame(hits, present), "cusum:level=0.9", Total(level=0.9))
    assert (own.n, common.n) == (60, present.all(0).sum())
    assert any("Rearranging days assumes" in note for note in own.notes)
