"""Do large moves, relative to VaR, follow each other? The three tests are ours.

They see a model that neglects volatility far more often than a test of violations alone, since
every day's P&L counts. Each reads only the ranks of |P&L / VaR|, and so assumes no shape.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck.numerics import vecdot

_FEWEST_DAYS = 10
# As in the core's check of the P&L: a week with none is a desk with no position.
_FLAT_DAYS = 5
# Amounts this close, relative to their size, differ only by floating-point rounding.
_TIED = 1e-9
# Two days nearly repeat if they differ by less than this share of the mean difference. That happens
# on 3% of normal days and 4% of t3 days. An atom that holds a third of the days makes it 11%.
_NEARLY, _MOST_REPEATS = 0.05, 0.1
_DECAY = "the share of its weight that a day keeps on the next"


class _RankTest(tc.Statistic):
    level: tc.Level = Field(default=0.99, description="the level of the VaR column")

    def _facts(self, null_hypothesis: str, checks: str) -> tc.Facts:
        return tc.Facts(
            inputs=self._inputs(),
            null_hypothesis=null_hypothesis,
            checks=checks,
            question=tc.Question.INDEPENDENCE,
            reference="tailcheck's own",
        )

    def _inputs(self) -> list[tc.Input]:
        return [tc.Input.loss(), tc.Input.var(self.level)]

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        """Leave out flat spells, and days whose VaR is not positive."""
        if tc.Input.loss() not in self._inputs():
            return sample
        is_idle = _in_spells(sample.loss == 0) | (sample.var(self.level) <= 0)
        if not is_idle.any():
            return sample
        return sample.with_columns({"loss": np.where(is_idle, np.nan, sample.loss)})

    def _relative_sizes(self, sample: tc.Sample) -> tc.Array:
        def scores() -> tc.Array:
            return size_scores(sample.loss / sample.var(self.level))

        return sample.cached(("size scores", self.level), scores)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return f"it needs at least {_FEWEST_DAYS} days with a position"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return tc.Finding.CLUSTERING

    def in_plain_words(self, findings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        """The figure: how much larger the moves are after the largest fifth than on other days."""
        if tc.Input.loss() not in self._inputs():
            return [""] * sample.size
        sizes = np.abs(sample.loss / sample.var(self.level))
        is_large = (sizes > np.quantile(sizes, 0.8, axis=1, keepdims=True))[:, :-1]
        after, other = (
            vecdot(sizes[:, 1:], 1.0 * d) / d.sum(axis=1) for d in (is_large, ~is_large)
        )
        return [
            f"VaR lags volatility: moves are {ratio:.1f} times as large after a large one"
            if 1.05 < ratio < np.inf
            else ""
            for ratio in (after / other).tolist()
        ]


class Rank(_RankTest):
    """Is the size of P&L / VaR predictable from earlier sizes? With PITs it reads those instead.

    It is the strongest of the rank tests, but without PITs it also rejects a right model whose
    shape changes. It often rejects historical simulation.
    """

    name = "rank"
    examples = ({}, {"source": "var", "decay": 0.8})

    source: Literal["auto", "var", "pit"] = Field(
        default="auto", description="P&L / VaR or the PIT; auto takes the PIT if there is one"
    )
    decay: float = Field(default=0.9, gt=0, lt=1, description=_DECAY)

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        takes_pits = self.source == "auto" and sample.has(tc.Input.pit())
        return self.replace(source="pit") if takes_pits else self

    def _inputs(self) -> list[tc.Input]:
        return [tc.Input.pit()] if self.source == "pit" else super()._inputs()

    def facts(self) -> tc.Facts:
        subject = "The PITs are" if self.source == "pit" else "P&L / VaR is"
        return self._facts(
            f"{subject} independent from day to day, with one law throughout.",
            "large moves after large moves",
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """`persistence` of the sizes of P&L / VaR, or of 2 PIT - 1, in one block."""
        if self.source == "pit":
            return persistence(size_scores(2 * sample.pit - 1), self.decay, sample.days)
        return persistence(self._relative_sizes(sample), self.decay, sample.days)


class _GuardedTest(_RankTest):
    """Its statistic is the smaller of those for P&L / VaR and for the P&L itself.

    Historical simulation lowers its VaR by chance in a calm year. That makes P&L / VaR persist
    though the P&L does not, and it is no neglect of volatility.
    """

    @abstractmethod
    def _of_scores(self, scores: tc.Array, sample: tc.Sample) -> tc.Array: ...

    def _both(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        relative = self._of_scores(self._relative_sizes(sample), sample)
        # Null draws have one VaR throughout, so their two series have the same ranks.
        if not any(sample.var(self.level).strides):
            return relative, relative
        sizes = sample.cached("size scores", lambda: size_scores(sample.loss))
        return relative, self._of_scores(sizes, sample)

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        return np.asarray(np.minimum(*self._both(sample)))

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return dict(zip(("z_relative_to_var", "z_of_pnl"), self._both(sample), strict=True))


class RankLocal(_GuardedTest):
    """Do large moves follow each other within a month, both in the P&L and relative to VaR?

    Each block of days has its own mean size, so the forecast's shape may change slowly.
    """

    name = "rank-local"
    examples = ({}, {"level": 0.975, "block": 50})

    decay: float = Field(default=0.8, gt=0, lt=1, description=_DECAY)
    block: int | None = Field(
        default=None, ge=5, description="the days in a block; 25, and fewer in a long series"
    )

    def _block(self, days: int) -> int:
        """20 sqrt(1000 / n), held between 10 and 25.

        A longer block finds more, but also rejects a filter of volatility that is only nearly
        right, and that error grows with sqrt(n). In 1,000 days, the default verdict would reject
        about 8% of such models with 25, and rejects under 6% with 20.
        """
        return self.block or int(np.clip(20 * np.sqrt(1000 / days), 10, 25))

    def facts(self) -> tc.Facts:
        return self._facts(
            "Within each block of days, the P&L or P&L / VaR is independent with one law.",
            "large moves after large moves, within a month",
        )

    def _of_scores(self, scores: tc.Array, sample: tc.Sample) -> tc.Array:
        return persistence(scores, self.decay, self._block(sample.days))

    def outside_verdict(self, sample: tc.Sample, /) -> tc.Array:
        """Where P&L / VaR often nearly repeats, it sits on an atom, such as a premium or a carry.

        If that drifts a little, the ranks of those days persist under a right model.
        """
        steps = np.abs(np.diff(np.clip(sample.loss / sample.var(self.level), -1, 1), axis=1))
        repeats = (steps * sample.days <= _NEARLY * steps.sum(axis=1, keepdims=True)).sum(axis=1)
        # In a short series, the share must also be more than chance would give.
        return np.asarray(repeats > max(_MOST_REPEATS * sample.days, _FEWEST_DAYS))

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        note = "The P&L often nearly repeats, so this does not count in the verdict."
        return {row: [note] for row in np.flatnonzero(self.outside_verdict(sample)).tolist()}


class RankHit(_GuardedTest):
    """Do violations follow large moves, both in the P&L and relative to VaR?

    It needs only that each day's VaR is right, whatever the shape.
    """

    name = "rank-hit"
    examples = ({}, {"level": 0.975})

    decay: float = Field(default=0.9, gt=0, lt=1, description=_DECAY)

    def facts(self) -> tc.Facts:
        return self._facts(
            "A violation is no more likely after large moves than after small ones.",
            f"{100 * self.level:.6g}% violations after large moves",
        )

    def _of_scores(self, scores: tc.Array, sample: tc.Sample) -> tc.Array:
        """Z = the sum of s over the k violations / sqrt(k (n - k) / (n - 1) mean(s^2)).

        s = Phi^-1(rank(w) / (n + 1)), where w is `recent` of the sizes. The root is the standard
        deviation of that sum over k days that are chosen at random.
        """
        days, table = sample.days, special.ndtri(_shares(sample.days))
        hits = sample.loss > sample.var(self.level)
        count = hits.sum(axis=1)
        total = (_by_rank(recent(scores, self.decay), table) * hits).sum(axis=1)
        variance = count * (days - count) / (days - 1) * np.mean(table**2)
        is_defined = (variance > 0) & (days >= _FEWEST_DAYS)
        return np.where(is_defined, total / np.sqrt(variance), np.nan)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return f"it needs a violation, among at least {_FEWEST_DAYS} days with a position"

    def in_plain_words(self, findings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        hits = sample.loss > sample.var(self.level)
        level = recent(self._relative_sizes(sample), self.decay)
        is_rough = level > np.quantile(level, 0.8, axis=1, keepdims=True)
        pairs = zip((hits & is_rough).sum(axis=1).tolist(), hits.sum(axis=1).tolist(), strict=True)
        return [
            f"VaR lags volatility: {some} of {count} violations came in the roughest fifth of days"
            if some > count / 5
            else ""
            for some, count in pairs
        ]


def size_scores(values: tc.Array) -> tc.Array:
    """Phi^-1((1 + u) / 2) for u = rank(|x|) / (n + 1), scaled to a mean of 0 and a variance of 1.

    These are the sizes that a normal series with the same ranks would have.
    """
    table = special.ndtri((1 + _shares(values.shape[1])) / 2)
    return _by_rank(np.abs(values), (table - table.mean()) / table.std())


def recent(scores: tc.Array, decay: float) -> tc.Array:
    """w(t) = decay w(t - 1) + sqrt(1 - decay^2) a(t - 1), from 0. Its variance is that of a."""
    by_day = np.zeros(scores.shape[::-1])
    by_day[1:] = np.sqrt(1 - decay**2) * scores.T[:-1]
    for day in range(2, len(by_day)):
        by_day[day] += decay * by_day[day - 1]
    return by_day.T


def persistence(scores: tc.Array, decay: float, block: int) -> tc.Array:
    """Z = sqrt(n) (sum c w / sum c^2 - m), where c is the score less its block's mean.

    w is `recent` of c. Taking out the mean of b days gives any two of them a correlation of
    -1 / (b - 1), and m is the mean of the ratio that follows from that. Tied days share a score,
    and the variance that this removes is added back to sum c^2, so that ties only lower Z.
    """
    days = scores.shape[1]
    if days < _FEWEST_DAYS:
        return np.full(len(scores), np.nan)
    count = max(days // block, 1)
    edges = np.arange(count + 1) * days // count
    lengths = np.diff(edges)
    means = np.add.reduceat(scores, edges[:-1], axis=1) / lengths
    centred = scores - means.repeat(lengths, axis=1)
    squares, lost_to_ties = vecdot(centred, centred), days - vecdot(scores, scores)
    lags = np.arange(1, lengths.max())
    pairs = np.maximum(1 - lags / lengths[:, None], 0).sum(axis=0)
    mean = -np.sqrt(1 - decay**2) * decay ** (lags - 1) @ pairs / (days - count)
    excess = vecdot(centred, recent(centred, decay)) - mean * squares
    return np.asarray(np.sqrt(days) * excess / (squares + lost_to_ties))


def _shares(days: int) -> tc.Array:
    return np.arange(1, days + 1) / (days + 1)


def _by_rank(values: tc.Array, table: tc.Array) -> tc.Array:
    """Each day gets the table's entry for its rank. Tied days get the mean of theirs."""
    order = np.argsort(values, axis=1)
    ascending = np.take_along_axis(values, order, axis=1)
    is_new = np.ones(values.shape, dtype=bool)
    is_new[:, 1:] = np.diff(ascending, axis=1) > _TIED * np.abs(ascending[:, 1:])
    entries = np.broadcast_to(table, values.shape)
    if not is_new.all():
        group = np.cumsum(is_new) - 1
        entries = (np.bincount(group, entries.ravel()) / np.bincount(group))[group]
    scores = np.empty(values.shape)
    np.put_along_axis(scores, order, entries.reshape(values.shape), axis=1)
    return scores


def _in_spells(is_zero: tc.Array) -> tc.Array:
    """The days that lie in a run of at least _FLAT_DAYS."""
    if not is_zero.any():
        return is_zero
    starts_run = ~is_zero | ~np.roll(is_zero, 1, axis=1)
    starts_run[:, 0] = True
    run = np.cumsum(starts_run)
    return np.asarray(is_zero & (np.bincount(run)[run] >= _FLAT_DAYS).reshape(is_zero.shape))
