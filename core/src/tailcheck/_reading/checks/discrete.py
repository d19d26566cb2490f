"""Find the series whose P&L sits on atoms, and spread their PITs or set them aside.

The bounds are on `recurrence`, which is about the mass m of an atom. PITs at one end of their cells
are off by m / 2 on average.
"""

from dataclasses import dataclass

import numpy as np

from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array
from tailcheck._laws import atoms
from tailcheck._laws.resolution import grid_step
from tailcheck._reading.dataset import Dataset

# Fewer days show too few repeats to tell.
_FEWEST_DAYS = 30
# From here, a count of 1,000 days in the 5% tail is off by over half a standard deviation.
_WORTH_SPREADING = 0.02
# Setting PITs aside costs the strongest tests, so it waits until that error is a whole one.
_WORTH_SETTING_ASIDE = 0.05
# Where only the P&L repeats, it may merely be rounded. To reach this, the unit of rounding would
# have to be over a third of its standard deviation.
_PLAINLY_DISCRETE = 0.1
# On a grid of PITs, any value recurs with a chance of one step.
_STEPS_IN_AN_ATOM = 3
# As a share of the forecast. A normal loss stays this near its median on one day in ten.
_HARDLY = 0.05


@dataclass
class Atoms:
    """What was found, for each row or series of a dataset."""

    placed: Array
    """The rows' new PITs; NaN where a PIT stays."""

    is_spread: Array
    is_set_aside: Array
    may_be_capped: Array
    """Whether the loss repeats with the PIT and meets its VaR, so that a pile is no clamp."""

    def rows(self, data: Dataset) -> Array:
        """Those whose PIT will be moved or set aside."""
        return np.asarray(~np.isnan(self.placed) | data.spread(self.is_set_aside))


def find_atoms(data: Dataset) -> Atoms:
    """It also notes the series with a discrete P&L, and makes a near tie with VaR an exact one."""
    found = Atoms(
        np.full(len(data.dates), np.nan), *np.zeros((3, len(data.portfolios)), dtype=bool)
    )
    if not data.allows_for_atoms:
        return found
    is_tied = _settle_ties(data)
    reads_pits = PIT in data.columns and data.options.pit_resolution == "auto"
    for number in np.flatnonzero(_has_repeats(data) | (data.total(is_tied) > 0)).tolist():
        rows = np.arange(data.offsets[number], data.offsets[number + 1])
        if any(map(_takes_few_values, _outcomes(data, rows))):
            data.discrete.add(data.portfolios[number])
        if reads_pits:
            _judge_pits(data, number, rows[~np.isnan(data.columns[PIT][rows])], found)
    if data.of_kind("var"):
        found.may_be_capped &= data.total(is_tied) > 0
    return found


def _settle_ties(data: Dataset) -> Array:
    """The rows with a loss that equals a VaR. Their last bits must not decide a violation."""
    is_tied = np.zeros(len(data.dates), dtype=bool)
    for wanted in data.of_kind("var") if LOSS in data.columns else ():
        loss, var = data.columns[LOSS], data.columns[wanted]
        if (is_equal := atoms.are_equal(loss, var)).any():
            data.columns[wanted] = np.where(is_equal, loss, var)
            is_tied |= is_equal
    return is_tied


def _has_repeats(data: Dataset) -> Array:
    """A quick screen: on some days the P&L or the PIT is that of two days before."""
    repeats = np.zeros(len(data.dates), dtype=bool)
    for column in data.of_kind(LOSS.kind, PIT.kind):
        repeats[2:] |= data.columns[column][2:] == data.columns[column][:-2]
    if repeats.any():
        repeats &= data.places >= 2
    return np.asarray(data.total(repeats) > _WORTH_SPREADING / 2 * data.lengths)


def _outcomes(data: Dataset, rows: Array) -> list[Array]:
    """The loss; and the loss over a VaR, whose atoms stay put when the position changes size."""
    if LOSS not in data.columns:
        return []
    loss = data.columns[LOSS][rows]
    forecasts = (data.columns[var][rows] for var in data.of_kind("var"))
    found = [loss, *(loss / np.where(var > 0, var, np.nan) for var in forecasts)]
    return [each for each in found if np.count_nonzero(~np.isnan(each)) >= _FEWEST_DAYS]


def _takes_few_values(outcome: Array) -> bool:
    """Apart from its commonest, which a broken feed may supply."""
    values, counts = np.unique(outcome[~np.isnan(outcome)], return_counts=True)
    others = outcome[~atoms.are_equal(outcome, values[counts.argmax()]) & ~np.isnan(outcome)]
    return len(others) >= _FEWEST_DAYS and atoms.recurrence(others) >= _PLAINLY_DISCRETE


def _judge_pits(data: Dataset, number: int, rows: Array, found: Atoms) -> None:
    """Under one law the PITs show their cells. Under a law that changes, nothing does."""
    pit = data.columns[PIT][rows]
    if len(rows) < _FEWEST_DAYS or atoms.are_placeholders(pit):
        return
    if _is_one_atom(data, rows):
        found.is_set_aside[number] = True
        return
    outcomes, alone = _outcomes(data, rows), atoms.recurrence(pit)
    if _WORTH_SPREADING <= alone < _STEPS_IN_AN_ATOM * grid_step(pit):
        alone = 0
    of_pnl = [atoms.recurrence(each) for each in outcomes]
    with_pnl = max((atoms.recurrence(each, pit) for each in outcomes), default=0)
    found.may_be_capped[number] = with_pnl >= _WORTH_SPREADING
    repeating = (e for e, mass in zip(outcomes, of_pnl, strict=True) if mass >= _WORTH_SPREADING)
    if outcomes and not any(atoms.follow_one_law(*_known(pit, each)) for each in repeating):
        found.is_set_aside[number] = (
            with_pnl >= _WORTH_SETTING_ASIDE
            or max(of_pnl) >= _PLAINLY_DISCRETE
            or (alone >= _WORTH_SETTING_ASIDE and atoms.has_room_for_its_atom(pit))
        )
        return
    placed = atoms.spread_over_atoms(pit) if max(with_pnl, alone) >= _WORTH_SPREADING else None
    if placed is not None:
        found.placed[rows], found.is_spread[number] = placed, True


def _is_one_atom(data: Dataset, rows: Array) -> bool:
    """As in a year with no default: on all days but one, the PIT and the loss hardly move."""
    pit, forecasts = data.columns[PIT][rows], data.of_kind("var", "es")
    if LOSS not in data.columns or not forecasts or np.count_nonzero(pit != np.median(pit)) > 1:
        return False
    loss = data.columns[LOSS][rows]
    scale = np.fmax.reduce([np.abs(data.columns[each][rows]) for each in forecasts])
    return int(np.count_nonzero(~(np.abs(loss - np.median(loss)) <= _HARDLY * scale))) <= 1


def _known(pit: Array, outcome: Array) -> tuple[Array, Array]:
    is_known = ~np.isnan(outcome)
    return pit[is_known], outcome[is_known]


def apply_atoms(data: Dataset, found: Atoms) -> None:
    if not (rows := found.rows(data)).any():
        return
    names = np.array(data.portfolios, dtype=object)
    data.discrete.update(names[found.is_spread])
    data.without_pits.update(names[found.is_set_aside])
    new = {PIT: found.placed, PIT_TAIL: 1 - found.placed}
    data.put({c: np.where(rows, new[c], data.columns[c]) for c in new if c in data.columns})
    cause = "The PITs<where> sit on atoms, as those of a P&L with few values do"
    override = "--pit-resolution exact takes them as they are."
    data.remark(found.is_spread, f"{cause}. Each was placed within its atom's range. {override}")
    data.warn(
        "pit-atoms",
        found.is_set_aside,
        f"{cause}, and nothing shows the range of each. They were set aside, and the other columns "
        f"were tested. If each PIT is drawn at random within its atom, {override}",
    )
