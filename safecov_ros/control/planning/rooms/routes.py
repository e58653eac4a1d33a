"""A robot's route to a goal, round walls and round robots that stand still. World frame, metres."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....coverage.layout import Station
from ....coverage.roadmap import Disc, Roadmap, Tree
from ....coverage.shapes import Array, lengths
from ....scenario import Point

# Tuned.
REROUTE_PERIOD = 0.24  # [s] for which a route is reused
_SHORTCUT_NODES = 16  # the first nodes of a path, of which a robot heads for the last in sight
_SHORTCUT_NODES_AT_WALL = 3  # the same, for a robot that is too near a wall
_OBSTACLE_TOLERANCE = 0.02  # [m] by which a shortcut may cut into a disc
_CORNER_REACHED = 0.02  # [m]

_TINY, _TINY_SQUARED = 1e-9, 1e-18  # [m], [m²]; they avoid divisions by zero


class Route(NamedTuple):
    """A polyline (K, 2) from a robot to its goal. The second corner is in line of sight."""

    corners: Array

    @property
    def length(self) -> float:
        """The length of the route [m]."""
        return float(lengths(np.diff(self.corners, axis=0)).sum())

    def carrot(self, position: Point) -> Point:
        """Return a point toward the next corner, as far away as the goal is along the route."""
        offset = self.corners[1] - position
        near = math.hypot(*offset)
        remaining = near + Route(self.corners[1:]).length
        x, y = (position + offset * (remaining / max(near, _TINY))).tolist()
        return x, y

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return how far each of (N, 2) points is from the route, and how far along it."""
        return _projected(points, self.corners[:-1], self.corners[1:])


def find_route(
    roadmap: Roadmap, start: Point, goal: Station, tree: Tree, avoid: tuple[Disc, ...] = ()
) -> Route:
    """Return the route along the goal's shortest-path tree; of zero length if there is no path."""
    node = roadmap.locate(start)
    if not math.isfinite(tree.length[node]):
        return Route(np.array([start, start]))
    nodes = [node]
    while nodes[-1] != goal.node:
        nodes.append(int(tree.next_node[nodes[-1]]))
    corners = np.vstack([roadmap.nodes[nodes], goal.point])
    tried = np.unique(np.append(np.arange(min(_SHORTCUT_NODES, len(corners))), len(corners) - 1))
    here = np.array(start)
    if roadmap.c_free_padded.contains(*start):
        in_sight = roadmap.c_free_padded.line_of_sight(here, corners[tried])
    else:  # it is pressed against a wall, so it returns to the roadmap before it goes on
        in_sight = (tried < _SHORTCUT_NODES_AT_WALL) & roadmap.domain.area.line_of_sight(
            here, corners[tried]
        )
    for x, y, radius in avoid:
        clearance = min(radius, math.dist(start, (x, y))) - _OBSTACLE_TOLERANCE
        in_sight &= _distances_to_segments(np.array([x, y]), here, corners[tried]) > clearance
    first = int(tried[in_sight][-1]) if in_sight.any() else min(1, len(corners) - 1)
    while first < len(corners) - 1 and math.dist(start, corners[first]) < _CORNER_REACHED:
        first += 1
    return Route(np.vstack([here, corners[first:]]))


def _distances_to_segments(point: Array, start: Array, ends: Array) -> Array:
    """Return the distance from a point to each segment from `start` to one of (N, 2) `ends`."""
    sides = ends - start
    shares = np.clip(sides @ (point - start) / (lengths(sides) ** 2 + _TINY_SQUARED), 0.0, 1.0)
    return lengths(start + shares[:, None] * sides - point)


def _projected(points: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    sides, offsets = ends - starts, points[:, None] - starts
    sizes = lengths(sides)
    shares = np.clip((offsets * sides).sum(axis=2) / (sizes**2 + _TINY_SQUARED), 0.0, 1.0)
    distances = lengths(offsets - shares[..., None] * sides)
    rows, side = np.arange(len(points)), distances.argmin(axis=1)
    return distances[rows, side], (np.cumsum(sizes) - sizes)[side] + (shares * sizes)[rows, side]
