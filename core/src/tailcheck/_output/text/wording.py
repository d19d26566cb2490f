"""What is said of one series, and of how it was tested."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tailcheck._base.errors import counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import ACTUAL, percent
from tailcheck._output.text.blocks import Alarm, Table, table_of
from tailcheck._output.text.numbers import amount_text, number_text, p_clause, p_text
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

ACROSS = "The tests across desks"
_OVERLAP = {
    "simulated": "The overlap is simulated as that of normal daily shocks. If jumps drive the "
    "losses, check a rejection with --overlap subsamples.",
    "subsamples": "Each test ran on sets of rows that do not overlap, which is valid whatever "
    "the shape of the daily shocks.",
}


def outcome_text(result: Result) -> str:
    if result.status != "ok":
        return result.status
    if result.ruling is not None:
        return result.ruling.upper() if result.reject else result.ruling
    if is_outside_verdict(result):
        return "not counted"
    return "REJECTED" if result.reject else "not rejected"


def outcome_within(verdict: Verdict, result: Result) -> str:
    """A test is REJECTED only if it still is after allowing for the number of tests."""
    text, doubt = outcome_text(result), ", borderline" * bool(result.borderline)
    if result.id in verdict.breached or any(result.id in ids for ids in verdict.findings.values()):
        return Alarm(text + doubt)
    if result.reject and not is_outside_verdict(result):
        text = "would reject alone"
    return text + doubt


def grounds_text(result: Result) -> str:
    """What a rule counted. One that does not say has at least its statistic."""
    return result.grounds or f"statistic {number_text(result.statistic)}"


def rules_among(results: Iterable[Result]) -> list[Result]:
    return [each for each in results if each.ruling is not None]


def tests_table(
    record: RunRecord, verdict: Verdict, results: Sequence[Result], with_statistics: bool
) -> Table:
    return table_of(
        {
            "Test": [each.id for each in results],
            "What it checks": [
                about_test(record, verdict, r.id).get("checks", "") for r in results
            ],
            "Statistic": [number_text(each.statistic) * with_statistics for each in results],
            "p-value": [p_text(each.p_value) for each in results],
            "Outcome": [outcome_within(verdict, each) for each in results],
        }
    )


def headline(record: RunRecord, verdict: Verdict, results: Sequence[Result]) -> list[str]:
    """What decided its standing; and then the tests' decision, if that was something else."""
    tests = [r for r in results if r.status in ("ok", "undefined") and r.ruling is None]
    count = sum(not is_outside_verdict(each) for each in tests)
    level = percent(significance_of(record, verdict))
    over = f" over {count} tests" if count > 1 else ""
    basis = f"({p_clause(verdict.p_value)}{over}, at the {level} level)"
    decision = {
        None: "Rejected" if verdict.reject else "Not rejected",
        True: "Rejected: risk is understated",
        False: "Rejected, but not for understating risk",
    }[verdict.understates_risk]
    of_tests = [f"{decision} {basis}"] * (verdict.p_value is not None)
    if verdict.breached:
        first = "A rule is breached"
    elif of_tests and (verdict.reject or verdict.standing == "clear"):
        return of_tests
    else:
        others = {"watch": "A rule gives a warning", "data": "The backtest is incomplete"}
        first = others.get(verdict.standing or "", "No rule is breached" if verdict.rulings else "")
    return list(filter(None, [first, *of_tests])) or ["No test gave a result"]


def caveats(record: RunRecord, verdict: Verdict) -> list[str]:
    """What a reader must know before relying on one verdict."""
    rests_on_tests = verdict.reject and verdict.understates_risk and not verdict.breached
    is_picked = record.provenance["selection"].get("portfolios")
    is_untested = verdict.untested and all(each["kind"] != "untested" for each in verdict.gaps)
    excused = in_words(verdict.gaps, excused=True)
    sentences = {
        "That is too little evidence against the model, not evidence for it.": (
            verdict.reject is False and verdict.standing == "clear"
        ),
        f"Among so many desks, that could be chance (q = {p_text(verdict.q_value)}).": (
            rests_on_tests and verdict.standing == "watch" and verdict.q_value
        ),
        "A run of the whole book allows for the number of desks, and may say only to watch it.": (
            rests_on_tests and verdict.standing == "act" and is_picked
        ),
        f"One day decides: had {verdict.deciding_day} been ordinary, it would not be rejected.": (
            verdict.deciding_day
        ),
        f"It is borderline: after {verdict.simulations or 0:,} simulations, another seed could "
        "still give the other decision.": verdict.borderline,
        "These tests judge no desk on its own.": verdict.series == PANEL_SERIES,
        f"Not tested: {', '.join(verdict.untested)}.": is_untested,
        f"Incomplete: {'; '.join(verdict.incomplete)}.": verdict.incomplete,
        f"Excused: {'; '.join(excused)}.": excused,
    }
    return [sentence for sentence, holds in sentences.items() if holds]


def title_of(verdict: Verdict) -> str:
    name = ACROSS if verdict.series == PANEL_SERIES else verdict.series
    return f"{name}, {verdict.period}" if verdict.period else name


def span_text(verdict: Verdict) -> str:
    return counted(verdict.days or 0, "day") + dates_text(verdict.first, verdict.last)


def is_date(day: str) -> bool:
    """Where the data have no dates, a record has the numbers of the days."""
    return not day.lstrip("-").isdigit()


def dates_text(first: str | None, last: str | None) -> str:
    return f", {first} to {last}" if first and is_date(first) else ""


def scale_text(verdict: Verdict, level: float) -> str:
    """The factor that would make that VaR fit, with its interval; empty if it is not known."""
    scales = [each for each in verdict.var_scale if each["level"] == level]
    # No factor fits a desk that hardly ever loses.
    if not scales or scales[0]["estimate"] <= 0:
        return ""
    low, high = scales[0]["low"], scales[0]["high"]
    span = "open" if high is None else f"up to {high:.2f}"
    if low is not None:
        span = f"{low:.2f} or more" if high is None else f"{low:.2f} to {high:.2f}"
    return f"x {scales[0]['estimate']:.2f} ({span})"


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


def levels_table(verdict: Verdict) -> Table:
    """The violations of each kind of P&L, by level."""
    counts = counts_of(verdict)
    by_level = group_by(counts, lambda each: each["level"])
    kinds = sorted({each["pnl_kind"] for each in counts})
    columns = {"Level": list(map(percent, by_level))}
    for kind in kinds:
        header = "Violations" if kinds == [ACTUAL] else f"{kind.capitalize()} violations"
        columns[header] = [
            "".join(count_cell(each) for each in own if each["pnl_kind"] == kind)
            for own in by_level.values()
        ]
    columns["Expected"] = [number_text(own[0]["expected"]) for own in by_level.values()]
    columns["VaR needed (90% interval)"] = [scale_text(verdict, level) for level in by_level]
    return table_of(columns)


def count_cell(count: dict[str, Any]) -> str:
    asides = [f"{count['missing']:,} for missing data"] if count["missing"] else []
    if count["excluded"]:
        asides.append(f"{count['exceptions'] - count['excluded']:,} after exclusions")
    return f"{count['exceptions']:,}" + (f" ({'; '.join(asides)})" if asides else "")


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
