"""Turns a script's values into the plain data that a YAML file would give."""

from __future__ import annotations

import dataclasses
import numbers
import os
import reprlib
from collections.abc import Mapping
from typing import Any

from .errors import ScenarioError
from .fields import keys_of, to_data
from .source import MAX_DEPTH, child


def plain(value: Any, at: str = "", depth: int = 0) -> Any:
    """Return a copy made of dicts, lists, text and numbers. `at` is the value's dotted key.

    It takes any mapping, tuples, ranges, NumPy scalars and arrays, and sections of a Scenario. A
    Path becomes absolute, since a script means it from the working directory. A value of any other
    type is passed on, for the check of its key to refuse.
    """
    if depth > MAX_DEPTH:
        raise ScenarioError(at, f"nests over {MAX_DEPTH} deep", "check if it holds itself")
    if dataclasses.is_dataclass(value) and keys_of(value):
        value = to_data(value)
    elif hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            key_text(name, at): plain(item, child(at, str(name)), depth + 1)
            for name, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [plain(item, child(at, index), depth + 1) for index, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.path.join(os.getcwd(), os.path.expanduser(os.fsdecode(value)))
    if isinstance(value, str):
        return str.__str__(value)  # the text of a subclass, such as an enum's member
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value)
    return value


def key_text(name: Any, at: str) -> str:
    """Return a key of the mapping at `at`. Raises ScenarioError unless it is text."""
    if not isinstance(name, str):
        raise ScenarioError(at, f"the key {reprlib.repr(name)} is not text", "give a word")
    return str.__str__(name)
