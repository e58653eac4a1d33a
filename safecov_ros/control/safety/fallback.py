"""The input to try when the CBF-QP is infeasible, so that none is safe against every drift.

It simulates some 200 short manoeuvres on the estimated wheels and drift, and proposes the first
input of the one that keeps the robot's centre farthest from everything near:

    minimise  sum over times t and obstacles j of  exp(-gap_j(t) gamma / D)

A manoeuvre holds one input and then drives straight, so that it can turn first and leave later. A
gap is measured along the present bearing only, since two robots side by side gain nothing by both
driving on. Deep in a crowd, the distance driven is taken off every gap: under a push that turns
with the robot, driving sweeps a wider circle than turning on the spot.

Under a declared dead band, the centre's rows may allow no speed at which the wheels turn. The robot
then stands: turning on the spot would hide a push, and only a detected push lifts those rows.

The proof does not rest on this choice. The filter checks the proposal against the centre's rows.
Points are complex numbers in the measured body frame [m].
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array
from ...scenario import Point, Scenario
from ..state import ZERO, Input
from .barriers import BarrierConstraint
from .drive import Drive
from .qp import Row
from .view import View

# All tuned, with benchmarks/attack.py.
_SPEEDS = (0.0, 0.5, 1.0, 2.0, 3.0, 4.5)  # times D / alpha, the speed that cancels the drift
_LATER_SPEED = 2.0  # the same, for the straight part
_TURNS = (-1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0)  # times the top turn rate
_BEARINGS = 12  # directions that a holonomic robot tries
_STEPS, _FIRST_STEPS = 6, 3  # time steps of a manoeuvre, and of its first input
_STEP = 0.55  # times the delay T
_CLOSE = 10.0  # times D / gamma: the slack below which an obstacle is close
_FEW_CLOSE, _MANY_CLOSE = 2, 5  # close obstacles between which the penalty on travel rises
_TRAVEL_PENALTY = 0.42  # the share of the distance driven that is then taken off every gap

_TINY = 1e-12  # [m/s]; avoids a division by zero
_LARGEST_EXPONENT = 50.0  # avoids an overflow


class Fallback:
    """The manoeuvres of one robot."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        safety, margins = scenario.safety, drive.margins
        self._drive = drive
        cancelling = safety.max_disturbance / safety.min_effectiveness
        self._dead_band = band = drive.model.dead_band if drive.model.differential else 0.0
        speeds = np.array([share and share * cancelling + band for share in _SPEEDS])
        speeds = np.unique(np.minimum(speeds, margins.near_speed))
        if drive.model.differential:
            later = [0.0, min(_LATER_SPEED * cancelling + band, margins.near_speed)]
            if drive.model.reverses:
                speeds, later = np.union1d(speeds, -speeds), [*later, -later[1]]
            grid = np.meshgrid(speeds, margins.turn_rate * np.array(_TURNS), later)
            v, omega, self._later = (axis.reshape(-1, 1) for axis in grid)
            rim = np.abs(v) + np.abs(omega) * drive.model.wheel_separation / 2
            scale = margins.near_wheel_speed / np.maximum(rim, margins.near_wheel_speed)
            self._u0, self._u1 = v * scale, omega * scale
        else:
            velocities = np.outer(speeds, np.exp(1j * math.tau * np.arange(_BEARINGS) / _BEARINGS))
            self._u0, self._u1 = velocities.real.reshape(-1, 1), velocities.imag.reshape(-1, 1)
        self._step = _STEP * margins.delay

    def input(
        self,
        view: View,
        centre: Sequence[BarrierConstraint],
        wheels: Point,
        drift: Point,
        rows: list[Row],
        awaits_push: bool,
    ) -> Input:
        """Return the first input of the best manoeuvre, slowed until it meets `rows`.

        `centre` has the centre's constraints. `wheels` and `drift` [m/s, world frame] are the
        estimates. `awaits_push` says that a detected push would lift all of the rows.
        """
        u0, u1 = self._u0, self._u1
        if rows:  # zero meets every row, so a slow enough input does too
            a0, a1, b = np.array(rows).T
            shares = (b - _TINY) / np.minimum(a0 * u0 + a1 * u1, -_TINY)
            share = shares.min(axis=1, keepdims=True, initial=1.0)
            u0, u1 = u0 * share, u1 * share
        drift_body = complex(*drift) * complex(view.own.cos, -view.own.sin)
        times = view.now - view.time + self._step * np.arange(1, _STEPS + 1)
        driven, scale = self._driven(view, wheels, u0, u1), self._drive.margins.drift_margin
        penalty = 0.0
        if self._drive.model.differential:
            close = sum(constraint.slack < _CLOSE * scale for constraint in centre)
            crowding = max(close - _FEW_CLOSE, 0) / (_MANY_CLOSE - _FEW_CLOSE)
            penalty = _TRAVEL_PENALTY * min(crowding, 1.0)
        # From here on, the axes are obstacles, manoeuvres and time steps.
        away, slack = np.array([(c.away, c.slack) for c in centre]).T[:, :, None, None]
        gained = ((driven + drift_body * times) * np.exp(-1j * away)).real
        gaps = slack - slack.min() + gained - penalty * np.abs(driven)
        cost = np.exp(np.minimum(-gaps / scale, _LARGEST_EXPONENT)).sum(axis=(0, 2))
        best = cost.argmin()
        if awaits_push and self._dead_band and abs(u0[best, 0]) <= self._dead_band:
            return ZERO
        return float(u0[best, 0]), float(u1[best, 0])

    def _driven(self, view: View, wheels: Point, u0: Array, u1: Array) -> NDArray[np.complex128]:
        """Return where the wheels take the centre: a row for each manoeuvre, a column a step."""
        drive, first = self._drive, np.arange(_STEPS) < _FIRST_STEPS
        theta, delta = (wheels[1] + wheels[0]) / 2, (wheels[1] - wheels[0]) / 2
        since = drive.odometer_at(view.now).since(drive.odometer_at(view.time))
        if not drive.model.differential:
            steps = np.where(first, (u0 + 1j * u1) * self._step, 0.0)
            return np.asarray(theta * (complex(since.u0, since.u1) + steps.cumsum(axis=1)))
        half_track = drive.model.wheel_separation / 2
        v, omega = np.where(first, u0, self._later), np.where(first, u1, 0.0)
        if self._dead_band:  # at its worst, it takes its whole width from each wheel
            left, right = (
                np.sign(rim) * np.maximum(np.abs(rim) - self._dead_band, 0.0)
                for rim in (v - omega * half_track, v + omega * half_track)
            )
            v, omega = (left + right) / 2, (right - left) / (2 * half_track)
        rolled = (theta * v + delta * omega * half_track) * self._step
        turned = (theta * omega + delta * v / half_track) * self._step
        yaw = theta * since.u1 + turned.cumsum(axis=1) - turned / 2
        return np.asarray(theta * since.u0 + (rolled * np.exp(1j * yaw)).cumsum(axis=1))
