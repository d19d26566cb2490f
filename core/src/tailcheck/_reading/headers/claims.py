"""Weigh one reading of a header against what the other headers can be."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from tailcheck._reading.cells.levels import level_of
from tailcheck._reading.cells.units import is_unit, without_units
from tailcheck._reading.headers.matching import OUTCOMES, PITS, Role, words_of

Readings: TypeAlias = Mapping[str, Sequence[Role]]
"""By the address of a column."""

_ACROSS_A_GAP = re.compile(r"[a-z]{1,2}[\s_.:/|-]+(?:var|p[&/]?l)(?![a-z])", re.IGNORECASE)

# Beside a measure these words name something derived from it, as in "VaR limit".
_ANY_DERIVED = "cum cumul cumulative ytd mtd qtd count ratio rank flag z zscore"
_DERIVED = {
    "pnl": "expected predicted forecast mean avg average abs squared std vol max min lag prev "
    "previous limit var es unexplained",
    "var": "limit limits utilisation utilization usage change chg diff delta excess contrib "
    "contribution component marginal incremental hit hits violation violations exception "
    "exceptions exceedance exceedances exceeded exceed breach breached breaches",
    "hit": "var es total rolling expected rate amount size n num number",
}
_DERIVED |= {"loss": _DERIVED["pnl"], "es": _DERIVED["var"]}


class Fit(NamedTuple):
    """How well a reading fits the other headers. Earlier fields count for more."""

    completes_a_series: bool
    fills_a_free_place: bool
    completes_it_plainly: bool
    belongs_to_a_portfolio: bool
    has_a_possible_level: bool
    is_customary: bool
    siblings: float
    """How many other headers follow the same pattern."""


class Claims:
    """What the headers, taken together, could give each name."""

    def __init__(self, readings: Readings) -> None:
        self._kinds: dict[str | None, set[str]] = defaultdict(set)
        self._claimants: Counter[tuple[str | None, str, str | None]] = Counter()
        self._patterns = patterns_of(readings)
        var_columns: Counter[bool] = Counter()
        for roles in readings.values():
            for role in roles:
                if has_sound_level(role) and not role.is_vague:
                    self._kinds[role.name].add(role.kind)
                    self._claimants[role.name, role.kind, role.level] += 1
            is_loose = any(map(is_spelt_across_a_gap, roles))
            var_columns[is_loose] += any(role.kind == "var" for role in roles)
        self.some_lack_a_twin = var_columns[False] > var_columns[True]
        """Were garch_t_var the ES of garch, hs would have one too."""

        self._with_var = [name for name, kinds in self._kinds.items() if "var" in kinds]
        with_pnl = {
            words_of(role.name): role.name
            for roles in readings.values()
            for role in roles
            if role.name and role.kind in OUTCOMES
            if not names_a_unit(role) or all(each.name for each in roles)
        }
        self._portfolio_of: dict[str | None, str] = {}
        for name in filter(None, self._with_var):
            if portfolio := portfolio_in(name, with_pnl):
                self._portfolio_of |= {name: portfolio, portfolio: portfolio}

    def is_complete(self, name: str | None) -> bool:
        kinds = self._kinds[name]
        return bool(kinds & OUTCOMES and kinds & {"var", *PITS})

    def has_own_pnl(self, role: Role) -> bool:
        return role.name is not None and self.is_complete(role.name)

    def is_possible(self, role: Role) -> bool:
        if role.is_mapped or self.has_own_pnl(role) or (role.kind == "hit" and not self._with_var):
            return True
        # A desk may be called anything, so only the rest of a name can give it away.
        words = set(words_of(role.name or "")) - set(
            words_of(self._portfolio_of.get(role.name, ""))
        )
        if words & set(f"{_ANY_DERIVED} {_DERIVED.get(role.kind, '')}".split()):
            return role.kind in OUTCOMES and bool(self._kinds[role.name] & {"es", "hit"})
        return True

    def fit(self, role: Role, header: str, plainest: Role) -> Fit:
        is_sound = has_sound_level(role)
        complete = is_sound and self.is_complete(role.name)
        alike = self._patterns[pattern_of(role, header)]
        siblings = len(alike) - (header in alike)
        # However common "... Close" is, "BP Adj Close" is not the close of "BP Adj".
        is_part = role.words != plainest.words and role.words in plainest.words
        is_part = is_part and without_units(plainest.words) == plainest.words
        needs_no_siblings = complete or not role.name or is_spelt_across_a_gap(role)
        return Fit(
            completes_a_series=complete,
            fills_a_free_place=complete and self._claimants[role.name, role.kind, role.level] == 1,
            completes_it_plainly=complete and not is_spelt_across_a_gap(role),
            belongs_to_a_portfolio=is_sound and role.name in self._portfolio_of,
            has_a_possible_level=is_sound or not role.name,
            is_customary=self._is_firm(role)
            and (needs_no_siblings or siblings > 0 or not names_a_unit(role)),
            siblings=math.inf if needs_no_siblings else 0 if is_part else siblings,
        )

    def _is_firm(self, role: Role) -> bool:
        """C_var is ES only beside a VaR of the same name, and t_var is Student's."""
        if not is_spelt_across_a_gap(role):
            return True
        if role.kind != "es" or role.words[0] not in "cC" or is_hyphenated(role):
            return is_hyphenated(role)
        return "var" in self._kinds[role.name] or (role.name is None and len(self._with_var) == 1)


def portfolio_in(name: str, portfolios: Mapping[tuple[str, ...], str]) -> str | None:
    """The longest of the portfolios, by their words, that starts or ends a name like Rates_hs."""
    words = words_of(name)
    parts = (part for n in range(len(words), 0, -1) for part in (words[:n], words[-n:]))
    return next((portfolios[part] for part in parts if part in portfolios), None)


def pattern_of(role: Role, header: str) -> tuple[str, bool]:
    """What the headers of one measure have in common: its words, and their side of the name."""
    return role.words, header.startswith(role.words)


def patterns_of(readings: Readings) -> dict[tuple[str, bool], set[str]]:
    """The headers that plainly are a name and a measure, by their pattern."""
    found: dict[tuple[str, bool], set[str]] = defaultdict(set)
    for header, roles in readings.items():
        if (
            roles
            and roles[0].name
            and not (any(map(is_spelt_across_a_gap, roles)) or names_a_unit(roles[0]))
        ):
            found[pattern_of(roles[0], header)].add(header)
    return found


def names_a_unit(role: Role) -> bool:
    name = role.name or ""
    return is_unit(name) or name.lower() in ("local", "lcy", "base", "native", "ccy")


def has_sound_level(role: Role) -> bool:
    return role.level is None or level_of(role.level) is not None


def is_spelt_across_a_gap(role: Role) -> bool:
    """An abbreviation that is spelt across a gap: t_var as TVaR, or "A P&L" as APL."""
    return bool(_ACROSS_A_GAP.match(role.words))


def is_hyphenated(role: Role) -> bool:
    return role.words.startswith(("C-VaR", "T-VaR"))
