"""The barrier constraints: what each neighbour and wall demands of a robot's velocity.

For a point p of the robot and the same point z of a neighbour, the barrier is

    h = |p - z| - (r + l) - (r' + l'),

with r and r' the safety radii and l and l' the points' distances ahead of the axles. The constraint
is n . (theta u) >= b, with n the gradient of h and b the speed in `BarrierConstraint`.

Two points are treated alike. The centre (l = 0), with no drift assumed, gives constraints that
standing still always meets. The look-ahead point gives those that also hold under drift.
docs/safety.md proves both, and docs/symbols.md lists the symbols.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from math import asin, atan2, cos, hypot, sin

from ...coverage import Domain
from ...scenario import Scenario
from .margins import Margins, position_error
from .qp import Row
from .view import Body, View

WALL = "a wall"

_WIDEST_STEP = 1.0  # [rad] between two directions of a fan; any value below pi is sound
_LARGEST_KAPPA = 0.7  # [rad]; from sqrt(1/2) on, no direction backs away surely
_TINY = 1e-9  # [m]
_LEAST_COSINE = cos(_WIDEST_STEP / 2)


@dataclass(slots=True)
class BarrierConstraint:
    """Along every direction within `cone` of `away`, keep the point's speed >= `min_speed`.

    name:      the neighbour's, or WALL.
    away:      the direction of n, from the obstacle to the point, in the measured body frame [rad].
    cone:      Phi, the most that this direction can be off while a command is in force [rad].
    min_speed: b [m/s]; negative where the robot may approach.
    slack:     s, the measured distance less every margin [m].
    precautionary: it is about where a neighbour with a bad pose may be, and not part of the proof.
    fan:       its half-planes, once `half_planes` has needed them.
    """

    name: str
    away: float
    cone: float
    min_speed: float
    slack: float
    precautionary: bool = False
    fan: list[Row] | None = None


class Barriers:
    """Derives the constraints of one robot."""

    def __init__(self, scenario: Scenario, name: str, margins: Margins) -> None:
        self._safety, self._margins = scenario.safety, margins
        self._clearance = scenario.wall_clearance_of(name)
        self._position_error = position_error(scenario.safety)
        self._speed = margins.near_point_speed  # V; no robot is faster where these rows matter
        # Both robots move for T after their states, whose times differ by up to L.
        self._travel_time = 2 * margins.delay + scenario.safety.max_latency
        # With a slack above 2 V / gamma, b < D - V, which every input meets.
        never_binds = 2 * self._speed / margins.gain
        self._farthest = margins.barrier_radius + margins.lookahead + never_binds
        self._gain = margins.gain
        self._lookahead_clearance = self._clearance + margins.lookahead + margins.holonomic_margin
        self._lookahead_clearance += margins.noise + margins.offset
        # Beyond this distance from the centre, `_walls` finds nothing for either point.
        self._farthest_wall = self._lookahead_clearance + margins.lookahead + margins.tail_margin
        self._farthest_wall += self._speed * margins.model.lag + self._speed / margins.gain
        self._like_pair = self._pair_margins(margins)

    def constraints(
        self, view: View, domain: Domain, turn_rate: float
    ) -> tuple[list[BarrierConstraint], list[BarrierConstraint]]:
        """Return those that can bind: the centre's, and the look-ahead point's if D > 0.

        `turn_rate` [rad/s] is the largest that the robot has commanded in the last T.
        """
        safety, own, body = self._safety, self._margins, view.own
        heading = self.heading_error(view, turn_rate)
        drift, yaw, unseen = safety.max_disturbance, body.yaw, view.unseen_travel
        centre: list[BarrierConstraint] = []
        lookahead: list[BarrierConstraint] = []
        if view.wall_distance - unseen <= self._farthest_wall:
            margin = self._clearance + self._position_error + unseen
            centre = self._walls(domain, body.x, body.y, yaw, margin, heading, 0.0)
            if drift:
                margin = self._lookahead_clearance
                lookahead = self._walls(domain, body.px, body.py, yaw, margin, heading, drift)
        for other in view.neighbours:
            like = other.margins is own
            reach, moved, between_centres, between_points = (
                self._like_pair if like else self._pair_margins(other.margins)
            )
            if other.distance - other.position_uncertainty - unseen > reach:
                continue
            dx, dy, margin = body.x - other.x, body.y - other.y, between_centres + unseen
            self._add_pair(centre, other, dx, dy, yaw, margin, heading, moved, 0.0)
            if drift:
                dx, dy, margin = body.px - other.px, body.py - other.py, between_points
                self._add_pair(lookahead, other, dx, dy, yaw, margin, heading, moved, drift)
        if own.model.lag:
            for constraint in (*centre, *lookahead):
                wall = constraint.name == WALL
                allow_for_lag(constraint, self._wall_lag_angle(domain) if wall else own.lag_angle)
        return centre, lookahead

    def heading_error(self, view: View, turn_rate: float) -> float:
        """Return the most that the heading is off while this period's command is in force [rad].

        That is the noise, the turn since the pose was measured, and the turn to come.
        """
        safety, own = self._safety, self._margins
        if own.model.lag:  # older commands still turn it
            turn_rate = own.turn_rate
        heading = safety.heading_noise + (turn_rate + own.turn_rate_error) * safety.max_latency
        return heading + (own.turn_rate + own.turn_rate_error) * own.hold + view.unseen_turn

    def _pair_margins(self, theirs: Margins) -> tuple[float, float, float, float]:
        """Return four distances [m] for a neighbour with these margins.

        They are the distance beyond which it cannot bind, the numerator of Lemma 2, and what the
        slack subtracts for the centres and for the look-ahead points.
        """
        own = self._margins
        reach = self._farthest + theirs.barrier_radius + theirs.lookahead
        moved = max(self._speed, theirs.near_point_speed) * self._travel_time
        moved += 2.0 * (own.noise + theirs.noise + own.offset)
        radii = own.radius + theirs.radius
        between_centres = radii + 2.0 * self._position_error + own.lag_margin + theirs.lag_margin
        return reach, moved, between_centres, own.barrier_radius + theirs.barrier_radius

    def _wall_lag_angle(self, domain: Domain) -> float:
        """Return kappa for a wall [rad]. Its normal turns only where the domain has a corner."""
        own = self._margins
        turning = 0.0 if domain.convex else self._speed / max(self._clearance, _TINY)
        return own.model.lag * (own.turn_rate + own.turn_rate_error + turning)

    def _add_pair(
        self,
        constraints: list[BarrierConstraint],
        other: Body,
        dx: float,
        dy: float,
        yaw: float,
        margin: float,
        heading: float,
        moved: float,
        drift: float,
    ) -> None:
        """Add the constraint for a neighbour's pose, and a second if that pose is in doubt.

        (dx, dy) [m] points from the neighbour to the robot, in the world frame. The second
        constraint stops the robot short of wherever the neighbour may be, without fleeing from
        there. It never replaces the first, which the proof needs if the pose is right after all.
        """
        distance, away = hypot(dx, dy), atan2(dy, dx) - yaw
        slack, cone = distance - margin, heading + bearing_error(moved, distance)
        min_speed = self._min_speed(slack, drift)
        constraints.append(BarrierConstraint(other.name, away, cone, min_speed, slack))
        if uncertainty := other.position_uncertainty:
            slack -= uncertainty
            cone = heading + bearing_error(moved + uncertainty, distance)
            min_speed = min(self._min_speed(slack, drift), 0.0)
            constraints.append(BarrierConstraint(other.name, away, cone, min_speed, slack, True))

    def _min_speed(self, slack: float, drift: float) -> float:
        """b = max(D - gamma s / 2, 2 D - gamma s), with s taken as 0 where it is negative.

        The first term is the robot's half of the work. The second is all of it, in case the other
        has stopped and drifts.
        """
        allowed = self._gain * slack if slack > 0.0 else 0.0
        return drift - 0.5 * allowed if allowed > 2.0 * drift else 2.0 * drift - allowed

    def _walls(
        self,
        domain: Domain,
        x: float,
        y: float,
        yaw: float,
        margin: float,
        heading: float,
        drift: float,
    ) -> list[BarrierConstraint]:
        """b = D - gamma s, since a wall does none of the work and does not drift."""
        own, constraints = self._margins, []
        if own.model.lag:
            margin += self._speed * own.model.lag * min(self._wall_lag_angle(domain), 1.0)
            margin += own.tail_margin
        for wall in domain.walls_near(x, y, margin + self._speed / own.gain):
            slack, moved = wall.distance - margin, self._speed * own.delay + own.noise + own.offset
            # Along a straight wall the normal stays the same; near its end it turns.
            bearing = 0.0 if wall.flat_for > moved else bearing_error(moved, wall.distance)
            away, min_speed = atan2(wall.ny, wall.nx) - yaw, drift - own.gain * max(slack, 0.0)
            constraints.append(BarrierConstraint(WALL, away, heading + bearing, min_speed, slack))
        return constraints


def allow_for_lag(constraint: BarrierConstraint, kappa: float) -> None:
    """Tighten a constraint so that it implies m . u >= b + kappa |u|: Lemma 6 of the proof."""
    if kappa >= _LARGEST_KAPPA:
        constraint.cone = math.pi
        constraint.min_speed /= 1.0 + kappa  # with that cone, no input meets a positive one
        return
    constraint.cone += asin(kappa)
    b = constraint.min_speed
    constraint.min_speed = b / (math.sqrt(1.0 - kappa * kappa) - kappa if b > 0.0 else 1.0 + kappa)


def bearing_error(moved: float, distance: float) -> float:
    """Return the most that a vector's direction changes [rad] when its tip moves by `moved`."""
    return asin(moved / distance) if moved < distance else math.pi


def half_planes(
    constraints: Sequence[BarrierConstraint], alpha: float, speed: float = math.inf
) -> list[Row]:
    """Return rows on the point's commanded body-frame velocity that imply the constraints.

    A cone becomes a fan of directions m, a step delta apart, each with the row

        m . u >= b / alpha          where b > 0, since the weakest drive is then the worst;
        m . u >= b cos(delta / 2)   otherwise; the cosine covers the directions in between.

    Constraints whose rows every velocity of up to `speed` [m/s] meets are left out.
    """
    rows, least = [], -speed / _LEAST_COSINE
    for constraint in constraints:
        if (b := constraint.min_speed) <= least:
            continue
        if constraint.fan is None:
            cone = constraint.cone if constraint.cone < math.pi else math.pi
            steps = 2 * math.ceil(cone / _WIDEST_STEP)
            step = 2.0 * cone / steps if steps else 0.0
            bound = b / alpha if b > 0.0 else b * cos(0.5 * step)
            constraint.fan, angle = [], constraint.away - cone
            for _ in range(steps + 1):
                constraint.fan.append((cos(angle), sin(angle), bound))
                angle += step
        rows += constraint.fan
    return rows


def input_rows(planes: list[Row], margins: Margins, lookahead: float, weakest: float) -> list[Row]:
    """Return rows on the input for half-planes on the velocity of a point `lookahead` [m] ahead.

    That velocity is (v, lookahead omega). With `weakest` < 1, one wheel may deliver only that
    share while the other delivers all, which gives two more rows for each half-plane.
    """
    if not margins.model.differential:
        return planes
    rows = [(nx, ny * lookahead, bound) for nx, ny, bound in planes]
    if weakest < 1.0:
        arm = margins.model.wheel_separation / 2
        theta = (1 + weakest) / 2  # the mean of the two wheels
        for a0, a1, bound in rows[:]:
            b = bound * weakest if bound > 0.0 else bound  # these rows hold theta themselves
            for delta in (theta - 1, 1 - theta):  # (right - left) / 2
                rows.append((theta * a0 + delta * a1 / arm, theta * a1 + delta * a0 * arm, b))
    return rows
