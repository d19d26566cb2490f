"""The choices in a reading that its headers left open, each with the rival readings to try.

A wrong model must run and be rejected. So a poor fit alone stops nothing: it takes a rival that
fits clearly better, or a column that the reading leaves unexplained.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailcheck._base.errors import quoted
from tailcheck._base.fixes import Fix
from tailcheck._data.inputs import LOSS, percent
from tailcheck._reading.cells.levels import CUSTOMARY
from tailcheck._reading.cells.table import is_total
from tailcheck._reading.cells.units import CURRENCY
from tailcheck._reading.checks.conventions import VAR_SIGNS
from tailcheck._reading.checks.plausibility import dated_earlier, other_sign
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived.parametric import VARIANCE, VOLATILITY, width_as
from tailcheck._reading.headers.choosing import PLAIN_PNL_WORDS
from tailcheck._reading.headers.matching import OUTCOMES, Role, Vocabulary, words_of
from tailcheck._reading.layout.columns import Layout
from tailcheck._reading.layout.fragments import are_numbered_models, is_predicted, tail_in_name
from tailcheck._reading.layout.intervals import LOWER_WORDS, UPPER_WORDS
from tailcheck._reading.proposals.candidates import Candidate, candidates_in, levels_hinted_by
from tailcheck._reading.proposals.fit import (
    CLEARLY,
    flags_amiss,
    levels_of,
    misfit,
    misfit_of_count,
)
from tailcheck._reading.proposals.guesses import Guesses
from tailcheck._records.run import Doubt

NEVER = math.inf
# No model of losses is this many typical P&Ls, where 2 to 4 is usual. A forecast of the mean,
# taken for the P&L, gives 20 or more.
_FAR_TOO_LARGE = 10
_MOST_RIVALS = 3
_OF_GAINS = {"gain", "gains", "profit", "profits"}
_OF_ANOTHER_DAY = {"prior", "previous", "prev", "lag", "lagged", "yesterday"}
_OF_ANOTHER_PORTFOLIO = {"benchmark", "bench", "bm", "index", "market", "mkt", "factor"}


@dataclass(frozen=True)
class Question:
    problem: str
    rivals: Sequence[Fix]
    margin: float = CLEARLY
    """The run stops if a rival fits better by more than this. If negative, a tie stops it too."""

    is_always_told: bool = False
    """Otherwise a run that goes on warns only of a rival that fits clearly better."""

    surprise: float = 0.0
    """How far the headers speak against the reading that was taken."""


def _with_evidence(problem: str, rivals: Sequence[Fix], margin: float) -> Question:
    """The file itself speaks against the reading, so that is always told, and is shown last."""
    return Question(problem, rivals, margin, is_always_told=True, surprise=2 * CLEARLY)


class Questions:
    def __init__(self, data: Dataset, layouts: Sequence[Layout], vocabulary: Vocabulary) -> None:
        self._data, self._layouts, self._vocabulary = data, layouts, vocabulary
        self._codes = {each.code for each in data.warnings if isinstance(each, Doubt)}
        self._measures = {
            layout.table.addresses[column]: measure
            for layout in layouts
            for column, measure in layout.measures.items()
        }
        self._forecasts = {a: m for a, m in self._measures.items() if m.role.kind == "var"}
        self._outcomes = {a: m.role for a, m in self._measures.items() if m.role.kind in OUTCOMES}
        self._spare = candidates_in(layouts, vocabulary, only_unused=True)

    @property
    def confirmation(self) -> Fix | None:
        """To map the outcome confirms a reading. None where that has been done, or cannot be."""
        if len(self._outcomes) != 1 or self._data.options.strict:
            return None
        ((address, role),) = self._outcomes.items()
        return None if role.is_mapped else Role(role.kind, name=role.name).fix(address, "")

    @cached_property
    def misfit(self) -> float:
        return misfit(self._data)

    def __iter__(self) -> Iterator[Question]:
        if self._data.options.strict:
            return
        yield from self._about_odd_levels()
        if len(self._outcomes) == 1:
            yield from self._about_pairs()
            yield from self._about_the_outcome()
            yield from self._about_spare_forecasts()
            yield from self._about_spare_flags()
        else:
            yield from self._about_a_shared_var()
        yield from self._about_signs_and_days()
        yield from self._about_the_width()
        yield from self._about_digits()
        yield from self._about_other_fragments()

    @cached_property
    def _spare_outcomes(self) -> list[Candidate]:
        """Those whose headers say so, but for the P&Ls of series that were passed over whole."""
        with_var = {each.role.name for each in self._spare if each.role and each.says("var")}
        found = [
            each for each in self._spare if each.says(*OUTCOMES) and not each.hints_at_forecast
        ]
        return [e for e in found if e.role and e.role.name not in with_var and e.may_be_outcome]

    def _guesses(self, candidates: Sequence[Candidate] | None = None) -> Guesses:
        return Guesses(candidates or self._every_column, self._data.options)

    @cached_property
    def _every_column(self) -> list[Candidate]:
        return candidates_in(self._layouts, self._vocabulary)

    def _about_odd_levels(self) -> Iterator[Question]:
        """Beside VaRs that state no level, the 0.94 of "EWMA (0.94) VaR" is none either."""
        if all(each.role.confidence in (None, *CUSTOMARY) for each in self._forecasts.values()):
            return
        odd = [e.address for e in self._every_column if e.states_an_odd_level and e.says("var")]
        may_be_days = any(each.may_end_in_a_horizon for each in self._every_column)
        if odd and (may_be_days or self._guesses().some_lack_a_level):
            problem = f"The number in {quoted(odd)} is an unusual level, and may be none."
            meaning = Fix("it means something else")
            rivals = [each + meaning for each in self._guesses().for_a_backtest()[:_MOST_RIVALS]]
            yield _with_evidence(problem, rivals, -NEVER)

    def _about_pairs(self) -> Iterator[Question]:
        """Beside ret_eur and ret_local, eur_hs_var is not just another model of one of them."""
        if not self._spare_outcomes:
            return
        wanted = {*self._outcomes, *self._forecasts, *(e.address for e in self._spare_outcomes)}
        columns = [each for each in self._every_column if each.address in wanted or each.says("es")]
        # The user's own mapping of one outcome is set aside, to see what the headers suggest.
        columns = [replace(e, role=e.role and replace(e.role, is_mapped=False)) for e in columns]
        if rivals := self._guesses(columns).paired_by_name():
            spare = quoted(each.address for each in self._spare_outcomes)
            problem = f"Every forecast is held against {quoted(self._outcomes)}, but by their names"
            meaning = "each belongs to the outcome of its name"
            rivals = [replace(each, meaning=meaning) for each in rivals]
            yield _with_evidence(f"{problem} some belong to {spare}.", rivals, -CLEARLY)

    def _about_the_outcome(self) -> Iterator[Question]:
        ((address, role),) = self._outcomes.items()
        written = next(iter(self._vocabulary.readings(address)), role)
        words = set(words_of(written.name or ""))
        has_own_var = role.name is not None and not is_predicted(role)
        is_plain = role.is_mapped or has_own_var or words <= set(PLAIN_PNL_WORDS.split())
        is_forecast = is_predicted(written)
        if is_plain and not is_forecast and (not self._spare or self.misfit < CLEARLY):
            return
        named = [each for each in self._spare_outcomes if self._is_another_pnl(each)]
        others = [e for e in self._spare if e not in named and self._is_another_pnl(e)]
        if is_plain and flags_amiss(self._data) <= 0.5:
            # In a wide file, some column or other fits any VaR.
            others = [each for each in others if each.hints_at_outcome and each.role is None]
        others.sort(key=lambda each: not each.hints_at_outcome)
        rivals = self._in_place_of(address, [*named, *others])
        if is_forecast:
            problem = f"{address!r} is taken for the outcome, though its header says predicted."
            yield _with_evidence(problem, rivals, -CLEARLY)
        elif is_plain:
            # Its header is believed, and the model rejected, unless no model could be so far off.
            data = self._data
            sizes = (data.size_beside_pnl(data.columns[each]) for each in data.of_kind("var"))
            is_open = (
                any((each > _FAR_TOO_LARGE).all() for each in sizes) or flags_amiss(data) > 0.5
            )
            problem = f"The forecasts do not fit {address!r}, which is taken for the outcome."
            yield Question(problem, rivals, CLEARLY if is_open else NEVER)
        elif rivals:
            listed = quoted([address, *(each.address for each in (*named, *others))])
            is_even = named or others[0].hints_at_outcome or words & _OF_ANOTHER_PORTFOLIO
            problem = f"{listed} could each be the outcome, and the first was taken."
            yield Question(problem, rivals, -CLEARLY if is_even else CLEARLY, is_always_told=True)

    def _is_another_pnl(self, column: Candidate) -> bool:
        """Of both signs, no copy, and not as small beside the VaR as a forecast of the mean is."""
        if not column.may_be_outcome or (self._outcome and column.is_a_copy_of(self._outcome)):
            return False
        sizes = [each.size for each in self._every_column if each.address in self._forecasts]
        return not column.words & _OF_ANOTHER_DAY and _FAR_TOO_LARGE * column.size > min(
            sizes, default=0
        )

    @cached_property
    def _outcome(self) -> Candidate | None:
        return next((each for each in self._every_column if each.address in self._outcomes), None)

    def _in_place_of(self, address: str, columns: Sequence[Candidate]) -> list[Fix]:
        guesses, without = self._guesses(), Fix(ignore=(address,))
        signed = [own for each in columns[:_MOST_RIVALS] for own in guesses.signed(each)]
        return [
            replace(Role(own.kind).fix(own.column.address), surprise=own.surprise) + without
            for own in signed
        ]

    def _about_spare_forecasts(self) -> Iterator[Question]:
        unknown = [each for each in self._spare if each.role is None or each.role.is_vague]
        levels = levels_of(self._data)
        if not unknown or not self._forecasts or self._data.bounded().any():
            return
        if (column := self._outcome) is None:
            return
        guesses = self._guesses()
        outcome, found = guesses.signed(column)[0], {}
        # One that never moves is likelier to be a limit.
        for each in (e for e in unknown if e.may_be_var_of(column) and np.ptp(e.known) > 0):
            own = levels_hinted_by(each.header) or levels
            least, level = min((guesses.misfit(each, outcome, level), level) for level in own)
            if least < CLEARLY:
                found[each.address] = Role("var", repr(level), each.header.replace("=", " "))
        if found:
            meaning = Fix(f"{'they are' if len(found) > 1 else 'it is'} VaR too")
            fix = sum((role.fix(address, "") for address, role in found.items()), meaning)
            problem = f"Not used, though the values would fit a VaR: {quoted(found)}."
            yield Question(problem, [fix], NEVER, is_always_told=True)

    def _about_spare_flags(self) -> Iterator[Question]:
        """Flags that state no level are not tested, but they still show which sign is a loss."""
        if not any(each.says("hit") and each.is_flags for each in self._spare):
            return
        if self._outcome is None or self._data.is_given_as_losses or self._data.bounded().any():
            return
        var = [each for each in self._every_column if each.address in self._forecasts]
        options, turned = self._data.options, other_sign(self._data)
        vouched = []
        for own in (options, options.model_copy(update=dict(turned.options))):
            guesses = Guesses(self._every_column, own)
            vouched.append(
                any(guesses.are_marked(e, guesses.signed(self._outcome)[0]) for e in var)
            )
        if vouched == [False, True]:
            problem = "The file's own flags mark the days of large gains, and not of large losses."
            yield _with_evidence(problem, [turned], -NEVER)

    def _about_a_shared_var(self) -> Iterator[Question]:
        """The VaR of a total is none of its parts'."""
        shared = [address for address, each in self._forecasts.items() if not each.role.name]
        is_bare = any(role.name is None for role in self._outcomes.values())
        if shared and len(shared) == len(self._forecasts) and self._outcomes and not is_bare:
            *others, last = sorted(self._outcomes, key=is_total)
            only = Role(self._outcomes[last].kind).fix(last, f"it is only that of {last!r}")
            problem = f"{quoted(shared)} is held against each of {quoted(self._outcomes)}."
            rivals = [only + Fix(ignore=tuple(others))]
            yield Question(problem, rivals, NEVER, is_always_told=True)

    def _about_signs_and_days(self) -> Iterator[Question]:
        data = self._data
        for address, role in self._outcomes.items() if len(self._outcomes) == 1 else ():
            if role.kind == "loss" and not role.is_mapped and _OF_GAINS & set(words_of(address)):
                problem = f"In {address!r}, a positive number is taken for a loss."
                yield Question(problem, [other_sign(data)], is_always_told=True)
        if flags_amiss(data) > 0.5:
            is_moved = data.options.forecast_dated != "same-day"
            rivals = [other_sign(data), *[dated_earlier(data)] * (not is_moved)]
            yield Question("The file's own flags mark other days than those that pass VaR.", rivals)
        if "one-sided-pnl" in self._codes and data.options.var_sign is None and self._forecasts:
            # An outcome such as sales passes its lower quantile by falling below it.
            var = data.of_kind("var")[-1]
            bound, outcome = data.columns[var], -data.columns[LOSS]
            count, days = int(np.sum(outcome < bound)), int(np.sum(~np.isnan(outcome + bound)))
            fits = count and misfit_of_count(count, days, var.level or 0) < CLEARLY
            if fits and not (outcome < 0).any() and "var_sign" not in data.settled:
                problem = "The outcome is never a loss, and the VaR looks like its lower bound."
                yield _with_evidence(problem, [VAR_SIGNS["negative"]], -NEVER)

    def _about_the_width(self) -> Iterator[Question]:
        if not self._data.options.distribution:
            return
        kinds = {VOLATILITY.kind: VARIANCE.kind, VARIANCE.kind: VOLATILITY.kind}
        for kind, other in kinds.items():
            for address in self._data.addresses_of(kind)[:1]:
                says_other = [r.kind for r in self._vocabulary.own_readings(address)[:1]] == [other]
                if says_other or "other-units" in self._codes:
                    problem = f"{address!r} is taken for the {kind}, but looks like the {other}."
                    rival = replace(width_as(self._data, other), meaning="it is")
                    margin = NEVER if self._measures[address].role.is_mapped else CLEARLY
                    yield Question(problem, [rival], margin, is_always_told=says_other)
                return

    def _about_digits(self) -> Iterator[Question]:
        """Under --var-level 0.99, VaR_hs_5 may yet be the 5% tail."""
        flagged = {a: each.role for a, each in self._measures.items() if each.level_is_flagged}
        if are_numbered_models(flagged.values()):
            return
        rival, doubted = Fix("it is the tail's probability in percent"), []
        for address, role in flagged.items():
            if own := tail_in_name(role):
                own = replace(own, level=f"{own.level}%")
                rival += own.fix(address, "")
                doubted += [address] * (own.confidence != role.confidence and role.kind == "var")
        if doubted:
            level = percent(flagged[doubted[0]].confidence or 0)
            problem = f"The number in {quoted(doubted)} is taken for part of a name, at {level}."
            # The header speaks for the rival already, so any better fit will do.
            yield _with_evidence(problem, [rival], 0)

    def _about_other_fragments(self) -> Iterator[Question]:
        """Those in the names of models. A portfolio, with a P&L of its own, may have any name."""
        roles = {a: each.role for a, each in self._forecasts.items() if each.owner.model}
        roles = {a: role for a, role in roles.items() if not (role.is_mapped or role.quantile)}
        words = {a: set(words_of(self._forecasts[a].owner.model or "")) for a in roles}
        if ends := [a for a in roles if words[a] & (LOWER_WORDS | UPPER_WORDS)]:
            rival = Fix("the level is that of a two-sided interval")
            for address in ends:
                level = round((1 + (roles[address].confidence or 0)) / 2, 12)
                rival += replace(roles[address], level=repr(level)).fix(address, "")
            is_lower = all(words[a] & LOWER_WORDS and roles[a].confidence for a in ends)
            problem = (
                f"Tested as one-sided VaR of the losses, whatever lo or hi means: {quoted(ends)}."
            )
            yield Question(problem, [rival] * is_lower, is_always_told=True)
        of_outcome = {word for address in self._outcomes for word in words_of(address)}
        is_currency = re.compile(CURRENCY, re.I).fullmatch
        foreign = [a for a in roles if any(map(is_currency, words[a] - of_outcome))]
        if foreign and len(foreign) < len(self._forecasts):
            problem = f"The currency in {quoted(foreign)} is taken for part of a model's name."
            yield Question(f"{problem} Check that it is the P&L's.", [], NEVER, is_always_told=True)
