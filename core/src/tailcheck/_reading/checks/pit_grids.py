"""Find each series' PIT resolution, allow for it, and say what was assumed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tailcheck._base.errors import listing
from tailcheck._base.fixes import Fix, setting
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input, percent
from tailcheck._laws import resolution
from tailcheck._reading.checks.discrete import Atoms, apply_atoms
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import Role

_DESCRIBED = 5
_EXACT = setting("the PITs are to be taken as they are written", pit_resolution="exact")


def refuse_clamped_pits(data: Dataset, atoms: Atoms) -> None:
    """Beyond the last quantile that a model gave, a PIT of 1 says nothing about the far tail."""
    if PIT not in data.columns or data.options.pit_resolution != "auto":
        return
    edges = resolution.clamped_edges(data.columns[PIT], data.offsets)
    if not (is_clamped := ~np.isnan(edges) & ~atoms.may_be_capped).any():
        return
    level, addresses = float(edges[is_clamped].min()), data.addresses_of(PIT.kind)
    fixes = [replace(_EXACT, surprise=2)]
    if data.of_kind("var", "hit"):
        fixes.append(Fix("the PITs are left out", ignore=tuple(addresses)))
    elif len(addresses) == 1:
        meaning = f"the PITs count only the violations at {percent(level)}"
        fixes.append(Role("hit", repr(level)).fix(addresses[0], meaning))
    data.refuse(
        is_clamped,
        f"the PITs stop at about {level:g}<where>, as if they were read "
        "off a grid of quantiles. They say nothing about the tail beyond it.",
        *fixes,
    )


def find_resolutions(data: Dataset, atoms: Atoms) -> dict[int, resolution.Resolution]:
    """Of the PITs that sit on no atom."""
    if PIT not in data.columns or data.options.pit_resolution == "exact":
        return {}
    on_atoms = atoms.rows(data)
    _blank_flat_spells(data, on_atoms)

    def sizes() -> Array | None:
        found = None
        for var in data.of_kind("var") if LOSS in data.columns else ():
            own = resolution.normal_sizes(data.columns[LOSS], data.columns[var], var.level or 0)
            found = own if found is None else np.where(np.isnan(own), found, own)
        return found

    pit = data.columns[PIT]
    if PIT_TAIL in data.columns:
        pit = resolution.with_true_ends(pit, data.columns[PIT_TAIL])
    if on_atoms.any():
        pit = np.where(on_atoms, np.nan, pit)
    return resolution.resolutions_of(pit, data.offsets, data.options.pit_resolution, sizes)


def _blank_flat_spells(data: Dataset, on_atoms: Array) -> None:
    # With no VaR, a missing PIT could count as a violation.
    if LOSS not in data.columns or (data.missing_is_violation and not data.of_kind("var")):
        return
    flat = resolution.flat_days(data.columns[PIT], data.columns[LOSS], data.offsets) & ~on_atoms
    if flat.any():
        for wanted in data.of_kind(PIT.kind, PIT_TAIL.kind):
            data.columns[wanted] = np.where(flat, np.nan, data.columns[wanted])
        effect = "The position was taken to be flat, and tests of PITs skip those days."
        data.remark(flat, f"The P&L is 0 and the PIT does not move on <days>. {effect}")


def refine_pits(
    data: Dataset, resolutions: Mapping[int, resolution.Resolution], atoms: Atoms
) -> None:
    """Place each PIT within the range that it stands for."""
    if resolutions or atoms.rows(data).any():
        as_written = data.columns[PIT]
        _apply_resolutions(data, resolutions)
        apply_atoms(data, atoms)
        _warn_if_counts_change(data, as_written)


def _apply_resolutions(data: Dataset, resolutions: Mapping[int, resolution.Resolution]) -> None:
    pit, changed = data.columns[PIT].copy(), np.zeros(len(data.dates), dtype=bool)
    for number, own in resolutions.items():
        days = data.rows(number)
        pit[days], changed[days] = resolution.spread_over_cells(pit[days], own), True
    data.columns[PIT] = pit
    if PIT_TAIL in data.columns:
        data.columns[PIT_TAIL] = np.where(changed, 1 - pit, data.columns[PIT_TAIL])
    alike = group_by(resolutions, lambda number: str(resolutions[number]))
    for words, numbers in list(alike.items())[:_DESCRIBED]:
        whose = data.in_portfolios(np.isin(np.arange(len(data.portfolios)), numbers))
        effect = "Each was placed within the range that it stands for."
        if resolutions[numbers[0]].kind == "records":
            windows = listing(sorted({resolutions[number].size for number in numbers}))
            effect = f"A window of {windows} was assumed."
        data.remarks.append(f"The PITs{whose} {words}. {effect} --pit-resolution overrides this.")
    if len(alike) > _DESCRIBED:
        data.remarks.append(f"The PITs have {len(alike) - _DESCRIBED:,} further resolutions.")


def _warn_if_counts_change(data: Dataset, as_written: Array) -> None:
    """The PITs of one range lie on both sides of 99%, and only a VaR can say which days passed."""
    before, after = data.total(as_written >= 0.99), data.total(data.columns[PIT] >= 0.99)
    sources = {Input.var(0.99), Input.hits(0.99)}
    differ = (before != after) & np.array([not sources & set(held) for held in data.held])
    differ &= ~data.is_among(data.without_pits)
    data.warn(
        "coarse-counts",
        differ,
        f"The PITs are too coarse to count the 99% violations<where>: {before[differ.argmax()]} "
        f"are 0.99 or more as written, and {after[differ.argmax()]} were counted. For a "
        "supervisory count, add the VaR.",
        fixes=[_EXACT],
    )
