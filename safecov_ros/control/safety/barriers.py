"""The barriers of the certified law: what each neighbour and wall asks of a guarded point.

Two points are guarded in the same way. The centre, with no drift assumed, gives duties that
standing still always meets. The look-ahead point gives those that also hold against drift.
docs/safety.md proves both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from math import asin, atan2, cos, hypot, sin

from ...coverage import Domain
from ...scenario import Scenario
from .margins import Margins
from .qp import Row
from .view import Body, View

_WIDEST_STEP = 1.0  # [rad] between the rows that stand for a cone
_WORST_SHRINK = cos(_WIDEST_STEP / 2)


@dataclass(slots=True)
class BarrierConstraint:
    """Along every direction within `cone` of `away`, keep the point's speed >= `floor`.

    away: direction from the obstacle to the point, in the measured body frame [rad].
    cone: Phi, the most that this direction can be off while a command is in force [rad].
    floor: b [m/s]; negative where the robot may approach.
    slack: the measured distance less every margin [m].
    fan: its half-planes, once `half_planes` has needed them.
    """

    name: str
    away: float
    cone: float
    floor: float
    slack: float
    fan: list[Row] | None = None


class Barriers:
    """Works out the duties of one robot."""

    def __init__(self, scenario: Scenario, name: str, margins: Margins) -> None:
        self._safety, self._margins = scenario.safety, margins
        self._clearance = scenario.wall_clearance_of(name)
        self._stale_for = 2 * margins.delay + scenario.safety.max_latency
        # With more slack than 2 V / gamma, no input can break the duty.
        self._beyond = (
            margins.barrier_radius + margins.lookahead + 2 * margins.point_speed / margins.gain
        )

    def duties(
        self, view: View, domain: Domain, turn_rate: float
    ) -> tuple[list[BarrierConstraint], list[BarrierConstraint]]:
        """Return the duties that can bind: the centre's, and the look-ahead point's under drift.

        `turn_rate` [rad/s] is the largest that the robot has lately commanded.
        """
        safety, own, body = self._safety, self._margins, view.own
        heading = safety.heading_noise + (turn_rate + own.turn_rate_error) * safety.max_latency
        heading += (own.turn_rate + own.turn_rate_error) * own.hold
        drift, noise = safety.max_disturbance, safety.position_noise
        firm = self._walls(domain, body.x, body.y, body.yaw, self._clearance + noise, heading, 0.0)
        pushed = []
        if drift:
            reach = self._clearance + own.lookahead + own.holonomic_margin + own.noise
            pushed = self._walls(domain, body.px, body.py, body.yaw, reach, heading, drift)
        for other in view.neighbours:
            theirs = other.margins
            if (
                other.distance
                - other.position_uncertainty
                - theirs.barrier_radius
                - theirs.lookahead
                > self._beyond
            ):
                continue
            fastest = own.point_speed if own is theirs else max(own.point_speed, theirs.point_speed)
            moved = (
                fastest * self._stale_for
                + 2.0 * (own.noise + theirs.noise)
                + other.position_uncertainty
            )
            dx, dy = body.x - other.x, body.y - other.y
            reach = own.radius + theirs.radius + 2.0 * noise
            firm.append(self._pair(other, dx, dy, body.yaw, reach, heading, moved, 0.0))
            if drift:
                dx, dy, reach = (
                    body.px - other.px,
                    body.py - other.py,
                    own.barrier_radius + theirs.barrier_radius,
                )
                pushed.append(self._pair(other, dx, dy, body.yaw, reach, heading, moved, drift))
        return firm, pushed

    def _pair(
        self,
        other: Body,
        dx: float,
        dy: float,
        yaw: float,
        reach: float,
        heading: float,
        moved: float,
        drift: float,
    ) -> BarrierConstraint:
        """b = max(D - gamma s / 2, 2 D - gamma s): half the duty, or all if the other dies."""
        distance = hypot(dx, dy)
        slack = distance - reach - other.position_uncertainty
        allowed = self._margins.gain * slack if slack > 0.0 else 0.0
        floor = drift - 0.5 * allowed if allowed > 2.0 * drift else 2.0 * drift - allowed
        if other.position_uncertainty:  # stop short of where a lost robot may be; do not flee it
            floor = min(floor, 0.0)
        cone = heading + _bearing_error(moved, distance)
        return BarrierConstraint(other.name, atan2(dy, dx) - yaw, cone, floor, slack)

    def _walls(
        self,
        domain: Domain,
        x: float,
        y: float,
        yaw: float,
        reach: float,
        heading: float,
        drift: float,
    ) -> list[BarrierConstraint]:
        """b = D - gamma s: the whole duty."""
        own, duties = self._margins, []
        for wall in domain.walls_near(x, y, reach + own.point_speed / own.gain):
            slack, moved = wall.distance - reach, own.point_speed * own.delay + own.noise
            cone = heading + (
                0.0 if wall.flat_for > moved else _bearing_error(moved, wall.distance)
            )
            away = atan2(wall.ny, wall.nx) - yaw
            duties.append(
                BarrierConstraint("a wall", away, cone, drift - own.gain * max(slack, 0.0), slack)
            )
        return duties


def _bearing_error(moved: float, distance: float) -> float:
    """Return the most that a vector's direction changes when its tip moves by `moved`."""
    return asin(moved / distance) if moved < distance else math.pi


def half_planes(
    duties: list[BarrierConstraint], alpha: float, speed: float = math.inf
) -> list[Row]:
    """Return rows on the point's commanded body-frame velocity that imply the duties.

    A cone becomes a fan of directions. Where b > 0 the worst effectiveness is alpha, else 1; and
    where b < 0 it shrinks by cos(step / 2), which covers the directions between those of the fan.
    Duties whose rows cannot cut off a velocity of up to `speed` [m/s] are left out.
    """
    rows, least = [], -speed / _WORST_SHRINK
    for duty in duties:
        if (floor := duty.floor) <= least:
            continue
        if duty.fan is None:
            cone = duty.cone if duty.cone < math.pi else math.pi
            steps = 2 * math.ceil(cone / _WIDEST_STEP)
            step = 2.0 * cone / steps if steps else 0.0
            bound = floor / alpha if floor > 0.0 else floor * cos(0.5 * step)
            duty.fan, angle = [], duty.away - cone
            for _ in range(steps + 1):
                duty.fan.append((cos(angle), sin(angle), bound))
                angle += step
        rows += duty.fan
    return rows


def input_rows(planes: list[Row], margins: Margins, lookahead: float, weakest: float) -> list[Row]:
    """Return rows on the input for half-planes on the velocity of a point `lookahead` ahead.

    That velocity is (v, lookahead omega). With `weakest` < 1, one wheel may deliver only that
    share while the other delivers all, which gives two more rows for each half-plane.
    """
    if not margins.model.differential:
        return planes
    rows = [(nx, ny * lookahead, bound) for nx, ny, bound in planes]
    if weakest < 1.0:
        half_track = margins.model.wheel_separation / 2
        mean = (1 + weakest) / 2
        for a0, a1, bound in rows[:]:
            least = bound * weakest if bound > 0.0 else bound
            for skew in (mean - 1, 1 - mean):  # (right - left) / 2
                rows.append(
                    (mean * a0 + skew * a1 / half_track, mean * a1 + skew * a0 * half_track, least)
                )
    return rows
