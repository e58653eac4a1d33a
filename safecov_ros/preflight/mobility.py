"""Refuses bounds under which a robot does not move, and finds the keys to blame by experiment."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..control import OK, FleetMargins
from ..control.planning.site import wall_gap
from ..coverage import domain_of
from ..scenario import Scenario, ScenarioError, with_overrides
from ..scenario.mission import DensityTerm, DomainSpec, GaussianSpec
from .trial import Standstill, standstill

# The goal of a trial is half the domain's diagonal away, and at least this far [m]. Chosen.
_MIN_GOAL_DISTANCE = 1.0
_GOAL_SIGMA = 0.1  # [m] of the peak at the goal; any narrow one would do
_START_YAW = 1.0  # [rad] from the goal's bearing, so that the robot has to turn as well as drive

_LOWER, _RAISE = "lower", "raise"
# The keys that can keep a robot from moving. Each has a direction that helps, and a value that is
# known to work; None leaves the key out.
_REMEDIES: tuple[tuple[str, str, float | None], ...] = (
    ("safety.position_noise", _LOWER, 0.002),
    ("control.gain", _LOWER, 1.0),
    ("control.gain", _RAISE, 1.0),
    ("safety.dead_band", _LOWER, 0.0),
    ("fleet.max_speed", _RAISE, None),
    ("safety.motor_lag", _LOWER, 0.0),
    ("safety.acceleration", _RAISE, None),
    ("safety.heading_noise", _LOWER, 0.02),
    ("safety.max_latency", _LOWER, 0.1),
    ("control.rate", _RAISE, 20.0),
    ("safety.command_timeout", _LOWER, None),
    ("safety.command_jitter", _LOWER, None),
    ("safety.sensing_range", _RAISE, 3.0),
    ("safety.max_disturbance", _LOWER, 0.0),
    ("safety.min_effectiveness", _RAISE, 0.5),
)
_UNKNOWN_EXCESS = 2.0  # ranks a key whose working value is zero or None among the others; chosen


def can_move(scenario: Scenario, name: str) -> bool:
    """Return whether a robot that is alone on an open floor drives toward a far goal."""
    return _trial(_open_floor(scenario, name), name) is None


def require_mobility(scenario: Scenario, setting: str = "") -> None:
    """Raise ScenarioError unless every kind of robot can move.

    `setting` says where the bounds apply, if not everywhere: for example "in a ROS graph".
    """
    fleet = FleetMargins(scenario)
    kinds = {(fleet.of(n).model, fleet.of(n).near_speed): n for n in reversed(scenario.robots)}
    for name in kinds.values():
        floor, own = _open_floor(scenario, name), fleet.of(name)
        if (stood := _trial(floor, name)) is None:
            continue
        problem = (
            f"{name} cannot move {setting or 'under these bounds'}: alone and "
            f"{_goal_distance(floor):.1f} m from its goal, it covered {stood.travel:.2f} m in "
            f"{stood.duration:.2g} s"
        )
        if stood.command.status != OK:
            problem += f" ({stood.command.code}: {stood.command.reason})"
        elif own.model.differential:
            problem += f" (its top speed is {own.speed:.3f} m/s, set by {own.speed_limit_key})"
        remedies = _remedies(floor, name)
        if not remedies:
            hint = "start again from the default safety and control sections"
            raise scenario.error(own.speed_limit_key, problem, hint)
        changes = " and ".join(
            f"without {key}" if value is None else f"with {key}: {value:g}"
            for key, _, value in remedies
        )
        key, direction, _ = remedies[0]
        raise scenario.error(key, problem, f"{direction} it: the robot moves {changes}")


def _open_floor(scenario: Scenario, name: str) -> Scenario:
    """Return the scenario with one robot at the origin of an empty square, and a peak far off."""
    x0, y0, x1, y1 = domain_of(scenario.domain).bounds
    distance = max(math.hypot(x1 - x0, y1 - y0) / 2, _MIN_GOAL_DISTANCE)
    half = 2 * (distance + wall_gap(scenario, FleetMargins(scenario), name))
    robots = tuple(
        replace(robot, start=(0.0, 0.0, _START_YAW) if robot.name == name else None)
        for robot in scenario.fleet.robots
    )
    return replace(
        scenario,
        domain=DomainSpec(((-half, -half), (half, -half), (half, half), (-half, half))),
        density=(DensityTerm(GaussianSpec((distance, 0.0), (_GOAL_SIGMA, _GOAL_SIGMA))),),
        fleet=replace(scenario.fleet, robots=robots),
    )


def _goal_distance(floor: Scenario) -> float:
    peak = floor.density[0].gaussian
    assert peak and peak.mean, "an open floor has one fixed peak"
    return peak.mean[0]


def _trial(floor: Scenario, name: str) -> Standstill | None:
    return standstill(floor, name, speed=floor.control.gain * _goal_distance(floor))


def _remedies(floor: Scenario, name: str) -> list[tuple[str, str, float | None]]:
    """Return remedies that together let the robot move, none of them needless; [] if none do."""

    def cures(overrides: Mapping[str, Any]) -> bool:
        try:
            return _trial(with_overrides(floor, overrides), name) is None
        except ScenarioError:  # these values do not go together
            return False

    excess = {remedy: _excess(floor, *remedy) for remedy in _REMEDIES}
    needed = sorted((r for r in _REMEDIES if excess[r] > 1.0), key=lambda r: -excess[r])
    if not cures({key: value for key, _, value in needed}):
        return []
    for remedy in needed[::-1]:  # drop the most ordinary values first, so that the oddest remain
        rest = [other for other in needed if other != remedy]
        if rest and cures({key: value for key, _, value in rest}):
            needed = rest
    return needed


def _excess(scenario: Scenario, key: str, direction: str, value: float | None) -> float:
    """Return the factor by which a key is on the wrong side of `value`; at most 1 if it is not."""
    given: float | None = operator.attrgetter(key)(scenario)
    if given is None or given == value:
        return 0.0
    if not value:
        return _UNKNOWN_EXCESS
    return given / value if direction == _LOWER else value / given
