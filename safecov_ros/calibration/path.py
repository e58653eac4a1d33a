"""The recorded poses as arrays, without the wild ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from .record import STEADYING, Record
from .timing import Array, pose_times

Points = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_FASTEST = 60.0  # [Hz]; a faster stream is thinned, which keeps the fit quick
_WILD, _WILD_YAW = 0.04, 0.3  # [m], [rad] from the running median; more than a reversal leaves


class Path(NamedTuple):
    """Times since the first command [s], world-frame positions [m], and the unwrapped yaw [rad]."""

    t: Array
    position: Points
    yaw: Array

    def only(self, keep: Mask) -> Path:
        """Return some of the poses."""
        return Path(self.t[keep], self.position[keep], self.yaw[keep])


def running_median(values: Points | Array, size: int = STEADYING) -> Points:
    """Return the running median of the real and the imaginary part."""
    real, imaginary = (median_filter(v, size, mode="mirror") for v in (values.real, values.imag))
    return np.asarray(real + 1j * imaginary)


def path_of(record: Record) -> Path:
    """Return a record's path. A pose that is no newer than an earlier one is left out."""
    t = pose_times(record.poses) - record.commands[0].time
    x, y, yaw = np.array([(pose.x, pose.y, pose.yaw) for pose in record.poses]).T
    slots = np.floor(t * _FASTEST)
    newer = np.concatenate([[True], slots[1:] > np.maximum.accumulate(slots)[:-1]])
    path = Path(t, x + 1j * y, yaw).only(newer)
    heading = np.exp(1j * path.yaw)
    tame = np.abs(path.position - running_median(path.position)) < _WILD
    tame &= np.abs(heading - running_median(heading)) < _WILD_YAW
    path = path.only(tame)
    return path._replace(yaw=np.asarray(np.unwrap(path.yaw), float))
