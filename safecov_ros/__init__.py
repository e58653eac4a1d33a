"""Safe adaptive coverage control for fleets of ground robots. This API runs without ROS."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from .compiled.finder import Finder
from .lazy import lazy_names

if TYPE_CHECKING:
    from .control import Agent, Command, RobotState, SafetyFilter, Scan
    from .scenario import Scenario, ScenarioError, load_scenario
    from .scripting import RunResult, load_run, simulate

__all__ = [
    "Agent",
    "Command",
    "RobotState",
    "RunResult",
    "SafetyFilter",
    "Scan",
    "Scenario",
    "ScenarioError",
    "load_run",
    "load_scenario",
    "simulate",
]

sys.meta_path.insert(0, Finder())

if not TYPE_CHECKING:  # imported on first use, so that a node loads only what it needs
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            ".control": ("Agent", "Command", "RobotState", "SafetyFilter", "Scan"),
            ".scenario": ("Scenario", "ScenarioError", "load_scenario"),
            ".scripting": ("RunResult", "load_run", "simulate"),
        },
    )
