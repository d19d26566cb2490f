"""Run a test on each set of rows that do not overlap, and join the results by Bonferroni's rule.

Rows a whole horizon apart share no day, so under a sound model each set is like one-day data.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tailcheck._data.events import Events
from tailcheck._data.inputs import Array
from tailcheck._data.panel import Panel, layout_of
from tailcheck._engine.observation.outcome import (
    ERROR,
    OK,
    Outcome,
    observe,
    takes_simulated_overlap,
)
from tailcheck._engine.selection.subjects import PanelBatch, SeriesBatch, most_recent
from tailcheck._interfaces.statistic import AnyTest, is_rule
from tailcheck._laws.overlap import subsample
from tailcheck._records.run import SUBSAMPLES, at_most
from tailcheck._registry.batteries import Step, deferring_failures
from tailcheck._registry.sections import Settings


def observe_in_parts(
    step: Step, subject: SeriesBatch | PanelBatch, settings: Settings, describe: bool
) -> list[Outcome]:
    """One outcome for all the rows, or one for each subsample."""
    parts: list[SeriesBatch] | list[PanelBatch] = []
    if subject.horizon > 1 and step.test is not None:
        with deferring_failures():
            parts = _parts_for(step.test, subject, settings)
    if not parts:
        return [observe(step, subject, describe)]
    outcomes = [observe(step, part, describe) for part in parts]
    for number, outcome in enumerate(outcomes, start=1):
        outcome.observed = [replace(each, subsample=number) for each in outcome.observed]
        outcome.asymptotic[:] = np.nan
    return outcomes


def _parts_for(
    test: AnyTest, subject: SeriesBatch | PanelBatch, settings: Settings
) -> list[SeriesBatch] | list[PanelBatch]:
    observed = subject.batches_for(test)[0]
    is_simulated = takes_simulated_overlap(observed.test, observed.facts)
    if observed.laws_hold or is_rule(test) or (is_simulated and settings.overlap == "simulated"):
        return []
    if isinstance(subject, SeriesBatch):
        sample = most_recent(subject.sample, observed.facts.last_days)
        firsts = range(min(sample.horizon, sample.days))
        return [replace(subject, sample=subsample(sample, first)) for first in firsts]
    assert isinstance(observed.batch, Panel)
    notes = observed.notes
    if observed.batch.present is not None:
        notes = [*notes, "Under overlap, only the days that all portfolios share are used."]
    return [PanelBatch(subject.size, {test: (each, notes)}) for each in _of_panel(observed.batch)]


def _of_panel(panel: Panel) -> list[Panel]:
    """Only among the days that all share is a horizon as many days for each portfolio."""
    shared = np.arange(panel.days)
    if panel.present is not None:
        shared = shared[panel.present.all(axis=0)]
    hits = panel.violations.dense()
    parts = (shared[n :: panel.horizon] for n in range(min(panel.horizon, len(shared))))
    plain = partial(layout_of, panel, present=None, horizon=1)
    return [Panel(Events.of(hits[:, days]), **plain(dates=panel.dates[:, days])) for days in parts]


def join_subsamples(parts: list[Outcome], significance: float) -> Outcome:
    """Each series gets the subsample with its smallest p-value, and Bonferroni's min(h p, 1).

    The h subsamples depend on each other, which Bonferroni's bound allows. Diebold, Gunther and Tay
    (1998) test multi-step PITs in this way.
    """
    if len(parts) == 1:
        return parts[0]

    def stacked(name: str) -> Array:
        return np.array([getattr(part, name) for part in parts])

    p, status = np.minimum(stacked("p") * len(parts), 1), stacked("status")
    # A failure must show, and an undefined subsample says more than one that was skipped.
    order = np.select([status == ERROR, status == OK], [-1, stacked("p")], 1 + status)
    chosen = order.argmin(axis=0), np.arange(p.shape[1])
    whole = Outcome(parts[0].step, p.shape[1], describe=False)
    whole.p, whole.status, whole.n = p[chosen], status[chosen], stacked("n").sum(axis=0)
    whole.value, whole.draws = stacked("value")[chosen], stacked("draws")[chosen]
    whole.outside_verdict = np.asarray(stacked("outside_verdict").all(axis=0))
    rejects_clearly = at_most(p, significance) & ~stacked("borderline")
    whole.borderline[:] = stacked("borderline").any(axis=0) & ~rejects_clearly.any(axis=0)
    whole.method, whole.facts = SUBSAMPLES, parts[0].facts
    whole.problem = next((part.problem for part in parts if part.problem), "")
    if parts[0].words is not None:
        whole.words = []
        for row, first in enumerate(chosen[0].tolist()):
            words = (parts[first].words or [])[row]
            words.details["subsample"] = first + 1
            # Its figures are those of one set of rows, and would contradict the series' counts.
            words.reason = ""
            words.notes.append(_how_it_ran(len(parts), bool(whole.status[row] == OK)))
            whole.words.append(words)
    return whole


def _how_it_ran(count: int, has_p_value: bool) -> str:
    sets = f"{count} sets of rows that do not overlap"
    if not has_p_value:
        return f"It was tried on each of {sets}."
    return f"This is the worst of {sets}, with its p-value times {count}."
