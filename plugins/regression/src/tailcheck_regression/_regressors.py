"""What the regressions share."""

import hashlib
from collections.abc import Sequence

import numpy as np

import tailcheck as tc

PREDICTABLE = "violations are predictable"


def standardised(values: tc.Array) -> tc.Array:
    """With mean 0 and variance 1 along the last axis, so that no unit matters. A constant is 0."""
    centred = values - values.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.mean(centred * centred, axis=-1, keepdims=True))
    varies = spread > 1e-12 * np.abs(values[..., :1])
    return np.asarray(centred / np.where(varies, spread, np.inf))


def fingerprints(columns: Sequence[tc.Array], size: int) -> list[bytes]:
    """A key for each sample, from columns that have no unit.

    A key seeds its simulation. Rounding keeps it, and so the p-value, the same in any currency.
    """
    rounded = [np.rint(1e5 * each).astype(np.int64) for each in columns]
    rows = (b"".join(each[row].tobytes() for each in rounded) for row in range(size))
    return [hashlib.blake2b(row, digest_size=16).digest() for row in rows]
