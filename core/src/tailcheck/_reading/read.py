"""The steps from what the user gives to a checked dataset.

bytes -> tables of raw cells (sources) -> what each column is (layout) -> numbers by series and
date (assemble) -> tailcheck's signs and dating (conventions) -> checks of one column by another
"""

import hashlib
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Column, Input, other_pnl_kinds
from tailcheck._reading import pinning
from tailcheck._reading.assemble import assemble
from tailcheck._reading.calendars import apply_calendar, find_book_days, with_dates_listed
from tailcheck._reading.comment_tables import comment_layouts
from tailcheck._reading.conventions import apply_conventions, use_stand_in_for_pnl
from tailcheck._reading.cross_checks import cross_check
from tailcheck._reading.dataset import Dataset, Origin
from tailcheck._reading.headers import Vocabulary
from tailcheck._reading.horizons import check_horizon
from tailcheck._reading.layout import Layout, check_options_name_columns, find_layouts
from tailcheck._reading.pit_grids import apply_resolutions, find_resolutions
from tailcheck._reading.plausibility import check_plausibility
from tailcheck._reading.sources import Sources
from tailcheck._reading.table import Table
from tailcheck._registry.models import InputOptions


def read(
    source: Any,
    options: InputOptions,
    declared: Sequence[Column] = (),
    wanted: Collection[Input] = (),
) -> Dataset:
    """`wanted` are the inputs that the tests ask for by name."""
    return Reading(options, declared).checked(source, wanted)


@dataclass
class Reading:
    """One reading. What it has found so far stays here, even if it ends in a refusal."""

    options: InputOptions
    declared: Sequence[Column]
    tables: list[Table] = field(default_factory=list)
    layouts: list[Layout] = field(default_factory=list)
    logs: list[Layout] = field(default_factory=list)
    """Those of the tables that hold only comments."""

    def checked(self, source: Any, wanted: Collection[Input] = ()) -> Dataset:
        with ThreadPoolExecutor(1) as hasher:
            sources = self._open(source, hasher, has_comments=True)
            data = self._assemble(sources, None)
            content_hash = _content_hash(data) if sources.has_frames else None
            find_book_days(data, self.declared)
            apply_calendar(data, with_dates_listed(self.options))
            use_stand_in_for_pnl(data, self.declared, wanted)
            kinds = other_pnl_kinds(self.declared).items()
            data.other_pnls = {kind: each for kind, each in kinds if each in data.columns}
            apply_conventions(data, self.options, self.declared)
            resolutions = find_resolutions(data, self.options)
            cross_check(data, self.options, resolutions)
            check_horizon(data, self.layouts, self.options)
            apply_resolutions(data, resolutions)
            check_plausibility(data, self.options)
        if self.options.strict:
            pinning.check_nothing_was_guessed([*self.layouts, *self.logs], data, self.options)
        files = sources.files()
        data.origin = Origin(sources.title, content_hash or _hash_of(files), files, sources.paths)
        return data

    def as_written(self, source: Any, purpose: str) -> Dataset:
        """The columns, only sorted. `purpose` says which is wanted; any one of them is enough."""
        with ThreadPoolExecutor(1) as hasher:
            data = self._assemble(self._open(source, hasher, has_comments=False), purpose)
        if self.options.strict:
            pinning.check_nothing_was_guessed(self.layouts, data, self.options)
        return data

    def _open(self, source: Any, hasher: ThreadPoolExecutor, has_comments: bool) -> Sources:
        vocabulary = Vocabulary(self.declared, self.options)
        sources = Sources(self.options, vocabulary, hasher, self.tables)
        sources.open(source)
        if has_comments:
            named = sources.open_comments(self.options.comments)
            self.logs = comment_layouts(self.tables, named, vocabulary)
        if not self._data_tables():
            raise TailcheckError(f"{sources.title} holds only comments. Give the data as well.")
        of_logs = [address for log in self.logs for address in log.table.addresses]
        of_logs += sources.headers_of_empty_logs
        if self.options.strict:
            pinning.check_headers_are_pinned(self._data_tables(), of_logs, vocabulary, self.options)
        check_options_name_columns(self._data_tables(), of_logs, self.options)
        return sources

    def _data_tables(self) -> list[Table]:
        return [table for table in self.tables if all(table is not log.table for log in self.logs)]

    def _assemble(self, sources: Sources, purpose: str | None) -> Dataset:
        tables = self._data_tables()
        self.layouts, doubts = find_layouts(tables, sources.vocabulary, self.options, purpose)
        name = tables[0].name if len(tables) == 1 else sources.title
        data = assemble(self.layouts, self.logs, name, self.options, self.declared, not purpose)
        data.remarks = [*sources.summary(), *data.remarks]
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
