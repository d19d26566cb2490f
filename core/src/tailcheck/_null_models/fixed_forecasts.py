"""The null model of a test on amounts of money: new losses under each day's own forecasts."""

from dataclasses import dataclass

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.sample import Sample, declared_inputs
from tailcheck._data.views import repeat_sample
from tailcheck._interfaces.null_model import NullModel
from tailcheck._laws.parametric import DEGREES_OF_FREEDOM, ParametricLaw


@dataclass(frozen=True)
class FixedForecasts(NullModel[Sample]):
    """Keep each day's forecasts, and draw losses under which its VaR at `level` is right.

    The losses follow a t law that is scaled to the VaR. If the test reads the ES of that level,
    those beyond VaR are stretched to make it right too. The test's other columns stay as they are.
    `df` is the law's degrees of freedom, and `math.inf` is the normal law. If it is not given, it
    is fitted to the shape of loss / VaR.
    """

    level: float
    df: float | None = None

    def __post_init__(self) -> None:
        if self.df is not None and not self.df > 1:
            raise TailcheckError(f"FixedForecasts needs a df above 1, not {self.df}")

    def seed_label(self) -> str:
        return f"FixedForecasts(level={self.level!r}, df={self.df!r})"

    def draw(self, observed: Sample, *, size: int, rng: np.random.Generator) -> Sample:
        """A batch with new losses, and with the violations and PITs that they give.

        The method is ours. With T drawn from the law, and q and e for the law's own VaR and ES, the
        loss is VaR + s (T - q). The slope s is |VaR| / q, but (ES - VaR) / (e - q) for T > q if the
        test reads the ES.
        """
        read = self._inputs_read(observed)
        df = self.df or observed.cached(self, lambda: self._fitted_df(observed, read))
        law, shape = ParametricLaw(df=df), (size, observed.days)
        shocks = rng.standard_normal(shape) if np.isinf(df) else rng.standard_t(df, shape)
        var, quantile = observed.var(self.level), law.var(self.level)
        scale = np.abs(var) / quantile
        if Input.es(self.level) in read:
            in_tail = (observed.es(self.level) - var) / (law.es(self.level) - quantile)
            scale = np.where(shocks > quantile, in_tail, scale)
        drawn = {LOSS: var + scale * (shocks - quantile)}
        if PIT in read:
            drawn[PIT] = 1 - law.tail_probability(shocks)
        for wanted in drawn.keys() & read:
            if (gaps := observed.missing(wanted)) is not None:
                drawn[wanted] = np.where(gaps, np.nan, drawn[wanted])
        return repeat_sample(observed, size).with_columns({w.name: v for w, v in drawn.items()})

    def _inputs_read(self, observed: Sample) -> set[Input]:
        var, level = Input.var(self.level), Input.var(self.level).level
        usual = (LOSS, PIT, var, Input.es(self.level))
        read = set(declared_inputs(observed) or filter(observed.has, usual))
        if var not in read:
            raise TailcheckError(f"FixedForecasts keeps {var.name}, so declare it among the inputs")
        if others := sorted(each.name for each in read if each.level not in (None, level)):
            raise TailcheckError(
                f"FixedForecasts makes only {var.name} right, and the test reads {others[0]} too. "
                "Test each level apart, or write a null model of your own."
            )
        return read

    def _fitted_df(self, observed: Sample, read: set[Input]) -> float:
        """That of the t law whose mean absolute deviation is the same share of its spread.

        This match of moments is ours. It takes the nearest law of DEGREES_OF_FREEDOM.
        """
        if LOSS not in read:
            return np.inf
        loss, var = observed.loss[0], observed.var(self.level)[0]
        is_usable = (var > 0) & ~np.isnan(loss)
        relative = loss[is_usable] / var[is_usable]
        if not len(relative) or not relative.std():
            return np.inf
        share = np.abs(relative - relative.mean()).mean() / relative.std()
        return DEGREES_OF_FREEDOM[int(np.abs(_absolute_deviations() - share).argmin())]


def _absolute_deviations() -> Array:
    """E|T| / sd(T) for each law of the grid. By symmetry, E|T| is the ES at 50%."""
    df = np.array(DEGREES_OF_FREEDOM)
    return np.asarray(ParametricLaw(df=df).es(0.5) * np.sqrt(1 - 2 / df))
