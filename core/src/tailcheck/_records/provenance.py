"""A provenance in which every item has a name that holds from one run to the next."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tailcheck._base.errors import TailcheckError

SEPARATOR = " > "


@contextmanager
def reading_provenance(name: object) -> Iterator[None]:
    """Around a look into that of the saved result `name`, which loading takes as it comes."""
    try:
        yield
    except TailcheckError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise TailcheckError(f"{name} has a damaged provenance section ({error!r})") from None


def tree_of(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """Tests go by their id, files by their name, and policies by their number."""
    tree = _with_tests_by_id(provenance)
    if "input" in tree:
        files = {each["name"]: each["sha256"] for each in tree["input"].get("files", ())}
        tree["input"] = {**tree["input"], "files": files}
    for number, policy in enumerate(tree.pop("policies", ()), 1):
        tree[f"policy {number}"] = _with_tests_by_id(policy)
    return tree


def _with_tests_by_id(setup: Mapping[str, Any]) -> dict[str, Any]:
    tests = {
        test["id"]: {name: value for name, value in test.items() if name != "id"}
        for test in setup["battery"]["tests"]
    }
    return {**setup, "battery": {**setup["battery"], "tests": tests}}


def leaves_of(tree: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict) and value:
            yield from leaves_of(value, f"{above}{name}{SEPARATOR}")
        else:
            yield f"{above}{name}", value
