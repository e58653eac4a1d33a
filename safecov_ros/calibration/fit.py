"""Fits a differential drive to a recorded path, by robust nonlinear least squares.

For rim travels s_l and s_r, taken a dead time earlier, and the track b, the model is

    d(yaw) = (ds_r - ds_l) / b
    d(position - lever exp(i yaw)) = exp(i (yaw + course)) (ds_l + ds_r) / 2

in the world frame. The second line uses the measured yaw, smoothed, so that an error in the motors'
model does not bend the path. Each window of the path has its own start (multiple shooting), so that
slip does not add up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from .drive import WIDEST_DEAD_BAND
from .guard import LONGEST_DELAY
from .motor import GRID, Motor
from .path import Path, Points, running_median
from .probe import Geometry
from .record import Sent
from .timing import Array

_WINDOW = 2.5  # [s]; tuned
_FINEST, _FINEST_YAW = 2e-4, 1e-3  # [m], [rad]: the least scale of a residual, for exact poses
USUAL = 0.9  # the quantile of the residuals' differences that measures their roughness; tuned
_OUTLIER = 2.5  # times that from its neighbours, beyond which a pose is left out: about 6 sigma
_NEIGHBOURS = 9  # poses
_SIGNIFICANT = 4.0  # the fall in chi² that earns a term its place: two standard errors
_SMOOTHING = 0.5  # [s] over which the yaw's residual is averaged; tuned
_ABOVE = 0.008  # [m/s] above the first fit's dead band, from which a threshold is sought again
_EVALUATIONS = 30  # most steps of one fit

# Each parameter's start, least and greatest value, and scale. Pairs are left, then right.
_GAIN, _FRICTION, _THRESHOLD, _SLOWNESS = slice(0, 2), slice(2, 4), slice(4, 6), slice(6, 8)
_LAG, _DEAD_TIME, _TRACK, _LEVER_X, _LEVER_Y, _COURSE = range(8, 14)
_START, _LEAST, _GREATEST, _SCALE = np.array(
    [
        *[(0.8, 0.05, 2.0, 0.1)] * 2,
        *[(0.005, 0.0, WIDEST_DEAD_BAND, 0.01)] * 2,
        *[(0.04, 0.0, WIDEST_DEAD_BAND, 0.01)] * 2,  # from above, since it has no slope at zero
        *[(1.5, 0.02, 20.0, 0.5)] * 2,  # 1 / acceleration [s²/m]; from a low limit, likewise
        (0.05, 0.0, 1.0, 0.05),
        (0.05, -GRID, LONGEST_DELAY, 0.05),
        (1.0, 0.3, 3.0, 0.1),  # the track, as a share of the model's
        *[(0.0, -np.inf, np.inf, 0.02)] * 2,
        (0.0, -np.inf, np.inf, 0.1),
    ]
).T


class Fit(NamedTuple):
    """A fitted base.

    dead_time:  from sending a command to its first effect on the path [s].
    track:      the distance between the wheels, as the turns show it [m].
    path:       the poses that are not outliers.
    misses:     their residuals in position [m], and `yaw_misses` in yaw [rad].
    """

    left: Motor
    right: Motor
    dead_time: float
    track: float
    geometry: Geometry
    path: Path
    misses: Points
    yaw_misses: Array


def fit_base(path: Path, commands: list[Sent], track: float) -> Fit:
    """Return the base that best explains a path. Its firmware takes the track for `track` [m]."""
    problem = _Problem(path, commands, track)
    x = problem.solve(problem.first_guess(), profiled=False)
    problem = _Problem(problem.without_outliers(x), commands, track)
    problem.smooth_heading(x)
    problem.weigh(x)
    x[_THRESHOLD] = np.minimum(np.maximum(x[_THRESHOLD], x[_FRICTION]) + _ABOVE, WIDEST_DEAD_BAND)
    limited, ramped = (problem.solve(x, profiled) for profiled in (False, True))
    # Where both explain the path, the limited torque has the longer delay and the lower limit.
    profiled = problem.cost(limited, False) - problem.cost(ramped, True) > _SIGNIFICANT
    x = ramped if profiled else limited
    without = x.copy()
    without[_THRESHOLD] = 0.0  # noise alone would give a small one, or one just past the friction
    if problem.cost(without, profiled) - problem.cost(x, profiled) < _SIGNIFICANT:
        x = without
    left, right = _motors(x, profiled)
    geometry = Geometry(complex(x[_LEVER_X], x[_LEVER_Y]), float(x[_COURSE]))
    dead_time, track = max(float(x[_DEAD_TIME]), 0.0), track * float(x[_TRACK])
    return Fit(left, right, dead_time, track, geometry, problem.path, *problem.misses(x, profiled))


def _motors(x: Array, profiled: bool) -> list[Motor]:
    wheels = zip(*(x[p].tolist() for p in (_GAIN, _FRICTION, _THRESHOLD, _SLOWNESS)), strict=True)
    return [Motor(g, f, z, float(x[_LAG]), 1 / s, profiled) for g, f, z, s in wheels]


class _Problem:
    """The residuals of one path, as a function of the parameters x."""

    def __init__(self, path: Path, commands: list[Sent], track: float) -> None:
        self.path, self._track = path, track
        times, v, omega = np.array(commands).T
        self._times = times - times[0]
        self._commands = v - omega * track / 2, v + omega * track / 2
        self._grid = np.arange(0.0, path.t[-1] + 2 * GRID, GRID)
        self._windows = np.unique(np.floor(path.t / _WINDOW), return_inverse=True)[1]
        self._counts = np.bincount(self._windows)
        self._steer_by(path.yaw)
        self._scales = 10 * _FINEST, 20 * _FINEST_YAW  # until `weigh` has measured them
        self._known: dict[tuple[int, Motor], Array] = {}

    def first_guess(self) -> Array:
        """Return the start, with the lever and the course by linear regression."""
        x = _START.copy()
        columns = [self._centred(c) for c in (self._arcs(*self._rims(x, False)), self._heading)]
        positions = self._centred(self.path.position)
        along, lever = np.linalg.lstsq(np.array(columns).T, positions, rcond=None)[0]
        x[_LEVER_X], x[_LEVER_Y], x[_COURSE] = lever.real, lever.imag, np.angle(along)
        return np.asarray(x)

    def solve(self, start: Array, profiled: bool) -> Array:
        """Return the parameters of least cost near `start`."""
        result = least_squares(
            self._residuals,
            start,
            bounds=(_LEAST, _GREATEST),
            x_scale=_SCALE,
            loss="soft_l1",
            f_scale=2.0,
            ftol=1e-4,
            max_nfev=_EVALUATIONS,
            args=(profiled,),
        )
        return np.asarray(result.x)

    def cost(self, x: Array, profiled: bool) -> float:
        """Return what `solve` minimises, scaled to be chi² for small residuals."""
        return float(np.sum(8 * (np.sqrt(1 + self._residuals(x, profiled) ** 2 / 4) - 1)))

    def smooth_heading(self, x: Array) -> None:
        """Take the noise out of the yaw that turns the lever, since it would shorten the lever."""
        left, right = self._rims(x, False)
        modelled = (right - left) / (self._track * x[_TRACK])
        size = 2 * round(_SMOOTHING / 2 / float(np.mean(np.diff(self.path.t)))) + 1
        self._steer_by(modelled + uniform_filter1d(self.path.yaw - modelled, size))

    def weigh(self, x: Array) -> None:
        """Scale the two kinds of residual by their own root mean squares.

        The yaw's noise counts in the position too, through the lever: smoothing has only spread it.
        """
        misses, yaw_misses = self.misses(x, False)
        yaw, lever = float(np.std(yaw_misses)), math.hypot(x[_LEVER_X], x[_LEVER_Y])
        position = math.hypot(float(np.std(misses)) / math.sqrt(2), lever * yaw)
        self._scales = max(position, _FINEST), max(yaw, _FINEST_YAW)

    def without_outliers(self, x: Array) -> Path:
        """Return the path without the poses whose residual stands out from their neighbours'."""
        keep = np.ones(len(self.path.t), dtype=bool)
        parts: Sequence[NDArray[Any]] = self.misses(x, False)
        for misses, finest in zip(parts, (_FINEST, _FINEST_YAW), strict=True):
            off = np.abs(misses - running_median(misses, _NEIGHBOURS))
            usual = float(np.quantile(np.abs(np.diff(np.asarray(misses))), USUAL))
            keep &= off < _OUTLIER * max(usual, 2 * finest)
        return self.path.only(keep)

    def misses(self, x: Array, profiled: bool) -> tuple[Points, Array]:
        """Return measured less modelled position [m] and yaw [rad]."""
        left, right = self._rims(x, profiled)
        position = np.exp(1j * x[_COURSE]) * self._arcs(left, right)
        position += complex(x[_LEVER_X], x[_LEVER_Y]) * self._heading
        yaw = (right - left) / (self._track * x[_TRACK])
        return self._centred(self.path.position - position), self._centred(self.path.yaw - yaw).real

    def _steer_by(self, yaw: Array) -> None:
        self._heading, self._mid_heading = np.exp(1j * yaw), np.exp(0.5j * (yaw[1:] + yaw[:-1]))

    def _residuals(self, x: Array, profiled: bool) -> Array:
        misses, yaw_misses = self.misses(x, profiled)
        misses = misses / self._scales[0]
        return np.concatenate([misses.real, misses.imag, yaw_misses / self._scales[1]])

    def _rims(self, x: Array, profiled: bool) -> list[Array]:
        """Return each rim's travel at the poses' times. Most of a Jacobian changes neither."""
        rims = []
        for key in enumerate(_motors(x, profiled)):
            side, motor = key
            if key not in self._known:
                self._known[key] = motor.travel(self._times, self._commands[side], self._grid)
            rims.append(np.interp(self.path.t - x[_DEAD_TIME], self._grid, self._known[key]))
        return rims

    def _arcs(self, left: Array, right: Array) -> Points:
        steps = np.diff(left + right) / 2 * self._mid_heading
        return np.concatenate([[0j], np.cumsum(steps)])

    def _centred(self, values: Points | Array) -> Points:
        real, imaginary = (np.bincount(self._windows, v) for v in (values.real, values.imag))
        return np.asarray(values - ((real + 1j * imaginary) / self._counts)[self._windows])
