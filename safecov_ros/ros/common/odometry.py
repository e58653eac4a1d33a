"""RobotState to and from nav_msgs/Odometry: a world-frame pose with a body-frame twist."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from ...control import RobotState
from ...control.safety.track import measured_velocity
from ...control.state import sigma_of
from ...scenario import Point
from ..mocap.drivers import pose_of
from ..mocap.poses import Pose
from .cdr import HEADER, PLAIN_CDR, before_doubles, pack_header, with_doubles, with_string
from .frames import plain_frame
from .names import base_frame
from .node import seconds

# A twist variance this large, or negative, means "not measured", by the usual ROS convention.
_UNMEASURED_VARIANCE = 1e6

# The pose (7 doubles); entries xx, xy and yy of its covariance (0, 1 and 7 of 36); linear x and y;
# the rest of the twist (32 bytes, skipped); and the first entry of the twist's covariance.
_NUMBERS = struct.Struct("<7d2d40xd224x2d32xd")
# The pose, its covariance, linear x and y, angular z, and the first entry of the twist's
# covariance. Skipped bytes are packed as zeros.
_ALL_NUMBERS = struct.Struct("<7d36d2d24xdd280x")


def to_odometry(
    state: RobotState,
    frame: str,
    robot: str,
    turn_rate: float = 0.0,
    covariance: Sequence[float] | None = None,
) -> bytes:
    """Return the serialised message for a state and a yaw rate [rad/s], with a body-frame twist.

    `covariance` is the pose's 36 entries, where more is known than the state's `position_sigma`.
    """
    pose = state.x, state.y, 0.0, 0.0, 0.0, math.sin(state.yaw / 2), math.cos(state.yaw / 2)
    if covariance is None:
        covariance = [0.0] * 36
        covariance[0] = covariance[7] = (state.position_sigma or 0.0) ** 2
    twist = 0.0, 0.0, 0.0, _UNMEASURED_VARIANCE
    if velocity := measured_velocity(state):
        (vx, vy), cos, sin = velocity, math.cos(state.yaw), math.sin(state.yaw)
        twist = vx * cos + vy * sin, vy * cos - vx * sin, turn_rate, 0.0
    start = with_string(pack_header(state.stamp, frame), base_frame(robot))
    return with_doubles(start, _ALL_NUMBERS.pack(*pose, *covariance, *twist))


def unusable_odometry(stamp: float, pose: Pose, frame: str) -> bytes:
    """Return a serialised message with an invalid pose, so that the agents can report its fault."""
    start = with_string(pack_header(stamp, frame), "")
    return with_doubles(start, _ALL_NUMBERS.pack(*pose, *[0.0] * 40))


class Reading(NamedTuple):
    """The fields of an Odometry message that are used.

    `pose` is in the frame named `frame`. `linear` is the body-frame velocity [m/s], and `variance`
    is that of its x component. `covariance` is the position's xx, xy and yy [m²].
    """

    stamp: float
    frame: str
    pose: Pose
    linear: Point
    variance: float
    covariance: tuple[float, float, float] = (0.0, 0.0, 0.0)


def read_odometry(data: bytes) -> Reading:
    """Read a serialised message. Unpacking plain CDR here is far quicker than in rclpy."""
    if data[:2] != PLAIN_CDR:
        message = deserialize_message(data, Odometry)
        header, twist = message.header, message.twist
        linear = twist.twist.linear.x, twist.twist.linear.y
        stamp, pose = seconds(header.stamp), pose_of(message.pose.pose)
        xx, xy, yy = message.pose.covariance[[0, 1, 7]].tolist()
        return Reading(stamp, header.frame_id, pose, linear, twist.covariance[0], (xx, xy, yy))
    sec, nanosec, length = HEADER.unpack_from(data)
    frame = data[HEADER.size : HEADER.size + length].rstrip(b"\0").decode(errors="replace")
    offset = HEADER.size + length + -length % 4
    offset += 4 + int.from_bytes(data[offset : offset + 4], "little")  # past child_frame_id
    *numbers, xx, xy, yy, vx, vy, variance = _NUMBERS.unpack_from(data, before_doubles(offset))
    return Reading(sec + nanosec * 1e-9, frame, Pose(*numbers), (vx, vy), variance, (xx, xy, yy))


def state_of(
    reading: Reading, frame: str, received: float, person: bool = False
) -> tuple[RobotState, str]:
    """Return a message's world-frame state, and "" or the reason why it is unusable.

    An unusable message gives a state whose position is NaN. `frame` is the expected world frame,
    and `received` the arrival time [s]. A twist of exact zeros counts as not measured, since many
    publishers never fill it in; and so does a covariance. A `person` need not be upright.
    """
    stamp, frame_id, pose, (vx_body, vy_body), variance, covariance = reading
    if person:
        pose = pose.of_a_person()
    problem = pose.problem
    if plain_frame(frame_id, frame) != frame and frame_id.endswith("odom"):
        problem = (
            f"is in frame '{frame_id}': wheel odometry starts at zero on every robot, "
            f"so give a pose in the shared frame '{frame}'"
        )
    if problem:
        return RobotState(stamp, math.nan, math.nan, received=received), problem
    yaw, vx, vy = pose.yaw, None, None
    if (vx_body or vy_body) and 0.0 <= variance < _UNMEASURED_VARIANCE:
        cos, sin = math.cos(yaw), math.sin(yaw)
        vx, vy = vx_body * cos - vy_body * sin, vx_body * sin + vy_body * cos
    sigma = sigma_of(*covariance) if any(covariance) else None
    return RobotState(stamp, pose.x, pose.y, yaw, vx, vy, True, received, None, sigma), ""
