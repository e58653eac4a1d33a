"""The area to cover, and its walls. World frame, metres."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..scenario import Point, ScenarioError
from ..scenario.grid import Mask
from ..scenario.mission import DomainSpec
from .outline import map_shape
from .polygon import edges
from .shapes import Area, Array, joined, lengths, parts, rings

_TILE = 0.25  # [m]; the walls near a tile are listed once, when a point in it first asks
_FEW_SIDES = 12  # for which a list of all serves as well
_MOST_TILES = 4096
_SPECK = 0.04  # [m²]; a smaller patch of a map's free space is noise

_Side = tuple[float, float, float, float, float]  # start, unit direction, length


class Wall(NamedTuple):
    """A wall as seen from a point: the unit vector away from it, and how far off it is [m].

    The vector is the same for any point within `flat_for` [m] of this one. In a convex domain a
    wall is a whole line, and the distance is negative behind it. Otherwise it is a segment.
    """

    nx: float
    ny: float
    distance: float
    flat_for: float


def net_push(walls: list[Wall], reach: float, most: float, heading: complex = 1) -> complex:
    """Return how far inside `reach` the walls are, up to `most`, along and across a heading.

    Many short walls push no harder than one, and opposite walls cancel.
    """
    pushes = [
        complex(wall.nx, wall.ny) / heading * min(reach - wall.distance, most)
        for wall in walls
        if wall.distance < reach
    ]
    along, aside = [0.0, *(p.real for p in pushes)], [0.0, *(p.imag for p in pushes)]
    return complex(max(along) + min(along), max(aside) + min(aside))


class Domain:
    """Free space: a polygon with holes, or several where a map's is not all connected.

    `region` has its rings, inside on the left, the largest outline first.
    """

    def __init__(self, spec: DomainSpec) -> None:
        self.shape = _shape_of(spec)
        self.area = Area(self.shape)
        self.region: list[list[Point]] = rings(self.shape)
        self.bounds: tuple[float, float, float, float] = self.shape.bounds  # x0, y0, x1, y1
        self.convex: bool = len(self.region) == 1 and (
            self.shape.convex_hull.area <= self.shape.area * (1 + 1e-12)
        )
        self._sides: list[_Side] = []
        for (ax, ay), (bx, by) in edges(self.region):
            length = math.hypot(bx - ax, by - ay)
            self._sides.append((ax, ay, (bx - ax) / length, (by - ay) / length, length))
        self._table = np.array(self._sides)
        self._middles = self._table[:, :2] + self._table[:, 2:4] * self._table[:, 4:] / 2
        self._tiles: dict[tuple[int, int, int], list[_Side]] = {}

    def walls_near(self, x: float, y: float, reach: float) -> list[Wall]:
        """Return the walls within `reach` of a point."""
        walls = []
        for ax, ay, ux, uy, length in self._sides if self.convex else self._sides_near(x, y, reach):
            inward = (y - ay) * ux - (x - ax) * uy
            if inward > reach:
                continue
            if self.convex:
                walls.append(Wall(-uy, ux, inward, math.inf))
                continue
            along = min(max((x - ax) * ux + (y - ay) * uy, 0.0), length)
            dx, dy = x - ax - along * ux, y - ay - along * uy
            distance = math.hypot(dx, dy)
            if distance < 1e-12:
                walls.append(Wall(-uy, ux, 0.0, 0.0))
            elif distance <= reach:
                flat_for = min(along, length - along, distance)
                walls.append(Wall(dx / distance, dy / distance, distance, flat_for))
        return walls

    def contains(self, x: float, y: float) -> bool:
        """Return whether a point is inside."""
        if not self.convex:
            return bool(self.area.holds(x, y))
        return self.clearance(x, y) >= 0.0

    def mask(self, x: Array, y: Array) -> Mask:
        """Return `contains` for arrays of points."""
        return self.area.holds(x, y)

    def clearance(self, x: float, y: float) -> float:
        """Return the distance to the nearest wall; negative outside."""
        if self.convex:
            least = math.inf
            for ax, ay, ux, uy, _ in self._sides:
                if not (inward := (y - ay) * ux - (x - ax) * uy) >= least:
                    least = inward
            return least
        near = self.walls_near(x, y, 2 * _TILE)
        nearest = min(wall.distance for wall in near) if near else self._distances(x, y).min()
        return float(nearest if self.contains(x, y) else -nearest)

    def _sides_near(self, x: float, y: float, reach: float) -> list[_Side]:
        """Return at least the sides within `reach` of a point."""
        if len(self._sides) <= _FEW_SIDES or not abs(x) + abs(y) + reach < 1e9:
            return self._sides
        tile = round(x / _TILE), round(y / _TILE), math.ceil(reach / _TILE)
        sides = self._tiles.get(tile)
        if sides is None:
            if len(self._tiles) > _MOST_TILES:
                self._tiles.clear()
            x, y, reach = tile[0] * _TILE, tile[1] * _TILE, (tile[2] + 0.71) * _TILE
            maybe = np.flatnonzero(lengths(self._middles - (x, y)) <= reach + self._table[:, 4] / 2)
            near = maybe[self._distances(x, y, maybe) <= reach]
            sides = self._tiles[tile] = [self._sides[index] for index in near]
        return sides

    def _distances(self, x: float, y: float, which: Any = slice(None)) -> Array:
        ax, ay, ux, uy, length = self._table[which].T
        along = np.clip((x - ax) * ux + (y - ay) * uy, 0.0, length)
        return np.asarray(np.hypot(x - ax - along * ux, y - ay - along * uy))


@functools.lru_cache(maxsize=2)
def domain_of(spec: DomainSpec) -> Domain:
    """Return a Domain that everything in this process shares; tracing a map takes a while."""
    return Domain(spec)


def _shape_of(spec: DomainSpec) -> Any:
    if spec.map is None:
        return Polygon(spec.polygon, spec.holes)
    shape = map_shape(spec.map)
    if spec.holes:
        shape = shape.difference(unary_union([Polygon(hole) for hole in spec.holes]))
    kept = [part for part in parts(shape) if part.area >= _SPECK]
    if not kept:
        mend = "check its resolution, and that domain.holes leave some"
        raise ScenarioError("domain.map", f"has no patch of free space of {_SPECK} m²", mend)
    return joined(kept)
