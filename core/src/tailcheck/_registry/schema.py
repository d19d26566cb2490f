"""A JSON Schema for registry.yaml that knows the installed plugins."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from tailcheck._base.declaring import members_of
from tailcheck._registry.batteries import FOLLOWING, UNLESS, naming_key
from tailcheck._registry.plugins import KINDS_OF_COMPONENTS, Plugins
from tailcheck._registry.sections import RegistryFile


def registry_schema(plugins: Plugins) -> dict[str, Any]:
    classes = [each for kind in KINDS_OF_COMPONENTS for each in plugins.values(kind)]
    # Before 2.12, pydantic loses a model that only a validator's input type names.
    hints = (field.annotation for each in classes for field in each.model_fields.values())
    nested = [each for hint in hints for each in members_of(hint) if _is_plain_model(each)]
    references, bundle = models_json_schema(
        [(model, "validation") for model in (RegistryFile, *classes, *nested)]
    )
    definitions = bundle["$defs"]

    def definition_of(model: type) -> dict[str, Any]:
        return dict(definitions[references[model, "validation"]["$ref"].rpartition("/")[2]])

    for kind, (_, title) in KINDS_OF_COMPONENTS.items():
        key = naming_key(kind)
        members = {
            name: definition_of(found.value) for name, found in plugins.of_kind(kind).items()
        }
        names = {name: [name] for name in members}
        for other, meanings in plugins.other_names().items() if kind == "test" else ():
            for each in meanings:
                names[each["test"]].append(other)
        every_name = sorted({name for each in names.values() for name in each})
        choices: list[Any] = [{"enum": every_name}] if members else [False]
        for name, member in members.items():
            member["properties"] = {key: {"enum": names[name]}, **member["properties"]}
            member["required"] = [key, *member.get("required", [])]
            if kind == "test":
                member["properties"]["id"] = {"type": "string"}
                member["properties"].setdefault("follow", {"enum": list(FOLLOWING)})
                member["properties"].setdefault("optional", {"type": "boolean"})
                member["properties"].setdefault("unless", {"enum": list(UNLESS)})
                member["properties"].setdefault("vote", {"type": "string"})
            choices.append(member)
        definitions[title] = {"anyOf": choices}
    definitions["BatterySpec"]["properties"]["tests"]["items"] = {"$ref": "#/$defs/Test"}
    root = definition_of(RegistryFile)
    root["properties"]["scenarios"]["additionalProperties"] = {"$ref": "#/$defs/Scenario"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "title": "tailcheck registry.yaml",
        "$defs": definitions,
    }


def _is_plain_model(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, BaseModel)
