"""Parse YAML as plain data, strictly, and remember the line of every value.

Whether 1.10 or NO is a name depends on the key that it stands under. So parsing leaves such words
as text, and `read_words` settles each once its key's type is known.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal, Union, get_args, get_origin

import yaml

from tailcheck._base import limits
from tailcheck._base.declaring import members_of
from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import Parameters, Place, place_name
from tailcheck._interfaces.component import Component

_TEXT_TAG = "tag:yaml.org,2002:str"
_SCALAR_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("int", "float", "bool", "timestamp")}


@dataclass(frozen=True)
class Document:
    """Parsed data, and where it came from."""

    name: str
    data: Any
    root: yaml.Node | None = None

    def error(self, place: Place, message: str) -> TailcheckError:
        line = f", line {self._line(self.root, place)}" if self.root else ""
        key = f", at {place_name(place)}" if place else ""
        return TailcheckError(f"{self.name}{line}{key}: {message}")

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


class _Word(str):
    """Text that YAML would take for a number or a truth value."""

    value: bool | int | float


class _Loader(yaml.SafeLoader):
    """Leaves dates, 010, 1:30 and 2024_01 as written, where YAML 1.1 would change them.

    A parameter that wants a number still takes 10_000.
    """

    def fetch_flow_collection_start(self, token_class: Any) -> None:
        # The scanner slows with the square of the depth, so it is stopped before the tree is built.
        if self.flow_level > limits.YAML_DEPTH:
            raise RecursionError
        super().fetch_flow_collection_start(token_class)

    def construct_word(self, node: yaml.ScalarNode) -> str:
        word, kind = _Word(node.value), node.tag.rpartition(":")[2]
        if kind == "int" and re.fullmatch(r"[-+]?(?:0|[1-9][0-9]*)", word):
            word.value = int(word)
        elif kind == "float" and re.fullmatch(r"[^_:]+", word):
            word.value = self.construct_yaml_float(node)
        elif kind == "bool" and word.lower() in self.bool_values:
            word.value = self.bool_values[word.lower()]
        else:
            return str(word)
        return word

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        # In a list, NO is a portfolio.
        for item in node.value:
            if item.tag.endswith(":bool") and item.value.lower() not in ("true", "false"):
                item.tag = _TEXT_TAG
        return super().construct_sequence(node, deep)


for _tag in _SCALAR_TAGS:
    _Loader.add_constructor(_tag, _Loader.construct_word)


def parse_yaml(text: str, name: str) -> Document:
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return Document(name, None)
        _check_tree(root, name)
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


def read_words(data: Any, hint: Any, named: Mapping[tuple[str, str], Any] | None = None) -> Any:
    """The data, with each word as text where its type takes only text, and else as its value.

    `named` has the components by kind and name. Without it their parameters are left for later.
    """
    members = members_of(hint)
    if members == [Any] and named is None:
        return data
    if isinstance(data, _Word):
        return str(data) if _takes_only_text(hint) else data.value
    if type(data) is list:
        return [read_words(each, _item_type(hint), named) for each in data]
    if type(data) is not dict:
        return data
    fields: dict[str, Any] = {}
    for model in (m for m in members if isinstance(m, type) and issubclass(m, Parameters)):
        model = (named or {}).get((getattr(model, "kind", ""), str(data.get("type"))), model)
        fields |= {each.alias or name: each.annotation for name, each in model.model_fields.items()}
    return {k: read_words(v, fields.get(k, _item_type(hint)), named) for k, v in data.items()}


def _item_type(hint: Any) -> Any:
    """What its lists and mappings hold. A mapping's first argument is its keys."""
    items = [
        item
        for each in members_of(hint)
        if (origin := get_origin(each)) is not Literal
        for item in get_args(each)[0 if origin is tuple else -1 :]
        if item is not ...
    ]
    return Union[*items] if items else Any


def _takes_only_text(hint: Any) -> bool:
    """A list counts by its items, since many take a single one too."""
    members = members_of(hint)
    if str in members:
        return not any(each in (bool, int, float) for each in members)
    return all(map(_is_text, members))


def _is_text(kind: Any) -> bool:
    if get_origin(kind) is Literal:
        return all(isinstance(each, str) for each in get_args(kind))
    if get_args(kind):
        return _takes_only_text(_item_type(kind))
    return isinstance(kind, type) and issubclass(kind, str | PurePath | Component)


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
