"""Checks of a scenario before it runs. Loading does none of them, so stored files always open.

starts.py    refuses a start from which a robot cannot reach the floor
mobility.py  refuses bounds under which a robot does not move
speeds.py    says what limits a robot's speed, and what sensing range gives the most
warnings.py  finds values that are allowed, but unlikely to be meant
trial.py     simulates one robot alone, for the first two
places.py    says in words where a point lies
"""

from __future__ import annotations

from ..scenario import Scenario
from .starts import require_reachable_starts
from .warnings import gazebo_warnings, scenario_warnings


def preflight(scenario: Scenario, world: str = "builtin") -> list[str]:
    """Return the warnings to show before a run in a "builtin", "gazebo" or "external" world.

    Raises ScenarioError for a start that cannot work. An external world does not use the starts.
    """
    if world != "external":
        require_reachable_starts(scenario)
    warnings = scenario_warnings(scenario)
    if world == "gazebo":
        warnings += gazebo_warnings(scenario)
    return [f"Warning: {warning}." for warning in warnings]
