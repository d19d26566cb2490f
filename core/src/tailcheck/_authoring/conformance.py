"""Run every check that applies to the parts of a plugin.

A check is a function `check_*` in one of this package's `*_checks` modules. It applies to the type
of its first parameter, and may take the `Bench` as its second. It raises one of the exceptions in
`outcomes`, or may return a remark.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from traceback import walk_tb
from typing import Any

import numpy as np

from tailcheck._authoring import (
    component_checks,
    input_checks,
    output_checks,
    run_checks,
    size_checks,
    statistic_checks,
)
from tailcheck._authoring.bench import Bench, NamedBattery
from tailcheck._authoring.outcomes import CheckOutcome, Failed, NotChecked, NothingToCheck
from tailcheck._base.errors import (
    PluginUnavailable,
    TailcheckError,
    TailcheckWarning,
    describe_exception,
    nearest,
)
from tailcheck._interfaces.component import Component, name_of
from tailcheck._registry.configuration import Registry, configuration_of

Check = Callable[..., str | None]
_MODULES = (
    component_checks,
    statistic_checks,
    size_checks,
    run_checks,
    input_checks,
    output_checks,
)
_NO_PLUGINS = {"tailcheck", "numpy", "pandas", "pydantic", "matplotlib", *sys.stdlib_module_names}


def checks_of_installed(
    name: str, registry: Registry | str | os.PathLike[str] | None = None
) -> Iterator[CheckOutcome]:
    configuration = configuration_of(registry)
    plugins = configuration.plugins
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
    return checks_of_offers(plugins.offered_by(name), configuration.file.allow_plugins)


def checks_of(components: Sequence[type[Component]]) -> Iterator[CheckOutcome]:
    for each in components:
        yield from checks_of_offers({(each.kind, name_of(each)): each})


def checks_of_offers(
    offers: Mapping[tuple[str, str], Any], allowed: Sequence[str] | None = None
) -> Iterator[CheckOutcome]:
    """`offers` are by kind and name. Every one of them gets at least one outcome."""
    if not offers:
        yield CheckOutcome("plugin", not_checked=NotChecked("its hooks give nothing"))
    with TemporaryDirectory() as folder:
        bench = Bench(offers, allowed, Path(folder))
        for (kind, name), part in offers.items():
            subject = CheckOutcome(kind, name)
            if isinstance(part, type):
                yield from _of_component(part, subject, bench)
            else:
                own = NamedBattery(name) if kind == "battery" else part
                yield from _of_part(own, subject, bench)


def _of_component(component: Any, subject: CheckOutcome, bench: Bench) -> Iterator[CheckOutcome]:
    if not component.examples:
        reason = NotChecked("its `examples` are empty", "List at least one set of parameters.")
        yield replace(subject, not_checked=reason)
    for parameters in component.examples:
        shown = ", ".join(f"{name}={value}" for name, value in parameters.items())
        subject = replace(subject, parameters=shown)
        try:
            instance = component(**parameters)
        except Exception as error:
            problem = f"list valid parameters in `examples` ({describe_exception(error)})"
            yield replace(subject, name="can be built", problem=" ".join(problem.split()))
        else:
            yield from _of_part(instance, subject, bench)


def _of_part(part: object, subject: CheckOutcome, bench: Bench) -> Iterator[CheckOutcome]:
    is_covered = False
    for checked_type, check in _checks():
        if isinstance(part, checked_type) and (outcome := _attempt(check, part, subject, bench)):
            is_covered |= checked_type is not Component
            yield outcome
    if not is_covered:
        yield replace(subject, not_checked=NotChecked("tailcheck has no check for this kind"))


def _checks() -> Iterator[tuple[Any, Check]]:
    for module in _MODULES:
        for name, check in vars(module).items():
            if name.startswith("check_") and check.__module__ == module.__name__:
                yield next(iter(check.__annotations__.values())), check


def _attempt(
    check: Check, part: object, subject: CheckOutcome, bench: Bench
) -> CheckOutcome | None:
    outcome = replace(subject, name=check.__name__.removeprefix("check_").replace("_", " "))
    arguments = (part, bench)[: check.__code__.co_argcount]
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", TailcheckWarning)
            return replace(outcome, remark=check(*arguments) or "")
    except NothingToCheck:
        return None
    except NotChecked as reason:
        return replace(outcome, not_checked=reason)
    except (Exception, SystemExit) as error:
        is_worded = isinstance(error, Failed | TailcheckError) and str(error)
        problem = str(error) if is_worded else describe_exception(error)
        return replace(outcome, problem=problem + _place_of(error, part))


def _place_of(error: BaseException | None, part: object) -> str:
    """The line of the plugin that raised, in place of a traceback. The core rewords its errors."""
    while error is not None:
        called = [
            (package, f" ({Path(frame.f_code.co_filename).name}, line {line})")
            for frame, line in walk_tb(error.__traceback__)
            if (package := frame.f_globals.get("__name__", "").partition(".")[0]) not in _NO_PLUGINS
        ]
        if called:
            # Unless a class tells its package, the plugin is the first that the core called.
            places = dict(called)
            return places.get(type(part).__module__.partition(".")[0], places[called[0][0]])
        error = error.__context__
    return ""
