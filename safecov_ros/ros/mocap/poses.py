"""Converts a driver's 3-D poses to planar states in the world frame. It imports no ROS."""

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

# A pose beyond these limits points to wrong units or a wrong up axis. They are chosen to pass any
# TurtleBot with markers on top, and to fail the 90 degree tilt of a wrong axis.
_MAX_HEIGHT = 0.75  # [m] above or below the floor
_MAX_PERSON_HEIGHT = 2.5  # [m]; of a marker on a hat, or in a raised hand
_MIN_COS_TILT = math.cos(math.radians(40))
_MIN_SQUARED_NORM = 0.25  # chosen between a unit quaternion and the zero one of a hidden body

# The velocity is a backward difference over an interval between these two. The least is chosen to
# average out position noise, and the greatest so that no difference spans a dropout.
MIN_INTERVAL, MAX_INTERVAL = 0.08, 0.3  # [s]
# A difference over this many top speeds is a jump; chosen to allow for noise.
_JUMP_SPEED_FACTOR = 2
MAX_HISTORY = 256  # poses; only bounds the memory if the stamps stop advancing


class Pose(NamedTuple):
    """A position, and an orientation as a quaternion that need not be normalised."""

    x: float
    y: float
    z: float
    qx: float
    qy: float
    qz: float
    qw: float

    @property
    def is_valid(self) -> bool:
        """Whether it is finite, and has an orientation."""
        x, y, z, qx, qy, qz, qw = self
        squared_norm = qx * qx + qy * qy + qz * qz + qw * qw
        return math.isfinite(x + y + z + squared_norm) and squared_norm >= _MIN_SQUARED_NORM

    @property
    def problem(self) -> str:
        """Why this cannot be a robot on a Z-up floor, in metres; or ""."""
        if not self.is_valid:
            return HIDDEN
        _, _, z, qx, qy, qz, qw = self
        squared_norm = qx * qx + qy * qy + qz * qz + qw * qw
        cos_tilt = 1 - 2 * (qx * qx + qy * qy) / squared_norm  # entry (z, z) of the rotation matrix
        tilted = cos_tilt < _MIN_COS_TILT
        return OFF_THE_FLOOR if tilted or abs(z) > _MAX_HEIGHT else ""

    @property
    def yaw(self) -> float:
        """The direction of the body's x axis on the floor [rad]."""
        _, _, _, qx, qy, qz, qw = self
        return math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)

    def of_a_person(self) -> Pose:
        """Return the upright pose on the floor below a marker that a person wears.

        A hat is high and tilts, and a single marker has no orientation. A pose that is no person's
        either, such as a hidden body's zeros or one in millimetres, is returned as it is.
        """
        oriented = self.is_valid
        if not abs(self.z) <= _MAX_PERSON_HEIGHT or not (oriented or self.x or self.y):
            return self
        half = self.yaw / 2 if oriented else 0.0
        return Pose(self.x, self.y, 0.0, 0.0, 0.0, math.sin(half), math.cos(half))


class BodyTracker:
    """Turns one rigid body's poses into states of its robot's axle, or its bystander's centre."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self._mocap = scenario.require_mocap()
        self._person = person = scenario.people.get(robot)
        self._offset = (person or scenario.robot(robot)).marker_offset or (0.0, 0.0, 0.0)
        self._jump_speed = (
            _JUMP_SPEED_FACTOR * (person or scenario.model_of(robot)).max_speed
            + scenario.safety.max_disturbance
        )
        self._recent: deque[RobotState] = deque(maxlen=MAX_HISTORY)
        self.turn_rate = 0.0

    def to_world(self, pose: Pose) -> Pose:
        """Return a driver's pose in metres, Z up. A Vicon's (0, 0, 0) for "hidden" becomes NaN."""
        x, y, z, qx, qy, qz, qw = pose
        scale = self._mocap.scale if x or y or z else math.nan
        if self._mocap.up_axis == "y":  # a quarter turn about x, of the world and the body alike
            y, z, qy, qz = -z, y, -qz, qy
        pose = Pose(scale * x, scale * y, scale * z, qx, qy, qz, qw)
        if self._person and (pose.is_valid or not any(self._offset[:2])):  # an offset needs a yaw
            return pose.of_a_person()
        return pose

    def state(self, stamp: float, pose: Pose) -> RobotState:
        """Return the axle's world-frame state, given a valid world-frame pose of the rigid body.

        With marker_offset = (dx, dy, dyaw) in the robot's frame [m, m, rad]:

            yaw = body yaw - dyaw,    (x, y) = body position - R(yaw) (dx, dy).

        The velocity is a backward difference over about 0.1 s, and None across a dropout or a jump.
        """
        dx, dy, dyaw = self._offset
        yaw = wrap(pose.yaw - dyaw)
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = pose.x - dx * cos + dy * sin, pose.y - dx * sin - dy * cos
        recent, state = self._recent, RobotState(stamp, x, y, yaw)
        if recent and stamp < recent[-1].stamp:
            recent.clear()
        recent.append(state)
        while len(recent) > 1 and stamp - recent[1].stamp >= MIN_INTERVAL:
            recent.popleft()
        elapsed = stamp - recent[0].stamp
        if not MIN_INTERVAL <= elapsed <= MAX_INTERVAL:
            return state
        vx, vy = (x - recent[0].x) / elapsed, (y - recent[0].y) / elapsed
        if math.hypot(vx, vy) > self._jump_speed:
            return state
        self.turn_rate = wrap(yaw - recent[0].yaw) / elapsed
        return RobotState(stamp, x, y, yaw, vx, vy)
