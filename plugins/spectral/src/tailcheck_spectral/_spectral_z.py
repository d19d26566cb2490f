"""Spectral Z-tests: is the mean of G(PIT) what a uniform PIT would give?"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import Alternative, chi2_survival, extreme_for, normal_p_value
from tailcheck_spectral import _findings, _z_wording
from tailcheck_spectral._base import PitTest
from tailcheck_spectral._conditional import conditional_statistic
from tailcheck_spectral._kernel_set import KernelSet
from tailcheck_spectral._kernels import Beta
from tailcheck_spectral._pits import PIT, TAIL_FLOOR, days_present

_Lag = Annotated[int, Field(ge=0, le=50)]
_DEFAULT_LAGS = 4


class ZTest(PitTest):
    conditioning: tc.ConditioningTransform | None = Field(
        default=None, description="makes the test conditional; it sees the PITs before folding"
    )
    lags: _Lag | tuple[_Lag, ...] | None = Field(
        default=None,
        description="one number, or one for each kernel; default: 4 for the first, 0 for the rest",
    )
    alternative: Alternative = Field(
        default="two-sided", description="greater: risk is understated; for one kernel and no lags"
    )

    @abstractmethod
    def _kernels(self) -> tuple[tc.Kernel, ...]: ...

    def _transform(self) -> tc.ConditioningTransform | None:
        return self.conditioning

    def _inputs(self) -> list[tc.Input]:
        return [PIT]

    def _pits(self, sample: tc.Sample) -> tc.Sample:
        return sample

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lags = self._lags()
        if any(lags) and self._transform() is None:
            raise ValueError("lags need a conditioning transform, such as `conditioning: V.4`")
        if self.alternative != "two-sided" and not self._is_signed():
            raise ValueError("a one-sided test needs a single kernel and no lags")
        return self

    def _kernel_set(self) -> KernelSet:
        return kernel_set_of(self)

    def _lags(self) -> list[int]:
        """One number for each function, of which a kernel may yield two."""
        widths, lags = self._kernel_set().widths, self.lags
        if lags is None:
            return [_DEFAULT_LAGS if self._transform() else 0] + [0] * (sum(widths) - 1)
        if isinstance(lags, int):
            return [lags] * sum(widths)
        if len(lags) not in (len(widths), sum(widths)):
            raise ValueError(f"give one number of lags, or one for each of {len(widths)} kernels")
        return list(lags) if len(lags) == sum(widths) else np.repeat(lags, widths).tolist()

    def _is_signed(self) -> bool:
        return self._df() == 1

    def facts(self) -> tc.Facts:
        is_conditional = any(self._lags())
        tested = self._kernel_set(), self.preprocessor, is_conditional
        return tc.Facts(
            inputs=self._inputs(),
            null_hypothesis=_z_wording.null_hypothesis(*tested),
            checks=_z_wording.checks(*tested),
            question=tc.Question.INDEPENDENCE if is_conditional else tc.Question.TAIL,
            extreme=extreme_for(self.alternative) if self._is_signed() else "large",
            reference="Gordy and McNeil (2020, 2024)",
            gaps="keep" if is_conditional or self.spurious else "drop",
            understating=_findings.UNDERSTATING,
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """Z = sqrt(n) (mean W - mu) / sigma for one function, and n d' Sigma^-1 d for several.

        Here W = G(PIT), d = mean W - mu, and the moments are those under uniform PITs: Gordy and
        McNeil (2020), eq. 5 and 6. With lags it is `conditional_statistic`.
        """
        sample, kernels, lags = self._pits(sample), self._kernel_set(), self._lags()
        processed = sample.preprocessed(self.preprocessor)
        if any(lags) and (transform := self._transform()):
            values = [kernels.values(number, processed) for number in range(len(kernels.kernels))]
            moments = kernels.mean, kernels.covariance
            return conditional_statistic(sample, values, moments, transform, lags)
        z = kernels.standardised_sums(processed)
        return np.asarray(z[0] if len(z) == 1 else (z * z).sum(axis=0))

    def _df(self) -> int:
        """One for each function and each lag: Gordy and McNeil (2020), eq. 6, 14 and B.2."""
        return sum(lag + 1 for lag in self._lags())

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Z is standard normal, and the other forms are chi-square on `_df`."""
        if self._is_signed():
            return normal_p_value(values, self.alternative)
        return chi2_survival(values, self._df())

    def why_undefined(self, sample: tc.Sample, /) -> str:
        if sample.days <= 2 * max(self._lags()) + 1:
            return "there are too few days for the lags"
        return "the conditioning transform never fires, or its lags are collinear"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        pits, kernels = self._pits(sample), self._kernel_set()
        return _z_wording.finding(values, pits, kernels, self.preprocessor, self._lags())

    def in_plain_words(self, findings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        pits, kernels = self._pits(sample), self._kernel_set()
        return _findings.counts_in_words(
            findings, pits, self.preprocessor, kernels.start, kernels.end > kernels.start
        )

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        sample, start = self._pits(sample), self._kernel_set().start
        return {
            "df": self._df(),
            "days_in_tail": sample.preprocessed(self.preprocessor).tail(start).events.counts,
            "expected_in_tail": np.round(days_present(sample) * (1 - start), 9),
            **super().details(sample),
        }

    def _floored(self, processed: tc.Sample) -> tc.Array | None:
        return (
            processed.tail_probability < TAIL_FLOOR if any(self._kernel_set().unbounded) else None
        )


@lru_cache(maxsize=512)
def kernel_set_of(test: ZTest) -> KernelSet:
    """A test's kernels with their null moments, worked out once."""
    return KernelSet(test._kernels())  # noqa: SLF001


class SpectralZ(ZTest):
    """Weight the PITs with one or more kernels, and test the means, optionally given the past.

    The statistic is the signed Z for one kernel and no lags, and the chi-square form otherwise.
    A positive Z means that risk is understated. With a conditioning transform it tests that
    the last few days do not predict today's weighted PIT.
    """

    name = "spectral-z"
    known_as = {"spectral_Ztest": {}, "spectral_MDtest": {"conditioning": "V.4"}}
    examples = (
        {},
        {"kernels": [Beta(a=2, b=0)], "alternative": "greater"},
        {"kernels": [Beta(window=(0.95, 1))], "preprocessor": "v-transform", "conditioning": "V.4"},
    )

    kernels: tuple[tc.Kernel, ...] = Field(
        default=(Beta(a=1, b=0), Beta(a=1, b=2)), min_length=1, max_length=100
    )

    def _kernels(self) -> tuple[tc.Kernel, ...]:
        return self.kernels
