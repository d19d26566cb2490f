"""The exceptions that users see, and the wording that they share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import SequenceMatcher, get_close_matches

from tailcheck._base.grouping import group_by


class TailcheckError(ValueError):
    """Bad input or configuration. The message names the cause and the fix."""


class PluginUnavailable(TailcheckError):
    """The fault is a plugin's: it failed to load, or raised outside a test."""


class NotApplicable(Exception):
    """Raised by a test that cannot be used on this kind of data; it is skipped with the reason."""


class TailcheckWarning(UserWarning):
    """Something about the data or the set-up that may make a result misleading."""


def nearest(name: str, choices: Iterable[str], most: int = 1) -> str:
    """A sentence that offers the closest valid names, or lists them if none is close."""
    options, wanted = sorted(choices, key=str.lower), name.lower()
    spellings = group_by(options, str.lower)
    close = get_close_matches(wanted, spellings, most)
    # A runner-up is of use only if it is nearly as close as the best.
    likeness = [SequenceMatcher(None, each, wanted).ratio() for each in close]
    close = [each for each, own in zip(close, likeness, strict=True) if own > likeness[0] - 0.15]
    if most > 1 and len(wanted) > 2:
        # Part of a long name, such as kolmogorov, is far from it by the count of letters.
        parts = [each for each in spellings if wanted in each or (each in wanted and each[3:])]
        close = get_close_matches(wanted, parts, most, cutoff=0) or close
    if found := [repr(each) for key in close for each in spellings[key]][:most]:
        return f"Did you mean {' or '.join(filter(None, [', '.join(found[:-1]), found[-1]]))}?"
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
