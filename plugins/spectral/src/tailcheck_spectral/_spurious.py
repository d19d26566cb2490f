"""Find PITs that cannot be squared with the day's loss and VaR.

The method is that of Gordy and McNeil (2020), section S.E.
"""

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck.numerics import maximise

FLAGGED, IMPUTED = "_spurious", "_imputed_pit"

# Where the curve fits all but exactly, rounding errors must not count as outliers.
_SMALLEST_RESIDUAL_SD = 1e-3
_FEWEST_DAYS = 10


class Screening(tc.Parameters):
    """Fit the PIT to loss / VaR, and treat the days far from the curve as missing."""

    level: tc.Level = Field(default=0.99, description="the VaR column to compare with")
    tolerance: float = Field(default=1e-5, ge=0, lt=1, description="0 flags nothing")

    def inputs(self) -> list[tc.Input]:
        return [tc.Input.loss(), tc.Input.var(self.level)]

    def apply(self, sample: tc.Sample) -> tc.Sample:
        """Fit the PIT to z = Phi^-1(level) loss / VaR, and flag the outliers in two rounds.

        These are eq. S.3 and S.5, and the steps 1 to 4, of Gordy and McNeil (2020).
        """
        var = sample.var(self.level)
        z = np.where(var > 0, special.ndtri(self.level) * sample.loss / var, np.nan)
        fitted = _fitted_pit(z, sample.pit)
        residuals = sample.pit - fitted
        flagged = self._outliers(residuals, ~np.isnan(residuals))
        flagged |= self._outliers(residuals, ~np.isnan(residuals) & ~flagged)
        pit = np.where(flagged, np.nan, sample.pit)
        return sample.with_columns({"pit": pit, FLAGGED: flagged, IMPUTED: fitted})

    def _outliers(self, residuals: tc.Array, used: tc.Array) -> tc.Array:
        """Residuals follow a beta law on (-1, 1) with both shapes tau/2 and variance 1/(tau+1).

        An outlier lies beyond the quantile at tolerance / 2 on either side. The floor on the
        variance and the fewest days are ours.
        """
        count = used.sum(axis=1, keepdims=True)
        kept = np.where(used, residuals, 0)
        centred = np.where(used, kept - kept.sum(axis=1, keepdims=True) / count, 0)
        variance = (centred**2).sum(axis=1, keepdims=True) / (count - 1)
        shape = (1 / np.maximum(variance, _SMALLEST_RESIDUAL_SD**2) - 1) / 2
        limit = 1 - 2 * special.betaincinv(shape, shape, self.tolerance / 2)
        return np.asarray((np.abs(residuals) > limit) & (count >= _FEWEST_DAYS))


def _fitted_pit(z: tc.Array, pit: tc.Array) -> tc.Array:
    """Least squares for Phi(a + b z), with the Gauss-Newton curvature."""
    used = ~np.isnan(z + pit)
    design = np.stack([used, np.where(used, z, 0)], axis=-1)
    target = np.where(used, pit, 0.5)

    def objective(point: tc.Array, rows: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        index = np.einsum("sti,si->st", design[rows], point)
        residuals = target[rows] - special.ndtr(index)
        slopes = design[rows] * (np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi))[..., None]
        gradient = np.einsum("st,sti->si", residuals, slopes)
        return -(residuals**2).sum(axis=1) / 2, gradient, -np.einsum("sti,stj->sij", slopes, slopes)

    best, _ = maximise(objective, np.tile([0.0, 1.0], (len(z), 1)))
    return np.asarray(special.ndtr(best[:, :1] + best[:, 1:] * z))
