"""Estimates of a robot's effectiveness and drift, from its commands and its motion.

A Kalman filter on z = (theta, delta, dx, dy): the wheels deliver theta -/+ delta (left, right) of
their command, and (dx, dy) [m/s] is the drift in the world frame. With B the wheel separation,

    forward speed = theta v + delta omega B / 2 + drift along the heading
    sideways speed =                              drift across it
    turn rate     = theta omega + delta 2 v / B

Only the steering uses the estimates; the guard assumes the worst within the declared bounds.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...scenario import Point, Scenario

if TYPE_CHECKING:
    from ..safety.drive import Drive
    from ..safety.segments import MotionSegment
    from ..safety.view import View

_Regressor = tuple[float, float, float, float]

_THETA_WANDER = 0.03  # per sqrt(s)
_DRIFT_WANDER = 0.6  # of the declared bound, per sqrt(s)
_MOST_DOUBT, _NEW_FAULT = 0.1, 0.05  # variances of theta: the cap, and what a surprise adds
_SURPRISE = 9.0  # squared innovation, in variances, that is taken for a new fault


class Estimator:
    """The filter of one robot. Its estimates are projected onto the declared bounds.

    wheels: the effectiveness of the left and the right wheel; `effectiveness` is their mean.
    drift:  world frame [m/s].
    """

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        safety = scenario.safety
        self._safety, self._drive = safety, drive
        self._half_track = drive.model.wheel_separation / 2
        self._drift_scale = max(safety.max_disturbance, 0.002)
        # Wheels that are declared equal are still watched, with less faith in a difference.
        self._skew_scale = (0.7 if safety.independent_wheels else 0.05) * bool(self._half_track)
        self._drift_wander = (_DRIFT_WANDER * self._drift_scale) ** 2
        self._skew_wander = (_THETA_WANDER * self._skew_scale) ** 2
        self._z = [1.0, 0.0, 0.0, 0.0]
        spreads = (0.3, 0.3 * self._skew_scale, self._drift_scale, self._drift_scale)
        # The covariance's upper triangle, row by row.
        self._p = [s * s * (i == j) for i, s in enumerate(spreads) for j in range(i, 4)]
        self._time = -math.inf
        self.wheels, self.effectiveness, self.drift = (1.0, 1.0), 1.0, (0.0, 0.0)

    def update(self, view: View, segment: MotionSegment | None) -> None:
        """Learn from a new state's velocity, and from the segment that it completes."""
        if view.time <= self._time:
            return
        self._wander(min(view.time - self._time, 1.0))
        self._time = view.time
        safety, own = self._safety, view.own
        if own.velocity is not None:
            u0, u1 = self._drive.input_at(view.time)
            b0, b1 = self._drive.input_at(view.time - safety.max_latency)
            # A measured velocity lags, so it says little while the command changes.
            changing = abs(u0 - b0) + abs(u1 - b1) * (0.5 * self._half_track or 1.0)
            noise = 2.5 * safety.position_noise + 0.2 * self._drift_scale + 0.5 * changing
            self._observe_velocity(own.velocity, own.yaw, u0, u1, noise)
        if segment is not None:
            self._observe_segment(segment, own.velocity is None)
        self._project()

    def _observe_segment(self, segment: MotionSegment, travel_too: bool) -> None:
        safety = self._safety
        u0, u1 = segment.driven.u0 / segment.duration, segment.driven.u1 / segment.duration
        if travel_too:
            noise = (0.7 * safety.position_noise + 0.3 * segment.slop) / segment.duration
            noise += 0.2 * self._drift_scale
            mean = segment.dx / segment.duration, segment.dy / segment.duration
            self._observe_velocity(mean, segment.yaw, u0, u1, noise)
        if self._half_track:
            noise = (safety.heading_noise + 0.3 * segment.turn_slop) / segment.duration + 0.01
            self._observe(
                (u1, u0 / self._half_track, 0.0, 0.0), segment.turn / segment.duration, noise
            )

    def _observe_velocity(
        self, velocity: Point, yaw: float, u0: float, u1: float, noise: float
    ) -> None:
        cos, sin = math.cos(yaw), math.sin(yaw)
        vx, vy = velocity
        noise += 0.5 * abs(u0) * self._safety.heading_noise
        sideways = 0.0 if self._half_track else u1
        self._observe((u0, u1 * self._half_track, cos, sin), vx * cos + vy * sin, noise)
        self._observe((sideways, 0.0, -sin, cos), vy * cos - vx * sin, noise)

    def _project(self) -> None:
        """Drift beyond the bound is not even kept, so that it cannot hide a loss of drive."""
        safety = self._safety
        theta, delta, dx, dy = self._z
        size = math.hypot(dx, dy)
        if size > safety.max_disturbance:
            dx, dy = dx * safety.max_disturbance / size, dy * safety.max_disturbance / size
        theta, delta = _clamp(theta, 0.0, 1.1), _clamp(delta, -0.5, 0.5)
        self._z, self.drift = [theta, delta, dx, dy], (dx, dy)
        alpha = safety.min_effectiveness
        if safety.independent_wheels:
            left, right = _clamp(theta - delta, alpha, 1.0), _clamp(theta + delta, alpha, 1.0)
        else:
            left = right = _clamp(theta, alpha, 1.0)
        self.wheels, self.effectiveness = (left, right), 0.5 * (left + right)

    def _wander(self, elapsed: float) -> None:
        p = self._p
        if p[0] < _MOST_DOUBT:
            p[0] += _THETA_WANDER**2 * elapsed
        if p[4] < _MOST_DOUBT:
            p[4] += self._skew_wander * elapsed
        drift = self._drift_wander * elapsed
        p[7] += drift
        p[9] += drift

    def _observe(self, regressor: _Regressor, measured: float, noise: float) -> None:
        """Update with one measurement = regressor . z, of standard deviation `noise`."""
        h0, h1, h2, h3 = regressor
        z0, z1, z2, z3 = self._z
        p00, p01, p02, p03, p11, p12, p13, p22, p23, p33 = self._p
        error = measured - h0 * z0 - h1 * z1 - h2 * z2 - h3 * z3
        g0 = p00 * h0 + p01 * h1 + p02 * h2 + p03 * h3  # g = P h
        g1 = p01 * h0 + p11 * h1 + p12 * h2 + p13 * h3
        g2 = p02 * h0 + p12 * h1 + p22 * h2 + p23 * h3
        g3 = p03 * h0 + p13 * h1 + p23 * h2 + p33 * h3
        variance = g0 * h0 + g1 * h1 + g2 * h2 + g3 * h3 + noise * noise
        if error * error > _SURPRISE * variance and abs(error) < abs(h0) + abs(h1):
            added, skewed = _NEW_FAULT, _NEW_FAULT * self._skew_scale**2
            p00, p11, g0, g1 = p00 + added, p11 + skewed, g0 + added * h0, g1 + skewed * h1
            variance += added * h0 * h0 + skewed * h1 * h1
        k0, k1, k2, k3 = g0 / variance, g1 / variance, g2 / variance, g3 / variance
        self._z = [z0 + k0 * error, z1 + k1 * error, z2 + k2 * error, z3 + k3 * error]
        p = self._p
        p[0], p[1], p[2], p[3] = p00 - k0 * g0, p01 - k0 * g1, p02 - k0 * g2, p03 - k0 * g3
        p[4], p[5], p[6] = p11 - k1 * g1, p12 - k1 * g2, p13 - k1 * g3
        p[7], p[8], p[9] = p22 - k2 * g2, p23 - k2 * g3, p33 - k3 * g3


def _clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
