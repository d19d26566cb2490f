"""Derive each day's PIT, VaR and ES from its scenario P&Ls, a block of days at a time."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._interfaces.io.formats import Reader
from tailcheck._laws.resolution import places_in_cells
from tailcheck._laws.scenario_vectors import (
    OUTCOMES,
    ScenarioLosses,
    fewest_scenarios,
    outcomes_input,
    outcomes_of,
)
from tailcheck._reading.cells.contents import column_content
from tailcheck._reading.cells.numbers import read_numbers
from tailcheck._reading.cells.table import NoRows, Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived.forecasts import (
    add_forecasts,
    forecasts_to_derive,
    loss_sign,
    mark_own_tails,
    require_pnl,
)
from tailcheck._reading.derived.vector_checks import VectorChecks
from tailcheck._reading.derived.vector_forms import (
    ADD_UP_TRADES,
    VectorBlock,
    VectorLayout,
    blocks_of_vectors,
    check_order_of_scenarios,
    vector_layout,
)
from tailcheck._reading.derived.vector_matching import RowFinder
from tailcheck._reading.files.opening import Source, open_list
from tailcheck._reading.headers.matching import Vocabulary, fold
from tailcheck._reading.layout.columns import Layout
from tailcheck._registry.models import InputOptions


class Vectors:
    """Only a few numbers are kept of each day, so memory does not grow with the scenarios."""

    def __init__(
        self, data: Dataset, finder: RowFinder, options: InputOptions, wanted: Collection[Input]
    ) -> None:
        require_pnl(data, "the vectors")
        self._data, self._finder, self._options = data, finder, options
        self._checks, rows = VectorChecks(data, options), len(data.dates)
        self._is_seen, self._days = np.zeros(rows, dtype=bool), VectorDays(rows)
        self._low, self._high = np.full((2, rows), np.nan)
        levels = forecasts_to_derive(data, options, wanted)
        self._forecasts = {each: np.full(rows, np.nan) for each in levels}
        self._outcomes = {
            each.level or 0: np.zeros((rows, OUTCOMES, 4), dtype=np.float32)
            for each in levels
            if each.kind == "es"
        }
        self.digest = hashlib.sha256()
        """Of the vectors that are no file."""

        self._is_weighted, self._has_models = False, any(key.model for key in data.keys)

    def read(self, source: Source, vocabulary: Vocabulary, layouts: Sequence[Layout]) -> None:
        pieces, options = source.pieces(), self._options
        if (first := next(pieces, None)) is None:
            raise NoRows(source.name)
        keyed = next((each for each in layouts if each.keys), layouts[0])
        layout = vector_layout(first, vocabulary, [keyed.table.headers[n] for n in keyed.keys])
        if options.scenario_weights is not None:
            check_order_of_scenarios(first, layout)
        self._describe(first, layout)
        order = options.date_order or self._finder.date_order(source, first, layout)
        tables = self._with_rows(chain([first], pieces), layout, order)
        sign = loss_sign(options) * (options.vector_scale or 1)
        if layout.are_losses:
            sign *= -1 if options.pnl_sign == "profit" else 1
        for block in blocks_of_vectors(tables, layout, self._data, options.decimal):
            self._refuse_repeats(block.rows, source.name)
            self._days.has_holes[block.rows] = block.has_holes
            for rows, losses, weights in self._by_count(block, source.name):
                self._take(rows, sign * losses, weights)
                for part in () if source.is_file else (rows, losses, weights):
                    self.digest.update(b"" if part is None else part.tobytes())

    def _with_rows(
        self, pieces: Iterable[Table], layout: VectorLayout, date_order: str | None
    ) -> Iterator[tuple[Table, Array]]:
        """Each piece with its rows of the data. What was said in opening it is passed on."""
        data = self._data
        for table in pieces:
            _add_once(data.remarks, [f"The vectors: {each}" for each in table.remarks])
            _add_once(data.warnings, [f"{table.name}: {each}" for each in table.warnings])
            if self._options.decimal is None and table.settled.get("decimal") == "comma":
                data.settled["decimal"] = "comma"
            yield table, self._finder.rows_for(table, layout, date_order)

    def _describe(self, table: Table, layout: VectorLayout) -> None:
        first, last = (table.label(layout.values[n]) for n in (0, -1))
        form = {
            "wide": f"a column for each scenario, from {first} to {last}",
            "long": f"a row for each scenario, in {first}",
            "list": f"a list of scenarios in {first}",
        }[layout.form]
        is_loss = layout.are_losses or self._options.pnl_sign == "loss"
        is_loss ^= (self._options.vector_scale or 1) < 0
        remarks = [
            f"The vectors have {form}. A {'positive' if is_loss else 'negative'} one is a loss."
        ]
        if unused := [table.label(column) for column in layout.unused]:
            remarks.append(f"Not used in the vectors: {listing(unused, 12)}.")
        _add_once(self._data.remarks, remarks)
        _add_once(self._data.warnings, self._doubts_about(table, layout))

    def _doubts_about(self, table: Table, layout: VectorLayout) -> Iterator[str]:
        ignored = set(map(fold, self._options.ignore))
        spare = [n for n in layout.unused if fold(table.headers[n]) not in ignored]
        if numbers := [table.label(n) for n in spare if column_content(table, n) == "numbers"]:
            hint = " A column of weights must be headed weight." * (layout.form == "long")
            yield f"In the vectors, these numbers are not scenarios: {listing(numbers)}.{hint}"
        spare += [layout.model] if layout.model is not None and not self._has_models else []
        if layout.form == "long" and layout.scenario is None and spare:
            yield (
                "No column of the vectors is headed scenario, so each row was taken for one. If "
                f"{listing([table.label(n) for n in spare])} tells trades or models apart, that "
                "is wrong: add up the trades, or keep one model."
            )
        is_signed_by_default = not layout.are_losses and self._options.vector_scale is None
        if (
            self._data.is_given_as_losses
            and is_signed_by_default
            and self._options.pnl_sign == "profit"
        ):
            yield (
                "The data have losses, but the vectors were read as P&L. If they are losses too, "
                "give --vector-scale -1; if not, --vector-scale 1."
            )

    def _refuse_repeats(self, rows: Array, name: str) -> None:
        distinct, counts = np.unique(rows, return_counts=True)
        if len(repeated := distinct[(counts > 1) | self._is_seen[distinct]]):
            days = self._days_text(repeated[:1])
            raise TailcheckError(
                f"{name}: there are two vectors for {days}. {ADD_UP_TRADES} If they are those of "
                "two models, repeat the P&L for each, with a model column."
            )
        self._is_seen[rows] = True

    def _days_text(self, rows: Array) -> str:
        return self._data.days_text(np.isin(np.arange(len(self._data.dates)), rows))

    def _by_count(
        self, block: VectorBlock, name: str
    ) -> Iterator[tuple[Array, Array, Array | None]]:
        """The days that have equally many scenarios, with their values and weights."""
        weights, is_filled = self._weights_of(block, name), ~np.isnan(block.values)
        counts = is_filled.sum(axis=1)
        for count in np.unique(counts[counts > 0]).tolist():
            cells = is_filled & (counts == count)[:, None]
            own = None if weights is None else weights[cells].reshape(-1, count)
            yield block.rows[counts == count], block.values[cells].reshape(-1, count), own

    def _weights_of(self, block: VectorBlock, name: str) -> Array | None:
        weights, given = block.weights, self._options.scenario_weights
        if isinstance(given, tuple):
            if len(given) != block.values.shape[1]:
                raise TailcheckError(
                    f"{name}: there are {len(given):,} weights for {block.values.shape[1]:,} "
                    "scenarios. Give one for each."
                )
            weights = np.broadcast_to(given, block.values.shape)
        if weights is None:
            return None
        is_filled, self._is_weighted = ~np.isnan(block.values), True
        bad = (is_filled & ~(weights >= 0)).any(axis=1)
        bad |= is_filled.any(axis=1) & ~(is_filled & (weights > 0)).any(axis=1)
        if bad.any():
            raise TailcheckError(
                f"{name}: a weight is missing or negative, or all are 0, on "
                f"{self._days_text(block.rows[bad])}. Give every scenario one."
            )
        return weights

    def _take(self, rows: Array, losses: Array, weights: Array | None) -> None:
        scenarios, rule = ScenarioLosses(losses, weights), self._options.quantile_rule
        loss = self._data.columns[LOSS][rows]
        self._days.counts[rows], self._days.is_flat[rows] = scenarios.count, ~losses.any(axis=1)
        self._low[rows], self._high[rows] = scenarios.pit_range(loss)
        self._checks.note(rows, losses, scenarios)
        for wanted, values in self._forecasts.items():
            level = wanted.level or 0
            if scenarios.count < fewest_scenarios(level):
                continue
            if wanted.kind == "var":
                values[rows] = scenarios.var(level, rule)
            else:
                values[rows] = np.where(self._days.is_flat[rows], np.nan, scenarios.es(level))
                self._outcomes[level][rows] = outcomes_of(scenarios, loss, level, rule)

    def finish(self, name: str) -> None:
        """Judge what was read, and add it to the data."""
        data, counts = self._data, self._days.counts
        self._finder.account_for_the_rest(name, int(self._is_seen.sum()))
        if not counts.any():
            raise TailcheckError(f"{name}: every vector that matches a day of the data is empty")
        self._checks.judge(name)
        fewest, most = counts[counts > 0].min(), counts.max()
        data.remarks.append(
            f"Each day has {f'{fewest:,} to ' * bool(fewest < most)}{most:,} "
            f"{'weighted ' * self._is_weighted}scenarios. VaR follows the quantile rule "
            f"{self._options.quantile_rule!r}."
        )
        report_gaps(data, self._days, self._forecasts, name, self._options)
        pit = self._pits()
        forecasts = {**self._forecasts, PIT: pit, PIT_TAIL: 1 - pit}
        add_forecasts(data, forecasts, "the vectors", self._high - self._low)
        is_known = ~np.isnan(self._forecasts[Input.es(min(self._outcomes))])
        tails = {
            outcomes_input(level): values
            for level, values in self._outcomes.items()
            if (counts[is_known] >= fewest_scenarios(level)).all()
        }
        mark_own_tails(data, is_known, tails)
        drop_days_before_the_first(data, self._options)

    def _pits(self) -> Array:
        """The days of one range are spread evenly over it, so nothing is drawn at random."""
        pit = np.full(len(self._low), np.nan)
        known = np.flatnonzero(~np.isnan(self._low) & ~self._days.is_flat)
        for rows in np.split(known, np.searchsorted(known, self._data.offsets[1:-1])):
            low, high = self._low[rows], self._high[rows]
            pit[rows] = low + (high - low) * places_in_cells(low) if len(rows) else low
        return pit


def _add_once(said: list[str], sentences: Iterable[str]) -> None:
    said += [each for each in sentences if each not in said]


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


def with_weights_listed(options: InputOptions, readers: Sequence[Reader]) -> InputOptions:
    """The file replaced by its numbers, so that a saved result needs no file to be repeated."""
    if not isinstance(name := options.scenario_weights, str):
        return options
    tables = open_list(name, options.encoding, readers).tables
    columns = [(each, n) for each in tables for n in range(len(each.cells)) if each.sample(n)]
    if len(columns) != 1:
        raise TailcheckError(
            f"{name} is not one column of weights. Write one number a line, in the order of the "
            "scenarios."
        )
    ((table, column),) = columns
    weights = read_numbers(table, {column: False}, options.decimal)[column].values
    return options.model_copy(update={"scenario_weights": tuple(weights.tolist())})
