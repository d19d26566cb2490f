"""Cut a run's segments into the batches that become its tasks."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from tailcheck._base import limits
from tailcheck._engine.selection.segments import Segment
from tailcheck._interfaces.facts import Facts
from tailcheck._null_models.ideal_forecaster import IdealForecaster
from tailcheck._null_models.rearranged import Rearranged
from tailcheck._reading.dataset import Dataset

# Series that each need their own simulation gain little from a batch, and much from many workers.
_MOST_WITH_OWN_SIMULATIONS = 32


def chunks_of(
    segments: Sequence[Segment],
    numbers: Iterable[int],
    policy_of: Callable[[int], Hashable],
    are_apart: bool,
) -> list[list[int]]:
    """Segments of one policy, length and set of columns can share a batch, and its tests."""
    alike: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for number in numbers:
        segment = segments[number]
        alike[segment.stop - segment.start, (segment.held, policy_of(number))].append(number)
    chunks = []
    for (days, _), group in alike.items():
        size = max(1, limits.BLOCK_CELLS // 2 // days)
        size = min(size, _MOST_WITH_OWN_SIMULATIONS) if are_apart else size
        chunks += [group[n : n + size] for n in range(0, len(group), size)]
    return chunks


def need_own_simulations(data: Dataset, facts: Sequence[Facts]) -> bool:
    """A guess, which bears only on speed."""
    models = [each.null_model for each in facts if each.null_model is not None]
    shared = (isinstance(each, IdealForecaster | Rearranged) and not each.fixed for each in models)
    if data.own_tails or not all(shared):
        return True
    read = {wanted for each in facts if each.null_model for wanted in each.inputs}
    return any(np.isnan(data.columns[each]).mean() > 1e-4 for each in read & data.columns.keys())
