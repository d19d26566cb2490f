"""Read the headers as a set: of each one's readings, take the one that fits the others."""

from dataclasses import replace
from functools import partial

from tailcheck._reading.headers.advice import mapping_flag
from tailcheck._reading.headers.claims import Claims, Readings, is_hyphenated, is_spelt_across_a_gap
from tailcheck._reading.headers.matching import LEVELLED, OUTCOMES, PITS, Role, words_of
from tailcheck._reading.headers.pruning import pruned
from tailcheck._registry.models import InputOptions

_PLAIN_PNL_WORDS = (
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
    readings = pruned(readings, options)
    claims = Claims(readings)
    chosen, warnings = {}, []
    for address, roles in readings.items():
        possible = [role for role in roles if claims.is_possible(role)]
        if not possible:
            continue
        # Among equals the first wins, which is the plainest.
        best = chosen[address] = max(
            possible, key=partial(claims.fit, header=address, plainest=possible[0])
        )
        rivals = [role for role in possible if {role.kind, best.kind} == {"var", "es"}]
        loose = next((role for role in (best, *rivals) if is_spelt_across_a_gap(role)), None)
        is_settled = claims.has_own_pnl(best) or (best.kind == "var" and claims.some_lack_a_twin)
        if rivals and loose and not is_hyphenated(loose) and not is_settled:
            warnings.append(
                f"{address!r} was read as {_described(best)}. If it is {_described(rivals[0])}, "
                f"give {mapping_flag(rivals[0], address)}."
            )
    chosen = _without_filler_names(_without_needless_hints(chosen), claims)
    chosen = _with_one_pnl_for_all(chosen, awaits_forecasts, warnings)
    return _with_the_model_of_the_hits(chosen, options), warnings


def _described(role: Role) -> str:
    return ("VaR" if role.kind == "var" else "ES") + (f" of {role.name!r}" if role.name else "")


def _without_needless_hints(roles: dict[str, Role]) -> dict[str, Role]:
    named = {role.kind for role in roles.values() if not role.is_vague}
    needless = {"pnl"} if named & OUTCOMES else set()
    if named & {"var", *PITS} or any(r.kind == "hit" and r.level for r in roles.values()):
        needless.add("var")
    # A margin is the forecast only where there is no other.
    margins = {
        a for a, role in roles.items() if role.is_vague and role.kind == "var" and role.words
    }
    if any(role.kind in LEVELLED for a, role in roles.items() if a not in margins):
        roles = {a: role for a, role in roles.items() if a not in margins}
    return {a: role for a, role in roles.items() if not (role.is_vague and role.kind in needless)}


def _without_filler_names(roles: dict[str, Role], claims: Claims) -> dict[str, Role]:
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
    if None not in forecasts and not own <= set(_PLAIN_PNL_WORDS.split()):
        warnings.append(
            f"{outcomes[0]!r} is the only P&L, so every forecast is tested against it. "
            f"To confirm that, give {mapping_flag(Role(role.kind), outcomes[0])}."
        )
    return roles | {outcomes[0]: replace(role, name=None)}


def _with_the_model_of_the_hits(roles: dict[str, Role], options: InputOptions) -> dict[str, Role]:
    """Beside a bare P&L and a bare hit column, the only model needs no name."""
    bare = [role for role in roles.values() if role.name is None]
    models = {role.name for role in roles.values() if role.kind in ("var", *PITS)}
    has_hits = any(role.kind == "hit" and (role.level or options.var_level) for role in bare)
    if not has_hits or len(models) != 1 or not any(role.kind in OUTCOMES for role in bare):
        return roles
    return {
        address: replace(role, name=None)
        if role.name in models and role.kind in ("var", "es") and not role.is_mapped
        else role
        for address, role in roles.items()
    }
