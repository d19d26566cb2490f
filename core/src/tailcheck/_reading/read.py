"""The steps from what the user gives to a checked dataset.

bytes -> tables of raw cells (sources) -> what each column is (layout) -> numbers by series and
date (assemble) -> tailcheck's signs and dating (conventions) -> checks of one column by another
-> forecasts that are derived from vectors or from a law
"""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import Column, Input, names_like, other_pnl_kinds
from tailcheck._interfaces.io.formats import Reader
from tailcheck._reading.assembly.assemble import assemble, remarks_on
from tailcheck._reading.assembly.comments import account_for_absent_days
from tailcheck._reading.assembly.series_lookup import SeriesLabels
from tailcheck._reading.cells.table import Table
from tailcheck._reading.checks.calendars import (
    add_absent_days,
    calendar_keys,
    drop_idle_holidays,
    find_book_days,
    find_calendars,
)
from tailcheck._reading.checks.conventions import apply_conventions, use_stand_in_for_pnl
from tailcheck._reading.checks.date_lists import DateLists
from tailcheck._reading.checks.horizons import check_horizon
from tailcheck._reading.checks.pit_grids import apply_resolutions, find_resolutions
from tailcheck._reading.checks.plausibility import check_plausibility, cross_check
from tailcheck._reading.checks.strict import check_headers_are_pinned, check_nothing_was_guessed
from tailcheck._reading.dataset import Dataset, Origin
from tailcheck._reading.derived.forecasts import check_one_form_of_forecast
from tailcheck._reading.derived.parametric import derive_from_law, parameter_columns
from tailcheck._reading.derived.vector_matching import (
    PLACE,
    STOOD_ON,
    RowFinder,
    mark_days,
    mark_places,
)
from tailcheck._reading.derived.vectors import Vectors, with_weights_listed
from tailcheck._reading.files.frames import IN_MEMORY, tables_of_vectors
from tailcheck._reading.files.opening import Opener, Source
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._reading.layout.columns import (
    Layout,
    check_options_name_columns,
    check_they_are_spare,
    comment_layouts,
    find_layouts,
    not_ignoring,
)
from tailcheck._registry.models import InputOptions
from tailcheck._registry.policies import Policy


def read(
    source: Any,
    options: InputOptions,
    declared: Sequence[Column] = (),
    wanted: Collection[Input] = (),
    vectors: Any = None,
) -> Dataset:
    """`wanted` are the inputs that the tests ask for by name. `vectors` are any in memory."""
    return Reading(options, declared).checked(source, wanted, vectors)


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

    keeps_idle_holidays: bool = False
    """Releases up to 0.1.1 took a holiday's empty row for a missing day."""

    tables: list[Table] = field(default_factory=list)
    layouts: list[Layout] = field(default_factory=list)
    logs: list[Layout] = field(default_factory=list)
    """Those of the tables that hold only comments."""

    def __post_init__(self) -> None:
        self.options = not_ignoring(self.options, self.named)
        self.declared = [*self.declared, *self.named]

    def checked(self, source: Any, wanted: Collection[Input] = (), vectors: Any = None) -> Dataset:
        if vectors is not None:
            self.options = self.options.model_copy(update={"vectors": (IN_MEMORY,)})
        options = self.options = with_weights_listed(self.options, self.readers)
        check_one_form_of_forecast(options)
        self.declared = [*self.declared, *parameter_columns(options)]
        vocabulary = Vocabulary(self.declared, options)
        # --sheet is about the data alone.
        plain = options.model_copy(update={"sheet": None})
        of_vectors = Opener(plain, vocabulary.for_files_of("vectors"), self.readers)
        sources = [Source(IN_MEMORY, partial(tables_of_vectors, vectors), is_file=False)]
        if vectors is None:
            sources = list(of_vectors.open_vectors(options.vectors))
        opener = self._open(source, has_comments=True, vectors=sources)
        data = self._assemble(opener, None)
        data.remarks += of_vectors.remarks
        content_hash = _content_hash(data) if opener.has_frames else None
        lengths = data.lengths
        self._settle(data, wanted)
        derived_from = []
        if sources:
            found = Vectors(data, RowFinder(data, self.layouts, lengths), options, wanted)
            for each in sources:
                found.read(each, vocabulary, self.layouts)
            found.finish(listing([each.name for each in sources], 3))
            derived_from = of_vectors.files() or [
                {"name": IN_MEMORY, "sha256": found.digest.hexdigest()}
            ]
        elif options.distribution:
            derive_from_law(data, options, wanted)
        check_horizon(data, self.layouts, options)
        check_plausibility(data, options)
        if options.strict:
            check_nothing_was_guessed([*self.layouts, *self.logs], data, options)
        files = [*opener.files(), *derived_from]
        hashed = files if content_hash is None else [{"sha256": content_hash}, *derived_from]
        data.origin = Origin(opener.title, _hash_of(hashed), files, opener.paths + of_vectors.paths)
        return data

    def _settle(self, data: Dataset, wanted: Collection[Input]) -> None:
        """Bring the data's own columns into tailcheck's conventions, and compare them."""
        find_book_days(data, self.declared)
        if self.options.vectors:
            mark_places(data)
        if not self.keeps_idle_holidays:
            drop_idle_holidays(data, self.declared)
        add_absent_days(data, self.options)
        account_for_absent_days(data)
        if self.options.vectors:
            mark_days(data)
        use_stand_in_for_pnl(data, self.declared, wanted)
        kinds = other_pnl_kinds(self.declared).items()
        data.other_pnls = {kind: each for kind, each in kinds if each in data.columns}
        moving = [PLACE, STOOD_ON, *(Input(each.name) for each in parameter_columns(self.options))]
        apply_conventions(data, self.options, self.declared, moving)
        data.pnl_columns = data.of_kind("loss", *names_like(self.declared, "pnl", "loss"))
        resolutions = find_resolutions(data, self.options)
        cross_check(data, self.options, resolutions)
        apply_resolutions(data, resolutions)

    def as_written(self, source: Any, purpose: str) -> Dataset:
        """The columns, only sorted. `purpose` says which is wanted; any one of them is enough."""
        data = self._assemble(self._open(source, has_comments=False), purpose)
        if self.options.strict:
            check_nothing_was_guessed(self.layouts, data, self.options)
        return data

    def _open(self, source: Any, has_comments: bool, vectors: Sequence[Source] = ()) -> Opener:
        vocabulary = Vocabulary(self.declared, self.options)
        opener = Opener(self.options, vocabulary, self.readers, self.tables)
        opener.open(source)
        if has_comments:
            named = opener.open_comments(self.options.comments)
            self.logs = comment_layouts(self.tables, named, vocabulary)
        if not self._data_tables():
            raise TailcheckError(f"{opener.title} holds only comments. Give the data as well.")
        of_logs = [address for log in self.logs for address in log.table.addresses]
        of_logs += opener.headers_of_empty_logs
        # An option may name a column of the vectors too.
        for each in vectors if self.options.columns or self.options.ignore else ():
            of_logs += next((piece.headers for piece in each.pieces()), [])
        if self.options.strict:
            check_headers_are_pinned(self._data_tables(), of_logs, vocabulary, self.options)
        check_options_name_columns(self._data_tables(), of_logs, self.options)
        return opener

    def _data_tables(self) -> list[Table]:
        return [table for table in self.tables if all(table is not log.table for log in self.logs)]

    def _assemble(self, opener: Opener, purpose: str | None) -> Dataset:
        tables = self._data_tables()
        if self.named:
            others = [each for each in self.declared if each not in self.named]
            check_they_are_spare(self.named, tables, others, self.options)
        self.layouts, doubts = find_layouts(tables, opener.vocabulary, self.options, purpose)
        for layout in self.layouts:
            layout.model_is_mapped |= self.keeps_models
        name = tables[0].name if len(tables) == 1 else opener.title
        data = assemble(self.layouts, self.logs, name, self.options, self.declared, not purpose)
        if not purpose:
            labels = SeriesLabels(data, self.layouts, opener.vocabulary)
            find_calendars(DateLists(data, labels, self.options, self.readers), self.policies)
        of_tables = remarks_on(self.layouts, calendar_keys(data))
        data.remarks = [*opener.summary(), *of_tables, *data.remarks]
        data.warnings = list(dict.fromkeys([*doubts, *data.warnings]))
        return data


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
