"""The config as a JSON Schema, for editors. It allows the short forms that `attnbci.config.typed` reads."""

import json
from typing import Any

import msgspec
from msgspec import inspect as kinds

from attnbci.config.loading import ConfigFile, presets

from .structs import fields, options

Schema = dict[str, Any]

_LIMITS = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
    "min_length": "minItems",
    "max_length": "maxItems",
}
_SCALARS = {
    kinds.BoolType: "boolean",
    kinds.IntType: "integer",
    kinds.FloatType: "number",
    kinds.StrType: ["string", "number"],  # a label or a marker may be a number
    kinds.NoneType: "null",
}


def json_schema() -> str:
    """The text of lab.schema.json."""
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "attnbci config"}
    section = _section(ConfigFile)
    name = {"type": "string", "examples": list(presets())}
    section["properties"]["preset"]["anyOf"] = [name, {"type": "array", "items": name}]
    return json.dumps(schema | section, indent=1, ensure_ascii=False) + "\n"


def _section(struct: type) -> Schema:
    properties, required = {}, []
    for field in fields(struct):
        properties[field.name] = {"description": field.text} | _any_of(field.kind)
        if field.default is msgspec.NODEFAULT:
            required.append(field.name)
        elif field.default is not None and not isinstance(field.default, msgspec.Struct):
            properties[field.name]["default"] = field.default
    section = {"type": ["object", "null"], "additionalProperties": False, "properties": properties}
    return section | ({"required": required} if required else {})


def _any_of(kind: kinds.Type) -> Schema:
    allowed = [form for option in options(kind) for form in _forms(option)]
    return allowed[0] if len(allowed) == 1 else {"anyOf": allowed}


def _forms(kind: kinds.Type) -> list[Schema]:
    limits = {key: value for name, key in _LIMITS.items() if (value := getattr(kind, name, None)) is not None}
    match kind:
        case kinds.StructType():
            return [_section(kind.cls)]
        case kinds.LiteralType():
            return [{"enum": list(kind.values)}]
        case kinds.DictType():
            return [{"type": ["object", "null"], "additionalProperties": _any_of(kind.value_type)}]
        case kinds.TupleType():
            count = len(kind.item_types)
            items = [_any_of(item) for item in kind.item_types]
            return [{"type": "array", "items": items, "minItems": count, "maxItems": count}]
        case kinds.VarTupleType():  # a list of one value may be written without its brackets
            item = _any_of(kind.item_type)
            return [{"type": "array", "items": item} | limits] + [item] * ("properties" not in item)
    return [{"type": _SCALARS[type(kind)]} | limits]
