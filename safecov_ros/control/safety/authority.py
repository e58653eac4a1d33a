"""Refuses declared bounds that a robot has no authority to hold, and names the key to mend."""

from __future__ import annotations

import math

from ...scenario import Scenario
from .margins import Margins

_WIDEST_CONE = 1.4  # [rad]
_OCTAGON = math.cos(math.pi / 8)  # inradius of the octagon that bounds a holonomic input

_MENDS = {  # for each key that can hold the speed down
    "fleet.max_speed": "raise it, or lower safety.max_disturbance",
    "safety.sensing_range": "raise it",
    "control.rate": "raise it, or lower safety.max_latency or safety.max_disturbance",
    "safety.max_latency": "lower it, or raise control.rate or safety.radius",
    "safety.position_noise": "lower it, or raise safety.radius",
}


def require_authority(scenario: Scenario, name: str, own: Margins) -> None:
    """Raise ScenarioError unless the robot can back away from a neighbour that only drifts.

    That takes alpha V cos(Phi) >= 2 D, with Phi the cone of a neighbour in contact.
    """
    safety, model = scenario.safety, own.model
    if model.max_acceleration * scenario.period < 1.5 * model.resolution:
        highest = model.max_acceleration / (1.5 * model.resolution)
        problem = f"a {model.name} cannot reach its least speed within one period"
        raise scenario.error("control.rate", problem, f"give {highest:.0f} or less")
    if own.contact_cone > _WIDEST_CONE:
        noisy = "heading_noise" if safety.heading_noise > 0.4 else "independent_wheels"
        problem = f"{name} cannot tell which way is away from a neighbour"
        raise scenario.error(f"safety.{noisy}", problem, "lower it, or fleet.max_speed")
    share = safety.min_effectiveness * math.cos(own.contact_cone)
    share *= 1.0 if model.differential else _OCTAGON
    needed = max(2 * safety.max_disturbance / share, model.resolution, 1e-3)
    if own.speed >= needed:
        return
    if model.max_speed < needed or own.speed_limit_key == "fleet.model":
        problem = f"a {model.name} has no authority to back away from so strong a drift"
        mend = f"give under {share * model.max_speed / 2:.3f}, or raise safety.min_effectiveness"
        raise scenario.error("safety.max_disturbance", problem, mend)
    problem = f"{name} may drive {own.speed:.3f} m/s, but needs {needed:.3f} m/s to back away"
    raise scenario.error(own.speed_limit_key, problem, _MENDS[own.speed_limit_key])
