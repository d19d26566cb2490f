"""Find the columns that tell the rows of one day apart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tailcheck._base.errors import TailcheckError, quoted
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.table import joint_codes
from tailcheck._reading.dataset import SeriesKey
from tailcheck._reading.files.opening import FILE_COLUMN
from tailcheck._reading.headers.matching import MODEL, OUTCOMES, Role
from tailcheck._reading.layout.columns import Layout
from tailcheck._records.run import doubt

# A comment may tell two copies of a day apart. A key tells many apart.
_LEAST_SHARE_TOLD_APART = 0.1


def settle_keys(layouts: Sequence[Layout], dates: Sequence[Array | None]) -> None:
    """Keep a model column, and add keys, only where a day would otherwise come twice.

    So a desk that changes its model halfway is still one series.
    """
    for layout in filter(_is_shared_by_the_other_files, layouts):
        layout.model = None
    alike = group_by(range(len(layouts)), lambda number: tuple(layouts[number].table.headers))
    idle: list[Layout] = []
    for numbers in alike.values():
        group = [layouts[number] for number in numbers]
        if group[0].date is None:
            needs_model = _models_share_their_pnl(group)
        else:
            days = np.concatenate([np.asarray(dates[number]).view(np.int64) for number in numbers])
            needs_model = _add_keys(group, days)
        idle += [each for each in group if not needs_model and not each.model_is_mapped]
    # Files that are joined must agree on whether there are models.
    if all(layout.model is None or layout in idle for layout in layouts):
        for layout in idle:
            layout.model = None
    _align_keys(layouts)
    if any(layout.keys for layout in layouts):
        _drop_common_name(layouts)


def _is_shared_by_the_other_files(layout: Layout) -> bool:
    """Where each file is a model, one that has a P&L and no forecast is the P&L of them all."""
    kinds = {each.role.kind for each in layout.measures.values()}
    header = None if layout.model is None else layout.table.headers[layout.model]
    return header == FILE_COLUMN and kinds <= OUTCOMES


def _drop_common_name(layouts: Sequence[Layout]) -> None:
    """Beside a portfolio column, a word that every measure has, such as CAD, names no series."""
    if len({each.role.name for layout in layouts for each in layout.measures.values()}) == 1:
        for layout in layouts:
            layout.measures = {
                column: replace(each, role=replace(each.role, name=None), owner=SeriesKey())
                for column, each in layout.measures.items()
            }


def _codes(group: Sequence[Layout], column: int) -> Array:
    numbers: dict[str, int] = {}
    parts = []
    for layout in group:
        codes, texts = layout.table.labels(column)
        parts.append(np.array([numbers.setdefault(text, len(numbers)) for text in texts])[codes])
    return np.concatenate(parts)


def _add_keys(group: Sequence[Layout], days: Array) -> bool:
    """Returns whether the model column is needed."""
    first = group[0]
    candidates = [
        column
        for column in first.free
        if all(content_in(each.table, column) in ("words", "flags") for each in group)
        and not any("" in each.table.labels(column)[1] for each in group)
    ]
    if first.model is not None:
        candidates.insert(0, first.model)
    if not candidates:
        return False
    known = [column for column in (*first.keys, first.level) if column is not None]
    base = joint_codes([days, *(_codes(group, column) for column in known)])
    if base.max() + 1 == len(base):
        return False
    codes = {column: _codes(group, column) for column in candidates}
    kept = {n: own for n, own in codes.items() if n == first.model or 2 * own.max() < len(own)}

    def distinct(columns: Mapping[int, Array]) -> int:
        return int(joint_codes([base, *columns.values()]).max()) + 1

    for column in list(kept)[::-1]:
        fewer = {n: own for n, own in kept.items() if n != column}
        least = 0 if column == first.model else _LEAST_SHARE_TOLD_APART * len(base)
        if distinct(kept) - distinct(fewer) <= least:
            kept = fewer
    added = [column for column in kept if column != first.model]
    labels = first.table.listed(added)
    remark = f"The rows of a day are told apart by {labels}, which became part of the names."
    for layout in group if added else ():
        layout.keys = sorted([*layout.keys, *added])
        layout.table.remarks.append(remark)
    return first.model in kept


def _models_share_their_pnl(group: Sequence[Layout]) -> bool:
    """With no dates, only the same P&L under each model shows that they cover the same days."""
    first = group[0]
    if first.model is None or first.model_is_mapped or not _codes(group, first.model).any():
        return False
    models = _codes(group, first.model)
    for column, measure in first.measures.items():
        if measure.role.kind in OUTCOMES:
            values = _codes(group, column)
            pairs = joint_codes([values, models]).max() + 1
            if pairs > 1.5 * (values.max() + 1) and values.max() > len(values) / 50:
                return True
    portfolios = joint_codes([models * 0, *(_codes(group, key) for key in first.keys)])
    if joint_codes([portfolios, models]).max() > portfolios.max():
        problem = (
            f"Column {first.table.label(first.model)} names several models, and with no dates "
            "their rows were taken as one series."
        )
        fix = Role(MODEL).fix(first.table.addresses[first.model], "each is to be tested")
        first.table.warnings.append(doubt(problem, fix))
    return False


def _align_keys(layouts: Sequence[Layout]) -> None:
    """Every file names a portfolio by as many columns, in the order of the first."""
    keyed = [layout for layout in layouts if layout.keys]
    for layout in keyed[1:]:
        first, own = ([each.table.headers[n] for n in each.keys] for each in (keyed[0], layout))
        if len(own) != len(first):
            raise TailcheckError(
                f"{keyed[0].table.name} names its portfolios by {quoted(first)}, "
                f"and {layout.table.name} by {quoted(own)}. Name the keys that "
                "they share with --column portfolio=HEADER, and a model with --column model=HEADER."
            )
        if sorted(own) == sorted(first):
            layout.keys = [layout.keys[own.index(header)] for header in first]
