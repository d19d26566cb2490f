"""Supervisory rules: the Basel traffic light, the FRTB desk tests and the UCITS limit."""

import tailcheck as tc
from tailcheck_regulatory._attribution import PLA
from tailcheck_regulatory._columns import HYPOTHETICAL, STANDARDISED, THEORETICAL
from tailcheck_regulatory._limits import UCITS, FRTBDesk
from tailcheck_regulatory._plots import ROLLING_EXCEPTIONS
from tailcheck_regulatory._traffic_light import TrafficLight

__all__ = ["PLA", "UCITS", "FRTBDesk", "TrafficLight"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [TrafficLight, FRTBDesk, PLA, UCITS]


@tc.hookimpl
def tailcheck_columns() -> list[tc.Column]:
    return [HYPOTHETICAL, THEORETICAL, STANDARDISED]


@tc.hookimpl
def tailcheck_plots() -> list[tc.Plot]:
    return [ROLLING_EXCEPTIONS]
