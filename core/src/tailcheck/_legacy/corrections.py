"""Where today's methods give something other than those of a result's own release."""

from dataclasses import fields

from tailcheck._engine.methods import Methods
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.discrepancies import Discrepancies, label_of
from tailcheck._records.run import Result, RunRecord, Verdict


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
    found.of_records(then.models, now.models)
    return found.differences


def modernise(methods: Methods) -> Methods:
    """Today's, but stopping where those did: further draws alone would correct nothing."""
    return Methods(count_z=methods.count_z)
