"""Routes a robot that a new domain has left outside back in, through the old one. World frame."""

from __future__ import annotations

import math

import numpy as np

from ....coverage import Domain
from ....coverage.layout import Station
from ....coverage.roadmap import roadmap_of
from ....coverage.shapes import lengths
from ....scenario import Point, ScenarioError
from .routes import REROUTE_PERIOD, find_route

_MIN_CARROT_DISTANCE = 0.3  # [m], so that the robot does not slow to a crawl at the edge; tuned
_MIN_COMPONENT = 0.1  # fraction of the largest component's size; a smaller is not entered; tuned
_TINY = 1e-9  # [m]; avoids a division by zero


class Reentry:
    """Routes from the `old` domain into the `new`, which keep `gap` [m] from the walls."""

    def __init__(self, old: Domain, new: Domain, gap: float) -> None:
        self.old, self._roadmap = old, roadmap_of(old, gap)
        inner = roadmap_of(new, gap)
        sizes = np.bincount(inner.component)
        points = inner.nodes[sizes[inner.component] >= _MIN_COMPONENT * sizes.max()]
        points = points[self._roadmap.c_free_padded.contains(*points.T)]
        nodes = self._roadmap.visible_nodes(points)
        self._points, self._nodes = points[nodes >= 0], nodes[nodes >= 0]
        self._routed_at = -math.inf
        self._offset: Point | None = None

    def reserved_work(self, now: float) -> float:
        """Return the work [searches] that `carrot` will do: one from each end of a new route."""
        return 0.0 if 0.0 <= now - self._routed_at < REROUTE_PERIOD else 2.0

    def carrot(self, now: float, position: Point) -> Point | None:
        """Return a point to head straight for; None if the old domain has no way into the new."""
        if not 0.0 <= now - self._routed_at < REROUTE_PERIOD:
            self._routed_at, self._offset = now, self._carrot_offset(position)
        return self._offset and (position[0] + self._offset[0], position[1] + self._offset[1])

    def _carrot_offset(self, position: Point) -> Point | None:
        roadmap = self._roadmap
        distances = roadmap.distances(position, roadmap.locate(position), self._points, self._nodes)
        if not np.isfinite(distances).any():
            return None
        index = int(np.argmin(distances))
        goal = Station(tuple(self._points[index].tolist()), int(self._nodes[index]))
        route = find_route(roadmap, position, goal, roadmap.tree(goal.node))
        offset = np.array(route.carrot(position)) - position
        x, y = (offset * max(_MIN_CARROT_DISTANCE / (lengths(offset) + _TINY), 1.0)).tolist()
        return x, y


def plan_reentry(old: Domain, new: Domain, gap: float) -> Reentry | None:
    """Return the Reentry, or None if the robot does not fit in the old domain.

    Raises ScenarioError if it does not fit in the new one.
    """
    roadmap_of(new, gap)
    try:
        return Reentry(old, new, gap)
    except ScenarioError:
        return None
