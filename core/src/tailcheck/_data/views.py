"""The core's ways to look at a sample: some of its inputs, rows or days, or a short key for it.

Nothing is copied until a test reads it.
"""

import hashlib
from collections.abc import Callable, Iterable

import numpy as np

from tailcheck._data.batch import Batch
from tailcheck._data.inputs import Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, declared_inputs, sample_over, source_of
from tailcheck._data.sources import Blanked, Derived


def restricted_to(sample: Sample, inputs: Iterable[Input]) -> Sample:
    """The same batch, refusing other inputs, whose gaps nobody has dealt with."""
    return sample_over(source_of(sample), tuple(inputs))


def transform_columns(
    sample: Sample, shape: tuple[int, int], change: Callable[[Array], Array]
) -> Sample:
    """The same selection or reordering, made of every column and of the dates."""
    return sample_over(Derived(source_of(sample), shape, change), declared_inputs(sample))


def repeat_sample(sample: Sample, size: int) -> Sample:
    """A batch of one, as many times over."""
    return transform_columns(
        sample,
        (size, sample.days),
        lambda values: np.broadcast_to(values, (size, *values.shape[1:])),
    )


def blank_days(sample: Sample, gaps: Array) -> Sample:
    """A sample with no gaps of its own, less the days that a mask of shape (days,) picks."""
    return sample_over(Blanked(source_of(sample), gaps), declared_inputs(sample))


def unusable_days(sample: Sample, inputs: Iterable[Input] | None = None) -> Array | None:
    """The days that lack one of these inputs, or else of the declared ones; None if none does."""
    source = source_of(sample)
    if inputs is None:
        inputs = declared_inputs(sample) or ()
    masks = [
        mask
        for wanted in inputs
        if not (wanted.kind == "hit" and source.missing_is_violation)
        and (mask := source.missing(wanted)) is not None
    ]
    return np.logical_or.reduce(masks) if masks else None


def sole_hit_input(sample: Sample) -> Input | None:
    """The input of a test that reads only one level's violations, of which a count is enough."""
    declared = declared_inputs(sample) or ()
    if len(declared) == 1 and declared[0].kind == "hit" and unusable_days(sample) is None:
        return declared[0]
    return None


def digests(batch: Batch) -> list[bytes]:
    """A fingerprint of each sample's declared inputs."""
    contents = _contents(batch)
    return [
        hashlib.blake2b(
            b"".join(values[row].tobytes() for values in contents), digest_size=16
        ).digest()
        for row in range(batch.size)
    ]


def gap_patterns(gaps: Array) -> list[bytes | None]:
    """A key for the days that each row lacks; None if it has them all."""
    return [np.packbits(row).tobytes() if row.any() else None for row in gaps]


def _contents(batch: Batch) -> list[Array]:
    if isinstance(batch, Panel):
        shared = [batch.levels] if batch.present is None else [batch.levels, batch.present]
        return [batch.hits, *(np.broadcast_to(each, (batch.size, *each.shape)) for each in shared)]
    assert isinstance(batch, Sample)
    source = source_of(batch)
    return [
        source.hits(wanted) if wanted.kind == "hit" else source.get(wanted)
        for wanted in declared_inputs(batch) or ()
    ]
