"""When each pose was true, and how old the poses are in use."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..control import RobotState
from ..control.safety.track import CLOCK_SLOP, FOREIGN_AGE
from .record import arrival

Array = NDArray[np.float64]

_USUAL = 0.99  # the quantile of ages that is taken; an older state only stops a robot for a period


def stamps_run(poses: Sequence[RobotState]) -> bool:
    """Return whether the stamps advance with time, on whatever clock."""
    stamped, passed = poses[-1].stamp - poses[0].stamp, arrival(poses[-1]) - arrival(poses[0])
    return passed / 2 < stamped < 2 * passed


def stamped_age(poses: Sequence[RobotState]) -> float | None:
    """Return the median age on arrival [s], or None if the stamps are from another clock."""
    age = float(np.median([arrival(pose) - pose.stamp for pose in poses]))
    return age if -CLOCK_SLOP <= age <= FOREIGN_AGE else None


def pose_times(poses: Sequence[RobotState]) -> Array:
    """Return a time for each pose on our own clock [s], with the quickest poses taken as new.

    The stamps give the spacing, since they are free of the network's jitter. The delay that all
    poses share is left to the fit, which finds it whether the stamps show it or hide it.
    """
    arrivals = np.array([arrival(pose) for pose in poses])
    if not stamps_run(poses):
        return arrivals
    stamps = np.array([pose.stamp for pose in poses])
    return np.asarray(stamps + np.quantile(arrivals - stamps, 1 - _USUAL))


def latency(poses: Sequence[RobotState], dead_time: float) -> float:
    """Return the age of a state in use plus the command's delay [s].

    A state is in use until the next arrives. `dead_time` [s] runs from sending a command to its
    first effect, in `pose_times`. The result is never under the age that the stamps show, since
    an agent goes by that.
    """
    replaced = np.array([arrival(pose) for pose in poses[1:]])
    total = float(np.quantile(replaced - pose_times(poses)[:-1], _USUAL)) + dead_time
    if stamped_age(poses) is None:
        return total
    stamps = np.array([pose.stamp for pose in poses[:-1]])
    return max(total, float(np.quantile(replaced - stamps, _USUAL)))
