"""What a check can find, and the report of all that they found."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any

from tailcheck._base.grouping import group_by
from tailcheck._output.text.safe_text import printable


class Failed(Exception):
    """The message gives the cause and the fix."""


class NotChecked(Exception):
    """The part may be at fault here, but the check has no way to tell."""

    def __init__(self, reason: str, fix: str = "") -> None:
        """`fix` is what the author can do about that, if anything."""
        super().__init__(f"{reason}. {fix}" if fix else reason)
        self.fix = fix


class NothingToCheck(Exception):
    """The part does not claim what the check is about. That counts neither way."""


def demand(condition: Any, problem: str) -> None:
    if not condition:
        raise Failed(problem)


@dataclass(frozen=True)
class CheckOutcome:
    kind: str
    part: str = ""
    parameters: str = ""
    name: str = ""
    """That of the check."""

    problem: str = ""
    remark: str = ""
    not_checked: NotChecked | None = None

    @property
    def label(self) -> str:
        return "FAIL" if self.problem else "skip" if self.not_checked else "ok"

    def __str__(self) -> str:
        subject = f"{self.kind} {self.part}".strip() + (
            f" ({self.parameters})" if self.parameters else ""
        )
        said = f"not checked, as {self.not_checked}" if self.not_checked else self.remark
        line = ": ".join(filter(None, [subject, self.name, self.problem or said]))
        return f"{self.label:<4}  {line}"


def report_of(
    outcomes: Sequence[CheckOutcome], verbose: bool = False, width: int | None = None
) -> str:
    """What passed, by kind and name, and then the rest. If `verbose`, a line for every check."""
    counts = Counter(each.label for each in outcomes)
    gaps = f"{counts['skip']} not checked, " * bool(counts["skip"])
    lines = map(str, outcomes) if verbose else [*_passed(outcomes), *_others(outcomes)]
    shown = (_filled(printable(line), width) for line in lines)
    return "\n".join([*shown, f"{counts['ok']} passed, {gaps}{counts['FAIL']} failed"])


def _filled(line: str, width: int | None) -> str:
    """Only the labels stand in the margin."""
    return fill(
        line,
        width or len(line),
        subsequent_indent=" " * 8,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _passed(outcomes: Sequence[CheckOutcome]) -> Iterator[str]:
    for kind, of_kind in group_by(outcomes, lambda each: each.kind).items():
        names = []
        for part, own in group_by(of_kind, lambda each: each.part).items():
            labels = {each.label for each in own}
            if "ok" in labels and "FAIL" not in labels:
                names.append(f"{part} (in part)" if "skip" in labels else part)
        if names:
            yield f"ok    {kind}: {', '.join(names)}"


def _others(outcomes: Sequence[CheckOutcome]) -> Iterator[str]:
    """One fault often fails many checks in the same words. Only the first of them is shown."""
    for label in ("skip", "FAIL"):
        alike = group_by(
            (each for each in outcomes if each.label == label),
            lambda each: (each.kind, each.part, each.problem or each.name),
        )
        for first, *rest in alike.values():
            yield f"{first} [and {len(rest)} more like it]" if rest else str(first)
