"""Rule out the readings of a header that the other headers make unlikely."""

import re
from collections import Counter
from collections.abc import Sequence

from tailcheck._reading.cells.levels import CUSTOMARY, level_of
from tailcheck._reading.headers.claims import (
    Readings,
    has_sound_level,
    is_spelt_across_a_gap,
    names_a_unit,
    pattern_of,
    patterns_of,
)
from tailcheck._reading.headers.matching import LEVELLED, Role, compact
from tailcheck._registry.models import InputOptions


def pruned(readings: Readings, options: InputOptions) -> Readings:
    return _without_far_fetched(_without_glued_numbers(_with_levels_settled(readings, options)))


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
        if apart and all(level_of(role.level or "") == flag for role in apart.values()):
            # The flag and the headers agree, so the names can stay whole.
            for address, role in apart.items():
                settled[address] = [each for each in settled[address] if each != role]
            continue
        stating = {a for a, roles in readings.items() if any(_states_level(r, kind) for r in roles)}
        others = (role for a, roles in readings.items() if a not in stating for role in roles)
        if not any(role.kind == kind and role.name for role in others):
            for address in stating:
                roles = settled[address]
                settled[address] = [r for r in roles if r.kind != kind or r.level is not None]
    return settled


def _states_level(role: Role, kind: str) -> bool:
    return role.kind == kind and role.level is not None and level_of(role.level) is not None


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
        if level_of(role.level or "") not in CUSTOMARY
        and (counts[role.name, stem(role)] > 1 or re.search(r"\d{3}$|\d \d+$", role.words))
        and not (role.level or "").startswith("0.")
    }
    return {
        address: [role for role in roles if (role.name, stem(role)) not in numbered] or roles
        for address, roles in readings.items()
    }


def _without_far_fetched(readings: Readings) -> Readings:
    """Beside "B P&L", "A P&L" is desk A's and not the actual P&L, and "EUR P&L" is a desk's too."""
    patterns, kept = patterns_of(readings), {}
    with_var = {roles[0].name for roles in readings.values() if roles and roles[0].kind == "var"}
    for header, roles in readings.items():
        if any(role.level and level_of(role.level) in CUSTOMARY for role in roles):
            roles = list(filter(has_sound_level, roles))
        fitting = [role for role in roles if role.name and patterns[pattern_of(role, header)]]
        if (
            roles
            and is_spelt_across_a_gap(roles[0])
            and roles[0].name
            and roles[0].name in with_var
        ):
            fitting = []
        kept[header] = [role for role in roles if not _is_far_fetched(role, fitting)] or roles
    return kept


def _is_far_fetched(role: Role, fitting: Sequence[Role]) -> bool:
    """`fitting` are the readings of the same header that follow a pattern of the others."""
    rivals = [each for each in fitting if each.words != role.words]
    if role.level is not None and level_of(role.level) not in CUSTOMARY:
        return any(each.level or not has_sound_level(role) for each in rivals)
    if role.kind not in LEVELLED and is_spelt_across_a_gap(role):
        return bool(rivals)
    return role.name is None and any(map(names_a_unit, fitting))


def without_unit_as_name(readings: Readings) -> dict[str, list[Role]]:
    """For one file among several: a unit that all its headers share is no name of a series."""
    names = {
        next((role.name for role in roles if names_a_unit(role)), roles[0].name)
        for roles in readings.values()
        if roles
    }
    is_shared = len(names - {None}) == 1
    return {
        address: [role for role in roles if not (is_shared and names_a_unit(role))] or [*roles]
        for address, roles in readings.items()
    }
