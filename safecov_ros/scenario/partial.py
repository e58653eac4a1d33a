"""Loads only a scenario's FleetSettings, for the watchdog. It needs neither NumPy nor Shapely.

The file, the overrides and these keys pass through the same code as for a whole Scenario.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .fields import key, read_section, to_data
from .fleet_settings import FleetSettings
from .overrides import Overrides
from .reading import read_file, read_overridden


def _unchecked() -> Any:
    return key(lambda value, _at: value, "as the file has it", None)


@dataclass(frozen=True)
class PartialScenario(FleetSettings):
    """Has every key of a Scenario, so that a misspelt one is refused, but checks only its own."""

    domain: object = _unchecked()
    density: object = _unchecked()
    simulation: object = _unchecked()
    mocap: object = _unchecked()
    localization: object = _unchecked()
    bystanders: object = _unchecked()
    lidar: object = _unchecked()
    source: str = "scenario"


def load_partial(source: str, overrides: Overrides = ()) -> PartialScenario:
    """Read a file or a shipped scenario, as `load_scenario` does. Raises ScenarioError."""
    data, path, lines = read_file(source)
    return _from_data(data, overrides, path, lines)


def partial_with_overrides(partial: PartialScenario, overrides: Overrides) -> PartialScenario:
    """Return a partial scenario with some keys replaced, checked again."""
    return _from_data(to_data(partial), overrides, partial.source, None)


def _from_data(
    data: Any, overrides: Overrides, source: str, lines: Mapping[str, int] | None
) -> PartialScenario:
    partial = read_overridden(
        lambda data: read_section(PartialScenario, data, ""), data, overrides, source, lines
    )
    return dataclasses.replace(partial, source=source)
