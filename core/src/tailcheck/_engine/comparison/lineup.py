"""Say which series are one portfolio's models, and put them side by side on their shared days."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from tailcheck._base.errors import TailcheckError, counted, listing
from tailcheck._base.grouping import group_by
from tailcheck._data.batch import date_labels
from tailcheck._data.inputs import LOSS, Array, Input, percent
from tailcheck._engine.comparison.scoring import daily_scores, forecasts_scored
from tailcheck._engine.selection.segments import Selection, check_names
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.scoring import Score
from tailcheck._reading.dataset import SINGLE_SERIES, Dataset
from tailcheck._records.comparison import fewest_days

UNNAMED_MODEL = "internal"


@dataclass(frozen=True)
class Entrant:
    """One model of one portfolio, on all its own days."""

    portfolio: str
    model: str
    series: str
    """Its name in the dataset, and so in its own backtest."""

    dates: Array
    columns: dict[Input, Array]
    is_challenger: bool = False


def entrants_of(data: Dataset) -> list[Entrant]:
    found = []
    for number, (series, key) in enumerate(zip(data.portfolios, data.keys, strict=True)):
        rows = data.rows(number)
        columns = {each: data.columns[each][rows] for each in data.held[number]}
        names = key.portfolio or SINGLE_SERIES, key.model or UNNAMED_MODEL
        found.append(Entrant(*names, series, data.dates[rows], columns))
    if len(found) > 1 and not any(key.model for key in data.keys) and _have_one_pnl(found):
        data.remarks.append(
            f"{listing(data.portfolios)} have the same P&L, so they were taken for its models."
        )
        return [replace(each, portfolio=SINGLE_SERIES, model=each.portfolio) for each in found]
    return found


def _have_one_pnl(entrants: Sequence[Entrant]) -> bool:
    if not all(LOSS in each.columns for each in entrants):
        return False
    first, *others = entrants
    for other in others:
        _, own, theirs = np.intersect1d(first.dates, other.dates, return_indices=True)
        gaps = np.abs(first.columns[LOSS][own] - other.columns[LOSS][theirs])
        if not (gaps == 0).any() or (gaps > rounding_of(first.columns[LOSS])).any():
            return False
    return True


def rounding_of(loss: Array) -> float:
    """Two copies of a P&L may differ this much, as when one was saved with fewer digits."""
    return 0.005 * float(np.sqrt(np.nanmean(loss**2)))


def select_entrants(
    entrants: Sequence[Entrant], portfolios: Sequence[str], models: Sequence[str], source: str
) -> list[Entrant]:
    only_models = {each.model for each in entrants} - {each.portfolio for each in entrants}
    for kind, wanted in (("portfolio", portfolios), ("model", models)):
        if kind == "portfolio" and (mixed := set(wanted) & only_models):
            raise TailcheckError(f"{source}: {min(mixed)!r} was read as a model. Give --model.")
        check_names(wanted, {getattr(each, kind) for each in entrants}, kind, source)
        entrants = [each for each in entrants if not wanted or getattr(each, kind) in wanted]
    return list(entrants)


class NotComparable(TailcheckError):
    """The models of one portfolio cannot be compared. Those of others still may be."""


@dataclass(frozen=True)
class Lineup:
    entrants: Sequence[Entrant]
    level: float
    horizon: int
    dates: Array
    loss: Array
    columns: dict[Input, Array]
    """(models, days), for each VaR and ES that all the models have on all these days."""

    lacking: Sequence[Array]
    """For each model, the days that were left out on its account."""

    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [each.model for each in self.entrants]

    def on(self, days: slice) -> "Lineup":
        """The same models on some of the days. Its doubts and remarks are this lineup's own."""
        columns = {wanted: values[:, days] for wanted, values in self.columns.items()}
        return replace(self, dates=self.dates[days], loss=self.loss[days], columns=columns)

    def forecasts(self, score: Score, level: float) -> Array:
        """(VaR and perhaps ES, models, days)."""
        return np.array([self.columns[each] for each in forecasts_scored(score, level)])

    def scores(self, score: Score, level: float) -> Array:
        return daily_scores(score, level, self.loss, self.forecasts(score, level))


def level_for(score: Score, columns: Collection[Input], preferred: float | None) -> float | None:
    """Of the levels that these columns can be scored at: that one, the usual one or the highest."""
    levels = {each.level for each in columns if each.level}
    usable = [each for each in levels if set(forecasts_scored(score, each)) <= set(columns)]
    choices = (preferred, 0.975 if score.needs_es else 0.99, max(usable, default=None))
    return next((each for each in choices if each in usable), None)


def lineup_of(
    entrants: Sequence[Entrant],
    score: Score,
    level: float | None,
    selection: Selection,
    horizon: int,
) -> Lineup:
    if len(entrants) < 2:
        raise NotComparable(
            "there is only one model. For a benchmark from its own P&L, add --challenger ewma; or "
            "name the models with --column model=HEADER, where HEADER may be @file."
        )
    level = _shared_level(entrants, score, level)
    needed = [LOSS, *forecasts_scored(score, level)]
    usable = [_days_with(each, needed) for each in entrants]
    dates = _shared_days(entrants, usable, selection, horizon)

    def side_by_side(wanted: Input) -> Array:
        return np.array([e.columns[wanted][np.searchsorted(e.dates, dates)] for e in entrants])

    losses = side_by_side(LOSS)
    shared = {w: side_by_side(w) for w in _columns_of_all(entrants) if w.kind in ("var", "es")}
    whole = {wanted: values for wanted, values in shared.items() if not np.isnan(values).any()}
    lacking = _days_lacking(entrants, usable, dates, selection)
    lineup = Lineup(entrants, level, horizon, dates, losses[0], whole, lacking)
    _check_one_pnl(lineup, losses)
    _check_can_be_scored(lineup, score)
    _check_not_identical(lineup, score)
    _note_days_left_out(lineup, usable)
    if gapped := [each.name for each in shared if each not in whole]:
        lineup.doubts.append(f"No other score is shown for {listing(gapped)}, which has gaps.")
    return lineup


def _columns_of_all(entrants: Sequence[Entrant]) -> list[Input]:
    return [w for w in entrants[0].columns if all(w in each.columns for each in entrants)]


def _shared_level(entrants: Sequence[Entrant], score: Score, given: float | None) -> float:
    if without := [each.model for each in entrants if LOSS not in each.columns]:
        raise NotComparable(
            f"a score needs the actual P&L, and {listing(without)} has none. To score another "
            "kind of P&L, give --column pnl=HEADER."
        )
    level = level_for(score, _columns_of_all(entrants), given)
    if level is not None and given in (None, level):
        return level
    holdings = [_holding(each) for each in entrants if not each.is_challenger]
    needs = "a VaR and an ES" if score.needs_es else "a VaR"
    where = "at one level" if given is None else f"at {percent(given)}"
    raise NotComparable(
        f"{name_of(type(score))} needs {needs} {where} from every model, and "
        f"{'; '.join(holdings[:8])}. Change --level or --score, or choose models with --model."
    )


def _holding(entrant: Entrant) -> str:
    names = [each.name for each in entrant.columns if each.kind in ("var", "es")]
    return f"{entrant.model} has {', '.join(names) or 'neither VaR nor ES'}"


def _days_with(entrant: Entrant, needed: Sequence[Input]) -> Array:
    lacking = np.isnan([entrant.columns[each] for each in needed]).any(axis=0)
    return np.asarray(entrant.dates[~lacking])


def _shared_days(
    entrants: Sequence[Entrant], usable: Sequence[Array], selection: Selection, horizon: int
) -> Array:
    shared = reduce(np.intersect1d, usable)
    periods = selection.periods(shared)
    dates = shared[slice(*periods[0][:2])] if periods else shared[:0]
    fewest = fewest_days(horizon)
    if len(dates) >= fewest:
        return dates
    spans = [
        f"{each.model} has {counted(len(days), 'day')}"
        + (f" from {' to '.join(date_labels(days[[0, -1]]))}" if len(days) else "")
        for each, days in zip(entrants, usable, strict=True)
    ]
    common = f"only {counted(len(dates), 'day')}" if len(dates) else "no day"
    selected = " within the selection" if len(dates) < len(shared) else ""
    raise NotComparable(
        f"the models have {common} in common{selected}, and a comparison needs {fewest}: "
        f"{'; '.join(spans[:8])}. Check the dates, or choose models with --model."
    )


def _check_one_pnl(lineup: Lineup, losses: Array) -> None:
    gaps = np.abs(losses - lineup.loss)
    model, day = np.unravel_index(gaps.argmax(), gaps.shape)
    first, other, allowed = lineup.names[0], lineup.names[model], rounding_of(lineup.loss)
    if gaps[model, day] > allowed:
        raise NotComparable(
            f"{first} and {other} have a different P&L on "
            f"{counted(int(np.sum(gaps[model] > allowed)), 'day')}: on "
            f"{date_labels(lineup.dates[[day]])[0]} their losses are {losses[0, day]:.6g} and "
            f"{losses[model, day]:.6g}. Scores can be compared only on one P&L, so check its "
            "sign, unit and dates. If these are portfolios, give --column portfolio=HEADER."
        )
    if gaps[model, day] > 1e-6 * allowed:
        lineup.doubts.append(
            f"The P&L of {other} differs from that of {first} by up to {gaps[model, day]:.2g}. "
            f"That was taken for rounding, and all were scored on the P&L of {first}."
        )


def _check_can_be_scored(lineup: Lineup, score: Score) -> None:
    is_lost = ~np.isfinite(lineup.scores(score, lineup.level))
    if is_lost.any():
        model, day = np.argwhere(is_lost)[0]
        values = [
            f"{each.name} = {lineup.columns[each][model, day]:.6g}"
            for each in forecasts_scored(score, lineup.level)
        ]
        raise NotComparable(
            f"{name_of(type(score))} takes only {score.takes}, and cannot score "
            f"{lineup.names[model]} on {counted(int(is_lost[model].sum()), 'day')}: on "
            f"{date_labels(lineup.dates[[day]])[0]} it has {' and '.join(values)}. Correct those "
            "days or leave them empty, or give --score pinball, which takes any VaR."
        )


def _check_not_identical(lineup: Lineup, score: Score) -> None:
    forecasts = lineup.forecasts(score, lineup.level)
    twins = group_by(range(len(lineup.names)), lambda number: forecasts[:, number].tobytes())
    columns = " and ".join(each.name for each in forecasts_scored(score, lineup.level))
    for numbers in twins.values():
        names = [lineup.entrants[number].model for number in numbers]
        problem = f"{listing(names)} have identical forecasts ({columns}) on every shared day"
        if len(twins) == 1:
            raise NotComparable(
                f"{problem}, so there is nothing to compare. Check for a copied column."
            )
        if len(names) > 1:
            lineup.doubts.append(f"The models {problem}, and share a rank.")


def _days_lacking(
    entrants: Sequence[Entrant], usable: Sequence[Array], dates: Array, selection: Selection
) -> list[Array]:
    """For each model, the days that were asked for and that only others have.

    So a late start and an early end count. A challenger's first days are its history, and do not.
    """
    every = np.unique(np.concatenate(usable))
    ((start, stop, _),) = selection.periods(every)
    # Under --last, the shared days reach back past those that are lacking.
    asked = every[min(start, int(np.searchsorted(every, dates[0]))) : stop]
    return [
        np.setdiff1d(asked[asked > own[0]] if each.is_challenger else asked, own)
        for each, own in zip(entrants, usable, strict=True)
    ]


def _note_days_left_out(lineup: Lineup, usable: Sequence[Array]) -> None:
    """A model that is silent on its worst days would otherwise gain by it unseen."""
    var = Input.var(lineup.level)
    violated = [each.dates[each.columns[LOSS] > each.columns[var]] for each in lineup.entrants]
    for name, own, lacking in zip(lineup.names, usable, lineup.lacking, strict=True):
        early, late = lacking < own[0], lacking > own[-1]
        for days, cause in (
            (lacking[early], f"since {name} starts late"),
            (lacking[~early & ~late], f"for which {name} has no P&L or no forecast"),
            (lacking[late], f"since {name} stops early"),
        ):
            if len(days):
                bad = int(np.isin(days, np.concatenate(violated)).sum())
                lineup.doubts.append(
                    f"All the models are scored without {counted(len(days), 'day')} "
                    f"({_days_text(days, lineup.dates)}), {cause}."
                    + f" On {bad:,} of them another model had a violation."
                    * bool(bad)
                )


def _days_text(days: Array, shared: Array) -> str:
    """Days with no shared one between them are given as a range."""
    spells = np.split(days, np.flatnonzero(np.diff(np.searchsorted(shared, days))) + 1)
    ends = [dict.fromkeys(date_labels(spell[[0, -1]])) for spell in spells]
    return listing([" to ".join(each) for each in ends])
