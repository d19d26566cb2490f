"""Write files whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from tailcheck._base.errors import TailcheckError


def check_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a bad destination, so that it can be done before the work starts."""
    try:
        if path.is_dir():
            raise TailcheckError(f"cannot write {path}: it is a folder. Give a file name.")
        for source in inputs:
            if path.is_file() and source.exists() and path.samefile(source):
                raise TailcheckError(f"{path} is an input of this run. Write to another file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise TailcheckError(f"cannot write {path}: it is read-only")
        if not _is_stream(path):
            probe = _temporary(path)
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_atomically(path: Path, text: str, inputs: Iterable[Path]) -> None:
    check_writable(path, inputs)
    data, temporary = text.encode(errors="backslashreplace"), _temporary(path)
    try:
        if _is_stream(path):
            path.write_bytes(data)
            return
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


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and not replaced."""
    return path.exists() and not path.is_file()


def _temporary(path: Path) -> Path:
    return path.resolve().with_name(f".tailcheck-{uuid.uuid4().hex}.tmp")


def _cannot_write(path: Path, error: OSError) -> TailcheckError:
    cause = "its folder does not exist" if not path.parent.is_dir() else error.strerror
    return TailcheckError(f"cannot write {path}: {cause}")
