"""Bring signs, directions and dating into tailcheck's own conventions, and say what was done."""

from collections.abc import Collection

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Column, Input, names_like
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.layout.columns import PNL
from tailcheck._registry.models import InputOptions


def use_stand_in_for_pnl(
    data: Dataset, declared: Collection[Column], wanted: Collection[Input]
) -> None:
    """With no other outcome to test, take a column that can stand in for the P&L."""
    if data.of_kind("pnl", "loss", "pit", "hit"):
        return
    for found in data.of_kind(*(each.name for each in declared if each.stands_in_for_pnl))[:1]:
        if found not in wanted:
            data.columns[PNL] = data.columns.pop(found)
            data.loss_kind = found.name.removesuffix("_pnl")
            data.remarks.append(f"There is no other P&L, so {found.name} is tested as the P&L.")


def apply_conventions(
    data: Dataset, options: InputOptions, declared: Collection[Column], moving: Collection[Input]
) -> None:
    """`moving` are further columns that belong to the forecasts."""
    if options.pnl_sign == "loss":
        for wanted in data.of_kind(*names_like(declared, "pnl")):
            data.columns[wanted] = -data.columns[wanted]
    _pnl_to_loss(data, options)
    signed = data.of_kind("var", "es", *names_like(declared, "var"))
    flips = [_settle_sign(data, wanted, options) for wanted in signed]
    if "negative" in flips or "by-column" in flips:
        data.settled["var_sign"] = flips[0] if len(set(flips)) == 1 else "by-column"
        _warn_of_columns_left_negative(data, declared)
    for wanted in data.of_kind(*names_like(declared, "pit")):
        _turn_own_pit(data, wanted, options)
    if PIT in data.columns and options.pit_direction == "pnl":
        data.columns[PIT_TAIL] = data.columns[PIT]
        data.columns[PIT] = 1 - data.columns[PIT]
        data.remarks.append("A PIT near 0 is a large loss, so it was turned round.")
    if options.side == "gains":
        _turn_to_gains(data, declared)
    if options.forecast_dated != "same-day":
        forecasts = names_like(declared, "var", "forecast")
        forecasts += [each.kind for each in moving]
        _move_forecasts(data, data.of_kind("var", "es", *forecasts), options)
    _refuse_hits_without_zeros(data)
    if data.is_joined:
        _account_for_unmatched_days(data, declared, options)
    data.missing_is_violation = options.missing == "violation"
    flags = data.of_kind(*names_like(declared, "flag"))
    _check_flags(data, flags)
    _report_missing(data, options, flags)


def _warn_of_columns_left_negative(data: Dataset, declared: Collection[Column]) -> None:
    """A plugin's column may hold a VaR without saying so."""
    for wanted in data.of_kind(
        *(each.name for each in declared if each.like in (None, "forecast"))
    ):
        if (data.columns[wanted] < 0).any() and not (data.columns[wanted] > 0).any():
            data.warnings.append(
                f"{wanted.name} is negative, as VaR is, but its sign was not changed. If it is a "
                'VaR or an ES, its plugin must declare it with like="var".'
            )


def _turn_own_pit(data: Dataset, wanted: Input, options: InputOptions) -> None:
    if (outside := np.abs(data.columns[wanted] - 0.5) > 0.5).any():
        raise TailcheckError(
            f"{data.name}: {wanted.name} is a PIT, but is outside 0 to 1 on "
            f"{data.days_text(outside)}. Give it as a probability, and not in percent."
        )
    if (options.pit_direction == "pnl") != (options.side == "gains"):
        data.columns[wanted] = 1 - data.columns[wanted]


def _turn_to_gains(data: Dataset, declared: Collection[Column]) -> None:
    """A margin that is called must cover the other party's losses."""
    columns = data.columns
    for wanted in data.of_kind("loss", *names_like(declared, "pnl", "loss")):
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


def _pnl_to_loss(data: Dataset, options: InputOptions) -> None:
    if PNL not in data.columns:
        data.is_given_as_losses = LOSS in data.columns
        return
    pnl = data.columns.pop(PNL)
    loss = pnl if options.pnl_sign == "loss" else -pnl
    if LOSS in data.columns:
        if (clashes := np.abs(pnl + data.columns[LOSS]) > 1e-6 * np.abs(pnl)).any():
            raise TailcheckError(
                f"{data.name}: conflict: loss is not minus pnl on {data.days_text(clashes)}. "
                "Leave one out with --ignore."
            )
        loss = np.where(np.isnan(loss), data.columns[LOSS], loss)
    data.columns = {**data.columns, LOSS: loss}
    sign = "positive" if options.pnl_sign == "loss" else "negative"
    data.remarks.append(f"A {sign} P&L is a loss.")


def _settle_sign(data: Dataset, wanted: Input, options: InputOptions) -> str:
    """Returns the value of `var_sign` that does the same."""
    sign = None if options.var_sign == "by-column" else options.var_sign
    values = -data.columns[wanted] if sign == "negative" else data.columns[wanted]
    flipped = np.full(len(data.portfolios), sign == "negative")
    if (values < 0).any():
        negative, positive = data.total(values < 0), data.total(values > 0)
        if sign is None:
            flipped = (negative > 0) & (positive == 0)
            if (unclear := ~flipped & (4 * negative > positive)).any():
                raise TailcheckError(
                    f"{data.name}: {wanted.name} has both signs{data.in_portfolios(unclear)}, and "
                    f"is negative on {data.days_text((values < 0) & data.spread(unclear))}. "
                    "Give it one sign in all rows and files; or, if both are meant, give "
                    "--var-sign positive (loss amounts) or "
                    "--var-sign negative (return quantiles)."
                )
            if options.var_sign is None:
                _refuse_if_sign_is_meant(data, wanted, flipped)
            values = np.where(data.spread(flipped), -values, values)
        elif options.strict and (turned := (negative > positive) & ~_fits(data, values)).any():
            raise TailcheckError(
                f"{data.name}: reading is strict, and {wanted.name} is not {sign}"
                f"{data.in_portfolios(turned)}, as `var_sign` says. Correct one of them."
            )
        if (values < 0).any():
            data.warnings.append(
                f"{wanted.name} forecasts a profit on {data.days_text(values < 0)}. "
                "Check the sign; --var-sign says which one a loss has."
            )
    if (values == 0).any():
        data.warnings.append(
            f"{wanted.name} is 0 on {data.days_text(values == 0)}, so any loss passes it. "
            "If the forecast is missing, leave the cell empty."
        )
    data.columns[wanted] = values
    if flipped.any():
        data.remarks.append(
            f"{wanted.name} is negative{data.in_portfolios(flipped)}, so it was read as a "
            "return quantile and its sign was changed."
        )
    held = data.total(~np.isnan(values)) > 0 if flipped.any() else flipped
    return "positive" if not flipped.any() else "negative" if flipped[held].all() else "by-column"


def _fits(data: Dataset, var: Array) -> Array:
    """For each portfolio, whether losses pass these values on few of many days."""
    if LOSS not in data.columns:
        return np.zeros(len(data.portfolios), dtype=bool)
    below, above = data.total(data.columns[LOSS] <= var), data.total(data.columns[LOSS] > var)
    return np.asarray((below >= 20) & (4 * above < below))


def _refuse_if_sign_is_meant(data: Dataset, wanted: Input, flipped: Array) -> None:
    """A desk that gains every day has a negative VaR, and means it."""
    if (meant := flipped & _fits(data, data.columns[wanted])).any():
        raise TailcheckError(
            f"{data.name}: {wanted.name} is negative{data.in_portfolios(meant)}, and yet the P&L "
            "fits it as it stands. Give --var-sign positive if it forecasts a least profit, or "
            "--var-sign negative if it is a return quantile."
        )


def _move_forecasts(data: Dataset, forecasts: list[Input], options: InputOptions) -> None:
    if not forecasts:
        data.warnings.append(
            "There is no VaR or ES column to move: PITs and hits keep their dates."
        )
        return
    rows = data.horizon if options.forecast_dated == "horizon-start" else 1
    is_early = np.arange(len(data.dates)) - data.spread(data.offsets[:-1]) < rows
    for wanted in forecasts:
        data.columns[wanted] = np.where(is_early, np.nan, np.roll(data.columns[wanted], rows))
    # The first days have no forecast. That is no fault of the model, so they are never violations.
    unused = is_early & data.spread(data.lengths > rows)
    if options.missing == "skip":
        unused &= ~data.filled(data.of_kind("pit", "hit"))
    data.drop(unused)
    data.remarks.append(
        "Each forecast was moved to the next row's P&L; the first day has none, "
        "and the last forecast is not used."
        if rows == 1
        else f"Each forecast was moved to the P&L {rows} rows on; the first {rows} days have "
        f"none, and the last {rows} forecasts are not used."
    )


def _account_for_unmatched_days(
    data: Dataset, declared: Collection[Column], options: InputOptions
) -> None:
    """One file often starts earlier or ends later. In between, an absent row is a missing value."""
    pnl = data.filled(data.of_kind("loss", *names_like(declared, "pnl")))
    forecast, matched = data.filled(data.of_kind("var", "es")), data.testable(pnl)
    if pnl.any() and forecast.any() and not matched.any():
        raise TailcheckError(
            f"{data.name}: no day has both a P&L and a forecast. The P&L is for "
            f"{data.days_text(pnl)}, and the forecasts for {data.days_text(forecast)}. "
            "Check that the files have the same dates and names."
        )
    for lone, words in ((pnl, "a P&L but no forecast"), (forecast, "a forecast but no P&L")):
        if matched.any() and (lone := lone & ~matched).any():
            data.warnings.append(f"The files do not match on {data.days_text(lone)}, with {words}.")
    so_far: Array = np.cumsum(matched)
    so_far -= data.spread(np.concatenate([[0], so_far])[data.offsets[:-1]])
    total = data.spread(data.total(matched))
    outside = ~matched & (total > 0) & ((so_far == 0) | (so_far == total))
    # A feed that stops while the book goes on is missing data, as it would be in one file.
    has_calendar = data.spread(np.array([name in data.calendars for name in data.portfolios]))
    if (is_due := matched | (pnl & has_calendar)).any():
        outside &= (so_far == 0) | (data.dates > data.dates[is_due].max())
    if outside.any() and options.missing == "skip":
        data.remarks.append(
            f"Left out {data.days_text(outside)} before the first or after the last that match."
        )
        data.drop(outside)


def _check_flags(data: Dataset, flags: list[Input]) -> None:
    for wanted in flags:
        values = data.columns[wanted]
        if (odd := (values != 0) & (values != 1) & ~np.isnan(values)).any():
            raise TailcheckError(
                f"{data.name}: {wanted.name} is neither yes nor no on {data.days_text(odd)}. "
                "Write yes or 1, or no or 0."
            )


def _report_missing(data: Dataset, options: InputOptions, flags: list[Input]) -> None:
    policy = "Tests that need it skip those days."
    if data.missing_is_violation:
        policy = "They count as violations; tests that need the value itself skip them."
    has_no_row = np.zeros(len(data.dates), dtype=bool)
    for number, series in enumerate(data.portfolios if data.absent_days else ()):
        rows = slice(*data.offsets[number : number + 2])
        has_no_row[rows] = np.isin(data.dates[rows], data.absent_days.get(series, data.dates[:0]))
    for wanted, values in data.columns.items():
        is_private = wanted in (PIT_TAIL, *flags) or wanted.kind.startswith("_")
        if is_private or not (missing := np.isnan(values)).any():
            continue
        name = "The P&L" if wanted == LOSS else wanted.name
        if (empty := data.total(missing) == data.lengths).any():
            data.warnings.append(f"{name} is empty{data.in_portfolios(empty)}.")
            missing &= ~data.spread(empty)
        if missing.any() and options.missing == "refuse":
            raise TailcheckError(
                f"{data.name}: {name} is missing on {data.days_text(missing)}, and the policy is "
                "to refuse."
            )
        # A day with no row has had a warning of its own.
        if (missing := missing & ~has_no_row).any():
            data.warnings.append(f"{name} is missing on {data.days_text(missing)}. {policy}")
