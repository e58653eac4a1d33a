"""Safe adaptive coverage control for fleets of ground robots. This API runs without ROS."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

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
_HOMES = {
    **dict.fromkeys(("Scenario", "ScenarioError", "load_scenario"), ".scenario"),
    **dict.fromkeys(("RunResult", "load_run", "simulate"), ".scripting"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node takes charge of Ctrl-C before SciPy loads."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, ".control"), __name__), name)


def __dir__() -> list[str]:
    """List the names not yet imported too, for a notebook's completion."""
    return sorted({*globals(), *__all__})
