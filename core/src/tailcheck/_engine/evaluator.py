"""Give every test its p-value, and adjust them for being many."""

import uuid
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailcheck._data.fingerprints import digests
from tailcheck._data.inputs import Array
from tailcheck._data.sample import Sample
from tailcheck._engine import multiplicity, seeds
from tailcheck._engine.outcome import ERROR, OK, UNDEFINED, Outcome, failure_text, observe
from tailcheck._engine.simulation import Draw, NullTable, NullTables, exact_scores, scores
from tailcheck._engine.subjects import Panels, Piece, Series
from tailcheck._interfaces.bootstrap import Bootstrap
from tailcheck._interfaces.ideal_forecaster import IdealForecaster
from tailcheck._interfaces.rearranged import Rearranged, sole_hit_input
from tailcheck._registry.batteries import Step
from tailcheck._registry.models import Settings


@dataclass
class Evaluation:
    outcomes: list[Outcome]
    adjusted: Array
    """(tests, rows): p-values that allow for the other tests; NaN where a test has no say."""

    method: str

    @property
    def verdict(self) -> Array:
        return np.asarray(np.fmin.reduce(self.adjusted, axis=0, initial=np.nan))


@dataclass(frozen=True)
class _Use:
    """One test's need of one simulation, for some positions in one of its pieces."""

    step: int
    piece: Piece
    positions: Array

    @property
    def rows(self) -> Array:
        return np.asarray(self.piece.rows[self.positions])


class Evaluator:
    """Runs a list of tests on subjects, reusing null distributions between them."""

    def __init__(self, steps: Sequence[Step], settings: Settings, token: str = "") -> None:
        self.steps, self.settings = tuple(steps), settings
        self._token = token or uuid.uuid4().hex
        self._tables = NullTables(settings)
        # Once glibc has seen a block this large freed, it keeps as much for reuse. Otherwise
        # every batch's arrays go back to the system and fault in again, at a third of the time.
        np.empty(31 * 2**20, dtype=np.uint8)
        self._is_joint = settings.verdict == "min-p" and settings.p_value == "finite-sample"

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_this_process, (self.steps, self.settings, self._token)

    def evaluate(
        self, subject: Series | Panels, rng: np.random.Generator | None = None
    ) -> Evaluation:
        """With `rng`, as in a power study, ties are broken by it and no text is produced."""
        with np.errstate(all="ignore"):
            outcomes = [observe(step, subject, describe=rng is None) for step in self.steps]
            shared = None if rng is None else rng.random(subject.size)
            own, joint = self._plan(outcomes)
            calibrations = []
            # A joint simulation comes last, when its tests' own p-values are all known.
            for draw in sorted({**own, **joint}, key=lambda draw: draw in joint):
                calibrations += self._apply(draw, own[draw], joint.get(draw, []), outcomes, shared)
        p_values = np.array([outcome.p for outcome in outcomes]).reshape(-1, subject.size)
        voting = np.array([_votes(outcome) for outcome in outcomes], dtype=bool)
        voting = voting.reshape(p_values.shape)
        p_values[~voting] = np.nan
        for outcome in outcomes:
            outcome.pieces = []
        method = "min-p" if self._is_joint else "holm"
        # Holm's later steps only name more tests. A power study needs just the first.
        if method == "holm" and rng is None:
            return Evaluation(outcomes, multiplicity.holm(p_values, voting), method)
        return Evaluation(outcomes, multiplicity.min_p(p_values, voting, calibrations), method)

    def _plan(
        self, outcomes: list[Outcome]
    ) -> tuple[dict[Draw, list[_Use]], dict[Draw, list[_Use]]]:
        """The simulations that p-values need, and those that tests could share for the verdict."""
        own: dict[Draw, list[_Use]] = defaultdict(list)
        joint: dict[Draw, list[_Use]] = defaultdict(list)
        for number, outcome in enumerate(outcomes):
            if outcome.is_rule or self._takes_asymptotic(outcome):
                continue
            for piece in outcome.pieces:
                model = piece.facts.null_model
                if model is None:
                    continue
                try:
                    uses = _uses(number, piece, model)
                    joins = self._joint_uses(number, piece, uses)
                except (Exception, SystemExit) as error:
                    outcome.stop(piece.rows, ERROR, failure_text(self.steps[number], error))
                    continue
                if not outcome.has_exact_law or self.settings.ties == "random":
                    outcome.method = "simulated"
                    for draw, use in uses.items():
                        if (outcome.status[use.rows] == OK).any():
                            own[draw].append(use)
                for draw, use in joins.items():
                    voters = use.positions[~outcome.outside_verdict[use.rows]]
                    if len(voters):
                        joint[draw].append(replace(use, positions=voters))
        return own, {draw: uses for draw, uses in joint.items() if len({u.step for u in uses}) > 1}

    def _takes_asymptotic(self, outcome: Outcome) -> bool:
        if self.settings.p_value != "asymptotic":
            return False
        defined = np.flatnonzero(outcome.status == OK)
        if np.isnan(outcome.asymptotic[defined]).any():
            outcome.note(defined, "It has no asymptotic law, so its p-value is finite-sample.")
            return False
        if outcome.facts and outcome.facts.asymptotic_is_nominal:
            outcome.note(defined, "This textbook p-value is not accurate at any sample size.")
        outcome.p, outcome.method = outcome.asymptotic, "asymptotic"
        return True

    def _joint_uses(self, number: int, piece: Piece, uses: dict[Draw, _Use]) -> dict[Draw, _Use]:
        model = piece.facts.null_model
        if not self._is_joint or isinstance(model, Bootstrap):
            return {}
        batch = piece.batch
        if isinstance(model, Rearranged) and isinstance(batch, Sample) and sole_hit_input(batch):
            return _uses(number, piece, IdealForecaster())
        return uses

    def _apply(
        self,
        draw: Draw,
        own: list[_Use],
        joint: list[_Use],
        outcomes: list[Outcome],
        uniforms: Array | None,
    ) -> list[multiplicity.Calibration]:
        tables = self._tables.get(draw, [use.piece for use in (*own, *joint)])
        for use, table in zip(own, tables, strict=False):
            outcome = outcomes[use.step]
            if isinstance(table, BaseException):
                failure = failure_text(self.steps[use.step], table)
                outcome.stop(use.rows, ERROR, f"{failure} (on simulated data)")
                continue
            values = outcome.value[use.rows]
            observed = scores(values, use.piece.facts)
            if outcome.has_exact_law:
                observed = exact_scores(outcome.p[use.rows])
            p_values = table.p_values(observed, self._ties(use, uniforms))
            outcome.p[use.rows] = np.where(np.isnan(values), np.nan, p_values)
        members = [
            multiplicity.Member(use.step, use.rows, _dropped(use), table.own_p_values)
            for use, table in zip(joint, tables[len(own) :], strict=True)
            if isinstance(table, NullTable)
        ]
        return multiplicity.calibrate(members, [outcome.p for outcome in outcomes])

    def _ties(self, use: _Use, uniforms: Array | None) -> Array | None:
        if self.settings.ties != "random":
            return None
        if uniforms is not None:
            return np.asarray(uniforms[use.rows])
        fingerprints = digests(use.piece.batch.take(use.positions))
        return np.array(
            [seeds.observed_ties_stream(self.settings.seed, each).random() for each in fingerprints]
        )


def _votes(outcome: Outcome) -> Array:
    """An undefined test still counts, or the number of tests would depend on the data."""
    return np.asarray(
        (outcome.status <= UNDEFINED) & ~outcome.outside_verdict & (not outcome.is_rule)
    )


def _uses(number: int, piece: Piece, model: Any) -> dict[Draw, _Use]:
    keys = model.keys(piece.batch)
    if len(keys) != piece.batch.size:
        raise ValueError("its null model must give one key for each sample")
    positions: dict[Hashable, list[int]] = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    label = (seeds.label_of(model), piece.batch.days)
    return {
        Draw((*label, key), model, piece.batch, found[0]): _Use(number, piece, np.array(found))
        for key, found in positions.items()
    }


def _dropped(use: _Use) -> list[Hashable] | None:
    dropped = use.piece.dropped
    return None if dropped is None else [dropped[position] for position in use.positions]


_recent: dict[str, Evaluator] = {}


def _in_this_process(steps: Sequence[Step], settings: Settings, token: str) -> Evaluator:
    """Unpickle as the copy that this worker already has, so its null distributions are kept."""
    evaluator = _recent.pop(token, None) or Evaluator(steps, settings, token)
    _recent[token] = evaluator
    for stale in list(_recent)[:-2]:
        _recent.pop(stale, None)
    return evaluator
