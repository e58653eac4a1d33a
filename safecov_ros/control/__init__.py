"""Estimators, steering, barriers, the QP, the three laws and the Agent that runs them."""

from .agent import Agent
from .margins import FleetMargins, Margins
from .site import Site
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
