"""Sorts out robots that block each other, as in a door. World frame; m and s.

When a robot on its way has been held up by another for a while, those around elect a leader by one
rule from what they all see: the held-up robot with the fewest others on its route. Whoever is on
that route backs off to the nearest place clear of it, and waits there until the leader has passed.
A leader that still gets nowhere loses its turn. None of this carries the guarantee.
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

_MOVED = 0.1  # [m] that count as getting somewhere
_STILL = 1.9  # [s] without doing so
_HELD_UP = 2.9  # [s] more, for a robot and all in its way
_TURN = 8.0  # [s] that a leader may get nowhere
_AHEAD = 5.0  # gaps between two robots, for which a route counts
_NEAR = 1.6  # gaps, within which a robot in the way holds another up
_CLEAR = 1.2  # gaps from a route
_REFUGES = 400  # nearest nodes that are tried


class RightOfWay:
    """One robot's view of who goes first. `leader` is a name, or ""."""

    def __init__(self) -> None:
        self.leader = ""
        self._elected = self._blocked = -math.inf
        self._still: dict[str, tuple[float, Point]] = {}  # since when, and where
        self._failures: Counter[str] = Counter()
        self._jammed: dict[str, float] = {}  # since when
        self._leaving: set[str] = set()
        self._refuge: Station | None = None

    def watch(self, view: View) -> None:
        """Note who moves."""
        still = {}
        for body in (view.own, *view.neighbours):
            now = view.now, (body.x, body.y)
            since, where = self._still.get(body.name, now)
            moved = since > view.now or math.dist(where, now[1]) > _MOVED
            still[body.name] = now if moved else (since, where)
        self._still = still

    def still_for(self, name: str, now: float) -> float:
        """Return for how long a robot in view has got nowhere."""
        return now - self._still[name][0]

    def elect(self, view: View, routes: Mapping[str, Route]) -> None:
        """Keep the leader, or choose one if any robot with a route is held up."""
        now, bodies = view.now, [b for b in (view.own, *view.neighbours) if b.name in routes]
        travellers = {b.name: b for b in bodies if routes[b.name].length > b.margins.rest_radius}
        blockers = {n: in_the_way(b, routes[n], bodies, width=1.0) for n, b in travellers.items()}
        self._jammed = {
            name: min(self._jammed.get(name, now), now)
            for name, body in travellers.items()
            if self._is_jammed(body, blockers, now)
        }
        if leader := travellers.get(self.leader):
            if blockers[leader.name]:
                self._blocked = now
            still = self.still_for(leader.name, now)
            if min(still, now - self._blocked) > _HELD_UP:  # it does not take itself for the leader
                self._jammed = {}
            elif min(still, now - self._elected) > _TURN:
                self._failures[leader.name] += 1
            elif self.giving_way(view, routes):
                return
        candidates = [(self._failures[name], len(blockers[name]), name) for name in self._jammed]
        if not any(now - since > _HELD_UP for since in self._jammed.values()):
            candidates = []
        if all(self.still_for(name, now) < _HELD_UP for name in travellers):
            self._failures.clear()
        self.leader = min(candidates)[2] if candidates else ""
        self._leaving = {name for name in travellers if not blockers[name]}
        self._elected = self._blocked = now
        self._refuge = None

    def _is_jammed(self, body: Body, blockers: Mapping[str, list[Body]], now: float) -> bool:
        """Behind a queue that moves, or whose head is merely slow, a robot only waits its turn."""
        ahead = blockers[body.name]
        return any(_distance(body, other) < _NEAR * _gap(body, other) for other in ahead) and all(
            self.still_for(b.name, now) > (_TURN if blockers.get(b.name) == [] else _STILL)
            for b in (body, *ahead)
        )

    def giving_way(self, view: View, routes: Mapping[str, Route]) -> list[str]:
        """Return the robots that must make room for the leader: not those that leave anyway."""
        bodies = [body for body in (view.own, *view.neighbours) if body.name in routes]
        leader = next((body for body in bodies if body.name == self.leader), None)
        near = in_the_way(leader, routes[leader.name], bodies, width=2.0) if leader else []
        return [
            body.name
            for body in near
            if body.name not in self._leaving or self.still_for(body.name, view.now) > _TURN
        ]

    def refuge(self, view: View, routes: Mapping[str, Route], roadmap: Roadmap) -> Station | None:
        """Return where this robot must wait for the leader; None if it may go its own way."""
        own = view.own
        leader = next((body for body in view.neighbours if body.name == self.leader), None)
        if leader is None or own.name not in self.giving_way(view, routes):
            self._refuge = None
            return None
        route, gap = routes[leader.name], _gap(own, leader)
        if self._refuge is None or route.nearest(np.array([self._refuge.point]))[0][0] < gap:
            self._refuge = _place_clear_of(route, view, leader, roadmap)
        return self._refuge


def in_the_way(body: Body, route: Route, bodies: list[Body], width: float) -> list[Body]:
    """Return those that are ahead of a robot and within `width` gaps of its route."""
    off, along = route.nearest(np.array([(other.x, other.y) for other in bodies]))
    return [
        other
        for other, aside, ahead in zip(bodies, off, along, strict=True)
        if other is not body
        and aside < width * _gap(body, other)
        and 0.01 < ahead < _AHEAD * _gap(body, other)
    ]


def _place_clear_of(route: Route, view: View, leader: Body, roadmap: Roadmap) -> Station | None:
    """Return the nearest node off a route that is free, and on this robot's side of the leader."""
    own = view.own
    mine = roadmap.tree(roadmap.locate((own.x, own.y))).length
    theirs = roadmap.tree(roadmap.locate((leader.x, leader.y))).length
    ours = np.flatnonzero(mine < theirs)
    nodes = ours[np.argsort(mine[ours], kind="stable")[:_REFUGES]]
    points = roadmap.nodes[nodes]
    clear = route.nearest(points)[0] > _CLEAR * _gap(own, leader)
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
