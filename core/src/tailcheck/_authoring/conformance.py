"""Run every check that applies to a plugin's components."""

import json
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._authoring import component_checks, size_checks, statistic_checks
from tailcheck._authoring.statistic_checks import Failed, demand
from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, nearest
from tailcheck._interfaces.component import Component, name_of, parameters_of
from tailcheck._registry.configuration import Registry, configuration_of


@dataclass(frozen=True)
class Check:
    subject: str
    name: str
    problem: str = ""
    remark: str = ""

    def __str__(self) -> str:
        line = f"{'FAIL' if self.problem else 'ok  '}  {self.subject}: {self.name}"
        return f"{line}: {self.problem or self.remark}" if self.problem or self.remark else line


def components_of(
    name: str, registry: Registry | str | os.PathLike[str] | None = None
) -> list[type[Component]]:
    plugins = configuration_of(registry).plugins
    known = [*plugins.versions, *plugins.failures, *plugins.blocked]
    name = name if name in known else name.rstrip("/").removeprefix("tailcheck-")
    if name in plugins.failures:
        raise PluginUnavailable(f"plugin {name!r} failed to load: {plugins.failures[name]}")
    if name in plugins.blocked:
        raise TailcheckError(f"cannot check plugin {name!r}, {plugins.blocked[name]}")
    if name not in known:
        raise TailcheckError(
            f"no plugin named {name!r} is installed; `pip install` it first. {nearest(name, known)}"
        )
    offers = [found for kind in _CHECKS for found in plugins.of_kind(kind).values()]
    return [found.value for found in offers if found.plugin == name]


def picklable(component: Component) -> None:
    demand(pickle.loads(pickle.dumps(component)) == component, "it comes back from pickle changed")


def rebuilds_from_its_parameters(component: Component) -> None:
    """A saved result stores the parameters as JSON, and `verify` builds the test from them."""
    json.dumps(parameters_of(component))
    demand(component.replace() == component, "its parameters do not validate a second time")


_COMMON = (picklable, rebuilds_from_its_parameters)
_CHECKS: dict[str, Sequence[Callable[[Any], str | None]]] = {
    "test": (*statistic_checks.CHECKS, *size_checks.CHECKS),
    **component_checks.CHECKS,
}


def checks_of(components: Sequence[type[Component]]) -> Iterator[Check]:
    for component in components:
        for parameters in component.examples:
            shown = ", ".join(f"{name}={value}" for name, value in parameters.items())
            subject = f"{component.kind} {name_of(component)}" + (f" ({shown})" if shown else "")
            try:
                instance = component(**parameters)
            except Exception as error:
                problem = f"list valid parameters in `examples` ({describe_exception(error)})"
                yield Check(subject, "can be built", " ".join(problem.split()))
                continue
            for check in (*_COMMON, *_CHECKS[component.kind]):
                yield _attempt(check, instance, subject)


def _attempt(check: Callable[[Any], str | None], instance: Component, subject: str) -> Check:
    name = check.__name__.replace("_", " ")
    try:
        with np.errstate(all="ignore"):
            return Check(subject, name, remark=check(instance) or "")
    except (Failed, TailcheckError) as failure:
        return Check(subject, name, str(failure))
    except Exception as error:
        return Check(subject, name, describe_exception(error))
