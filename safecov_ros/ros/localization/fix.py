"""A robot's pose on the map, as a localiser's correction times its odometry. It imports no ROS.

    T(map, base) = T(map, odom) T(odom, base)                                        (REP 105)

Odometry is smooth and frequent, and drifts. The correction is rare, and jumps. So a state takes its
stamp and its velocity from the odometry alone, and the newest correction as it is: smoothing a jump
would only keep a known error for longer.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from ...control import RobotState
from ...control.safety.track import wrap
from ..mocap.poses import MAX_HISTORY, MAX_INTERVAL, MIN_INTERVAL
from ..tf.tree import Transform

# Odometry counts as stopped after this long. The states end with its last message, so this only
# delays the explanation. Chosen as ten periods of a TurtleBot's.
ODOMETRY_TIMEOUT = 0.5  # [s]


class NoFix(Exception):
    """The robot's pose is not known. The text says why, and what to do."""


class Fix(NamedTuple):
    """The two factors of a pose.

    stamp:    the odometry's own [s].
    heard_at: when that odometry arrived, in ROS time [s].
    source:   where both came from, for people.
    caution:  what the pose assumes beyond the localiser's word, or "".
    """

    stamp: float
    heard_at: float
    correction: Transform
    odometry: Transform
    source: str
    caution: str = ""


class StateMaker:
    """Turns one robot's fixes into states.

    turn_rate: that of the last state which had a velocity [rad/s].
    """

    def __init__(self) -> None:
        self._recent: deque[Fix] = deque(maxlen=MAX_HISTORY)
        self.turn_rate = 0.0

    def state(self, fix: Fix) -> RobotState | None:
        """Return the world-frame state, or None if this odometry has given one already.

        The velocity is the odometry's backward difference over about 0.1 s, turned into the world
        frame. It is None across a dropout.
        """
        recent = self._recent
        if recent and fix.heard_at == recent[-1].heard_at and fix.stamp == recent[-1].stamp:
            return None
        if recent and fix.stamp < recent[-1].stamp:
            recent.clear()
        recent.append(fix)
        while len(recent) > 1 and fix.stamp - recent[1].stamp >= MIN_INTERVAL:
            recent.popleft()
        pose, elapsed = fix.correction.then(fix.odometry), fix.stamp - recent[0].stamp
        if not MIN_INTERVAL <= elapsed <= MAX_INTERVAL:
            return RobotState(fix.stamp, pose.x, pose.y, wrap(pose.yaw))
        before = fix.correction.then(recent[0].odometry)
        self.turn_rate = wrap(pose.yaw - before.yaw) / elapsed
        vx, vy = (pose.x - before.x) / elapsed, (pose.y - before.y) / elapsed
        return RobotState(fix.stamp, pose.x, pose.y, wrap(pose.yaw), vx, vy)
