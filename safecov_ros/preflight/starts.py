"""Refuses a start from which a robot cannot reach the floor. World frame, metres.

Geometry only picks out the doubtful starts. The robot's own controller then decides in a trial, so
that every start from which it does drive clear stays allowed.
"""

from __future__ import annotations

import functools
import math
from typing import Any

from shapely.geometry import Point as ShapelyPoint
from shapely.ops import nearest_points, unary_union

from ..control import FleetMargins, codes
from ..control.planning.site import wall_gap
from ..coverage import Domain, domain_of
from ..scenario import Point, Scenario, ScenarioError
from .mobility import can_move
from .places import place_off_floor
from .trial import standstill

_ARC_SEGMENTS = 4  # per quarter circle
_ARC_INRADIUS = math.cos(math.pi / 4 / _ARC_SEGMENTS)  # of such a polygon in the unit circle
_SPARE = 0.02  # [m] of extra room at a suggested place, for those arcs and its rounding to 1 cm


def require_reachable_starts(scenario: Scenario) -> None:
    """Raise ScenarioError, with the nearest free place, for the first start that cannot work."""
    domain, fleet = domain_of(scenario.domain), FleetMargins(scenario)
    for index, (name, robot) in enumerate(scenario.robots.items()):
        if robot.start is None:
            continue
        start, gap = robot.start[:2], wall_gap(scenario, fleet, name)
        on_floor = functools.partial(_on_floor, domain, scenario.wall_clearance_of(name), gap)
        if on_floor(start) or not (stood := standstill(scenario, name, arrived=on_floor)):
            continue
        if stood.command.code != codes.OUTSIDE_DOMAIN and not can_move(scenario, name):
            continue  # the bounds are at fault, and no other start would help
        place = place_off_floor(scenario, start) or (
            f"only {abs(domain.clearance(*start)):.3f} m from a wall"
        )
        problem = f"{name} starts {place}, and cannot reach the floor from there"
        hint = _hint(scenario, fleet, name, start)
        raise ScenarioError(f"fleet.robots[{index}].start", problem, hint, scenario.source)


def _on_floor(domain: Domain, clearance: float, gap: float, position: Point) -> bool:
    """Return whether a robot has its wall `clearance`, and is in no slot too narrow to drive in."""
    room = domain.clearance(*position)
    if room <= clearance:
        return False
    if domain.convex or room >= gap:
        return True
    free = _free_space(domain, gap)
    return not free.is_empty and bool(free.distance(ShapelyPoint(position)) <= gap)


@functools.lru_cache(maxsize=2)
def _free_space(domain: Domain, gap: float) -> Any:
    """Return the part of the domain that is at least `gap` from every wall."""
    return domain.shape.buffer(-gap, _ARC_SEGMENTS)


def _hint(scenario: Scenario, fleet: FleetMargins, name: str, start: Point) -> str:
    """Name the nearest place that is clear of the walls and the other starts, at any heading."""
    own = fleet.of(name)
    reach = max(own.start_radius, own.rest_radius) + own.lookahead + _SPARE
    free = _free_space(
        domain_of(scenario.domain), reach - own.radius + scenario.wall_clearance_of(name)
    )
    taken = []
    for other, robot in scenario.robots.items():
        if other != name and robot.start:
            theirs = fleet.of(other)
            apart = (reach + theirs.start_radius + theirs.lookahead) / _ARC_INRADIUS
            taken.append(ShapelyPoint(robot.start[:2]).buffer(apart, _ARC_SEGMENTS))
    if taken:
        free = free.difference(unary_union(taken))
    if free.is_empty:
        return "no place is free: enlarge the domain, or lower safety.wall_clearance"
    x, y = nearest_points(free, ShapelyPoint(start))[0].coords[0]
    return f"the nearest free place is [{x:.2f}, {y:.2f}]"
