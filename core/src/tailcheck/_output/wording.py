"""The sentences and number formats that the terminal and the report share."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import main_level, percent
from tailcheck._data.power_records import PowerRecord, PowerResult
from tailcheck._data.records import (
    PANEL_SERIES,
    Result,
    RunRecord,
    Verdict,
    is_outside_verdict,
    worst_first,
)
from tailcheck._interfaces.facts import Finding
from tailcheck._output.formats import number_text, p_text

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
_DIRECTIONS = {True: "Risk is understated.", False: "No finding says that risk is understated."}
Q_VALUES = (
    "A q-value is the share of false alarms to expect among the portfolios ranked that high "
    "(Benjamini-Hochberg). It assumes that portfolios are independent or positively dependent."
)


def outcome_text(result: Result) -> str:
    if result.status != "ok":
        return result.status
    if result.ruling is not None:
        return result.ruling.upper() if result.reject else result.ruling
    return "REJECTED" if result.reject else "not rejected"


def short_verdict(verdict: Verdict) -> str:
    parts = []
    if verdict.reject is not None:
        parts = [f"REJECTED: {', '.join(verdict.findings)}" if verdict.reject else "not rejected"]
    if verdict.deciding_day:
        parts.append(f"decided by {verdict.deciding_day}")
    return "; ".join([*parts, *_rulings(verdict)]) or "no verdict"


def _rulings(verdict: Verdict) -> list[str]:
    return [
        f"{name} {label.upper() if name in verdict.breached else label}"
        for name, label in verdict.rulings.items()
    ]


def verdict_sentence(verdict: Verdict, results: Sequence[Result], significance: float) -> str:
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
    if verdict.rulings:
        sentences.append(f"Rules: {'; '.join(_rulings(verdict))}.")
    if verdict.untested:
        sentences.append(f"Not tested: {', '.join(verdict.untested)}.")
    if failed := [result.id for result in results if result.status == "error"]:
        sentences.append(f"This is incomplete, because {listing(failed)} failed to run.")
    return " ".join(sentences)


def portfolio_verdicts(results: RunRecord) -> list[Verdict]:
    """Worst first, or in order of time if they are all periods of one portfolio."""
    verdicts = [verdict for verdict in results.verdicts if verdict.series != PANEL_SERIES]
    return worst_first(verdicts) if len({each.series for each in verdicts}) > 1 else verdicts


def overview_sentence(verdicts: Sequence[Verdict], significance: float) -> str:
    noun = "period" if any(verdict.period for verdict in verdicts) else "portfolio"
    decided = [verdict for verdict in verdicts if verdict.reject is not None]
    sentences = []
    if decided:
        sentences.append(
            f"{sum(bool(each.reject) for each in decided):,} of {counted(len(decided), noun)} "
            f"rejected at the {percent(significance)} level, where chance alone would reject "
            f"about {significance * len(decided):,.1f}."
        )
    if q_values := [verdict.q_value for verdict in verdicts if verdict.q_value is not None]:
        sure = sum(q_value <= significance for q_value in q_values)
        sentences.append(
            f"Allowing for the number of portfolios, {sure:,} {'is' if sure == 1 else 'are'} "
            f"(q-value up to {percent(significance)})."
        )
    if any(verdict.rulings for verdict in verdicts):
        breaches = sum(bool(verdict.breached) for verdict in verdicts)
        sentences.append(f"In breach of a rule: {breaches:,} of {counted(len(verdicts), noun)}.")
    if silent := sum(each.reject is None and not each.rulings for each in verdicts):
        sentences.append(f"No verdict for {counted(silent, noun)}.")
    return " ".join(sentences)


def overview_table(verdicts: Sequence[Verdict]) -> tuple[list[str], list[list[str]]]:
    """Headers and one row a verdict, without the columns that would be empty."""
    level = main_level({each["level"] for verdict in verdicts for each in verdict.violations})

    def violations(verdict: Verdict, key: str) -> str:
        found = [each[key] for each in verdict.violations if each["level"] == level]
        return number_text(found[0]) if found else ""

    def scale(verdict: Verdict) -> str:
        return next((scale_text(each) for each in verdict.var_scale if each["level"] == level), "")

    several = len({verdict.series for verdict in verdicts}) > 1
    columns = {
        "Portfolio": [each.series if several else "" for each in verdicts],
        "Period": [each.period or "" for each in verdicts],
        "Days": [f"{each.days:,}" if each.days else "" for each in verdicts],
        f"{percent(level)} violations": [violations(each, "observed") for each in verdicts],
        "Expected": [violations(each, "expected") for each in verdicts],
        "VaR scale (90% range)": [scale(each) for each in verdicts],
        "p-value": [p_text(each.p_value) for each in verdicts],
        "q-value": [p_text(each.q_value) for each in verdicts],
        "Verdict": [short_verdict(each) for each in verdicts],
    }
    if not any(columns["p-value"]) and any(each.rulings for each in verdicts):
        # Rules count their own window, which these counts would seem to contradict.
        columns = {name: columns[name] for name in ("Portfolio", "Period", "Verdict")}
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return list(kept), [list(row) for row in zip(*kept.values(), strict=True)]


def title_of(verdict: Verdict) -> str:
    name = ACROSS if verdict.series == PANEL_SERIES else verdict.series
    return f"{name}, {verdict.period}" if verdict.period else name


def span_text(verdict: Verdict) -> str:
    dated = verdict.first and not verdict.first.lstrip("-").isdigit()
    days = counted(verdict.days or 0, "day")
    return f"{days}, {verdict.first} to {verdict.last}" if dated else days


def scale_text(scale: dict[str, Any]) -> str:
    low, high = scale["low"], scale["high"]
    span = "open" if high is None else f"up to {high:.2f}"
    if low is not None:
        span = f"{low:.2f} or more" if high is None else f"{low:.2f} to {high:.2f}"
    return f"{scale['estimate']:.2f} ({span})"


def scales_sentence(verdict: Verdict) -> str:
    parts = [f"{scale_text(each)} at {percent(each['level'])}" for each in verdict.var_scale]
    return f"To fit these losses, multiply VaR by {'; '.join(parts)}. The ranges are 90% intervals."


def lacks_input(result: Result) -> bool:
    return result.status == "skipped" and result.notes[0].startswith("needs ")


def skipped_line(results: Iterable[Result], where: str = "") -> str:
    """One line for all the tests that lack an input; empty if there are none."""
    by_need: dict[str, dict[str, None]] = defaultdict(dict)
    for result in filter(lacks_input, results):
        by_need[result.notes[0]][result.id] = None
    parts = [f"{', '.join(ids)} ({need})" for need, ids in by_need.items()]
    return f"Skipped{where}: {'; '.join(parts)}." if parts else ""


def method_text(results: RunRecord | PowerRecord) -> str:
    settings, battery = results.provenance["settings"], results.provenance["battery"]["name"]
    method = f"exact or from {settings['simulations']:,} simulations (seed {settings['seed']})"
    if settings["p_value"] == "asymptotic":
        method = "asymptotic, and may reject too often in short samples"
    return f"{f'Battery {battery!r}; p' if battery else 'P'}-values are {method}."


def registry_lines(results: RunRecord | PowerRecord) -> list[str]:
    """Which registry.yaml was used; nothing for a result from before that was recorded."""
    if (used := results.provenance.get("registry")) is None:
        return []
    digest = f" (SHA-256 {used['sha256'][:12]})" if used["sha256"] else ""
    allowed = "every installed plugin is allowed"
    if used["allow_plugins"] is not None:
        allowed = f"the allowed plugins are {', '.join(used['allow_plugins']) or 'none'}"
    return [f"Configuration: {used['path'] or used['name']}{digest}; {allowed}."]


def by_series(results: RunRecord) -> dict[tuple[str, str | None], list[Result]]:
    grouped = defaultdict(list)
    for result in results:
        grouped[result.series, result.period].append(result)
    return grouped


def gaps_in_coverage(results: RunRecord) -> list[str]:
    """For an overview: the tests that gave no result somewhere and why, and rules' caveats."""
    groups: dict[tuple[str, str], list[Result]] = defaultdict(list)
    lacking = {(each.series, each.period) for each in filter(lacks_input, results)}
    lines = [skipped_line(results, f" for {len(lacking):,} series")] if lacking else []
    untested = Counter(name for verdict in results.verdicts for name in verdict.untested)
    if untested:
        parts = [f"{name} in {count:,} series" for name, count in untested.items()]
        lines.append(f"Not tested: {', '.join(parts)}.")
    for result in results:
        if lacks_input(result):
            continue
        if result.status != "ok":
            groups[result.id, result.status].append(result)
        elif is_outside_verdict(result):
            groups[result.id, "outside the verdict"].append(result)
        elif result.ruling and result.notes:
            groups[result.id, "a note"].append(result)
    return lines + [
        f"{name}: {status} for {len(found):,} series"
        f"{'' if len({tuple(r.notes[:1]) for r in found}) == 1 else ', for example'}: "
        f"{' '.join(found[0].notes[:1])}"
        for (name, status), found in groups.items()
    ]


def power_tables(results: PowerRecord) -> dict[str, tuple[list[str], list[list[str]]]]:
    """By scenario: one row for each test and one column for each sample size."""
    grids: dict[str, dict[str, dict[int, PowerResult]]] = defaultdict(lambda: defaultdict(dict))
    for row in results:
        title = f"{row.scenario}, at the {percent(row.significance)} level"
        grids[title][row.id][row.days] = row
    return {
        title: (
            ["Test", *(f"{days:,} days" for days in next(iter(grid.values())))],
            [[name, *map(_rate_text, rows.values())] for name, rows in grid.items()],
        )
        for title, grid in grids.items()
    }


def _rate_text(row: PowerResult) -> str:
    if row.rejection_rate is None:
        return row.status
    undefined = (
        f"({row.undefined_share:.0%} undefined) " if (row.undefined_share or 0) >= 0.005 else ""
    )
    return f"{undefined}{row.rejection_rate:.1%} ± {100 * (row.standard_error or 0):.1f}"


def power_summary(results: PowerRecord) -> list[str]:
    replications = counted(results.results[0].replications, "replication")
    return [
        f"Rejection rates ± one standard error, from {replications}. "
        "An undefined result counts as no rejection.",
        method_text(results),
        *registry_lines(results),
        *dict.fromkeys(f"{row.id}: {note}" for row in results for note in row.notes),
    ]
