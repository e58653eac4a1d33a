"""The scenario file as a JSON Schema, made from the `key(...)` declarations.

The schema checks each key on its own. Only the loader checks what depends on several keys or on
geometry, so the schema accepts every file that the loader does, and some more.
"""

from __future__ import annotations

from dataclasses import MISSING, Field
from typing import Any

from . import fleet, maps, mission
from .fields import (
    Choice,
    Kind,
    ListOf,
    Number,
    Section,
    Text,
    Vector,
    flag,
    keys_of,
    may_be_empty,
    to_data,
)
from .fleet_settings import FORMAT_VERSION, format_version
from .grid import FILE_NAME, Embedded, ImageSpec
from .scenario import Scenario
from .settings import EXTERNAL_LAW

Schema = dict[str, Any]

_YES_OR_NO = {"type": "string", "pattern": "^([Yy][Ee][Ss]|[Nn][Oo]|[Oo][Nn]|[Oo][Ff][Ff])$"}


def scenario_schema() -> Schema:
    """Return the schema, in draft 7, which editors support. A `title` says what a value is."""
    schema = _section(Scenario)
    schema["required"].remove("density")
    is_external = {
        "type": "object",
        "properties": {"law": {"const": EXTERNAL_LAW}},
        "required": ["law"],
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "$comment": "Written by `make docs` from the declarations in safecov_ros/scenario/.",
        **schema,
        "if": {
            "properties": {"control": is_external},
            "required": ["control"],
        },
        "else": {"required": ["density"]},
        "title": "A safecov_ros scenario",
    }


def _section(shape: type) -> Schema:
    fields = keys_of(shape)
    required = [name for name, field in fields.items() if field.default is MISSING]
    return {
        "type": "object",
        "properties": {name: _key(field) for name, field in fields.items()},
        **({"required": required} if required else {}),
        "additionalProperties": False,
    }


def _key(field: Field[Any]) -> Schema:
    schema = {"description": field.metadata["doc"], **_kind(field.metadata["kind"])}
    if field.default is MISSING:
        return schema
    if field.default is not None and schema.get("type") != "object":
        schema["default"] = to_data(field.default)
    if may_be_empty(field):
        if "anyOf" in schema:
            schema["anyOf"] = [*schema["anyOf"], {"type": "null"}]
        elif "enum" in schema:
            schema["enum"] = [*schema["enum"], None]
        else:
            schema["type"] = [schema["type"], "null"]
    return schema


def _kind(kind: Kind) -> Schema:
    if hasattr(kind, "schema"):  # a kind that describes itself, given this function
        return dict(kind.schema(_kind))
    match kind:
        case Number(low, high, whole):
            span = f"{low:,.20g} to {high:,.20g}" if whole else f"{_short(low)} to {_short(high)}"
            return {
                "title": f"whole, {span}" if whole else span,
                "type": "integer" if whole else "number",
                "minimum": low,
                "maximum": high,
            }
        case Choice(words):
            return {"title": ", ".join(f"`{word}`" for word in words), "enum": list(words)}
        case Text(pattern, wanted):
            return {"title": wanted, "type": "string", "pattern": f"^(?:{pattern})$"}
        case Vector(names, number):
            return _array(f"[{', '.join(names)}]", number, len(names), len(names))
        case ListOf(item, most, least):
            count = f"{most}" if least == most else f"{least} to {most:,}"
            return _array(f"a list of {count}", item, least, most)
        case Embedded(shape):  # a file's name, or the cells themselves as in a run folder
            named = [_section(maps.ImageFile)] if shape is ImageSpec else []
            return _either(FILE_NAME.wanted, _kind(FILE_NAME), *named, _section(shape))
        case Section(shape):
            return _section(shape)
    return _function(kind)


def _function(kind: Kind) -> Schema:
    """Return the schema of a kind that is a plain function."""
    if kind is flag:
        return _either("`true`, `false`", {"type": "boolean"}, _YES_OR_NO)
    if kind is maps.negate_flag:
        return _either("`true`, `false`", {"type": "integer"}, *_kind(flag)["anyOf"])
    if kind is format_version:
        return {**_kind(Number(1, FORMAT_VERSION, whole=True)), "title": str(FORMAT_VERSION)}
    if kind is fleet.pose:
        return _array("[x, y, yaw] or [x, y]", Number(), 2, 3)
    if kind is fleet.body_name:
        return _either(fleet.BODY_NAME.wanted, _kind(fleet.BODY_NAME), {"type": "integer"})
    if kind is mission.ring:
        corners, box = _kind(mission.CORNERS), _kind(mission.BOX)
        return _either(f"{corners['title']} corners, or a box {box['title']}", corners, box)
    if kind is mission.density_terms:
        return _kind(mission.TERMS)
    raise TypeError(f"{kind!r} has no schema; add one to {__name__}")


def _array(title: str, item: Kind, least: int, most: int) -> Schema:
    items = _kind(item)
    return {"title": title, "type": "array", "items": items, "minItems": least, "maxItems": most}


def _either(title: str, *schemas: Schema) -> Schema:
    return {"title": title, "anyOf": list(schemas)}


def _short(number: float) -> str:
    return f"{number:g}".replace("e+", "e").replace("e0", "e").replace("e-0", "e-")
