"""Where each desk of a run stands now, and where it stood a period before."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tailcheck._base.errors import counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._output.text import wording
from tailcheck._output.text.reasons import Reasons
from tailcheck._records.run import (
    PANEL_SERIES,
    Assumption,
    Result,
    RunRecord,
    Standing,
    Verdict,
    significance_of,
)
from tailcheck._records.standing import STANDINGS, worst_first

LABELS: dict[Standing, str] = {
    "act": "Needs action",
    "watch": "To watch",
    "data": "Lacks data",
    "clear": "Clear",
    "closed": "Closed",
}
_VERBS: dict[Standing, tuple[str, str]] = {
    "act": ("needs action", "need action"),
    "watch": ("to watch", "to watch"),
    "data": ("lacks data", "lack data"),
    "clear": ("is clear", "are clear"),
    "closed": ("is closed", "are closed"),
}


@dataclass(frozen=True)
class Desk:
    name: str
    standing: Standing
    reason: str
    history: list[Verdict] = field(default_factory=list)
    """Its verdicts, in order of time. It has none if it was not tested at all."""

    untested: list[str] = field(default_factory=list)
    """The periods that were due, and have no verdict."""

    was: Standing | None = None
    """In the period before the latest."""

    @property
    def verdict(self) -> Verdict:
        return self.history[-1]


class Lead(NamedTuple):
    """How the view of one desk opens."""

    headline: str
    faults: list[str]
    caveats: list[str]


class Book:
    def __init__(self, record: RunRecord) -> None:
        self.record, self.reasons = record, Reasons(record)
        histories = group_by(record.verdicts, lambda each: each.series)
        is_by_calendar = record.provenance["selection"].get("by")
        self.periods = sorted({v.period or "" for v in record.verdicts}) if is_by_calendar else []
        """Those of the calendar. Each desk's rolling windows end on its own days."""

        untested, never_tested = defaultdict(list), []
        for name in record.absent:
            # The stored form of an absent period is "FX in 2025-Q2".
            series, _, period = name.rpartition(" in ")
            if is_by_calendar and series in histories:
                untested[series].append(period)
            elif name != PANEL_SERIES:
                never_tested.append(Desk(name, "data", "not tested at all"))
        latest = worst_first(history[-1] for history in histories.values())
        desks = [self._desk(histories[each.series], untested[each.series]) for each in latest]
        self.across = next((each for each in desks if each.name == PANEL_SERIES), None)
        """The tests across desks, as if they were one more."""

        desks = [*never_tested, *(each for each in desks if each is not self.across)]
        self.desks = sorted(desks, key=lambda each: STANDINGS.index(each.standing))
        self.by_standing = {s: [d for d in self.desks if d.standing == s] for s in STANDINGS}
        self.depth = len(self.periods) or max(map(len, histories.values()), default=1)
        """The number of periods or windows."""

    def _desk(self, history: list[Verdict], untested: list[str]) -> Desk:
        last = history[-1]
        standing, reason = last.standing or "clear", self.reasons.main(last)
        was = history[-2].standing if history[1:] and standing != "closed" else None
        if self.periods and standing != "closed":
            was = next((v.standing for v in history if [v.period] == self.periods[-2:-1]), None)
            is_behind = last.period != self.periods[-1]
            later = [each for each in untested if each > (last.period or "")]
            if is_behind or (later and standing == "clear"):
                standing, reason = "data", f"not tested after {last.period}: it ends on {last.last}"
        return Desk(last.series, standing, reason, history, untested, was)

    @property
    def only(self) -> Desk | None:
        """The one series of a run that has no other."""
        if not self.desks:
            return self.across
        return self.desks[0] if len(self.desks) == 1 and self.desks[0].history else None

    @property
    def current(self) -> list[Verdict]:
        """The latest verdicts of the desks that are open and were tested in the latest period."""
        verdicts = (d.verdict for d in self.desks if d.history and d.standing != "closed")
        return [each for each in verdicts if [each.period] == self.periods[-1:] or not self.periods]

    @property
    def as_of(self) -> str | None:
        return max(
            (v.last for v in self.record.verdicts if v.last and wording.is_date(v.last)),
            default=None,
        )

    @property
    def period_before(self) -> str:
        return self.periods[-2] if self.periods[1:] else "the window before"

    def extent(self) -> str:
        """As in "40 desks in 2025-Q4, 250 days to 2025-12-31 (the latest of 9 periods)"."""
        if self.only:
            verdict = self.only.verdict
            name = verdict.period if verdict.series == "series" else wording.title_of(verdict)
            parts = [name, wording.span_text(verdict) if verdict.days else ""]
        else:
            days = {each.days or 0 for each in self.current} or {0}
            span = "up to " * (len(days) > 1) + counted(max(days), "day")
            period = f" in {self.periods[-1]}" if self.periods else ""
            parts = [counted(len(self.desks), "desk") + period]
            parts.append(f"{span} to {self.as_of}" if self.as_of else span)
        if (horizon := wording.horizon_of(self.record.provenance)) > 1:
            parts.append(f"overlapping {horizon}-day P&L")
        among = f" (the latest of {counted(self.depth, 'period' if self.periods else 'window')})"
        return ", ".join(filter(None, parts)) + (among if self.depth > 1 else "")

    def verb(self, standing: Standing) -> str:
        """What follows their number, as in "need action"."""
        return _VERBS[standing][len(self.by_standing[standing]) != 1]

    def count(self, standing: Standing) -> str:
        """As in "3 desks need action" or "2 lack data"."""
        size = len(self.by_standing[standing])
        if standing != "act":
            return f"{size:,} {self.verb(standing)}"
        return f"{counted(size, 'desk')} {self.verb('act')}" if size else "No desk needs action"

    def sentence(self) -> str:
        """With no action to take, it must not pass over the desks that were not fully tested."""
        if names := [each.name for each in self.by_standing["act"]]:
            return f"{self.count('act')}: {listing(names, 4 if len(names) == 4 else 3)}."
        lacking = f", but {self.count('data')}" if self.by_standing["data"] else ""
        return f"{self.count('act')}{lacking}."

    def tally(self, standings: Iterable[Standing]) -> str:
        """A desk that is alone in its standing is named."""
        counts = [
            self.count(each) + f" ({desks[0].name})" * (len(desks) == 1)
            for each in standings
            if (desks := self.by_standing[each])
        ]
        return f"{', and '.join(counts)}." if counts else ""

    def by_chance(self) -> str:
        """What a sound book would show too, so that a list to watch is not taken for an alarm."""
        watched, tested = (
            self.by_standing["watch"],
            [v for v in self.current if v.reject is not None],
        )
        rejected = sum(bool(each.verdict.reject) for each in watched)
        expected = math.fsum(significance_of(self.record, each) for each in tested)
        parts = []
        if rejected and expected >= 1:
            parts.append(f"put about {expected:,.0f} on watch")
        if rejected < len(watched):
            parts.append("turn others amber" if parts else "turn some amber")
        return f"In a sound book, chance would still {', and '.join(parts)}." if parts else ""

    def moves(self) -> list[Desk]:
        """Those whose standing has changed since the period before, worst first."""
        return [each for each in self.desks if each.was not in (None, each.standing)]

    def moves_sentence(self) -> str:
        moves = [(each.was or "clear", each.standing) for each in self.moves()]
        current = {each.series for each in self.current}
        new = [each.name for each in self.desks if len(each.history) == 1 and each.name in current]
        arrivals = f" New: {listing(new, 3)}." if new else ""
        return f"Since {self.period_before}, {moves_text(moves)}.{arrivals}"

    def asides(self) -> list[str]:
        """What the latest standings do not show."""
        lines = [
            f"{label}: {listing(names, 3)}."
            for label, holds in _ASIDES.items()
            if (names := [each.name for each in self.desks if each.history and holds(each)])
        ]
        if PANEL_SERIES in self.record.absent:
            lines.append(f"{wording.ACROSS} could not run.")
        elif self.across and self.across.standing != "clear":
            lines.append(f"{wording.ACROSS}: {self.across.reason}.")
        return lines + self._doubts(self.record.results)

    def lead(self, desk: Desk) -> Lead:
        verdict, results = desk.verdict, self.reasons.results(desk.verdict)
        headline, *of_tests = wording.headline(self.record, verdict, results)
        faults = self.reasons.faults(verdict)
        caveats = [f"By the statistical tests it is {t[0].lower()}{t[1:]}." for t in of_tests]
        if desk.standing != verdict.standing:
            headline, faults = "The backtest is incomplete", [desk.reason]
            caveats = [f"In {verdict.period}, its standing was {verdict.standing}."]
        caveats += wording.caveats(self.record, verdict) + self._doubts(results)
        if desk.untested:
            caveats.append(f"Not tested in {listing(desk.untested)}.")
        if desk.was:
            change = "the same" if desk.was == desk.standing else desk.was
            caveats.append(f"In {self.period_before}, its standing was {change}.")
        if earlier := [each.period for each in desk.history[-2::-1] if each.standing == "act"]:
            caveats.append(f"It needed action in {listing(earlier, 3)}.")
        return Lead(headline, faults, caveats)

    def _doubts(self, results: Sequence[Result]) -> list[str]:
        """The remarks and notes that are too weighty to leave to the detail."""
        lines: list[str] = [each for each in self.record.remarks if isinstance(each, Assumption)]
        if ids := list(dict.fromkeys(r.id for r in results if r.method == "asymptotic")):
            lines.append(f"P-values that are asymptotic, and may be far off: {listing(ids, 3)}.")
        return lines


def _may_need_action(desk: Desk) -> bool:
    verdict = desk.verdict
    return desk.standing == "watch" and bool(verdict.understates_risk and verdict.q_borderline)


def _also_lacks_data(desk: Desk) -> bool:
    has_stopped = any(each > (desk.verdict.period or "") for each in desk.untested)
    return desk.standing in ("act", "watch") and (has_stopped or bool(desk.verdict.incomplete))


def _needed_action(desk: Desk) -> bool:
    return desk.standing != "act" and any(each.standing == "act" for each in desk.history)


def _lacked_data(desk: Desk) -> bool:
    has_hole = any(each < (desk.verdict.period or "") for each in desk.untested)
    return has_hole or any(each.incomplete for each in desk.history[:-1])


_ASIDES = {
    "Within simulation error of needing action": _may_need_action,
    "Also lacking data": _also_lacks_data,
    "Needed action in an earlier period": _needed_action,
    "Lacked data in an earlier period": _lacked_data,
}


def moves_text(moves: Sequence[tuple[Standing, Standing]]) -> str:
    """From each old and new standing. A desk that loses its data, or closes, has not got better."""
    if not moves:
        return "no desk has changed its standing"
    lower = [new for old, new in moves if STANDINGS.index(new) > STANDINGS.index(old)]
    dropped = sum(each in ("data", "closed") for each in lower)
    worse, better = len(moves) - len(lower), len(lower) - dropped
    text = f"{counted(worse, 'desk')} got worse and {better:,} got better"
    return f"{text}; {dropped:,} lost data or closed" if dropped else text
