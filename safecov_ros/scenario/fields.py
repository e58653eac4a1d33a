"""Validators for the values in a scenario file.

A `Kind` is a callable that takes a value as it was read and its dotted key `at`. It returns the
checked value or raises ScenarioError. A section is a dataclass whose fields are declared by `key`.
"""

from __future__ import annotations

import dataclasses
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, TypeVar

from .errors import ScenarioError, suggest
from .source import child

Kind = Callable[[Any, str], Any]  # (value as read, its dotted key) -> checked value
_Section = TypeVar("_Section")

_DECIMAL_COMMA = "write decimals with a point (0.25, not 0,25)"


def key(kind: Kind, doc: str, default: Any = MISSING) -> Any:
    """Declare a section's key; it is required unless it has a default."""
    return dataclasses.field(default=default, metadata={"kind": kind, "doc": doc})


def invalid_value(value: Any, at: str, wanted: str) -> ScenarioError:
    """Return the error for a value that the key `at` does not take; `wanted` says what it takes."""
    comma = isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value)
    shown = "an empty value" if value is None else reprlib.repr(value)
    return ScenarioError(
        at, f"{shown} is not allowed", _DECIMAL_COMMA if comma else f"give {wanted}"
    )


@dataclass(frozen=True)
class Number:
    """A finite number from `low` to `high`."""

    low: float = -1e6
    high: float = 1e6
    whole: bool = False

    def __call__(self, value: Any, at: str) -> float:
        numeric = isinstance(value, int | float) and not isinstance(value, bool)
        if not numeric or not self.low <= value <= self.high or (self.whole and value % 1):
            noun = "a whole number" if self.whole else "a number"
            quoted = isinstance(value, str) and re.fullmatch(r"[-+]?\d+(\.\d+)?", value)
            span = ", without quotes" if quoted else f" from {self.low:.12g} to {self.high:.12g}"
            raise invalid_value(value, at, noun + span)
        return int(value) if self.whole else float(value)


@dataclass(frozen=True)
class Choice:
    """One of a few words."""

    words: tuple[str, ...]

    def __call__(self, value: Any, at: str) -> str:
        if not isinstance(value, str):
            raise invalid_value(value, at, "one of " + ", ".join(self.words))
        if value not in self.words:
            raise ScenarioError(at, f"{reprlib.repr(value)} is unknown", suggest(value, self.words))
        return value


@dataclass(frozen=True)
class Text:
    """Text that matches `pattern`; `wanted` says the same in words."""

    pattern: str
    wanted: str

    def __call__(self, value: Any, at: str) -> str:
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value):
            raise invalid_value(value, at, self.wanted)
        return value


def flag(value: Any, at: str) -> bool:
    """True or false; yes, no, on and off mean the same."""
    if isinstance(value, str):
        value = {"yes": True, "on": True, "no": False, "off": False}.get(value.lower(), value)
    if not isinstance(value, bool):
        raise invalid_value(value, at, "true or false")
    return value


@dataclass(frozen=True)
class Vector:
    """A list with one number for each of `names`."""

    names: tuple[str, ...]
    number: Number = Number()

    def __call__(self, value: Any, at: str) -> tuple[float, ...]:
        if not isinstance(value, list) or len(value) != len(self.names):
            too_long = isinstance(value, list) and len(value) > len(self.names)
            advice = f", and {_DECIMAL_COMMA}" if too_long else ""
            raise invalid_value(value, at, f"[{', '.join(self.names)}]{advice}")
        return tuple(self.number(item, child(at, index)) for index, item in enumerate(value))


@dataclass(frozen=True)
class ListOf:
    """A list of `least` to `most` items of one kind."""

    item: Kind
    most: int
    least: int = 0

    def __call__(self, value: Any, at: str) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise invalid_value(value, at, "a list")
        if not self.least <= len(value) <= self.most:
            hint = f"give {self.least} to {self.most:,}"
            raise ScenarioError(at, f"has {len(value):,} entries", hint)
        return tuple(self.item(item, child(at, index)) for index, item in enumerate(value))


@dataclass(frozen=True)
class Section:
    """A mapping, read into the dataclass `shape`."""

    shape: type

    def __call__(self, value: Any, at: str) -> Any:
        return read_section(self.shape, value, at)


def read_section(shape: type[_Section], value: Any, at: str) -> _Section:
    """Check a mapping against a section's keys, then call the section's `check(at)` if any."""
    fields = keys_of(shape)
    if not isinstance(value, dict):
        raise invalid_value(value, at, "keys and values: " + ", ".join(fields))
    for name in value:
        if name not in fields:
            hint = _DECIMAL_COMMA if name.isdigit() else suggest(name, fields)
            raise ScenarioError(child(at, name), "is not a known key", hint)
    given = {}
    for name, field in fields.items():
        if name in value and not (value[name] is None and may_be_empty(field)):
            given[name] = field.metadata["kind"](value[name], child(at, name))
        elif field.default is MISSING:
            raise ScenarioError(child(at, name), "is missing", f"add it: {field.metadata['doc']}")
    section = shape(**given)
    if hasattr(section, "check"):
        section.check(at)
    return section


def to_data(value: Any) -> Any:
    """Return a section as the plain data that `read_section` reads back to an equal one."""
    if dataclasses.is_dataclass(value):
        entries = ((name, getattr(value, name)) for name in keys_of(type(value)))
        return {name: to_data(entry) for name, entry in entries if entry is not None}
    if isinstance(value, Mapping):
        return {name: to_data(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [to_data(item) for item in value]
    return value


def may_be_empty(field: dataclasses.Field[Any]) -> bool:
    """Return whether writing this key with no value is the same as leaving it out."""
    return field.default is None or isinstance(field.metadata["kind"], Section | ListOf)


def keys_of(shape: Any) -> dict[str, dataclasses.Field[Any]]:
    """Return a section's keys by name."""
    return {field.name: field for field in dataclasses.fields(shape) if "kind" in field.metadata}
