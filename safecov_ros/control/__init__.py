"""Estimators, steering, barriers, the QP, the three laws and the Agent that runs them."""

from .agent import Agent
from .planning.site import Site
from .safety.margins import FleetMargins, Margins
from .state import DEGRADED, OK, STOPPED, Command, RobotState

__all__ = [
    "DEGRADED",
    "OK",
    "STOPPED",
    "Agent",
    "Command",
    "FleetMargins",
    "Margins",
    "RobotState",
    "Site",
]
