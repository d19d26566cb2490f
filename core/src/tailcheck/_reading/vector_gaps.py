"""Account for the days on which the vectors are absent, too short or flat."""

from collections.abc import Collection

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._data.scenario_vectors import fewest_scenarios
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.models import InputOptions


def report_gaps(
    data: Dataset,
    counts: Array,
    is_flat: Array,
    forecasts: Collection[Input],
    name: str,
    options: InputOptions,
) -> None:
    """`counts` has each day's number of scenarios."""
    lacking = (counts == 0) & ~np.isnan(data.columns[LOSS])
    if lacking.any() and options.missing == "refuse":
        raise TailcheckError(
            f"{name}: there is no vector for {data.days_text(lacking)}, and the policy is to "
            "refuse."
        )
    if (without := data.total(counts) == 0).any():
        data.warnings.append(f"There are no vectors{data.in_portfolios(without)}.")
    if (lacking := lacking & ~data.spread(without)).any():
        data.warnings.append(
            f"The vectors are missing on {data.days_text(lacking)}, and so is all that is "
            "derived from them."
        )
    if (halved := (counts > 0) & (2 * counts < data.spread(_largest(data, counts)))).any():
        data.warnings.append(
            f"The vectors have under half their usual scenarios on {data.days_text(halved)}."
        )
    for wanted in forecasts:
        needed = fewest_scenarios(wanted.level or 0)
        if (short := (counts > 0) & (counts < needed)).any():
            data.warnings.append(
                f"{wanted.name} needs {needed:,} scenarios, and the vectors have fewer on "
                f"{data.days_text(short)}. It was not derived there."
            )
    if is_flat.any():
        data.warnings.append(
            f"Every scenario is 0 on {data.days_text(is_flat)}. The position was taken "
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
