"""What a verdict lacks, as a record and in words."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from tailcheck._base.errors import counted, listing

Gap: TypeAlias = dict[str, Any]
Excuse: TypeAlias = Literal["comment", "closed"]
GapKind: TypeAlias = Literal[
    "no-data",
    "starts-late",
    "ends-early",
    "hole",
    "hole-or-holidays",
    "empty",
    "zero",
    "repeated",
    "below-var",
    "skipped",
    "error",
    "undefined",
    "no-result",
    "untested",
]

_SHOWN_SPELLS = 3
# A feed that is only a few days late should be chased, and not marked as closed.
_DAYS_OF_A_LATE_FEED = 5
_EXCUSES = {"comment": "as the comments explain", "closed": "but it has closed"}


def gap(
    kind: GapKind,
    of: Sequence[str] = (),
    *,
    days: int | None = None,
    asked: int | None = None,
    spells: Sequence[list[str]] = (),
    edge: str | None = None,
    excuse: Excuse | None = None,
) -> Gap:
    """A gap with an `excuse` is listed, but leaves the verdict complete.

    Args:
        kind: What is wrong.
        of: The columns or the tests. Empty for all of a series' data.
        days: How many days it takes up, of the `asked` that were asked for.
        spells: The first and last of each run of those days, as far as their dates are known.
        edge: The day on which the data start or end.
    """
    found = {"kind": kind, "of": list(of), "days": days, "asked": asked, "spells": list(spells)}
    return found | {"edge": edge, "excuse": excuse}


def in_words(gaps: Iterable[Gap], *, excused: bool) -> list[str]:
    """For the gaps that have an excuse, or for those that have none."""
    return [
        _sentence(each) + (f", {_EXCUSES[each['excuse']]}" if excused else _fix(each))
        for each in gaps
        if bool(each["excuse"]) == excused
    ]


def _sentence(found: Gap) -> str:
    names = listing(["the P&L" if name == "loss" else name for name in found["of"]], 3)
    s, are = ("s", "is") if len(found["of"]) == 1 else ("", "are")
    edge, spells = found["edge"], found["spells"]
    dates = listing([a if a == b else f"{a} to {b}" for a, b in spells], _SHOWN_SPELLS)
    when = f"{counted(found['days'] or 0, 'day')} ({dates})"
    match found["kind"]:
        case "no-data":
            return "no day has both a P&L and a forecast"
        case "starts-late":
            has = f"{found['asked'] - found['days']:,} of the {found['asked']:,} days asked for"
            return f"{names or 'data'} start{s} on {edge}, with {has}"
        case "ends-early" if names:
            return f"{names} end{s} on {edge}"
        case "ends-early":
            return f"data end on {edge}, not {spells[-1][1]}"
        case "hole":
            return f"{names} {are} missing on {when}" if names else f"no data on {when}"
        case "hole-or-holidays":
            return f"no data on {when}, unless --holidays says that it was shut"
        case "empty":
            return f"{names} {are} empty"
        case "zero":
            return f"{names} {are} 0 on {when}"
        case "repeated":
            return f"{names} {are} the same as the day before on {when}"
        case "below-var":
            return f"{names} {are} 0 or below VaR on {when}"
        case "no-result":
            return "no test gave a result"
        case "error":
            return f"{names} failed to run"
        case "untested":
            return f"{names} not tested"
        case kind:
            return f"{names} {kind}"


def _fix(found: Gap) -> str:
    """What a policy can say, if the data are right as they are."""
    kind, is_of_all = found["kind"], not found["of"]
    if kind in ("zero", "repeated"):
        return ". If that is right, put `illiquid: true` in its policy"
    if kind == "starts-late" and is_of_all and not found["edge"].startswith("day"):
        return f". If it opened then, put `opened: {found['edge']}` in its policy"
    if kind == "ends-early" and is_of_all and found["days"] > _DAYS_OF_A_LATE_FEED:
        return ". If it has closed, put `closed: true` in its policy"
    return ""
