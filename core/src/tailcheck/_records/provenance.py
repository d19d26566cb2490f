"""A provenance in which every item has a name that holds from one run to the next."""

from collections.abc import Iterator, Mapping
from typing import Any

SEPARATOR = " > "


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
