"""What was sent and heard during a calibration. Points of the floor are complex: x + i y."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..control import RobotState
from ..control.safety.track import wrap

STEADYING = 5  # poses; the median of so many is proof against two outliers


class Place(NamedTuple):
    """A position [m] and a yaw [rad] in the world frame."""

    position: complex
    yaw: float


class Sent(NamedTuple):
    """A command (v [m/s], omega [rad/s]), which holds from `time` [s] until the next."""

    time: float
    v: float
    omega: float


@dataclass
class Record:
    """One robot's commands and valid poses, oldest first. Every pose has its `received` time.

    others: the poses of the other robots that are heard.
    """

    commands: list[Sent] = field(default_factory=list)
    poses: list[RobotState] = field(default_factory=list)
    others: dict[str, list[RobotState]] = field(default_factory=dict)


def arrival(pose: RobotState) -> float:
    """Return when a pose arrived [s]."""
    return pose.stamp if pose.received is None else pose.received


def median_place(poses: Sequence[RobotState]) -> Place:
    """Return the median of some poses. That of the yaw is taken about their mean direction."""
    about = math.atan2(sum(math.sin(p.yaw) for p in poses), sum(math.cos(p.yaw) for p in poses))
    yaw = about + statistics.median(wrap(p.yaw - about) for p in poses)
    x, y = statistics.median(p.x for p in poses), statistics.median(p.y for p in poses)
    return Place(complex(x, y), wrap(yaw))


def newest_place(poses: Sequence[RobotState]) -> Place:
    """Return where a robot is now, without its outliers."""
    return median_place(poses[-STEADYING:])
