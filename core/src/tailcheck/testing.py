"""The conformance checks as one line of pytest: `check_plugin("my-plugin")`."""

from types import ModuleType

from tailcheck._authoring.conformance import checks_of, components_of
from tailcheck._interfaces.component import Component
from tailcheck._registry.plugins import offers_of

__all__ = ["check_plugin"]


def check_plugin(plugin: str | ModuleType | type[Component]) -> None:
    """Check an installed plugin by name, a plugin's module, or one class.

    Raises `AssertionError` with every check that failed.
    """
    __tracebackhide__ = True
    if isinstance(plugin, str):
        components = components_of(plugin)
    elif isinstance(plugin, ModuleType):
        components = [each for each in offers_of(plugin).values() if isinstance(each, type)]
    else:
        components = [plugin]
    if failures := [str(check) for check in checks_of(components) if check.problem]:
        raise AssertionError("\n".join(failures))
