"""Write a law that was given as an object of SciPy or arch as options, which a result can store."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._laws.of_scipy import parameters_of_family

# By arch's name of the class: ours, and the options that take its parameters.
_OF_ARCH = {
    "Normal": ("normal", ()),
    "StudentsT": ("t", ("df",)),
    "SkewStudent": ("skewt", ("df", "skew")),
}
_OTHERWISE = "For any other, give its PITs and its VaR as columns."


def with_law_written(options: Mapping[str, Any], data: Any) -> Mapping[str, Any]:
    law = options.get("distribution")
    if law is None or isinstance(law, str | Mapping):
        return options
    if type(law).__module__.startswith("arch."):
        written = _of_arch(law)
    else:
        written = {"distribution": _of_scipy(law, data)}
    for name in written.keys() - {"distribution"}:
        if options.get(name) is not None:
            raise TailcheckError(f"the fitted model has its own {name}. Leave out --{name}.")
    return {**options, **written}


def _of_arch(given: Any) -> dict[str, Any]:
    """A fitted model gives its law with the shapes. A bare law leaves those to the options."""
    is_fitted = hasattr(given, "params")
    law = given.model.distribution if is_fitted else given
    shapes = [float(given.params[each]) for each in law.parameter_names()] if is_fitted else []
    if (kind := type(law).__name__) in _OF_ARCH:
        name, options = _OF_ARCH[kind]
        return {"distribution": name, **dict(zip(options, shapes, strict=False))}
    if kind == "GeneralizedError" and is_fitted:
        return {"distribution": {"scipy": "gennorm", "beta": shapes[0]}}
    raise TailcheckError(f"give the fitted model as the distribution, and not a {kind}")


def _of_scipy(law: Any, data: Any) -> dict[str, Any]:
    from scipy import stats

    if isinstance(law, stats.rv_continuous):
        if law.shapes:
            raise TailcheckError(f"give the law its parameters: {law.name}({law.shapes})")
        law = law()
    family: Any = getattr(law, "dist", None)
    own = getattr(stats, str(getattr(family, "name", "")), None)
    if not isinstance(own, stats.rv_continuous) or type(family) is not type(own):
        raise TailcheckError(
            "--distribution is a name, a fitted model of arch, or one of the named, continuous "
            f"laws of scipy.stats, frozen as in stats.nct(5, -0.2). {_OTHERWISE}"
        )
    given = dict(zip(parameters_of_family(family), law.args, strict=False)) | law.kwds
    return {"scipy": own.name} | {name: _plain(name, each, data) for name, each in given.items()}


def _plain(name: str, values: Any, data: Any) -> float | list[float | None]:
    """A number, or one for each row of the data. Those go by position, so indexes must agree."""
    beside = data.values() if isinstance(data, Mapping) else [data]
    if isinstance(values, pd.Series | pd.DataFrame):
        for each in (each for each in beside if isinstance(each, pd.Series | pd.DataFrame)):
            # The dates may have become a column since.
            labels = [each.index, *(pd.Index(own) for _, own in pd.DataFrame(each).items())]
            if not any(map(values.index.equals, labels)):
                raise TailcheckError(
                    f"the law's {name} has another index than the data. Align them."
                )
    numbers = np.asarray(values, dtype=float)
    if numbers.size == 1:
        return float(numbers.item())
    if numbers.size != len(numbers):
        raise TailcheckError(
            f"the law's {name} must be one number, or one for each row of the data"
        )
    return [None if np.isnan(each) else each for each in numbers.ravel().tolist()]
