"""Parse YAML as plain data, strictly, and remember the line of every value."""

import re
from dataclasses import dataclass
from typing import Any

import yaml

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import Place, place_name

_TEXT_TAG = "tag:yaml.org,2002:str"
# What stands under these keys is a name or a header, even if it looks like 1.10 or TRUE.
_TEXT_PATHS = (
    *(f"input.{key}" for key in ("columns", "ignore", "comments", "sheet", "encoding")),
    *(f"batteries.*.{key}" for key in ("description", "extends", "without", "tests.*.id")),
    *(f"policies.*.{key}" for key in ("match", "battery")),
    *(f"{place}.{key}" for place in ("input", "policies.*") for key in ("calendar", "holidays")),
)
_SCALAR_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("int", "float", "bool", "timestamp")}


@dataclass(frozen=True)
class Document:
    """Parsed data, and where it came from."""

    name: str
    data: Any
    root: yaml.Node | None = None

    def where(self, place: Place) -> str:
        line = f", line {self._line(self.root, place)}" if self.root else ""
        return f"{self.name}{line}" + (f", at {place_name(place)}" if place else "")

    def error(self, place: Place, message: str) -> TailcheckError:
        return TailcheckError(f"{self.where(place)}: {message}")

    def _line(self, node: yaml.Node, place: Place) -> int:
        line = node.start_mark.line
        for part in place:
            if isinstance(node, yaml.MappingNode):
                pairs = [(key, value) for key, value in node.value if key.value == str(part)]
                if not pairs:
                    break
                key, node = pairs[-1]
                line = key.start_mark.line
            elif isinstance(node, yaml.SequenceNode) and isinstance(part, int):
                node = node.value[part]
                line = node.start_mark.line
        return line + 1


class _Loader(yaml.SafeLoader):
    """Leaves dates, 010, 1:30 and 2024_01 as written, where YAML 1.1 would change them.

    A parameter that wants a number still takes 10_000.
    """

    def fetch_flow_collection_start(self, token_class: Any) -> None:
        # The scanner slows with the square of the depth, so it is stopped before the tree is built.
        if self.flow_level > limits.YAML_DEPTH:
            raise RecursionError
        super().fetch_flow_collection_start(token_class)

    def construct_text(self, node: yaml.ScalarNode) -> str:
        return str(node.value)

    def construct_integer(self, node: yaml.ScalarNode) -> int | str:
        text = str(node.value)
        return int(text) if re.fullmatch(r"[-+]?(?:0|[1-9][0-9]*)", text) else text

    def construct_float(self, node: yaml.ScalarNode) -> float | str:
        text = str(node.value)
        return self.construct_yaml_float(node) if re.fullmatch(r"[^_:]+", text) else text

    def construct_truth(self, node: yaml.ScalarNode) -> bool | str:
        text = str(node.value)
        return self.bool_values.get(text.lower(), text)

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        # In a list, NO is a portfolio.
        for item in node.value:
            if item.tag.endswith(":bool") and item.value.lower() not in ("true", "false"):
                item.tag = _TEXT_TAG
        return super().construct_sequence(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_float)
_Loader.add_constructor("tag:yaml.org,2002:bool", _Loader.construct_truth)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_text)


def parse_yaml(text: str, name: str) -> Document:
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return Document(name, None)
        _check_tree(root, name)
        _keep_names_as_text(root)
        return Document(name, loader.construct_document(root), root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        problem = ", ".join(filter(None, [error.context, error.problem]))
        if "\t" in "".join(text.splitlines()[line : line + 1]):
            problem = "YAML does not allow a tab here. Replace the tabs with spaces."
        raise TailcheckError(f"{name}, line {line + 1}: {problem}") from None
    except RecursionError:
        raise TailcheckError(f"{name} is nested too deeply") from None
    except TailcheckError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise TailcheckError(f"{name} is not valid YAML: {error}") from None


def _keep_names_as_text(root: yaml.Node) -> None:
    for path in _TEXT_PATHS:
        nodes = [root]
        for step in path.split("."):
            nodes = [child for node in nodes for child in _children(node, step)]
        while nodes:
            node = nodes.pop()
            nodes += _children(node, "*")
            if isinstance(node, yaml.ScalarNode) and not node.tag.endswith(":null"):
                node.tag = _TEXT_TAG


def _children(node: yaml.Node, key: str) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [value for name, value in node.value if key in ("*", name.value)]
    return list(node.value) if isinstance(node, yaml.SequenceNode) and key == "*" else []


def _check_tree(root: yaml.Node, name: str) -> None:
    """Refuse duplicate keys, and aliases that would expand without end."""
    pending, seen = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        seen += 1
        if seen + len(pending) > limits.YAML_NODES or depth > limits.YAML_DEPTH:
            raise TailcheckError(
                f"{name} is past the limit of {limits.YAML_NODES:,} values or "
                f"{limits.YAML_DEPTH} levels once its aliases are expanded"
            )
        if node.tag in _SCALAR_TAGS and not isinstance(node, yaml.ScalarNode):
            line, tag = node.start_mark.line + 1, node.tag.rpartition(":")[2]
            raise TailcheckError(f"{name}, line {line}: !!{tag} needs a single value. Remove it.")
        if isinstance(node, yaml.SequenceNode):
            pending += [(child, depth + 1) for child in node.value]
        elif isinstance(node, yaml.MappingNode):
            _check_keys(node, name)
            pending += [(child, depth + 1) for pair in node.value for child in pair]


def _check_keys(node: yaml.MappingNode, name: str) -> None:
    lines: dict[str, int] = {}
    for key, _ in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise TailcheckError(f"{name}, line {line}: a key must be plain text")
        if key.value in lines:
            raise TailcheckError(
                f"{name}, line {line}: duplicate key {key.value!r}, first given on line "
                f"{lines[key.value]}. Keep one of them."
            )
        lines[key.value] = line
        if key.tag != "tag:yaml.org,2002:merge":
            # Keys are names: a portfolio called 101 or NO is not a number or a boolean.
            key.tag = _TEXT_TAG
