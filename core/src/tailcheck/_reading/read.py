"""Take what the user gives through the steps that the package's docstring lists."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._base.fixes import Fix
from tailcheck._data.inputs import Column, Input, other_pnl_kinds
from tailcheck._interfaces.io.formats import Reader
from tailcheck._reading.assembly.assemble import assemble, remarks_on
from tailcheck._reading.assembly.comments import account_for_absent_days
from tailcheck._reading.assembly.series_lookup import SeriesLabels
from tailcheck._reading.cells.table import Table
from tailcheck._reading.checks import calendars, plausibility, strict
from tailcheck._reading.checks.calendars import DateLists
from tailcheck._reading.checks.conventions import apply_conventions, use_stand_in_for_pnl
from tailcheck._reading.checks.discrete import Atoms, find_atoms
from tailcheck._reading.checks.horizons import check_horizon
from tailcheck._reading.checks.pit_grids import (
    find_resolutions,
    refine_pits,
    refuse_clamped_pits,
)
from tailcheck._reading.dataset import Dataset, Origin
from tailcheck._reading.derived.forecasts import check_one_form_of_forecast
from tailcheck._reading.derived.parametric import (
    add_parameters_by_row,
    derive_from_law,
    parameter_columns,
)
from tailcheck._reading.derived.vector_matching import PLACE, STOOD_ON, RowFinder
from tailcheck._reading.derived.vectors import Vectors, with_weights_listed
from tailcheck._reading.files.databases import table_found_in, warn_of_no_order
from tailcheck._reading.files.frames import IN_MEMORY
from tailcheck._reading.files.opening import Opener, TableSource
from tailcheck._reading.files.readers import Readers
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._reading.layout import columns, fragments
from tailcheck._reading.layout.columns import Layout
from tailcheck._registry.policies import Policy
from tailcheck._registry.sections import InputOptions


@dataclass
class Reading:
    """One reading. What it has found so far stays here, even if it ends in a refusal."""

    options: InputOptions
    declared: Sequence[Column]
    readers: Sequence[Reader] = ()
    """Those of the plugins."""

    keeps_models: bool = False
    """Whether a model column counts even if no day has two models."""

    named: Sequence[Column] = ()
    """Further columns, which tests ask for by their headers."""

    policies: Sequence[Policy] = ()
    """They may have calendars of their own."""

    memory: dict[Any, Any] = field(default_factory=dict)
    """What cannot be read twice, for the other readings of the same input."""

    tables: list[Table] = field(default_factory=list)
    layouts: list[Layout] = field(default_factory=list)
    logs: list[Layout] = field(default_factory=list)
    """Those of the tables that hold only comments."""

    def __post_init__(self) -> None:
        self.options = columns.without_ignoring(self.options, self.named)
        self.declared = list(dict.fromkeys([*self.declared, *self.named]))

    def under(self, fix: Fix) -> Self:
        """A fresh reading with further options."""
        given = {"columns": self.options.columns, "ignore": self.options.ignore}
        options = (
            self.options.model_copy(update=fix.applied_to(given)) if str(fix) else self.options
        )
        return replace(self, options=options, tables=[], layouts=[], logs=[])

    @property
    def tables_of_data(self) -> list[Table]:
        return [each for each in self.tables if all(each is not log.table for log in self.logs)]

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.declared, self.options)

    @cached_property
    def asked(self) -> Readers:
        """The readers, with the faults that they have shown in this reading."""
        return Readers(self.readers)

    def read(self, source: Any, wanted: Collection[Input] = (), vectors: Any = None) -> Dataset:
        """Every step. `wanted` are the inputs that tests name, and `vectors` any in memory."""
        if vectors is not None:
            self.options = self.options.model_copy(update={"vectors": (IN_MEMORY,)})
        options = self.options = with_weights_listed(self.options, self.asked)
        check_one_form_of_forecast(options)
        self.declared = [*self.declared, *self.parameter_columns()]
        opener = self._opener()
        of_vectors, sources = opener.open_vectors(vectors)
        data = self._assemble(source, opener, None, sources)
        data.remarks += of_vectors.remarks
        # Without dates, the order of a database's rows is part of the data.
        order_counts = not data.has_dates and any(each.from_database for each in self.tables)
        content_hash = _content_hash(data) if opener.has_frames or order_counts else None
        lengths, derived_from = data.lengths, []
        self._settle(data, wanted)
        if sources:
            found = Vectors(data, RowFinder(data, self.layouts, lengths), wanted)
            for each in sources:
                found.read(each, opener.vocabulary, self.layouts)
            found.finish(listing([each.name for each in sources], 3))
            in_memory = {"name": IN_MEMORY, "sha256": found.digest.hexdigest()}
            derived_from = of_vectors.files() or [in_memory]
        elif options.distribution:
            self.derive_from_law(data, wanted)
        check_horizon(data, self.layouts)
        plausibility.check_forecasts(data)
        self._finish(data)
        files = [*opener.files(), *derived_from]
        hashed = files if content_hash is None else [{"sha256": content_hash}, *derived_from]
        paths, table = opener.paths + of_vectors.paths, table_found_in(self.tables)
        data.origin = Origin(opener.title, _hash_of(hashed), files, paths, table)
        return data

    def read_as_written(self, source: Any, purpose: str) -> Dataset:
        """The columns, only sorted. `purpose` says which is wanted; any one of them is enough."""
        data = self._assemble(source, self._opener(), purpose, ())
        self._finish(data)
        return data

    # Earlier releases did the next six otherwise.

    allows_for_atoms: ClassVar[bool] = True

    def derive_from_law(self, data: Dataset, wanted: Collection[Input]) -> None:
        derive_from_law(data, wanted)

    def choice_of_roles(self) -> columns.Choose:
        return fragments.roles_with_fragments

    def parameter_columns(self) -> Sequence[Column]:
        return parameter_columns(self.options)

    def check_pits(self, data: Dataset, atoms: Atoms) -> None:
        refuse_clamped_pits(data, atoms)

    def hold_against_calendars(self, data: Dataset) -> None:
        calendars.drop_idle_holidays(data)
        calendars.add_absent_days(data)

    def _opener(self) -> Opener:
        return Opener(self.vocabulary, self.asked, self.tables, self.memory)

    def _assemble(
        self, source: Any, opener: Opener, purpose: str | None, vectors: Sequence[TableSource]
    ) -> Dataset:
        options, vocabulary = self.options, opener.vocabulary
        opener.open(source)
        if not purpose:
            named = opener.open_comments()
            self.logs = columns.find_comment_layouts(self.tables, named, vocabulary)
        if not (tables := self.tables_of_data):
            raise TailcheckError(f"{opener.title} holds only comments. Give the data as well.")
        add_parameters_by_row(tables, options)
        # An option may name a column of the comments, or of the vectors.
        others = [address for log in self.logs for address in log.table.addresses]
        others += opener.headers_of_empty_logs
        others += [header for table in tables for header in table.folded.values()]
        for each in vectors if options.columns or options.ignore else ():
            others += next((piece.headers for piece in each.pieces()), [])
        if options.strict:
            strict.check_headers_are_pinned(tables, others, vocabulary)
        columns.check_options_name_columns(tables, others, options)
        if self.named:
            columns.check_named_columns_are_spare(
                self.named, tables, self.declared, options, self.choice_of_roles()
            )
        self.layouts, doubts = columns.find_layouts(
            tables, vocabulary, purpose, self.choice_of_roles()
        )
        for layout in self.layouts:
            layout.model_is_mapped |= self.keeps_models
            if layout.table.from_database and layout.date is None:
                warn_of_no_order(layout.table, options.query)
        name = tables[0].name if len(tables) == 1 else opener.title
        data = assemble(self.layouts, self.logs, name, vocabulary, for_tests=not purpose)
        if not purpose:
            labels = SeriesLabels(data, self.layouts, vocabulary)
            data.hierarchy = labels.hierarchy()
            calendars.find_calendars(DateLists(data, labels, self.asked), self.policies)
        of_tables = remarks_on(self.layouts, calendars.calendar_keys(data))
        data.remarks = [*opener.summary(), *of_tables, *data.remarks]
        data.warnings = [*doubts, *data.warnings]
        return data

    def _settle(self, data: Dataset, wanted: Collection[Input]) -> None:
        """Bring the data's own columns into tailcheck's conventions, and compare them."""
        calendars.find_book_days(data)
        if self.options.vectors:
            data.put({PLACE: data.places.astype(float)})
        if data.calendars:
            self.hold_against_calendars(data)
        account_for_absent_days(data)
        if self.options.vectors:
            data.put({STOOD_ON: data.dates.view(np.int64).astype(float)})
        use_stand_in_for_pnl(data, wanted)
        kinds = other_pnl_kinds(self.declared).items()
        data.other_pnls = {kind: each for kind, each in kinds if each in data.columns}
        parameters = (Input(each.name) for each in self.parameter_columns())
        apply_conventions(data, moving=[PLACE, STOOD_ON, *parameters])
        data.pnl_columns = data.of_kind("loss", like=["pnl", "loss"])
        data.allows_for_atoms = self.allows_for_atoms
        atoms = find_atoms(data)
        self.check_pits(data, atoms)
        resolutions = find_resolutions(data, atoms)
        plausibility.check_given_columns(data, resolutions)
        refine_pits(data, resolutions, atoms)

    def _finish(self, data: Dataset) -> None:
        if self.options.strict:
            strict.check_nothing_was_guessed([*self.layouts, *self.logs], data)
        # Many files, or many pieces of one, often give cause for the same words.
        data.remarks = list(dict.fromkeys(data.remarks))
        data.warnings = list(dict.fromkeys([*self.asked.faults.values(), *data.warnings]))


def _hash_of(files: Sequence[dict[str, str]]) -> str:
    """One file's own hash, or the hash of several files' hashes, in sorted lines."""
    hashes = sorted(file["sha256"] for file in files)
    lines = "".join(f"{each}\n" for each in hashes)
    return hashes[0] if len(hashes) == 1 else hashlib.sha256(lines.encode()).hexdigest()


def _content_hash(data: Dataset) -> str:
    """For data that never were a file: a hash of the names, dates and numbers."""
    digest = hashlib.sha256(repr(data.portfolios).encode())
    parts = {wanted.name: values for wanted, values in data.columns.items()}
    parts |= {"offsets": data.offsets.astype("<i8"), "dates": data.dates.astype("<i8")}
    for name in sorted(parts):
        digest.update(name.encode())
        digest.update(parts[name].tobytes())
    if data.comments is not None:
        digest.update(repr(data.comments.to_numpy().tolist()).encode())
    return digest.hexdigest()
