"""What a reading gives, in a few lines by which a user can tell whether it is the right one."""

from collections.abc import Iterator, Sequence

import numpy as np

from tailcheck._base.errors import counted, quoted
from tailcheck._base.fixes import Fix
from tailcheck._base.grouping import group_by
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import Array, main_level, percent
from tailcheck._reading.dataset import Dataset, GivenColumn
from tailcheck._reading.headers.matching import OUTCOMES, Role
from tailcheck._reading.layout.columns import Layout
from tailcheck._reading.proposals.fit import counts_of, levels_of

_SHOWN_FORECASTS = 4
_SHOWN_KINDS = ("pnl", "loss", "price", "pit", "volatility", "variance", "scale", "es")


def summary_of(data: Dataset, layouts: Sequence[Layout], meaning: str = "") -> list[str]:
    forecasts = [each for each in data.given if each.wanted.kind in ("var", "hit")]
    forecasts = [each for each in forecasts if each.wanted.kind == "var"] or forecasts
    groups = list(group_by(forecasts, lambda each: (each.address, each.wanted)).values())
    others = [each for kind in _SHOWN_KINDS for each in data.given if each.wanted.kind == kind]
    lines = [f"If {meaning}:"] * bool(meaning)
    lines.append("; ".join([*_columns_by_role(data, others), _extent(data)]))
    for alike in groups[:_SHOWN_FORECASTS]:
        address, wanted = alike[0].address, alike[0].wanted
        role = f"{percent(wanted.level or 0)} {'VaR' if wanted.kind == 'var' else 'violations'}"
        lines.append(
            f"{address!r} as {role}: {_count(data, wanted.level or 0, data.series_of(alike))}"
        )
    if len(groups) > _SHOWN_FORECASTS:
        lines.append(f"and {counted(len(groups) - _SHOWN_FORECASTS, 'more forecast')}")
    if not groups and data.has_forecasts and levels_of(data):
        level = main_level(levels_of(data))
        lines.append(f"at {percent(level)}: {_count(data, level)}")
    spare = (each.table.addresses[column] for each in layouts for column in each.unused())
    if unused := list(dict.fromkeys(spare)):
        lines.append(f"not used: {quoted(unused, 4)}")
    return lines


def effect_of(data: Dataset, fix: Fix) -> str:
    """The violations under a fix: of the first VaR that it maps, or else of them all."""
    mapped = {address for _, address in fix.columns}
    own = [each for each in data.given if each.address in mapped and each.wanted.kind == "var"]
    if not (levels := levels_of(data)):
        return _extent(data)
    level = (own[0].wanted.level or 0) if own else main_level(levels)
    series = data.series_of(own[:1]) if own else slice(None)
    return f"at {percent(level)}, {_count(data, level, series)}"


def _count(data: Dataset, level: float, series: Array | slice = slice(None)) -> str:
    count, days = (int(each[series].sum()) for each in counts_of(data, level))
    shown = f"{days * (1 - level):,.1f}".removesuffix(".0")
    return f"{counted(count, 'violation')}, {shown} expected"


def _columns_by_role(data: Dataset, columns: Sequence[GivenColumn]) -> Iterator[str]:
    for wanted, alike in group_by(columns, lambda each: each.wanted).items():
        role = Role(wanted.kind, repr(wanted.level) if wanted.level else None).words_for_it
        if wanted.kind in OUTCOMES:
            is_loss = wanted.kind == "loss" or data.options.pnl_sign == "loss"
            role += f" (a loss is {'positive' if is_loss else 'negative'})"
        yield f"{quoted(dict.fromkeys(each.address for each in alike), 2)} as {role}"


def _extent(data: Dataset) -> str:
    series = f"{len(data.portfolios):,} series, " * (len(data.portfolios) > 1)
    days = counted(int(data.lengths.max()), "day")
    if data.dates.dtype.kind != "M":
        return f"{series}{days}"
    first, last = date_labels(np.array([data.dates.min(), data.dates.max()]))
    return f"{series}{days} from {first} to {last}"
