"""Run every check that applies to a plugin's components.

A check is a function `check_*` in one of this package's `*_checks` modules. It applies to the type
of its parameter. It raises `Failed`, or may return a remark.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._authoring import component_checks, size_checks, statistic_checks
from tailcheck._authoring.statistic_checks import Failed
from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, nearest
from tailcheck._interfaces.component import Component, name_of
from tailcheck._registry.configuration import Registry, configuration_of


@dataclass(frozen=True)
class CheckOutcome:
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
    return plugins.components(name)


def _checks_for(component: Component) -> Iterator[Callable[[Any], str | None]]:
    for module in (component_checks, statistic_checks, size_checks):
        for name, check in vars(module).items():
            if name.startswith("check_") and check.__module__ == module.__name__:
                checked_type, *_ = check.__annotations__.values()
                if isinstance(component, checked_type):
                    yield check


def checks_of(components: Sequence[type[Component]]) -> Iterator[CheckOutcome]:
    for component in components:
        for parameters in component.examples:
            shown = ", ".join(f"{name}={value}" for name, value in parameters.items())
            subject = f"{component.kind} {name_of(component)}" + (f" ({shown})" if shown else "")
            try:
                instance = component(**parameters)
            except Exception as error:
                problem = f"list valid parameters in `examples` ({describe_exception(error)})"
                yield CheckOutcome(subject, "can be built", " ".join(problem.split()))
                continue
            for check in _checks_for(instance):
                yield _attempt(check, instance, subject)


def _attempt(check: Callable[[Any], str | None], instance: Component, subject: str) -> CheckOutcome:
    name = check.__name__.removeprefix("check_").replace("_", " ")
    try:
        with np.errstate(all="ignore"):
            return CheckOutcome(subject, name, remark=check(instance) or "")
    except (Failed, TailcheckError) as failure:
        return CheckOutcome(subject, name, str(failure))
    except Exception as error:
        return CheckOutcome(subject, name, describe_exception(error))
