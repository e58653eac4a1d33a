"""A robot's way round the things that its scanner has seen. World frame; m and s.

While its usual route is clear, nothing changes. Otherwise it searches the roadmap without the edges
that pass too near a thing, and heads for the goal, or else for the nearest place that it can reach.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...coverage import Domain
from ...coverage.roadmap import Disc, Roadmap, roadmap_of
from ...coverage.shapes import Array
from ...scenario import Lidar, Point, Scenario, ScenarioError
from ...scenario.grid import Mask
from ..safety.known_returns import wall_depth
from ..safety.margins import Margins
from ..safety.sectors import rest_distance
from ..safety.sweep import Points
from ..safety.view import View
from .rooms.routes import REROUTE_PERIOD, Route
from .things import CELL, Things

# All tuned.
_BERTH = 0.1  # [m] beyond the least gap, which a route keeps where it can
_NARROW_COST = 3.0  # factor on the length of an edge that does not
_DISC_COST = 100.0  # the same, through a standing robot
_SEARCH_PERIOD = 3.0  # [s] between searches for a shorter way, while the path stays clear
_LEAST_SEARCH_PERIOD = 0.5  # [s]
_WAITING_PERIOD = 1.0  # [s] between routes while it waits as near to its goal as it can
_GOAL_MOVED = 0.15  # [m] from where the goal was at the last search
_PATH_WEIGHT = 0.15  # of the way there, against the distance left, where the goal is out of reach
_SHORTCUTS = 12  # corners ahead, of which it heads for the last in sight
_TRIED_NODES = 24  # nearest to a point, among which one in sight of it is sought
_LONGEST_EDGE = 3  # [lattice spacings], about
_REACHED = 0.03  # [m] from a corner
_RETRY_AFTER = 30.0  # [s] for which a thing out of sight may keep it from its goal
_APPROACH = np.linspace(0.0, 1.0, 16)  # shares of the way from a route's last node to the goal

_TINY = 1e-18  # [m²]; avoids a division by zero


class _Search(NamedTuple):
    """When a path was searched for, and with what."""

    time: float
    goal: complex
    things: Points
    roadmap: Roadmap
    avoid: tuple[Disc, ...]


class Detour:
    """The detours of one robot.

    active: whether the last route was changed.
    """

    def __init__(self, scenario: Scenario, lidar: Lidar, margins: Margins) -> None:
        self._things = Things(scenario, lidar)
        self._gap = rest_distance(lidar, margins, scenario.safety.min_effectiveness)
        self.active = False
        self._path: Points = np.empty(0, complex)  # the corners that are still ahead
        self._arrives = False  # whether it ends at the goal
        self._searched: _Search | None = None
        self._checked: Points = self._path  # the things that the path was last checked against
        self._compare_at = -math.inf  # when to look next whether a thing has gone
        self._range_min = 0.0

    @property
    def sees_things(self) -> bool:
        """Whether it knows of any thing."""
        return len(self._things.points) > 0

    @property
    def falls_short(self) -> bool:
        """Whether a thing keeps it from its goal."""
        return self.active and not self._arrives

    @property
    def note(self) -> str:
        """For the status message: what it does about a thing, or ""."""
        if not self.active:
            return ""
        way = "it goes round" if self._arrives else "its goal is at or behind"
        return f"{way} something that no map shows"

    def prepare(self, domain: Domain, wall_gap: float) -> OpenFloorDetour | None:
        """Do the slow work for a domain, on any thread. If it is convex, return its carrots."""
        wall_depth(domain)
        try:
            return OpenFloorDetour(self, roadmap_of(domain, wall_gap)) if domain.convex else None
        except ScenarioError:  # the floor is too narrow to go round anything
            return None

    def observe(self, view: View, domain: Domain) -> None:
        """Take one period's scan."""
        self._things.update(view, domain)
        if view.sweep:
            self._range_min = view.sweep.range_min + abs(view.sweep.mount)
        self.active = self.active and self.sees_things

    def route(
        self, now: float, usual: Route, roadmap: Roadmap, avoid: tuple[Disc, ...] = ()
    ) -> Route:
        """Return the usual route if it is clear, and else a way round, which also avoids discs."""
        things, corners = self._things.points, _complex(usual.corners)
        here, goal = complex(corners[0]), complex(corners[-1])
        self.active = len(things) > 0 and not self._is_clear(corners, _BERTH / 2)
        if not self.active:
            self._searched = None
            return usual
        if self._search_is_due(now, goal, roadmap, avoid):
            self._search(here, goal, roadmap, avoid)
            if abs(self._path[-1] - goal) > 2 * self._gap:
                self._things.forget_unseen(now - _RETRY_AFTER)
            self._searched = _Search(now, goal, things, roadmap, avoid)
            self._compare_at = now + _SEARCH_PERIOD
            if not self.sees_things:
                self.active = False
                return usual
        elif self._arrives:
            self._path[-1] = goal
        self._take_shortcut(here, roadmap, avoid)
        return Route(_pairs(np.concatenate([[here], self._path])))

    def _is_clear(self, corners: Points, berth: float) -> bool:
        """Return whether a polyline keeps the gap and a berth, or as much as both its ends have."""
        things = self._things.points
        if (at_goal := np.abs(things - corners[-1]).min()) < self._gap:
            return False
        at_ends = min(at_goal, np.abs(things - corners[0]).min())
        wanted = min(self._gap + berth, at_ends - CELL / 4)
        return bool(_distances(corners[:-1], corners[1:], things).min() >= wanted)

    def _search_is_due(
        self, now: float, goal: complex, roadmap: Roadmap, avoid: tuple[Disc, ...]
    ) -> bool:
        last, things = self._searched, self._things.points
        if last is None or roadmap is not last.roadmap or now < last.time:
            return True
        if now - last.time < _LEAST_SEARCH_PERIOD:
            return False
        if abs(goal - last.goal) > _GOAL_MOVED or avoid != last.avoid:
            return True
        if now - last.time > _RETRY_AFTER:
            return True
        if things is self._checked:
            return False
        self._checked, path = things, np.concatenate([self._path, self._path[-1:]])
        if _distances(path[:-1], path[1:], things).min() < self._gap - CELL:
            return True
        if now < self._compare_at:
            return False
        # A shorter way may have opened if a thing has gone. Noise only moves one by a cell.
        self._compare_at = now + _SEARCH_PERIOD
        return bool(cKDTree(_pairs(things)).query(_pairs(last.things))[0].max() > 1.5 * CELL)

    def _search(
        self, here: complex, goal: complex, roadmap: Roadmap, avoid: tuple[Disc, ...]
    ) -> None:
        """Find the path to the goal, or to the place nearest to it that can be reached."""
        things, nodes, gap = self._things.points, _complex(roadmap.nodes), self._gap
        graph, far = roadmap.graph, gap + _BERTH + _LONGEST_EDGE * roadmap.spacing
        room = cKDTree(_pairs(things)).query(roadmap.nodes, distance_upper_bound=far)[0]
        # No point of an edge is nearer to a thing than sqrt(d² - (length / 2)²), d for its ends.
        ends = np.minimum(room.repeat(np.diff(graph.indptr)), room[graph.indices])
        squared = ends * ends - graph.data * graph.data / 4
        costs = np.where(squared < (gap + _BERTH) ** 2, _NARROW_COST * graph.data, graph.data)
        costs[squared < gap * gap] = math.inf
        for x, y, radius in avoid:
            costs[(np.abs(nodes - complex(x, y)) < radius)[graph.indices]] *= _DISC_COST
        self._path, self._arrives = np.array([here]), False
        free = room > math.hypot(gap, roadmap.spacing / 2)
        if (start := self._nearest_node(here, nodes, free, roadmap)) is None:
            return
        graph = csr_matrix((costs, graph.indices, graph.indptr), shape=graph.shape)
        cost, previous = dijkstra(graph, indices=start, return_predecessors=True)
        reached = np.isfinite(cost)
        node = self._nearest_node(goal, nodes, free, roadmap)
        if node is None or not reached[node] or np.abs(things - goal).min() < gap:
            left = np.abs(nodes - goal)
            if not roadmap.domain.convex:
                left += roadmap.tree(roadmap.locate((goal.real, goal.imag))).detour
            # It waits where it still sees the thing, or it would never see it go.
            left[room < self._range_min + 2 * CELL] += far
            node = int(np.argmin(left + _PATH_WEIGHT * cost))
        indices = [node]
        while indices[-1] != start and reached[node]:
            indices.append(int(previous[indices[-1]]))
        last = self._approach(complex(nodes[node]), goal, roadmap)
        self._path, self._arrives = np.append(nodes[indices[::-1]], last), last == goal

    def _nearest_node(
        self, point: complex, nodes: Points, free: Mask, roadmap: Roadmap
    ) -> int | None:
        """Return the nearest free node that lies behind no wall and no thing, if one is near."""
        distances = np.where(free, np.abs(nodes - point), math.inf)
        tried = np.argpartition(distances, min(_TRIED_NODES, len(nodes) - 1))[:_TRIED_NODES]
        tried = tried[np.argsort(distances[tried])]
        things, ends = self._things.points, nodes[tried]
        wanted = min(self._gap, np.abs(things - point).min()) - CELL
        seen = free[tried] & (_distances(point, ends, things).min(axis=1) >= wanted)
        if not roadmap.domain.convex:
            seen &= roadmap.domain.area.line_of_sight(_pairs(np.array([point]))[0], _pairs(ends))
        return int(tried[seen][0]) if seen.any() else None

    def _approach(self, start: complex, goal: complex, roadmap: Roadmap) -> complex:
        """Return the farthest point on the line to the goal that keeps clear of all."""
        points = start + _APPROACH * (goal - start)
        room = np.abs(points[:, None] - self._things.points).min(axis=1)
        blocked = room < self._gap
        if not roadmap.domain.convex:
            blocked |= ~roadmap.c_free_padded.line_of_sight(_pairs(points)[0], _pairs(points))
        if not blocked.any():
            return goal
        blocked |= room < max(self._gap + _BERTH / 2, self._range_min + 2 * CELL)
        return complex(points[max(int(blocked.argmax()) - 1, 0)])

    def _take_shortcut(self, here: complex, roadmap: Roadmap, avoid: tuple[Disc, ...]) -> None:
        """Drop the corners before the last one to which the straight way is as clear."""
        things, ahead = self._things.points, self._path[:_SHORTCUTS]
        if len(ahead) < 2:
            return
        room = np.minimum.accumulate(np.abs(ahead[:, None] - things).min(axis=1))
        wanted = np.minimum(room, min(self._gap + _BERTH, np.abs(things - here).min())) - CELL / 2
        seen = _distances(here, ahead, things).min(axis=1) >= wanted
        for x, y, radius in avoid:
            disc = np.array([complex(x, y)])
            seen &= _distances(here, ahead, disc)[:, 0] >= min(radius, abs(disc[0] - here)) - CELL
        if not roadmap.domain.convex:
            area = roadmap.c_free_padded
            area = area if area.contains(here.real, here.imag) else roadmap.domain.area
            seen &= area.line_of_sight(np.array([here.real, here.imag]), _pairs(ahead))
        first = int(seen.nonzero()[0][-1]) if seen.any() else 0
        if first < len(self._path) - 1 and abs(self._path[first] - here) < _REACHED + CELL:
            first += 1
        self._path = self._path[first:]
        if not seen.any() and abs(ahead[0] - here) > 2 * roadmap.spacing + self._gap:
            self._searched = None  # it has been pushed off its path


class OpenFloorDetour:
    """The carrot of a robot in a convex domain, which is otherwise its goal."""

    def __init__(self, detour: Detour, roadmap: Roadmap) -> None:
        self._detour, self._roadmap = detour, roadmap
        self._corner, self._beyond = 0j, 0.0  # the route's next corner, and its length from there
        self._routed_at = -math.inf

    def carrot(self, view: View, goal: Point) -> Point:
        """Return the point to head straight for."""
        if not self._detour.sees_things:
            return goal
        here = view.own.x, view.own.y
        waits = self._detour.falls_short and abs(self._corner - complex(*here)) < _BERTH
        if not 0.0 <= view.now - self._routed_at < (_WAITING_PERIOD if waits else REROUTE_PERIOD):
            route = self._detour.route(view.now, Route(np.array([here, goal])), self._roadmap)
            self._routed_at, self._corner = view.now, complex(*route.corners[1])
            self._beyond = Route(route.corners[1:]).length if len(route.corners) > 2 else 0.0
        if not self._detour.active:
            return goal
        offset = self._corner - complex(*here)
        carrot = self._corner + (offset and offset / abs(offset)) * self._beyond
        return carrot.real, carrot.imag


def _complex(pairs: Array) -> Points:
    return np.ascontiguousarray(pairs, float).view(complex)[:, 0]


def _pairs(points: Points) -> Array:
    return np.ascontiguousarray(points).view(float).reshape(-1, 2)


def _distances(starts: Points | complex, ends: Points, points: Points) -> Array:
    """Return the distance from each segment, a row, to each point, a column [m]."""
    starts = np.reshape(starts, (-1, 1))
    sides, offsets = ends[:, None] - starts, points - starts
    shares = (offsets * sides.conj()).real / (np.abs(sides) ** 2 + _TINY)
    return np.asarray(np.abs(offsets - np.minimum(np.maximum(shares, 0.0), 1.0) * sides))
