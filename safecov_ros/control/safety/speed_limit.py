"""The speed limit of a fast robot, from the room around it: Lemma 7 of docs/safety.md.

The barrier's margins are sized for a robot's *near* speed W. It may exceed that by w only if it
will be back at W before anything can come near, in whichever direction either of them moves:

    distance >= start + ((V + U) w + w² / 2) / beta

V bounds its true speed at W, U is the top speed of the other robot (0 for a wall), and beta is the
deceleration that it keeps to. `start` holds the margins, and the travel during all the delays.
Distances are between centres [m]. Speeds are the faster wheel's, or a holonomic robot's [m/s].
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...coverage import Domain
    from .margins import Margins
    from .view import View

TAIL_LAGS = 3  # time constants after which the rest of a motor's lag is taken as a margin; tuned


def distance_for_top_speed(own: Margins, other: Margins) -> float:
    """Return the distance [m] from another robot's centre at which a robot has its top speed."""
    return _start_from_robot(own, other) + _slowing_distance(own, other.point_speed)


def wall_distance_for_top_speed(own: Margins, clearance: float) -> float:
    """Return the same for a wall, from which the centre must keep `clearance` [m]."""
    return _start_from_wall(own, clearance) + _slowing_distance(own, 0.0)


def excess_in_room(view: View, domain: Domain, clearance: float) -> float:
    """Return w [m/s], the most by which the robot may now exceed its near speed."""
    body, own = view.own, view.own.margins
    excess = own.excess_speed
    start = _start_from_wall(own, clearance)
    for wall in domain.walls_near(body.x, body.y, start + _slowing_distance(own, 0.0)):
        excess = min(excess, _excess(own, wall.distance - start, 0.0))
    for other in view.neighbours:
        room = other.distance - other.position_uncertainty - _start_from_robot(own, other.margins)
        excess = min(excess, _excess(own, room, other.margins.point_speed))
    return excess


def excess_near_wall(own: Margins, distance: float, clearance: float, speed: float = 0.0) -> float:
    """Return w [m/s] for one thing `distance` [m] away, which may come at up to `speed` [m/s]."""
    return _excess(own, distance - _start_from_wall(own, clearance, speed), speed)


def _start_from_robot(own: Margins, other: Margins) -> float:
    radii = own.barrier_radius + own.lookahead + other.barrier_radius + other.lookahead
    near = own.time_scale * (own.near_point_speed + other.near_point_speed)
    return radii + _start(own, near, 2 * own.near_point_speed / own.gain, other.point_speed)


def _start_from_wall(own: Margins, clearance: float, speed: float = 0.0) -> float:
    margin = clearance + own.barrier_radius - own.radius + own.lookahead
    margin += own.near_point_speed * own.model.lag  # the most that a wall's margin for lag can be
    near = own.time_scale * (own.near_point_speed + speed)
    return margin + _start(own, near, own.near_point_speed / own.gain, speed)


def _start(own: Margins, near: float, binds: float, other_speed: float) -> float:
    """Return the slack [m] from which the robot may exceed its near speed.

    The proof needs it slow at a slack of `near`. It is also slow by `binds`, where the barrier's
    constraint begins, so that this never stops it short.
    """
    closing = own.near_point_speed + other_speed
    proved = near + closing * (own.reaction + own.settling)
    proved += own.excess_speed * (own.reaction + own.model.lag)
    return max(proved, binds + closing * own.reaction)


def _slowing_distance(own: Margins, other_speed: float) -> float:
    w = own.excess_speed
    return w * (own.near_point_speed + other_speed + w / 2) / own.deceleration


def _excess(own: Margins, room: float, other_speed: float) -> float:
    """Return the w whose slowing distance is `room` [m]; 0 if there is none."""
    if not room > 0.0:
        return 0.0
    closing = own.near_point_speed + other_speed
    return math.sqrt(closing * closing + 2 * own.deceleration * room) - closing
