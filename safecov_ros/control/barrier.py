"""The barriers of the certified law: what each neighbour and wall asks of a guarded point.

Two points are guarded in the same way. The centre, with no drift assumed, gives duties that
standing still always meets. The look-ahead point gives those that also hold against drift.
docs/safety.md proves both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..coverage import Domain
from ..scenario import Scenario
from .margins import Margins
from .qp import Row
from .view import Body, View

_WIDEST_STEP = 1.0  # [rad] between the rows that stand for a cone


@dataclass(slots=True)
class Duty:
    """Along every direction within `cone` of `away`, keep the point's speed >= `floor`.

    away: direction from the obstacle to the point, in the measured body frame [rad].
    cone: Phi, the most that this direction can be off while a command is in force [rad].
    floor: b [m/s]; negative where the robot may approach.
    slack: the measured distance less every margin [m].
    """

    name: str
    away: float
    cone: float
    floor: float
    slack: float


class Barriers:
    """Works out the duties of one robot."""

    def __init__(self, scenario: Scenario, name: str, margins: Margins) -> None:
        self._safety, self._margins = scenario.safety, margins
        self._clearance = scenario.wall_clearance_of(name)

    def duties(self, view: View, domain: Domain, turn_rate: float, pushed: bool) -> list[Duty]:
        """Return the duties that can bind: of the look-ahead point if `pushed`, else the centre.

        `turn_rate` [rad/s] is the largest that the robot has lately commanded.
        """
        safety, own = self._safety, self._margins
        heading = safety.heading_noise + (turn_rate + own.swerve) * safety.max_latency
        heading += (own.turn_rate + own.swerve) * own.hold
        # With more slack than 2 V / gamma, no input can break the duty.
        beyond = own.reach + own.lookahead + 2 * own.point_speed / own.gain
        duties = self._walls(view.own, domain, heading, pushed)
        for other in view.neighbours:
            if (
                other.distance - other.doubt - other.margins.reach - other.margins.lookahead
                > beyond
            ):
                continue
            duties.append(self._pair(view.own, other, heading, pushed))
        return duties

    def _pair(self, body: Body, other: Body, heading: float, pushed: bool) -> Duty:
        """b = max(D - gamma s / 2, 2 D - gamma s): half the duty, or all if the other dies."""
        own, theirs, safety = self._margins, other.margins, self._safety
        if pushed:
            drift, dx, dy = safety.max_disturbance, body.px - other.px, body.py - other.py
            reach = own.reach + theirs.reach
        else:
            drift, dx, dy = 0.0, body.x - other.x, body.y - other.y
            reach = own.radius + theirs.radius + 2 * safety.position_noise
        distance = math.hypot(dx, dy)
        slack = distance - reach - other.doubt
        allowed = own.gain * slack if slack > 0.0 else 0.0
        floor = drift - allowed / 2 if allowed > 2 * drift else 2 * drift - allowed
        if other.doubt:  # stop short of where a lost robot may be; do not flee it
            floor = min(floor, 0.0)
        fastest = own.point_speed if own is theirs else max(own.point_speed, theirs.point_speed)
        moved = fastest * (2 * own.delay + safety.max_latency) + 2 * (own.noise + theirs.noise)
        cone = heading + _bearing_error(moved + other.doubt, distance)
        return Duty(other.name, math.atan2(dy, dx) - body.yaw, cone, floor, slack)

    def _walls(self, body: Body, domain: Domain, heading: float, pushed: bool) -> list[Duty]:
        """b = D - gamma s: the whole duty."""
        own = self._margins
        if pushed:
            drift, x, y = self._safety.max_disturbance, body.px, body.py
            reach = self._clearance + own.lookahead + own.reserve + own.noise
        else:
            drift, x, y = 0.0, body.x, body.y
            reach = self._clearance + self._safety.position_noise
        moved = own.point_speed * own.delay + own.noise
        duties = []
        for wall in domain.walls_near(x, y, reach + own.point_speed / own.gain):
            slack = wall.distance - reach
            cone = heading + (
                0.0 if wall.flat_for > moved else _bearing_error(moved, wall.distance)
            )
            away = math.atan2(wall.ny, wall.nx) - body.yaw
            duties.append(Duty("a wall", away, cone, drift - own.gain * max(slack, 0.0), slack))
        return duties


def _bearing_error(moved: float, distance: float) -> float:
    """Return the most that a vector's direction changes when its tip moves by `moved`."""
    return math.asin(moved / distance) if moved < distance else math.pi


def binding(duties: list[Duty], speed: float) -> list[Duty]:
    """Return the duties whose rows can cut off a point velocity of up to `speed` [m/s]."""
    least = -speed / math.cos(_WIDEST_STEP / 2)
    return [duty for duty in duties if duty.floor > least]


def half_planes(duties: list[Duty], alpha: float) -> list[Row]:
    """Return rows on the point's commanded body-frame velocity that imply the duties.

    A cone becomes a fan of directions. Where b > 0 the worst effectiveness is alpha, else 1; and
    where b < 0 it shrinks by cos(step / 2), which covers the directions between those of the fan.
    """
    rows = []
    for duty in duties:
        away, cone, floor = duty.away, min(duty.cone, math.pi), duty.floor
        steps = 2 * math.ceil(cone / _WIDEST_STEP)
        step = 2 * cone / steps if steps else 0.0
        bound = floor / alpha if floor > 0.0 else floor * math.cos(step / 2)
        angle = away - cone
        for _ in range(steps + 1):
            rows.append((math.cos(angle), math.sin(angle), bound))
            angle += step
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
