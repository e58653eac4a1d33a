"""A robot's nominal velocity, planned together with its neighbours'. World frame; m and m/s.

If each robot only slid along its neighbours, a ring round a peak would stay a ring, and nobody
would make room for a robot whose QP is infeasible. So each robot computes the preferred velocity of
every neighbour from the poses that all of them see, solves for the whole group's motion
(packing.py), and takes its own part of the solution. The safety guarantee does not depend on this.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...coverage import Domain
from ...scenario import Point, Scenario
from ..safety.margins import Margins
from ..safety.qp import Row, solve_exact
from ..safety.sectors import THING, rest_slack
from ..safety.view import Body, View
from .congestion import Congestion
from .packing import Member, Packing, interaction_horizon

MEMBERS = 24  # the most neighbours in the packing problem; tuned

# An uncooperative neighbour closes faster than this law would let it. Tuned.
_CLOSING_TOLERANCE = 0.025  # [m/s] of closing speed, beyond twice the drift, that is normal
_UNCOOPERATIVE_FOR = 2.0  # [s] for which the others then give way to it
_UNCOOPERATIVE_HEADWAY = 1.0  # [s] of its travel that is added to the gap

# Gaps are wider in a crowd. Tuned.
_SMALL_CROWD, _LARGE_CROWD = 8, 20  # robots, between which the crowd margin grows from 0 to full
_MAX_CROWD_MARGIN = 2.0  # [drift margins, D / gamma] for each robot
_CROWD_RADIUS = 6  # [rest radii] within which a robot counts fully; at twice this, not at all

# The preferred velocity is deflected round a robot in the way. Tuned; a gap is the pair's at rest.
_MAX_DEFLECTION = 0.6  # [rad] at one gap or nearer, falling to zero at two
_BLOCKING_OFFSET = 0.5  # [gaps] from the line to the goal, within which a robot is in the way
_AT_THE_GOAL = 0.25  # [gaps] before the goal, beyond which a robot is not in the way
_KEEP_RIGHT_BIAS = 0.1  # [gaps] that it must be right of that line to be passed on the left

_THING_HORIZON = 0.06  # [m] beyond the gap at rest within which a thing is planned for; tuned
_MOST_REPULSION = 0.05  # [m/s] at which a robot leaves a thing that is too near; tuned

_MIN_DISTANCE = 1e-9  # [m]; two points closer than this give no direction


class Crowd:
    """Plans one robot's velocity within its neighbourhood."""

    def __init__(self, scenario: Scenario, name: str, margins: Margins) -> None:
        self._margins, self._gain = margins, scenario.control.gain
        drift = scenario.safety.max_disturbance
        self._closing_threshold = 2 * drift + _CLOSING_TOLERANCE
        self._wall_gap = scenario.wall_clearance_of(name) + margins.rest_radius - margins.radius
        self._horizon = interaction_horizon(margins)
        self._wall_reach = self._wall_gap + self._horizon
        self._packing = Packing(margins)
        self._congestion = Congestion(margins, scenario.safety.heading_noise) if drift else None
        self._uncooperative_until: dict[str, float] = {}

    def velocity(self, view: View, goals: Mapping[str, Point], domain: Domain) -> Point:
        """Return the nominal velocity of the robot's look-ahead point, given each robot's goal."""
        own = view.own
        goal = goals[own.name]
        preferred = self._deflected(view, goal, self._preferred_velocity(view, own, goal))
        crowd_margin = self._crowd_margin(view)
        members = [Member(own, own.margins.rest_radius + crowd_margin, *preferred)]
        for body in view.neighbours[:MEMBERS]:
            radius = body.margins.rest_radius + crowd_margin
            if body.position_uncertainty or not body.active:
                members.append(Member(body, radius, 0.0, 0.0, mobility=0.0))
            elif body.velocity and self._is_uncooperative(view, body, body.velocity):
                radius += math.hypot(*body.velocity) * _UNCOOPERATIVE_HEADWAY
                members.append(Member(body, radius, *body.velocity, mobility=0.0))
            else:
                members.append(
                    Member(
                        body, radius, *self._preferred_velocity(view, body, goals.get(body.name))
                    )
                )
        if self._congestion:
            self._congestion.apply(members)
        walls = self._wall_constraints(own, domain)
        if view.sweep:
            walls += self._thing_constraints(view)
        if domain.convex:  # not in rooms, where a robot in a door is rightly close to both sides
            # A neighbour within `clear` of this robot is out of every wall's reach.
            clear = domain.clearance(own.px, own.py) - self._wall_reach
            members[0].walls = walls
            for member in members[1:]:
                if member.mobility and member.body.distance > clear:
                    member.walls = self._wall_constraints(member.body, domain)
        velocity = self._packing.solve(members)
        if self._congestion:
            self._congestion.update(view.now, members)
        return solve_exact(velocity, walls + self._neighbour_constraints(view)) or velocity

    def _crowd_margin(self, view: View) -> float:
        """Return what each robot adds to its rest radius in a large crowd [m].

        Congestion widens a gap only once it is compressed, which is too late for a robot that is
        several layers deep.
        """
        if len(view.neighbours) < _SMALL_CROWD:
            return 0.0
        near = _CROWD_RADIUS * self._margins.rest_radius
        nearness = [min(max(2 - other.distance / near, 0.0), 1.0) for other in view.neighbours]
        share = (1.0 + sum(nearness) - _SMALL_CROWD) / (_LARGE_CROWD - _SMALL_CROWD)
        return min(max(share, 0.0), 1.0) * _MAX_CROWD_MARGIN * self._margins.drift_margin

    def _preferred_velocity(self, view: View, body: Body, goal: Point | None) -> Point:
        """Return Lloyd's velocity, gain (goal - position), limited to the top speed.

        A fast robot is taken to have as much room as this one. It slows to its near speed within
        half of the way to its goal.
        """
        if goal is None:
            return 0.0, 0.0
        x, y = self._gain * (goal[0] - body.x), self._gain * (goal[1] - body.y)
        speed, top_speed = math.hypot(x, y), body.margins.near_speed
        if excess := min(view.excess_speed, body.margins.excess_speed):
            top_speed += min(excess, math.sqrt(body.margins.deceleration * speed / self._gain))
        return (x, y) if speed <= top_speed else (x * top_speed / speed, y * top_speed / speed)

    def _deflected(self, view: View, goal: Point, preferred: Point) -> Point:
        """Rotate the preferred velocity away from the nearest robot that is in the way."""
        own = view.own
        gx, gy = goal[0] - own.x, goal[1] - own.y
        goal_distance = math.hypot(gx, gy)
        for other in view.neighbours:
            gap = own.margins.rest_radius + other.margins.rest_radius
            if other.distance > min(2 * gap, goal_distance):
                break
            ox, oy = other.x - own.x, other.y - own.y
            to_left = (gx * oy - gy * ox) / goal_distance
            ahead = (gx * ox + gy * oy) / goal_distance
            if (
                0.0 < ahead < goal_distance - _AT_THE_GOAL * gap
                and abs(to_left) < _BLOCKING_OFFSET * gap
            ):
                side = 1.0 if to_left < -_KEEP_RIGHT_BIAS * gap else -1.0
                angle = side * _MAX_DEFLECTION * min(2 - other.distance / gap, 1.0)
                cos, sin = math.cos(angle), math.sin(angle)
                vx, vy = preferred
                return vx * cos - vy * sin, vx * sin + vy * cos
        return preferred

    def _is_uncooperative(self, view: View, other: Body, velocity: Point) -> bool:
        """Return whether a neighbour has lately closed too fast, as one driven by hand may."""
        own, (vx, vy) = view.own, velocity
        closing = (vx * (own.x - other.x) + vy * (own.y - other.y)) / other.distance
        closing -= self._closing_threshold
        if closing > 0.0:
            slack = other.distance - own.margins.rest_radius - other.margins.rest_radius
            if closing > own.margins.stiffness * slack:
                self._uncooperative_until[other.name] = view.now + _UNCOOPERATIVE_FOR
        until = self._uncooperative_until
        return other.name in until and view.now < until[other.name]

    def _wall_constraints(self, body: Body, domain: Domain) -> list[Row]:
        """Return n . v >= min(k (wall gap - distance), V) for each wall near a robot."""
        if not (walls := domain.walls_near(body.px, body.py, self._wall_reach)):
            return []
        stiffness, speed, gap = self._margins.stiffness, self._margins.near_speed, self._wall_gap
        return [(wall.nx, wall.ny, min(stiffness * (gap - wall.distance), speed)) for wall in walls]

    def _thing_constraints(self, view: View) -> list[Row]:
        """Return the same for what its scanner sees, from the slack of the filter's constraints."""
        stiffness, rest, rows = self._margins.stiffness, rest_slack(self._margins), []
        for constraint in view.lookahead_constraints or view.centre_constraints:
            if constraint.name == THING and constraint.slack < rest + _THING_HORIZON:
                away, speed = constraint.away + view.own.yaw, stiffness * (rest - constraint.slack)
                rows.append((math.cos(away), math.sin(away), min(speed, _MOST_REPULSION)))
        return rows

    def _neighbour_constraints(self, view: View) -> list[Row]:
        """Return n . v >= -k max(slack, 0) / 2 for each neighbour that is near.

        The slack is the distance beyond the gap at rest, plus both robots' steering margins. These
        rows keep the gap even if the others do not move as the packing predicts.
        """
        own, margins, horizon = view.own, self._margins, self._horizon
        rows = []
        for other in view.neighbours:
            theirs = other.margins
            apart = other.distance - margins.lookahead - theirs.lookahead  # a lower bound
            if apart > margins.rest_radius + theirs.rest_radius + horizon:
                continue
            dx, dy = own.px - other.px, own.py - other.py
            distance = math.hypot(dx, dy)
            slack = (
                distance - margins.rest_radius - theirs.rest_radius + 2.0 * margins.steering_margin
            )
            if slack < horizon and distance > _MIN_DISTANCE:
                min_speed = -0.5 * margins.stiffness * slack if slack > 0.0 else 0.0
                rows.append((dx / distance, dy / distance, min_speed))
        return rows
