"""What a test says in words about each series: its details, notes, finding and ruling."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailcheck._data.inputs import Array
from tailcheck._data.panel import Panel
from tailcheck._engine.selection.subjects import ObservedBatch
from tailcheck._interfaces.facts import Ruling
from tailcheck._interfaces.null_model import hints_of


@dataclass
class Words:
    """The part of a result that is for reading."""

    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    finding: str = ""
    ruling: str | None = None
    grounds: str | None = None


def words_of(observed: ObservedBatch, values: Array, ruling: Ruling | None) -> list[Words]:
    test: Any = observed.test
    batch, size = observed.batch, observed.batch.size
    details = {str(name): _spread(found, size) for name, found in test.details(batch).items()}
    findings = _spread(test.finding(values, batch), size)
    labels = _spread(ruling and ruling.labels, size)
    grounds = _spread(list(ruling.grounds) if ruling and ruling.grounds is not None else None, size)
    notes = test.notes(batch)
    several = isinstance(batch, Panel) and len(batch.portfolios) > 1
    caveat = hints_of(observed.facts.null_model).caveat_on_panels
    caveats = [caveat] if several and caveat else []
    reasons = _spread(test.why_undefined(batch), size) if np.isnan(values).any() else []
    described = []
    for row in range(size):
        words = Words({name: found[row] for name, found in details.items()}, [*observed.notes])
        words.notes += [str(note) for note in notes.get(row, ())] + caveats
        if np.isnan(values[row]):
            words.notes.insert(0, str(reasons[row]))
        else:
            words.finding, words.ruling = str(findings[row]), labels[row]
            words.grounds = grounds[row]
        described.append(words)
    return described


def _spread(found: Any, size: int) -> list[Any]:
    """One JSON value for each sample."""
    if not (isinstance(found, list) or (isinstance(found, np.ndarray) and found.ndim)):
        return [_plain(found)] * size
    if len(found) != size:
        raise TypeError(f"a list or array has {len(found)} entries for a batch of {size} samples")
    if isinstance(found, np.ndarray) and found.dtype.kind in "fiub" and np.isfinite(found).all():
        return list(found.tolist())
    return [_plain(each) for each in found]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = (value.astype(str) if value.dtype.kind == "M" else value).tolist()
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, int) else str(value)
