"""Catch vectors that are misdated, of the opposite sign, or in other units than the P&L.

The rules are ours. Each bound is a judgement, far from what sound vectors give.
"""

from collections import defaultdict
from dataclasses import replace
from functools import reduce

import numpy as np

from tailcheck._base.fixes import Unclear, setting
from tailcheck._data.inputs import LOSS, Array
from tailcheck._laws.scenario_vectors import RANKS, ScenarioLosses
from tailcheck._reading.checks.plausibility import dated_earlier
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived.forecasts import differs
from tailcheck._records.run import doubt

# Fewer days could show any pattern by chance.
_FEWEST_DAYS = 20
# A slip of units is a factor of 100 or more. No model is wrong by 20.
_UNITS_FACTOR = 20
# Half such a slip, in one day. A position may well grow tenfold.
_JUMP_FACTOR = 50
# A scenario that is the day's own move gives about 1, less as the position changes; any other 0.
_CLOSE_CORRELATION = 0.8
# Of Cramér and von Mises' statistic: in the limit, a sound model passes the first 1.6 times in a
# million, and the second 4 times in 100.
_FITS_BADLY, _FITS_WELL = 2.4, 0.5


class VectorChecks:
    """Notes a few numbers of each day as the vectors go by, and judges them at the end."""

    def __init__(self, data: Dataset) -> None:
        self._data, self._options, self._loss = data, data.options, data.columns[LOSS]
        # The latest loss that a day's forecast can have known.
        self._earlier = data.shifted(self._loss, data.horizon)
        self._var = next(iter(data.of_kind("var")[::-1]), None)
        self._noted: dict[str, Array] = defaultdict(lambda: np.full(len(data.dates), np.nan))

    def note(self, rows: Array, losses: Array, scenarios: ScenarioLosses) -> None:
        loss, earlier = self._loss[rows, None], self._earlier[rows, None]
        found = {
            "size": np.abs(losses).mean(axis=1),
            "first": losses[:, 0],
            "last": losses[:, -1],
            "share of losses": (losses > 0).mean(axis=1),
            "pit": np.mean(scenarios.pit_range(loss[:, 0]), axis=0),
            "pit of the opposite": np.mean(scenarios.pit_range(-loss[:, 0]), axis=0),
            "holds the loss": (losses == loss).any(axis=1),
            "holds its opposite": (losses == -loss).any(axis=1),
            "holds the earlier loss": (losses == earlier).any(axis=1),
            "holds the earlier opposite": (losses == -earlier).any(axis=1),
        }
        if self._var is not None:
            level = self._var.level or 0
            found |= {rule: scenarios.var(level, rule) for rule in RANKS}
            found |= {f"opposite {rule}": scenarios.var_of_profits(level, rule) for rule in RANKS}
        for name, values in found.items():
            self._noted[name][rows] = values

    def judge(self, name: str) -> None:
        # Where the units change on the way, no one factor would mend them.
        if not self._check_jumps():
            self._check_units(name)
        self._check_repeats()
        self._check_sign(name)
        self._check_dates()
        self._suggest_rule()

    def _check_jumps(self) -> bool:
        """Returns whether the size of some vector is far from that of the day before."""
        data, size = self._data, np.where(self._noted["size"] > 0, self._noted["size"], np.nan)
        jumps = np.abs(np.log(size / data.shifted(size, 1))) > np.log(_JUMP_FACTOR)
        problem = f"The vectors grow or shrink over {_JUMP_FACTOR} times on <days>."
        sentence = f"{problem} Unless the position did, their units change there."
        data.warn("vectors-jump", jumps, sentence)
        return bool(jumps.any())

    def _check_repeats(self) -> None:
        data, marks = self._data, [self._noted[each] for each in ("size", "first", "last")]
        is_same = np.all([each == data.shifted(each, 1) for each in marks], axis=0) & (marks[0] > 0)
        # One vector for all days is a model that does not change, and no feed that has stalled.
        is_same &= data.spread(data.total(is_same) < data.total(marks[0] > 0) - 1)
        fix = "Check that they are not stale."
        sentence = f"The vectors repeat those of the day before on <days>. {fix}"
        data.warn("vectors-repeat", is_same, sentence)

    def _check_units(self, name: str) -> None:
        data, size = self._data, self._noted["size"]
        ratio = data.size_beside_pnl(size)
        is_far = (ratio > _UNITS_FACTOR) | (ratio < 1 / _UNITS_FACTOR)
        if (odd := is_far & (ratio > 0) & np.isfinite(ratio)).any():
            scale = (self._options.vector_scale or 1) * 10 ** -np.round(np.log10(ratio[odd][0]))
            problem = f"are {ratio[odd][0]:.3g} times as large as the P&L{data.in_portfolios(odd)}"
            self._refuse_or_warn(name, odd, problem, "in other units", scale)
        has_both_signs = data.total(self._loss < 0) * data.total(self._loss > 0) > 0
        is_one_sided = np.isin(self._noted["share of losses"], (0, 1)) & (size > 0)
        unsigned = has_both_signs & self._mostly(is_one_sided)
        fix = "whole vectors of P&L, and not values or only the worst scenarios"
        sentence = f"The vectors have only one sign<where>. Check that they are {fix}."
        data.warn("vectors-one-sided", unsigned, sentence)

    def _check_sign(self, name: str) -> None:
        data, scale = self._data, -(self._options.vector_scale or 1)
        found = self._holds("holds the earlier opposite", "holds the earlier loss")
        found = found | self._ends_follow(-self._earlier)
        evidence = "each holds the last known P&L with its sign changed"
        is_of_other_tail = self._fits_far_better("opposite ")
        if self._options.side != "losses":
            problem = "The file's VaR is that of the losses<where>, and is held against gains."
            fix = "To test the vectors' own, leave it out with --ignore."
            data.warn("vectors-sign", is_of_other_tail, f"{problem} {fix}")
        elif not found.any():
            found, evidence = is_of_other_tail, "their other tail gives the file's VaR"
        if found.any():
            problem = f"have the opposite sign{data.in_portfolios(found)}: {evidence}"
            self._refuse_or_warn(name, found, problem, "of the opposite sign", scale)
            return
        misfit, mirrored = (self._misfit(self._noted[n]) for n in ("pit", "pit of the opposite"))
        data.warn(
            "vectors-sign",
            (misfit > _FITS_BADLY) & (mirrored < _FITS_WELL),
            "The vectors fit the P&L far better with the opposite sign<where>. Either the model "
            "is wrong, or their sign.",
            fixes=[setting("they are signed the other way", vector_scale=float(scale))],
        )

    def _check_dates(self) -> None:
        data, misdated = self._data, "The vectors seem misdated<where>"
        knows = self._holds("holds the loss", "holds its opposite") | self._ends_follow(self._loss)
        what = "vector" if self._var is None else "vector, like its VaR,"
        data.warn(
            "vectors-foresight",
            knows,
            f"{misdated}: each holds the very P&L that it is tested against, which hides "
            "violations.",
            fixes=[dated_earlier(data, what)],
        )
        for rows, word in ((1, "before"), (-1, "after")):
            problem = f"the file's VaR is that of the vector one row {word} it. Date both alike."
            sentence = f"{misdated}: {problem}"
            data.warn("vectors-misdated", self._fits_far_better(shift=rows), sentence)

    def _suggest_rule(self) -> None:
        """The rule nearest to the file's VaR, if it has under a tenth of the misses."""
        if self._var is None:
            return
        given = self._data.columns[self._var]
        misses = {rule: int(differs(given, self._noted[rule]).sum()) for rule in RANKS}
        errors = {rule: np.nansum(np.abs(given - self._noted[rule])) for rule in RANKS}
        best = min(errors, key=errors.__getitem__)
        if 10 * misses[best] < misses[self._options.quantile_rule]:
            problem = f"The file's {self._var.name} follows another rule."
            fix = setting("the vectors are to follow it too", quantile_rule=best)
            self._data.warnings.append(doubt(problem, fix))

    def _refuse_or_warn(
        self, name: str, found: Array, problem: str, cause: str, scale: float
    ) -> None:
        """One odd desk does not stop a book, and a scale that was given is taken at its word."""
        fix = setting(f"they are {cause}", vector_scale=float(scale))
        if found.sum() < np.count_nonzero(self._data.total(~np.isnan(self._noted["size"]))):
            advice = f"If they are {cause}, correct the file: --vector-scale would change them all"
            self._data.warnings.append(f"The vectors {problem}. {advice}.")
        elif self._options.vector_scale is None:
            as_they_are = replace(setting("they are right", vector_scale=1.0), surprise=1)
            raise Unclear(f"{name}: the vectors {problem}.", fix, as_they_are)
        else:
            self._data.warnings.append(doubt(f"The vectors {problem}.", fix))

    def _mostly(self, mask: Array) -> Array:
        """On four days in five, which leaves room for days with no position."""
        days = self._data.total(~np.isnan(self._noted["size"] + self._loss))
        return np.asarray((days >= _FEWEST_DAYS) & (self._data.total(mask) > 0.8 * days))

    def _holds(self, value: str, rival: str) -> Array:
        """Coarse amounts would hold any value by chance, and its rival too."""
        return self._mostly((self._noted[value] == 1) & (self._noted[rival] == 0))

    def _ends_follow(self, values: Array) -> Array:
        """In historical simulation the first or the last scenario is the latest day's move."""
        found = [self._data.correlation(self._noted[end], values) for end in ("first", "last")]
        fewest = _FEWEST_DAYS * self._data.horizon
        first, last = ((r > _CLOSE_CORRELATION) & (days >= fewest) for r, days in found)
        return np.asarray(first | last)

    def _misses(self, prefix: str = "", shift: int = 0) -> Array:
        """For each series, on how many days the best of the rules does not give the file's VaR."""
        if self._var is None:
            return np.zeros(len(self._data.portfolios))
        given = self._data.columns[self._var]
        by_rule = (self._data.shifted(self._noted[prefix + rule], shift) for rule in RANKS)
        return reduce(np.minimum, (self._data.total(differs(given, own)) for own in by_rule))

    def _fits_far_better(self, prefix: str = "", shift: int = 0) -> Array:
        """With under a tenth of the misses. Two misses may be single corrections."""
        return np.asarray(self._misses() > 2 + 10 * self._misses(prefix, shift))

    def _misfit(self, pits: Array) -> Array:
        """For each series, sum((u(i) - (i - 0.5) / n)^2) / horizon over its sorted PITs u.

        That is `scipy.stats.cramervonmises` against the uniform law, less its 1 / (12 n).
        """

        def of(own: Array) -> float:
            own = np.sort(own[~np.isnan(own)])
            return float(np.square(own - (np.arange(len(own)) + 0.5) / max(len(own), 1)).sum())

        series = np.split(pits, self._data.offsets[1:-1])
        return np.array([of(own) / self._data.horizon for own in series])
