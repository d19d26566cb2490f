"""Compare the columns with each other, to catch a misread file before it gets a verdict.

The rules are ours, and are no tests: none changes a p-value. Each bound is a judgement that lies
between what a sound file gives and what the mistake gives, and the reason stands beside it.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from scipy import special

from tailcheck._base.fixes import Fix, setting
from tailcheck._data.inputs import LOSS, PIT, Array, Input, percent
from tailcheck._laws.resolution import Resolution
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import Role
from tailcheck._reading.layout.measures import PIT_DIRECTIONS
from tailcheck._records.run import Assumption

# VaR is 2 to 4 mean absolute P&Ls for a sound model; a slip of units is a factor of 100 or more.
_PLAUSIBLE_VAR_RATIO = (0.2, 30)
# The levels that a mislabelled VaR is likely to have.
_OTHER_LEVELS = (0.9, 0.95, 0.975, 0.99)
# A likelihood ratio has mean 1 under a sound model. By Markov's inequality, that of a given level
# reaches this in at most one run of this many.
_FAR_BETTER = 500
# Exponential weighting with the day's own P&L gives about 0.8, and a sound model 0.
_FORESIGHT_CORRELATION = 0.3


def check_given_columns(data: Dataset, resolutions: Mapping[int, Resolution]) -> None:
    """The file's own columns, before any forecast is derived or any PIT is spread."""
    columns = data.columns
    if PIT in columns:
        _check_direction(data)
        _check_rounding(data, resolutions)
    if LOSS in columns:
        _check_scale(data)
    _check_violations_agree(data, resolutions)
    for lower, upper in pairwise(data.of_kind("var")):
        problem = f"The VaR columns cross: {lower.name} is above {upper.name} on <days>."
        fix = "Check that they are labelled the right way round."
        data.warn("levels-cross", columns[lower] > columns[upper], f"{problem} {fix}")
    for es in data.of_kind("es"):
        below = [var for var in data.of_kind("var") if (var.level or 0) <= (es.level or 0)]
        for var in below[-1:]:
            problem = f"ES is below VaR: {es.name} is under {var.name} on <days>."
            sentence = f"{problem} Check the columns' levels and units."
            data.warn("es-below-var", columns[es] < columns[var], sentence)


def _check_direction(data: Dataset) -> None:
    """A PIT rises with the loss, so the two correlate near 1 at constant risk.

    With no link, a correlation of n days has a standard error of 1 / sqrt(n). It is reversed if it
    is below -3 of those, or below -0.9 in a short file, and doubtful under 0.2 from 30 days on.
    With only hits, most violations must have a PIT above 0.5.
    """
    pit, options = data.columns[PIT], data.options
    checked = against = np.zeros(len(data.portfolios), dtype=bool)
    if LOSS in data.columns:
        correlation, count = data.correlation(pit, data.columns[LOSS])
        checked = np.isfinite(correlation) & (count > 3)
        against = checked & (correlation < -np.minimum(0.9, 3 / np.sqrt(np.maximum(count, 1))))
        unrelated = checked & ~against & (count >= 30) & (correlation < 0.2)
        fix = "Check that both belong to the same day and portfolio."
        data.warn("pit-unrelated", unrelated, f"The PIT hardly follows the losses<where>. {fix}")
    elif hits := data.of_kind("hit"):
        violated = data.columns[hits[0]] == 1
        low, high = data.total(violated & (pit < 0.5)), data.total(violated & (pit > 0.5))
        checked, against = low + high > 0, low > high
    other = PIT_DIRECTIONS["loss" if options.pit_direction == "pnl" else "pnl"]
    fixes = other, replace(other_sign(data), surprise=1)
    data.refuse(against, "the PIT runs against the losses<where>.", *fixes)
    if options.pit_direction is None and not checked.all():
        data.settled["pit_direction"] = "loss"
        sentence = (
            "Assumed that a PIT near 1 is a large loss, since no other column shows it. "
            f"If it is near 0, as in US regulatory p-values, give {other}: {np.sum(pit <= 0.01):,} "
            f"and not {np.sum(pit >= 0.99):,} are then beyond 99%."
        )
        data.remarks.append(Assumption(sentence))


def other_sign(data: Dataset) -> Fix:
    if data.is_given_as_losses:
        # --pnl-sign does not reach a column of losses.
        losses = [each for each in data.given if each.wanted == LOSS]
        columns = ((Role("pnl", name=each.name).column_name, each.address) for each in losses)
        options = (("pnl_sign", "profit"),) * (data.options.pnl_sign == "loss")
        return Fix(
            "a loss is negative in this file", tuple(dict.fromkeys(columns)), options=options
        )
    sign = "profit" if data.options.pnl_sign == "loss" else "loss"
    return setting(f"a positive P&L is a {sign}", pnl_sign=sign)


def dated_earlier(data: Dataset, what: str = "VaR") -> Fix:
    if data.horizon > 1:
        return setting(f"each row's {what} is for the days to come", forecast_dated="horizon-start")
    return setting(f"each row's {what} is for the next day", forecast_dated="previous-day")


def _on_grid(values: Array, digits: int) -> Array:
    scaled = values * 10.0**digits
    return np.asarray(~(np.abs(scaled - np.rint(scaled)) > 1e-6))


def _check_rounding(data: Dataset, resolutions: Mapping[int, Resolution]) -> None:
    """Three decimals move a 1% tail by up to a twentieth. Under 20 PITs may be made-up ones."""
    pit = data.columns[PIT]
    coarse = data.total(_on_grid(pit, 3)) == data.lengths
    # A count of 250 scenarios has three decimals, and lost nothing.
    coarse[[number for number, each in resolutions.items() if each.kind == "counted"]] = False
    if coarse.any() and (coarse := coarse & (data.total(~np.isnan(pit)) >= 20)).any():
        digits = next(n for n in range(4) if _on_grid(pit[data.spread(coarse)], n).all())
        effect = "That shifts days across the levels under test; export at least 6."
        sentence = f"The PITs are coarsely rounded<where>, to {digits} decimals. {effect}"
        data.warn("pit-rounded", coarse, sentence)


def _mean(data: Dataset, values: Array) -> Array:
    gaps = np.isnan(values)
    if not gaps.any():
        return np.asarray(data.total(values) / data.lengths)
    with np.errstate(invalid="ignore"):
        return np.asarray(data.total(np.where(gaps, 0, values)) / data.total(~gaps))


def _check_scale(data: Dataset) -> None:
    """Compare |mean(VaR)| with mean(|P&L|), and look for a P&L of one sign.

    A P&L with median 0 keeps its sign for 30 separate periods with a chance of 2^-29.
    """
    loss, forecasts = data.columns[LOSS], data.of_kind("var", "es")
    typical = _mean(data, np.abs(loss))
    data.warn("zero-pnl", (typical == 0) & bool(forecasts), "The P&L is 0 on every day<where>.")
    typical = np.where(data.bounded(), 0, typical)
    sentences: dict[bytes, str] = {}
    for wanted in forecasts:
        with np.errstate(all="ignore"):
            ratio = np.abs(_mean(data, data.columns[wanted])) / np.where(typical, typical, np.nan)
        if (odd := (ratio < _PLAUSIBLE_VAR_RATIO[0]) | (ratio > _PLAUSIBLE_VAR_RATIO[1])).any():
            # One slip of units moves every forecast of a desk, so the first speaks for them all.
            problem = f"<columns> <is|are> about {ratio[odd][0]:.3g} times the typical P&L<where>"
            sentence = f"{problem}, where 2 to 4 is usual. Are they in different units?"
            cause = (odd * np.sign(np.nan_to_num(ratio) - 1)).astype(int).tobytes()
            data.warn("other-units", odd, sentences.setdefault(cause, sentence), wanted.name)
    gains, losses = data.total(loss < 0), data.total(loss > 0)
    one_sided = ((gains == 0) | (losses == 0)) & (gains + losses >= 30 * data.horizon)
    one_sided &= ~data.bounded()
    fix = "Check that it is daily and signed, not cumulative or absolute."
    data.warn("one-sided-pnl", one_sided, f"The P&L never changes sign<where>. {fix}")


def _check_violations_agree(data: Dataset, resolutions: Mapping[int, Resolution]) -> None:
    columns = data.columns
    # Quantile rules differ by up to one step of the PITs' grid.
    steps = np.zeros(len(data.portfolios))
    for number, each in resolutions.items():
        steps[number] = (each.kind != "records") / each.size
    slack = data.spread(steps) if steps.any() else 0
    for level in sorted({wanted.level or 0 for wanted in data.of_kind("var", "hit")}):
        var, hit = Input("var", level), Input("hit", level)
        if var in columns and LOSS in columns:
            used, excess = var, columns[LOSS] - columns[var]
        elif hit in columns:
            used, excess = hit, columns[hit] - 0.5
        else:
            continue
        effect = f"Violations are counted from {used.name}."
        if used == var and hit in columns:
            wrong = ((excess > 0) & (columns[hit] == 0)) | ((excess <= 0) & (columns[hit] == 1))
            sentence = f"{hit.name} contradicts {var.name} on <days>. {effect}"
            data.warn("contradiction", wrong, sentence, hit.name)
        if (pit := columns.get(PIT)) is not None:
            wrong = ((excess > 0) & (pit < level - slack)) | ((excess < 0) & (pit > level + slack))
            fix = "Check that both come from one model and day."
            sentence = f"The PIT contradicts {used.name} on <days>. {fix} {effect}"
            data.warn("contradiction", wrong, sentence, PIT.name)


def check_forecasts(data: Dataset) -> None:
    """Warn where a model's failure, or its success, is better explained by how it was filed."""
    forecasts = data.of_kind("var")
    for es, var in product(data.of_kind("es"), forecasts):
        values = data.columns[es]
        copied = 2 * data.total(values == data.columns[var]) > data.total(~np.isnan(values))
        if copied.any() and LOSS in data.columns:
            # A loss with a cap, which it often reaches, has that for its VaR and its ES.
            excess = data.columns[LOSS] - values
            copied &= (data.total(excess == 0) < 2) | (data.total(excess > 0) > 0)
        problem = f"ES equals VaR: {es.name} is {var.name} on most days<where>."
        data.warn("copy", copied, f"{problem} Check that the column is not a copy.")
    if LOSS not in data.columns or not forecasts:
        return
    if data.options.forecast_dated == "same-day":
        _check_foresight(data, forecasts[-1])
    rates = [_ViolationRate(data, var) for var in forecasts]
    # A model that is far off at two levels is wrong, and not mislabelled twice.
    is_wrong = np.sum([rate.is_far_off for rate in rates], axis=0) > 1
    for rate in rates:
        if rate.is_read_well_elsewhere():
            sentence = (
                f"{rate.wanted.name} is passed far too often or too seldom<where>. It fits the "
                "other portfolios, so its level and sign are not in doubt."
            )
            data.remark(rate.is_far_off, sentence)
        else:
            rate.check_tail()
            rate.check_level(rate.is_far_off & ~is_wrong)


def _check_foresight(data: Dataset, wanted: Input) -> None:
    """A true forecast cannot rise on just the days whose P&L turns out large.

    Correlate 1{VaR[t] > VaR[t-1]} with min(|loss[t]| / VaR[t], 1). A sound model gives 0, with a
    standard error of 1 / sqrt(n); five of those keep a book of many desks quiet. A model with
    leverage may rise after losses alone, so the same is tried with a profit counted as 0.
    """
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
    if data.horizon == 1:
        of_losses, _ = data.correlation(rises.astype(float), size * (loss > 0))
        correlation = np.fmax(correlation, of_losses)
    follows = correlation > np.maximum(_FORESIGHT_CORRELATION, 5 / np.sqrt(np.maximum(count, 1)))
    if data.horizon > 1:
        # A slow margin rises all through a crisis. Only foresight tells its own day from the next.
        with_next_day = data.correlation(rises.astype(float), data.shifted(size, -1))[0]
        follows &= correlation > 2 * with_next_day
    # Historical simulation moves seldom, and rises only when a loss has passed it. With foresight
    # that is on the same row nearly always, and without it about as often as any violation.
    risen, passed = data.total(rises), data.total(rises & (loss > previous))
    data.warn(
        "foresight",
        (follows | ((passed >= 3) & (passed > 0.8 * risen))) & ~data.bounded(),
        f"{wanted.name} rises on the very days of large P&L<where>, as if it knew them already, "
        "which hides violations.",
        wanted.name,
        [dated_earlier(data)],
    )


class _ViolationRate:
    """For each portfolio, how often one VaR is passed, and which level that fits.

    With x violations in n days, a level q has the binomial log-likelihood x log(1 - q) +
    (n - x) log q, as in Kupiec's (1995) test. Another level fits far better if it gains
    horizon * log(`_FAR_BETTER` * portfolios): a horizon of overlapping rows is worth about one,
    and each portfolio is another chance of a false alarm.
    """

    def __init__(self, data: Dataset, wanted: Input) -> None:
        var, loss = data.columns[wanted], data.columns[LOSS]
        self.data, self.wanted, self.level = data, wanted, wanted.level or 0
        self.days, self.count = data.total(~np.isnan(var + loss)), data.total(loss > var)
        if (is_tied := loss == var).any():
            # As in the tests, ties may make up the expected number.
            expected = (self.days * (1 - self.level)).astype(int)
            self.count = np.clip(expected, self.count, self.count + data.total(is_tied))
        margin = data.horizon * np.log(_FAR_BETTER * len(self.days))
        self._bar = self._log_likelihood(self.level) + margin
        self.is_far_off = self._fits_far_better(1 - self.count / np.maximum(self.days, 1))
        if PIT in data.columns and self.is_far_off.any():
            # PITs that agree, but for a quarter of the violations, confirm the level and the tail.
            agreeing = data.total((data.columns[PIT] >= self.level) == (loss > var))
            self.is_far_off &= agreeing < self.days - self.count / 4

    def _log_likelihood(self, level: Array | float) -> Array:
        quiet = self.days - self.count
        return np.asarray(special.xlogy(self.count, 1 - level) + special.xlogy(quiet, level))

    def _fits_far_better(self, level: Array | float) -> Array:
        return np.asarray(self._log_likelihood(level) > self._bar)

    def _is_usual(self, count: Array, level: float) -> Array:
        """Within 2.5 binomial standard deviations of what a level gives, as 99% of counts are."""
        variance = self.data.horizon * self.days * level * (1 - level)
        return np.asarray((count - self.days * (1 - level)) ** 2 <= 2.5**2 * variance)

    def is_read_well_elsewhere(self) -> bool:
        """Whether most portfolios are not far off, and together fit the stated level best.

        A wrong header misleads in every portfolio, though in some too little to stand out alone.
        """
        others = ~self.is_far_off & (self.days > 0)
        if others.sum() <= self.is_far_off.sum():
            return False
        best_rival = max(self._log_likelihood(level)[others].sum() for level in _OTHER_LEVELS)
        return bool(self._log_likelihood(self.level)[others].sum() >= best_rival)

    def check_tail(self) -> None:
        if not self.is_far_off.any():
            return
        data, name = self.data, self.wanted.name
        data.warn(
            "other-tail",
            self.is_far_off & self._fits_far_better(1 - self.level),
            f"{name} is passed on most days<where>, as the other tail's quantile would be. Check "
            "--var-sign and --pnl-sign.",
            name,
        )
        profits = data.total(-data.columns[LOSS] > data.columns[self.wanted])
        # Two standard deviations of the difference of two counts with one mean.
        differ = (profits - self.count) ** 2 > 4 * data.horizon * (profits + self.count)
        data.warn(
            "other-sign",
            self.is_far_off & differ & self._is_usual(profits, self.level),
            f"{name} fits the other tail, the profits, far better than the losses<where>. Either "
            "the model is wrong, or the P&L's sign.",
            name,
            [other_sign(data)],
        )

    def check_level(self, suspects: Array) -> None:
        best = np.argmax([self._log_likelihood(level) for level in _OTHER_LEVELS], axis=0)
        for number, other in enumerate(_OTHER_LEVELS):
            fits = self._fits_far_better(other) & self._is_usual(self.count, other)
            found = (best == number) & fits & suspects
            self.data.warn(
                "other-level",
                found,
                f"{self.wanted.name} is passed on {self.count[found].sum():,} of "
                f"{self.days[found].sum():,} days<where>, which fits a level of "
                f"{percent(other)} far better than {percent(self.level)}. Check its header or "
                "--var-level; if the level is right, the model is wrong.",
                self.wanted.name,
            )
