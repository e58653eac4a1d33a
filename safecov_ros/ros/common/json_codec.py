"""Turns a dataclass into JSON, and checks JSON back into one. It imports no ROS."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import types
import typing
from typing import Any, TypeVar

_Message = TypeVar("_Message")


def encode(message: Any) -> str:
    """Return a message as JSON."""
    return json.dumps(message, default=_fields_of, separators=(",", ":"))


def decode(kind: type[_Message], text: str) -> _Message | None:
    """Return the message in a text; None if it is not one. Unknown keys are ignored."""
    try:
        return typing.cast(_Message, _reader(typing.cast(Any, kind))(json.loads(text)))
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _fields_of(message: Any) -> dict[str, Any]:
    return {entry.name: getattr(message, entry.name) for entry in dataclasses.fields(message)}


@functools.cache
def _reader(kind: Any) -> Any:
    """Return a function that checks JSON data against a type, and builds it."""
    origin, parts = typing.get_origin(kind), [_reader(part) for part in typing.get_args(kind)]
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        readers = {name: _reader(hint) for name, hint in typing.get_type_hints(kind).items()}
        return lambda data: kind(**{k: readers[k](v) for k, v in data.items() if k in readers})
    if origin in (types.UnionType, typing.Union):  # X | None
        return lambda data: None if data is None else parts[0](data)
    if origin is dict:
        return lambda data: {key: parts[1](value) for key, value in data.items()}
    if origin is list:
        return lambda data: [parts[0](value) for value in data]
    if origin is tuple:
        return lambda data: tuple(part(value) for part, value in zip(parts, data, strict=True))
    return functools.partial(_read_scalar, kind)


def _read_scalar(kind: type, data: Any) -> Any:
    if kind is float and type(data) in (int, float) and not math.isnan(data):
        return float(data)
    if kind is float or type(data) is not kind:
        raise TypeError(f"expected {kind.__name__}")
    return data
