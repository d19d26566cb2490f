"""Backtests for VaR, expected shortfall and forecast distributions."""

from importlib import import_module as _import_module

import lazy_loader as _lazy_loader

# Names load on first use, so that `tailcheck --help` does not wait for NumPy and pandas.
_load, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("tailcheck-core")
    return _load(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
