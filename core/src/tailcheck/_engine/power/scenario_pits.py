"""Allow for the resolution of a scenario's PITs, as reading does for a file's."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.sample import Sample, source_of
from tailcheck._data.sources import Columns, Ideal
from tailcheck._interfaces.statistic import Statistic
from tailcheck._laws.resolution import (
    Setting,
    flat_days,
    normal_sizes,
    resolutions_of,
    spread_over_cells,
    with_true_ends,
)
from tailcheck._registry.batteries import Step


def reads_pits(steps: Sequence[Step], sample: Sample) -> bool:
    """A forecaster's PITs can cost more than the whole study, so they are not made in vain."""
    if isinstance(source_of(sample), Columns | Ideal):
        return sample.has(PIT) and not isinstance(source_of(sample), Ideal)
    for step in steps:
        # A test that fails here fails again when it is run, and is reported then.
        with suppress(Exception, SystemExit):
            if (
                isinstance(step.test, Statistic)
                and PIT in step.test.adapted_to(sample).facts().inputs
            ):
                return sample.has(PIT)
    return False


def with_refined_pits(sample: Sample, setting: Setting) -> Sample:
    def sizes() -> Array | None:
        if not (sample.has(LOSS) and sample.has(Input.var(0.99))):
            return None
        return normal_sizes(sample.loss, sample.var(0.99), 0.99).ravel()

    if setting == "exact":
        return sample
    tail = sample.tail_probability.copy()
    pit = with_true_ends(sample.pit, tail)
    flat, offsets = np.zeros(pit.shape, dtype=bool), np.arange(sample.size + 1) * sample.days
    if sample.has(LOSS):
        flat = flat_days(pit.ravel(), sample.loss.ravel(), offsets).reshape(pit.shape)
        pit[flat] = tail[flat] = np.nan
    resolutions = resolutions_of(pit.ravel(), offsets, setting, sizes)
    for row, resolution in resolutions.items():
        pit[row] = spread_over_cells(pit[row], resolution)
        tail[row] = 1 - pit[row]
    is_changed = resolutions or flat.any()
    return sample.with_columns({"pit": pit, "pit_tail": tail}) if is_changed else sample
