"""Spectral backtests of forecast distributions (Gordy and McNeil 2020, 2024)."""

import tailcheck as tc
from tailcheck_spectral._berkowitz import Berkowitz
from tailcheck_spectral._kernels import Beta, Discrete
from tailcheck_spectral._likelihood_ratio import SpectralLR
from tailcheck_spectral._location_scale import LocationScale
from tailcheck_spectral._plots import KERNELS
from tailcheck_spectral._presets import PRESETS
from tailcheck_spectral._spectral_z import SpectralZ
from tailcheck_spectral._transforms import (
    CONDITIONING_PRESETS,
    Exceedance,
    Reflect,
    VExceedance,
    VPower,
    VTransform,
)

__all__ = [
    "Berkowitz",
    "Beta",
    "Discrete",
    "Exceedance",
    "LocationScale",
    "Reflect",
    "SpectralLR",
    "SpectralZ",
    "VExceedance",
    "VPower",
    "VTransform",
]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [
        *(SpectralZ, SpectralLR, Berkowitz, *PRESETS),
        *(Discrete, Beta, LocationScale, VTransform, Reflect),
        *(Exceedance, VExceedance, VPower, *CONDITIONING_PRESETS),
    ]


@tc.hookimpl
def tailcheck_plots() -> list[tc.Plot]:
    return [KERNELS]
