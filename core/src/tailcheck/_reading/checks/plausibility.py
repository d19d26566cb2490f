"""Compare the columns with each other, to catch a misread file before it gets a verdict."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy import special

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, Array, Input, percent
from tailcheck._laws.resolution import Resolution
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.models import InputOptions

# VaR is 2 to 4 mean absolute P&Ls for a sound model; a slip of units is a factor of 100 or more.
_PLAUSIBLE_VAR_RATIO = (0.2, 30)


def cross_check(
    data: Dataset, options: InputOptions, resolutions: Mapping[int, Resolution]
) -> None:
    columns = data.columns
    if PIT in columns:
        _check_direction(data, options)
        _check_rounding(data, resolutions)
    if LOSS in columns:
        _check_scale(data)
    _check_violations_agree(data, resolutions)
    for lower, upper in pairwise(data.of_kind("var")):
        if (crossed := columns[lower] > columns[upper]).any():
            data.warnings.append(
                f"The VaR columns cross: {lower.name} is above {upper.name} on "
                f"{data.days_text(crossed)}. Check that they are labelled the right way round."
            )
    for es in data.of_kind("es"):
        for var in data.of_kind("var")[::-1]:
            if (var.level or 0) <= (es.level or 0):
                if (low := columns[es] < columns[var]).any():
                    data.warnings.append(
                        f"ES is below VaR: {es.name} is under {var.name} on "
                        f"{data.days_text(low)}. Check the columns' levels and units."
                    )
                break


def _check_direction(data: Dataset, options: InputOptions) -> None:
    pit = data.columns[PIT]
    checked = against = np.zeros(len(data.portfolios), dtype=bool)
    if LOSS in data.columns:
        correlation, count = data.correlation(pit, data.columns[LOSS])
        checked = np.isfinite(correlation) & (count > 3)
        against = checked & (correlation < -np.minimum(0.9, 3 / np.sqrt(np.maximum(count, 1))))
        if (unrelated := checked & ~against & (count >= 30) & (correlation < 0.2)).any():
            data.warnings.append(
                f"The PIT hardly follows the losses{data.in_portfolios(unrelated)}. "
                "Check that both belong to the same day and portfolio."
            )
    elif hits := data.of_kind("hit"):
        violated = data.columns[hits[0]] == 1
        low, high = data.total(violated & (pit < 0.5)), data.total(violated & (pit > 0.5))
        checked, against = low + high > 0, low > high
    if against.any():
        flag = "loss" if options.pit_direction == "pnl" else "pnl"
        sign = "profit" if options.pnl_sign == "loss" else "loss"
        raise TailcheckError(
            f"{data.name}: the PIT runs against the losses{data.in_portfolios(against)}. If a "
            f"large loss has a value near {'1' if flag == 'loss' else '0'} in this file, give "
            f"--pit-direction {flag}. If it is the P&L that is reversed, give --pnl-sign {sign}."
        )
    if options.pit_direction is None and not checked.all():
        data.settled["pit_direction"] = "loss"
        data.remarks.append(
            "Assumed that a PIT near 1 is a large loss, since no other column shows it. "
            "If it is near 0, as in US regulatory p-values, give --pit-direction pnl."
        )


def _on_grid(values: Array, digits: int) -> Array:
    scaled = values * 10.0**digits
    return np.asarray(~(np.abs(scaled - np.rint(scaled)) > 1e-6))


def _check_rounding(data: Dataset, resolutions: Mapping[int, Resolution]) -> None:
    pit = data.columns[PIT]
    coarse = data.total(_on_grid(pit, 3)) == data.lengths
    # A count of 250 scenarios has three decimals, and lost nothing.
    coarse[[number for number, each in resolutions.items() if each.kind == "counted"]] = False
    if coarse.any() and (coarse := coarse & (data.total(~np.isnan(pit)) >= 20)).any():
        rounded = pit[data.spread(coarse)]
        digits = next(digits for digits in range(4) if _on_grid(rounded, digits).all())
        data.warnings.append(
            f"The PITs are coarsely rounded{data.in_portfolios(coarse)}, to {digits} decimals. "
            "That shifts days across the levels under test; export at least 6."
        )


def _mean(data: Dataset, values: Array) -> Array:
    gaps = np.isnan(values)
    if not gaps.any():
        return np.asarray(data.total(values) / data.lengths)
    with np.errstate(invalid="ignore"):
        return np.asarray(data.total(np.where(gaps, 0, values)) / data.total(~gaps))


def _check_scale(data: Dataset) -> None:
    loss = data.columns[LOSS]
    typical = _mean(data, np.abs(loss))
    if (is_flat := typical == 0).any() and data.of_kind("var", "es"):
        data.warnings.append(f"The P&L is 0 on every day{data.in_portfolios(is_flat)}.")
    for wanted in data.of_kind("var", "es"):
        with np.errstate(all="ignore"):
            ratio = np.abs(_mean(data, data.columns[wanted])) / np.where(is_flat, np.nan, typical)
        if (odd := (ratio < _PLAUSIBLE_VAR_RATIO[0]) | (ratio > _PLAUSIBLE_VAR_RATIO[1])).any():
            data.warnings.append(
                f"{wanted.name} is {ratio[odd][0]:.3g} times the typical P&L"
                f"{data.in_portfolios(odd)}, where 2 to 4 is usual. Are they in different units?"
            )
    gains, losses = data.total(loss < 0), data.total(loss > 0)
    if (one_sided := ((gains == 0) | (losses == 0)) & (gains + losses >= 30 * data.horizon)).any():
        data.warnings.append(
            f"The P&L never changes sign{data.in_portfolios(one_sided)}. "
            "Check that it is daily and signed, not cumulative or absolute."
        )


def _check_violations_agree(data: Dataset, resolutions: Mapping[int, Resolution]) -> None:
    columns = data.columns
    # Quantile rules differ by up to one step of the PITs' grid.
    steps = np.zeros(len(data.portfolios))
    steps[list(resolutions)] = [
        (each.kind != "records") / each.size for each in resolutions.values()
    ]
    slack = data.spread(steps) if steps.any() else 0
    for level in sorted({wanted.level or 0 for wanted in data.of_kind("var", "hit")}):
        var, hit = Input("var", level), Input("hit", level)
        if var in columns and LOSS in columns:
            used, excess = var, columns[LOSS] - columns[var]
        elif hit in columns:
            used, excess = hit, columns[hit] - 0.5
        else:
            continue
        above, below = excess > 0, excess < 0
        if used == var and hit in columns:
            wrong = (above & (columns[hit] == 0)) | ((excess <= 0) & (columns[hit] == 1))
            if wrong.any():
                data.warnings.append(
                    f"{hit.name} contradicts {var.name} on {data.days_text(wrong)}. "
                    f"Violations are counted from {var.name}."
                )
        if PIT in columns:
            wrong = (above & (columns[PIT] < level - slack)) | (
                below & (columns[PIT] > level + slack)
            )
            if wrong.any():
                data.warnings.append(
                    f"The PIT contradicts {used.name} on {data.days_text(wrong)}. Check that "
                    f"both come from one model and day. Violations are counted from {used.name}."
                )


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
