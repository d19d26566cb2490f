"""Repeat a stored result as its release would, and say what today's methods give instead."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from tailcheck._engine.methods import CURRENT, Methods
from tailcheck._interfaces.facts import Facts
from tailcheck._legacy.methods import EARLIER
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.discrepancies import Discrepancies, label_of
from tailcheck._records.run import Result, RunRecord, Verdict
from tailcheck._records.standing import with_standings
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck._registry.plugins import Plugins
from tailcheck._registry.sections import InputOptions

EARLIER_COMPARISON_TEST = "long-run"
"""Release 0.1.1 had no other, and so recorded none."""

_OF_THE_PERIOD = frozenset(
    {"periods", "beaten", "confidence_p_value_period", "statistic_period", "p_value_period"}
)

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


@dataclass(frozen=True)
class Release:
    """How the results of one release differ from today's."""

    methods: Methods = CURRENT
    lacks: frozenset[str] = frozenset()
    """The fields that came later, or that were filled by other rules."""

    def gates_of(self, record: RunRecord) -> list[str]:
        """The earlier ones did not record `fail_on`."""
        return list(record.provenance["fail_on"] if self is _CURRENT else record.gates)

    def may_lack_details_of(self, plugin: str) -> bool:
        """No test of tailcheck's own plugins has gained a detail since release 0.1.1."""
        return self is _FIRST or plugin not in PLUGIN_OF.values()

    def not_compared(self, is_run: bool) -> list[str]:
        if self is _FIRST:
            return [f"what release 0.1.0 lacked or worded otherwise: {', '.join(sorted(_LATER))}"]
        is_unrecorded = self is _SECOND and is_run
        return ["which gates were chosen, since its release did not record that"] * is_unrecorded


_CURRENT = Release()
_SECOND = Release(EARLIER, lacks=frozenset({"gaps", "standing", "reason"}))
_LATER = _SECOND.lacks | {
    *("exceptions", "severity", "absent", "gates", "incomplete", "policy", "grounds", "untested"),
    *("understates_risk", "deciding_day", "var_scale", "finding", "findings"),
    *("simulations", "borderline", "q_borderline", "refined"),
}
_FIRST = Release(EARLIER, lacks=_LATER)


def release_of(provenance: Mapping[str, Any]) -> Release:
    """Both its version and its form must be old, so that no one edit can make a result so."""
    version = provenance["versions"]["tailcheck-core"]
    if "fail_on" in provenance:
        return _CURRENT
    if version not in ("0.1.0", "0.1.1"):
        raise KeyError("fail_on")
    return _FIRST if version == "0.1.0" and is_from_first_release(provenance) else _SECOND


def is_from_first_release(provenance: Mapping[str, Any]) -> bool:
    return "pit_resolution" not in provenance["input"]["options"]


def with_earlier_standings(record: RunRecord) -> list[Verdict]:
    """For a result that stored none. Nothing that it did store is changed.

    Release 0.1.0 did not say whether risk was understated, or that a test had failed to run.
    """
    usual = Facts(null_hypothesis="")
    failed = {(each.series, each.period) for each in record if each.status == "error"}

    def completed(verdict: Verdict) -> Verdict:
        understates = verdict.understates_risk
        if understates is None:
            understates = any(map(usual.understates_risk, verdict.findings))
        has_no_result = verdict.p_value is None and not verdict.rulings
        is_undone = has_no_result or (verdict.series, verdict.period) in failed
        incomplete = verdict.incomplete or ["no result"] * is_undone
        return replace(verdict, understates_risk=understates, incomplete=incomplete)

    judged = with_standings(replace(record, verdicts=list(map(completed, record.verdicts))))
    pairs = zip(record.verdicts, judged, strict=True)
    return [replace(own, standing=own.standing or other.standing) for own, other in pairs]


def earlier_reading(options: InputOptions, remarks: Sequence[str]) -> InputOptions:
    """Release 0.1.0 took PITs as exact, and rows as single days whatever their headers.

    Its remarks are its only record of the sheet that it read and the columns that it passed over.
    Their wording is part of that release's format, and today's is never read.
    """
    changes: dict[str, Any] = {"pit_resolution": "exact", "horizon": 1}
    for remark in remarks:
        names = [ast.literal_eval(each) for each in re.findall(_QUOTED, remark)]
        if remark.startswith("Read the sheet ") and names:
            changes["sheet"] = names[0]
        elif remark.startswith("Not used: "):
            changes["ignore"] = (*options.ignore, *names)
    return options.model_copy(update=changes)


def earlier_tests(entries: Sequence[Any], plugins: Plugins) -> list[Any]:
    """A stored test lists every parameter, so one that it lacks was added later."""
    classes = plugins.of_kind("test")

    def restored(entry: Any) -> Any:
        found = classes.get(str(entry.get("test"))) if isinstance(entry, Mapping) else None
        return {**found.value.earlier_defaults, **entry} if found else entry

    return list(map(restored, entries))


def earlier_comparison_test(entry: Any, plugins: Plugins) -> Any:
    """Likewise for a test that decided a comparison."""
    entry = {"type": entry} if isinstance(entry, str) else entry
    found = plugins.of_kind("comparison").get(str(entry["type"]))
    return {**found.value.earlier_defaults, **entry} if found else entry


def is_earlier_comparison(provenance: Mapping[str, Any]) -> bool:
    """One from before the test of the period, and before the long run allowed for a storm."""
    return "compare" in provenance and "period_test" not in provenance["compare"]


def fields_never_stored(provenance: Mapping[str, Any]) -> frozenset[str]:
    """These are still compared, so they must load as empty."""
    return _OF_THE_PERIOD if is_earlier_comparison(provenance) else frozenset()


def corrections_of_run(then: RunRecord, now: RunRecord) -> list[str]:
    """Only the decisions."""
    shown = {"p_value", "reject", "finding", "ruling"}
    every = {each.name for record in (Result, Verdict) for each in fields(record)}
    found = Discrepancies(is_same_release=True, skipped=every - shown)
    found.of_records([*then.results, *then.verdicts], [*now.results, *now.verdicts])
    was_incomplete = {label_of(each) for each in then.verdicts if each.incomplete}
    lines = [
        f"{label_of(each)}: it is now "
        + (f"incomplete ({'; '.join(each.incomplete)})" if each.incomplete else "complete")
        for each in now.verdicts
        if bool(each.incomplete) != (label_of(each) in was_incomplete)
    ]
    lines += [
        f"the gate {gate} now {'fails' if failed else 'passes'}"
        for gate, failed in now.gates.items()
        if bool(failed) != bool(then.gates[gate])
    ]
    return [*found.differences, *lines]


def corrections_of_comparison(then: ComparisonRecord, now: ComparisonRecord) -> list[str]:
    found = Discrepancies(is_same_release=True)
    found.of_records([*then.models, *then.pairs], [*now.models, *now.pairs])
    return found.differences


def modernise(methods: Methods) -> Methods:
    """Today's, but stopping where those did: further draws alone would correct nothing."""
    return Methods(count_z=methods.count_z)
