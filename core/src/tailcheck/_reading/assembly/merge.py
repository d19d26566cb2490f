"""Put blocks together by series and date. This stacks files, joins them, and undoes wide form."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._base.errors import TailcheckError, counted, listing
from tailcheck._base.fixes import Unclear
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._reading.assembly.blocks import Block
from tailcheck._reading.cells.table import check_row_count
from tailcheck._reading.dataset import Dataset, SeriesKey, names_of
from tailcheck._reading.files.containers import natural_order
from tailcheck._reading.files.opening import FILE_COLUMN
from tailcheck._reading.headers.matching import MODEL, PORTFOLIO, Role
from tailcheck._reading.layout.columns import PNL
from tailcheck._reading.layout.owners import is_testable

EACH_FILE = {
    PORTFOLIO: Role(PORTFOLIO).fix(FILE_COLUMN, "each table is a portfolio of its own"),
    MODEL: Role(MODEL).fix(FILE_COLUMN, "each table is a model of one P&L"),
}


class FilesDisagree(Unclear):
    """Two files give one series different values, as they do if each holds another model."""


@dataclass
class _Stretch:
    """The days of one series."""

    dates: Array
    columns: dict[Input, Array]

    def column(self, wanted: Input) -> Array:
        return self.columns[wanted] if wanted in self.columns else np.full(len(self.dates), np.nan)

    def cut(self, rows: slice) -> "_Stretch":
        return _Stretch(self.dates[rows], {w: values[rows] for w, values in self.columns.items()})


def merge(blocks: Sequence[Block], name: str, is_wide: bool) -> Dataset:
    if len(blocks) == 1 and not is_wide:
        (block,) = blocks
        return _dataset(name, block.series, block.lengths, block.dates, block.columns)
    remarks: list[str] = []
    series = _with_shared_columns(_overlay(blocks, remarks))
    if is_wide:
        _trim_empty_ends(series, remarks)
    keys = sorted(series, key=lambda key: natural_order(key.name))
    lengths = np.array([len(series[key].dates) for key in keys])
    check_row_count(int(lengths.sum()), name)
    columns = {}
    for wanted in dict.fromkeys(wanted for key in keys for wanted in series[key].columns):
        columns[wanted] = np.concatenate([series[key].column(wanted) for key in keys])
    data = _dataset(name, keys, lengths, np.concatenate([series[k].dates for k in keys]), columns)
    data.remarks = remarks
    return data


def _dataset(
    name: str, keys: list[SeriesKey], lengths: Array, dates: Array, columns: dict[Input, Array]
) -> Dataset:
    return Dataset(name, names_of(keys), np.cumsum([0, *lengths]), dates, columns, keys)


def put_end_to_end(blocks: Sequence[Block]) -> list[Block]:
    """With no dates, each file's days follow those of the file before."""
    so_far: Counter[tuple[SeriesKey, frozenset[Input]]] = Counter()
    renumbered = []
    for block in blocks:
        places = [(key, frozenset(block.columns)) for key in block.series]
        earlier = np.repeat([so_far[place] for place in places], block.lengths)
        so_far.update(dict(zip(places, block.lengths.tolist(), strict=True)))
        renumbered.append(replace(block, dates=block.dates + earlier))
    return renumbered


def _overlay(blocks: Sequence[Block], remarks: list[str]) -> dict[SeriesKey, _Stretch]:
    """One row for each series and date. Two blocks may give the same value, but not two values."""
    inputs: dict[SeriesKey, dict[Input, None]] = defaultdict(dict)
    for block in blocks:
        for key in block.series:
            inputs[key] |= dict.fromkeys(block.columns)
    if len(inputs) == sum(len(block.series) for block in blocks):
        return {key: stretch for block in blocks for key, stretch in _stretches(block)}
    numbers = {key: number for number, key in enumerate(inputs)}
    codes = np.concatenate([np.repeat([numbers[k] for k in b.series], b.lengths) for b in blocks])
    dates = np.concatenate([block.dates for block in blocks])
    days = dates.view(np.int64) - dates.view(np.int64).min()
    _, firsts, places = np.unique(codes * (days.max() + 1) + days, True, True)
    targets = np.split(places, np.cumsum([len(block.dates) for block in blocks])[:-1])
    columns = {
        wanted: _overlay_column(wanted, blocks, targets, len(firsts), remarks)
        for wanted in dict.fromkeys(wanted for block in blocks for wanted in block.columns)
    }
    ends = np.cumsum(np.bincount(codes[firsts])).tolist()
    return {
        key: _Stretch(dates[firsts[start:end]], {w: columns[w][start:end] for w in inputs[key]})
        for key, start, end in zip(inputs, [0, *ends], ends, strict=False)
    }


def _stretches(block: Block) -> Iterator[tuple[SeriesKey, _Stretch]]:
    for key, length, end in zip(block.series, block.lengths, np.cumsum(block.lengths), strict=True):
        yield key, _Stretch(block.dates, block.columns).cut(slice(end - length, end))


def _overlay_column(
    wanted: Input, blocks: Sequence[Block], targets: Sequence[Array], size: int, remarks: list[str]
) -> Array:
    values, givers = np.full(size, np.nan), np.zeros(size, dtype=np.int32)
    tables = np.array([id(block.table) for block in blocks])
    repeats = 0
    for number, (block, target) in enumerate(zip(blocks, targets, strict=True)):
        if wanted not in block.columns:
            continue
        new, old = block.columns[wanted], values[target]
        if (clashes := np.abs(new - old) > 1e-12 * np.abs(old)).any():
            row = int(clashes.argmax())
            earlier = int(givers[target[row]])
            earlier_row = int(np.argmax(targets[earlier] == target[row]))
            raise _conflict(wanted, (blocks[earlier], earlier_row), (block, row))
        is_first = np.isnan(old)
        repeats += int(np.sum(tables[givers[target[~is_first]]] != tables[number]))
        values[target[is_first]], givers[target[is_first]] = new[is_first], number
    if repeats:
        days = counted(repeats, "day")
        remarks.append(f"{wanted.name} is the same in two files on {days}, and was counted once.")
    return values


def _conflict(wanted: Input, first: tuple[Block, int], second: tuple[Block, int]) -> TailcheckError:
    one, other = (
        f"{block.columns[wanted][row]:.10g} in "
        f"{block.table.where(block.positions[row], block.origins[wanted])}"
        for block, row in (first, second)
    )
    block, row = second
    key = block.series[int(np.searchsorted(np.cumsum(block.lengths), row, side="right"))]
    of_series = f" of {key.name!r}" if key != SeriesKey() else ""
    problem = f"conflict: {wanted.name}{of_series} on {block.dates[row]} is {one}, but {other}."
    if first[0].table is block.table or FILE_COLUMN in block.table.headers:
        return TailcheckError(f"{problem} Correct one.")
    # Models share their P&L, and portfolios do not.
    kinds = (PORTFOLIO, MODEL) if wanted in (PNL, LOSS) else (MODEL, PORTFOLIO)
    fixes = (replace(EACH_FILE[kind], surprise=rank) for rank, kind in enumerate(kinds))
    return FilesDisagree(f"{problem} Remove one, unless they are different series.", *fixes)


def _with_shared_columns(series: dict[SeriesKey, _Stretch]) -> dict[SeriesKey, _Stretch]:
    """A model takes what it lacks from its portfolio, and both from the columns with no name."""
    givers = set()
    result = {}
    for key, stretch in series.items():
        for parent in dict.fromkeys([SeriesKey(key.portfolio), SeriesKey()]):
            if parent != key and parent in series:
                givers.add(parent)
                stretch = _with_columns_of(stretch, series[parent])
        result[key] = stretch
    return {k: each for k, each in result.items() if k not in givers or _has_model(series[k])}


def _has_model(stretch: _Stretch) -> bool:
    kinds = {wanted.kind for wanted in stretch.columns}
    return is_testable(kinds) and bool(kinds & {"var", "pit"})


def _with_columns_of(child: _Stretch, parent: _Stretch) -> _Stretch:
    has_outcome = PNL in child.columns or LOSS in child.columns
    taken = {
        wanted: values
        for wanted, values in parent.columns.items()
        if wanted not in child.columns
        and not (has_outcome and wanted in (PNL, LOSS))
        and not (_has_model(parent) and wanted.kind in ("var", "es", "hit", "pit"))
    }
    if not taken or np.array_equal(child.dates, parent.dates):
        return _Stretch(child.dates, taken | child.columns)
    dates = np.union1d(child.dates, parent.dates)
    columns = {}
    for own_dates, own in ((parent.dates, taken), (child.dates, child.columns)):
        for wanted, values in own.items():
            columns[wanted] = np.full(len(dates), np.nan)
            columns[wanted][np.searchsorted(dates, own_dates)] = values
    return _Stretch(dates, columns)


def _trim_empty_ends(series: dict[SeriesKey, _Stretch], remarks: list[str]) -> None:
    """In wide form, the empty rows before and after a portfolio's life are not its days."""
    shorter = []
    for key, stretch in series.items():
        filled = np.flatnonzero(~np.isnan(list(stretch.columns.values())).all(axis=0))
        if len(filled) and filled[-1] + 1 - filled[0] < len(stretch.dates):
            series[key] = stretch.cut(slice(filled[0], filled[-1] + 1))
            shorter.append(key.name)
    if shorter:
        names = listing(sorted(shorter, key=natural_order))
        remarks.append(f"Empty rows at the start or end are left out of {names}.")
