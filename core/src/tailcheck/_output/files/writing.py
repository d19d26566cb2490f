"""Write files whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tailcheck._base.errors import TailcheckError

_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd")
_MOST_LINKS = 40
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".xlsm", ".ods")


def check_workbook_name(path: Path | None) -> None:
    """Refuse the name of another kind of workbook, which the content would belie."""
    if path is not None and path.suffix.lower() in _OTHER_WORKBOOKS:
        raise TailcheckError(
            f"cannot write {path}: the only workbooks that tailcheck writes are xlsx. "
            f"Name it {path.with_suffix('.xlsx')}."
        )


def check_report_name(path: Path | None) -> None:
    """A name with no ending, such as /dev/stdout, promises no other format."""
    if path is not None and path.suffix.lower() not in ("", ".html", ".htm"):
        raise TailcheckError(
            f"cannot write {path}: a report is an HTML page. Name it {path.with_suffix('.html')}. "
            "A browser can print it to PDF."
        )


def check_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a bad destination, so that it can be done before the work starts."""
    try:
        if path.is_dir():
            raise TailcheckError(f"cannot write {path}: it is a folder. Give a file name.")
        for source in inputs:
            if path.is_file() and source.exists() and path.samefile(source):
                raise TailcheckError(f"{path} is an input of this run. Write to another file.")
        if path.exists() and _descriptor(path) is None and not os.access(path, os.W_OK):
            raise TailcheckError(f"cannot write {path}: it is read-only")
        if not _is_stream(path):
            probe = _temporary(path)
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_atomically(path: Path, content: str | bytes, inputs: Iterable[Path]) -> None:
    check_writable(path, inputs)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if _is_stream(path):
        _write_to_stream(path, data)
        return
    temporary = _temporary(path)
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path.resolve())
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def preparing(path: Path | None) -> Iterator[None]:
    """Around work that builds a file's content in temporary files."""
    try:
        yield
    except OSError as error:
        raise TailcheckError(
            f"cannot write {path or 'the results'}: {error.strerror}. It is first built in the "
            "temporary folder, so make room there, or choose another with TMPDIR."
        ) from None


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and not replaced."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _descriptor(path: Path) -> int | None:
    """The open file that a path such as /dev/stdout stands for. It may be a log to add to."""
    folders = {Path(folder).resolve() for folder in _DESCRIPTOR_FOLDERS}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and path.parent.resolve() in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _write_to_stream(path: Path, data: bytes) -> None:
    descriptor = _descriptor(path)
    try:
        # Opening the path anew would start the file again, and so lose what it holds.
        with path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb") as file:
            file.write(data)
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        pass
    except OSError as error:
        raise _cannot_write(path, error) from None


def _temporary(path: Path) -> Path:
    return path.resolve().with_name(f".tailcheck-{uuid.uuid4().hex}.tmp")


def _cannot_write(path: Path, error: OSError) -> TailcheckError:
    cause = "its folder does not exist" if not path.parent.is_dir() else error.strerror
    return TailcheckError(f"cannot write {path}: {cause}")
