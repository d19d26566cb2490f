"""Turn the bytes of a user's file into text."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from tailcheck._base.errors import TailcheckError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

GUESSED_ENCODING = "windows-1252"
_REMEDY = "Save it as UTF-8. A data file in another encoding can be read with --encoding."


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_file() and path.stat().st_size > limit:
            raise too_large(str(path), limit)
        with path.open("rb") as file:
            # A pipe or a device has no size to look at beforehand.
            data = file.read() if path.is_file() else read_stream(file, str(path), limit)
    except OSError as error:
        raise TailcheckError(f"cannot read {path}: {error.strerror or error}") from None
    return data


def read_stream(stream: IO[Any], name: str, limit: int, already: int = 0) -> bytes:
    """`already` counts bytes from elsewhere against the same limit."""
    pieces, size = [], already
    while piece := stream.read(2**24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        if size > limit:
            raise too_large(name, limit)
    return b"".join(pieces)


def too_large(name: str, limit: int) -> TailcheckError:
    return TailcheckError(f"{name} is larger than the limit of {limit // 2**20:,} MiB. Split it.")


def as_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The file in UTF-8 with no byte-order mark, and the encoding that it had."""
    encoding = encoding or _marked_encoding(data)
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            if not data.decode(errors="ignore").isascii():
                line = data.count(b"\n", 0, error.start) + 1
                raise TailcheckError(
                    f"{name} is partly UTF-8, but line {line:,} is not. {_REMEDY}"
                ) from None
            encoding = GUESSED_ENCODING
    if encoding is not None:
        with _decoding(name, encoding):
            data = data.decode(encoding).removeprefix("\ufeff").encode()
    if b"\0" in data:
        raise TailcheckError(f"{name} is not a text file: it holds NUL bytes. Save it as UTF-8.")
    return data, encoding or "utf-8"


def utf8_pieces(
    stream: IO[bytes], name: str, encoding: str | None, size: int
) -> Iterator[tuple[bytes, str]]:
    """What `as_utf8` gives, about `size` characters at a time. No line or quoted field is cut."""
    known, guesses = encoding or _marked_encoding(stream.read(200)), set()
    stream.seek(0)
    # Latin-1 hands the bytes on unchanged, for `as_utf8` to judge.
    decode, encode = (known, "utf-8") if known else ("latin-1", "latin-1")
    with _decoding(name, decode), io.TextIOWrapper(stream, decode, newline="") as text:
        while piece := text.read(size) + text.readline():
            lines, quotes = [piece], piece.count('"')
            while quotes % 2 and (line := text.readline()):
                lines.append(line)
                quotes += line.count('"')
            data, found = as_utf8("".join(lines).encode(encode), name, known and "utf-8")
            guesses |= set() if data.isascii() else {found}
            if len(guesses) > 1:
                raise TailcheckError(f"{name} is only partly UTF-8. {_REMEDY}")
            yield data, known or found


@contextmanager
def _decoding(name: str, encoding: str) -> Iterator[None]:
    try:
        yield
    except LookupError:
        raise TailcheckError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        raise TailcheckError(f"{name} is not {encoding} text. {_REMEDY}") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if (half := data[offset:200:2]) and half.count(0) > 0.8 * len(half):
            return encoding
    return None
