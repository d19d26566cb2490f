"""Names for the daily data that a test can ask for."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from numpy.typing import NDArray
from pydantic import AfterValidator, WithJsonSchema

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._base.options import check_level

Array: TypeAlias = NDArray[Any]
Like: TypeAlias = Literal["pnl", "loss", "var", "forecast", "pit", "flag"]


Level: TypeAlias = Annotated[
    float,
    AfterValidator(check_level),
    WithJsonSchema({"type": "number", "minimum": 0.5, "exclusiveMaximum": 1}),
]


@dataclass(frozen=True)
class Input:
    """One number per day: the PIT, the loss, a forecast at a level, or a plugin's column."""

    kind: str
    level: float | None = None

    @classmethod
    def pit(cls) -> Self:
        """The probability integral transform: near 1 is a large loss."""
        return cls("pit")

    @classmethod
    def loss(cls) -> Self:
        """The P&L, with a loss positive."""
        return cls("loss")

    @classmethod
    def hits(cls, level: float) -> Self:
        """Violations, from the loss and VaR if given, else a hit column, else the PIT."""
        return cls("hit", check_level(level))

    @classmethod
    def var(cls, level: float) -> Self:
        """The VaR, as a positive loss amount."""
        return cls("var", check_level(level))

    @classmethod
    def es(cls, level: float) -> Self:
        """The expected shortfall, as a positive loss amount."""
        return cls("es", check_level(level))

    @classmethod
    def named(cls, name: str) -> Self:
        """The input with this column name: `pit`, `loss`, `var_975`, or a plugin's own."""
        if match := re.fullmatch(r"(var|es|hit)_(\d+)", name):
            return cls(match[1], check_level(float(f"0.{match[2]}")))
        return cls(name)

    @property
    def name(self) -> str:
        """That of its column, such as `var_975`."""
        if self.level is None:
            return self.kind
        return f"{self.kind}_{f'{self.level:.12f}'[2:].rstrip('0'):0<2}"


@dataclass(frozen=True)
class Column:
    """A numeric input column that a plugin declares, so that files can hold it.

    Headers match `name` or one of the `aliases` whatever their case and punctuation.
    `like` says which of the user's conventions the column follows:

    - "pnl" or "loss": the P&L's sign. It arrives with profits positive, or with losses positive.
    - "var": the sign and the dating of VaR. It arrives as a positive loss amount.
    - "forecast": the dating of VaR alone, as for a volatility.
    - "pit": the direction of PITs. It arrives with a large loss near 1.
    - "flag": it holds yes or no, arrives as 1 or 0, and may be left empty.

    A column that `stands_in_for_pnl` is tested as the P&L if the file has no other and no test
    reads it by name. Its exceptions are listed too.
    """

    name: str
    description: str
    aliases: tuple[str, ...] = ()
    like: Like | None = None
    stands_in_for_pnl: bool = False

    def __post_init__(self) -> None:
        if self.like not in (None, *get_args(Like)):
            hint = nearest(str(self.like), get_args(Like))
            raise TailcheckError(f"the column {self.name!r} cannot be like {self.like!r}. {hint}")


def names_like(declared: Collection[Column], *kinds: Like) -> list[str]:
    return [each.name for each in declared if each.like in kinds]


PIT = Input.pit()
LOSS = Input.loss()
# 1 - PIT, kept apart because a PIT near 1 has lost the digits that unbounded kernels need.
PIT_TAIL = Input("pit_tail")


def other_pnl_kinds(declared: Collection[Column]) -> dict[str, Input]:
    """The P&Ls besides the actual one that VaR is held against, such as "hypothetical"."""
    return {
        column.name.removesuffix("_pnl"): Input(column.name)
        for column in declared
        if column.stands_in_for_pnl and column.like == "pnl"
    }


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def summary_levels(held: Sequence[Input]) -> list[float]:
    """The levels at which violations are shown: those of the file, or the supervisory ones."""
    levels = {wanted.level for wanted in held if wanted.kind in ("var", "hit") and wanted.level}
    return sorted(levels or {0.975, 0.99})


def main_level(levels: Collection[float]) -> float:
    """The one to show where there is room for only one."""
    return 0.99 if 0.99 in levels else max(levels, default=0.99)


def how_to_supply(needed: Input) -> str:
    """The columns that would give a test this input."""
    if needed == LOSS:
        return "pnl or loss"
    if needed.kind == "hit":
        var = Input("var", needed.level).name
        return f"{var} with pnl or loss, or {needed.name}, or pit"
    return needed.name


TIED, COUNTED = 1, 2


def tie_input(level: float | None) -> Input:
    """TIED on the days whose loss equals the VaR, or COUNTED if they count as violations."""
    return Input("_tie", level)


ACTUAL = "actual"
ANY_KIND = ""


def exclusion_input(level: float | None, pnl_kind: str) -> Input:
    """Under this name a sample holds the exclusions for a level, or for all if it is None."""
    return Input(f"_excluded_{pnl_kind}", level)
