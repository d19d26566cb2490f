"""Options that might settle how an input is read. A message offers them only once they have run.

The step that meets a doubt states the problem, and lists its fixes beside it, not in its words.
`_reading/proposals` tries each on the input, and words those that work.
"""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tailcheck._base.errors import TailcheckError

CONJUNCTIONS = ("and", "or")


@dataclass(frozen=True)
class Fix:
    meaning: str = ""
    """What it supposes, as a clause that can follow "If"."""

    columns: tuple[tuple[str, str], ...] = ()
    """Column names, each with a header."""

    ignore: tuple[str, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()
    surprise: float = 0.0
    """Minus the log of its odds against the likeliest fix, before any value is looked at."""

    def __add__(self, other: "Fix") -> "Fix":
        """Where both speak of one header or option, the second holds."""
        taken = {*other.ignore, *(header for _, header in other.columns)}
        return Fix(
            ", and ".join(filter(None, [self.meaning, other.meaning])),
            (*(each for each in self.columns if each[1] not in taken), *other.columns),
            (*(each for each in self.ignore if each not in taken), *other.ignore),
            tuple(dict((*self.options, *other.options)).items()),
            self.surprise + other.surprise,
        )

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Fix":
        """The one that gives these options."""
        given = {name: value for name, value in options.items() if value is not None}
        columns = given.pop("columns", {}).items()
        pairs = ((name, header) for name, headers in columns for header in _listed(headers))
        return cls("", tuple(pairs), tuple(given.pop("ignore", ())), tuple(given.items()))

    def applied_to(self, options: Mapping[str, Any]) -> dict[str, Any]:
        both = Fix.of(options) + self
        columns: dict[str, Any] = {}
        for name, header in both.columns:
            columns[name] = (*_listed(columns[name]), header) if name in columns else header
        lists = {"columns": columns or None, "ignore": both.ignore or None}
        return {**options, **dict(both.options), **{n: v for n, v in lists.items() if v}}

    def flags(self) -> Iterator[str]:
        """As the words of a command line."""
        return (word for each in self._flags_with_values() for word in each)

    def __str__(self) -> str:
        given = self._flags_with_values()
        return " ".join(" ".join([flag, *map(_as_one_word, value)]) for flag, *value in given)

    def _flags_with_values(self) -> Iterator[Sequence[str]]:
        for name, header in self.columns:
            yield "--column", f"{name}={header}"
        for header in self.ignore:
            yield "--ignore", header
        for name, value in self.options:
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                yield [f"--{flag}" if value else f"--no-{flag}"]
                continue
            for each in _listed(value):
                yield f"--{flag}", f"{each:.12g}" if isinstance(each, float) else str(each)


def _as_one_word(value: str) -> str:
    """For a shell, and so that it cannot be taken for a flag or for the sentence around it."""
    is_prose = value in CONJUNCTIONS or value.endswith((".", ",", ":")) or value.startswith("--")
    return f"'{value}'" if is_prose and shlex.quote(value) == value else shlex.quote(value)


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def setting(meaning: str, **options: Any) -> Fix:
    return Fix(meaning, options=tuple(options.items()))


@dataclass(frozen=True)
class Proposal:
    """A whole reading that has been tried."""

    fix: Fix
    flags: str
    """What to add to the command, as a shell takes it."""

    summary: Sequence[str]
    """The lines that say what it gives."""

    levels: Sequence[float]


class Unclear(TailcheckError):
    """The input can be read in several ways, or in none without further options."""

    def __init__(self, problem: str, *fixes: Fix, is_about_columns: bool = False) -> None:
        """If it `is_about_columns`, other roles for them are tried besides the `fixes`."""
        super().__init__(problem)
        self.problem, self.fixes, self.is_about_columns = problem, fixes, is_about_columns
        self.proposals: Sequence[Proposal] = ()

    def __str__(self) -> str:
        if not self.proposals:
            return self.problem
        lead = "This reading was tried. If it is right, run again with its options."
        if len(self.proposals) > 1:
            lead = (
                "These readings were tried, the likeliest first. Add the options of the right one."
            )
        lines = [self.problem, lead]
        if len({tuple(each.levels) for each in self.proposals}) > 1:
            lines.append(
                "Give the level that the model was built for: a poor one fits others better."
            )
        for number, each in enumerate(self.proposals, start=1):
            first, *rest = *each.summary, each.flags
            lines += ["", f"{number}. {first}", *(f"   {line}" for line in rest)]
        return "\n".join(lines)
