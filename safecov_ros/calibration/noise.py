"""The size of the errors in a robot's poses."""

from __future__ import annotations

import math

import numpy as np

from .drive import STAND
from .fit import USUAL, Fit
from .path import Points
from .timing import Array

_SETTLED = 0.5  # of the last stand, which is taken as rest
_SLOW_TURN = 0.8  # [rad/s]; in a faster turn, the stamps' jitter would pass for noise; tuned


def noise_of(fit: Fit) -> tuple[float, float]:
    """Return the largest error in the axle's position [m] and in the yaw [rad], without outliers.

    It is taken at rest. A rounded pose shows no error there, so the fit's residuals count too.
    """
    path = fit.path
    axle = path.position - fit.geometry.lever * np.exp(1j * path.yaw)
    first, last = path.t < STAND, path.t > path.t[-1] - _SETTLED * STAND
    position = max(_largest(axle[rest], path.t[rest]) for rest in (first, last))
    yaw = max(_largest(path.yaw[rest], path.t[rest]) for rest in (first, last))
    turn_rate = np.abs(np.gradient(path.yaw, path.t))
    moving = ~first & ~last
    return (
        max(position, _roughness(fit.misses[moving])),
        max(yaw, _roughness(fit.yaw_misses[moving & (turn_rate < _SLOW_TURN)])),
    )


def _largest(values: Points | Array, t: Array) -> float:
    """Return the largest distance from a straight line in time, which takes out a last creep."""
    if len(t) < 3:
        return 0.0
    line = np.array([np.ones(len(t)), t - t[0]]).T
    return float(np.abs(values - line @ np.linalg.lstsq(line, values, rcond=None)[0]).max())


def _roughness(misses: Points | Array) -> float:
    """Return the bound e of a uniform error, from the quantile q of its differences' size.

    On a line that is 2 (1 - sqrt(1 - q)) e. In the plane it is larger, which is the safe side.
    """
    if len(misses) < 3:
        return 0.0
    return float(np.quantile(np.abs(np.diff(misses)), USUAL)) / (2 * (1 - math.sqrt(1 - USUAL)))
