"""Bring signs, directions and dating into tailcheck's own conventions, and say what was done."""

from collections.abc import Collection

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import setting
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._reading.assembly.blocks import are_not_opposite, is_no_flag
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.layout.columns import PNL

VAR_SIGNS = {
    "positive": setting("VaR is a loss amount", var_sign="positive"),
    "negative": setting("VaR is a quantile of the return", var_sign="negative"),
}
# A VaR may forecast a profit now and then. Past one day in five, the sign itself is in doubt.
_POSITIVE_FOR_EACH_NEGATIVE = 4


def use_stand_in_for_pnl(data: Dataset, wanted: Collection[Input]) -> None:
    """With no other outcome to test, take a column that can stand in for the P&L."""
    if data.of_kind("pnl", "loss", "pit", "hit"):
        return
    for found in data.of_kind(*(each.name for each in data.declared if each.stands_in_for_pnl))[:1]:
        if found not in wanted:
            data.columns[PNL] = data.columns.pop(found)
            data.loss_kind = found.name.removesuffix("_pnl")
            data.remarks.append(f"There is no other P&L, so {found.name} is tested as the P&L.")


def apply_conventions(data: Dataset, moving: Collection[Input]) -> None:
    """`moving` are further columns that belong to the forecasts."""
    options = data.options
    if options.pnl_sign == "loss":
        for wanted in data.of_kind(like=["pnl"]):
            data.columns[wanted] = -data.columns[wanted]
    _pnl_to_loss(data)
    flips = [_settle_amounts(data, wanted) for wanted in data.of_kind("var", "es", like=["var"])]
    if "negative" in flips or "by-column" in flips:
        data.settled["var_sign"] = flips[0] if len(set(flips)) == 1 else "by-column"
        _warn_of_columns_left_negative(data)
    for wanted in data.of_kind(like=["pit"]):
        _turn_own_pit(data, wanted)
    if PIT in data.columns and options.pit_direction == "pnl":
        data.columns[PIT_TAIL] = data.columns[PIT]
        data.columns[PIT] = 1 - data.columns[PIT]
        data.remarks.append("A PIT near 0 is a large loss, so it was turned round.")
    if options.side == "gains":
        _turn_to_gains(data)
    if options.forecast_dated != "same-day":
        kinds = ("var", "es", *(each.kind for each in moving))
        _move_forecasts(data, data.of_kind(*kinds, like=["var", "forecast"]))
    _refuse_hits_without_zeros(data)
    data.missing_is_violation = options.missing == "violation"
    unmatched = np.zeros(len(data.dates), dtype=bool)
    if data.is_joined:
        unmatched = _account_for_unmatched_days(data)
    for wanted in data.of_kind(like=["flag"]):
        problem = f"{wanted.name} is neither yes nor no on <days>. Write yes or 1, or no or 0."
        data.refuse(is_no_flag(data.columns[wanted]), problem)
    _report_missing(data, unmatched)


def _warn_of_columns_left_negative(data: Dataset) -> None:
    """A plugin's column may hold a VaR without saying so."""
    for wanted in data.of_kind(like=[None, "forecast"]):
        if (data.columns[wanted] < 0).any() and not (data.columns[wanted] > 0).any():
            data.warnings.append(
                f"{wanted.name} is negative, as VaR is, but its sign was not changed. If it is a "
                'VaR or an ES, its plugin must declare it with like="var".'
            )


def _turn_own_pit(data: Dataset, wanted: Input) -> None:
    problem = f"{wanted.name} is a PIT, but is outside 0 to 1 on <days>."
    fix = "Give it as a probability, and not in percent."
    data.refuse(np.abs(data.columns[wanted] - 0.5) > 0.5, f"{problem} {fix}")
    if (data.options.pit_direction == "pnl") != (data.options.side == "gains"):
        data.columns[wanted] = 1 - data.columns[wanted]


def _turn_to_gains(data: Dataset) -> None:
    """A margin that is called must cover the other party's losses."""
    columns = data.columns
    for wanted in data.of_kind("loss", like=["pnl", "loss"]):
        columns[wanted] = -columns[wanted]
    for wanted in data.of_kind("hit"):
        del columns[wanted]
        data.warnings.append(
            f"Not used: {wanted.name} marks losses, and cannot be turned round. If it marks gains, "
            "test it without --side."
        )
    if not columns:
        raise TailcheckError(f"{data.name}: --side gains needs a P&L or a PIT, and not only hits")
    if PIT in columns:
        columns[PIT], columns[PIT_TAIL] = columns.get(PIT_TAIL, 1 - columns[PIT]), columns[PIT]
    data.remarks.append(
        "The forecasts are held against gains. The P&L was turned round, so each loss named "
        "here is a gain in the file."
    )


def _refuse_hits_without_zeros(data: Dataset) -> None:
    for wanted in data.of_kind("hit"):
        values, is_counted = data.columns[wanted], Input("var", wanted.level) not in data.columns
        if is_counted and not (values == 0).any() and 0 < 2 * (values == 1).sum() < len(values):
            raise TailcheckError(
                f"{data.name}: {wanted.name} is 1 or empty, so every day that is known would be a "
                "violation. Write 0 on the days without one."
            )


def _pnl_to_loss(data: Dataset) -> None:
    if PNL not in data.columns:
        data.is_given_as_losses = LOSS in data.columns
        return
    pnl, is_loss = data.columns.pop(PNL), data.options.pnl_sign == "loss"
    loss = pnl if is_loss else -pnl
    if LOSS in data.columns:
        problem = "conflict: loss is not minus pnl on <days>. Leave one out with --ignore."
        data.refuse(are_not_opposite(pnl, data.columns[LOSS]), problem)
        loss = np.where(np.isnan(loss), data.columns[LOSS], loss)
    data.columns = {**data.columns, LOSS: loss}
    data.remarks.append(f"A {'positive' if is_loss else 'negative'} P&L is a loss.")


def _settle_amounts(data: Dataset, wanted: Input) -> str:
    """The sign of an interval's end is known already, so only the other series are settled."""
    if not (is_end := data.bounded(wanted)).any():
        return _settle_sign(data, wanted)
    rows, given = data.spread(is_end), data.columns[wanted]
    data.columns[wanted] = np.where(rows, np.nan, given)
    sign = _settle_sign(data, wanted)
    data.columns[wanted] = np.where(rows, given, data.columns[wanted])
    return sign


def _settle_sign(data: Dataset, wanted: Input) -> str:
    """Returns the value of `var_sign` that does the same."""
    name, given = wanted.name, data.options.var_sign
    values = -data.columns[wanted] if given == "negative" else data.columns[wanted]
    flipped = np.full(len(data.portfolios), given == "negative")
    if (values < 0).any() and given in (None, "by-column"):
        flipped = _negative_series(data, wanted)
        values = np.where(data.spread(flipped), -values, values)
    elif (values < 0).any() and data.options.strict:
        is_turned = (data.total(values < 0) > data.total(values > 0)) & ~_fits(data, values)
        problem = f"reading is strict, and {name} is not {given}<where>, as `var_sign` says."
        data.refuse(is_turned, f"{problem} Correct one of them.")
    fix = "Check the sign; --var-sign says which one a loss has."
    sentence = f"<columns> <forecasts|forecast> a profit on <days>. {fix}"
    data.warn("negative-forecast", values < 0, sentence, name)
    fix = "If the forecast is missing, leave the cell empty."
    sentence = f"<columns> <is|are> 0 on <days>, so any loss passes <it|them>. {fix}"
    data.warn("zero-forecast", values == 0, sentence, name)
    data.columns[wanted] = values
    if not flipped.any():
        return "positive"
    effect = "it was read as a return quantile and its sign was changed"
    data.remark(flipped, f"{name} is negative<where>, so {effect}.")
    return "negative" if flipped[data.total(~np.isnan(values)) > 0].all() else "by-column"


def _negative_series(data: Dataset, wanted: Input) -> Array:
    """Those whose forecasts are return quantiles, as far as their signs can tell."""
    values = data.columns[wanted]
    negative, positive = data.total(values < 0), data.total(values > 0)
    flipped = (negative > 0) & (positive == 0)
    unclear = ~flipped & (_POSITIVE_FOR_EACH_NEGATIVE * negative > positive)
    data.refuse(
        (values < 0) & data.spread(unclear),
        f"{wanted.name} has both signs{data.in_portfolios(unclear)}, and is negative on <days>. "
        "Give it one sign in all rows and files, unless both are meant.",
        VAR_SIGNS["positive"],
        VAR_SIGNS["negative"],
    )
    # A desk that gains every day has a negative VaR, and means it.
    data.refuse(
        flipped & _fits(data, values) & (data.options.var_sign is None),
        f"{wanted.name} is negative<where>, and yet the P&L fits it as it stands, as it would "
        "if it forecasts a least profit.",
        *VAR_SIGNS.values(),
    )
    return np.asarray(flipped)


def _fits(data: Dataset, var: Array) -> Array:
    """For each portfolio, whether losses pass these values on under a fifth of the days.

    The rule is ours. A quantile of the wrong tail is passed on most days, so 20 days that are not
    passed are enough to tell.
    """
    if LOSS not in data.columns:
        return np.zeros(len(data.portfolios), dtype=bool)
    below, above = data.total(data.columns[LOSS] <= var), data.total(data.columns[LOSS] > var)
    return np.asarray((below >= 20) & (4 * above < below))


def _move_forecasts(data: Dataset, forecasts: list[Input]) -> None:
    if not forecasts:
        effect = "PITs and hits keep their dates"
        data.warnings.append(f"There is no VaR or ES column to move: {effect}.")
        return
    rows = data.horizon if data.options.forecast_dated == "horizon-start" else 1
    for wanted in forecasts:
        data.columns[wanted] = data.shifted(data.columns[wanted], rows)
    # The first days have no forecast. That is no fault of the model, so they are never violations.
    unused = (data.places < rows) & data.spread(data.lengths > rows)
    if data.options.missing == "skip":
        unused &= ~data.filled(data.of_kind("pit", "hit"))
    data.drop(unused)
    data.remarks.append(
        "Each forecast was moved to the next row's P&L; the first day has none, "
        "and the last forecast is not used."
        if rows == 1
        else f"Each forecast was moved to the P&L {rows} rows on; the first {rows} days have "
        f"none, and the last {rows} forecasts are not used."
    )


def _account_for_unmatched_days(data: Dataset) -> Array:
    """One file often starts earlier or ends later. In between, an absent row is a missing value.

    Returns which of the rows that stay it has warned of.
    """
    pnl = data.filled(data.of_kind("loss", like=["pnl"]))
    forecast, matched = data.filled(data.of_kind("var", "es")), data.testable(pnl)
    if pnl.any() and forecast.any() and not matched.any():
        raise TailcheckError(
            f"{data.name}: no day has both a P&L and a forecast. The P&L is for "
            f"{data.days_text(pnl)}, and the forecasts for {data.days_text(forecast)}. "
            "Check that the files have the same dates and names."
        )
    unmatched = (pnl | forecast) & ~matched & matched.any()
    for own, words in ((pnl, "a P&L but no forecast"), (forecast, "a forecast but no P&L")):
        sentence = f"The files do not match on <days>, with {words}. {_effect_of_a_gap(data)}"
        data.warn("files-differ", own & unmatched, sentence)
    so_far, total = data.total_so_far(matched), data.spread(data.total(matched))
    outside = ~matched & (total > 0) & ((so_far == 0) | (so_far == total))
    # A feed that stops while the book goes on is missing data, as it would be in one file.
    has_calendar = data.spread(np.array([name in data.calendars for name in data.portfolios]))
    if (is_due := matched | (pnl & has_calendar)).any():
        outside &= (so_far == 0) | (data.dates > data.dates[is_due].max())
    outside &= data.options.missing == "skip"
    data.leave_out(outside, " before the first or after the last that match")
    return np.asarray(unmatched[~outside])


def _effect_of_a_gap(data: Dataset) -> str:
    if data.missing_is_violation:
        return "They count as violations; tests that need the value itself skip them."
    return "Tests that need <it|them> skip those days."


def _report_missing(data: Dataset, unmatched: Array) -> None:
    """A day with no row, or that only one file has, has had a warning of its own."""
    is_known = unmatched.copy()
    for number, series in enumerate(data.portfolios):
        if series in data.absent_days:
            rows = data.rows(number)
            is_known[rows] |= np.isin(data.dates[rows], data.absent_days[series])
    # The P&L comes first, since its name starts a sentence.
    for wanted, values in sorted(data.columns.items(), key=lambda item: item[0] != LOSS):
        is_private = wanted in data.of_kind(PIT_TAIL.kind, like=["flag"]) or wanted.kind[0] == "_"
        if is_private or not (missing := np.isnan(values)).any():
            continue
        name = "The P&L" if wanted == LOSS else wanted.name
        empty = data.total(missing) == data.lengths
        data.warn("empty", empty, "<columns> <is|are> empty<where>.", name)
        missing &= ~data.spread(empty)
        if data.options.missing == "refuse":
            data.refuse(missing, f"{name} is missing on <days>, and the policy is to refuse.")
        sentence = f"<columns> <is|are> missing on <days>. {_effect_of_a_gap(data)}"
        data.warn("missing", missing & ~is_known, sentence, name)
