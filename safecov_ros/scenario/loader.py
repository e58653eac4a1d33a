"""Finding, reading, overriding and writing scenario files."""

from __future__ import annotations

import copy
import dataclasses
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from .errors import ScenarioError, suggest
from .fields import read_section, to_data
from .maps import with_files
from .measured import with_measured
from .plain import key_text, plain
from .scenario import Scenario
from .settings import EXTERNAL_LAW, LAWS
from .source import parse_yaml, read_text
from .tracks import with_tracks

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
# {"control.rate": 10}, ["control.rate=10"] or [("control.rate", 10)]
Overrides = Mapping[str, Any] | Iterable[str | tuple[str, Any]] | None

_LONGEST_KEY = 200
_LIVE_JITTER = 0.2  # of a period; assumed, and not measured on a robot
_FASTEST_JITTERED = 100.0  # [Hz]; above this, a TurtleBot3 needs the whole period to change speed


def config_folder() -> Path:
    """Return the shipped `config/`: in a checkout, or under a pip or colcon prefix's `share/`."""
    parents = Path(__file__).resolve().parents
    if (parents[2] / "package.xml").is_file():
        return parents[2] / "config"
    candidates = [prefix / "share" / "safecov_ros" / "config" for prefix in parents]
    return next((folder for folder in candidates if folder.is_dir()), candidates[0])


def find_scenario(name: str | os.PathLike[str]) -> Path:
    """Return the file that a path, or the name of a shipped scenario, stands for."""
    path = Path(os.path.expanduser(name))
    shipped = {file.stem: file for file in sorted(config_folder().glob("*.yaml"))}
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    stem = str(name).removesuffix(".yaml")
    if stem in shipped:
        return shipped[stem]
    hint = f"give the path of a YAML file or a shipped scenario's name: {suggest(stem, shipped)}"
    raise ScenarioError("", "there is no such file", hint, str(name))


def load_scenario(source: Source, overrides: Overrides = (), files: bool = True) -> Scenario:
    """Read and check a scenario. Raises ScenarioError.

    `source` is a file, a shipped scenario's name, a dict laid out as a file is, or a Scenario.
    `overrides` replaces values by their dotted keys, as in {"simulation.seed": 3}. Both may hold
    tuples, NumPy scalars and arrays, and Paths, and neither is changed. A Path is taken from the
    working directory; a file's name given as text, from the folder of the scenario's file.

    Maps and images are read in, unless `files` is false; see maps.with_files.
    """
    if isinstance(source, Scenario):
        return with_overrides(source, overrides)
    if isinstance(source, Mapping):
        return scenario_from_data(source, overrides, files=files)
    if not isinstance(source, str | os.PathLike):
        hint = "give a path, a shipped scenario's name, a dict or a Scenario"
        raise ScenarioError("", f"{reprlib.repr(source)} is not a scenario", hint)
    path = find_scenario(source)
    try:
        data, lines = parse_yaml(read_text(path))
    except ScenarioError as error:
        raise error.at(str(path)) from None
    return scenario_from_data(data, overrides, str(path), lines, files)


def scenario_from_data(
    data: Any,
    overrides: Overrides = (),
    source: str = "scenario",
    lines: Mapping[str, int] | None = None,
    files: bool = True,
) -> Scenario:
    """Check plain data, laid out as in a scenario file. `source` and `lines` are for messages."""
    overridden: list[str] = []
    try:
        if data is None:
            raise ScenarioError("", "is empty", "give domain, density and fleet")
        data = plain(data) if lines is None else data  # a file's data is plain already
        for key, value in override_pairs(overrides):
            overridden.append(re.sub(r"\.(\d+)\b", r"[\1]", key))
            data = _replaced(data, re.findall(r"[^.\[\]]+", key), plain(value, key), key)
        folder = Path(source).parent if files else None
        data = _with_default_density(data)
        for read_in in (with_files, with_measured, with_tracks):
            data = read_in(data, folder)
        return dataclasses.replace(read_section(Scenario, data, ""), source=source)
    except ScenarioError as error:
        if any(error.key.startswith(key) or key.startswith(f"{error.key}.") for key in overridden):
            raise error.at(f"{source} (with {_name_of(overrides)})") from None
        raise error.at(source, _line_of(error.key, lines or {})) from None


def with_overrides(scenario: Scenario, overrides: Overrides) -> Scenario:
    """Return a scenario with some keys replaced, checked again."""
    return scenario_from_data(to_data(scenario), overrides, scenario.source)


def live_overrides(scenario: Scenario) -> list[str]:
    """Return the defaults that a ROS graph adds to a scenario, since real timers are not exact."""
    safety, period, overrides = scenario.safety, scenario.period, []
    timeout = safety.command_timeout or 2 * period
    if safety.command_timeout is None:
        overrides.append(f"safety.command_timeout={timeout!r}")
    if safety.command_jitter is None and scenario.control.rate <= _FASTEST_JITTERED:
        overrides.append(f"safety.command_jitter={min(_LIVE_JITTER * period, timeout - period)!r}")
    return overrides


def dump_scenario(scenario: Scenario) -> str:
    """Return YAML, defaults filled in, that loads to an equal scenario."""
    return yaml.safe_dump(to_data(scenario), sort_keys=False, default_flow_style=None, width=100)


def _with_default_density(data: Any) -> Any:
    """Give a uniform density to a scenario that has none, if its commands come from elsewhere."""
    control = data.get("control") if isinstance(data, dict) else None
    law = control.get("law", LAWS[0]) if isinstance(control, dict) else LAWS[0]
    # A misspelt law gets one too, so that the error names the law and not the density.
    if (law == EXTERNAL_LAW or law not in LAWS) and data.get("density") is None:
        return {**data, "density": [{"uniform": 1.0}]}
    return data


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


def _name_of(overrides: Overrides) -> str:
    """Return what the user knows these overrides as: KEY=VALUE texts come from the command line."""
    from_flags = isinstance(overrides, list | tuple) and any(isinstance(o, str) for o in overrides)
    return "--set" if from_flags else "overrides"


def _replaced(data: Any, steps: list[str], value: Any, key: str) -> Any:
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
    data[step] = _replaced(data[step], steps[1:], value, key)
    return data


def _line_of(key: str, lines: Mapping[str, int]) -> int | None:
    """Return the line of a key, or of the nearest key above it that the file has."""
    while key and key not in lines:
        key = key[: max(key.rfind("."), key.rfind("["), 0)]
    return lines[key] if key else None
