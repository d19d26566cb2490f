"""The steps from what the user gives to a checked dataset.

bytes -> tables of raw cells (sources) -> what each column is (layout) -> numbers by series and
date (assemble) -> tailcheck's signs and dating (conventions) -> checks of one column by another
"""

import hashlib
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from tailcheck._data.inputs import Column, Input
from tailcheck._reading import pinning
from tailcheck._reading.assemble import assemble
from tailcheck._reading.conventions import apply_conventions, use_stand_in_for_pnl
from tailcheck._reading.cross_checks import cross_check
from tailcheck._reading.dataset import Dataset, Origin
from tailcheck._reading.headers import Vocabulary
from tailcheck._reading.layout import Layout, find_layouts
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

    def checked(self, source: Any, wanted: Collection[Input] = ()) -> Dataset:
        with ThreadPoolExecutor(1) as hasher:
            sources = self._open(source, hasher)
            data = self._assemble(sources, None)
            content_hash = _content_hash(data) if sources.has_frames else None
            use_stand_in_for_pnl(data, self.declared, wanted)
            apply_conventions(data, self.options, self.declared)
            resolutions = find_resolutions(data, self.options)
            cross_check(data, self.options, resolutions)
            apply_resolutions(data, resolutions)
            check_plausibility(data, self.options)
        if self.options.strict:
            pinning.check_nothing_was_guessed(self.layouts, data, self.options)
        files = sources.files()
        data.origin = Origin(sources.title, content_hash or _hash_of(files), files, sources.paths)
        return data

    def as_written(self, source: Any, purpose: str) -> Dataset:
        """The columns, only sorted. `purpose` says which is wanted; any one of them is enough."""
        with ThreadPoolExecutor(1) as hasher:
            data = self._assemble(self._open(source, hasher), purpose)
        if self.options.strict:
            pinning.check_nothing_was_guessed(self.layouts, data, self.options)
        return data

    def _open(self, source: Any, hasher: ThreadPoolExecutor) -> Sources:
        sources = Sources(
            self.options, Vocabulary(self.declared, self.options), hasher, self.tables
        )
        sources.open(source)
        if self.options.strict:
            pinning.check_headers_are_pinned(self.tables, sources.vocabulary, self.options)
        return sources

    def _assemble(self, sources: Sources, purpose: str | None) -> Dataset:
        self.layouts, doubts = find_layouts(self.tables, sources.vocabulary, self.options, purpose)
        name = self.tables[0].name if len(self.tables) == 1 else sources.title
        amounts = {"pnl", "loss", "var", "es", *(each.name for each in self.declared if each.like)}
        data = assemble(self.layouts, name, self.options, () if purpose else amounts)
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
    return digest.hexdigest()
