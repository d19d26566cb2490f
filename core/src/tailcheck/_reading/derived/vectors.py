"""Derive each day's PIT, VaR and ES from its scenario P&Ls, a block of days at a time."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from tailcheck._base.addresses import is_address, shown_address
from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import Unclear, setting
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._laws.resolution import places_in_cells
from tailcheck._laws.scenario_vectors import (
    OUTCOMES,
    ScenarioLosses,
    fewest_scenarios,
    outcomes_input,
    outcomes_of,
)
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.numbers import read_numbers
from tailcheck._reading.cells.table import NoRows, Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived import forecasts
from tailcheck._reading.derived.vector_checks import VectorChecks
from tailcheck._reading.derived.vector_forms import (
    ADD_UP_TRADES,
    VectorBlock,
    VectorLayout,
    blocks_of_vectors,
    find_vector_layout,
)
from tailcheck._reading.derived.vector_matching import RowFinder
from tailcheck._reading.files.opening import TableSource, open_list
from tailcheck._reading.files.readers import Readers
from tailcheck._reading.headers.matching import Vocabulary, fold
from tailcheck._reading.layout.columns import Layout
from tailcheck._records.run import doubt
from tailcheck._registry.sections import InputOptions

_Days = tuple[Array, Array, Array | None]


class Vectors:
    """Only a few numbers are kept of each day, so memory does not grow with the scenarios."""

    def __init__(self, data: Dataset, finder: RowFinder, wanted: Collection[Input]) -> None:
        forecasts.require_pnl(data, "the vectors")
        self._data, self._finder, self._checks = data, finder, VectorChecks(data)
        rows, levels = len(data.dates), forecasts.levels_to_derive(data, wanted)
        self._times_seen, self._counts, self._listed = np.zeros((3, rows), dtype=np.int64)
        self._is_flat, self._is_weighted = np.zeros(rows, dtype=bool), False
        self._low, self._high = np.full((2, rows), np.nan)
        self._forecasts = {each: np.full(rows, np.nan) for each in levels}
        es_levels = [each.level or 0 for each in levels if each.kind == "es"]
        self._outcomes = {n: np.zeros((rows, OUTCOMES, 4), dtype=np.float32) for n in es_levels}
        self.digest = hashlib.sha256()
        """Of the vectors that are no file."""

    def read(self, source: TableSource, vocabulary: Vocabulary, layouts: Sequence[Layout]) -> None:
        pieces, options = source.pieces(), self._data.options
        if (first := next(pieces, None)) is None:
            raise NoRows(source.name)
        keyed = next((each for each in layouts if each.keys), layouts[0])
        layout = find_vector_layout(first, vocabulary, keyed)
        self._describe(first, layout)
        order = options.date_order or self._finder.date_order(source, first, layout)
        pieces = self._pass_on_notes(chain([first], pieces))
        tables = ((each, self._finder.rows_for(each, layout, order)) for each in pieces)
        sign = forecasts.loss_sign(options, layout.are_losses) * (options.vector_scale or 1)
        for block in blocks_of_vectors(tables, layout, self._data):
            self._refuse_repeats(block.rows, source.name)
            self._listed[block.rows] = block.listed
            for rows, losses, weights in self._by_count(block, source.name):
                self._take(rows, sign * losses, weights)
                for part in () if source.is_file else (rows, losses, weights):
                    self.digest.update(b"" if part is None else part.tobytes())

    def _pass_on_notes(self, pieces: Iterable[Table]) -> Iterator[Table]:
        """What was said and settled in opening each piece."""
        data = self._data
        for table in pieces:
            data.remarks += [f"The vectors: {each}" for each in table.remarks]
            data.warnings += [f"{table.name}: {each}" for each in table.warnings]
            if data.options.decimal is None and table.settled.get("decimal") == "comma":
                data.settled["decimal"] = "comma"
            yield table

    def _describe(self, table: Table, layout: VectorLayout) -> None:
        data, options = self._data, self._data.options
        first, last = (table.label(layout.values[n]) for n in (0, -1))
        form = {
            "wide": f"a column for each scenario, from {first} to {last}",
            "long": f"a row for each scenario, in {first}",
            "list": f"a list of scenarios in {first}",
        }[layout.form]
        is_loss = layout.are_losses or options.pnl_sign == "loss"
        sign = "positive" if is_loss == ((options.vector_scale or 1) > 0) else "negative"
        data.remarks.append(f"The vectors have {form}. A {sign} one is a loss.")
        if layout.unused:
            data.remarks.append(f"Not used in the vectors: {table.listed(layout.unused, 12)}.")
        ignored = set(map(fold, options.ignore))
        spare = [n for n in layout.unused if fold(table.headers[n]) not in ignored]
        if numbers := [n for n in spare if content_in(table, n) == "numbers"]:
            problem = f"In the vectors, these numbers are not scenarios: {table.listed(numbers)}."
            hint = " A column of weights must be headed weight." * (layout.form == "long")
            data.warnings.append(problem + hint)
        if layout.labels.model is not None and not any(key.model for key in data.keys):
            spare.append(layout.labels.model)
        if layout.form == "long" and layout.scenario is None and spare:
            data.warnings.append(
                "No column of the vectors is headed scenario, so each row was taken for one. If "
                f"{table.listed(spare)} tells trades or models apart, that is wrong: add up the "
                "trades, or keep one model."
            )
        if data.is_given_as_losses and not is_loss and options.vector_scale is None:
            problem = "The data have losses, but the vectors were read as P&L."
            fixes = (
                setting("they are losses too", vector_scale=-1.0),
                setting("not", vector_scale=1.0),
            )
            data.warnings.append(doubt(problem, *fixes))

    def _refuse_repeats(self, rows: Array, name: str) -> None:
        np.add.at(self._times_seen, rows, 1)
        if len(repeated := rows[self._times_seen[rows] > 1]):
            days = self._data.days_text(np.arange(len(self._counts)) == repeated.min())
            raise TailcheckError(
                f"{name}: there are two vectors for {days}. {ADD_UP_TRADES} If they are those of "
                "two models, repeat the P&L for each, with a model column."
            )

    def _by_count(self, block: VectorBlock, name: str) -> Iterator[_Days]:
        """The days that have equally many scenarios, with their values and weights."""
        weights, is_filled = self._weights_of(block, name), ~np.isnan(block.values)
        counts = is_filled.sum(axis=1)
        for count in np.unique(counts[counts > 0]).tolist():
            cells = is_filled & (counts == count)[:, None]
            own = None if weights is None else weights[cells].reshape(-1, count)
            yield block.rows[counts == count], block.values[cells].reshape(-1, count), own

    def _weights_of(self, block: VectorBlock, name: str) -> Array | None:
        weights, given = block.weights, self._data.options.scenario_weights
        if isinstance(given, tuple):
            if len(given) != block.values.shape[1]:
                found = f"{len(given):,} weights for {block.values.shape[1]:,} scenarios"
                raise TailcheckError(f"{name}: there are {found}. Give one for each.")
            weights = np.broadcast_to(given, block.values.shape)
        if weights is None:
            return None
        is_filled, self._is_weighted = ~np.isnan(block.values), True
        bad = (is_filled & ~(weights >= 0)).any(axis=1)
        bad |= is_filled.any(axis=1) & ~(is_filled & (weights > 0)).any(axis=1)
        if bad.any():
            days = self._data.days_text(np.isin(np.arange(len(self._counts)), block.rows[bad]))
            problem = f"a weight is missing or negative, or all are 0, on {days}"
            raise TailcheckError(f"{name}: {problem}. Give every scenario one.")
        return weights

    def _take(self, rows: Array, losses: Array, weights: Array | None) -> None:
        """Each day's VaR is a ranked scenario, and its ES the mean of the worst (1 - level) N.

        `ScenarioLosses` has the formulas, and NumPy's name for each rule.
        """
        scenarios, rule = ScenarioLosses(losses, weights), self._data.options.quantile_rule
        loss = self._data.columns[LOSS][rows]
        self._counts[rows], self._is_flat[rows] = scenarios.count, ~losses.any(axis=1)
        self._low[rows], self._high[rows] = scenarios.pit_range(loss)
        self._checks.note(rows, losses, scenarios)
        for wanted, values in self._forecasts.items():
            level = wanted.level or 0
            if scenarios.count < fewest_scenarios(level):
                continue
            if wanted.kind == "var":
                values[rows] = scenarios.var(level, rule)
            else:
                values[rows] = np.where(self._is_flat[rows], np.nan, scenarios.es(level))
                self._outcomes[level][rows] = outcomes_of(scenarios, loss, level, rule)

    def finish(self, name: str) -> None:
        """Judge what was read, and add it to the data."""
        data, counts = self._data, self._counts
        self._finder.account_for_the_rest(name, int(self._times_seen.sum()))
        if not counts.any():
            raise TailcheckError(f"{name}: every vector that matches a day of the data is empty")
        self._checks.judge(name)
        fewest, most = counts[counts > 0].min(), counts.max()
        data.remarks.append(
            f"Each day has {f'{fewest:,} to ' * bool(fewest < most)}{most:,} "
            f"{'weighted ' * self._is_weighted}scenarios. VaR follows the quantile rule "
            f"{self._data.options.quantile_rule!r}."
        )
        self._report_gaps(name)
        pit = self._pits()
        derived = {**self._forecasts, PIT: pit, PIT_TAIL: 1 - pit}
        forecasts.add_derived(data, derived, "the vectors", self._high - self._low)
        is_known = ~np.isnan(self._forecasts[Input.es(min(self._outcomes))])
        tails = {
            outcomes_input(level): values
            for level, values in self._outcomes.items()
            if (counts[is_known] >= fewest_scenarios(level)).all()
        }
        forecasts.mark_own_tails(data, is_known, tails)
        if data.options.missing == "skip":
            # A P&L history often starts long before the model does.
            is_forecast = data.filled(data.of_kind("var", "es", "pit", "hit"))
            early = (data.total_so_far(is_forecast) == 0) & data.spread(data.total(is_forecast) > 0)
            data.leave_out(early, " before the first vector")

    def _report_gaps(self, name: str) -> None:
        """The days on which the vectors are absent, too short or flat."""
        data, counts, refuses = self._data, self._counts, self._data.options.missing == "refuse"

        def report(rows: Array, problem: str, effect: str) -> None:
            if refuses and rows.any():
                days = data.days_text(rows)
                raise TailcheckError(f"{name}: {problem} on {days}, and the policy is to refuse.")
            data.warn("vector-gaps", rows, f"{problem[0].upper()}{problem[1:]} on <days>. {effect}")

        skipped = "Tests that need it skip those days."
        if data.missing_is_violation:
            skipped = "A day with no VaR counts as a violation."
        without = (data.total(counts) == 0) & (not refuses)
        data.warn("no-vectors", without, "There are no vectors<where>.")
        lacking = (counts == 0) & ~np.isnan(data.columns[LOSS]) & ~data.spread(without)
        effect = f"So is all that is derived from them. {skipped}"
        report(lacking, "the vectors are missing", effect)
        effect = "They were left out, which understates risk if they were the extreme ones."
        report((counts > 0) & (counts < self._listed), "some scenarios have no value", effect)
        usual = data.spread(np.maximum.reduceat(counts, data.offsets[:-1]))
        halved = (counts > 0) & (2 * counts < usual)
        sentence = "The vectors have under half their usual scenarios on <days>."
        data.warn("few-scenarios", halved, sentence)
        for wanted in self._forecasts:
            needed = fewest_scenarios(wanted.level or 0)
            problem = f"there are fewer than the {needed:,} scenarios that {wanted.name} needs"
            report((counts > 0) & (counts < needed), problem, "It was not derived there.")
        problem = "Every scenario is 0 on <days>. The position was taken to be flat: VaR is 0 there"
        sentence = f"{problem}, and tests of PITs and of ES skip those days."
        data.warn("flat-vectors", self._is_flat, sentence)

    def _pits(self) -> Array:
        """A loss above r of N scenarios has a PIT between r / (N + 1) and (r + 1) / (N + 1).

        Under a sound model each r is equally likely. The days of one range are spread evenly over
        it, by a rule of ours, so the PITs are uniform and do not depend on the run's seed.
        """
        pit = np.full(len(self._low), np.nan)
        known = np.flatnonzero(~np.isnan(self._low) & ~self._is_flat)
        for rows in np.split(known, np.searchsorted(known, self._data.offsets[1:-1])):
            low, high = self._low[rows], self._high[rows]
            pit[rows] = low + (high - low) * places_in_cells(low) if len(rows) else low
        return pit


def with_weights_listed(options: InputOptions, readers: Readers) -> InputOptions:
    """The file replaced by its numbers, so that a saved result needs no file to be repeated."""
    if not isinstance(name := options.scenario_weights, str):
        return options
    tables = open_list(name, options.encoding, readers).tables
    name = shown_address(name) if is_address(name) else name
    columns = [(each, n) for each in tables for n in range(len(each.cells)) if each.sample(n)]
    if len(columns) != 1:
        fix = "Write one number a line, in the order of the scenarios."
        raise TailcheckError(f"{name} is not one column of weights. {fix}")
    ((table, column),) = columns
    try:
        weights = read_numbers(table, {column: False}, options.decimal)[column].values
    except Unclear as error:
        # The weights are read before the data, so no reading can be tried yet.
        raise TailcheckError(f"{error}{' Say which with --decimal.' * bool(error.fixes)}") from None
    return options.model_copy(update={"scenario_weights": tuple(weights.tolist())})
