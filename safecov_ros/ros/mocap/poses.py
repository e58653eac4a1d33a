"""Poses in space, as drivers give them, brought down to the floor. It imports no ROS."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from ...control import RobotState
from ...control.safety.track import wrap
from ...scenario import Scenario

HIDDEN = "has no valid pose, so the body may be hidden"
OFF_THE_FLOOR = (
    "is off the floor or tilted: poses must be in metres, not millimetres (mocap.units), "
    "and Z up, not Y up (mocap.up_axis)"
)

_HIGHEST = 0.75  # [m] above or below the floor
_UPRIGHT = math.cos(math.radians(40))
_VELOCITY_SPAN, _VELOCITY_GAP = 0.08, 0.3  # [s]: least and most time between two poses compared


class Pose(NamedTuple):
    """A position and a quaternion of any length."""

    x: float
    y: float
    z: float
    qx: float
    qy: float
    qz: float
    qw: float

    @property
    def problem(self) -> str:
        """Why this cannot be a robot on a Z-up floor, in metres; or ""."""
        _, _, z, qx, qy, qz, qw = self
        norm = qx * qx + qy * qy + qz * qz + qw * qw
        if not math.isfinite(self.x + self.y + z + norm) or norm < 0.25:
            return HIDDEN
        tilted = 1 - 2 * (qx * qx + qy * qy) / norm < _UPRIGHT
        return OFF_THE_FLOOR if tilted or abs(z) > _HIGHEST else ""

    @property
    def yaw(self) -> float:
        """The direction of the body's x axis on the floor [rad]."""
        _, _, _, qx, qy, qz, qw = self
        return math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)


class BodyTracker:
    """Turns one mocap body's poses into the states of its robot's axle."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self._mocap = scenario.require_mocap()
        self._offset = scenario.robot(robot).marker_offset or (0.0, 0.0, 0.0)
        self._fastest = 2 * scenario.model_of(robot).max_speed + scenario.safety.max_disturbance
        self._recent: deque[RobotState] = deque(maxlen=256)
        self.turn_rate = 0.0

    def to_world(self, pose: Pose) -> Pose:
        """Return a driver's pose in metres, Z up. A Vicon's (0, 0, 0) for "hidden" becomes NaN."""
        x, y, z, qx, qy, qz, qw = pose
        scale = self._mocap.scale if x or y or z else math.nan
        if self._mocap.up_axis == "y":  # a quarter turn about x, of the world and the body alike
            y, z, qy, qz = -z, y, -qz, qy
        return Pose(scale * x, scale * y, scale * z, qx, qy, qz, qw)

    def state(self, stamp: float, pose: Pose) -> RobotState:
        """Return the axle's state for a valid world-frame pose of the markers.

        The velocity is the difference from a pose about 0.1 s older; None across a gap or a jump.
        """
        ahead, left, turned = self._offset
        yaw = wrap(pose.yaw - turned)
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = pose.x - ahead * cos + left * sin, pose.y - ahead * sin - left * cos
        recent, state = self._recent, RobotState(stamp, x, y, yaw)
        if recent and stamp < recent[-1].stamp:
            recent.clear()
        recent.append(state)
        while len(recent) > 1 and stamp - recent[1].stamp >= _VELOCITY_SPAN:
            recent.popleft()
        elapsed = stamp - recent[0].stamp
        if not _VELOCITY_SPAN <= elapsed <= _VELOCITY_GAP:
            return state
        vx, vy = (x - recent[0].x) / elapsed, (y - recent[0].y) / elapsed
        if math.hypot(vx, vy) > self._fastest:
            return state
        self.turn_rate = wrap(yaw - recent[0].yaw) / elapsed
        return RobotState(stamp, x, y, yaw, vx, vy)
