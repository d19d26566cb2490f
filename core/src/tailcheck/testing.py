"""The conformance checks as one line of pytest: `check_plugin("my-plugin")`."""

import warnings
from types import ModuleType

from tailcheck._authoring.conformance import checks_of, checks_of_installed, checks_of_offers
from tailcheck._authoring.outcomes import report_of
from tailcheck._base.errors import TailcheckWarning
from tailcheck._interfaces.component import Component
from tailcheck._registry.plugins import offers_of

__all__ = ["check_plugin"]


def check_plugin(plugin: str | ModuleType | type[Component]) -> None:
    """Check every part of an installed plugin by name, or of a plugin's module; or one class.

    It prints what `tailcheck check-plugin` would, and raises `AssertionError` with every check
    that failed. What you could have had checked, but have not, gives a `TailcheckWarning`.
    """
    __tracebackhide__ = True
    if isinstance(plugin, str):
        checks = list(checks_of_installed(plugin))
    elif isinstance(plugin, ModuleType):
        checks = list(checks_of_offers(offers_of(plugin)))
    else:
        checks = list(checks_of([plugin]))
    print(report_of(checks))
    if failures := [str(check) for check in checks if check.problem]:
        raise AssertionError("\n".join(failures))
    for check in checks:
        if check.not_checked and check.not_checked.fix:
            warnings.warn(str(check), TailcheckWarning, stacklevel=2)
