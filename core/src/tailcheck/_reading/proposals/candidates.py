"""What each column of numbers looks like, by its header and by its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pandas as pd

from tailcheck._data.inputs import Array
from tailcheck._reading.cells.contents import LOOKED_AT, content_in, holds_flags, numbers_in
from tailcheck._reading.cells.levels import CUSTOMARY, level_of
from tailcheck._reading.headers.choosing import derived_words
from tailcheck._reading.headers.matching import EVERY_OTHER, OUTCOMES, Role, Vocabulary, fold
from tailcheck._reading.layout.columns import Layout
from tailcheck._reading.layout.fragments import FORECAST_WORDS

# These only rank the readings that a user is shown, so a word that is absent misleads nobody.
_LOSS_WORDS = "loss losses pérdida perdida pérdidas perte pertes verlust perdita perda verlies"
_OUTCOME_WORDS = (
    "y r true obs observed target real actual realized realised ret rets return returns logret "
    "retorno retornos rendimiento rendement rendite rendimento"
)
_WIDTH_WORDS = "vol volatility sigma sd std stdev variance"
_OTHER_WORDS = (
    "price prices close open nav value notional exposure capital limit threshold mu mean median "
    "shape skew df dof nu stressed stress svar weight volume"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


def words_in(text: str) -> list[str]:
    """With their case, and with numbers apart."""
    return re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))


def title_of(source: str) -> str:
    """A file's name without its folder, its ending and any date, whose month is no level."""
    name = re.sub(r"\.[A-Za-z]\w*$", "", PurePath(source).name)
    return re.sub(r"(?:\d\d[-_.]){0,2}(?:19|20)\d\d(?:[-_.]?\d\d){0,2}(?!\d)", "", name)


def levels_hinted_by(text: str) -> dict[float, str]:
    """The customary levels that its numbers could stand for, as 5, 05 and 005 could for 95%."""
    found: dict[float, str] = {}
    for number in _NUMBER.findall(text):
        plain = number.replace(",", ".")
        forms = [plain, f"{plain}%", *["2.5"] * (plain == "2")]
        if plain.isdecimal() and len(plain) > 1:
            forms += [f"0.{plain}", f"0.{plain[1:]}" if plain[0] == "0" else f"0.0{plain}"]
        found |= {own: number for form in forms if (own := level_of(form)) and own in CUSTOMARY}
    return found


@dataclass(eq=False)
class Candidate:
    layout: Layout
    column: int
    address: str
    header: str
    role: Role | None
    """The plainest measure that its header could name."""

    @cached_property
    def words(self) -> set[str]:
        return {word.casefold() for word in words_in(self.header)}

    @cached_property
    def values(self) -> Array:
        found = numbers_in(self.layout.table, self.column)
        return np.full(len(self.layout.table.rows[:LOOKED_AT]), np.nan) if found is None else found

    @cached_property
    def known(self) -> Array:
        return np.asarray(self.values[~np.isnan(self.values)])

    @cached_property
    def size(self) -> float:
        """The mean absolute value. A fit that blew up on a few days must not decide it."""
        if not len(sizes := np.abs(self.known)):
            return 0.0
        return float(np.minimum(sizes, np.quantile(sizes, 0.98)).mean())

    @cached_property
    def share_negative(self) -> float:
        return int(np.sum(self.known < 0)) / max(int(np.sum(self.known != 0)), 1)

    @cached_property
    def is_flags(self) -> bool:
        return holds_flags(self.layout.table, self.column)

    def says(self, *kinds: str) -> bool:
        """Whether its header names one of these measures, and nothing that is derived from it."""
        if self.role is None or self.role.kind not in kinds:
            return False
        rest = {word.casefold() for word in words_in(self.role.name or "")}
        return self.role.is_mapped or not rest & derived_words(self.role.kind)

    def _has_any(self, words: str) -> bool:
        return bool(self.words & set(words.split()))

    @property
    def hints_at_loss(self) -> bool:
        return self._has_any(_LOSS_WORDS)

    @property
    def hints_at_outcome(self) -> bool:
        return self._has_any(_OUTCOME_WORDS) or self.hints_at_loss

    @property
    def hints_at_width(self) -> bool:
        return self._has_any(_WIDTH_WORDS)

    @property
    def names_something_else(self) -> bool:
        return self._has_any(_OTHER_WORDS) or bool(self.words & derived_words("var"))

    @property
    def states_an_odd_level(self) -> bool:
        """As "EWMA (0.94) VaR" seems to, where the number is a decay factor, or VaR_99_10."""
        role = self.role
        return bool(
            role and role.confidence and role.confidence not in CUSTOMARY and not role.is_mapped
        )

    @property
    def may_end_in_a_horizon(self) -> bool:
        return self.states_an_odd_level and bool(re.search(r"9\d_(?:1|5|10)(?!\d)", self.header))

    @property
    def hints_at_forecast(self) -> bool:
        return self._has_any(FORECAST_WORDS)

    @property
    def may_be_outcome(self) -> bool:
        """A P&L takes many values, and has each sign on a fifth of the days or more."""
        if self.role and not self.role.is_vague and self.says(*OUTCOMES):
            return len(self.known) > 0 and not self.is_flags and not self._predicts_a_loss
        is_free = self.role is None or self.role.is_vague
        return is_free and 0.2 < self.share_negative < 0.8 and self._varies

    @property
    def _varies(self) -> bool:
        return len(np.unique(self.known)) > min(10, len(self.known) // 2)

    @property
    def _predicts_a_loss(self) -> bool:
        """A VaR may be headed "Predicted loss 99%"."""
        is_loss = self.role is not None and self.role.kind == "loss"
        return is_loss and self.hints_at_forecast and self.has_one_sign

    @cached_property
    def has_one_sign(self) -> bool:
        """But for a twentieth of the days. A column that counts the rows does not qualify."""
        is_counter = len(self.known) > 2 and bool(np.median(np.abs(np.diff(self.known))) == 1)
        is_signed = not 0.05 < self.share_negative < 0.95
        return is_signed and self.size > 0 and not is_counter and not self.is_flags

    def may_be_var_of(self, outcome: "Candidate") -> bool:
        """For a header that says nothing. A 90% VaR is 1.6 typical P&Ls, and a volatility 1.3."""
        is_free = self.role is None or (self.role.is_vague and self.role.kind == "var")
        is_free |= self._predicts_a_loss
        is_free &= not (self.hints_at_width or self.names_something_else)
        return is_free and self.has_one_sign and 1.5 < self.size / (outcome.size or np.nan) < 10

    def is_a_copy_of(self, other: "Candidate") -> bool:
        """But for its sign, and for as little as parts a log return from a simple one."""
        values = self.beside(other)
        apart = min(np.nansum(np.abs(other.values - sign * values)) for sign in (1, -1))
        return not np.isnan(values).all() and bool(apart < 0.05 * np.nansum(np.abs(other.values)))

    @property
    def may_be_pit(self) -> bool:
        """From 0 to 1, with a tenth of the days or more in each outer quarter."""
        known = self.known
        if self.role is not None or len(np.unique(known)) < 20 or np.abs(known - 0.5).max() > 0.5:
            return False
        return bool(min(np.mean(known < 0.25), np.mean(known > 0.75)) > 0.1)

    @property
    def as_amounts(self) -> Array:
        return -self.values if self.share_negative > 0.5 else self.values

    @cached_property
    def days(self) -> "pd.Index[str] | None":
        """Each row's date and keys, as they are written."""
        layout = self.layout
        if layout.date is None:
            return None
        columns = (layout.table.texts(column)[:LOOKED_AT] for column in (layout.date, *layout.keys))
        return pd.Index(["\0".join(parts) for parts in zip(*columns, strict=True)])

    def beside(self, other: "Candidate") -> Array:
        """Its values on the rows of another column; NaN where those cannot be matched."""
        if self.layout is other.layout:
            return self.values
        own, theirs = self.days, other.days
        if own is None or theirs is None or not own.is_unique:
            return np.full(len(other.values), np.nan)
        return np.asarray(np.append(self.values, np.nan)[own.get_indexer(theirs)])


def candidates_in(
    layouts: Sequence[Layout], vocabulary: Vocabulary, only_unused: bool = False
) -> list[Candidate]:
    """Each header once. Of `layouts`, only the columns of dates and names need be settled."""
    found: dict[str, Candidate] = {}
    for layout in layouts:
        table, roles = layout.table, layout.roles()
        for column, address in enumerate(table.addresses):
            is_taken = column in roles and (only_unused or not roles[column].is_measure)
            if address in found or is_taken or fold(address) in vocabulary.ignored:
                continue
            if content_in(table, column) in ("numbers", "flags"):
                role = _plainest_measure(vocabulary.readings(address))
                found[address] = Candidate(layout, column, address, table.headers[column], role)
    return list(found.values())


def _plainest_measure(roles: Sequence[Role]) -> Role | None:
    """garch_t_var is likelier to be the VaR of garch_t than the tail VaR of garch."""
    measures = [role for role in roles if role.is_measure]
    firm = [role for role in measures if not re.match(r"[a-z][ _]var", role.words, re.I)]
    sound = [role for role in firm if role.level is None or role.confidence]
    return next(iter(sound if any(role.confidence for role in sound) else firm or measures), None)


def whole_tables(
    layouts: Sequence[Layout], vocabulary: Vocabulary
) -> tuple[list[Candidate], tuple[str, ...]]:
    """Tables with the same tickers for headers; and their columns that not all of them have.

    One ticker stands for each table, under the table's own name.
    """
    columns = [{each.header: each for each in candidates_in([own], vocabulary)} for own in layouts]
    shared = [name for name in columns[0] if all(name in own for own in columns)]
    sources = [layout.table.source for layout in layouts]
    found, unshared = [], []
    if len({*sources} - {""}) == len(sources) > 1 and shared:
        for source, own in zip(sources, columns, strict=True):
            first, header = own[shared[0]], title_of(source)
            kinds = ("var", "es") if first.has_one_sign else OUTCOMES
            role = _plainest_measure(
                [r for r in vocabulary.own_readings(header) if r.kind in kinds]
            )
            role = role and replace(
                role, name=None, level=None if vocabulary.options.var_level else role.level
            )
            found.append(
                replace(first, address=f"{source}:{EVERY_OTHER}", header=header, role=role)
            )
            unshared += [f"{source}:{name}" for name in own if name not in shared]
    return found, tuple(unshared)
