"""The built-in readers, and the choice among them and those of the plugins."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, listing
from tailcheck._interfaces.hooks import hookimpl
from tailcheck._interfaces.io.formats import DataSource, Reader
from tailcheck._reading.cells.table import Table
from tailcheck._reading.files.delimited import read_delimited
from tailcheck._reading.files.frames import as_frame, read_parquet, table_of_frame
from tailcheck._reading.files.margins import without_margins
from tailcheck._reading.files.paths import PARQUET_SUFFIXES, TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from tailcheck._reading.files.workbook import read_workbook
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._registry.models import InputOptions

T = TypeVar("T")

_ZIP = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SECRETS = re.compile(r"(://[^/:@\s]*:)\S*(?=@)|((?:password|pwd|token|secret|key)=)[^&;\s]*", re.I)


@dataclass(frozen=True, kw_only=True)
class OwnSource(DataSource):
    """Text and workbooks have no fixed header row, so their readers must know what to look for."""

    options: InputOptions
    vocabulary: Vocabulary
    holds_comments: bool = False


def _parquet(source: DataSource) -> Table:
    return read_parquet(source.content, source.name)


def _workbook(source: DataSource) -> Table:
    own = cast(OwnSource, source)
    table = read_workbook(own.content, own.name, own.table, own.vocabulary, own.holds_comments)
    return without_margins(table, own.vocabulary)


def _text(source: DataSource) -> Table:
    own = cast(OwnSource, source)
    table = read_delimited(own.content, own.name, own.options, own.vocabulary, own.path)
    return without_margins(table, own.vocabulary)


@hookimpl
def tailcheck_readers() -> list[Reader]:
    """The first that accepts a source reads it."""
    return [
        Reader(
            name="parquet",
            description="Parquet files",
            accepts=lambda source: source.content.startswith(b"PAR1"),
            read=_parquet,
            suffixes=PARQUET_SUFFIXES,
        ),
        Reader(
            name="workbook",
            description="Excel and OpenDocument workbooks",
            accepts=lambda source: source.content.startswith((_ZIP, _OLD_WORKBOOK)),
            read=_workbook,
            suffixes=WORKBOOK_SUFFIXES,
        ),
        Reader(
            name="text",
            description="Text with commas, semicolons, tabs or bars between its cells",
            accepts=lambda source: True,
            read=_text,
            suffixes=TEXT_SUFFIXES,
        ),
    ]


def table_by_built_in(source: OwnSource) -> Table:
    reader = next(each for each in tailcheck_readers() if each.accepts(source))
    return cast(Table, reader.read(source))


def table_by_plugin(readers: Sequence[Reader], source: DataSource) -> Table | None:
    """None if no plugin's reader accepts the source."""
    willing = [each for each in readers if _guarded(each, each.accepts, source)]
    if len(willing) > 1:
        raise TailcheckError(
            f"{source.name}: the readers {listing([each.name for each in willing])} all accept it. "
            "Leave all but one of their plugins out of allow_plugins in registry.yaml."
        )
    if not willing:
        return None
    (reader,) = willing
    table = table_of_frame(as_frame(_guarded(reader, reader.read, source)), source.name)
    table.remarks.append(f"Read by the reader {reader.name!r}.")
    return table


def _guarded(reader: Reader, call: Callable[[DataSource], T], source: DataSource) -> T:
    try:
        return call(source)
    except TailcheckError:
        raise
    except (Exception, SystemExit) as error:
        problem = without_secrets(describe_exception(error))
        raise PluginUnavailable(f"{source.name}: reader {reader.name!r} raised {problem}") from None


def is_address(name: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+.-]+://", name))


def without_secrets(text: str) -> str:
    """Results are filed and passed on, and they name their source."""
    return _SECRETS.sub(lambda match: f"{match[1] or match[2]}***", text)


def is_archive(data: bytes) -> bool:
    """A zip file that cannot be opened is taken for a damaged workbook."""
    if not data.startswith(_ZIP):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.error, OSError, ValueError, NotImplementedError):
        return False
    return not {"[Content_Types].xml", "mimetype"} & set(names)
