"""Where a point lies with respect to a scenario's domain, in words. World frame, metres."""

from __future__ import annotations

from shapely.geometry import Point as ShapelyPoint
from shapely.geometry import Polygon

from ..coverage import domain_of
from ..coverage.shapes import parts
from ..scenario import Point, Scenario


def place_off_floor(scenario: Scenario, position: Point) -> str:
    """Return a phrase such as "inside domain.holes[0]"; "" in the domain or on its edge."""
    shape, point = domain_of(scenario.domain).shape, ShapelyPoint(position)
    if not (distance := shape.distance(point)):
        return ""
    for index, hole in enumerate(scenario.domain.holes):
        if Polygon(hole).contains(point):
            return f"inside domain.holes[{index}]"
    if scenario.domain.map and any(part.convex_hull.contains(point) for part in parts(shape)):
        return "in a wall, an obstacle or unknown space of the map"
    return f"{distance:.3g} m outside the domain"
