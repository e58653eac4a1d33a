"""Reads `--vary KEY=A,B,C`: a key of the scenario, and the values that a study gives it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import yaml

from ..scenario import ScenarioError
from ..scenario.source import parse_yaml
from ..sim.trials import KeyPath

FLEET_SIZE = "robots"  # may be varied like a key; runs.csv has a column of that name anyway

_EXAMPLE = "e.g. safety.radius=0.2,0.3 or 'density[0].gaussian.mean=[1, 1],[2, 2]'"


class Level(NamedTuple):
    """One value of a factor: as YAML `text`, as data, and as its `label` in tables."""

    text: str
    value: Any
    label: str


class Factor(NamedTuple):
    """A key that is varied, and its values in the order given."""

    key: str
    levels: tuple[Level, ...]


def key_path(key: str) -> KeyPath:
    """Return the steps of a dotted key, so that `density[0]` and `density.0` are equal."""
    steps = re.findall(r"[^.\[\]]+", key.strip())
    return tuple(str(int(step)) if step.isdecimal() else step for step in steps)


def leaves(path: KeyPath, value: Any) -> Iterator[KeyPath]:
    """Yield the path of every innermost key that is set by giving `path` this value."""
    if value and isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves((*path, str(step)), item)
    else:
        yield path


def read_factors(options: Sequence[str]) -> list[Factor]:
    """Return a factor for each KEY=A,B,C. Raises ScenarioError."""
    factors: list[Factor] = []
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not equals or not key_path(key) or not text:
            raise ScenarioError(f"--vary {option}", "is not KEY=A,B,C", _EXAMPLE)
        if any(key_path(key) == key_path(other.key) for other in factors):
            raise ScenarioError(f"--vary {key}", "is given twice", "list all its values in one")
        factors.append(Factor(key, _levels(text, f"--vary {key}")))
    return factors


def _levels(text: str, at: str) -> tuple[Level, ...]:
    """Split the values as YAML splits a list, so that commas in brackets and quotes are kept."""
    listed = f"[{text}\n]"
    try:
        values = parse_yaml(listed)[0]
        document: Any = yaml.compose(listed, yaml.SafeLoader)
    except (ScenarioError, yaml.YAMLError):
        values = None
    if not values or not isinstance(values, list):
        hint = f"put one comma between two values, and close each bracket: {_EXAMPLE}"
        raise ScenarioError(at, f"'{text}' is not a list of values", hint)
    levels: list[Level] = []
    for value, node in zip(values, document.value, strict=True):
        written = listed[node.start_mark.index : node.end_mark.index]
        label = " ".join((value if isinstance(value, str) else written).split())
        if any(value == level.value or label == level.label for level in levels):
            hint = "give each value once, and write decimals with a point"
            raise ScenarioError(at, f"has {label} twice", hint)
        levels.append(Level(written, value, label))
    return tuple(levels)
