"""ROS parameters that name a scenario's keys, as overrides of it. It imports no ROS."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from ...scenario.fields import keys_of
from ...scenario.partial import PartialScenario


def is_scenario_key(name: str) -> bool:
    """Return whether a parameter is meant for the scenario: `frame`, or a name in a section."""
    section, dot, _ = name.partition(".")
    return name == "frame" or (bool(dot) and section in keys_of(PartialScenario))


def overrides_from(parameters: Mapping[str, Any]) -> list[str]:
    """Return KEY=VALUE for each parameter that is meant for the scenario."""
    return [
        f"{name}={json.dumps(value, default=list)}"  # rclpy gives numbers in an array.array
        for name, value in parameters.items()
        if is_scenario_key(name)
    ]
