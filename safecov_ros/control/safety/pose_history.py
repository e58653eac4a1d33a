"""A robot's own recent poses, to tell where it was when a beam was measured. World frame."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from ...coverage.shapes import Array
from ...scenario.settings import Safety
from .drive import Drive
from .sweep import Points
from .view import View

_ON_RECORD = 1.0  # [s] for which the drive surely remembers its commands
_BATCH = 32  # poses that are dropped at a time; tuned, and it only saves time


class PoseError(NamedTuple):
    """Bounds on the error of an interpolated position [m] and yaw [rad]."""

    position: float
    yaw: float


class PoseHistory:
    """The poses of the last `memory` seconds. Positions are x + iy, and yaws are unwrapped."""

    def __init__(self, safety: Safety, drive: Drive, memory: float) -> None:
        self._safety, self._drive, self._memory = safety, drive, memory
        self._times: list[float] = []
        self._positions: list[complex] = []
        self._yaws: list[float] = []
        self._unseen: list[tuple[float, float]] = []  # travel and turn that a held pose hides

    def add(self, view: View) -> None:
        """Note a view's pose, if it is newer than the last."""
        times, own, yaw = self._times, view.own, view.own.yaw
        if times:
            if view.time <= times[-1]:
                return
            yaw = self._yaws[-1] + math.remainder(yaw - self._yaws[-1], math.tau)
        times.append(view.time)
        self._positions.append(complex(own.x, own.y))
        self._yaws.append(yaw)
        self._unseen.append((view.unseen_travel, view.unseen_turn))
        if len(times) > _BATCH and times[_BATCH] < view.time - self._memory:
            for values in (times, self._positions, self._yaws, self._unseen):
                del values[:_BATCH]

    def at(self, time: float) -> tuple[complex, float]:
        """Return the pose at a time: interpolated, or else the nearest on record."""
        times, positions, yaws = self._times, self._positions, self._yaws
        after = bisect_left(times, time)
        if not 0 < after < len(times):
            return positions[-(after > 0)], yaws[-(after > 0)]
        share = (times[after] - time) / (times[after] - times[after - 1])
        position = positions[after] + share * (positions[after - 1] - positions[after])
        return position, yaws[after] + share * (yaws[after - 1] - yaws[after])

    def at_each(self, times: Array) -> tuple[Points, Array]:
        """Return `at` for many times."""
        positions = np.interp(times, self._times, self._positions)
        return np.asarray(positions), np.interp(times, self._times, self._yaws)

    def predicted(self, time: float) -> tuple[complex, float]:
        """Return `at`, but after the newest pose with the turn that has been commanded since."""
        position, yaw = self.at(time)
        drive, newest = self._drive, self._times[-1]
        if time > newest and drive.model.differential:
            yaw += drive.turned_at(time) - drive.turned_at(newest)
        return position, yaw

    def rates(self, since: float, now: float) -> tuple[float, float]:
        """Return bounds on the centre's true speed [m/s] and turn rate [rad/s] from a time on."""
        margins, model, safety = self._drive.margins, self._drive.model, self._safety
        if model.lag or now - since > _ON_RECORD:  # older commands may still act, or are forgotten
            return margins.point_speed, margins.turn_rate + margins.turn_rate_error
        u0, u1 = self._drive.peak_input(since - margins.stopping_time)
        if not model.differential:
            return math.hypot(u0, u1) + safety.max_disturbance, 0.0
        if margins.turn_rate_error:  # each wheel may deliver anything up to its command
            u0 += u1 * model.wheel_separation / 2
            u1 += u0 / model.wheel_separation
        return u0 + safety.max_disturbance, u1

    def error(self, start: float, end: float, speed: float, turn_rate: float) -> PoseError:
        """Return how far off `at` may be between two times, up to the newest pose.

        Between two poses dt apart, a straight line is off by at most the top rate times dt / 2,
        and by at most twice that rate times the time to the nearer one.
        """
        times, safety = self._times, self._safety
        first, last = max(bisect_right(times, start) - 1, 0), bisect_left(times, end)
        gap, (travel, turn) = max(times[0] - start, 0.0), self._unseen[first]
        for index in range(first + 1, min(last + 1, len(times))):
            before, after = times[index - 1], times[index]
            gap = max(gap, min((after - before) / 2, 2 * (end - before), 2 * (after - start)))
            if safety.position_offset:
                travel, turn = (
                    max(travel, self._unseen[index][0]),
                    max(turn, self._unseen[index][1]),
                )
        position = safety.position_noise + safety.position_offset + travel + speed * gap
        return PoseError(position, safety.heading_noise + turn + turn_rate * gap)
