"""The recipe for every random stream. Stored results verify only while it stays as it is.

A stream has labels: the user's seed, a word for its purpose, and whatever else it depends on. They
are written as one text, and the SHA-256 of that text seeds NumPy's default generator.
"""

import hashlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from tailcheck._data.inputs import Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._interfaces.null_model import NullSampler
from tailcheck._laws.parametric import COMPUTED


def null_stream(seed: int, model_label: str, days: int, key: Hashable) -> np.random.Generator:
    """For the draws of one null simulation."""
    return _stream(seed, "null", (model_label, days, key))


def stage_stream(
    seed: int, model_label: str, days: int, key: Hashable, stage: int
) -> np.random.Generator:
    """For one stage of those draws under `simulations: auto`, so that any can be drawn alone."""
    return _stream(seed, "null stage", (model_label, days, key), stage)


def observed_ties_stream(seed: int, fingerprint: bytes) -> np.random.Generator:
    """For breaking one series' ties under `ties: random`."""
    return _stream(seed, "ties", fingerprint)


def null_ties_stream(seed: int) -> np.random.Generator:
    """For breaking the ties among null draws."""
    return _stream(seed, "null ties")


def strata_stream(seed: int, test_name: str) -> np.random.Generator:
    """For ranking null draws among those of one stratum."""
    return _stream(seed, "strata", test_name)


def deciding_day_stream(seed: int) -> np.random.Generator:
    """For breaking ties when a rejected series is tried again with one day made ordinary."""
    return _stream(seed, "deciding day")


def confidence_set_seed(seed: int, days: int) -> int:
    """For resampling the days of a comparison."""
    return _hashed(seed, "confidence set", days)


def stand_in_stream(name: str) -> np.random.Generator:
    """For a made-up column, which is the same under any seed."""
    return _stream("stand-in", name)


def scenario_stream(seed: int, days: int, first_replication: int) -> np.random.Generator:
    """For one block of a power study."""
    return _stream(seed, "power", days, first_replication)


def scenario_ties_stream(seed: int, days: int, first_replication: int) -> np.random.Generator:
    """For breaking that block's ties."""
    return _stream(seed, "power ties", days, first_replication)


def label_of(model: NullSampler[Any]) -> str:
    """A subclass may draw in another way, so it never inherits its parent's label."""
    return model.seed_label() if "seed_label" in vars(type(model)) else repr(model)


def key_for_seed(key: Hashable, batch: Sample | Panel) -> Hashable:
    """A fingerprint of computed forecasts would give other draws under another SciPy."""
    if not (isinstance(batch, Sample) and batch.has(COMPUTED)):
        return key
    if type(key) is tuple:
        return tuple(key_for_seed(part, batch) for part in key)
    return None if isinstance(key, bytes) else key


def _stream(*labels: Hashable) -> np.random.Generator:
    return np.random.default_rng(_hashed(*labels))


def _hashed(*labels: Hashable) -> int:
    return int.from_bytes(hashlib.sha256(_written(labels).encode()).digest())


def _written(label: Hashable) -> str:
    """Numbers, text, bytes and None are written as Python's literals; NumPy's, as by NumPy 2."""
    if type(label) is tuple:
        items = [_written(item) for item in label]
        return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
    if type(label) is Input:
        return f"Input(kind={label.kind!r}, level={label.level!r})"
    if isinstance(label, np.bool_):
        return f"np.{label}_"
    if isinstance(label, np.integer | np.floating):
        return f"np.{label.dtype.name}({label!s})"
    if isinstance(label, np.str_ | np.bytes_):
        return f"np.{type(label).__name__}({label.item()!r})"
    return repr(label)
