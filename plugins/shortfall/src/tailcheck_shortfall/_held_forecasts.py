"""A null model for tests on amounts: losses under which each day's VaR and ES are right."""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

import tailcheck as tc
from tailcheck.numerics import DEGREES_OF_FREEDOM, ParametricLaw

SHAPE = "_shape"


@dataclass(frozen=True)
class HeldForecasts(tc.NullModel[tc.Sample]):
    """Keep the forecasts, and draw excesses over VaR with mean ES - VaR.

    Only the shape of the excess comes from the reference law: normal, or t with `df`.
    """

    level: float
    df: float | None
    columns: tuple[str, ...] = ()
    ratios_suffice: bool = False
    """For a statistic that sees only VaR / ES, so that more series share a simulation."""

    def seed_label(self) -> str:
        return f"HeldForecasts({self._settings()})"

    def _settings(self) -> str:
        return (
            f"level={self.level!r}, df={self.df!r}, columns={self.columns!r}, "
            f"ratios_suffice={self.ratios_suffice}"
        )

    def _held(self, observed: tc.Sample) -> dict[str, tc.Array]:
        var, es = observed.var(self.level), observed.es(self.level)
        if self.ratios_suffice:
            var, es = np.minimum(np.round(var / es, 4), 0.9999), np.broadcast_to(1.0, es.shape)
        forecasts = {tc.Input.var(self.level).name: var, tc.Input.es(self.level).name: es}
        return forecasts | {name: observed.column(name) for name in self.columns}

    def keys(self, observed: tc.Sample) -> Sequence[Hashable]:
        held = np.hstack(list(self._held(observed).values()))
        return [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in held]

    def draw(self, observed: tc.Sample, *, size: int, rng: np.random.Generator) -> tc.Sample:
        """On a share 1 - level of days, the loss is VaR + (ES - VaR) (T - q) / (e - q).

        T is drawn from the reference law beyond its quantile q, and e is that law's ES, so those
        losses have the mean ES. This null model is ours.
        """
        held = self._held(observed)
        var, es, *_ = (values[0] for values in held.values())
        tail = tc.Sample.ideal(size=size, days=observed.days, rng=rng).tail(self.level)
        law = ParametricLaw(df=self._degrees(observed))
        threshold, mean = law.var(self.level), law.es(self.level)
        excess = (law.loss_at(tail.tail_probability) - threshold) / (mean - threshold)
        # These tests never look at how far below VaR a quiet day stayed.
        loss = np.tile(var, (size, 1))
        loss.put(tail.events.cells, var[tail.events.days] + (es - var)[tail.events.days] * excess)
        return tc.Sample({"loss": loss, **held})

    def _degrees(self, observed: tc.Sample) -> float | None:
        return self.df


@dataclass(frozen=True)
class HeldForecastsAndShape(HeldForecasts):
    """The same, with the shape that was fitted to each series' forecasts."""

    def seed_label(self) -> str:
        return f"HeldForecastsAndShape({self._settings()})"

    def keys(self, observed: tc.Sample) -> Sequence[Hashable]:
        shapes = observed.column(SHAPE)[:, 0].astype(int).tolist()
        return list(zip(super().keys(observed), shapes, strict=True))

    def _degrees(self, observed: tc.Sample) -> float | None:
        return DEGREES_OF_FREEDOM[int(observed.column(SHAPE)[0, 0])]
