"""RobotState to and from nav_msgs/Odometry: a world-frame pose with a body-frame twist."""

from __future__ import annotations

import math
from typing import Any

from nav_msgs.msg import Odometry

from ..control import RobotState
from ..control.track import measured_velocity
from .node import seconds, set_stamp

_HIGHEST = 0.75  # [m] above or below the floor
_UPRIGHT = math.cos(math.radians(40))
_UNMEASURED = 1e6  # a twist variance this large, or negative, means "not measured"


def to_odometry(state: RobotState, frame: str, robot: str, turn_rate: float = 0.0) -> Any:
    """Return the message for a robot's state."""
    message = Odometry()
    set_stamp(message.header.stamp, state.stamp)
    message.header.frame_id, message.child_frame_id = frame, f"{robot}/base_footprint"
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = float(state.x), float(state.y)
    pose.orientation.z, pose.orientation.w = math.sin(state.yaw / 2), math.cos(state.yaw / 2)
    if velocity := measured_velocity(state):
        cos, sin = math.cos(state.yaw), math.sin(state.yaw)
        twist.linear.x = velocity[0] * cos + velocity[1] * sin
        twist.linear.y = velocity[1] * cos - velocity[0] * sin
        twist.angular.z = float(turn_rate)
    else:
        message.twist.covariance[0] = _UNMEASURED
    return message


def from_odometry(message: Any, frame: str, received: float) -> tuple[RobotState, str]:
    """Return a message's state and, if that is unusable and so not finite, why.

    A twist of exact zeros counts as not measured, since many publishers never fill it in.
    """
    stamp = seconds(message.header.stamp)
    p, q = message.pose.pose.position, message.pose.pose.orientation
    norm = q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w
    given = message.header.frame_id
    problem = ""
    if given != frame and given.rsplit("/", 1)[-1].endswith("odom"):
        problem = (
            f"is in frame '{given}': wheel odometry starts at zero on every robot, "
            f"so give a pose in the shared frame '{frame}'"
        )
    elif not math.isfinite(p.x + p.y + p.z + norm) or norm < 0.25:
        problem = "has no valid pose, so the body may be hidden"
    elif abs(p.z) > _HIGHEST or 1 - 2 * (q.x * q.x + q.y * q.y) / norm < _UPRIGHT:
        problem = (
            "is off the floor or tilted: poses must be in metres, not millimetres (mocap.units), "
            "and Z up, not Y up (mocap.up_axis)"
        )
    if problem:
        return RobotState(stamp, math.nan, math.nan), problem
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    linear = message.twist.twist.linear
    vx = vy = None
    if (linear.x or linear.y) and 0.0 <= message.twist.covariance[0] < _UNMEASURED:
        cos, sin = math.cos(yaw), math.sin(yaw)
        vx, vy = linear.x * cos - linear.y * sin, linear.x * sin + linear.y * cos
    return RobotState(stamp, p.x, p.y, yaw, vx, vy, received=received), ""
