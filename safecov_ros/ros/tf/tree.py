"""The frames that other nodes publish, and where a robot's pose may be attached to them.

A tf frame has one parent. A base that publishes `odom` to `base_footprint` has used that of
`base_footprint`, so its pose goes above `odom`, as REP 105 asks and AMCL does:

    T(world, odom) = T(world, base_footprint) T(odom, base_footprint)^-1

Robots stand upright, so roll and pitch are ignored. It imports no ROS.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

_KEPT = 64  # transforms of each frame; chosen to cover a state's age at any usual rate


class Transform(NamedTuple):
    """A frame's pose in its parent, in m and rad."""

    x: float
    y: float
    z: float
    yaw: float

    def then(self, last: Transform) -> Transform:
        """Return this transform followed by `last`: T(a, c) = T(a, b) T(b, c)."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.x + cos * last.x - sin * last.y, self.y + sin * last.x + cos * last.y
        return Transform(x, y, self.z + last.z, self.yaw + last.yaw)

    def without(self, last: Transform) -> Transform:
        """Return T such that T followed by `last` is this transform."""
        yaw = self.yaw - last.yaw
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = self.x - cos * last.x + sin * last.y, self.y - sin * last.x - cos * last.y
        return Transform(x, y, self.z - last.z, yaw)


IDENTITY = Transform(0.0, 0.0, 0.0, 0.0)


class FrameTree:
    """Each frame's parent and newest transforms. A parent that falls silent is not forgotten."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._history: dict[str, deque[tuple[float, Transform]]] = {}

    def add(self, parent: str, child: str, stamp: float, transform: Transform) -> None:
        """Record another node's transform, stamped in s."""
        if self._parents.get(child) != parent:
            self._parents[child], self._history[child] = parent, deque(maxlen=_KEPT)
        self._history[child].append((stamp, transform))

    def root_of(self, frame: str, stamp: float, pose: Transform) -> tuple[str, Transform]:
        """Return the frame without a parent above `frame`, and its pose if `frame` has `pose`."""
        for _ in self._parents:  # a loop in the tree must not hang
            if frame not in self._parents:
                break
            _, nearest = min(self._history[frame], key=lambda entry: abs(entry[0] - stamp))
            frame, pose = self._parents[frame], pose.without(nearest)
        return frame, pose
