"""What a storm that the sample lacks would cost the slower of two models.

A model that does not follow volatility makes most of its long-run score in rare storms. In a
sample without one it leads, and nothing in the scores shows the risk. The forecasts do show it.
"""

import numpy as np

import tailcheck as tc
from tailcheck import Array
from tailcheck_comparison._pair import Pair
from tailcheck_comparison._variances import ratio

# A storm is like the autumn of 2008. In the worst 100 days of examples/sp500_models.csv, the
# standard deviation was 3.2 times that of the median 100 days.
_RISE, _DAYS = 3, 100
# Recent volatility is the mean absolute loss over a month of trading days.
_MONTH = 21


def cost_of_a_storm(pair: Pair, first_leads: Array) -> Array:
    """For each pair, what the leader would add to its total score by lagging behind the other.

    Let b, from 0 to 1, be how much less the leader's forecast rises with recent volatility than
    the other's, in logarithms. In the storm each loss is tripled, and the leader's forecasts grow
    by 3^(1 - b) instead of 3. The cost is 100 days of the mean rise in its score, or else 0.
    """
    lag = np.clip(np.where(first_leads, -1, 1) * _quicker_by(pair), 0, 1)
    scored = [tc.Input.var(pair.level)] + [tc.Input.es(pair.level)] * pair.score.needs_es
    of_leader = {
        name: np.where(first_leads[:, None], pair.first.column(name), pair.second.column(name))
        for name in (each.name for each in scored)
    }

    def mean_score(growth: Array | float) -> Array:
        forecasts = {name: growth * values for name, values in of_leader.items()}
        in_storm = pair.first.with_columns({"loss": _RISE * pair.first.loss, **forecasts})
        return np.asarray(pair.score.compute(in_storm, pair.level).mean(axis=1))

    lagging, keeping_up = mean_score(_RISE ** (1 - lag[:, None])), mean_score(_RISE)
    return np.asarray(_DAYS * np.maximum(lagging - keeping_up, 0))


def _quicker_by(pair: Pair) -> Array:
    """The slope of ln(first forecast / second) on ln(recent volatility), by least squares.

    Twice the relative gap stands in for that logarithm, since a forecast may be 0 or less. A row's
    month ends `horizon` rows earlier. Months without any P&L are left out.
    """
    totals = np.cumsum(np.pad(np.abs(pair.first.loss), ((0, 0), (1, 0))), axis=1)
    recent = (totals[:, _MONTH:] - totals[:, :-_MONTH])[:, : -pair.first.horizon]
    gap = pair.relative_gap[:, pair.first.days - recent.shape[1] :]
    is_known = recent > 0
    logs = np.log(recent, out=np.zeros(recent.shape), where=is_known)
    mean = ratio(logs.sum(axis=1), is_known.sum(axis=1))
    centred = np.where(is_known, logs - mean[:, None], 0)
    # Under a P&L of constant size, rounding alone would give a slope.
    centred = np.where(np.abs(centred) > 1e-9, centred, 0)
    return np.nan_to_num(ratio((2 * gap * centred).sum(axis=1), (centred**2).sum(axis=1)))
