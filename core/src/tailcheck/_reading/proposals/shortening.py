"""Ways to say a mapping in fewer flags. A trial decides whether each still means the same."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from tailcheck._base.fixes import Fix
from tailcheck._data.inputs import Input
from tailcheck._reading.headers.matching import EVERY_OTHER


def shortenings(fix: Fix) -> list[Callable[[Fix], Fix]]:
    """The greatest savings first. Each applies to what the earlier ones left."""
    omissions = (partial(_without, parts=own) for own in _parts_of(fix))
    return [_with_level_flags, _with_every_other, *omissions]


def _levels_mapped(fix: Fix, kind: str) -> dict[tuple[str, str], float | None]:
    found = {each: Input.named(each[0].rpartition("/")[2]) for each in fix.columns}
    return {each: wanted.level for each, wanted in found.items() if wanted.kind == kind}


def _with_level_flags(fix: Fix) -> Fix:
    """--var-level and --es-level in place of the mappings that have one level."""
    for kind in ("var", "es"):
        mapped = _levels_mapped(fix, kind)
        if len(levels := set(mapped.values())) == 1 and None not in levels:
            fix = _without(fix, [*mapped]) + Fix(options=((f"{kind}_level", levels.pop()),))
    return fix


def _with_every_other(fix: Fix) -> Fix:
    mapped = _levels_mapped(fix, "var")
    if len(mapped) < 3 or len(levels := set(mapped.values())) > 1:
        return fix
    return _without(fix, [*mapped]) + Fix(columns=((Input("var", *levels).name, EVERY_OTHER),))


def _parts_of(fix: Fix) -> Iterator[Sequence[object]]:
    """The flags that it may do without: many at a time, and then each."""
    yield [*_levels_mapped(fix, "var"), *_levels_mapped(fix, "es")]
    yield fix.ignore
    # The portfolios of a pairing keep their names.
    is_paired = len([name for name, _ in fix.columns if name.endswith(("/pnl", "/loss"))]) > 1
    yield from ([each] for each in (*fix.ignore, *(() if is_paired else fix.columns)))
    yield from (
        [(f"{kind}_level", level)]
        for kind in ("var", "es")
        for level in set(_levels_mapped(fix, kind).values())
    )


def _without(fix: Fix, parts: Sequence[object]) -> Fix:
    return replace(
        fix,
        columns=tuple(each for each in fix.columns if each not in parts),
        ignore=tuple(each for each in fix.ignore if each not in parts),
        options=tuple(each for each in fix.options if each not in parts),
    )
