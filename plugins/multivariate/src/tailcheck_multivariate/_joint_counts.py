"""Count the days on which one portfolio's violation comes with, or before, another's."""

import numpy as np

import tailcheck as tc

# With more pairs of violations than this for each portfolio and day, a dense product is cheaper.
_MOST_PAIRS_TO_LIST = 0.2


def joint_counts(panel: tc.Panel, lag: int) -> tc.Array:
    """[s, i, j]: the days t on which i has a violation and j has one on t + lag."""
    count, totals = len(panel.portfolios), panel.daily_totals.ravel()
    if totals @ totals > _MOST_PAIRS_TO_LIST * count * len(totals):
        # Single precision counts exactly up to 16 million.
        hits = panel.hits.astype(np.float32)
        later = hits[:, :, lag:].transpose(0, 2, 1)
        return np.asarray(hits[:, :, : later.shape[1]] @ later, dtype=float)
    cells = _pairs(panel, lag)
    joint = np.bincount(cells, np.ones(len(cells)), minlength=panel.size * count * count)
    return joint.reshape(panel.size, count, count).astype(float, copy=False)


def repeat_counts(panel: tc.Panel, lag: int) -> tc.Array:
    """The diagonal of `joint_counts` alone."""
    events = panel.violations
    followed = np.isin(events.cells + lag, events.cells, assume_unique=True, kind="sort")
    return events.sum(followed & (events.days + lag < panel.days)).reshape(panel.size, -1)


def _pairs(panel: tc.Panel, lag: int) -> tc.Array:
    """Each violation with each one `lag` days later, as a flat position in [s, i, j]."""
    events, totals = panel.violations, panel.daily_totals.ravel()
    days, starts, portfolios = panel.cached("violations by day", lambda: _by_day(panel))
    later_days = np.minimum(days + lag, len(totals) - 1)
    partners = totals[later_days] * (events.days + lag < panel.days)
    # A violation's partners stand together in `portfolios`, from where their day starts.
    offsets = np.repeat(starts[later_days] - (np.cumsum(partners) - partners), partners)
    later = portfolios[offsets + np.arange(len(offsets))]
    return np.asarray(np.repeat(events.rows * len(panel.portfolios), partners) + later)


def _by_day(panel: tc.Panel) -> tuple[tc.Array, tc.Array, tc.Array]:
    """Each violation's day; where each day starts in a list by day; and that list's portfolios.

    Days are numbered on through the samples.
    """
    events, count, totals = panel.violations, len(panel.portfolios), panel.daily_totals.ravel()
    samples, portfolios = np.divmod(events.rows, count)
    days = samples * panel.days + events.days
    return days, np.cumsum(totals) - totals, np.sort(days * count + portfolios) % count
