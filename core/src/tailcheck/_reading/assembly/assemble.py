"""From tables and their layouts to one dataset, with an account of how it was read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import pandas as pd

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import Array, names_like, percent
from tailcheck._reading.assembly import comments
from tailcheck._reading.assembly.amounts import convert_units
from tailcheck._reading.assembly.blocks import Block, blocks_of, check_names
from tailcheck._reading.assembly.keys import settle_keys
from tailcheck._reading.assembly.merge import EACH_FILE, merge, put_end_to_end
from tailcheck._reading.assembly.series_lookup import add_keys_to_log
from tailcheck._reading.cells.dates import read_dates
from tailcheck._reading.cells.levels import is_tail, level_of
from tailcheck._reading.cells.numbers import read_numbers
from tailcheck._reading.cells.table import is_total
from tailcheck._reading.dataset import Dataset, GivenColumn, SeriesKey
from tailcheck._reading.files.delimited import GUESSED_ENCODING_REMARK
from tailcheck._reading.files.margins import check_short_rows
from tailcheck._reading.headers.matching import PORTFOLIO, Vocabulary, fold
from tailcheck._reading.layout.columns import Layout, pnl_kind_column
from tailcheck._records.run import Doubt, doubt
from tailcheck._registry.sections import InputOptions


def assemble(
    layouts: list[Layout], logs: list[Layout], name: str, vocabulary: Vocabulary, for_tests: bool
) -> Dataset:
    """`logs` are the tables that hold only comments. Units are converted only `for_tests`."""
    options, declared = vocabulary.options, vocabulary.declared
    for layout in layouts:
        # A line often ends before its empty comment.
        check_short_rows(layout.table, set(layout.roles()) - {*layout.comments, layout.excluded})
        for column in layout.keys:
            check_names(layout, column, "portfolio")
    dates, log_dates = _read_all_dates(layouts, logs, options)
    settle_keys(layouts, dates)
    flags = {"hit", *names_like(declared, "flag")}
    written = []
    for layout in layouts:
        is_flag = {column: each.role.kind in flags for column, each in layout.measures.items()}
        written.append(read_numbers(layout.table, is_flag, options.decimal))
    amounts = {"pnl", "loss", "var", "es", *names_like(declared, "pnl", "loss", "var", "forecast")}
    convert_units(layouts, written, amounts if for_tests else ())
    numbers = ({column: each.values for column, each in own.items()} for own in written)
    parsed = zip(layouts, dates, numbers, strict=True)
    blocks = [block for parts in parsed for block in blocks_of(*parts, options)]
    is_wide = any(m.owner != SeriesKey() for each in layouts for m in each.measures.values())
    has_dates = layouts[0].date is not None
    blocks = _with_portfolios(blocks, layouts)
    blocks = blocks if has_dates else put_end_to_end(blocks)
    data = merge(blocks, name, is_wide)
    data.options, data.declared, data.given = options, declared, _given_columns(layouts, blocks)
    data.has_dates, data.horizon = has_dates, options.horizon or 1
    data.is_joined = len(layouts) > 1 and not all(layout.is_testable() for layout in layouts)
    data.warnings = _once_each(layouts, (layout.table.warnings for layout in layouts))
    _warn_of_odd_names(data, layouts)
    said: list[pd.DataFrame] = []
    for layout in layouts:
        if layout.comments or layout.excluded is not None:
            own = [block for block in blocks if block.table is layout.table]
            said += comments.find_beside_data(layout, own, data)
    for log, own_dates in zip(logs, log_dates, strict=True):
        add_keys_to_log(log, layouts, data)
        data.remarks += [f"{log.table.name} holds comments. {' '.join(_column_remarks(log))}"]
        data.warnings += [_about(log.table.name, each) for each in log.table.warnings]
        said.append(comments.find_in_log(log, own_dates, data))
    data.comments = comments.join(said)
    return data


def _given_columns(layouts: Sequence[Layout], blocks: Sequence[Block]) -> list[GivenColumn]:
    measures = {layout.table: layout.measures for layout in layouts}
    found = []
    for block in blocks:
        for wanted, column in block.origins.items():
            role, address = measures[block.table][column].role, block.table.addresses[column]
            found.append(GivenColumn(address, wanted, role.name, block.series, bool(role.quantile)))
    return found


def remarks_on(layouts: Sequence[Layout], also_used: Collection[str]) -> list[str]:
    """How the tables were read. `also_used` are headers that serve something besides the tests."""
    remarks = ([*_column_remarks(each, also_used), *each.table.remarks] for each in layouts)
    return _once_each(layouts, remarks)


def _read_all_dates(
    layouts: Sequence[Layout], logs: Sequence[Layout], options: InputOptions
) -> tuple[Sequence[Array | None], Sequence[Array]]:
    dated = [(layout.table, layout.date) for layout in layouts if layout.date is not None]
    undated = [layout for layout in layouts if layout.date is None]
    shapes = {frozenset(layout.roles().values()) for layout in undated}
    if undated and (dated or len(shapes) > 1):
        raise TailcheckError(
            f"{undated[0].table.name} has no date column, so it cannot be joined to the other "
            "files. Name one with --column date=HEADER, or put the columns in one file."
        )
    if len(undated) > 1:
        problem = "With no dates, the files were put end to end, starting with this one."
        undated[0].table.warnings.append(doubt(problem, EACH_FILE[PORTFOLIO]))
    count = len(dated)
    dated += [(log.table, log.date) for log in logs if log.date is not None]
    dates = read_dates(dated, options.date_order)
    names = {each.dtype.kind: table.name for each, (table, _) in zip(dates, dated, strict=True)}
    if len(names) > 1:
        problem = f"{names['M']} has dates, and {names['i']} day numbers"
        raise TailcheckError(f"{problem}. Give both dates.")
    if undated and "M" in names:
        raise TailcheckError(
            f"{names['M']} has dated comments, but {undated[0].table.name} has no date "
            "column. Name one with --column date=HEADER."
        )
    return dates[:count] or [None] * len(layouts), dates[count:]


def _with_portfolios(blocks: list[Block], layouts: Sequence[Layout]) -> list[Block]:
    """Beside a file with a portfolio column, one without can only complete a single portfolio."""
    keyed = {layout.table for layout in layouts if layout.keys}
    loose = [b for b in blocks if b.table not in keyed and b.series[0].portfolio is None]
    if not keyed or not loose:
        return blocks
    portfolios = {key.portfolio for b in blocks if b.table in keyed for key in b.series}
    is_whole = any(layout.is_testable() for layout in layouts if layout.table is loose[0].table)
    if len(portfolios) > 1 or is_whole:
        other = next(layout.table.name for layout in layouts if layout.keys)
        column = next(iter(loose[0].origins.values()))
        raise TailcheckError(
            f"{other} names its portfolios, but {loose[0].table.label(column)} in "
            f"{loose[0].table.name} belongs to none of them. Add a portfolio column there, or, if "
            "the names are models of one P&L, give --column model=HEADER."
        )
    (only,) = portfolios
    for block in loose:
        block.series = [replace(key, portfolio=only) for key in block.series]
    return blocks


def _once_each(layouts: Sequence[Layout], sentences: Iterable[Iterable[str]]) -> list[str]:
    """Each sentence once, with the files that it is about unless it is about them all."""
    about: dict[str, list[str]] = defaultdict(list)
    for layout, own in zip(layouts, sentences, strict=True):
        for sentence in dict.fromkeys(own):
            about[sentence].append(layout.table.name)
    return [
        sentence if len(names) == len(layouts) else _about(listing(names, 3), sentence)
        for sentence, names in about.items()
    ]


def _about(name: str, sentence: str) -> str:
    whole = f"{name}: {sentence}"
    return sentence.reworded(whole) if isinstance(sentence, Doubt) else whole


def _column_remarks(layout: Layout, also_used: Collection[str] = ()) -> list[str]:
    table, roles = layout.table, layout.roles()
    names = list(dict.fromkeys(role.name for role in roles.values() if role.name))
    shown = {n: replace(r, name=None) for n, r in roles.items() if r.name in (None, *names[:1])}
    parts = ", ".join(
        f"{table.label(n)} as " * (table.headers[n] != role.column_name) + role.column_name
        for n, role in shown.items()
    )
    remarks = [f"Columns: {parts}."]
    if len(names) > 1:
        remarks = [f"Wide form with {len(names):,} column groups. For {names[0]}: {parts}."]
    kind = None if layout.measures else pnl_kind_column(table)
    spare = [n for n in layout.unused() if fold(table.headers[n]) not in map(fold, also_used)]
    if unused := [table.label(column) for column in spare if column != kind]:
        remarks.append(f"Not used: {listing(unused, 12)}.")
    stating = [n for n, each in layout.measures.items() if not each.level_is_flagged]
    stating = [n for n in stating if roles[n].kind == "var"]
    if vague := [table.label(n) for n in stating if roles[n].is_vague and roles[n].level]:
        remarks.append(f"No header says VaR, so those that state a level are: {listing(vague)}.")
    if tails := [role.level for role in roles.values() if role.level and is_tail(role.level)]:
        level = percent(level_of(tails[0]) or 0)
        remarks.append(f"A tail probability such as {tails[0]} stands for the level {level}.")
    return remarks


def _warn_of_odd_names(data: Dataset, layouts: Sequence[Layout]) -> None:
    spellings: dict[str, str] = {}
    for name in data.portfolios:
        if (other := spellings.setdefault(fold(name).rstrip(".,;"), name)) != name:
            data.warnings.append(f"{other!r} and {name!r} are tested as two portfolios.")
    guessed = [name for name in data.portfolios if not name.isascii()]
    if guessed and any("encoding" in layout.table.settled for layout in layouts):
        data.warnings.append(f"{GUESSED_ENCODING_REMARK} Check the names {listing(guessed)}.")
    if totals := [name for name in data.portfolios if is_total(name)]:
        data.warnings.append(
            f"Portfolio {totals[0]!r} is tested like any other. If it adds up the rest, "
            "tests across portfolios will find them dependent."
        )
