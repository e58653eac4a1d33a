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
from .shapes import Area, Array, as_geometry, lengths, parts, rings

# The spatial index lists the sides near a square tile on the first query from that tile. Tuned.
_TILE = 0.25  # [m]
_FEW_SIDES = 12  # up to this many sides, trying all is as quick as the index
_MAX_CACHED_TILES = 4096
_HALF_DIAGONAL = 0.71  # [tiles] from a tile's centre to its corner: sqrt(2) / 2, rounded up
_MAX_INDEXED = 1e9  # [m]; larger or non-finite queries bypass the index

_MIN_MAP_AREA = 0.04  # [m²]; a smaller patch of a map's free space is taken for noise; tuned
_ON_WALL = 1e-12  # [m]; nearer than this, the direction from a wall to a point is undefined
_CONVEXITY_TOLERANCE = 1e-12  # relative rounding error in the area of the convex hull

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


def wall_repulsion(walls: list[Wall], reach: float, limit: float, heading: complex = 1) -> complex:
    """Return the net repulsion [m] of the walls, as along + i across a unit `heading`.

    Each wall within `reach` [m] repels along its normal by min(reach - distance, limit). On each
    axis the largest positive and the largest negative part are added, so many short walls repel no
    more than one long wall, and opposite walls cancel. The default heading gives the world frame.
    """
    pushes = [
        complex(wall.nx, wall.ny) / heading * min(reach - wall.distance, limit)
        for wall in walls
        if wall.distance < reach
    ]
    along, across = [0.0, *(p.real for p in pushes)], [0.0, *(p.imag for p in pushes)]
    return complex(max(along) + min(along), max(across) + min(across))


class Domain:
    """Free space: a polygon with holes, or several if a map's free space is not connected.

    `region` has its rings, each with the inside on its left, the largest outline first.
    """

    def __init__(self, spec: DomainSpec) -> None:
        self.shape = _shape_of(spec)
        self.area = Area(self.shape)
        self.region: list[list[Point]] = rings(self.shape)
        self.bounds: tuple[float, float, float, float] = self.shape.bounds  # x0, y0, x1, y1
        self.convex: bool = len(self.region) == 1 and (
            self.shape.convex_hull.area <= self.shape.area * (1 + _CONVEXITY_TOLERANCE)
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
            if distance < _ON_WALL:
                walls.append(Wall(-uy, ux, 0.0, 0.0))
            elif distance <= reach:
                flat_for = min(along, length - along, distance)
                walls.append(Wall(dx / distance, dy / distance, distance, flat_for))
        return walls

    def contains(self, x: float, y: float) -> bool:
        """Return whether a point is inside."""
        if not self.convex:
            return bool(self.area.contains(x, y))
        return self.clearance(x, y) >= 0.0

    def mask(self, x: Array, y: Array) -> Mask:
        """Return `contains` for arrays of points."""
        return self.area.contains(x, y)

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
        if len(self._sides) <= _FEW_SIDES or not abs(x) + abs(y) + reach < _MAX_INDEXED:
            return self._sides
        tile = round(x / _TILE), round(y / _TILE), math.ceil(reach / _TILE)
        sides = self._tiles.get(tile)
        if sides is None:
            if len(self._tiles) > _MAX_CACHED_TILES:
                self._tiles.clear()
            x, y, reach = tile[0] * _TILE, tile[1] * _TILE, (tile[2] + _HALF_DIAGONAL) * _TILE
            candidates = np.flatnonzero(
                lengths(self._middles - (x, y)) <= reach + self._table[:, 4] / 2
            )
            near = candidates[self._distances(x, y, candidates) <= reach]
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
    kept = [part for part in parts(shape) if part.area >= _MIN_MAP_AREA]
    if not kept:
        hint = "check its resolution, and that domain.holes leave some"
        raise ScenarioError("domain.map", f"has no patch of free space of {_MIN_MAP_AREA} m²", hint)
    return as_geometry(kept)
