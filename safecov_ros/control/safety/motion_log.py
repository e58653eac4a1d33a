"""The last few seconds of a robot's commands and of the poses it saw, for fitting models to."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array
from .drive import Drive
from .view import View

_MEMORY = 6.0  # [s]; longer than the start-up check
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
        self._views: deque[View] = deque()
        self._commands: deque[tuple[float, float, float]] = deque()

    def add(self, view: View) -> None:
        """Note a period's view, and the input that the base reaches in that period."""
        self._commands.append((view.now, *self._drive.input_at(view.now + self._period)))
        if not view.outlier and (not self._views or view.time > self._views[-1].time):
            self._views.append(view)
        while self._commands[0][0] < view.now - _MEMORY:
            self._commands.popleft()
        while self._views and self._views[0].time < self._commands[0][0]:
            self._views.popleft()

    def clear(self) -> None:
        """Forget everything."""
        self._views.clear()
        self._commands.clear()

    def times(self, since: float = -math.inf) -> Array:
        """Return the ends of the intervals [s], from a time to the newest pose."""
        if not self._views:
            return np.zeros(0)
        return np.arange(self._views[-1].time, max(self._views[0].time, since), -_INTERVAL)[::-1]

    def neighbours(self) -> list[str]:
        """Return the robots that are in view, nearest first."""
        return [body.name for body in self._views[-1].neighbours if not body.rejected]

    def path(self, times: Array, name: str = "") -> Path | None:
        """Return the robot's own path, or that of a neighbour if it was seen throughout."""
        rows = []
        for view in self._views:
            body = next((b for b in view.neighbours if b.name == name), None) if name else view.own
            if body is None:
                return None
            rows.append((view.time, body.x, body.y, body.yaw))
        t, x, y, yaw = np.array(rows).T
        x, y, yaw = (np.interp(times, t, values) for values in (x, y, np.unwrap(yaw)))
        return Path(np.diff(x + 1j * y), np.diff(yaw), (yaw[1:] + yaw[:-1]) / 2)

    def response(self, times: Array, lag: float, delay: float) -> tuple[Array, Array]:
        """Return the integrals of u0 and u1 in each interval, for motors with a lag and a delay."""
        sent, *inputs = np.array(self._commands).T
        ticks = np.arange(sent[0], times[-1] + 2 * _TICK, _TICK)
        held = np.searchsorted(sent, ticks + _TICK / 2, side="right") - 1
        lag += _RAMP * self._period
        kernel = np.exp(-np.arange(0.0, _LAGS_KEPT * lag, _TICK) / lag)
        kernel /= kernel.sum()
        totals = (np.convolve(u[held], kernel)[: len(ticks)].cumsum() * _TICK for u in inputs)
        u0, u1 = (np.diff(np.interp(times - delay, ticks + _TICK, total, 0.0)) for total in totals)
        return u0, u1
