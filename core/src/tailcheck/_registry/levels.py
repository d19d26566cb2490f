"""Fit a battery to the levels and the ES that a series has."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from pydantic import ValidationError

from tailcheck._data.inputs import LOSS, PIT, Input
from tailcheck._data.sample import Sample
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.statistic import Statistic
from tailcheck._registry.batteries import Step, combine_steps, deferring_failures


def choose_levels(steps: Sequence[Step], held: Collection[Input]) -> tuple[Step, ...]:
    """What each step with a `follow` or an `unless` becomes, for a series with these columns."""
    steps = [step for step in steps if not step.unless or Input(step.unless) not in held] or steps
    levels = sorted(
        {each.level for each in held if each.level and _has_hits(held, each.level, own=True)}
    )
    fixed = [
        _move_to_own_levels(step, held, levels) if step.follow == "level" else step
        for step in steps
        if step.follow in (None, "level") or step.test is None
    ]
    tested = {level for step in fixed for level in _levels_counted(step, held)}
    copies = {
        "each-var": [level for level in levels if level not in tested],
        "each-es": sorted(each.level for each in held if each.kind == "es" and each.level),
    }
    added = [
        _set_parameters(replace(step, id=f"{step.id}-{Input('', level).name[1:]}"), level=level)
        for step in steps
        for level in (copies.get(step.follow or "", ()) if step.test else ())
    ]
    return tuple(combine_steps(fixed, added))


def _has_hits(held: Collection[Input], level: float, own: bool = False) -> bool:
    """`own` asks for a column at that very level, which a PIT is not."""
    has_var = LOSS in held and Input("var", level) in held
    return has_var or Input("hit", level) in held or (PIT in held and not own)


def _move_to_own_levels(step: Step, held: Collection[Input], levels: Sequence[float]) -> Step:
    level, several = getattr(step.test, "level", None), getattr(step.test, "levels", None)
    if isinstance(level, float) and levels and not _has_hits(held, level):
        return _set_parameters(step, level=min(levels, key=lambda own: abs(own - level)))
    if isinstance(several, tuple | list) and len(levels) >= len(several):
        is_whole = all(_has_hits(held, each) for each in several)
        return step if is_whole else _set_parameters(step, levels=levels[-len(several) :])
    return step


def _set_parameters(step: Step, **parameters: object) -> Step:
    # A test that refuses the level stays as it was, and is skipped for want of its columns.
    with suppress(ValidationError):
        return replace(step, test=step.test.replace(**parameters) if step.test else None)
    return step


def try_on_one_day(step: Step, held: Collection[Input]) -> tuple[Facts, Sample] | None:
    """Its facts for a day that has these columns, and that day; None if it could not run there."""
    with deferring_failures():
        one_day = Sample({each.name: [0.5] for each in held})
        test = step.test.adapted_to(one_day) if isinstance(step.test, Statistic) else step.test
        if test is not None and all(map(one_day.has, (facts := test.facts()).inputs)):
            return facts, one_day
    return None


def _levels_counted(step: Step, held: Collection[Input]) -> list[float]:
    if not isinstance(step.test, Statistic) or (tried := try_on_one_day(step, held)) is None:
        return []
    facts, _ = tried
    return [each.level for each in facts.inputs if each.kind == "hit" and each.level]
