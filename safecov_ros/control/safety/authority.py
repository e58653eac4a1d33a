"""Refuses declared bounds that a robot lacks the control authority to hold, and names the key."""

from __future__ import annotations

import math

from ...scenario import Scenario
from .bystanders import BystanderBarriers
from .drive import POLYGON_INRADIUS
from .margins import BY_RANGE, ENDLESS_RANGE, FleetMargins, with_range

_WIDEST_CONE = 1.4  # [rad]; at pi / 2 no direction is surely away from a neighbour; tuned
_NOISY_HEADING = 0.4  # [rad]; above this, the heading noise is named as the cause of a wide cone
_GRID_STEPS = 1.5  # that the base must gain in one period, so that a grid point is always in reach
_LEAST_SHARE = 1e-3  # avoids a division by zero
_LEAST_SPEED = 1e-3  # [m/s]; slower is of no use

_HINTS = {  # for each key that can hold the speed down, by its last part
    "max_speed": "raise it, or lower safety.max_disturbance",
    "sensing_range": "raise it",
    "rate": "raise it, or lower safety.max_latency or safety.max_disturbance",
    "max_latency": "lower it, or raise control.rate or safety.radius",
    "motor_lag": "lower it or safety.max_disturbance, or raise safety.radius",
    "position_noise": "lower it, or raise safety.radius",
    "command_timeout": "lower it or safety.max_disturbance, or raise safety.radius",
    "acceleration": "raise it or safety.radius, or lower safety.max_disturbance",
    "max_acceleration": "raise it or safety.radius, or lower safety.max_disturbance",
    "radius": "raise it, so that there is room to brake, or lower safety.max_disturbance",
}


def require_authority(scenario: Scenario, name: str, fleet: FleetMargins) -> None:
    """Raise ScenarioError unless the robot can back away from a neighbour that only drifts.

    That takes alpha V cos(Phi) >= 2 D, with Phi the cone of a neighbour in contact.
    """
    safety, own = scenario.safety, fleet.of(name)
    model = own.model
    shortest = _GRID_STEPS * model.resolution / model.max_acceleration + scenario.command_jitter
    if scenario.period < shortest:
        highest = math.floor(1 / shortest)
        problem = f"a {model.name} cannot reach its least speed within one period"
        raise scenario.error("control.rate", problem, f"give {highest} or less")
    if own.contact_cone > _WIDEST_CONE:
        key = "heading_noise" if safety.heading_noise > _NOISY_HEADING else "independent_wheels"
        if own.lag_angle > own.contact_cone / 3:
            key = "motor_lag"
        problem = f"{name} cannot tell which way is away from a neighbour"
        raise scenario.error(f"safety.{key}", problem, "lower it, or fleet.max_speed")
    share = safety.min_effectiveness * math.cos(own.contact_cone)
    share *= 1.0 if model.differential else POLYGON_INRADIUS
    share *= max(math.sqrt(max(1 - own.lag_angle**2, 0.0)) - own.lag_angle, _LEAST_SHARE)
    needed = max(2 * safety.max_disturbance / share, model.resolution, _LEAST_SPEED)
    needed += model.dead_band
    if own.near_speed >= needed:
        if safety.sensing_range < (least := fleet.least_range(name)):
            problem = f"a robot that {name} cannot hear could still constrain it"
            raise scenario.error(
                "safety.sensing_range", problem, f"give {math.ceil(100 * least) / 100} or more"
            )
        if scenario.bystanders:
            _require_range_for_people(scenario, name, fleet)
        return
    if own.near_speed_cause == BY_RANGE and safety.sensing_range < ENDLESS_RANGE:
        endless = with_range(scenario, ENDLESS_RANGE)  # if no range would do, say what is at fault
        require_authority(endless, name, FleetMargins(endless))
    if model.dead_band and model.dead_band >= min(own.near_speed, needed / 2):
        problem = f"{name} may drive {own.near_speed:.3f} m/s, which leaves too little above it"
        shared = model.dead_band == safety.dead_band
        key = "safety.dead_band" if shared else f"fleet.models.{model.name}.dead_band"
        raise scenario.error(key, problem, "lower it, or raise fleet.max_speed")
    if model.max_speed < needed or own.near_speed_key == "fleet.model":
        problem = f"a {model.name} has no authority to back away from so strong a drift"
        strongest = share * (own.near_speed - model.dead_band) / 2
        hint = f"give under {strongest:.3f}, or raise safety.min_effectiveness"
        raise scenario.error("safety.max_disturbance", problem, hint)
    problem = f"{name} may drive {own.near_speed:.3f} m/s, but needs {needed:.3f} m/s to back away"
    key = own.near_speed_key
    raise scenario.error(key, problem, _HINTS[key.rpartition(".")[2]])


def _require_range_for_people(scenario: Scenario, name: str, fleet: FleetMargins) -> None:
    least = BystanderBarriers(scenario, fleet.of(name)).least_range()
    if scenario.safety.sensing_range < least:
        problem = f"a bystander whom {name} cannot hear could reach it before it has stopped"
        hint = f"give {math.ceil(100 * least) / 100} or more, or lower their max_speed"
        raise scenario.error("safety.sensing_range", problem, hint)
