"""The way out for a robot that is hemmed in, so that no input is safe against every drift.

It tries some 200 short manoeuvres on the estimated wheels and drift, and starts the one that
keeps its centre farthest from everything near:

    minimise  sum over times t and obstacles j of  exp(-gap_j(t) gamma / D)

A manoeuvre holds one input, then drives straight, so that it can turn first and leave later. A gap
counts along today's bearing only: two robots abreast gain nothing by both driving on. Deep in a
crowd, travel counts against every gap: a robot that drove round a push which turns with it would
sweep a wider circle than one that turns on the spot.

Points are complex numbers in the measured body frame [m]. None of this carries the guarantee.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array
from ...scenario import Point, Scenario
from ..state import Input
from .barriers import BarrierConstraint
from .drive import Drive
from .qp import Row
from .view import View

_SPEEDS = (0.0, 0.5, 1.0, 2.0, 3.0, 4.5)  # times D / alpha, the speed that holds its ground
_TURNS = (-1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0)  # of the top turn rate
_BEARINGS = 12  # that a holonomic robot tries
_STEPS, _FIRST_STEPS = 6, 3  # of a manoeuvre, and of its first input
_STEP = 0.55  # times the delay
_CLOSE = 10.0  # times D / gamma: the slack below which an obstacle is close
_TOLL = 0.42  # share of travel that counts against every gap: from 0 with two close to this at five
_TINY = 1e-12  # [m/s]


class Fallback:
    """The manoeuvres of one robot."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        safety, margins = scenario.safety, drive.margins
        self._drive = drive
        holding = safety.max_disturbance / safety.min_effectiveness
        speeds = np.unique(np.minimum(holding * np.array(_SPEEDS), margins.speed))
        if drive.model.differential:
            later = [0.0, min(2 * holding, margins.speed)]
            if drive.model.reverses:
                speeds, later = np.union1d(speeds, -speeds), [*later, -later[1]]
            grid = np.meshgrid(speeds, margins.turn_rate * np.array(_TURNS), later)
            v, omega, self._later = (axis.reshape(-1, 1) for axis in grid)
            rim = np.abs(v) + np.abs(omega) * drive.model.wheel_separation / 2
            scale = margins.wheel_speed / np.maximum(rim, margins.wheel_speed)
            self._u0, self._u1 = v * scale, omega * scale
        else:
            velocities = np.outer(speeds, np.exp(1j * math.tau * np.arange(_BEARINGS) / _BEARINGS))
            self._u0, self._u1 = velocities.real.reshape(-1, 1), velocities.imag.reshape(-1, 1)
        self._step = _STEP * margins.delay

    def input(
        self,
        view: View,
        duties: list[BarrierConstraint],
        wheels: Point,
        drift: Point,
        rows: list[Row],
    ) -> Input:
        """Return the first input of the best manoeuvre, slowed until it meets `rows`.

        `duties` are the centre's. `wheels` and `drift` [m/s, world frame] are the estimates.
        """
        u0, u1 = self._u0, self._u1
        for a0, a1, b in rows:  # zero meets them, so slowing down does
            share = np.minimum((b - _TINY) / np.minimum(a0 * u0 + a1 * u1, -_TINY), 1.0)
            u0, u1 = u0 * share, u1 * share
        drift_body = complex(*drift) * complex(view.own.cos, -view.own.sin)
        times = view.now - view.time + self._step * np.arange(1, _STEPS + 1)
        driven, idle = self._driven(view, wheels, u0, u1), self._drive.margins.drift_margin
        close = sum(duty.slack < _CLOSE * idle for duty in duties)
        toll = _TOLL * min(max(close - 2, 0) / 3, 1.0) * self._drive.model.differential
        away, slack = np.array([(duty.away, duty.slack) for duty in duties]).T[:, :, None, None]
        gained = ((driven + drift_body * times) * np.exp(-1j * away)).real
        # The axes are obstacles, manoeuvres and steps.
        gaps = slack - slack.min() + gained - toll * np.abs(driven)
        risk = np.exp(np.minimum(-gaps / idle, 50.0)).sum(axis=(0, 2))
        best = risk.argmin()
        return float(u0[best, 0]), float(u1[best, 0])

    def _driven(self, view: View, wheels: Point, u0: Array, u1: Array) -> NDArray[np.complex128]:
        """Return where the wheels take the centre: a row a manoeuvre, a column a step."""
        drive, first = self._drive, np.arange(_STEPS) < _FIRST_STEPS
        theta, delta = (wheels[1] + wheels[0]) / 2, (wheels[1] - wheels[0]) / 2
        since = drive.odometer_at(view.now).since(drive.odometer_at(view.time))
        if not drive.model.differential:
            steps = (u0 + 1j * u1) * self._step * first
            return np.asarray(theta * (complex(since.u0, since.u1) + steps.cumsum(axis=1)))
        half_track = drive.model.wheel_separation / 2
        v, omega = np.where(first, u0, self._later), u1 * first
        rolled = (theta * v + delta * omega * half_track) * self._step
        turned = (theta * omega + delta * v / half_track) * self._step
        yaw = theta * since.u1 + turned.cumsum(axis=1) - turned / 2
        return np.asarray(theta * since.u0 + (rolled * np.exp(1j * yaw)).cumsum(axis=1))
