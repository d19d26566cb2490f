"""Backtests for VaR, expected shortfall and forecast distributions.

`__init__.pyi` lists the public names. Each loads on first use, and so does the list, so that
`tailcheck --help` waits for none of them.
"""

from functools import cache as _cache
from typing import Any as _Any


@_cache
def _public_names() -> tuple[_Any, list[str]]:
    import lazy_loader

    load, _, names = lazy_loader.attach_stub(__name__, __file__)
    return load, names


def __getattr__(name: str) -> _Any:
    if name == "__version__":
        from importlib import metadata

        return metadata.version("tailcheck-core")
    load, names = _public_names()
    return names if name == "__all__" else load(name)


def __dir__() -> list[str]:
    return [*_public_names()[1], "__version__"]
