"""What the results of a run, a comparison and a power study can all do."""

import os
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeAlias, cast

from tailcheck._base.errors import TailcheckWarning
from tailcheck._output.files.writing import check_workbook_name, write_atomically
from tailcheck._output.html.letterhead import Letterhead, letterhead_of
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.registry import Registry, configuration_of

FilePath: TypeAlias = str | os.PathLike[str]


class Presentable:
    """Loaded results know neither the plugins of their run nor the files that it read."""

    _command: ClassVar[str]
    _configuration: Configuration | None = None
    _inputs: Sequence[Path] = ()

    def write(
        self,
        path: FilePath,
        format: str | None = None,
        *,
        registry: Registry | FilePath | None = None,
    ) -> None:
        """Write a file in any output format. Without `format`, the file's ending decides.

        Give `registry` to use a plugin's format on results that were loaded from a file.
        """
        from tailcheck._output.output_formats import Record, chosen_format, written
        from tailcheck._output.terminal.results import as_text

        found = self._configured(registry)
        formats = found.plugins.values("format") if found else ()
        form = chosen_format(format, Path(path), self._command, formats)
        content = written(form, cast(Record, self), Path(path))
        if not isinstance(content, str | bytes):
            content = as_text(cast(Iterable[Any], content)) + "\n"
        self._write(path, content)

    def _write(self, path: FilePath, content: str | bytes) -> None:
        write_atomically(Path(path), content, self._inputs)

    def _configured(self, registry: Registry | FilePath | None) -> Configuration | None:
        return self._configuration if registry is None else configuration_of(registry)

    def _letterhead(self, registry: Registry | FilePath | None) -> Letterhead:
        found = self._configured(registry)
        return letterhead_of(found.branding() if found else None)


class Storable(Presentable):
    """Results that can be saved, loaded and verified."""

    @abstractmethod
    def to_json(self) -> str: ...

    def save(self, path: FilePath) -> None:
        """Write the JSON form, which `load` and `tailcheck verify` read."""
        if Path(path).suffix.lower() == ".xlsx":
            advice = f"{os.fspath(path)} will hold JSON. For a workbook, use to_excel()."
            warnings.warn(advice, TailcheckWarning, stacklevel=2)
        self._write(path, self.to_json())

    def to_excel(self, path: FilePath) -> None:
        """Write an xlsx workbook with the tables and the provenance."""
        check_workbook_name(Path(path))
        self.write(path, "xlsx")


def remember(results: Presentable, configuration: Configuration, inputs: Sequence[Path]) -> None:
    results._configuration, results._inputs = configuration, inputs  # noqa: SLF001
