"""Brings a robot into a new domain that has left it outside, through the old one. World frame."""

from __future__ import annotations

import math

import numpy as np

from ....coverage import Domain
from ....coverage.layout import Station
from ....coverage.roadmap import roadmap_of
from ....coverage.shapes import lengths
from ....scenario import Point, ScenarioError
from .routes import REROUTE, find_route

_LEAST_CARROT = 0.3  # [m], so that it does not creep up to the edge
_POCKET = 0.1  # share of the new domain's largest zone, below which a zone is not worth entering


class Homing:
    """The ways from the `old` domain into the `new`, keeping `gap` [m] from the walls."""

    def __init__(self, old: Domain, new: Domain, gap: float) -> None:
        self.old, self._roadmap = old, roadmap_of(old, gap)
        inner = roadmap_of(new, gap)
        sizes = np.bincount(inner.zone)
        points = inner.nodes[sizes[inner.zone] >= _POCKET * sizes.max()]
        points = points[self._roadmap.lanes.holds(*points.T)]
        nodes = self._roadmap.attach(points)
        self._points, self._nodes = points[nodes >= 0], nodes[nodes >= 0]
        self._routed = -math.inf
        self._step: Point | None = None

    def carrot(self, now: float, position: Point) -> Point | None:
        """Return a point to head straight for; None if the old domain has no way into the new."""
        if not 0.0 <= now - self._routed < REROUTE:
            self._routed, self._step = now, self._first_step(position)
        return self._step and (position[0] + self._step[0], position[1] + self._step[1])

    def _first_step(self, position: Point) -> Point | None:
        roadmap = self._roadmap
        ways = roadmap.distances(position, roadmap.locate(position), self._points, self._nodes)
        if not np.isfinite(ways).any():
            return None
        index = int(np.argmin(ways))
        goal = Station(tuple(self._points[index].tolist()), int(self._nodes[index]))
        route = find_route(roadmap, position, goal, roadmap.tree(goal.node))
        offset = np.array(route.carrot(position)) - position
        x, y = (offset * max(_LEAST_CARROT / (lengths(offset) + 1e-9), 1.0)).tolist()
        return x, y


def way_in(old: Domain, new: Domain, gap: float) -> Homing | None:
    """Return the Homing, or None if the robot has no room in the old domain.

    Raises ScenarioError if it has none in the new.
    """
    roadmap_of(new, gap)
    try:
        return Homing(old, new, gap)
    except ScenarioError:
        return None
