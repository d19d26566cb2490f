"""Read the headers as a set: of each one's readings, choose the one that fits the others."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from tailcheck._reading.cells.levels import CUSTOMARY
from tailcheck._reading.cells.units import is_unit, without_units
from tailcheck._reading.headers.matching import LEVELLED, OUTCOMES, PITS, Role, compact, words_of
from tailcheck._records.run import doubt
from tailcheck._registry.sections import InputOptions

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


def derived_words(kind: str) -> set[str]:
    return set(f"{_ANY_DERIVED} {_DERIVED.get(kind, '')}".split())


class _Fit(NamedTuple):
    """How well a reading fits the other headers. Earlier fields count for more."""

    completes_a_series: bool
    fills_a_free_place: bool
    completes_it_plainly: bool
    belongs_to_a_portfolio: bool
    has_a_possible_level: bool
    is_customary: bool
    siblings: float
    """How many other headers follow the same pattern."""


class _Claims:
    """What the headers, taken together, could give each name."""

    def __init__(self, readings: Readings) -> None:
        self._kinds: dict[str | None, set[str]] = defaultdict(set)
        self._claimants: Counter[tuple[str | None, str, str | None]] = Counter()
        self._patterns = _patterns_of(readings)
        var_columns: Counter[bool] = Counter()
        for roles in readings.values():
            for role in roles:
                if _has_sound_level(role) and not role.is_vague:
                    self._kinds[role.name].add(role.kind)
                    self._claimants[role.name, role.kind, role.level] += 1
            is_loose = any(map(_is_spelt_across_a_gap, roles))
            var_columns[is_loose] += any(role.kind == "var" for role in roles)
        self.some_lack_a_twin = var_columns[False] > var_columns[True]
        """Were garch_t_var the ES of garch, hs would have one too."""

        self._with_var = [name for name, kinds in self._kinds.items() if "var" in kinds]
        with_pnl = {
            words_of(role.name): role.name
            for roles in readings.values()
            for role in roles
            if role.name and role.kind in OUTCOMES
            if not _names_a_unit(role) or all(each.name for each in roles)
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
        of_desk = words_of(self._portfolio_of.get(role.name, ""))
        words = set(words_of(role.name or "")) - set(of_desk)
        if words & derived_words(role.kind):
            return role.kind in OUTCOMES and bool(self._kinds[role.name] & {"es", "hit"})
        return True

    def fit(self, role: Role, header: str, plainest: Role) -> _Fit:
        is_sound = _has_sound_level(role)
        complete = is_sound and self.is_complete(role.name)
        alike = self._patterns[_pattern_of(role, header)]
        siblings = len(alike) - (header in alike)
        # However common "... Close" is, "BP Adj Close" is not the close of "BP Adj".
        is_part = role.words != plainest.words and role.words in plainest.words
        is_part = is_part and without_units(plainest.words) == plainest.words
        needs_no_siblings = complete or not role.name or _is_spelt_across_a_gap(role)
        return _Fit(
            completes_a_series=complete,
            fills_a_free_place=complete and self._claimants[role.name, role.kind, role.level] == 1,
            completes_it_plainly=complete and not _is_spelt_across_a_gap(role),
            belongs_to_a_portfolio=is_sound and role.name in self._portfolio_of,
            has_a_possible_level=is_sound or not role.name,
            is_customary=self._is_firm(role)
            and (needs_no_siblings or siblings > 0 or not _names_a_unit(role)),
            siblings=math.inf if needs_no_siblings else 0 if is_part else siblings,
        )

    def _is_firm(self, role: Role) -> bool:
        """C_var is ES only beside a VaR of the same name, and t_var is Student's."""
        if not _is_spelt_across_a_gap(role):
            return True
        if role.kind != "es" or role.words[0] not in "cC" or _is_hyphenated(role):
            return _is_hyphenated(role)
        return "var" in self._kinds[role.name] or (role.name is None and len(self._with_var) == 1)


def portfolio_in(name: str, portfolios: Mapping[tuple[str, ...], str]) -> str | None:
    """The longest of the portfolios, by their words, that starts or ends a name like Rates_hs."""
    words = words_of(name)
    parts = (part for n in range(len(words), 0, -1) for part in (words[:n], words[-n:]))
    return next((portfolios[part] for part in parts if part in portfolios), None)


def _pattern_of(role: Role, header: str) -> tuple[str, bool]:
    """What the headers of one measure have in common: its words, and their side of the name."""
    return role.words, header.startswith(role.words)


def _patterns_of(readings: Readings) -> dict[tuple[str, bool], set[str]]:
    """The headers that plainly are a name and a measure, by their pattern."""
    found: dict[tuple[str, bool], set[str]] = defaultdict(set)
    for header, roles in readings.items():
        is_plain = roles and not any(map(_is_spelt_across_a_gap, roles))
        if is_plain and roles[0].name and not _names_a_unit(roles[0]):
            found[_pattern_of(roles[0], header)].add(header)
    return found


def _names_a_unit(role: Role) -> bool:
    name = role.name or ""
    return is_unit(name) or name.lower() in ("local", "lcy", "base", "native", "ccy")


def _has_sound_level(role: Role) -> bool:
    return role.level is None or role.confidence is not None


def _is_spelt_across_a_gap(role: Role) -> bool:
    """An abbreviation that is spelt across a gap: t_var as TVaR, or "A P&L" as APL."""
    return bool(_ACROSS_A_GAP.match(role.words))


def _is_hyphenated(role: Role) -> bool:
    return role.words.startswith(("C-VaR", "T-VaR"))


def _with_levels_settled(readings: Readings, options: InputOptions) -> Readings:
    """Decide whether the 95 of VaR_hs_95 is a level, or part of a name as in "Desk 95"."""
    settled = dict(readings)
    for kind in LEVELLED:
        flag = options.es_level if kind == "es" else options.var_level
        apart = {
            address: role
            for address, roles in readings.items()
            for role in roles
            if role.kind == kind and role.level_stands_apart and not role.is_vague
        }
        if apart and all(role.confidence == flag for role in apart.values()):
            # The flag and the headers agree, so the names can stay whole.
            for address, role in apart.items():
                settled[address] = [each for each in settled[address] if each != role]
            continue
        stating = {a for a, own in readings.items() for r in own if r.kind == kind and r.confidence}
        others = (role for a, roles in readings.items() if a not in stating for role in roles)
        if not any(role.kind == kind and role.name for role in others):
            for address in stating:
                roles = settled[address]
                settled[address] = [r for r in roles if r.kind != kind or r.level is not None]
    return settled


def _without_glued_numbers(readings: Readings) -> Readings:
    """Beside var_99_1 and var_99_2, var_99_5 is the fifth model and not a level of 99.5%."""

    def stem(role: Role) -> str | None:
        match = re.search(r"\d[_ ](\d+)$|\d\d\.\d+[._](\d+)$", role.words)
        return compact(role.words[: match.start() + 1]) if match and role.level else None

    glued = [role for roles in readings.values() for role in roles if stem(role)]
    counts = Counter((role.name, stem(role)) for role in glued)
    numbered = {
        (role.name, stem(role))
        for role in glued
        if role.confidence not in CUSTOMARY
        and (counts[role.name, stem(role)] > 1 or re.search(r"\d{3}$|\d \d+$", role.words))
        and not (role.level or "").startswith("0.")
    }
    return {
        address: [role for role in roles if (role.name, stem(role)) not in numbered] or roles
        for address, roles in readings.items()
    }


def _without_far_fetched(readings: Readings) -> Readings:
    """Beside "B P&L", "A P&L" is desk A's and not the actual P&L, and "EUR P&L" is a desk's too."""
    patterns, kept = _patterns_of(readings), {}
    with_var = {roles[0].name for roles in readings.values() if roles and roles[0].kind == "var"}
    for header, roles in readings.items():
        if any(role.confidence in CUSTOMARY for role in roles):
            roles = list(filter(_has_sound_level, roles))
        fitting = [role for role in roles if role.name and patterns[_pattern_of(role, header)]]
        if roles and _is_spelt_across_a_gap(roles[0]) and roles[0].name in with_var - {None}:
            fitting = []
        kept[header] = [role for role in roles if not _is_far_fetched(role, fitting)] or roles
    return kept


def _is_far_fetched(role: Role, fitting: Sequence[Role]) -> bool:
    """`fitting` are the readings of the same header that follow a pattern of the others."""
    rivals = [each for each in fitting if each.words != role.words]
    if role.level is not None and role.confidence not in CUSTOMARY:
        return any(each.level or not _has_sound_level(role) for each in rivals)
    if role.kind not in LEVELLED and _is_spelt_across_a_gap(role):
        return bool(rivals)
    return role.name is None and any(map(_names_a_unit, fitting))


def without_unit_as_name(readings: Readings) -> dict[str, list[Role]]:
    """For one file among several: a unit that all its headers share is no name of a series."""
    names = {
        next((role.name for role in roles if _names_a_unit(role)), roles[0].name)
        for roles in readings.values()
        if roles
    }
    is_shared = len(names - {None}) == 1
    return {
        address: [role for role in roles if not (is_shared and _names_a_unit(role))] or [*roles]
        for address, roles in readings.items()
    }


PLAIN_PNL_WORDS = (
    "portfolio port ptf realised realized real actual observed true clean net total daily log "
    "simple next day fwd test oos pct desk fund book trading amount value"
)
_FILLERS = "value amount return pnl pl loss forecast predicted pred estimate estimated daily is has"


def choose_roles(
    readings: Readings, options: InputOptions, awaits_forecasts: bool = False
) -> tuple[dict[str, Role], list[str]]:
    """Each column's role, and a warning for every choice that could have gone the other way.

    `awaits_forecasts` is true if columns with unknown headers are yet to be added.
    """
    readings = _without_far_fetched(_without_glued_numbers(_with_levels_settled(readings, options)))
    claims = _Claims(readings)
    chosen = {}
    warnings: list[str] = []
    for address, roles in readings.items():
        possible = [role for role in roles if claims.is_possible(role)]
        if not possible:
            continue
        # Among equals the first wins, which is the plainest.
        fit = partial(claims.fit, header=address, plainest=possible[0])
        best = chosen[address] = max(possible, key=fit)
        rivals = [role for role in possible if {role.kind, best.kind} == {"var", "es"}]
        loose = next((role for role in (best, *rivals) if _is_spelt_across_a_gap(role)), None)
        is_settled = claims.has_own_pnl(best) or (best.kind == "var" and claims.some_lack_a_twin)
        if rivals and loose and not _is_hyphenated(loose) and not is_settled:
            problem = f"{address!r} was read as {best.words_for_it}."
            warnings.append(
                doubt(problem, rivals[0].fix(address, f"it is {rivals[0].words_for_it}"))
            )
    chosen = _without_filler_names(_without_needless_hints(chosen), claims)
    chosen = _with_one_pnl_for_all(chosen, awaits_forecasts, warnings)
    return _with_the_model_of_the_hits(chosen, options), warnings


def _without_needless_hints(roles: dict[str, Role]) -> dict[str, Role]:
    named = {role.kind for role in roles.values() if not role.is_vague}
    needless = {"pnl"} if named & OUTCOMES else set()
    if named & {"var", *PITS} or any(r.kind == "hit" and r.level for r in roles.values()):
        needless.add("var")
    # A margin is the forecast only where there is no other.
    hints = {a: role for a, role in roles.items() if role.is_vague}
    margins = {a for a, role in hints.items() if role.kind == "var" and role.words}
    if any(role.kind in LEVELLED for a, role in roles.items() if a not in margins):
        roles = {a: role for a, role in roles.items() if a not in margins}
    return {a: role for a, role in roles.items() if not (role.is_vague and role.kind in needless)}


def _without_filler_names(roles: dict[str, Role], claims: _Claims) -> dict[str, Role]:
    """The only VaR of a file is no model called "predicted", nor its hit one called "is"."""
    plain = dict(roles)
    for kind in LEVELLED:
        own = {address: role for address, role in roles.items() if role.kind == kind}
        names = {role.name for role in own.values()}
        if len(names) == 1 and all(
            role.name
            and set(words_of(role.name)) <= set(_FILLERS.split())
            and not (role.is_mapped or claims.has_own_pnl(role))
            for role in own.values()
        ):
            plain |= {address: replace(role, name=None) for address, role in own.items()}
        elif kind == "var":
            return roles
    return plain


def _with_one_pnl_for_all(
    roles: dict[str, Role], awaits_forecasts: bool, warnings: list[str]
) -> dict[str, Role]:
    """The only P&L in the file serves every forecast, whatever else its header says."""
    outcomes = [address for address, role in roles.items() if role.kind in OUTCOMES]
    forecasts = {role.name for role in roles.values() if role.kind in ("var", "es")}
    bare = {role.kind for role in roles.values() if role.name is None}
    if len(outcomes) != 1 or not (forecasts or awaits_forecasts) or bare & PITS:
        return roles
    role = roles[outcomes[0]]
    if role.name is None or role.is_mapped:
        return roles
    own = set(words_of(role.name))
    if any(own <= set(words_of(name)) for name in forecasts if name):
        return roles
    if None not in forecasts and not own <= set(PLAIN_PNL_WORDS.split()):
        problem = f"{outcomes[0]!r} is the only P&L, so every forecast is tested against it."
        warnings.append(doubt(problem, Role(role.kind).fix(outcomes[0], "that is right")))
    return roles | {outcomes[0]: replace(role, name=None)}


def _with_the_model_of_the_hits(roles: dict[str, Role], options: InputOptions) -> dict[str, Role]:
    """Beside a bare P&L and a bare hit column, the only model needs no name."""
    bare = [role for role in roles.values() if role.name is None]
    models = {role.name for role in roles.values() if role.kind in ("var", *PITS)}
    has_hits = any(role.kind == "hit" and (role.level or options.var_level) for role in bare)
    if not has_hits or len(models) != 1 or not any(role.kind in OUTCOMES for role in bare):
        return roles
    own = (a for a, role in roles.items() if role.name in models and role.kind in ("var", "es"))
    return roles | {a: replace(roles[a], name=None) for a in own if not roles[a].is_mapped}
