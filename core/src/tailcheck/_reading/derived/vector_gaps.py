"""Account for the days on which the vectors are absent, too short or flat."""

from collections.abc import Collection

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._laws.scenario_vectors import fewest_scenarios
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.models import InputOptions


class VectorDays:
    """For each row of the data: its number of scenarios, and what is odd about them."""

    def __init__(self, rows: int) -> None:
        self.counts = np.zeros(rows, dtype=np.int64)
        self.is_flat, self.has_holes = np.zeros((2, rows), dtype=bool)


def report_gaps(
    data: Dataset, days: VectorDays, forecasts: Collection[Input], name: str, options: InputOptions
) -> None:
    def report(rows: Array, problem: str, effect: str) -> None:
        if rows.any() and options.missing == "refuse":
            raise TailcheckError(
                f"{name}: {problem} on {data.days_text(rows)}, and the policy is to refuse."
            )
        if rows.any():
            data.warnings.append(
                f"{problem[0].upper()}{problem[1:]} on {data.days_text(rows)}. {effect}"
            )

    counts = days.counts
    skipped = "Tests that need it skip those days."
    if data.missing_is_violation:
        skipped = "A day with no VaR counts as a violation."
    without = (data.total(counts) == 0) & (options.missing != "refuse")
    if without.any():
        data.warnings.append(f"There are no vectors{data.in_portfolios(without)}.")
    lacking = (counts == 0) & ~np.isnan(data.columns[LOSS]) & ~data.spread(without)
    report(lacking, "the vectors are missing", f"So is all that is derived from them. {skipped}")
    effect = "They were left out, which understates risk if they were the extreme ones."
    report(days.has_holes, "some scenarios have no value", effect)
    if (halved := (counts > 0) & (2 * counts < data.spread(_largest(data, counts)))).any():
        data.warnings.append(
            f"The vectors have under half their usual scenarios on {data.days_text(halved)}."
        )
    for wanted in forecasts:
        needed = fewest_scenarios(wanted.level or 0)
        problem = f"there are fewer than the {needed:,} scenarios that {wanted.name} needs"
        report((counts > 0) & (counts < needed), problem, "It was not derived there.")
    if days.is_flat.any():
        data.warnings.append(
            f"Every scenario is 0 on {data.days_text(days.is_flat)}. The position was taken "
            "to be flat: VaR is 0 there, and tests of PITs and of ES skip those days."
        )


def drop_days_before_the_first(data: Dataset, options: InputOptions) -> None:
    """A P&L history often starts long before the model does."""
    is_forecast = data.filled(data.of_kind("var", "es", "pit", "hit"))
    so_far = np.cumsum(is_forecast)
    early = so_far == data.spread(np.concatenate([[0], so_far])[data.offsets[:-1]])
    early &= data.spread(data.total(is_forecast) > 0)
    if early.any() and options.missing == "skip":
        data.remarks.append(f"Left out {data.days_text(early)} before the first vector.")
        data.drop(early)


def _largest(data: Dataset, values: Array) -> Array:
    return np.maximum.reduceat(values, data.offsets[:-1])
