"""Warn where a model's failure, or its success, is better explained by how the file was made."""

import numpy as np
from scipy import special

from tailcheck._data.inputs import LOSS, PIT, Array, Input, percent
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.models import InputOptions

_OTHER_LEVELS = (0.9, 0.95, 0.975, 0.99)
# A likelihood ratio. Under a sound model, it is reached in at most one run of this many.
_FAR_BETTER = 500
# Exponential weighting with the day's own P&L gives about 0.8, and a sound model 0.
_FORESIGHT_CORRELATION = 0.3


def check_plausibility(data: Dataset, options: InputOptions) -> None:
    _check_es_is_not_var(data)
    if LOSS not in data.columns or not (forecasts := data.of_kind("var")):
        return
    if options.forecast_dated == "same-day":
        _check_foresight(data, forecasts[-1])
    rates = [_Rate(data, var) for var in forecasts]
    # A model that is far off at two levels is wrong, and not mislabelled twice.
    is_wrong = np.sum([rate.is_far_off for rate in rates], axis=0) > 1
    for rate in rates:
        _check_tail(data, rate, options)
        _check_level(data, rate, rate.is_far_off & ~is_wrong)


def _check_es_is_not_var(data: Dataset) -> None:
    for es in data.of_kind("es"):
        for var in data.of_kind("var"):
            values = data.columns[es]
            equal, days = data.total(values == data.columns[var]), data.total(~np.isnan(values))
            if (copied := 2 * equal > days).any():
                data.warnings.append(
                    f"ES equals VaR: {es.name} is {var.name} on most days"
                    f"{data.in_portfolios(copied)}. Check that the column is not a copy."
                )


def _check_foresight(data: Dataset, wanted: Input) -> None:
    """A true forecast cannot rise on just the days whose P&L turns out large."""
    var, loss = data.columns[wanted], data.columns[LOSS]
    previous = np.roll(var, 1)
    previous[data.offsets[:-1]] = np.nan
    rises = var > previous
    if not rises.any():
        return
    move = loss
    if data.horizon > 1:
        # A row's last day leaves the sum a horizon later, beside one other day that enters it.
        move = data.shifted(loss - data.shifted(loss, 1), -data.horizon)
    with np.errstate(all="ignore"):
        size = np.minimum(np.abs(move) / var, 1)
    correlation, count = data.correlation(rises.astype(float), size)
    follows = correlation > np.maximum(_FORESIGHT_CORRELATION, 5 / np.sqrt(np.maximum(count, 1)))
    if data.horizon > 1:
        # A slow margin rises all through a crisis. Only foresight tells its own day from the next.
        with_next_day = data.correlation(rises.astype(float), data.shifted(size, -1))[0]
        follows &= correlation > 2 * with_next_day
    # Historical simulation moves seldom, and rises only when a loss has passed it.
    risen, passed = data.total(rises), data.total(rises & (loss > previous))
    follows |= (passed >= 3) & (passed > 0.8 * risen)
    if follows.any():
        fix = "for the next day, give --forecast-dated previous-day"
        if data.horizon > 1:
            fix = "for the days to come, give --forecast-dated horizon-start"
        data.warnings.append(
            f"{wanted.name} rises on the very days of large P&L{data.in_portfolios(follows)}, "
            f"as if it knew them already, which hides violations. If each row's VaR is {fix}."
        )


class _Rate:
    """For each portfolio, how often one VaR is passed."""

    def __init__(self, data: Dataset, wanted: Input) -> None:
        var, loss = data.columns[wanted], data.columns[LOSS]
        self.wanted, self.level = wanted, wanted.level or 0
        self.days, self.count = data.total(~np.isnan(var + loss)), data.total(loss > var)
        # Under overlap, a horizon of rows is worth about one.
        self._horizon, margin = data.horizon, np.log(_FAR_BETTER * len(self.days))
        self._bar = self.log_likelihood(self.level) + self._horizon * margin
        self.is_far_off = self.fits_far_better(1 - self.count / np.maximum(self.days, 1))
        if PIT in data.columns and self.is_far_off.any():
            # PITs that agree with the violations confirm both the level and the tail.
            agreeing = data.total((data.columns[PIT] >= self.level) == (loss > var))
            self.is_far_off &= agreeing < self.days - self.count / 4

    def log_likelihood(self, level: Array | float) -> Array:
        quiet = self.days - self.count
        return np.asarray(special.xlogy(self.count, 1 - level) + special.xlogy(quiet, level))

    def fits_far_better(self, level: Array | float) -> Array:
        return np.asarray(self.log_likelihood(level) > self._bar)

    def is_usual(self, count: Array, level: float) -> Array:
        """Within two and a half standard deviations of the number that a level gives."""
        variance = self._horizon * self.days * level * (1 - level)
        return np.asarray((count - self.days * (1 - level)) ** 2 <= 2.5**2 * variance)


def _check_tail(data: Dataset, rate: _Rate, options: InputOptions) -> None:
    name = rate.wanted.name
    if (mostly := rate.is_far_off & rate.fits_far_better(1 - rate.level)).any():
        data.warnings.append(
            f"{name} is passed on most days{data.in_portfolios(mostly)}, as the other "
            "tail's quantile would be. Check --var-sign and --pnl-sign."
        )
    if not rate.is_far_off.any():
        return
    profits = data.total(-data.columns[LOSS] > data.columns[rate.wanted])
    differ = (profits - rate.count) ** 2 > 4 * data.horizon * (profits + rate.count)
    if (other_tail := rate.is_far_off & differ & rate.is_usual(profits, rate.level)).any():
        data.warnings.append(
            f"{name} fits the other tail, the profits, far better than the losses"
            f"{data.in_portfolios(other_tail)}. If the P&L is signed the other way, give "
            f"--pnl-sign {'profit' if options.pnl_sign == 'loss' else 'loss'}; if not, the model "
            "is wrong."
        )


def _check_level(data: Dataset, rate: _Rate, suspects: Array) -> None:
    best = np.argmax([rate.log_likelihood(level) for level in _OTHER_LEVELS], axis=0)
    for number, other in enumerate(_OTHER_LEVELS):
        better = (best == number) & rate.fits_far_better(other) & rate.is_usual(rate.count, other)
        if (better := better & suspects).any():
            first = int(better.argmax())
            data.warnings.append(
                f"{rate.wanted.name} is passed on {rate.count[first]:,} of {rate.days[first]:,} "
                f"days{data.in_portfolios(better)}, which fits a level of {percent(other)} far "
                f"better than {percent(rate.level)}. Check its header or --var-level; if the "
                "level is right, the model is wrong."
            )
