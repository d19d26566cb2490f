"""Checked input: flat columns in order of portfolio and date."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError, counted, listing
from tailcheck._base.fixes import Fix, Unclear
from tailcheck._data.batch import date_labels
from tailcheck._data.business_days import Calendar
from tailcheck._data.inputs import ACTUAL, LOSS, Array, Column, Input, Like, exclusion_input
from tailcheck._data.sample import Sample, sample_over
from tailcheck._data.sources import Columns
from tailcheck._laws.scenario_vectors import OWN_TAIL
from tailcheck._records.run import Doubt
from tailcheck._registry.policies import Policy
from tailcheck._registry.sections import InputOptions

SINGLE_SERIES = "series"


@dataclass(frozen=True)
class SeriesKey:
    """Whose P&L a series has, and whose forecasts. None where the input does not say."""

    portfolio: str | None = None
    model: str | None = None
    written: str | None = field(default=None, compare=False)
    """Both together, as a header has them."""

    @property
    def name(self) -> str:
        return self.written or "/".join(filter(None, [self.portfolio, self.model])) or SINGLE_SERIES

    def with_header(self, header: "SeriesKey") -> "SeriesKey":
        """A row's key, completed by that of a column."""
        if self.portfolio is None and self.model is None:
            return header
        # Where a column names the portfolios, a name in a header is a model of each.
        named = header.name if self.portfolio and header.portfolio else header.model
        model = "/".join(filter(None, [self.model, named])) or None
        return SeriesKey(self.portfolio or header.portfolio, model)


def names_of(keys: Sequence[SeriesKey]) -> list[str]:
    """A model that every portfolio has is left out of the names."""
    one_model = len({key.model for key in keys}) == 1
    names = [key.written or (key.portfolio if one_model else None) or key.name for key in keys]
    for name, count in Counter(names).items():
        if count > 1:
            raise TailcheckError(f"two series would both be called {name!r}. Rename one.")
    return names


@dataclass(frozen=True)
class Origin:
    """What was read."""

    title: str = ""
    sha256: str = ""
    files: list[dict[str, str]] = field(default_factory=list)
    """The name and SHA-256 of each."""

    paths: list[Path] = field(default_factory=list)
    table: str | None = None
    """That of a database which had only one. It may have more by the time of `verify`."""


@dataclass(frozen=True)
class GivenColumn:
    """A column of the input, and what it became."""

    address: str
    wanted: Input
    name: str | None
    """The part of its header that names a series."""

    keys: Sequence[SeriesKey]
    is_quantile: bool


@dataclass
class Dataset:
    name: str
    portfolios: list[str]
    """The name of each series."""

    offsets: Array
    """Portfolio i has the rows from offsets[i] up to offsets[i + 1]."""

    dates: Array
    columns: dict[Input, Array]
    keys: list[SeriesKey]
    options: InputOptions = field(default_factory=InputOptions)
    declared: Sequence[Column] = ()
    """It is read under these options, and knows of these columns besides the core's."""

    given: list[GivenColumn] = field(default_factory=list)
    has_dates: bool = True
    is_joined: bool = False
    """P&L and forecasts came from different files."""

    is_given_as_losses: bool = False
    """The outcome came as a loss column, and not as a P&L."""

    loss_kind: str = ACTUAL
    """Which P&L the loss is; another kind may stand in for the actual one."""

    other_pnls: dict[str, Input] = field(default_factory=dict)
    """By kind, the columns of further P&Ls that VaR is held against."""

    pnl_columns: list[Input] = field(default_factory=list)
    """The loss, and every column that is like a P&L."""

    derived: dict[str, set[str]] = field(default_factory=dict)
    """By column name, the series that have it only from their vectors or law."""

    own_tails: dict[Input, Array] = field(default_factory=dict)
    """For each row, what `OwnTail` draws from."""

    comments: pd.DataFrame | None = None
    """`series`, `day`, `level` (NaN for all), `pnl_kind` (empty for all), `comment`, `excluded`."""

    logs: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    """The name of each table of comments alone, and its `series` and `day` by row."""

    book_days: Array = field(default_factory=lambda: np.empty(0))
    """The dates of all series as they were read, before any was chosen or trimmed."""

    last_day: np.generic | None = None
    """The latest of them, but for rows that hold only tomorrow's forecast."""

    calendars: dict[str, Calendar] = field(default_factory=dict)
    """By series, for those that have one."""

    listed_days: dict[int | None, dict[str, Any]] = field(default_factory=dict)
    """The `calendar` and `holidays` of each policy, and under None the run's, as dates."""

    absent_days: dict[str, Array] = field(default_factory=dict)
    """By series, the days of the calendar that had no row."""

    hierarchy: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By series, the groups above it, such as its division and business. Only reports use it."""

    discrete: set[str] = field(default_factory=set)
    """The series whose P&L takes few values, and so may repeat one for days."""

    without_pits: set[str] = field(default_factory=set)
    """The series whose PITs were set aside."""

    allows_for_atoms: bool = True
    """Earlier releases took every P&L for continuous, whatever its ties and its PITs."""

    missing_is_violation: bool = False
    horizon: int = 1
    """How many rows each row's P&L spans."""

    origin: Origin = field(default_factory=Origin)
    settled: dict[str, str] = field(default_factory=dict)
    """The conventions that were worked out from the numbers, or assumed."""

    remarks: list[str] = field(default_factory=list)
    """How the input was understood."""

    warnings: list[str] = field(default_factory=list)
    other_readings: Unclear | None = None
    """If no violations can be counted in it: a refusal with the readings in which they can."""

    @property
    def has_forecasts(self) -> bool:
        return bool(self.of_kind("var", "es", "pit", "hit"))

    @property
    def has_violations(self) -> bool:
        """Whether any can be counted: from a VaR and an outcome, from hits or from PITs."""
        has_outcome = LOSS in self.columns or bool(self.other_pnls)
        return bool(self.of_kind("pit", "hit") or (has_outcome and self.of_kind("var")))

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Array:
        """The number of each row's series."""
        return self.spread(np.arange(len(self.portfolios)))

    @property
    def places(self) -> Array:
        """The place of each row in its series, from 0."""
        return np.arange(len(self.dates)) - self.spread(self.offsets[:-1])

    def rows(self, number: int) -> slice:
        return slice(self.offsets[number], self.offsets[number + 1])

    def series_of(self, columns: Iterable[GivenColumn]) -> Array:
        """A mask of the series that have these columns, as their own or else by sharing them."""
        keys = {key for column in columns for key in column.keys}
        own = np.array([key in keys for key in self.keys])
        shared = ({SeriesKey(key.portfolio), SeriesKey()} & keys for key in self.keys)
        return own if own.any() else np.array(list(map(bool, shared)))

    def is_among(self, names: Collection[str]) -> Array:
        """A mask of the series that have these names."""
        return np.array([name in names for name in self.portfolios])

    def addresses_of(self, *kinds: str) -> list[str]:
        """Those of the input's columns that became one of these kinds."""
        return list(dict.fromkeys(each.address for each in self.given if each.wanted.kind in kinds))

    def bounded(self, wanted: Input | None = None) -> Array:
        """The series in which this VaR, or any, is an end of an interval around the outcome.

        Their outcome may be a level, such as sales, and need not be centred on 0 as a P&L is.
        """
        ends = [each for each in self.given if each.is_quantile and wanted in (None, each.wanted)]
        return self.series_of(ends) if ends else np.zeros(len(self.keys), dtype=bool)

    def policy_numbers(self, policies: Sequence[Policy]) -> list[int | None]:
        """For each series, the first policy that matches it or its portfolio; None if none does."""
        names = zip(self.portfolios, self.keys, strict=True)
        return [
            next((n for n, p in enumerate(policies) if p.covers([own, key.portfolio or own])), None)
            for own, key in names
        ]

    def rows_by_calendar(self) -> dict[Calendar, Array]:
        """The rows of the series that share each calendar."""
        found = defaultdict(list)
        for number, name in enumerate(self.portfolios):
            if name in self.calendars:
                found[self.calendars[name]].append(np.arange(*self.offsets[number : number + 2]))
        return {calendar: np.concatenate(rows) for calendar, rows in found.items()}

    def holiday_rows(self) -> Array:
        """The rows on days that their series' calendar rules out."""
        found = np.zeros(len(self.dates), dtype=bool)
        for calendar, rows in self.rows_by_calendar().items():
            found[rows] = calendar.rules_out(self.dates[rows])
        return found

    def total(self, values: Array) -> Array:
        """A sum for each portfolio."""
        kind = np.int64 if values.dtype == bool else None
        return np.add.reduceat(values, self.offsets[:-1], dtype=kind)

    def total_so_far(self, mask: Array) -> Array:
        """For each row, how many of its series a mask has picked, up to and with that row."""
        so_far = np.cumsum(mask)
        return np.asarray(so_far - self.spread(np.concatenate([[0], so_far])[self.offsets[:-1]]))

    def size_beside_pnl(self, sizes: Array) -> Array:
        """For each portfolio, sum(sizes) / sum(|P&L|) over the days that have both."""
        pnl = np.abs(self.columns[LOSS])
        is_known = ~np.isnan(sizes + pnl)
        theirs, ours = (self.total(np.where(is_known, each, 0)) for each in (sizes, pnl))
        with np.errstate(all="ignore"):
            return np.asarray(theirs / ours)

    def spread(self, per_portfolio: Array) -> Array:
        return np.repeat(per_portfolio, self.lengths)

    def correlation(self, first: Array, second: Array) -> tuple[Array, Array]:
        """For each portfolio, the correlation and the number of days that have both values.

        It is Pearson's, as in `scipy.stats.pearsonr`, and NaN where a side is constant.
        """
        count = self.lengths
        if (gaps := np.isnan(first) | np.isnan(second)).any():
            first, second = np.where(gaps, 0, first), np.where(gaps, 0, second)
            count = count - self.total(gaps)
        with np.errstate(all="ignore"):
            x, y = self.total(first), self.total(second)
            xx, yy = self.total(first * first), self.total(second * second)
            spreads = (xx - x * x / count) * (yy - y * y / count)
            correlation = (self.total(first * second) - x * y / count) / np.sqrt(spreads)
            return np.where(spreads > 1e-20 * xx * yy, correlation, np.nan), count

    def shifted(self, values: Array, rows: int) -> Array:
        """Each row gets the value of so many rows before it, or NaN if its series has none."""
        places = self.places - rows
        is_inside = (places >= 0) & (places < self.spread(self.lengths))
        return np.where(is_inside, np.roll(values, rows), np.nan)

    def drop(self, rows: Array) -> None:
        """Remove the rows that a mask picks. Each series must keep at least one."""
        self.offsets = np.concatenate([[0], np.cumsum(self.total(~rows))])
        self.own_tails = {wanted: values[~rows] for wanted, values in self.own_tails.items()}
        self.dates = self.dates[~rows]
        self.put({wanted: values[~rows] for wanted, values in self.columns.items()})

    def put(self, columns: Mapping[Input, Array]) -> None:
        """Add or replace columns, and forget what was worked out from the former ones."""
        self.columns = {**self.columns, **columns}
        for name in ("held", "_complete", "exclusions"):
            vars(self).pop(name, None)

    def filled(self, columns: Iterable[Input]) -> Array:
        """The rows in which any of these columns has a value."""
        found = np.zeros(len(self.dates), dtype=bool)
        for column in columns:
            found |= ~np.isnan(self.columns[column])
        return found

    def testable(self, has_pnl: Array) -> Array:
        """The rows with a P&L and a forecast, or with a PIT or a hit."""
        has_forecast = self.filled(self.of_kind("var", "es"))
        return np.asarray((has_pnl & has_forecast) | self.filled(self.of_kind("pit", "hit")))

    def flat_rows(self) -> Array:
        """The days with no position: they have a forecast, and every forecast is 0."""
        forecasts = [self.columns[each] for each in self.of_kind("var", "es")]
        if not any((each == 0).any() for each in forecasts):
            return np.zeros(len(self.dates), dtype=bool)
        return np.asarray(np.fmax.reduce(np.abs(forecasts)) == 0)

    def of_kind(self, *kinds: str, like: Collection[Like | None] = ()) -> list[Input]:
        """The columns of these kinds, and the declared ones that are `like` any of those named."""
        kinds += tuple(each.name for each in self.declared if each.like in like)
        found = [wanted for wanted in self.columns if wanted.kind in kinds]
        return sorted(found, key=lambda wanted: (wanted.kind, wanted.level or 0))

    @cached_property
    def held(self) -> list[tuple[Input, ...]]:
        """The columns of each portfolio. One that is empty throughout counts as absent."""
        filled = {w: self.total(~np.isnan(values)) > 0 for w, values in self.columns.items()}
        return [tuple(w for w in filled if filled[w][n]) for n in range(len(self.portfolios))]

    @cached_property
    def _complete(self) -> set[Input]:
        return {wanted for wanted, values in self.columns.items() if not np.isnan(values).any()}

    def held_in(self, portfolio: int, start: int, stop: int) -> tuple[Input, ...]:
        """The columns of some of a portfolio's rows, as if those were the whole file."""
        held = self.held[portfolio]
        if (
            self.missing_is_violation
            or stop - start == self.offsets[portfolio + 1] - self.offsets[portfolio]
        ):
            return held
        return tuple(
            wanted
            for wanted in held
            if wanted in self._complete or not np.isnan(self.columns[wanted][start:stop]).all()
        )

    def rows_of(self, series: "pd.Series[Any]", days: "pd.Series[Any]") -> Array:
        """The row of each name and day, or -1 if there is none. Days count as `dates` does."""
        numbers = pd.Index(self.portfolios).get_indexer(pd.Index(series))
        return RowIndex(self, self.dates.view(np.int64)).find(numbers, days.to_numpy())

    @cached_property
    def exclusions(self) -> dict[Input, Array]:
        """A mask of rows for each level and kind of P&L that has approved exclusions."""
        found: dict[Input, Array] = {}
        if self.comments is None:
            return found
        approved = self.comments[self.comments["excluded"]]
        rows = self.rows_of(approved["series"], approved["day"])
        for row, level, kind in zip(rows, approved["level"], approved["pnl_kind"], strict=True):
            # To a test, whichever P&L is the loss is the actual one.
            if row >= 0 and (kind != ACTUAL or self.loss_kind == ACTUAL):
                own_kind = ACTUAL if kind == self.loss_kind else kind
                wanted = exclusion_input(None if np.isnan(level) else level, own_kind)
                if wanted not in found:
                    found[wanted] = np.zeros(len(self.dates), dtype=bool)
                found[wanted][row] = True
        return found

    def sample(self, held: Sequence[Input], starts: Array, days: int) -> Sample:
        """Stretches of equal length."""
        index = starts[:, None] + np.arange(days)
        columns = {wanted: self.columns[wanted][index] for wanted in held}
        columns |= {wanted: mask[index] for wanted, mask in self.exclusions.items()}
        if OWN_TAIL in held:
            columns |= {wanted: values[index] for wanted, values in self.own_tails.items()}
        # A portfolio with no data at all still needs a shape.
        return self._over(Columns(columns or {Input(""): np.zeros(index.shape)}, self.dates[index]))

    def whole(self, columns: Mapping[Input, Array]) -> Sample:
        """Columns of all rows as one long series, for work that goes day by day."""
        every = {**columns, **self.exclusions}
        return self._over(Columns({wanted: values[None] for wanted, values in every.items()}))

    def _over(self, source: Columns) -> Sample:
        source.missing_is_violation, source.horizon = self.missing_is_violation, self.horizon
        return sample_over(source)

    def days_text(self, mask: Array) -> str:
        """How many rows a mask picks, and the first few by portfolio and date."""
        rows = np.flatnonzero(mask)
        labels = date_labels(self.dates[rows[:5]])
        if len(self.portfolios) > 1:
            owners = np.searchsorted(self.offsets, rows[:5], side="right") - 1
            for place in np.flatnonzero(np.diff(owners, prepend=-1)):
                labels[place] = f"{self.portfolios[owners[place]]} {labels[place]}"
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"{counted(len(rows), 'day')} ({', '.join(labels)}{more})"

    def in_portfolios(self, mask: Array) -> str:
        """A clause that names the portfolios a mask picks; empty if there is only one."""
        if len(self.portfolios) == 1:
            return ""
        names = [self.portfolios[n] for n in np.flatnonzero(mask)]
        return " in every portfolio" if mask.all() else f" in {listing(names)}"

    def warn(
        self,
        code: str,
        mask: Array,
        sentence: str,
        column: str | None = None,
        fixes: Sequence[Fix] = (),
    ) -> None:
        """If a mask picks any: `<days>` stands for its rows, or `<where>` for its portfolios.

        Columns with the same sentence and mask share one warning. `<columns>` stands for them, and
        `<is|are>` for the word that suits their number.
        """
        if not mask.any():
            return
        cause, columns, place = (sentence, np.flatnonzero(mask).tobytes()), [], len(self.warnings)
        for number, earlier in enumerate(self.warnings):
            if isinstance(earlier, Doubt) and earlier.cause == cause:
                columns, place = list(earlier.columns), number
        columns = list(dict.fromkeys([*columns, *filter(None, [column])]))
        sentence = re.sub(r"<(\w+)\|(\w+)>", r"\2" if columns[1:] else r"\1", sentence)
        is_of_rows = "<days>" in sentence
        doubt = Doubt(self._about(mask, sentence).replace("<columns>", ", ".join(columns), 1))
        series = np.flatnonzero(self.total(mask) if is_of_rows else mask)
        doubt.code, doubt.series = code, [self.portfolios[each] for each in series]
        doubt.columns, doubt.days = columns, self.dates[mask] if is_of_rows else None
        doubt.cause, doubt.fixes = cause, fixes
        self.warnings[place : place + 1] = [doubt]

    def remark(self, mask: Array, sentence: str) -> None:
        if mask.any():
            self.remarks.append(self._about(mask, sentence))

    def refuse(self, mask: Array, problem: str, *fixes: Fix) -> None:
        if mask.any():
            raise Unclear(f"{self.name}: {self._about(mask, problem)}", *fixes)

    def leave_out(self, rows: Array, reason: str) -> None:
        self.remark(rows, f"Left out <days>{reason}.")
        if rows.any():
            self.drop(rows)

    def _about(self, mask: Array, sentence: str) -> str:
        if "<days>" in sentence:
            return sentence.replace("<days>", self.days_text(mask))
        return sentence.replace("<where>", self.in_portfolios(mask))


class RowIndex:
    """Finds a row by its series and a whole number, such as its date."""

    def __init__(self, data: Dataset, marks: Array) -> None:
        """`marks` rise within each series, or are NaN."""
        rows = np.flatnonzero(~np.isnan(marks))
        keys = data.owners[rows] * 2**32 + marks[rows].astype(np.int64)
        # The last entry is where a search ends that finds nothing.
        self._keys, self._rows = np.append(keys, 2**62), np.append(rows, -1)

    def find(self, series: Array, marks: Array) -> Array:
        sought = series.astype(np.int64) * 2**32 + marks.astype(np.int64)
        found = np.searchsorted(self._keys, sought)
        return np.where(self._keys[found] == sought, self._rows[found], -1)
