"""Checks of the theorem's premises that need no memory. Each returns a reason, or None.

They never change a constraint. The filter stops on the first two, and reports the others.
"""

from __future__ import annotations

import math
from numbers import Real

from ...coverage import Domain
from .. import codes
from ..state import ZERO, Reason
from .barriers import BarrierConstraint
from .drive import Drive
from .margins import LATE
from .view import View

# All tuned. They decide only what is reported, or when a pose is too absurd to drive on.
_SAME_POSITION = 0.02  # [m] between two robots' poses
_FARTHEST_OUTSIDE = 1.0  # [m] from which a robot still drives back into a convex domain
_VELOCITY_ERROR = 0.02  # [m/s] by which a measured velocity may be off
_TOO_FAST = 1.5  # times the closing speed that the theorem allows a neighbour

_ROUNDING = 1e-9  # [m]


def is_time(now: object) -> bool:
    """Return whether a clock's reading is a finite number."""
    return isinstance(now, (float, Real)) and math.isfinite(now)


def impossible_pose(view: View, domain: Domain | None) -> Reason | None:
    """Say why the robot's pose, though fresh, cannot be right.

    `domain` is None for a law without barriers, whose robots may overlap and leave the domain.
    """
    own, least = view.own, _SAME_POSITION if domain else 0.0
    if view.neighbours and (nearest := view.neighbours[0]).distance < least + _ROUNDING:
        text = (
            f"it and {nearest.name} are at the same place; "
            "poses must share one world frame, which wheel odometry does not"
        )
        return Reason(codes.SAME_POSITION, text, nearest.name)
    if view.wall_distance <= 0.0 and domain and not domain.contains(own.x, own.y):
        outside = -domain.clearance(own.x, own.y)
        if outside > (_FARTHEST_OUTSIDE if domain.convex else 0.0):
            text = (
                f"it is {outside:.2f} m outside the domain; if it is not, "
                "check that poses are in metres (mocap.units) and Z up (mocap.up_axis)"
            )
            return Reason(codes.OUTSIDE_DOMAIN, text)
    return None


def lost_neighbour_in_reach(view: View) -> Reason | None:
    """Name a neighbour that has been lost for so long that it may be on any side of the robot."""
    for other in view.neighbours:
        lost = other.warning is not None and other.warning.code == codes.NEIGHBOUR_LOST
        if lost and other.distance - other.margins.radius <= other.position_uncertainty:
            return other.warning
    return None


def missed_period(now: float, last_step: float, drive: Drive, timeout: float) -> Reason | None:
    """Say if the base has followed one command for longer than `timeout` [s] (premise P4)."""
    waited = now - last_step
    if waited > LATE * timeout and drive.input_at(now) != ZERO:
        text = f"it missed a period: {waited:.2f} s is over safety.command_timeout"
        return Reason(codes.MISSED_PERIOD, text)
    return None


def too_close(view: View, max_drift: float, largest_radius: float) -> Reason | None:
    """Say where the theorem's conclusion is seen to fail, by more than noise explains.

    Either the robot is inside a margin, or a neighbour closes faster than D + h / 2T.
    No neighbour's safety radius is above `largest_radius` [m].
    """
    own, margins = view.own, view.own.margins
    # A slack has both robots' noise taken off, and the noise itself may take off as much again.
    noise = 4.0 * (margins.noise + margins.offset)
    deepest = -noise - view.unseen_travel - margins.latency_margin - _ROUNDING
    for constraint in view.centre_constraints:
        if constraint.slack < deepest and not constraint.precautionary:
            return _inside("safe distance", constraint)
    for constraint in view.lookahead_constraints:
        if constraint.slack < deepest and not constraint.precautionary:
            return _inside("margin for drift", constraint)
    fastest = 2.0 * margins.near_point_speed  # a larger share than this never binds
    farthest = margins.radius + largest_radius + 2.0 * margins.delay * fastest
    harmless = _TOO_FAST * max_drift + _VELOCITY_ERROR  # a closing speed, at any distance
    for other in view.neighbours:
        if other.distance > farthest:
            break
        if other.velocity is None:
            continue
        vx, vy = other.velocity
        closing = (vx * (own.x - other.x) + vy * (own.y - other.y)) / other.distance
        if closing <= harmless:
            continue
        h = other.distance - margins.radius - other.margins.radius + noise
        allowed = max_drift + h / (2.0 * margins.delay) if h > 0.0 else max_drift
        if allowed <= fastest and closing > _TOO_FAST * allowed + _VELOCITY_ERROR:
            text = f"{other.name} closes faster than its share allows"
            return Reason(codes.NEIGHBOUR_TOO_FAST, text, other.name)
    return None


def _inside(margin: str, constraint: BarrierConstraint) -> Reason:
    text = f"it is inside the {margin} of {constraint.name}"
    if constraint.cone >= math.pi / 2:
        text += ", too near to tell which way is away: move them apart by hand"
    return Reason(codes.INSIDE_MARGIN, text, constraint.name)
