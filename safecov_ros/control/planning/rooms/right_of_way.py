"""Resolves deadlocks between robots that block each other, as in a door. World frame; m and s.

When a robot has been held up by another for a while, the robots nearby elect a leader. All apply
the same rule to the same poses: the leader is the held-up robot with the fewest others on its
route. Those on that route back off to the nearest place clear of it, and wait there until the
leader has passed. A leader that still makes no progress loses its turn. The safety guarantee does
not depend on this.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ....coverage.layout import Station
from ....coverage.roadmap import Roadmap
from ....coverage.shapes import lengths
from ....scenario import Point
from ...safety.view import Body, View
from .routes import Route

# All of these are tuned. A gap is the distance at which two robots rest.
_PROGRESS = 0.1  # [m] that a robot must move not to count as still
_JAMMED_AFTER = 1.9  # [s] for which a robot and all in its way are still
_ELECTION_AFTER = 2.9  # [s] of jam before a leader is elected
_LEADER_TIMEOUT = 8.0  # [s] that a leader, or the head of a queue, may be still
_MIN_AHEAD = 0.01  # [m] along a route, from which another robot is ahead and not beside
_MAX_AHEAD = 5.0  # [gaps] along a route, up to which another robot is in the way
_BLOCKING_DISTANCE = 1.6  # [gaps] within which a robot in the way holds another up
_YIELD_WIDTH = 2.0  # [gaps] from the leader's route, within which a robot must give way
_WAITING_CLEARANCE = 1.2  # [gaps] from the leader's route, for a place to wait
_WAITING_CANDIDATES = 400  # nearest nodes that are tried as that place


class RightOfWay:
    """One robot's view of who goes first. `leader` is a name, or ""."""

    def __init__(self) -> None:
        self.leader = ""
        self._elected_at = self._blocked_at = -math.inf
        self._still: dict[str, tuple[float, Point]] = {}  # since when, and where
        self._failures: Counter[str] = Counter()
        self._jammed: dict[str, float] = {}  # name: since when
        self._leaving: set[str] = set()  # those whose own route was clear at the election
        self._waiting_place: Station | None = None

    def track_motion(self, view: View) -> None:
        """Record since when each robot in view has been still."""
        still = {}
        for body in (view.own, *view.neighbours):
            now = view.now, (body.x, body.y)
            since, where = self._still.get(body.name, now)
            moved = since > view.now or math.dist(where, now[1]) > _PROGRESS
            still[body.name] = now if moved else (since, where)
        self._still = still

    def still_for(self, name: str, now: float) -> float:
        """Return for how long a robot in view has made no progress [s]."""
        return now - self._still[name][0]

    def elect(self, view: View, routes: Mapping[str, Route]) -> None:
        """Keep the leader, or choose one if any robot with a route is held up."""
        now, bodies = view.now, [b for b in (view.own, *view.neighbours) if b.name in routes]
        en_route = {b.name: b for b in bodies if routes[b.name].length > b.margins.rest_radius}
        blockers = {n: in_the_way(b, routes[n], bodies, width=1.0) for n, b in en_route.items()}
        self._jammed = {
            name: min(self._jammed.get(name, now), now)
            for name, body in en_route.items()
            if self._is_jammed(body, blockers, now)
        }
        if leader := en_route.get(self.leader):
            if blockers[leader.name]:
                self._blocked_at = now
            still = self.still_for(leader.name, now)
            if min(still, now - self._blocked_at) > _ELECTION_AFTER:
                # Its route is clear and yet it stands, so it has elected someone else.
                self._jammed = {}
            elif min(still, now - self._elected_at) > _LEADER_TIMEOUT:
                self._failures[leader.name] += 1
            elif self.giving_way(view, routes):
                return
        candidates = [(self._failures[name], len(blockers[name]), name) for name in self._jammed]
        if not any(now - since > _ELECTION_AFTER for since in self._jammed.values()):
            candidates = []
        if all(self.still_for(name, now) < _ELECTION_AFTER for name in en_route):
            self._failures.clear()
        self.leader = min(candidates)[2] if candidates else ""
        self._leaving = {name for name in en_route if not blockers[name]}
        self._elected_at = self._blocked_at = now
        self._waiting_place = None

    def _is_jammed(self, body: Body, blockers: Mapping[str, list[Body]], now: float) -> bool:
        """Return whether a robot and all in its way are still, with one of them close to it.

        A robot behind a queue that moves, or whose head is merely slow, is not jammed.
        """
        ahead = blockers[body.name]
        return any(
            _distance(body, other) < _BLOCKING_DISTANCE * _gap(body, other) for other in ahead
        ) and all(
            self.still_for(b.name, now)
            > (_LEADER_TIMEOUT if blockers.get(b.name) == [] else _JAMMED_AFTER)
            for b in (body, *ahead)
        )

    def giving_way(self, view: View, routes: Mapping[str, Route]) -> list[str]:
        """Return the robots that must make room for the leader, except those leaving anyway."""
        bodies = [body for body in (view.own, *view.neighbours) if body.name in routes]
        leader = next((body for body in bodies if body.name == self.leader), None)
        near = in_the_way(leader, routes[leader.name], bodies, width=_YIELD_WIDTH) if leader else []
        return [
            body.name
            for body in near
            if body.name not in self._leaving
            or self.still_for(body.name, view.now) > _LEADER_TIMEOUT
        ]

    def waiting_place(
        self, view: View, routes: Mapping[str, Route], roadmap: Roadmap
    ) -> Station | None:
        """Return where this robot must wait for the leader; None if it may go its own way."""
        own = view.own
        leader = next((body for body in view.neighbours if body.name == self.leader), None)
        if leader is None or own.name not in self.giving_way(view, routes):
            self._waiting_place = None
            return None
        route, gap = routes[leader.name], _gap(own, leader)
        if (
            self._waiting_place is None
            or route.nearest(np.array([self._waiting_place.point]))[0][0] < gap
        ):
            self._waiting_place = _place_clear_of(route, view, leader, roadmap)
        return self._waiting_place


def in_the_way(body: Body, route: Route, bodies: list[Body], width: float) -> list[Body]:
    """Return those that are ahead of a robot and within `width` gaps of its route."""
    off, along = route.nearest(np.array([(other.x, other.y) for other in bodies]))
    return [
        other
        for other, aside, ahead in zip(bodies, off, along, strict=True)
        if other is not body
        and aside < width * _gap(body, other)
        and _MIN_AHEAD < ahead < _MAX_AHEAD * _gap(body, other)
    ]


def _place_clear_of(route: Route, view: View, leader: Body, roadmap: Roadmap) -> Station | None:
    """Return the nearest node off a route that is free, and on this robot's side of the leader."""
    own = view.own
    mine = roadmap.tree(roadmap.locate((own.x, own.y))).length
    theirs = roadmap.tree(roadmap.locate((leader.x, leader.y))).length
    ours = np.flatnonzero(mine < theirs)
    nodes = ours[np.argsort(mine[ours], kind="stable")[:_WAITING_CANDIDATES]]
    points = roadmap.nodes[nodes]
    clear = route.nearest(points)[0] > _WAITING_CLEARANCE * _gap(own, leader)
    free = clear.copy()
    for other in view.neighbours:
        free &= lengths(points - (other.x, other.y)) > _gap(own, other)
    for usable in (free, clear):
        if usable.any():
            index = int(np.argmax(usable))
            return Station((float(points[index, 0]), float(points[index, 1])), int(nodes[index]))
    return None


def _gap(a: Body, b: Body) -> float:
    return a.margins.rest_radius + b.margins.rest_radius


def _distance(a: Body, b: Body) -> float:
    return math.hypot(a.x - b.x, a.y - b.y)
