"""A robot's way to a place, round walls and round robots that stand still. World frame, metres."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....coverage.layout import Station
from ....coverage.roadmap import Disc, Roadmap, Tree
from ....coverage.shapes import Array, lengths
from ....scenario import Point

REROUTE = 0.24  # [s] for which a route serves
_LOOKED_AT = 16  # nodes of a path, for the farthest in sight


class Route(NamedTuple):
    """Corners (K, 2) from a robot to its goal; the second is in plain sight."""

    corners: Array

    @property
    def length(self) -> float:
        """How far it is to the end."""
        return float(lengths(np.diff(self.corners, axis=0)).sum())

    def carrot(self, position: Point) -> Point:
        """Return a point in the direction to drive, as far off as the end is along the route."""
        offset = self.corners[1] - position
        near = math.hypot(*offset)
        way = near + Route(self.corners[1:]).length
        x, y = (position + offset * (way / max(near, 1e-9))).tolist()
        return x, y

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return how far each of (N, 2) points is from the route, and how far along it."""
        return _projected(points, self.corners[:-1], self.corners[1:])


def find_route(
    roadmap: Roadmap, start: Point, goal: Station, tree: Tree, avoid: tuple[Disc, ...] = ()
) -> Route:
    """Return the route along the goal's tree; one that stays put if there is no way."""
    node = roadmap.locate(start)
    if not math.isfinite(tree.length[node]):
        return Route(np.array([start, start]))
    nodes = [node]
    while nodes[-1] != goal.node:
        nodes.append(int(tree.toward[nodes[-1]]))
    corners = np.vstack([roadmap.nodes[nodes], goal.point])
    tried = np.unique(np.append(np.arange(min(_LOOKED_AT, len(corners))), len(corners) - 1))
    here = np.array(start)
    if roadmap.lanes.holds(*start):
        in_sight = roadmap.lanes.clear(here, corners[tried])
    else:  # pressed against a wall: back to the roadmap, and on along it
        in_sight = (tried < 3) & roadmap.domain.area.clear(here, corners[tried])
    for x, y, radius in avoid:
        room = min(radius, math.dist(start, (x, y))) - 0.02
        in_sight &= _passing(np.array([x, y]), here, corners[tried]) > room
    first = int(tried[in_sight][-1]) if in_sight.any() else min(1, len(corners) - 1)
    while first < len(corners) - 1 and math.dist(start, corners[first]) < 0.02:
        first += 1
    return Route(np.vstack([here, corners[first:]]))


def _passing(point: Array, start: Array, ends: Array) -> Array:
    """Return how near each line from `start` passes to a point."""
    sides = ends - start
    shares = np.clip(sides @ (point - start) / (lengths(sides) ** 2 + 1e-18), 0.0, 1.0)
    return lengths(start + shares[:, None] * sides - point)


def _projected(points: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    sides, offsets = ends - starts, points[:, None] - starts
    sizes = lengths(sides)
    shares = np.clip((offsets * sides).sum(axis=2) / (sizes**2 + 1e-18), 0.0, 1.0)
    distances = lengths(offsets - shares[..., None] * sides)
    rows, side = np.arange(len(points)), distances.argmin(axis=1)
    return distances[rows, side], (np.cumsum(sizes) - sizes)[side] + (shares * sizes)[rows, side]
