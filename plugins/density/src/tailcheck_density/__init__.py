"""Tests of the whole forecast distribution. They hardly see the tail."""

import tailcheck as tc
from tailcheck_density._distances import AndersonDarling, CramerVonMises, KolmogorovSmirnov, Kuiper
from tailcheck_density._hong_li import HongLi
from tailcheck_density._knueppel import Knueppel

__all__ = ["AndersonDarling", "CramerVonMises", "HongLi", "Knueppel", "KolmogorovSmirnov", "Kuiper"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [KolmogorovSmirnov, Kuiper, CramerVonMises, AndersonDarling, Knueppel, HongLi]
