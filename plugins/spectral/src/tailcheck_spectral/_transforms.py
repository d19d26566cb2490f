"""Pre-processors and conditioning transforms."""

import numpy as np
from pydantic import Field

import tailcheck as tc


class VTransform(tc.Preprocessor):
    """Fold both tails into the upper one; the default is |1 - 2u|.

    The fold is at `fulcrum`, with generator v^power (Gordy and McNeil 2024, eq. 18).
    """

    name = "v-transform"
    examples = ({}, {"fulcrum": 0.3, "power": 2}, {"fulcrum": 0.6, "power": 0.5})

    fulcrum: float = Field(default=0.5, gt=0, lt=1, description="higher stresses the profits")
    power: float = Field(default=1, gt=0, description="higher stresses the profits")

    def apply(self, pit: tc.Array, tail: tc.Array) -> tuple[tc.Array, tc.Array]:
        """T(u) and 1 - T(u), for the fulcrum d and the power k.

        1 - T(u) is u + (1 - d) (u / d)^k up to d, and 1 - u + d ((1 - u) / (1 - d))^(1/k) beyond
        it.
        """
        fulcrum, power = self.fulcrum, self.power
        if power == 1:
            # The smaller of pit / fulcrum and tail / (1 - fulcrum), with few temporary arrays.
            folded = tail * (fulcrum / (1 - fulcrum))
            np.minimum(pit, folded, out=folded)
            folded *= 1 / fulcrum
        else:
            left = pit + (1 - fulcrum) * np.minimum(pit / fulcrum, 1) ** power
            right = tail + fulcrum * np.minimum(tail / (1 - fulcrum), 1) ** (1 / power)
            folded = np.where(pit <= fulcrum, left, right)
        np.minimum(folded, 1, out=folded)
        return 1 - folded, folded


class Reflect(tc.Preprocessor):
    """1 - u, to test the tail of the profits."""

    name = "reflect"

    def apply(self, pit: tc.Array, tail: tc.Array) -> tuple[tc.Array, tc.Array]:
        return tail, pit


class Exceedance(tc.ConditioningTransform):
    """1 after a violation: h(u) = 1{u >= level}."""

    name = "exceedance"
    level: tc.Level = 0.99

    def apply(self, pit: tc.Array) -> tc.Array:
        return (pit >= self.level).astype(float)


class VExceedance(tc.ConditioningTransform):
    """1 after a large loss or profit: h(u) = 1{|2u - 1| >= level}."""

    name = "v-exceedance"
    level: tc.Level = 0.98

    def apply(self, pit: tc.Array) -> tc.Array:
        return np.asarray(np.abs(2 * pit - 1) >= self.level, dtype=float)


class VPower(tc.ConditioningTransform):
    """The size of a move in either direction: h(u) = |2u - 1|^power."""

    name = "v-power"
    power: float = Field(default=4, gt=0)

    def apply(self, pit: tc.Array) -> tc.Array:
        size = 2.0 * pit
        size -= 1
        if self.power == 4:
            # Two squarings are several times faster than a general power.
            return np.asarray(np.square(np.square(size, out=size), out=size))
        return np.asarray(np.abs(size) ** self.power)


class _DQ(Exceedance):
    """`exceedance` at 0.99."""

    name, preset = "DQ", True


class _VBin(VExceedance):
    """`v-exceedance` at 0.98."""

    name, preset = "V.BIN", True


class _V4(VPower):
    """`v-power` with power 4."""

    name, preset = "V.4", True


class _VHalf(VPower):
    """`v-power` with power 1/2."""

    name, preset = "V.1/2", True
    power: float = Field(default=0.5, gt=0)


CONDITIONING_PRESETS = (_DQ, _VBin, _V4, _VHalf)
