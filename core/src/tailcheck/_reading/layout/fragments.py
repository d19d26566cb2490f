"""Understand the words that a header has besides its measure, before they become a series' name.

Any word may be a name, so each rule needs another header, or the values, to agree with it.
`proposals/questions.py` asks about the fragments that are still in doubt after this.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import ACTUAL, other_pnl_kinds
from tailcheck._reading.cells.contents import holds_flags, numbers_in
from tailcheck._reading.cells.table import Place
from tailcheck._reading.headers.choosing import choose_roles
from tailcheck._reading.headers.matching import (
    EVERY_OTHER,
    LEVELLED,
    OUTCOMES,
    PITS,
    Role,
    Vocabulary,
    words_of,
)
from tailcheck._reading.layout.intervals import with_intervals
from tailcheck._reading.layout.measures import PIT_DIRECTIONS, tails_in_percent
from tailcheck._records.run import doubt

Readings = dict[str, list[Role]]
"""By the address of a column."""

FORECAST_WORDS = "pred predicted prediction forecast forecasted fcst fcast fitted hat est estimated"
_GAIN_OR_LOSS = re.compile(
    r"(?:(?:gains?|profits?|win)[ _-]*(?:/|&|and|or)?"
    r"|(?:income|revenues?|results?|earnings) *(?=[/(])/?)"
    r"[ _-]*\(?loss(?:es)?\)?",
    re.I,
)
_NEGATED = re.compile(
    r"(?<![a-z])(?:neg|negative|minus)[ _.-](?:log[ _.-]?)?(?:returns?|rets?|pnl|p&l)\b", re.I
)
_REALISED = re.compile("reali[sz]ed|actual|observed", re.I)
_TAIL_DIGIT = re.compile(r"(?:^|[ _.-])(1|5|10)$|^(1|5|10)[ _.-]")


def roles_by_headers(
    readings: Readings, places: Mapping[str, Place], vocabulary: Vocabulary
) -> tuple[dict[str, Role], list[str]]:
    """Each column's role and the doubts about it, with every further word taken for a name."""
    return choose_roles(readings, vocabulary.options, EVERY_OTHER in vocabulary.mapped)


def roles_with_fragments(
    readings: Readings, places: Mapping[str, Place], vocabulary: Vocabulary
) -> tuple[dict[str, Role], list[str]]:
    readings = with_intervals(_with_signs_as_written(readings, vocabulary), places, vocabulary)
    readings = _without_lookalikes(_without_predicted_outcomes(readings), vocabulary)
    readings = _with_tails_out_of_names(_with_one_spelling(readings), places)
    readings = _with_sigma_squared(_with_flags_as_hits(readings, places), vocabulary)
    readings = _with_the_pit_of_the_pnl(readings, places, vocabulary)
    roles, doubts = roles_by_headers(readings, places, vocabulary)
    return _with_hits_beside_their_var(roles), doubts


def _plainest(readings: Readings, *kinds: str) -> dict[str, Role]:
    return {address: own[0] for address, own in readings.items() if own and own[0].kind in kinds}


def is_predicted(role: Role) -> bool:
    words = set(words_of(role.name or ""))
    return not role.is_mapped and bool(words) and words <= set(FORECAST_WORDS.split())


def _with_signs_as_written(readings: Readings, vocabulary: Vocabulary) -> Readings:
    """Accountants write a P&L as "Gain/(Loss)", and a negative return is a loss."""
    found = dict(readings)
    for address, role in _plainest(readings, *OUTCOMES).items():
        pattern, meant = (_GAIN_OR_LOSS, "PnL") if role.kind == "loss" else (_NEGATED, "Loss")
        if not role.is_mapped and pattern.search(address):
            found[address] = list(vocabulary.own_readings(pattern.sub(meant, address, 1)))
    return found


def _without_predicted_outcomes(readings: Readings) -> Readings:
    """Beside realized_return, return_pred forecasts the mean. It is not the P&L of "pred"."""
    outcomes = _plainest(readings, *OUTCOMES)
    predicted = [address for address, role in outcomes.items() if is_predicted(role)]
    with_var = {role.name for role in _plainest(readings, "var").values()}
    real = [role.name for address, role in outcomes.items() if address not in predicted]
    if not real or any(name and name in with_var for name in real):
        return readings
    return readings | {address: [] for address in predicted}


def _without_lookalikes(readings: Readings, vocabulary: Vocabulary) -> Readings:
    """A breach of ES is no violation of VaR, and a realised variance is no forecast."""

    def is_lookalike(role: Role) -> bool:
        if role.kind == "variance":
            return not role.is_mapped and bool(_REALISED.search(role.name or ""))
        of_name = vocabulary.own_readings(role.name or "")[:1] if role.kind == "hit" else ()
        return not role.is_mapped and any(e.kind == "es" and len(e.words) > 2 for e in of_name)

    return {a: [] if own and is_lookalike(own[0]) else own for a, own in readings.items()}


def _with_one_spelling(readings: Readings) -> Readings:
    """VaR_Gauss and breach_gauss are one model's. VaR_a and VaR_A stay two."""
    named = [(a, own[0]) for a, own in readings.items() if own and own[0].name]
    found = dict(readings)
    for alike in group_by(named, lambda each: (each[1].name or "").casefold()).values():
        names = {role.name for _, role in alike}
        measures = {(role.kind, role.level) for _, role in alike}
        if len(names) > 1 and len(measures) == len(alike):
            _, chosen = max(alike, key=lambda each: (each[1].is_mapped, each[1].kind == "var"))
            for address, _ in alike:
                own = readings[address]
                found[address] = [
                    replace(r, name=chosen.name) if r.name in names else r for r in own
                ]
    return found


def tail_in_name(role: Role) -> Role | None:
    """VaR_hs_5 as the 5% tail of hs, which it may or may not be."""
    match = _TAIL_DIGIT.search(role.name or "")
    if not match or role.kind not in LEVELLED or role.is_mapped:
        return None
    name = _TAIL_DIGIT.sub("", role.name or "", 1) or None
    return replace(role, level=match[1] or match[2], name=name)


def are_numbered_models(roles: Iterable[Role]) -> bool:
    """Beside VaR_hs_2, the 1 and the 5 of other names are no tails."""
    return any(re.search(r"(?<!\d)[2-4]$", role.name or "") for role in roles)


def _with_tails_out_of_names(readings: Readings, places: Mapping[str, Place]) -> Readings:
    """VaR_hs_1 and VaR_hs_5 are two tails of hs, on the same terms as VaR_1 and VaR_5."""
    unset = {a: role for a, role in _plainest(readings, *LEVELLED).items() if role.level is None}
    split = {address: own for address, role in unset.items() if (own := tail_in_name(role))}
    if are_numbered_models(unset.values()):
        return readings
    names = {role.name for role in tails_in_percent(split, places).values()}
    tails = {a: replace(r, level=f"{r.level}%") for a, r in split.items() if r.name in names}
    return readings | {address: [role] for address, role in tails.items()}


def _with_flags_as_hits(readings: Readings, places: Mapping[str, Place]) -> Readings:
    """Where every column that says VaR or a level holds yes or no, they mark violations."""
    forecasts = _plainest(readings, "var")
    if any(role.is_mapped or not holds_flags(*places[a]) for a, role in forecasts.items()):
        return readings
    return readings | {a: [replace(role, kind="hit")] for a, role in forecasts.items()}


def _with_sigma_squared(readings: Readings, vocabulary: Vocabulary) -> Readings:
    """Beside sigma1, sigma2 is a second volatility. Otherwise it is a variance."""
    if not vocabulary.options.distribution:
        return readings
    widths = {a: role for a, own in readings.items() for role in own if role.kind == "volatility"}
    is_numbered = any(re.search(r"(?<!\d)1$", role.name or "") for role in widths.values())
    found = dict(readings)
    for address, role in widths.items():
        is_spelt_as_variance = readings[address][0].kind == "variance"
        if is_spelt_as_variance and not role.is_mapped:
            found[address] = [role] if is_numbered else readings[address][:1]
    return found


def _with_the_pit_of_the_pnl(
    readings: Readings, places: Mapping[str, Place], vocabulary: Vocabulary
) -> Readings:
    """Of a PIT for each kind of P&L, use the one for the kind that is tested."""
    others = {column.name: kind for kind, column in other_pnl_kinds(vocabulary.declared).items()}
    pits = {address: role for address, own in readings.items() for role in own if role.kind in PITS}
    outcomes = {a: role for a, role in _plainest(readings, *OUTCOMES).items() if a not in pits}
    by_name = {outcomes[a].name: a for a in sorted(outcomes, key=lambda a: outcomes[a].is_mapped)}

    def kind_of(text: str) -> str | None:
        for role in vocabulary.own_readings(text)[:1]:
            if (role.name is None or role.name in by_name) and (
                role.kind == "pnl" or role.kind in others
            ):
                return others.get(role.kind, ACTUAL)
        return None

    found = dict(readings)
    for address, role in pits.items():
        # The rest of "Rates PIT actual" is the name of an outcome, and a kind of P&L.
        owners = [name for name in by_name if (role.name or "").startswith(name or "")]
        owner = max(owners, key=lambda name: len(name or ""), default=None)
        kind = kind_of((role.name or "")[len(owner or "") :].strip(" _.-")) if owners else None
        if kind is None or any(own.is_mapped or own.name == owner for own in pits.values()):
            continue
        table, tested = places[address].table, kind_of(by_name[owner]) or ACTUAL
        found[address] = []
        if kind != tested:
            table.remarks.append(f"{address!r} is the PIT of the {kind} P&L, which is not tested.")
        elif _points_the_other_way(
            places[address], places[by_name[owner]], outcomes[by_name[owner]], vocabulary
        ):
            problem = f"Not used: {address!r} is low where losses are large."
            table.warnings.append(doubt(problem, PIT_DIRECTIONS["pnl"]))
        else:
            found[address] = [replace(role, name=owner)]
    return found


def _points_the_other_way(pit: Place, outcome: Place, role: Role, vocabulary: Vocabulary) -> bool:
    """Unless a direction was given. The file can be tested without it, so that stops nothing."""
    options, values, amounts = vocabulary.options, numbers_in(*pit), numbers_in(*outcome)
    if options.pit_direction or values is None or amounts is None or pit.table is not outcome.table:
        return False
    sign = 1 if role.kind == "loss" or options.pnl_sign == "loss" else -1
    return bool(np.nansum(sign * np.sign(amounts) * (values - 0.5)) < 0)


def _with_hits_beside_their_var(roles: dict[str, Role]) -> dict[str, Role]:
    """breach_hs marks the violations of VaR_hs_5, and is no further model."""
    names = {role.name for role in roles.values() if role.kind == "var"}
    stems = group_by(
        filter(None, names), lambda name: re.sub(r"[ _.-](?:q|[\d.]+%?)$", "", name).casefold()
    )
    found = dict(roles)
    for address, role in roles.items():
        is_stray = role.kind == "hit" and not role.is_mapped and role.name not in names
        if is_stray and len(own := stems.get((role.name or "").casefold(), [])) == 1:
            found[address] = replace(role, name=own[0])
    return found
