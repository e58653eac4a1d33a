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

from ..scenario import Point, Scenario
from .drive import Drive
from .legs import Leg
from .view import View

_Regressor = tuple[float, float, float, float]

_THETA_WANDER = 0.03  # per sqrt(s)
_DRIFT_WANDER = 0.6  # of the declared bound, per sqrt(s)
_SURPRISE = 9.0  # squared innovation, in variances, that is taken for a new fault


class Estimator:
    """The filter of one robot."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        safety = scenario.safety
        self._safety, self._drive = safety, drive
        self._half_track = drive.model.wheel_separation / 2
        self._drift_scale = max(safety.max_disturbance, 0.002)
        # Wheels that are declared equal are still watched, with less faith in a difference.
        self._skew_scale = (0.7 if safety.independent_wheels else 0.05) * bool(self._half_track)
        self._z = [1.0, 0.0, 0.0, 0.0]
        spreads = (0.3, 0.3 * self._skew_scale, self._drift_scale, self._drift_scale)
        self._p = [[s * s * (i == j) for j in range(4)] for i, s in enumerate(spreads)]
        self._time = -math.inf

    @property
    def wheels(self) -> tuple[float, float]:
        """The effectiveness of the left and the right wheel, within the declared bounds."""
        theta, alpha = self._z[0], self._safety.min_effectiveness
        delta = self._z[1] if self._safety.independent_wheels else 0.0
        return min(max(theta - delta, alpha), 1.0), min(max(theta + delta, alpha), 1.0)

    @property
    def effectiveness(self) -> float:
        """Theta, within the declared bounds."""
        return sum(self.wheels) / 2

    @property
    def drift(self) -> Point:
        """The drift [m/s], world frame, within the declared bound."""
        _, _, dx, dy = self._z
        size, bound = math.hypot(dx, dy), self._safety.max_disturbance
        return (dx, dy) if size <= bound else (dx * bound / size, dy * bound / size)

    def update(self, view: View, leg: Leg | None) -> None:
        """Learn from a new state's velocity, and from the leg that it completes."""
        if view.time <= self._time:
            return
        self._wander(min(view.time - self._time, 1.0))
        self._time = view.time
        safety, own = self._safety, view.own
        if own.velocity is not None:
            u0, u1 = self._drive.input_at(view.time)
            b0, b1 = self._drive.input_at(view.time - safety.max_latency)
            # A measured velocity lags, so it says little while the command changes.
            changing = abs(u0 - b0) + abs(u1 - b1) * (self._half_track / 2 or 1.0)
            noise = 2.5 * safety.position_noise + 0.2 * self._drift_scale + 0.5 * changing
            self._observe_velocity(own.velocity, own.yaw, u0, u1, noise)
        if leg is None:
            return
        u0, u1 = leg.driven.u0 / leg.duration, leg.driven.u1 / leg.duration
        if own.velocity is None:
            noise = (0.7 * safety.position_noise + 0.3 * leg.slop) / leg.duration
            noise += 0.2 * self._drift_scale
            mean = leg.dx / leg.duration, leg.dy / leg.duration
            self._observe_velocity(mean, leg.yaw, u0, u1, noise)
        if self._half_track:
            noise = (safety.heading_noise + 0.3 * leg.turn_slop) / leg.duration + 0.01
            self._observe((u1, u0 / self._half_track, 0.0, 0.0), leg.turn / leg.duration, noise)

    def _observe_velocity(
        self, velocity: Point, yaw: float, u0: float, u1: float, noise: float
    ) -> None:
        cos, sin = math.cos(yaw), math.sin(yaw)
        vx, vy = velocity
        noise += abs(u0) * self._safety.heading_noise / 2
        sideways = 0.0 if self._half_track else u1
        self._observe((u0, u1 * self._half_track, cos, sin), vx * cos + vy * sin, noise)
        self._observe((sideways, 0.0, -sin, cos), vy * cos - vx * sin, noise)
        # Drift beyond the bound is not believed, so that it cannot hide a loss of drive.
        self._z[2:] = self.drift

    def _wander(self, elapsed: float) -> None:
        p = self._p
        p[0][0] = min(p[0][0] + _THETA_WANDER**2 * elapsed, max(p[0][0], 0.1))
        p[1][1] = min(
            p[1][1] + (_THETA_WANDER * self._skew_scale) ** 2 * elapsed, max(p[1][1], 0.1)
        )
        drift = (_DRIFT_WANDER * self._drift_scale) ** 2 * elapsed
        p[2][2] += drift
        p[3][3] += drift

    def _observe(self, regressor: _Regressor, measured: float, noise: float) -> None:
        """Update with one measurement = regressor . z, of standard deviation `noise`."""
        h0, h1, h2, h3 = regressor
        z0, z1, z2, z3 = self._z
        error = measured - h0 * z0 - h1 * z1 - h2 * z2 - h3 * z3
        g0, g1, g2, g3 = [a * h0 + b * h1 + c * h2 + d * h3 for a, b, c, d in self._p]
        variance = g0 * h0 + g1 * h1 + g2 * h2 + g3 * h3 + noise * noise
        if error * error > _SURPRISE * variance and abs(error) < abs(h0) + abs(h1):
            added, skewed = 0.05, 0.05 * self._skew_scale**2
            self._p[0][0] += added
            self._p[1][1] += skewed
            g0, g1 = g0 + added * h0, g1 + skewed * h1
            variance += added * h0 * h0 + skewed * h1 * h1
        gains = g0 / variance, g1 / variance, g2 / variance, g3 / variance
        k0, k1, k2, k3 = gains
        theta, delta = min(max(z0 + k0 * error, 0.0), 1.1), min(max(z1 + k1 * error, -0.5), 0.5)
        self._z = [theta, delta, z2 + k2 * error, z3 + k3 * error]
        self._p = [
            [a - k * g0, b - k * g1, c - k * g2, d - k * g3]
            for (a, b, c, d), k in zip(self._p, gains, strict=True)
        ]
