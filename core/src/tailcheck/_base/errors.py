"""The exceptions that users see, and the wording that they share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class TailcheckError(ValueError):
    """Bad input or configuration. The message names the cause and the fix."""


class PluginUnavailable(TailcheckError):
    """The fault is a plugin's: it failed to load, or raised outside a test."""


class NotApplicable(Exception):
    """Raised by a test that cannot be used on this kind of data; it is skipped with the reason."""


class TailcheckWarning(UserWarning):
    """Something about the data or the set-up that may make a result misleading."""


def nearest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest valid name, or lists them if none is close."""
    options = sorted(choices)
    lowered = {option.lower(): option for option in options}
    if close := get_close_matches(name.lower(), lowered, n=1):
        return f"Did you mean {lowered[close[0]]!r}?"
    return f"Choose from {listing(options, most=30)}." if options else "There are none."


def listing(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(names: Iterable[str], most: int = 5) -> str:
    """A listing of names, each in quotation marks."""
    return listing([repr(name) for name in names], most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def describe_exception(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@contextmanager
def plugin_at_fault(whose: str, may_refuse: bool = True) -> Iterator[None]:
    """Around a call into a plugin. One that `may_refuse` bad input raises `TailcheckError`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if may_refuse and isinstance(error, TailcheckError):
            raise
        raise PluginUnavailable(f"{whose} raised {describe_exception(error)}") from None
