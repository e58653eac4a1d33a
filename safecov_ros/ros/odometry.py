"""RobotState to and from nav_msgs/Odometry: a world-frame pose with a body-frame twist."""

from __future__ import annotations

import math
from typing import Any

from nav_msgs.msg import Odometry

from ..control import RobotState
from ..control.track import measured_velocity
from .drivers import pose_of
from .node import seconds, set_stamp
from .poses import Pose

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


def unusable_odometry(stamp: float, pose: Pose, frame: str) -> Any:
    """Return a message that carries a pose as it came, for the agents to refuse."""
    message = Odometry()
    set_stamp(message.header.stamp, stamp)
    message.header.frame_id = frame
    p, q = message.pose.pose.position, message.pose.pose.orientation
    p.x, p.y, p.z, q.x, q.y, q.z, q.w = pose
    return message


def from_odometry(message: Any, frame: str, received: float) -> tuple[RobotState, str]:
    """Return a message's state and, if that is unusable and so not finite, why.

    A twist of exact zeros counts as not measured, since many publishers never fill it in.
    """
    stamp, given = seconds(message.header.stamp), message.header.frame_id
    pose = pose_of(message.pose.pose)
    problem = pose.problem
    if given != frame and given.endswith("odom"):
        problem = (
            f"is in frame '{given}': wheel odometry starts at zero on every robot, "
            f"so give a pose in the shared frame '{frame}'"
        )
    if problem:
        return RobotState(stamp, math.nan, math.nan, received=received), problem
    yaw, linear = pose.yaw, message.twist.twist.linear
    vx = vy = None
    if (linear.x or linear.y) and 0.0 <= message.twist.covariance[0] < _UNMEASURED:
        cos, sin = math.cos(yaw), math.sin(yaw)
        vx, vy = linear.x * cos - linear.y * sin, linear.x * sin + linear.y * cos
    return RobotState(stamp, pose.x, pose.y, yaw, vx, vy, received=received), ""
