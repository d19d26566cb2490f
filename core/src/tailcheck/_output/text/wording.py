"""What is said of one series, and of how it was tested."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tailcheck._base.errors import counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import ACTUAL, percent
from tailcheck._interfaces.facts import Finding
from tailcheck._output.text.numbers import Alarm, Table, amount_text, number_text, p_text, table_of
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.gaps import in_words
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import (
    PANEL_SERIES,
    Result,
    RunRecord,
    Verdict,
    about_test,
    counts_of,
    is_outside_verdict,
    significance_of,
)

ACROSS = "Tests across portfolios"
MEANINGS: dict[str, str] = {
    Finding.TOO_MANY: "Losses passed the forecast more often than the model promised.",
    Finding.TOO_FEW: "Losses passed the forecast less often than promised: risk is overstated.",
    Finding.THIN_TAIL: "The largest losses were larger than the model allows for.",
    Finding.HEAVY_TAIL: "The model allows for larger extreme losses than were seen.",
    Finding.CLUSTERING: "Large moves came in bunches: the model is slow to follow the market.",
    Finding.TOO_REGULAR: "Violations were spread more evenly than chance would spread them.",
    Finding.LARGE_PROFITS: "Profits were larger than forecast. The losses are not at fault.",
    Finding.SMALL_PROFITS: "Profits were smaller than forecast. The losses are not at fault.",
}
_OVERLAP = {
    "simulated": "The overlap is simulated as that of normal daily shocks. If jumps drive the "
    "losses, check a rejection with --overlap subsamples.",
    "subsamples": "Each test ran on sets of rows that do not overlap, which is valid whatever "
    "the shape of the daily shocks.",
}
_DIRECTIONS = {True: "Risk is understated.", False: "No finding says that risk is understated."}


def outcome_text(result: Result) -> str:
    if result.status != "ok":
        return result.status
    if result.ruling is not None:
        return result.ruling.upper() if result.reject else result.ruling
    return "REJECTED" if result.reject else "not rejected"


def outcome_with_doubt(result: Result) -> str:
    return outcome_text(result) + ", borderline" * bool(result.borderline)


def grounds_text(result: Result) -> str:
    """What a rule counted. One that does not say has at least its statistic."""
    return result.grounds or f"statistic {number_text(result.statistic)}"


def rules_among(results: Iterable[Result]) -> list[Result]:
    return [each for each in results if each.ruling is not None]


def tests_table(record: RunRecord, verdict: Verdict, results: Sequence[Result]) -> Table:
    """Those of one series."""
    return ["Test", "What it checks", "Statistic", "p-value", "Outcome"], [
        [
            each.id,
            about_test(record, verdict, each.id).get("checks", ""),
            number_text(each.statistic),
            p_text(each.p_value),
            (Alarm if each.reject else str)(outcome_with_doubt(each)),
        ]
        for each in results
    ]


def verdict_sentence(record: RunRecord, verdict: Verdict, results: Sequence[Result]) -> str:
    significance = significance_of(record, verdict)
    tests = [r for r in results if r.status in ("ok", "undefined") and r.ruling is None]
    tests = [result for result in tests if not is_outside_verdict(result)]
    sentences = []
    if verdict.p_value is None:
        if not verdict.rulings:
            sentences.append("No verdict: no test gave a p-value for these data.")
    else:
        allowing = f", allowing for {len(tests)} tests" if len(tests) > 1 else ""
        basis = f"at the {percent(significance)} level (p = {p_text(verdict.p_value)}{allowing})"
        if verdict.reject:
            kinds = [f"{kind} ({', '.join(ids)})" for kind, ids in verdict.findings.items()]
            sentences.append(f"Rejected {basis}: {'; '.join(kinds)}.")
            if verdict.understates_risk is not None:
                sentences.append(_DIRECTIONS[verdict.understates_risk])
            if verdict.deciding_day:
                sentences.append(
                    f"One day decides: had {verdict.deciding_day} been ordinary, the model would "
                    "not be rejected."
                )
        else:
            sentences.append(f"Not rejected {basis}.")
            if alone := [result.id for result in tests if result.reject]:
                sentences.append(f"Taken alone, {listing(alone)} would reject.")
            sentences.append("That is too little evidence against the model, not evidence for it.")
    if verdict.borderline:
        sentences.append(
            f"This is borderline: after {verdict.simulations:,} simulations, another seed could "
            "still give the other decision."
        )
    if verdict.rulings:
        rulings = [f"{each.id} {outcome_text(each)}" for each in rules_among(results)]
        sentences.append(f"Rules: {'; '.join(rulings)}.")
    if verdict.untested and not any(each["kind"] == "untested" for each in verdict.gaps):
        sentences.append(f"Not tested: {', '.join(verdict.untested)}.")
    failed = [result.id for result in results if result.status == "error"]
    # A result of release 0.1.0 has no `incomplete`.
    if undone := verdict.incomplete or [f"{listing(failed)} failed to run"] * bool(failed):
        sentences.append(f"Incomplete: {'; '.join(undone)}.")
    if excused := in_words(verdict.gaps, excused=True):
        sentences.append(f"Excused: {'; '.join(excused)}.")
    return " ".join(sentences)


def title_of(verdict: Verdict) -> str:
    name = ACROSS if verdict.series == PANEL_SERIES else verdict.series
    return f"{name}, {verdict.period}" if verdict.period else name


def span_text(verdict: Verdict) -> str:
    return counted(verdict.days or 0, "day") + dates_text(verdict.first, verdict.last)


def dates_text(first: str | None, last: str | None) -> str:
    """Nothing where the days are only numbered."""
    return f", {first} to {last}" if first and not first.lstrip("-").isdigit() else ""


def scale_text(scale: dict[str, Any]) -> str:
    low, high = scale["low"], scale["high"]
    span = "open" if high is None else f"up to {high:.2f}"
    if low is not None:
        span = f"{low:.2f} or more" if high is None else f"{low:.2f} to {high:.2f}"
    return f"{scale['estimate']:.2f} ({span})"


def scales_sentence(verdict: Verdict) -> str:
    parts = [f"{scale_text(each)} at {percent(each['level'])}" for each in verdict.var_scale]
    return f"To fit these losses, multiply VaR by {'; '.join(parts)}. The ranges are 90% intervals."


def skipped_line(results: Iterable[Result], where: str = "") -> str:
    """One line for all the tests that were skipped, by reason; empty if there are none."""
    by_need: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        if result.status == "skipped":
            by_need[result.notes[0]][result.id] = None
    parts = [f"{', '.join(ids)} ({need})" for need, ids in by_need.items()]
    return f"Skipped{where}: {'; '.join(parts)}." if parts else ""


def method_lines(results: RunRecord | PowerRecord | ComparisonRecord) -> list[str]:
    """The configuration, the policies, and how the p-values were found."""
    record, lines = results.provenance, _registry_lines(results)
    policies = record.get("policies", [])
    in_use = {each.policy for each in results.verdicts} if isinstance(results, RunRecord) else set()
    if isinstance(results, ComparisonRecord):
        in_use = {None, *range(len(policies))}
    for number, policy in enumerate(policies):
        if number in in_use:
            lines.append(f"For {listing(policy['match'], 12)}: {_method_text(policy, record)}")
    others = "For all else: " if in_use - {None} else ""
    return lines + ([others + _method_text(record, record)] if None in in_use or not others else [])


def _method_text(setup: Mapping[str, Any], of_run: Mapping[str, Any]) -> str:
    settings, battery = setup["settings"], setup["battery"]["name"]
    draws = settings["simulations"]
    amount = "as many simulations as each needs" if draws == "auto" else f"{draws:,} simulations"
    method, overlaps = f"from {amount} (seed {settings['seed']})", horizon_of(of_run) > 1
    if not overlaps and settings["p_value"] == "asymptotic":
        method = "asymptotic, and may reject too often in short samples"
    elif not overlaps:
        method = f"exact or {method}"
    if settings["significance"] != of_run["settings"]["significance"]:
        method += f", and reject up to {percent(settings['significance'])}"
    overlap = f" {_OVERLAP[settings['overlap']]}" if overlaps else ""
    return f"{f'Battery {battery!r}; p' if battery else 'P'}-values are {method}.{overlap}"


def horizon_of(provenance: Mapping[str, Any]) -> int:
    """Of a run or of a power study."""
    options = provenance["input"]["options"] if "input" in provenance else provenance
    return int(options.get("horizon") or 1)


def _registry_lines(results: RunRecord | PowerRecord | ComparisonRecord) -> list[str]:
    """Which registry.yaml was used; nothing for a result from before that was recorded."""
    if (used := results.provenance.get("registry")) is None:
        return []
    digest = f" (SHA-256 {used['sha256'][:12]})" if used["sha256"] else ""
    allowed = "every installed plugin is allowed"
    if used["allow_plugins"] is not None:
        allowed = f"the allowed plugins are {', '.join(used['allow_plugins']) or 'none'}"
    return [f"Configuration: {used['path'] or used['name']}{digest}; {allowed}."]


def by_series(results: RunRecord) -> dict[tuple[str, str | None], list[Result]]:
    return defaultdict(list, group_by(results, lambda result: (result.series, result.period)))


POOLED = "The exceptions of all series together, on all the days tested"
SEVERITY = (
    "Coverage is the share of days without an exception, and an excess is the loss less the VaR. "
    "On those days a sound model's mean loss / VaR is near its ES / VaR."
)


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
