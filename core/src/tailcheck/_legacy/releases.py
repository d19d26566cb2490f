"""Repeat a stored run with the methods of the release that made it."""

import ast
import re
from collections.abc import Mapping, Sequence
from typing import Any

from tailcheck._registry.models import InputOptions
from tailcheck._registry.plugins import Plugins

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


def is_from_first_release(provenance: Mapping[str, Any]) -> bool:
    return "pit_resolution" not in provenance["input"]["options"]


def is_earlier(provenance: Mapping[str, Any]) -> bool:
    """Whether it is from release 0.1.0 or 0.1.1, which did not record their gates."""
    return "fail_on" not in provenance


def earlier_reading(options: InputOptions, remarks: Sequence[str]) -> InputOptions:
    """Release 0.1.0 took PITs as exact, and rows as single days whatever their headers.

    Its remarks say which sheet and columns it passed over.
    """
    changes: dict[str, Any] = {"pit_resolution": "exact", "horizon": 1}
    for remark in remarks:
        names = [ast.literal_eval(each) for each in re.findall(_QUOTED, remark)]
        if remark.startswith("Read the sheet ") and names:
            changes["sheet"] = names[0]
        elif remark.startswith("Not used: "):
            changes["ignore"] = (*options.ignore, *names)
    return options.model_copy(update=changes)


def earlier_tests(entries: Sequence[Any], plugins: Plugins) -> list[Any]:
    """A stored test lists every parameter, so one that it lacks was added later."""
    classes = plugins.of_kind("test")

    def restored(entry: Any) -> Any:
        found = classes.get(str(entry.get("test"))) if isinstance(entry, Mapping) else None
        return {**found.value.earlier_defaults, **entry} if found else entry

    return list(map(restored, entries))
