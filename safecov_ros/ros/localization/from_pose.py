"""A robot's pose from a localiser's occasional poses, and odometry in between. It imports no ROS.

A pose stamped t gives the correction

    T(map, odom) = T(map, base)(t) T(odom, base)(t)^-1,

with the odometry interpolated at t. AMCL sends a pose only after the robot has moved, so silence at
rest is no fault. Silence over `localization.max_travel`, or over a full turn, is one.
"""

from __future__ import annotations

import bisect
import math
from collections import deque
from typing import NamedTuple

from ...control.safety.track import wrap
from ..tf.tree import Transform
from .fix import ODOMETRY_TIMEOUT, Fix, NoFix

_KEPT = 1024  # odometry messages; chosen to cover 10 s at 100 Hz, far more than a localiser lags
# A pose may be stamped this far outside the odometry that has arrived, and still belong to it.
# Chosen as two periods of a TurtleBot's odometry.
_STAMP_SLACK = 0.1  # [s]
_MAX_TURN = math.tau  # [rad] without a pose; chosen far above AMCL's update_min_a of 0.2


class Stamped(NamedTuple):
    """A transform, and when it was true [s]."""

    stamp: float
    transform: Transform


class PoseSource:
    """Joins one robot's poses and odometry.

    predates_odometry: the pose in use is older than all odometry that was heard, as a latched one
                       may be. It is right only if the robot has not moved in between.
    """

    def __init__(self, pose_topic: str, odom_topic: str, max_travel: float) -> None:
        self._pose_topic, self._odom_topic, self._max_travel = pose_topic, odom_topic, max_travel
        self._history: deque[Stamped] = deque(maxlen=_KEPT)  # its yaw is not wrapped
        self._stamp, self._heard_at = 0.0, -math.inf  # of the newest odometry
        self._last_pose: Stamped | None = None
        self._pending: Stamped | None = None  # a pose that waits for the odometry of its time
        self._anchor: tuple[Transform, Transform] | None = None  # a pose, and the odometry at it
        self.predates_odometry = False

    def add_odometry(self, stamp: float, transform: Transform, now: float) -> None:
        """Record T(odom, base), which arrived at ROS time `now` [s]."""
        time, history = stamp or now, self._history  # a stamp of zero was never filled in
        if history and time < history[-1].stamp - ODOMETRY_TIMEOUT:  # the clock has jumped back
            history.clear()
            self._last_pose = self._pending = self._anchor = None
        if history:
            if time <= history[-1].stamp:
                return
            yaw = history[-1].transform.yaw
            transform = transform._replace(yaw=yaw + wrap(transform.yaw - yaw))
        history.append(Stamped(time, transform))
        self._stamp, self._heard_at = stamp, now
        self._settle()

    def add_pose(self, stamp: float, transform: Transform) -> None:
        """Record T(map, base). One that is unstamped, or stamped in the future, holds now."""
        if (pose := Stamped(stamp, transform)) != self._last_pose:  # it may be delivered twice
            self._last_pose = self._pending = pose
            self._settle()

    def fix(self, now: float) -> Fix:
        """Return the pose at ROS time `now` [s]. Raises NoFix."""
        if not self._history:
            raise NoFix(
                f"no odometry has arrived on {self._odom_topic}: start the base under the robot's "
                "name, or set localization.odom_topic"
            )
        if abs(now - self._heard_at) > ODOMETRY_TIMEOUT:
            raise NoFix(f"odometry has stopped: nothing new on {self._odom_topic}")
        if self._anchor is None:
            raise NoFix(
                f"no pose has arrived on {self._pose_topic}: start the localiser and give it an "
                "initial pose, or set localization.pose_topic"
            )
        (pose, then), odometry = self._anchor, self._history[-1].transform
        far = math.dist(odometry[:2], then[:2]) > self._max_travel
        if far or abs(odometry.yaw - then.yaw) > _MAX_TURN:
            moved = f"{self._max_travel:g} m (localization.max_travel)" if far else "a full turn"
            raise NoFix(
                f"the localiser, or its scanner, has stopped: no pose on {self._pose_topic} "
                f"in {moved}"
            )
        caution = ""
        if self.predates_odometry:
            caution = (
                f"the pose on {self._pose_topic} is older than the odometry heard, so the robot is "
                "taken to have stood still since"
            )
        source = f"{self._pose_topic} with {self._odom_topic}"
        return Fix(self._stamp, self._heard_at, pose.without(then), odometry, source, caution)

    def _settle(self) -> None:
        """Take the pending pose into use, once the odometry has reached its stamp."""
        if self._pending is None or not self._history:
            return
        (stamp, pose), newest = self._pending, self._history[-1].stamp
        if not stamp or stamp > newest + _STAMP_SLACK:
            stamp = newest
        if stamp <= newest:
            self._pending, self._anchor = None, (pose, self._odometry_at(stamp))
            self.predates_odometry = stamp < self._history[0].stamp - _STAMP_SLACK

    def _odometry_at(self, stamp: float) -> Transform:
        index = bisect.bisect_left(self._history, stamp, key=lambda entry: entry.stamp)
        if index == 0:
            return self._history[0].transform
        (t0, before), (t1, after) = self._history[index - 1], self._history[index]
        share = (stamp - t0) / (t1 - t0)
        return Transform(*(a + share * (b - a) for a, b in zip(before, after, strict=True)))
