"""Short keys that tell which samples are the same data, or lack the same days."""

import hashlib

import numpy as np

from tailcheck._data.batch import Batch
from tailcheck._data.inputs import Array
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample, declared_inputs, source_of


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
