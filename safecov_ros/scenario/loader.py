"""Loads, overrides and writes whole scenarios."""

from __future__ import annotations

import dataclasses
import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from .errors import ScenarioError
from .fields import read_section, to_data
from .maps import with_files
from .measured import with_measured
from .overrides import Overrides as Overrides
from .overrides import live_overrides as live_overrides
from .overrides import override_pairs as override_pairs
from .reading import read_file, read_overridden
from .scenario import Scenario
from .settings import EXTERNAL_LAW, LAWS
from .tracks import with_tracks

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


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
    data, path, lines = read_file(source)
    return scenario_from_data(data, overrides, path, lines, files)


def scenario_from_data(
    data: Any,
    overrides: Overrides = (),
    source: str = "scenario",
    lines: Mapping[str, int] | None = None,
    files: bool = True,
) -> Scenario:
    """Check plain data, laid out as in a scenario file. `source` and `lines` are for messages."""

    def read(data: Any) -> Scenario:
        data = _with_default_density(data)
        for read_in in (with_files, with_measured, with_tracks):
            data = read_in(data, Path(source).parent if files else None)
        return dataclasses.replace(read_section(Scenario, data, ""), source=source)

    return read_overridden(read, data, overrides, source, lines)


def with_overrides(scenario: Scenario, overrides: Overrides) -> Scenario:
    """Return a scenario with some keys replaced, checked again."""
    return scenario_from_data(to_data(scenario), overrides, scenario.source)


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
