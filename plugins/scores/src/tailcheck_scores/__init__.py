"""Scores that rank VaR and expected-shortfall models."""

import tailcheck as tc
from tailcheck_scores._consistent import FZ0, LogVaR, Pinball, SqrtES
from tailcheck_scores._customary import Lopez, SarmaFirm, SarmaRegulatory

__all__ = ["FZ0", "LogVaR", "Lopez", "Pinball", "SarmaFirm", "SarmaRegulatory", "SqrtES"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [Pinball, LogVaR, FZ0, SqrtES, Lopez, SarmaRegulatory, SarmaFirm]
