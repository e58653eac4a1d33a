"""The area to cover, and its walls. World frame, metres."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from shapely.geometry import Polygon
from shapely.geometry.polygon import orient

from ..scenario import Point
from ..scenario.mission import DomainSpec
from .density import Array
from .polygon import edges


class Wall(NamedTuple):
    """A wall as seen from a point: the unit vector away from it, and how far off it is [m].

    In a convex domain a wall is a whole line: it is `flat`, so that the vector is the same from
    everywhere, and the distance is negative behind it. Otherwise it is a segment.
    """

    nx: float
    ny: float
    distance: float
    flat: bool


class Domain:
    """A polygon with holes."""

    def __init__(self, spec: DomainSpec) -> None:
        self.shape = orient(Polygon(spec.polygon, spec.holes))
        self.region: list[list[Point]] = [
            list(ring.coords[:-1]) for ring in (self.shape.exterior, *self.shape.interiors)
        ]
        self.bounds: tuple[float, float, float, float] = self.shape.bounds  # x0, y0, x1, y1
        self.convex: bool = self.shape.convex_hull.area <= self.shape.area * (1 + 1e-12)
        self._sides = []  # start, unit direction, length
        for (ax, ay), (bx, by) in edges(self.region):
            length = math.hypot(bx - ax, by - ay)
            self._sides.append((ax, ay, (bx - ax) / length, (by - ay) / length, length))

    def walls_near(self, x: float, y: float, reach: float) -> list[Wall]:
        """Return the walls within `reach` of a point."""
        walls = []
        for ax, ay, ux, uy, length in self._sides:
            inward = (y - ay) * ux - (x - ax) * uy
            if inward > reach:
                continue
            if self.convex:
                walls.append(Wall(-uy, ux, inward, True))
                continue
            along = min(max((x - ax) * ux + (y - ay) * uy, 0.0), length)
            dx, dy = x - ax - along * ux, y - ay - along * uy
            distance = math.hypot(dx, dy)
            if distance < 1e-12:
                walls.append(Wall(-uy, ux, 0.0, False))
            elif distance <= reach:
                walls.append(Wall(dx / distance, dy / distance, distance, False))
        return walls

    def contains(self, x: float, y: float) -> bool:
        """Return whether a point is inside (even-odd rule)."""
        inside = False
        for (ax, ay), (bx, by) in edges(self.region):
            if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
                inside = not inside
        return inside

    def mask(self, x: Array, y: Array) -> NDArray[np.bool_]:
        """Return `contains` for arrays of points."""
        inside = np.zeros(np.broadcast(x, y).shape, dtype=bool)
        for (ax, ay), (bx, by) in edges(self.region):
            if ay != by:
                inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * (bx - ax) / (by - ay))
        return inside

    def clearance(self, x: float, y: float) -> float:
        """Return the distance to the nearest wall; negative outside."""
        nearest = min(wall.distance for wall in self.walls_near(x, y, math.inf))
        return nearest if self.convex or self.contains(x, y) else -nearest
