"""Turn an evaluation's arrays into one record for each series and test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import LOSS, Input, summary_levels
from tailcheck._data.sample import Sample
from tailcheck._data.views import unusable_days
from tailcheck._engine.observation.outcome import OK, STATUS_NAMES, Outcome
from tailcheck._engine.recording.var_scale import var_scales
from tailcheck._engine.selection.needs import Need, need_of
from tailcheck._engine.selection.subjects import PanelBatch, SeriesBatch
from tailcheck._engine.verdict.deciding_day import deciding_days
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._engine.verdict.p_value import Evaluation
from tailcheck._records.run import Result, Verdict, at_most, optional_numbers


@dataclass(frozen=True)
class Label:
    order: int
    series: str
    period: str | None


@dataclass(frozen=True)
class Row:
    """One series or panel."""

    order: int
    results: list[Result]
    verdict: Verdict
    p_range: tuple[float, float]
    """Where endless simulation may put the verdict's p-value."""

    needs: Sequence[Need]
    """For each result, what its test reads."""


@dataclass(frozen=True)
class Records:
    rows: list[Row]
    wording: dict[str, dict[str, str]]


def records_of(
    evaluator: Evaluator,
    subject: SeriesBatch | PanelBatch,
    labels: Sequence[Label],
    held: Sequence[Input] = (),
) -> Records:
    """`held` are the columns of the series, if they came from a dataset."""
    evaluation, significance = evaluator.evaluate(subject), evaluator.settings.significance
    by_step = [_results(outcome, labels, significance) for outcome in evaluation.outcomes]
    by_row = [[found[row] for found in by_step] for row in range(len(labels))]
    spans: Sequence[dict[str, Any]] = [{}] * len(labels)
    if isinstance(subject, SeriesBatch):
        spans = _spans(subject.sample, held)
        rejected = np.flatnonzero(at_most(evaluation.verdict.value, significance))
        for row, day in deciding_days(evaluator, subject, held, rejected).items():
            spans[row]["deciding_day"] = day
    sample = subject.sample if isinstance(subject, SeriesBatch) else None
    needs = [need_of(outcome.step, outcome.facts, sample) for outcome in evaluation.outcomes]
    wording = {
        outcome.step.id: {
            "checks": facts.checks or facts.null_hypothesis,
            "question": str(facts.question),
            "null_hypothesis": facts.null_hypothesis,
            "reference": facts.reference,
        }
        for outcome in evaluation.outcomes
        if (facts := outcome.facts)
    }
    lows, highs = evaluation.verdict.low.tolist(), evaluation.verdict.high.tolist()
    rows = [
        Row(labels[row].order, by_row[row], verdict, (lows[row], highs[row]), needs)
        for row, verdict in enumerate(_verdicts(evaluation, significance, labels, by_row, spans))
    ]
    return Records(rows, wording)


def _results(outcome: Outcome, labels: Sequence[Label], significance: float) -> list[Result]:
    assert outcome.words is not None
    values, p_values = optional_numbers(outcome.value), optional_numbers(outcome.p)
    asymptotic = optional_numbers(outcome.asymptotic)
    rejects = outcome.rejects(significance).tolist()
    draws, borderline = outcome.draws.tolist(), outcome.borderline.tolist()
    results = []
    for row, (label, words) in enumerate(zip(labels, outcome.words, strict=True)):
        is_ok = outcome.status[row] == OK
        if is_ok and values[row] is None:
            words.notes.append(f"The statistic is {outcome.value[row]}.")
        results.append(
            Result(
                series=label.series,
                period=label.period,
                id=outcome.step.id,
                test=outcome.step.name,
                plugin=outcome.step.plugin,
                status=STATUS_NAMES[outcome.status[row]],
                n=int(outcome.n[row]),
                statistic=values[row],
                p_value=p_values[row],
                p_value_asymptotic=asymptotic[row],
                method=outcome.method if p_values[row] is not None else None,
                reject=rejects[row] if is_ok else None,
                finding=(words.finding or None) if is_ok and rejects[row] else None,
                ruling=words.ruling,
                grounds=words.grounds,
                reason=(words.reason or None) if is_ok and (rejects[row] or words.ruling) else None,
                simulations=(draws[row] or None) if is_ok else None,
                borderline=borderline[row] if is_ok and not outcome.is_rule else None,
                details=words.details,
                notes=words.notes,
            )
        )
    return results


def _spans(sample: Sample, held: Sequence[Input]) -> list[dict[str, Any]]:
    """Each series' first and last day, its violations, and how far off its VaR is."""
    ends = sample.dates[:, [0, -1]].astype(str).tolist()
    spans = [
        {"days": sample.days, "first": a, "last": b, "violations": [], "var_scale": []}
        for a, b in ends
    ]
    for level in summary_levels(held):
        if LOSS in held and Input.var(level) in held:
            scales = var_scales(sample.loss, sample.var(level), level, sample.horizon)
            for span, scale in zip(spans, scales, strict=True):
                span["var_scale"] += [scale] if scale else []
        if sample.has(Input.hits(level)):
            gaps = unusable_days(sample, [Input.hits(level)])
            days = np.full(sample.size, sample.days) - (0 if gaps is None else gaps.sum(axis=1))
            counts = sample.violations(level).counts
            for span, count, n in zip(spans, counts.tolist(), days.tolist(), strict=True):
                expected = round(n * (1 - level), 9)
                span["violations"].append({"level": level, "observed": count, "expected": expected})
    return spans


def _verdicts(
    evaluation: Evaluation,
    significance: float,
    labels: Sequence[Label],
    by_row: Sequence[list[Result]],
    spans: Sequence[dict[str, Any]],
) -> Iterator[Verdict]:
    """For each row. Its findings are those of the tests that still reject after the adjustment."""
    is_borderline = evaluation.verdict.straddles(significance).tolist()
    for row, p_value in enumerate(optional_numbers(evaluation.verdict.value)):
        results, adjusted = by_row[row], evaluation.adjusted.value[:, row]
        showing = np.flatnonzero(at_most(adjusted, significance))
        strongest_first = [results[number] for number in sorted(showing, key=adjusted.__getitem__)]
        findings = group_by(strongest_first, lambda each: each.finding or "other")
        understating = (
            facts.understates_risk(results[number].finding)
            for number in showing
            if (facts := evaluation.outcomes[number].facts)
        )
        yield Verdict(
            series=labels[row].series,
            period=labels[row].period,
            p_value=p_value,
            reject=None if p_value is None else bool(findings),
            borderline=None if p_value is None else is_borderline[row],
            simulations=None if p_value is None else int(evaluation.draws[row]) or None,
            method=evaluation.method,
            findings={name: [each.id for each in own] for name, own in findings.items()},
            rulings={each.id: each.ruling for each in results if each.ruling is not None},
            understates_risk=any(understating) if findings else None,
            breached=[each.id for each in results if each.ruling is not None and each.reject],
            **spans[row],
        )
