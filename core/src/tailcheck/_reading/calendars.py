"""Hold the rows against a calendar, so that a business day with no row is a missing day."""

from collections.abc import Collection

import numpy as np

from tailcheck._base.errors import TailcheckError, counted
from tailcheck._data.inputs import Array, Column
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.date_lists import dates_in_file
from tailcheck._reading.table import check_row_count
from tailcheck._registry.models import InputOptions, names_a_file

# Weekdays have no last one. They are listed this far past the data, for a later --to.
_DAYS_AHEAD = 3660


def with_dates_listed(options: InputOptions) -> InputOptions:
    """Each file replaced by its dates, so that a saved result needs no file to be repeated."""
    listed = {
        key: tuple(dates_in_file(name, options, key == "holidays").astype(str).tolist())
        for key, name in (("calendar", options.calendar), ("holidays", options.holidays))
        if names_a_file(name)
    }
    return options.model_copy(update=listed) if listed else options


def find_book_days(data: Dataset, declared: Collection[Column]) -> None:
    """Every date that any series has, but for a last one that holds only tomorrow's forecast."""
    days = data.dates.view(np.int64)
    first = data.dates.min()
    data.book_days = first + np.flatnonzero(np.bincount(days - days.min()))
    last_rows = np.flatnonzero(data.dates == data.book_days[-1])
    outcomes = data.of_kind(
        "pnl", "loss", "pit", "hit", *(c.name for c in declared if c.like == "pnl")
    )
    if all(np.isnan(data.columns[wanted][last_rows]).all() for wanted in outcomes):
        data.book_days = data.book_days[:-1]


def apply_calendar(data: Dataset, options: InputOptions) -> None:
    """Between each series' first and last day, add an empty row for each business day it lacks."""
    if options.calendar is None and options.holidays is None:
        return
    if data.dates.dtype.kind != "M":
        raise TailcheckError(f"{data.name} has no dates to hold against a calendar. Add them.")
    data.calendar = calendar = _business_days(data, options)
    if (off := ~np.isin(data.dates, calendar)).any():
        data.warnings.append(
            f"The calendar does not have {data.days_text(off)}. Those rows were kept. Check that "
            "it is the right calendar, and covers the whole period."
        )
    dates = []
    for number, name in enumerate(data.portfolios):
        own = data.dates[data.offsets[number] : data.offsets[number + 1]]
        absent = np.setdiff1d(calendar[(calendar > own[0]) & (calendar < own[-1])], own)
        dates.append(np.union1d(own, absent))
        if len(absent):
            data.absent_days[name] = absent
    is_added = np.concatenate(
        [
            np.isin(own, data.absent_days.get(name, own[:0]))
            for name, own in zip(data.portfolios, dates, strict=True)
        ]
    )
    _add_empty_rows(data, dates, is_added)
    words = {"book": "the days that any portfolio has", None: "weekdays", "weekdays": "weekdays"}
    described = (
        "the given dates" if isinstance(options.calendar, tuple) else words[options.calendar]
    )
    holidays = f", less {counted(len(options.holidays), 'holiday')}" if options.holidays else ""
    data.remarks.append(f"The business days are {described}{holidays}.")
    if is_added.any():
        data.warnings.append(
            f"There is no row on {data.days_text(is_added)}. Each is a missing day."
        )


def _business_days(data: Dataset, options: InputOptions) -> Array:
    if isinstance(options.calendar, tuple):
        days = np.unique(np.array(options.calendar, dtype="datetime64[D]"))
    elif options.calendar == "book":
        days = np.unique(data.dates)
    else:
        days = np.arange(data.dates.min(), data.dates.max() + _DAYS_AHEAD)
        days = days[np.is_busday(days)]
    return np.setdiff1d(days, np.array(options.holidays or (), dtype="datetime64[D]"))


def _add_empty_rows(data: Dataset, dates: list[Array], is_added: Array) -> None:
    check_row_count(len(is_added), data.name)
    data.offsets = np.concatenate([[0], np.cumsum([len(own) for own in dates])])
    data.dates = np.concatenate(dates)
    for wanted, values in data.columns.items():
        data.columns[wanted] = np.full(len(is_added), np.nan)
        data.columns[wanted][~is_added] = values
