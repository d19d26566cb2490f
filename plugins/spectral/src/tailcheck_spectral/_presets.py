"""The tests of Gordy and McNeil (2020) under the paper's names."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_spectral._kernels import Beta, Discrete
from tailcheck_spectral._spectral_z import ZTest
from tailcheck_spectral._transforms import Exceedance
from tailcheck_spectral._window import NAMED, Window


class _Preset(ZTest):
    preset = True
    window: Window = Field(default=NAMED["narrow"], description="two levels, narrow or wide")


class _BetaPreset(_Preset):
    shapes: ClassVar[tuple[tuple[float, float], ...]]

    def _kernels(self) -> tuple[tc.Kernel, ...]:
        return tuple(Beta(a=a, b=b, window=self.window) for a, b in self.shapes)


class _LevelPreset(_Preset):
    level: tc.Level = Field(default=0.99, description="the VaR level")

    def _three_levels(self) -> tuple[float, ...]:
        if not self.window[0] < self.level < self.window[1]:
            raise ValueError(f"the middle level {self.level:g} is outside the window. Set `level`.")
        return _ends(self.window)[0], self.level, self.window[1]


def _ends(window: tuple[float, float]) -> tuple[float, float]:
    if window[1] == 1 or window[0] < 0.5:
        raise ValueError("this test uses the window's ends as levels: keep them in [0.5, 1)")
    return window


class _BIN(_LevelPreset):
    """The binomial score test: one indicator at `level`, whatever the window."""

    name = "BIN"

    def _kernels(self) -> tuple[tc.Kernel, ...]:
        return (Discrete(levels=(self.level,)),)


class _DQ(_BIN):
    """Engle and Manganelli's dynamic quantile test: violations regressed on their last 4 days.

    Unlike the other spectral tests, it also runs on a file with no PITs.
    """

    name = "DQ"
    conditioning: tc.ConditioningTransform | None = Field(
        default=None, description="default: an exceedance of `level`"
    )
    source: Literal["auto", "pit", "violations"] = Field(
        default="auto", description="auto: the PIT if there is one"
    )

    def _transform(self) -> tc.ConditioningTransform:
        return self.conditioning or Exceedance(level=self.level)

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        needs_pit = self.conditioning or self.preprocessor or self.spurious
        if self.source == "violations" and needs_pit:
            raise tc.NotApplicable(
                "needs the PIT for its options, so `source` cannot be violations"
            )
        if self.source == "auto" and not (needs_pit or sample.has(tc.Input.pit())):
            return self.replace(source="violations")
        return super().adapted_to(sample)

    def _inputs(self) -> list[tc.Input]:
        return [tc.Input.hits(self.level) if self.source == "violations" else tc.Input.pit()]

    def _pits(self, sample: tc.Sample) -> tc.Sample:
        """Any PITs on the right side of the level serve for indicators."""
        if self.source != "violations":
            return sample

        def stand_ins() -> tc.Sample:
            hits, missing = sample.hits(self.level), sample.missing(tc.Input.hits(self.level))
            quiet = 0.25 if missing is None else np.where(missing, np.nan, 0.25)
            return tc.Sample({"pit": np.where(hits, self.level, quiet)})

        return sample.cached(("stand-in PITs", self.level), stand_ins)


class _ZU3(_LevelPreset):
    """Equal weights at the window's ends and at `level`."""

    name = "ZU3"

    def _kernels(self) -> tuple[tc.Kernel, ...]:
        return (Discrete(levels=self._three_levels()),)


class _PE2(_Preset):
    """Pearson's test at the window's two ends."""

    name = "PE2"

    def _kernels(self) -> tuple[tc.Kernel, ...]:
        return tuple(Discrete(levels=(level,)) for level in _ends(self.window))


class _PE3(_LevelPreset):
    """Pearson's test at the window's ends and at `level`."""

    name = "PE3"

    def _kernels(self) -> tuple[tc.Kernel, ...]:
        return tuple(Discrete(levels=(level,)) for level in self._three_levels())


class _ZU(_BetaPreset):
    """The uniform kernel, beta(1, 1)."""

    name, shapes = "ZU", ((1, 1),)


class _ZA(_BetaPreset):
    """The arcsine kernel, beta(1/2, 1/2)."""

    name, shapes = "ZA", ((0.5, 0.5),)


class _ZE(_BetaPreset):
    """The Epanechnikov kernel, beta(2, 2)."""

    name, shapes = "ZE", ((2, 2),)


class _ZLRising(_BetaPreset):
    """The rising linear kernel, beta(2, 1)."""

    name, shapes = "ZL+", ((2, 1),)


class _ZLFalling(_BetaPreset):
    """The falling linear kernel, beta(1, 2)."""

    name, shapes = "ZL-", ((1, 2),)


# In a pair, the kernel that has the lags in the paper's tables comes first.
class _ZLL(_BetaPreset):
    """Both linear kernels: beta(1, 2) and beta(2, 1)."""

    name, shapes = "ZLL", ((1, 2), (2, 1))


class _ZPP(_BetaPreset):
    """Two steep kernels: beta(25, 1) and beta(1, 25)."""

    name, shapes = "ZPP", ((25, 1), (1, 25))


class _ZPUP(_BetaPreset):
    """Three kernels: beta(25, 1), beta(1, 1) and beta(1, 25)."""

    name, shapes = "ZPUP", ((25, 1), (1, 1), (1, 25))


PRESETS = (_BIN, _ZU3, _ZU, _ZA, _ZE, _ZLRising, _ZLFalling, _PE2, _PE3, _ZLL, _ZPP, _ZPUP, _DQ)
