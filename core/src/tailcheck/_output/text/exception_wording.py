"""The counts and sizes of exceptions, in words and tables."""

from collections.abc import Sequence
from typing import Any

from tailcheck._data.inputs import ACTUAL, percent
from tailcheck._output.text.numbers import Table, amount_text, number_text, table_of
from tailcheck._records.run import Verdict

POOLED = "The exceptions of all series together, on all the days tested"
SEVERITY = (
    "Coverage is the share of days without an exception, and an excess is the loss less the VaR. "
    "On those days a sound model's mean loss / VaR is near its ES / VaR."
)


def counts_of(verdict: Verdict) -> list[dict[str, Any]]:
    """By level and kind of P&L. A result from before `severity` has only the actual count."""
    plain = {"pnl_kind": ACTUAL, "missing": 0, "excluded": 0}
    return [
        {**each, "expected": round(each["days"] * (1 - each["level"]), 9)}
        for each in verdict.severity
    ] or [{**each, **plain, "exceptions": each["observed"]} for each in verdict.violations]


def violation_lines(verdict: Verdict) -> list[str]:
    """One for each kind of P&L."""
    counts = counts_of(verdict)
    kinds = sorted({each["pnl_kind"] for each in counts})
    lines = []
    for kind in kinds:
        label = "Violations" if kinds == [ACTUAL] else f"Violations by {kind} P&L"
        parts = [_count_text(each) for each in counts if each["pnl_kind"] == kind]
        lines.append(f"{label}: {'; '.join(parts)}")
    return lines


def _count_text(count: dict[str, Any]) -> str:
    asides = [f"{number_text(count['expected'])} expected", *_asides(count)]
    return f"{count['exceptions']:,} at {percent(count['level'])} ({'; '.join(asides)})"


def count_cell(count: dict[str, Any]) -> str:
    asides = "; ".join(_asides(count))
    return f"{count['exceptions']:,}" + (f" ({asides})" if asides else "")


def _asides(count: dict[str, Any]) -> list[str]:
    asides = [f"{count['missing']:,} for missing data"] if count["missing"] else []
    if count["excluded"]:
        asides.append(f"{count['exceptions'] - count['excluded']:,} after exclusions")
    return asides


def severity_table(severity: Sequence[dict[str, Any]]) -> Table | None:
    """None if no exception has a known size."""
    if all(each["mean_excess"] is None for each in severity):
        return None

    def ratios(key: str) -> list[str]:
        return ["" if each[key] is None else f"{each[key]:.2f}" for each in severity]

    has_kinds = any(each["pnl_kind"] != ACTUAL for each in severity)
    return table_of(
        {
            "Level": [percent(each["level"]) for each in severity],
            "P&L": [each["pnl_kind"] if has_kinds else "" for each in severity],
            "Days": [f"{each['days']:,}" for each in severity],
            "Exceptions": [count_cell(each) for each in severity],
            "Coverage": [f"{each['coverage']:.2%}" for each in severity],
            "Mean excess": [amount_text(each["mean_excess"]) for each in severity],
            "Peak excess": [amount_text(each["peak_excess"]) for each in severity],
            "Loss / VaR": ratios("mean_ratio"),
            "ES / VaR": ratios("mean_es_ratio"),
        }
    )
