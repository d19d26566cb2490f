"""Why a verdict has its standing, in plain words and with a figure.

A test may word its own reason. Otherwise the figure is taken from the series' violations, and only
where it bears the finding out, so that no reason contradicts the count beside it.
"""

import calendar
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from tailcheck._base.errors import counted
from tailcheck._data.inputs import ACTUAL, main_level, percent
from tailcheck._interfaces.facts import Finding, Question
from tailcheck._output.text.numbers import number_text, p_clause
from tailcheck._output.text.wording import by_series, grounds_text, is_date, rules_among
from tailcheck._records.run import (
    ExceptionDay,
    ExceptionIndex,
    Result,
    RunRecord,
    Verdict,
    about_test,
)
from tailcheck._records.standing import WARNING_ZONES

_PLAIN: dict[str, str] = {
    Finding.TOO_MANY: "losses are larger than forecast",
    Finding.TOO_FEW: "losses are smaller than forecast",
    Finding.THIN_TAIL: "tail losses are too large",
    Finding.HEAVY_TAIL: "tail losses are smaller than forecast",
    Finding.CLUSTERING: "large losses cluster",
    "other": "the tests reject it",
}
_SIGN_OF_COUNT: dict[str, int] = {Finding.TOO_MANY: 1, Finding.TOO_FEW: -1}
_HARMLESS = {Finding.TOO_FEW, Finding.HEAVY_TAIL, Finding.TOO_REGULAR}
_HARMLESS |= {Finding.LARGE_PROFITS, Finding.SMALL_PROFITS}
# Two violations in a month are common in a sound model, and would show nothing.
_LEAST_CLUSTER = 3


def finding_beside(finding: str, count: int, expected: float) -> str:
    """Its own words if the count bears it out; else plain ones."""
    return finding if _bears_out(finding, count, expected) else _PLAIN.get(finding, finding)


def _bears_out(finding: str, count: int, expected: float) -> bool:
    """Whether the count is at least a standard deviation off in the finding's direction."""
    return _SIGN_OF_COUNT.get(finding, 0) * (count - expected) >= math.sqrt(expected) > 0


class Reasons:
    def __init__(self, record: RunRecord) -> None:
        self._record, self._results = record, by_series(record)

    @cached_property
    def exceptions(self) -> ExceptionIndex:
        return ExceptionIndex(self._record.exceptions)

    def results(self, verdict: Verdict) -> list[Result]:
        return self._results[verdict.series, verdict.period]

    def faults(self, verdict: Verdict) -> list[str]:
        """Those of the model, worst first: breaches, findings, and then rules that warn."""
        rules = rules_among(self.results(verdict))
        findings = sorted(verdict.findings, key=_HARMLESS.__contains__)
        found = [
            *(_of_rule(each) for each in rules if each.reject),
            *(self._of_finding(verdict, each) for each in findings),
            *(_of_rule(each) for each in rules if each.ruling in WARNING_ZONES),
        ]
        return list(dict.fromkeys(found))

    def main(self, verdict: Verdict) -> str:
        """The one to show. For a clear desk, it is only a count."""
        if verdict.standing == "closed":
            return f"its data end on {verdict.last}"
        if faults := self.faults(verdict):
            return faults[0]
        if verdict.standing == "data":
            return "; ".join(verdict.incomplete) or "a test gave no result"
        if rules := rules_among(self.results(verdict)):
            return _of_rule(rules[0])
        level = main_level([each["level"] for each in verdict.violations])
        return "".join(
            f"{counted(each['observed'], 'violation')} at {percent(level)} {_expected(each)}"
            for each in verdict.violations
            if each["level"] == level
        )

    def scale(self, verdict: Verdict) -> str:
        """The factor that VaR needs, to stand beside the main reason.

        It is empty unless the data show that VaR is off, or if that reason is about fewer days.
        """
        rules = [
            each for each in rules_among(self.results(verdict)) if each.n < (verdict.days or 0)
        ]
        if rules and self.main(verdict) in map(_of_rule, rules):
            return ""
        level = main_level([each["level"] for each in verdict.var_scale])
        for each in (each for each in verdict.var_scale if each["level"] == level):
            is_too_high = verdict.understates_risk is False and 0 < each["estimate"] < 1
            if is_too_high or (each["low"] or 0) > 1:
                return f"x {each['estimate']:.2f}"
        return ""

    def _of_finding(self, verdict: Verdict, finding: str) -> str:
        by_id = {each.id: each for each in self.results(verdict)}
        tests = [by_id[name] for name in verdict.findings[finding] if name in by_id]
        question = {t.id: about_test(self._record, verdict, t.id).get("question") for t in tests}
        # A plain count is the easiest to read, so it goes before a stronger test.
        tests.sort(key=lambda each: question[each.id] != Question.FREQUENCY)
        if own := next((each.reason for each in tests if each.reason), None):
            return own
        if words := _of_counts(finding, verdict.violations):
            return words
        figure = None
        if finding == Finding.CLUSTERING:
            figure = self._busiest_month(verdict)
        elif finding == Finding.THIN_TAIL:
            figure = self._worst_day(verdict)
        elif Question.SHORTFALL in question.values():
            figure = _losses_against_es(verdict)
        plain = _PLAIN.get(finding, finding)
        p_value = min((each.p_value for each in tests if each.p_value), default=None)
        return f"{plain}: {figure}" if figure else f"{plain} ({p_clause(p_value)})"

    def _lowest_violations(self, verdict: Verdict) -> list[ExceptionDay]:
        """Those of the lowest level, which has the most, by the P&L that the tests read."""
        days = self.exceptions.within(verdict.series, verdict.first, verdict.last)
        seen = [day for day in days if not day.missing]
        first = min(((day.pnl_kind != ACTUAL, day.level) for day in seen), default=None)
        return [day for day in seen if (day.pnl_kind != ACTUAL, day.level) == first]

    def _busiest_month(self, verdict: Verdict) -> str | None:
        days = self._lowest_violations(verdict)
        months = Counter(day.date[:7] for day in days if is_date(day.date))
        month, count = max(months.items(), key=lambda item: item[::-1], default=("", 0))
        if count < _LEAST_CLUSTER:
            return None
        when = f"{calendar.month_abbr[int(month[5:])]} {month[:4]}"
        return f"{count} violations at {percent(days[0].level)} in {when}"

    def _worst_day(self, verdict: Verdict) -> str | None:
        days = self._lowest_violations(verdict)
        ratio = max((day.ratio or 0 for day in days), default=0)
        return f"up to {ratio:.1f} times the {percent(days[0].level)} VaR" if ratio else None


def _of_rule(result: Result) -> str:
    return result.reason or f"{result.id} {result.ruling}: {grounds_text(result)}"


def _expected(count: dict[str, Any]) -> str:
    return f"({number_text(count['expected'])} expected)"


def _of_counts(finding: str, violations: Sequence[dict[str, Any]]) -> str | None:
    """At the level whose count is furthest off in the finding's direction, if any bears it out."""
    bearing = [
        each for each in violations if _bears_out(finding, each["observed"], each["expected"])
    ]
    if not bearing:
        return None
    count = max(bearing, key=lambda c: abs(c["observed"] - c["expected"]) / c["expected"] ** 0.5)
    return f"{finding} at {percent(count['level'])}: {count['observed']:,} {_expected(count)}"


def _losses_against_es(verdict: Verdict) -> str | None:
    """Mean loss / VaR over mean ES / VaR, on the days beyond VaR."""
    for each in verdict.severity:
        if each["mean_ratio"] and each["mean_es_ratio"]:
            ratio = round(each["mean_ratio"] / each["mean_es_ratio"], 2)
            is_borne_out = ratio > 1 if verdict.understates_risk else ratio < 1
            return f"losses were {ratio:.2f} times ES" if is_borne_out else None
    return None
