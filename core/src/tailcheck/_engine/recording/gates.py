"""What makes a run fail, for each choice of `fail_on`."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._records.run import PANEL_SERIES, Gate, Result, RunRecord, Verdict
from tailcheck._records.standing import closed_series, is_surely_rejected

_Results = Mapping[tuple[str, str | None, str], Result]
"""By series, period and id."""


def gates_named(given: Any) -> tuple[str, ...]:
    """From one name or several, which commas may separate. `none` chooses none."""
    texts = given if isinstance(given, list | tuple | set) else [given]
    names = [name.strip() for text in texts for name in str(text).split(",")]
    for name in names:
        if name not in (*get_args(Gate), "none"):
            raise TailcheckError(
                f"--fail-on: unknown gate {name!r}. {nearest(name, get_args(Gate))}"
            )
    return tuple(name for name in dict.fromkeys(names) if name != "none")


def failures(record: RunRecord, gates: Sequence[str]) -> dict[str, list[str]]:
    """For each gate, the series that fail it, with the reason."""
    return {
        gate: [f"{', '.join(names)} ({'; '.join(why)})" for names, why in failing(record, gate)]
        for gate in gates
    }


def failing(record: RunRecord, gate: str) -> list[tuple[list[str], list[str]]]:
    """For each failure, the series with its period if it has one, and the reasons."""
    gone = closed_series(record)
    rejecting = {(each.series, each.period, each.id): each for each in record if each.reject}
    found = [
        (list(filter(None, [verdict.series, verdict.period])), reasons)
        for verdict in record.verdicts
        if verdict.series not in gone and (reasons := _reasons(gate, record, verdict, rejecting))
    ]
    return found + [([name], ["not tested"]) for name in record.absent if gate == "incomplete"]


def idle_gate_warnings(record: RunRecord, gates: Sequence[str]) -> list[str]:
    """A gate that has nothing to judge passes every night, whatever the data."""
    with_p_values = [each for each in record.verdicts if each.p_value is not None]
    has_rules = any(each.rulings for each in record.verdicts)
    found = []
    for gate in gates:
        # The tests across portfolios have no q-value.
        judged = [
            v for v in with_p_values if v.series != PANEL_SERIES or not gate.startswith("fdr")
        ]
        if gate == "breach" and not has_rules:
            found.append(
                "The gate `breach` cannot fail, since no rule was applied. Add one, as with "
                "--test traffic-light; or gate the tests' verdict, as with --fail-on reject."
            )
        elif gate not in ("breach", "incomplete") and not judged:
            fix = "For the rules, give --fail-on breach." if has_rules else "Add --test kupiec."
            found.append(
                f"The gate `{gate}` cannot fail, since no portfolio has a verdict from statistical "
                f"tests. {fix}"
            )
    return found


def _reasons(gate: str, record: RunRecord, verdict: Verdict, rejecting: _Results) -> list[str]:
    """Why the verdict fails the gate; nothing if it passes."""
    if gate == "breach":
        rules = [rejecting[verdict.series, verdict.period, rule] for rule in verdict.breached]
        return [": ".join(filter(None, [f"{r.id} {r.ruling}", r.grounds])) for r in rules]
    if gate == "incomplete":
        return verdict.incomplete
    is_sure = is_surely_rejected(record, verdict)
    fails = {
        "reject": verdict.reject,
        "fdr": is_sure,
        "understated": verdict.understates_risk,
        "fdr-understated": is_sure and verdict.understates_risk,
    }
    return list(verdict.findings) if fails[gate] else []
