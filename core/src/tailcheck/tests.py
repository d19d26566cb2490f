"""Every installed test as a function, as in `tests.kupiec(pnl, var, level=0.99)`.

A function has its test's name, with underscores for dashes; `ZL+` is `ZL_plus`, and `ZL-` is
`ZL_minus`. Its keywords are the test's parameters, further columns, and the options of `run`.
It returns one `Result`. Of registry.yaml, only `allow_plugins` applies.
"""

from typing import Any as _Any

from tailcheck._api import functions as _functions


def __getattr__(name: str) -> _Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return _functions.function_named(name)


def __dir__() -> list[str]:
    return sorted(_functions.installed(afresh=True).functions)
