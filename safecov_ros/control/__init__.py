"""One robot's controller. `Agent` estimates, plans, and passes the result through `SafetyFilter`.

safety/      the filter: all that the proof in docs/safety.md rests on
estimation/  the Kalman filter on effectiveness and drift
planning/    goals and the nominal input
laws/        the laws that a scenario can choose
paper/       the paper's Theorem 1 to the letter
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .state import DEGRADED, OK, STOPPED, Command, RobotState

if TYPE_CHECKING:
    from .agent import Agent
    from .planning.site import Site
    from .safety import FleetMargins, Margins, SafetyFilter, Scan

__all__ = [
    "DEGRADED",
    "OK",
    "STOPPED",
    "Agent",
    "Command",
    "FleetMargins",
    "Margins",
    "RobotState",
    "SafetyFilter",
    "Scan",
    "Site",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a program that only filters does not load the planner."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"Agent": ".agent", "Site": ".planning.site"}.get(name, ".safety")
    return getattr(importlib.import_module(home, __name__), name)
