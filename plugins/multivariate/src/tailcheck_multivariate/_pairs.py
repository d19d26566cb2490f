"""Sums over pairs of portfolios, from the sparse list of violations."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

import tailcheck as tc
from tailcheck_multivariate._joint_counts import joint_counts, repeat_counts

# 124,750 pairs. Beyond that a finite-sample p-value would take many minutes.
MOST_PORTFOLIOS = 500
_SHOWN = 5


def check_pair_limit(panel: tc.Panel) -> None:
    if len(panel.portfolios) > MOST_PORTFOLIOS:
        raise tc.NotApplicable(
            f"{len(panel.portfolios):,} portfolios are past the limit of {MOST_PORTFOLIOS} for "
            "a test of pairs; choose some with --portfolio"
        )


def centres(panel: tc.Panel, hypothesis: str) -> tc.Array:
    """Each portfolio's violation rate: the promised one for cc, else the observed one."""
    if hypothesis == "cc":
        return np.broadcast_to(1 - panel.levels, panel.counts.shape)
    return panel.counts / panel.own_days


def centred_products(panel: tc.Panel, lag: int, rates: tc.Array) -> tc.Array:
    """[s, i, j]: the sum over t of (I[t, i] - rate i)(I[t + lag, j] - rate j).

    A pair with only m of the n days is scaled by sqrt(n / m), to the variance that it would have on
    all of them. That scaling is ours.
    """
    if panel.present is not None:
        products, shared = _products_on_own_days(panel, panel.present, lag, rates)
        return np.asarray(products * np.sqrt(panel.days / np.maximum(shared, 1)))
    early, late = _margins(panel, lag, rates)
    products = joint_counts(panel, lag)
    products -= np.stack([early, rates], axis=2) @ np.stack([rates, late], axis=1)
    return products


def centred_repeats(panel: tc.Panel, lag: int, rates: tc.Array) -> tc.Array:
    """The diagonal of `centred_products` alone."""
    if panel.present is not None:
        return np.diagonal(centred_products(panel, lag, rates), axis1=1, axis2=2)
    early, late = _margins(panel, lag, rates)
    return np.asarray(repeat_counts(panel, lag) - early * rates - rates * late)


def _margins(panel: tc.Panel, lag: int, rates: tc.Array) -> tuple[tc.Array, tc.Array]:
    """Each portfolio's violations on the days t; and on the days t + lag, less those expected."""
    events, n = panel.violations, panel.days

    def count_without(is_left_out: tc.Array) -> tc.Array:
        left_out = np.bincount(events.rows[is_left_out], minlength=events.shape[0])
        return panel.counts - left_out.reshape(panel.size, -1)

    return count_without(events.days >= n - lag), count_without(events.days < lag) - (
        n - lag
    ) * rates


def own_day_covariance(panel: tc.Panel, rates: tc.Array) -> tc.Array:
    """The same-day covariances, where portfolios have their own days. It is never indefinite.

    Each is the sum of the centred products on shared days, over sqrt(n_i n_j). This is ours.
    """
    assert panel.present is not None
    products, _ = _products_on_own_days(panel, panel.present, 0, rates)
    return np.asarray(products / np.sqrt(np.outer(panel.own_days, panel.own_days)))


def _products_on_own_days(
    panel: tc.Panel, present: tc.Array, lag: int, rates: tc.Array
) -> tuple[tc.Array, tc.Array]:
    """For every pair, the centred products over the days that it has, and their number."""
    from scipy import sparse

    events, count, n = panel.violations, len(panel.portfolios), panel.days
    hits = sparse.csr_array((np.ones(len(events.cells)), (events.rows, events.days)), events.shape)
    padded = np.pad(present.astype(float), ((0, 0), (lag, lag)))
    later, earlier = padded[:, 2 * lag :], padded[:, :n]
    then_present = (hits @ later.T).reshape(-1, count, count)
    present_then = (hits @ earlier.T).reshape(-1, count, count).transpose(0, 2, 1)
    shared, first, second = present @ later.T, rates[:, :, None], rates[:, None, :]
    centring = second * then_present + first * present_then - first * second * shared
    return joint_counts(panel, lag) - centring, shared


def largest(labels: Sequence[str], sizes: tc.Array) -> list[list[str]]:
    """For each sample, the labels of the few largest positive entries."""
    order = np.argsort(-np.nan_to_num(sizes), axis=1, kind="stable")[:, :_SHOWN]
    return [[labels[k] for k in top if row[k] > 0] for top, row in zip(order, sizes, strict=True)]


def degeneracy_notes(
    panel: tc.Panel, omits_constant: bool, merges_twins: bool
) -> dict[int, list[str]]:
    notes = defaultdict(list)
    for row, hits in enumerate(panel.hits):
        patterns = defaultdict(list)
        for name, own, days in zip(panel.portfolios, hits, panel.own_days, strict=True):
            patterns[own.tobytes() if 0 < own.sum() < days else None].append(name)
        if (constant := patterns.pop(None, None)) and omits_constant:
            notes[row].append(f"Left out, with no violations or nothing else: {_names(constant)}.")
        for twins in [names for names in patterns.values() if len(names) > 1][:_SHOWN]:
            effect = ", so they count once" if merges_twins else ""
            notes[row].append(f"{_names(twins)} have identical violations{effect}.")
    return notes


def _names(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
