"""Overrides: values that replace a scenario's own, by their dotted keys."""

from __future__ import annotations

import copy
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import ScenarioError
from .fleet_settings import FleetSettings
from .plain import key_text
from .source import parse_yaml

# {"control.rate": 10}, ["control.rate=10"] or [("control.rate", 10)]
Overrides = Mapping[str, Any] | Iterable[str | tuple[str, Any]] | None

_LONGEST_KEY = 200
_LIVE_JITTER = 0.2  # of a period; assumed, and not measured on a robot
_FASTEST_JITTERED = 100.0  # [Hz]; above this, a TurtleBot3 needs the whole period to change speed


def live_overrides(scenario: FleetSettings) -> list[str]:
    """Return the defaults that a ROS graph adds to a scenario, since real timers are not exact."""
    safety, period, overrides = scenario.safety, scenario.period, []
    timeout = safety.command_timeout or 2 * period
    if safety.command_timeout is None:
        overrides.append(f"safety.command_timeout={timeout!r}")
    if safety.command_jitter is None and scenario.control.rate <= _FASTEST_JITTERED:
        overrides.append(f"safety.command_jitter={min(_LIVE_JITTER * period, timeout - period)!r}")
    return overrides


def override_pairs(overrides: Overrides) -> list[tuple[str, Any]]:
    """Return overrides in any form as (dotted key, value). Raises ScenarioError."""
    entries: Any = overrides.items() if isinstance(overrides, Mapping) else overrides
    if isinstance(entries, str) or not isinstance(entries, Iterable):
        entries = [] if entries is None else [entries]
    return [_parsed(entry) if isinstance(entry, str) else _checked(entry) for entry in entries]


def _parsed(override: str) -> tuple[str, Any]:
    key, equals, text = override.partition("=")
    if not equals or not key.strip(" .[]"):
        raise ScenarioError(f"--set {override}", "is not KEY=VALUE", "e.g. control.rate=10")
    if len(key) > _LONGEST_KEY:
        raise ScenarioError(f"--set {key[:40]}...", "is too long for a key", "check its '='")
    try:
        return key.strip(), parse_yaml(text)[0]
    except ScenarioError as error:
        raise ScenarioError(f"--set {key}", error.problem, "give a YAML value") from None


def _checked(pair: Any) -> tuple[str, Any]:
    if isinstance(pair, tuple | list) and len(pair) == 2:
        key = key_text(pair[0], "overrides")
        if key.strip(" .[]") and len(key) <= _LONGEST_KEY:
            return key, pair[1]
    problem = f"{reprlib.repr(pair)} is not a key and its value"
    raise ScenarioError("overrides", problem, 'give a dict such as {"control.rate": 10}')


def name_of(overrides: Overrides) -> str:
    """Return what the user knows these overrides as: KEY=VALUE texts come from the command line."""
    from_flags = isinstance(overrides, list | tuple) and any(isinstance(o, str) for o in overrides)
    return "--set" if from_flags else "overrides"


def replaced(data: Any, steps: list[str], value: Any, key: str) -> Any:
    """Return a copy of `data` with the value at a path replaced; aliases stay untouched."""
    if not steps:
        return value
    step: Any = steps[0]
    data = {} if data is None else copy.copy(data)
    if isinstance(data, dict):
        data.setdefault(step, None)
    elif not isinstance(data, list):
        raise ScenarioError(key, f"has no part '{step}'", "set the key above it")
    elif step.isdecimal() and int(step) < len(data):
        step = int(step)
    else:
        hint = "count from 0, or set the whole list"
        raise ScenarioError(key, f"'{step}' is not one of the list's {len(data)} places", hint)
    data[step] = replaced(data[step], steps[1:], value, key)
    return data
