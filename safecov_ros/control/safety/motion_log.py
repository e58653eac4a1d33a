"""The last few seconds of a robot's commands and of the poses it saw, for fitting models to."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array
from .drive import Drive
from .view import View

_MEMORY = 6.0  # [s]; longer than the start-up check
_TRIM_PERIOD = 1.0  # [s]; tuned, and it only saves time
_MOST_NEIGHBOURS = 30  # nearest, whose poses are logged
_TICK = 0.0125  # [s] between samples of a simulated motor
_RAMP = 0.3  # periods of lag that stand for the ramp from one command to the next; tuned
_LAGS_KEPT = 6  # time constants of a motor's impulse response
_INTERVAL = 0.15  # [s] over which commanded and measured motion are compared; tuned
LARGEST_GAIN = 1.1  # of measured over commanded motion, in a fit


class Path(NamedTuple):
    """A measured path, as its change in each interval. World frame; m and rad."""

    travel: NDArray[np.complex128]
    turn: Array
    yaw: Array  # half way through


class MotionLog:
    """The log of one robot."""

    def __init__(self, drive: Drive, period: float) -> None:
        self._drive, self._period = drive, period
        # Flat arrays, which the garbage collector need not walk.
        self._commands = array("d")  # time, u0, u1
        self._poses = array("d")  # time, x, y, yaw
        self._others: dict[str, array[float]] = {}  # the same
        self._others_at = self._trim_at = -math.inf
        self._responses: dict[tuple[float, float], Array] = {}  # by lag and end, until `add`

    def add(self, view: View, with_neighbours: bool) -> None:
        """Note a period's view, and the input that the base reaches in that period."""
        commands, poses, own = self._commands, self._poses, view.own
        u0, u1 = self._drive.input_at(view.now + self._period)
        commands.fromlist([view.now, u0, u1])
        if not (view.outlier or view.held) and (not poses or view.time > poses[-4]):
            poses.fromlist([view.time, own.x, own.y, own.yaw])
        self._responses.clear()
        if view.now > self._trim_at:
            self._trim()
        if not with_neighbours:
            self._others.clear()
        elif view.time >= self._others_at + _INTERVAL / 2:
            self._others_at, before = view.time, self._others
            self._others = {}
            for body in view.neighbours[:_MOST_NEIGHBOURS]:
                rows = self._others[body.name] = before.get(body.name) or array("d")
                rows.fromlist([view.time, body.x, body.y, body.yaw])
                if rows[0] < view.time - _MEMORY - _INTERVAL:
                    del rows[:4]

    def times(self, since: float = -math.inf) -> Array:
        """Return the ends of the intervals [s], from a time to the newest pose."""
        self._trim()
        if not self._poses:
            return np.zeros(0)
        newest, oldest = self._poses[-4], max(self._poses[0], since)
        return np.arange(newest, oldest, -_INTERVAL, dtype=float)[::-1]

    def longest_gap(self, since: float) -> float:
        """Return the longest time between two poses [s], from a time on."""
        self._trim()
        times = [since, *(time for time in self._poses[::4] if time > since)]
        return float(np.diff(times).max(initial=0.0))

    def path(self, times: Array) -> Path:
        """Return the robot's own path."""
        return _resampled(np.array(self._poses).reshape(-1, 4), times)

    def neighbours(self, times: Array) -> dict[str, Path]:
        """Return the paths of the neighbours that were logged throughout."""
        return {
            name: _resampled(np.array(rows).reshape(-1, 4), times)
            for name, rows in self._others.items()
            if rows[0] <= times[0] + _INTERVAL
        }

    def response(self, times: Array, lag: float, delay: float) -> tuple[Array, Array]:
        """Return the integrals of u0 and u1 in each interval, for motors with a lag and a delay."""
        key = lag, times[-1]
        if key not in self._responses:
            self._responses[key] = self._simulated(*key)
        ticks, *totals = self._responses[key]
        u0, u1 = (np.interp(times - delay, ticks, total, 0.0) for total in totals)
        return u0[1:] - u0[:-1], u1[1:] - u1[:-1]

    def _simulated(self, lag: float, end: float) -> Array:
        """Return rows of times up to `end` [s], and of the integrals of u0 and u1 until each."""
        sent, *inputs = np.array(self._commands).reshape(-1, 3).T
        ticks = np.arange(sent[0], end + 2 * _TICK, _TICK)
        held = np.searchsorted(sent, ticks + _TICK / 2, side="right") - 1
        lag += _RAMP * self._period
        kernel = np.exp(-np.arange(0.0, _LAGS_KEPT * lag, _TICK) / lag)
        kernel /= kernel.sum()
        totals = (np.convolve(u[held], kernel)[: len(ticks)].cumsum() * _TICK for u in inputs)
        return np.array([ticks + _TICK, *totals])

    def _trim(self) -> None:
        """Drop what is older than the memory. `times` does so too, and every fit starts there."""
        commands, poses = self._commands, self._poses
        if commands:
            now = commands[-3]
            del commands[: 3 * bisect_left(commands[::3], now - _MEMORY)]
            del poses[: 4 * bisect_left(poses[::4], commands[0])]
            self._trim_at = now + _TRIM_PERIOD


def _resampled(poses: Array, times: Array) -> Path:
    t, x, y, yaw = poses.T
    x, y, yaw = (np.interp(times, t, values) for values in (x, y, np.unwrap(yaw)))
    return Path(np.diff(x + 1j * y), np.diff(yaw), (yaw[1:] + yaw[:-1]) / 2)
