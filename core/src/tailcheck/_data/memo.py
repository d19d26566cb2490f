"""The cache behind `Sample.cached` and `Panel.cached`."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")


def remembered(cache: dict[Hashable, Any], key: Hashable, make: Callable[[], T]) -> T:
    """Arrays become read-only, since every test gets the same one."""
    if key not in cache:
        cache[key] = value = make()
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return cast(T, cache[key])
