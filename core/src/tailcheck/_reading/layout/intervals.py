"""Columns that hold both ends of an interval, or quantiles in both tails, of the outcome.

Forecasting libraries write them so: M-lo-95 and M-hi-95, "y 0.9 lower", or q0.05 and q0.95. Each
end of a 95% interval leaves 2.5% beyond it, so it is a 97.5% VaR: of the losses, or of the gains.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._base.errors import TailcheckError, quoted
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.contents import numbers_in
from tailcheck._reading.cells.levels import probability_of
from tailcheck._reading.cells.table import Place
from tailcheck._reading.headers.matching import (
    DATE,
    OUTCOMES,
    PORTFOLIO,
    Role,
    Vocabulary,
    compact,
    fold,
)

LOWER_WORDS = frozenset({"lo", "low", "lower", "lwr", "lb"})
UPPER_WORDS = frozenset({"hi", "high", "upper", "upr", "ub"})
_OWN_WORDS = {"var", "q", "ql", "quantile", "quantiles", "p", "pct", "alpha", "coverage", "bound"}
_TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+")
_DAYS_FOR_EACH_CROSSING = 9
_BESIDE_INTERVALS = {"y": "pnl", "ytrue": "pnl", "ds": DATE, "uniqueid": PORTFOLIO}


@dataclass(frozen=True)
class _End:
    address: str
    name: str
    probability: float
    """Of an outcome below it."""

    @property
    def level(self) -> float:
        return round(max(self.probability, 1 - self.probability), 12)


def with_intervals(
    readings: Mapping[str, list[Role]], places: Mapping[str, Place], vocabulary: Vocabulary
) -> dict[str, list[Role]]:
    """The end on the side that is tested becomes a VaR, and the other is set aside."""
    found, options = dict(readings), vocabulary.options
    pairs = [own for own in pairs_among(found) if all(_may_bound(e, vocabulary) for e in own)]
    if not pairs:
        _refuse_point_forecasts(found, vocabulary)
        return found
    outcomes = {a: own[0].kind for a, own in found.items() if own and own[0].kind in OUTCOMES}
    # sktime names the ends after the outcome, and Nixtla after the model.
    kinds, first = dict(_BESIDE_INTERVALS), pairs[0][0]
    has_y = any(kinds.get(compact(address)) == "pnl" for address in found)
    if not has_y and not _is_nixtlas(first) and len({pair[0].name for pair in pairs}) == 1:
        kinds[compact(first.name)] = "pnl"
    usual = {a: kind for a in found if a[0] != "#" and (kind := kinds.get(compact(a)))}
    usual = {
        a: kind
        for a, kind in usual.items()
        if not (found[a] or fold(a) in vocabulary.ignored or (kind == "pnl" and outcomes))
    }
    outcomes |= {a: kind for a, kind in usual.items() if kind == "pnl"}
    pairs = [pair for pair in pairs if _bounds_an_outcome(pair, outcomes, found, places)]
    is_loss = options.pnl_sign == "loss" or set(outcomes.values()) == {"loss"}
    tests_upper = is_loss == (options.side == "losses")
    spare = []
    for pair in pairs:
        for end in pair:
            if (own := found[end.address]) and own[0].is_mapped and own[0].kind == "var":
                found[end.address] = [replace(own[0], quantile=end.probability)]
        if any(fold(end.address) in {*vocabulary.mapped, *vocabulary.ignored} for end in pair):
            continue
        for end in pair:
            name = None if compact(end.name) in ("", *map(compact, outcomes)) else end.name
            found[end.address] = [Role("var", repr(end.level), name, quantile=end.probability)]
            if (end.probability > 0.5) != tests_upper:
                found[end.address] = []
                spare.append(end.address)
    if spare:
        side = "upper" if tests_upper else "lower"
        places[spare[0]].table.remarks.append(
            f"The forecasts bound the outcome on both sides. The {side} "
            f"ends are tested as VaR, and the others serve the other --side: {quoted(spare)}."
        )
    return found | {address: [Role(kind)] for address, kind in usual.items() if pairs}


def _refuse_point_forecasts(readings: Mapping[str, list[Role]], vocabulary: Vocabulary) -> None:
    options = vocabulary.options
    kinds = {role.kind for own in readings.values() for role in own}
    has_forecasts = options.distribution or options.vectors or kinds & {"var", "es", "pit", "hit"}
    is_untouched = not (options.columns or options.ignore or has_forecasts)
    if is_untouched and {"unique_id", "ds", "cutoff", "y"} <= readings.keys():
        raise TailcheckError(
            "this is a cross-validation of point forecasts, with no intervals. Give statsforecast "
            "level=[98] for the 99% VaR, or name a column with --column var_99=HEADER."
        )


def pairs_among(headers: Iterable[str]) -> Iterator[list[_End]]:
    """The lower and the upper end, wherever two headers differ in nothing else.

    One end that is spelt as Nixtla does needs no other.
    """
    ends = [end for header in headers if (end := _end_in(header))]
    for pair in group_by(ends, lambda end: (fold(end.name), end.level)).values():
        pair = sorted(pair, key=lambda end: end.probability)
        is_whole = len(pair) == 2 and pair[0].probability < 0.5 < pair[1].probability
        if is_whole or (len(pair) == 1 and _is_nixtlas(pair[0])):
            yield pair


def _may_bound(end: _End, vocabulary: Vocabulary) -> bool:
    """Two ES or two columns of flags are no interval."""
    return all(role.kind in {"var", *OUTCOMES} for role in vocabulary.own_readings(end.address)[:1])


def _end_in(header: str) -> _End | None:
    tokens = list(_TOKEN.finditer(header))
    number = next((each for each in reversed(tokens) if each[0][0].isdigit()), None)
    if number is None:
        return None
    is_percent = header[number.end() :].lstrip().startswith("%") or not number[0].startswith("0")
    probability = probability_of(number[0] + "%" * (is_percent and float(number[0]) < 100))
    if probability is None or not 0 < probability < 1:
        return None
    own = [each for each in tokens if each[0].lower() in {*_OWN_WORDS, *LOWER_WORDS, *UPPER_WORDS}]
    words = {each[0].lower() for each in own}
    if words & {*LOWER_WORDS, *UPPER_WORDS}:
        # A VaR has the level of one tail, and an interval covers all but two.
        tail = min(probability, 1 - probability) if "var" in words else (1 - probability) / 2
        probability = tail if words & LOWER_WORDS else 1 - tail
    name = header
    for each in sorted([number, *own], key=lambda token: -token.start()):
        name = name[: each.start()] + name[each.end() :].lstrip(" _.:/|-%)")
    name = name.strip(" _.:/|-()',")
    # The bracket that ends GARCH(1,1) belongs to the name.
    return _End(header, name + ")" * (name.count("(") - name.count(")")), probability)


def _is_nixtlas(end: _End) -> bool:
    """That spelling means nothing else, however poor the model is."""
    return bool(re.search(r"-(?:lo|hi)-[\d.]+$", end.address))


def _bounds_an_outcome(
    pair: list[_End],
    outcomes: Collection[str],
    readings: Mapping[str, list[Role]],
    places: Mapping[str, Place],
) -> bool:
    """Two headers may differ in a 10 and a 90 for other reasons, so the values must agree."""
    if _is_nixtlas(pair[0]):
        return bool(outcomes)
    ends = [end.address for end in pair]
    names = {a: readings[a][0].name if readings[a] else None for a in (*outcomes, *ends)}
    others = [address for address in outcomes if address not in ends]
    # "Desk 10 VaR" is that of the desk whose P&L is headed "Desk 10".
    if {names[a] for a in ends} & {names[a] for a in others} - {None, pair[0].name}:
        return False
    low, high = (numbers_in(*places[address]) for address in ends)
    if low is None or high is None or len(low) != len(high):
        return False
    # Quantiles cross on few days, and the P&Ls of two desks on half of them.
    if np.sum(low < high) <= _DAYS_FOR_EACH_CROSSING * np.sum(low > high):
        return False
    return any(_lies_around(places[a], places[ends[0]], (low + high) / 2) for a in others)


def _lies_around(outcome: Place, end: Place, middle: Array) -> bool:
    """Whether the outcome falls on either side of the ends' middle, each on a tenth of the days.

    Two VaRs that are merely called low and high both lie beyond nearly every outcome.
    """
    if (values := numbers_in(*outcome)) is None:
        return False
    centre = middle if outcome.table is end.table else np.nanmedian(middle)
    shares = np.mean(values < centre), np.mean(values > centre)
    return bool(min(shares) > 0.1 * sum(shares))
