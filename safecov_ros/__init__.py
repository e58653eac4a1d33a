"""Safe adaptive coverage control for fleets of ground robots. This API runs without ROS."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control import Agent, Command, RobotState, SafetyFilter
    from .scenario import Scenario, ScenarioError, load_scenario

__all__ = [
    "Agent",
    "Command",
    "RobotState",
    "SafetyFilter",
    "Scenario",
    "ScenarioError",
    "load_scenario",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node takes charge of Ctrl-C before SciPy loads."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = ".scenario" if name in ("Scenario", "ScenarioError", "load_scenario") else ".control"
    return getattr(importlib.import_module(home, __name__), name)
