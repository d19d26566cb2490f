"""Whole mappings of the columns that the headers and the values together make likely.

A surprise is minus the log of the odds that a header gives a guess. The odds are judgements, and
only order the readings that a user chooses from.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._base.fixes import Fix
from tailcheck._data.inputs import Array
from tailcheck._reading.checks.conventions import VAR_SIGNS
from tailcheck._reading.derived.forecasts import loss_sign
from tailcheck._reading.derived.parametric import LAWS
from tailcheck._reading.headers.choosing import PLAIN_PNL_WORDS
from tailcheck._reading.headers.matching import (
    EVERY_OTHER,
    LEVELLED,
    OUTCOMES,
    Role,
    stated_horizon,
)
from tailcheck._reading.layout.intervals import LOWER_WORDS, UPPER_WORDS, pairs_among
from tailcheck._reading.layout.measures import PIT_DIRECTIONS
from tailcheck._reading.proposals.candidates import Candidate, levels_hinted_by, title_of, words_in
from tailcheck._reading.proposals.fit import CLEARLY, misfit_of_count, misfit_of_size
from tailcheck._registry.sections import InputOptions

# Nearly every VaR is at 99% or 95%, and a poor one fits the levels in between all too well.
_SURPRISE_OF_LEVELS = {0.99: 0.0, 0.95: 0.5, 0.975: 2.5, 0.9: 2.5, 0.995: 3.5, 0.999: 3.5}
_MOST_OUTCOMES, _MOST_GUESSES = 6, 8

Levels = dict[Candidate, float | None]
"""None where each row states its own."""


@dataclass(frozen=True)
class _Outcome:
    column: Candidate
    kind: str
    surprise: float
    name: str | None = None

    def fix(self) -> Fix:
        role, address = self.column.role, self.column.address
        is_given = role and role.is_mapped and self.name is None
        mapping = Fix() if is_given else Role(self.kind, name=self.name).fix(address, "")
        return replace(mapping, surprise=self.surprise)


class Guesses:
    def __init__(self, candidates: Sequence[Candidate], options: InputOptions) -> None:
        self._candidates, self._options = candidates, options
        mapped = [each for each in candidates if each.role and each.role.is_mapped]
        self._mapped = set(mapped)
        self._outcomes = [each for each in mapped if each.says(*OUTCOMES)]
        self._outcomes = self._outcomes or [each for each in candidates if each.may_be_outcome]
        self._flags = [each for each in candidates if each.is_flags]

    @property
    def some_lack_a_level(self) -> bool:
        return any(e.says("var") and e.role and not e.role.level for e in self._candidates)

    @property
    def _has_both_tails(self) -> bool:
        return any(pairs_among([each.header for each in self._candidates]))

    def for_a_backtest(self) -> list[Fix]:
        """The likeliest first."""
        likeliest = sorted(self._outcomes, key=_surprise_of_outcome)[:_MOST_OUTCOMES]
        outcomes = [signed for each in likeliest for signed in self.signed(each)]
        if self._options.distribution or self._options.vectors:
            return [each.fix() + width for each in outcomes for width in self._widths(each)]
        pairings = [dict.fromkeys(self._forecasts_of(each.column), each) for each in outcomes]
        scored = [each for own in (self.pairing(), *pairings) for each in self._at_levels(own)]
        found = [fix for _, fix in sorted(scored, key=lambda each: each[0])[:_MOST_GUESSES]]
        found = found or list(self._below_a_level())
        if any(each.says("var") and not each.is_flags for each in self._candidates):
            # Between quantiles, the outcome may be a level such as sales, which has one sign.
            free = [each for each in self._candidates if each.role is None and each.has_one_sign]
            levels = (Role("pnl").fix(each.address, "") for each in free[:_MOST_OUTCOMES])
            if found := found or [each for each in levels if self._has_both_tails]:
                return found
        if not found or any(each.hints_at_width for each in self._candidates):
            found += [each.fix() + law for each in outcomes[:2] for law in LAWS.values()]
        return found + [
            each + Fix(surprise=CLEARLY * bool(scored)) for each in self._without_amounts()
        ]

    def paired_by_name(self) -> list[Fix]:
        return [fix for _, fix in self._at_levels(self.pairing())][:1]

    def for_a_forecast(self) -> list[Fix]:
        """Prices are never negative, and returns often are."""
        prices = [each for each in self._candidates if each.has_one_sign and each.known.min() > 0]
        found = [Role("price").fix(each.address, "") for each in prices[:1]]
        returns = [each for each in self._candidates if each.may_be_outcome]
        if len(returns) == len(self._candidates) > 1:
            found.append(Role("pnl").fix(EVERY_OTHER, ""))
        found += [signed.fix() for each in returns[:2] for signed in self.signed(each)]
        more = (replace(Role("price").fix(each.address, ""), surprise=2) for each in prices[1:3])
        return [*found, *more]

    def signed(self, column: Candidate) -> list[_Outcome]:
        """A header that names the measure gives its sign. Any other leaves both open."""
        surprise = _surprise_of_outcome(column)
        if column.role and column.says(*OUTCOMES) and not column.role.is_vague:
            return [_Outcome(column, column.role.kind, surprise)]
        # Few files give VaR as a negative number beside losses as positive ones.
        has_negative_var = any(e.says("var") and e.share_negative > 0.5 for e in self._candidates)
        kinds = ("loss", "pnl") if column.hints_at_loss else ("pnl", "loss")
        odds = 3 if column.hints_at_outcome or has_negative_var else 1.5
        return [_Outcome(column, kinds[0], surprise), _Outcome(column, kinds[1], surprise + odds)]

    def _forecasts_of(self, outcome: Candidate) -> list[Candidate]:
        """Those whose headers say so. If none says VaR, those that look like one as well."""
        others = [e for e in self._candidates if e is not outcome and e not in self._flags]
        others = [
            e for e in others if stated_horizon(e.header) in (None, self._options.horizon or 1)
        ]
        if any(each.words & LOWER_WORDS for each in others):
            others = [each for each in others if not each.words & UPPER_WORDS]
        named = [each for each in others if each.says("var", "es") and len(each.known)]
        named = [each for each in named if not each.words & {"stressed", "stress"}]
        firm = [each for each in named if each.role and not each.role.is_vague]
        has_var = any(each.says("var") for each in firm)
        unnamed = named if has_var else others
        return [
            each
            for each in others
            if each in firm or (each in unnamed and each.may_be_var_of(outcome))
        ]

    def pairing(self) -> dict[Candidate, _Outcome]:
        """Each forecast with the outcome whose words it has; the rest with the one left over."""
        if len(self._outcomes) < 2:
            return {}
        common = set.intersection(*(each.words for each in self._outcomes))
        forecasts = {each: None for own in self._outcomes for each in self._forecasts_of(own)}
        paired: dict[Candidate, Candidate] = {}
        for outcome in sorted(self._outcomes, key=lambda each: len(_name_words(each, common))):
            own = {word.casefold() for word in _name_words(outcome, common)}
            paired |= {each: outcome for each in forecasts if own and own <= each.words}
        left = [each for each in self._outcomes if each not in paired.values()]
        left = [each for each in left if each.says(*OUTCOMES)] or left
        if len(left) == 1:
            paired = dict.fromkeys(forecasts, left[0]) | paired
        if len(set(paired.values())) < 2:
            return {}
        signed = {each: self.signed(each)[0] for each in paired.values()}
        names = {each: "_".join(_name_words(each, common)) or each.header for each in signed}
        return {f: replace(signed[o], name=names[o], surprise=0) for f, o in paired.items()}

    def _at_levels(self, pairs: Mapping[Candidate, _Outcome]) -> Iterator[tuple[float, Fix]]:
        """Each likely set of levels, with a first measure of how badly it fits."""
        var = [each for each in pairs if not each.says("es")]
        stated = {each: level for each in var for level in self._stated_level(each)}
        unset = [each for each in var if each not in stated]

        def misfit(column: Candidate, level: float | None) -> float:
            return self.misfit(column, pairs[column], level) if level else 0.0

        def best(column: Candidate, levels: Sequence[float]) -> float:
            return min(
                levels, key=lambda own: misfit(column, own) + _SURPRISE_OF_LEVELS.get(own, 4)
            )

        hinted = {
            each: best(each, [*own]) for each in unset if (own := levels_hinted_by(each.header))
        }
        choices: list[tuple[float, Levels]] = [] if unset or not var else [(0.0, {})]
        for level, surprise in self._usual_levels().items() if unset else ():
            common: Levels = dict.fromkeys(unset, level)
            choices.append((surprise * (len(hinted) < len(unset)), common | hinted))
            choices.append((surprise + CLEARLY * (common | hinted != common), common))
        # Levels that differ with no sign of it in the headers would flatter a wrong model.
        each_own: Levels = {each: best(each, [*_SURPRISE_OF_LEVELS]) for each in unset}
        choices += [(CLEARLY + 1, each_own)] * (len(set(each_own.values())) > 1)
        seen = []
        for surprise, chosen in sorted(choices, key=lambda choice: choice[0]):
            if (levels := stated | chosen) not in seen:
                seen.append(levels)
                fix = self._mapping(pairs, levels) + Fix(
                    surprise=surprise + self._flags_amiss(pairs)
                )
                yield fix.surprise + float(np.mean([misfit(*each) for each in levels.items()])), fix

    def _stated_level(self, column: Candidate) -> list[float | None]:
        """By its header, a column of levels or the user. Empty if nothing states one."""
        if column.may_end_in_a_horizon:
            return [next(iter(levels_hinted_by(column.header)), None)]
        is_odd = column.states_an_odd_level and self.some_lack_a_level
        if column.role and column.role.confidence and not is_odd:
            return [column.role.confidence]
        if column.layout.level is not None:
            return [None]
        flag = self._options.es_level if column.says("es") else self._options.var_level
        is_other = column.role and column.role.level and not is_odd
        return [flag] if flag and not is_other else []

    def _usual_levels(self) -> dict[float, float]:
        """A file called var_95.csv makes the other levels less likely."""
        named = levels_hinted_by(title_of(self._candidates[0].layout.table.source))
        named = {level: number for level, number in named.items() if len(number) > 1}
        return {
            level: 0 if level in named else surprise + 2 * bool(named)
            for level, surprise in _SURPRISE_OF_LEVELS.items()
        }

    def _excess(self, forecast: Candidate, outcome: _Outcome) -> Array:
        sign = loss_sign(self._options, outcome.kind == "loss")
        return np.asarray(sign * outcome.column.beside(forecast) - forecast.as_amounts)

    def misfit(self, forecast: Candidate, outcome: _Outcome, level: float) -> float:
        excess = self._excess(forecast, outcome)
        of_count = misfit_of_count(int(np.sum(excess > 0)), int(np.sum(~np.isnan(excess))), level)
        ratio = np.asarray(forecast.size / (outcome.column.size or np.nan))
        return float(of_count + misfit_of_size(ratio, level))

    def are_marked(self, forecast: Candidate, outcome: _Outcome) -> bool:
        """Whether a column of flags marks its violations, but for a tenth of them."""
        passed = self._excess(forecast, outcome) > 0
        marked = (each.beside(forecast) == 1 for each in self._flags)
        return any(np.sum(own != passed) < 0.1 * passed.sum() for own in marked)

    def _flags_amiss(self, pairs: Mapping[Candidate, _Outcome]) -> float:
        """A column of flags vouches for the outcome and the sign whose violations it marks."""
        is_amiss = self._flags and not any(self.are_marked(*pair) for pair in pairs.items())
        return CLEARLY * bool(is_amiss)

    def _mapping(self, pairs: Mapping[Candidate, _Outcome], levels: Levels) -> Fix:
        """Every column that is used, and every other that its header would bring in."""
        stems = {each: _stem(each, level) for each, level in levels.items()}
        for each in (each for each in pairs if each not in levels):
            if own := self._level_of_es(each, levels, stems):
                levels, stems[each] = levels | {each: own[0]}, _stem(each, own[0])
        kinds = {each: "es" if each.says("es") else "var" for each in levels}
        places = Counter((pairs[e], stems[e].casefold(), kinds[e], levels[e]) for e in levels)
        if max(places.values()) > 1:
            stems = {each: each.header for each in levels}
        fix = sum((outcome.fix() for outcome in dict.fromkeys(pairs.values())), Fix())
        for each, level in levels.items():
            models = {stems[e] for e in levels if pairs[e] == pairs[each] and kinds[e] == "var"}
            parts = [pairs[each].name, stems[each] if len(models) > 1 else None]
            name = _joined(*parts)
            role = Role(kinds[each], repr(level) if level else None, name)
            fix += Fix() if each in self._mapped else role.fix(each.address, "")
        used = {*pairs, *self._mapped, *(outcome.column for outcome in pairs.values())}
        others = (e for e in self._candidates if e not in used and e.says(*OUTCOMES, *LEVELLED))
        return fix + Fix(ignore=tuple(each.address for each in others))

    def _level_of_es(
        self, column: Candidate, levels: Levels, stems: Mapping[Candidate, str]
    ) -> list[float | None]:
        """Unless stated, that of its model's VaR. Empty if that leaves it open."""
        if stated := self._stated_level(column):
            return stated
        of_var = {each: level for each, level in levels.items() if not each.says("es")}
        hinted: list[float | None] = [*levels_hinted_by(column.header)]
        stem = _stem(column, None)
        own = [level for each, level in of_var.items() if stems[each] == stem]
        found = [each for each in hinted if each in of_var.values()] or hinted
        found = found[:1] or list(dict.fromkeys(own or of_var.values()))
        if found == [0.99] and not hinted:
            # A normal law's ES is 1.005 times its 99% VaR at 97.5%, and 1.146 times at 99%.
            var = max((e for e in of_var if of_var[e] == 0.99), key=lambda e: stems[e] == stem)
            return [0.975 if column.size < 1.07 * var.size else 0.99]
        return found if len(found) == 1 else []

    def _widths(self, outcome: _Outcome) -> Iterator[Fix]:
        """The columns that could be a law's volatility or variance, after the headers' own."""
        yield Fix()
        typical = outcome.column.size
        spare = [e for e in self._candidates if e not in self._mapped and not e.hints_at_outcome]
        spare = [each for each in spare if not (each.role and each.role.confidence)]
        spare = [each for each in spare if each.hints_at_width or not each.names_something_else]
        spare = [each for each in spare if each.has_one_sign and each.share_negative == 0]
        for kind, power in (
            (("volatility", 1), ("variance", 0.5)) if self._options.distribution else ()
        ):
            # Within a factor of 4 of the 1.3 typical P&Ls that a standard deviation is.
            fitting = [each for each in spare if 0.3 * typical < each.size**power < 5 * typical]
            if len(fitting) > 1:
                models = (Role(kind, name=_joined(e.header)).fix(e.address, "") for e in fitting)
                yield sum(models, Fix(surprise=1))
            for each in sorted(fitting, key=lambda each: not each.hints_at_width)[:2]:
                yield Role(kind).fix(each.address, "") + Fix(surprise=2 - each.hints_at_width)

    def _below_a_level(self) -> Iterator[Fix]:
        """An outcome such as sales, which is never negative, with a lower bound of its own size."""
        positive = [
            each for each in self._candidates if each.has_one_sign and not each.share_negative
        ]
        outcomes = [
            each for each in positive if each.hints_at_outcome and not each.hints_at_forecast
        ]
        for bound in [each for each in positive if each.words & LOWER_WORDS][:1]:
            hinted = dict.fromkeys(levels_hinted_by(bound.header), 0.0)
            # Prophet's default interval covers 80%, so that its lower end is a 90% VaR.
            for level, surprise in (hinted or self._usual_levels() | {0.9: 0.0}).items():
                for outcome in [each for each in outcomes if each is not bound][:1]:
                    roles = Role("pnl").fix(outcome.address, "")
                    roles += Role("var", repr(level)).fix(bound.address, "")
                    yield roles + VAR_SIGNS["negative"] + Fix(surprise=surprise)

    def _without_amounts(self) -> Iterator[Fix]:
        """Flags of violations, or PITs, which need no P&L."""
        for level, surprise in self._usual_levels().items() if self._flags else ():
            fix = Fix(surprise=surprise + 1)
            for each in self._flags:
                own = next(iter(levels_hinted_by(each.header)), level)
                name = _joined(_stem(each, own)) if len(self._flags) > 1 else None
                fix += Role("hit", repr(own), name).fix(each.address, "")
            yield fix
        for each in [each for each in self._candidates if each.may_be_pit][:2]:
            pit = Role("pit").fix(each.address, "")
            yield from (pit + PIT_DIRECTIONS[direction] for direction in ("loss", "pnl"))


def _surprise_of_outcome(column: Candidate) -> float:
    if column.hints_at_forecast:
        return 4
    if column.role is None or not column.says(*OUTCOMES):
        return 0.5 if column.hints_at_outcome else 1.5
    rest = {word.casefold() for word in words_in(column.role.name or "")}
    return 0 if rest <= set(PLAIN_PNL_WORDS.split()) else 0.5


def _name_words(outcome: Candidate, common: set[str]) -> list[str]:
    """The words that tell it from the other outcomes."""
    words = words_in(outcome.header)
    is_measure = re.compile(r"pnl|pl|p|l|ret|returns?|loss", re.I).fullmatch
    own = [word for word in words if word.casefold() not in common]
    return [word for word in own if not is_measure(word)]


def _stem(column: Candidate, level: float | None) -> str:
    """Its header without the measure and the level."""
    role = column.role
    if column.address.endswith(EVERY_OTHER):
        return ""
    name = column.header if role is None else role.name or ""
    if (
        role
        and role.level
        and role.confidence != level
        and level not in levels_hinted_by(role.level)
    ):
        name = f"{name} {role.level}"
    if not (role and role.confidence) and (number := levels_hinted_by(name).get(level or 0)):
        before, _, after = name.rpartition(number)
        name = before + after.lstrip(" _.-%)")
    return name.strip(" _.-(")


def _joined(*parts: str | None) -> str | None:
    """A series' name from its portfolio's and its model's, in a form that a mapping can hold."""
    first, *rest = [part or "" for part in parts]
    taken = {word.casefold() for word in words_in(first)}
    others = (word for part in rest for word in words_in(part) if word.casefold() not in taken)
    name = "_".join([first, *others]) if first else "".join(rest)
    return name.replace("=", " ") or None
