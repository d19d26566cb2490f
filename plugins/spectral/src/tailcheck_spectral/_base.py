"""What the tests on PITs share: pre-processing, screening, and PITs of exactly 0 or 1."""

from collections import defaultdict
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field

import tailcheck as tc
from tailcheck_spectral._spurious import FLAGGED, Screening


def _switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


class PitTest(tc.Statistic):
    preprocessor: tc.Preprocessor | None = Field(
        default=None, description="applied to the PITs first, such as v-transform"
    )
    spurious: Annotated[
        Screening | None, BeforeValidator(_switch, json_schema_input_type=Screening | bool | None)
    ] = Field(default=None, description="true or {level, tolerance}: set spurious PITs aside")

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        if self.spurious and not all(map(sample.has, self.spurious.inputs())):
            var = self.spurious.inputs()[1].name
            raise tc.NotApplicable(f"needs {var} with pnl or loss, to find spurious PITs")
        return self

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        return self.spurious.apply(sample) if self.spurious else sample

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        if not self.spurious:
            return {}
        flagged = sample.column(FLAGGED)
        dates = [sample.date_labels(row, np.flatnonzero(days)) for row, days in enumerate(flagged)]
        return {"spurious_dates": dates}

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = defaultdict(list)
        if self.spurious:
            for row, dates in _dates_by_row(sample, sample.column(FLAGGED) > 0):
                notes[row].append(f"Spurious PITs, treated as missing: {dates}.")
        if (floored := self._floored(sample.preprocessed(self.preprocessor))) is not None:
            for row, dates in _dates_by_row(sample, floored):
                notes[row].append(
                    f"The PIT is 0 or 1 on {dates}. The tail probability was floored at 2^-53, "
                    "and one such day can decide this test."
                )
        return notes

    def _floored(self, processed: tc.Sample) -> tc.Array | None:
        """The days on which the statistic would be infinite without the floor."""
        return None


def _dates_by_row(sample: tc.Sample, mask: tc.Array) -> list[tuple[int, str]]:
    found = []
    for row in np.flatnonzero(mask.any(axis=1)).tolist():
        days = np.flatnonzero(mask[row])
        more = f" and {len(days) - 20} more days" if len(days) > 20 else ""
        found.append((row, ", ".join(sample.date_labels(row, days[:20])) + more))
    return found
