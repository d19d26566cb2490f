"""Decide which column is what, for all the tables of a run together."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from tailcheck._base.errors import TailcheckError, listing, nearest, quoted
from tailcheck._base.fixes import Unclear
from tailcheck._data.inputs import ACTUAL, Column, Input
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.numbers import TRUTH, is_missing
from tailcheck._reading.cells.table import Place, Table, name_in
from tailcheck._reading.headers.choosing import without_unit_as_name
from tailcheck._reading.headers.matching import (
    ANNOTATIONS,
    COMMENT,
    EVERY_OTHER,
    EXCLUDED,
    LEVEL,
    MODEL,
    OUTCOMES,
    PITS,
    PORTFOLIO,
    Role,
    Vocabulary,
    compact,
    fold,
    stated_horizon,
)
from tailcheck._reading.layout import label_columns
from tailcheck._reading.layout.fragments import Readings, roles_by_headers
from tailcheck._reading.layout.measures import Measure, MeasureRules, tails_in_percent
from tailcheck._reading.layout.owners import Owners, is_testable
from tailcheck._records.run import Doubt, doubt
from tailcheck._registry.sections import InputOptions

PNL = Input("pnl")

Roles = dict[str, Role]
"""By the address of a column."""

Choose = Callable[[Readings, Mapping[str, Place], Vocabulary], tuple[Roles, list[str]]]


@dataclass(eq=False)
class Layout:
    """The columns of one table that are used."""

    table: Table
    date: int | None = None
    keys: list[int] = field(default_factory=list)
    """Together they name the portfolio."""

    model: int | None = None
    model_is_mapped: bool = False
    level: int | None = None
    comments: list[int] = field(default_factory=list)
    excluded: int | None = None
    measures: dict[int, Measure] = field(default_factory=dict)
    free: list[int] = field(default_factory=list)
    """The columns that are neither recognised nor ignored."""

    was_sorted: bool = False
    """Whether its rows had to be put in order of date."""

    def roles(self) -> dict[int, Role]:
        """Each used column's role, as a mapping would state it."""
        labels = {self.date: "date", self.model: MODEL, self.level: LEVEL, self.excluded: EXCLUDED}
        labels |= dict.fromkeys(self.comments, COMMENT)
        found = {column: Role(kind) for column, kind in labels.items() if column is not None}
        found |= dict.fromkeys(self.keys, Role(PORTFOLIO))
        return dict(sorted((found | {n: each.role for n, each in self.measures.items()}).items()))

    def unused(self) -> list[int]:
        return sorted({*self.table.columns_in_use()} - {*self.roles()})

    def spare_numbers(self) -> list[int]:
        table = self.table
        return [n for n in self.free if table.headers[n] and content_in(table, n) == "numbers"]

    def is_testable(self) -> bool:
        return is_testable({measure.role.kind for measure in self.measures.values()})


def find_layouts(
    tables: Sequence[Table], vocabulary: Vocabulary, purpose: str | None, choose: Choose
) -> tuple[list[Layout], list[str]]:
    """The layouts and the doubts about them. `purpose` says what a forecast is made from."""
    addresses = {table: _addresses(table, vocabulary) for table in tables}
    options = vocabulary.options
    readings: Readings = {}
    places: dict[str, Place] = {}
    for table, own in addresses.items():
        for column, address in enumerate(own):
            if not readings.get(address):
                found, places[address] = vocabulary.readings(address), Place(table, column)
                readings[address] = [role for role in found if _fits_cells(role, table, column)]
    if len(tables) > 1:
        for own in addresses.values():
            readings |= without_unit_as_name({address: readings[address] for address in own})
    roles, warnings = (roles_by_headers if purpose else choose)(readings, places, vocabulary)
    warnings += _doubts_about_horizons(list(readings), options.horizon or 1)
    if purpose:
        roles = {a: role for a, role in roles.items() if role.kind not in ("var", "es", "hit")}
    layouts = [_find_labels(table, own, roles, vocabulary) for table, own in addresses.items()]
    if every_other := vocabulary.mapped.get(EVERY_OTHER):
        roles |= _spare_numbers(layouts, every_other)
    elif purpose and not any(role.is_measure for role in roles.values()):
        roles |= _unnamed_prices(layouts, warnings)
    roles |= tails_in_percent(roles, places)
    rules = MeasureRules(vocabulary, warnings)
    usable = rules.usable(roles, any(layout.level is not None for layout in layouts))
    desks = {name for each in layouts for key in each.keys for name in each.table.labels(key)[1]}
    owners = Owners(usable, () if all(each.keys for each in layouts) else desks, not purpose)
    for layout, own in zip(layouts, addresses.values(), strict=True):
        owned = {n: owners.by_address[a] for n, a in enumerate(own) if a in owners.by_address}
        found_roles = {column: (usable[own[column]], owner) for column, owner in owned.items()}
        layout.measures, layout.level = rules.measures(layout.table, found_roles, layout.level)
    _check_something_can_be_tested(layouts, usable, purpose, warnings)
    warnings += owners.warnings
    rules.warn_of_idle_flags([m for layout in layouts for m in layout.measures.values()])
    return layouts, warnings


def _doubts_about_horizons(headers: Sequence[str], horizon: int) -> list[str]:
    """Columns for another horizon are left out. That is worth a warning if none is for this one."""
    days = {repr(header): stated_horizon(header) or 1 for header in headers}
    others = [header for header, own in days.items() if own > 1]
    if horizon == 1 or not others or horizon in days.values():
        return []
    return [f"Not used, since --horizon is {horizon}: {listing(others)}."]


def labels_alone(table: Table, vocabulary: Vocabulary) -> Layout:
    """The layout of a table whose numbers are not to be tested."""
    addresses = _addresses(table, vocabulary)
    roles = {a: vocabulary.readings(a)[0] for a in addresses if vocabulary.label_of(a)}
    return _find_labels(table, addresses, roles, vocabulary)


def _addresses(table: Table, vocabulary: Vocabulary) -> list[str]:
    """Each column's header, or its position if it has none or an option names it so."""
    named = vocabulary.mapped.keys() | vocabulary.ignored
    return [
        header if header and f"#{number}" not in named else f"#{number}"
        for number, header in enumerate(table.headers, start=1)
    ]


def check_options_name_columns(
    tables: list[Table], others: list[str], options: InputOptions
) -> None:
    headers = {header for table in tables for header in table.headers} | set(others)
    known = {fold(header) for header in headers}
    known |= {EVERY_OTHER, *(f"#{n + 1}" for n in range(max(len(t.headers) for t in tables)))}
    known |= {fold(f"{table.source}:{EVERY_OTHER}") for table in tables}
    for header in (*(header for _, header in options.mapped_headers()), *options.ignore):
        if not any(fold(header) in each for each in known):
            wholes = [f"{table.source}:{EVERY_OTHER}" for table in tables]
            hint = nearest(header, wholes if header.endswith("*") else filter(None, headers))
            name = listing([table.name for table in tables], 3)
            flag = "--ignore" if header in options.ignore else "--column"
            raise TailcheckError(f"{flag}: {name} has no column {header!r}. {hint}")


def _fits_cells(role: Role, table: Table, column: int) -> bool:
    """A header that only mentions a measure, such as "VaR model", must hold its values too."""
    if role.is_mapped or not role.is_measure or not (role.name or role.is_vague):
        return True
    if table.cells[column].dtype.kind == "f" and role.kind != "hit":
        return True
    if role.kind == "hit" and role.level_stands_apart:
        flags = {*TRUTH, "0", "1", "0.0", "1.0"}
        return all(text.lower() in flags or is_missing(text) for text in table.sample(column))
    return content_in(table, column) not in ("words", "dates")


def _find_labels(
    table: Table, addresses: list[str], roles: Roles, vocabulary: Vocabulary
) -> Layout:
    own = {column: roles[address] for column, address in enumerate(addresses) if address in roles}
    ignored = {column for column, each in enumerate(addresses) if fold(each) in vocabulary.ignored}
    free = sorted(set(range(len(addresses))) - set(own) - ignored)
    layout = Layout(table, label_columns.date_column(table, own, free))
    layout.free = [column for column in free if column != layout.date]
    layout.keys = label_columns.key_columns(table, own)
    if models := label_columns.columns_of_kind(own, MODEL):
        layout.model_is_mapped = own[models[0]].is_mapped
        if layout.model_is_mapped:
            label_columns.only_one(table, models, Role(MODEL))
        layout.model, layout.free = models[0], sorted([*layout.free, *models[1:]])
    layout.level = label_columns.level_column(table, own)
    layout.comments = label_columns.columns_of_kind(own, COMMENT)
    layout.excluded = label_columns.exclusion_column(table, own)
    return layout


def _spare_numbers(layouts: Sequence[Layout], role: Role) -> dict[str, Role]:
    headers = [layout.table.headers[n] for layout in layouts for n in layout.spare_numbers()]
    return {header: replace(role, name=name_in(header)) for header in headers}


def _unnamed_prices(layouts: Sequence[Layout], warnings: list[str]) -> dict[str, Role]:
    """Dates, and a column of positive numbers under each ticker."""
    for layout in layouts:
        texts = (text for n in layout.spare_numbers() for text in layout.table.sample(n))
        if layout.date is None or any(set(text) & set("-(\u2212") for text in texts):
            return {}
    found = _spare_numbers(layouts, Role("price"))
    if found:
        were = "was" if len(found) == 1 else "were"
        problem = f"No header says price, so {quoted(found)} {were} taken for prices."
        first = next(iter(found))
        warnings.append(doubt(problem, Role("price").fix(first, f"only {first!r} is wanted")))
    return found


def _check_something_can_be_tested(
    layouts: list[Layout], roles: Roles, purpose: str | None, doubts: list[str]
) -> None:
    kinds = {measure.role.kind for layout in layouts for measure in layout.measures.values()}
    forecasts = [repr(a) for a, role in roles.items() if role.kind in ("var", "es")]
    has_outcome = any(role.kind in {"hit", *OUTCOMES, *PITS} for role in roles.values())
    fixes = [fix for each in doubts if isinstance(each, Doubt) for fix in each.fixes]

    def refusal(name: str, problem: str) -> Unclear:
        return Unclear(" ".join([f"{name}: {problem}", *doubts]), *fixes, is_about_columns=True)

    if forecasts and not has_outcome and not kinds - {"var", "es"} and not purpose:
        problem = f"{listing(forecasts)} can be read as VaR or ES, but the P&L is absent"
        fix = "or its header is not known. If another file holds it, give that too."
        raise refusal(layouts[0].table.name, f"{problem}, {fix}")
    if (layout := next((each for each in layouts if not each.measures), None)) is None:
        return
    name, headers = layout.table.name, layout.table.headers
    problem = (
        f"no usable column among {quoted([each[:40] for each in headers if each], 12)}. "
        f"tailcheck needs {purpose or 'pnl with var_99, or pit, or hit_99'}."
    )
    if not purpose and sum(each.table.headers == headers for each in layouts) > 1:
        problem = "no header names a measure, so nothing says what each table holds."
    raise refusal(name, problem)


def find_comment_layouts(
    tables: Sequence[Table], named: Collection[Table], vocabulary: Vocabulary
) -> list[Layout]:
    """Those that the `comments` option `named`, and those that plainly hold nothing else."""
    found = [table for table in tables if table in named or _only_comments(table, vocabulary)]
    if len(found) == len(tables):
        found = list(named)
    layouts = [labels_alone(table, vocabulary) for table in found]
    for layout in layouts:
        name = layout.table.name
        if not layout.comments and layout.excluded is None:
            raise TailcheckError(
                f"{name} has no column `comment` or `excluded`. Name yours with "
                "--column comment=HEADER or --column excluded=HEADER."
            )
        if layout.date is None:
            fix = "Name it with --column date=HEADER."
            raise TailcheckError(f"{name} has comments, but no date column. {fix}")
    return layouts


def pnl_kind_column(table: Table) -> int | None:
    """By its header, or else by what it holds."""

    def holds_kinds(column: int) -> bool:
        texts = {text.lower() for text in table.sample(column)} - {""}
        return bool(texts) and texts <= {ACTUAL, "hypothetical"}

    named = [n for n, header in enumerate(table.headers) if compact(header) == "pnlkind"]
    return next(iter(named or filter(holds_kinds, range(len(table.headers)))), None)


def _only_comments(table: Table, vocabulary: Vocabulary) -> bool:
    def only_mentions_a_measure(column: int) -> bool:
        """As "Exception date" does."""
        roles = vocabulary.readings(table.addresses[column])
        is_named = bool(roles) and all(role.name for role in roles) and column != kind_column
        return is_named and content_in(table, column) in ("words", "dates")

    if not any(vocabulary.label_of(address) in ANNOTATIONS for address in table.addresses):
        return False
    kind_column = pnl_kind_column(table)
    others = [a for n, a in enumerate(table.addresses) if not only_mentions_a_measure(n)]
    return vocabulary.heads_a_log(others)


def without_ignoring(options: InputOptions, named: Sequence[Column]) -> InputOptions:
    """`inspect` knows no tests, so the reading that it pins ignores the columns that they name."""
    by_header = {fold(each.name): each.name for each in named}
    revived = {by_header[fold(each)]: each for each in options.ignore if fold(each) in by_header}
    ignored = tuple(each for each in options.ignore if each not in revived.values())
    return options.model_copy(update={"ignore": ignored, "columns": revived | options.columns})


def check_named_columns_are_spare(
    named: Sequence[Column],
    tables: list[Table],
    declared: Sequence[Column],
    options: InputOptions,
    choose: Choose,
) -> None:
    """To name a column must not take it out of the part that it plays for the other tests."""
    names = {compact(each.name) for each in named}
    columns = {k: v for k, v in options.columns.items() if compact(k) not in names}
    mapped = [header for name, header in options.mapped_headers() if compact(name) in names]
    without = options.model_copy(update={"columns": columns, "ignore": (*options.ignore, *mapped)})
    others = [each for each in declared if each not in named]
    layouts: list[Layout] = []
    # Whatever is wrong with these headers is reported by the reading itself.
    with suppress(TailcheckError):
        layouts, _ = find_layouts(tables, Vocabulary(others, without), None, choose)
    for layout in layouts:
        for column, role in layout.roles().items():
            if compact(header := layout.table.headers[column]) in names:
                raise TailcheckError(
                    f"{layout.table.name}: a test asks for {header!r} as a column of its own, but "
                    f"that is read as {role.column_name}. Copy it under another header; or, if "
                    "it should play no other part, leave it out with --ignore."
                )
