"""The velocity at which a robot joins in its neighbourhood's common move. World frame.

If each robot only slides along its neighbours, a poor ring stays a ring, and nobody makes room
for one that is hemmed in. So each works out, from the poses that all of them see, what all of them
wish and how the group best moves, and takes its own part. None of this carries the guarantee.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...coverage import Domain
from ...scenario import Point, Scenario
from ..safety.margins import Margins
from ..safety.qp import Row, solve_exact
from ..safety.view import Body, View
from .congestion import Pressure
from .packing import Member, Packing

MEMBERS = 24  # neighbours taken into the problem
_FORCED_SPEED = 0.025  # [m/s] of closing, beyond the drift, that no settled neighbour shows
_FORCED_FOR = 2.0  # [s] that such a neighbour is still given way to
_FORCED_LEAD = 1.0  # [s] of its travel that is added to the gap
_EASY_CROWD, _FULL_CROWD = 8, 20  # robots, between which the gap widens
_CROWD_ROOM = 2.0  # times D / gamma
_ASIDE = 0.6  # [rad] by which a wish turns away from a robot in its way


class Crowd:
    """The neighbourhood of one robot."""

    def __init__(self, scenario: Scenario, name: str, margins: Margins) -> None:
        self._margins, self._gain = margins, scenario.control.gain
        drift = scenario.safety.max_disturbance
        self._usual_closing = 2 * drift + _FORCED_SPEED
        self._wall_gap = scenario.wall_clearance_of(name) + margins.rest_radius - margins.radius
        self._wall_reach = self._wall_gap + 2 * margins.speed / margins.stiffness
        self._packing = Packing(margins)
        self._pressure = Pressure(margins, scenario.safety.heading_noise) if drift else None
        self._forced_until: dict[str, float] = {}

    def velocity(self, view: View, goals: Mapping[str, Point], domain: Domain) -> Point:
        """Return the velocity [m/s] for the robot's look-ahead point."""
        own = view.own
        wish = self._round_blockers(view, goals[own.name], self._wish(own, goals[own.name]))
        crowding = self._crowding(view)
        members = [Member(own, own.margins.rest_radius + crowding, *wish)]
        for body in view.neighbours[:MEMBERS]:
            rest = body.margins.rest_radius + crowding
            if body.position_uncertainty or not body.active:
                members.append(Member(body, rest, 0.0, 0.0, mobility=0.0))
            elif body.velocity and self._is_forced(view, body, body.velocity):
                rest += math.hypot(*body.velocity) * _FORCED_LEAD
                members.append(Member(body, rest, *body.velocity, mobility=0.0))
            else:
                members.append(Member(body, rest, *self._wish(body, goals.get(body.name))))
        if self._pressure:
            self._pressure.prepare(members)
        walls = self._wall_limits(own, domain)
        if domain.convex:  # in rooms, a robot in a door is rightly nearer to both its sides
            # A robot is no nearer to a wall than this one is, less the distance between them.
            clear = domain.clearance(own.px, own.py) - self._wall_reach
            members[0].walls = walls
            for member in members[1:]:
                if member.mobility and member.body.distance > clear:
                    member.walls = self._wall_limits(member.body, domain)
        velocity = self._packing.solve(members)
        if self._pressure:
            self._pressure.learn(view.now, members)
        return solve_exact(velocity, walls + self._own_limits(view)) or velocity

    def _crowding(self, view: View) -> float:
        """Return what each robot adds to its share of the gap in a large crowd [m].

        Room that is made only once a robot is squeezed comes too late through several layers.
        """
        if len(view.neighbours) < _EASY_CROWD:
            return 0.0
        near = 6 * self._margins.rest_radius  # robots count fully up to here, and not at twice this
        count = 1 + sum(min(max(2 - other.distance / near, 0.0), 1.0) for other in view.neighbours)
        share = (count - _EASY_CROWD) / (_FULL_CROWD - _EASY_CROWD)
        return min(max(share, 0.0), 1.0) * _CROWD_ROOM * self._margins.drift_margin

    def _wish(self, body: Body, goal: Point | None) -> Point:
        if goal is None:
            return 0.0, 0.0
        x, y = self._gain * (goal[0] - body.x), self._gain * (goal[1] - body.y)
        size, top = math.hypot(x, y), body.margins.speed
        return (x, y) if size <= top else (x * top / size, y * top / size)

    def _round_blockers(self, view: View, goal: Point, wish: Point) -> Point:
        """Turn the wish aside from the nearest robot that stands between here and the goal."""
        own = view.own
        gx, gy = goal[0] - own.x, goal[1] - own.y
        way = math.hypot(gx, gy)
        for other in view.neighbours:
            gap = own.margins.rest_radius + other.margins.rest_radius
            if other.distance > min(2 * gap, way):
                break
            ox, oy = other.x - own.x, other.y - own.y
            to_left = (gx * oy - gy * ox) / way
            ahead = (gx * ox + gy * oy) / way
            if 0.0 < ahead < way - gap / 4 and abs(to_left) < gap / 2:
                side = 1.0 if to_left < -0.1 * gap else -1.0  # in doubt, keep right
                angle = side * _ASIDE * min(2 - other.distance / gap, 1.0)
                cos, sin = math.cos(angle), math.sin(angle)
                return wish[0] * cos - wish[1] * sin, wish[0] * sin + wish[1] * cos
        return wish

    def _is_forced(self, view: View, other: Body, velocity: Point) -> bool:
        """Return whether a neighbour closes faster than its share: driven by hand, say."""
        own, (vx, vy) = view.own, velocity
        closing = (vx * (own.x - other.x) + vy * (own.y - other.y)) / other.distance
        closing -= self._usual_closing
        if closing > 0.0:
            room = other.distance - own.margins.rest_radius - other.margins.rest_radius
            if closing > own.margins.stiffness * room:
                self._forced_until[other.name] = view.now + _FORCED_FOR
        return other.name in self._forced_until and view.now < self._forced_until[other.name]

    def _wall_limits(self, body: Body, domain: Domain) -> list[Row]:
        """Return half-planes on a robot's velocity that keep it the rest gap from the walls."""
        if not (walls := domain.walls_near(body.px, body.py, self._wall_reach)):
            return []
        stiffness, speed, gap = self._margins.stiffness, self._margins.speed, self._wall_gap
        return [(wall.nx, wall.ny, min(stiffness * (gap - wall.distance), speed)) for wall in walls]

    def _own_limits(self, view: View) -> list[Row]:
        """Return half-planes that keep the gap even if the others do not move as foreseen."""
        own, margins = view.own, self._margins
        horizon = 2.0 * margins.speed / margins.stiffness
        rows = []
        for other in view.neighbours:
            theirs = other.margins
            apart = other.distance - margins.lookahead - theirs.lookahead  # at the least
            if apart > margins.rest_radius + theirs.rest_radius + horizon:
                continue
            dx, dy = own.px - other.px, own.py - other.py
            distance = math.hypot(dx, dy)
            room = (
                distance - margins.rest_radius - theirs.rest_radius + 2.0 * margins.steering_margin
            )
            if room < horizon and distance > 1e-9:
                least = -0.5 * margins.stiffness * room if room > 0.0 else 0.0
                rows.append((dx / distance, dy / distance, least))
        return rows
