"""Estimates of a robot's effectiveness and drift, from its commands and its motion.

The Kalman filter's state is x = (theta, delta, dx, dy). The left and right wheels deliver
theta - delta and theta + delta of their commands, and (dx, dy) [m/s] is the drift in the world
frame. With w the wheel separation and psi the yaw, the measurements are linear in x:

    forward speed  = theta v     + delta omega w / 2 + dx cos psi + dy sin psi
    sideways speed =                                 - dx sin psi + dy cos psi
    turn rate      = theta omega + delta 2 v / w

A holonomic robot has no delta, and adds theta vy to its sideways speed. Only the planner and the
fallback use the estimates. The barrier constraints assume the worst within the declared bounds.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...scenario import Point, Scenario
from .dead_band import DeadBandEstimator, creep_speed
from .kalman import KalmanFilter, Vector

if TYPE_CHECKING:
    from ..safety.drive import Drive
    from ..safety.segments import MotionSegment
    from ..safety.view import View

# All tuned, with benchmarks/figures.py. First the prior and the process noise.
_THETA_DEVIATION = 0.3  # at the start
_THETA_WALK = 0.03  # per sqrt(s)
_DRIFT_WALK = 0.6  # times the drift's scale, per sqrt(s)
_LEAST_DRIFT_SCALE = 0.002  # [m/s]; the scale is D, or this if D is smaller
_DELTA_SCALE_UNEQUAL, _DELTA_SCALE_EQUAL = 0.7, 0.05  # delta's deviations over theta's
_LARGEST_VARIANCE = 0.1  # of theta and delta, which a robot at rest cannot observe
_LONGEST_STEP = 1.0  # [s] of process noise in one update
_NEAR_DEAD_BAND = 1.5  # times the estimated dead band, which errs on the low side
_LARGEST_THETA, _LARGEST_DELTA = 1.1, 0.5

# A fault changes theta at once. An innovation beyond three deviations is taken for one.
_FAULT_GATE, _FAULT_VARIANCE = 9.0, 0.05

# The deviation of a measurement is a sum of these shares of its error sources.
_VELOCITY_NOISE = 2.5  # [1/s], times the position noise
_DIFFERENCE_NOISE = 0.7  # times the position noise, for the difference of two poses
_OFFSET_SHARE = 0.7  # of the position offset, whose jumps look like travel
_DRIFT_SHARE, _CHANGE_SHARE, _HEADING_SHARE, _DELAY_SHARE = 0.2, 0.5, 0.5, 0.3
_TURN_RATE_NOISE = 0.01  # [rad/s]


class Estimator:
    """The estimates of one robot, projected onto the declared bounds.

    wheels: the effectiveness of the left and the right wheel; `effectiveness` is their mean.
    drift:  world frame [m/s].
    """

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        safety = scenario.safety
        self._safety, self._drive = safety, drive
        self._half_track = drive.model.wheel_separation / 2
        drift = max(safety.max_disturbance, _LEAST_DRIFT_SCALE)
        delta = _DELTA_SCALE_UNEQUAL if safety.independent_wheels else _DELTA_SCALE_EQUAL
        delta = delta if self._half_track else 0.0
        prior = _THETA_DEVIATION**2, (_THETA_DEVIATION * delta) ** 2, drift**2, drift**2
        self._filter = KalmanFilter((1.0, 0.0, 0.0, 0.0), prior)
        # Q for each second, of theta, delta and either part of the drift; and Q of a fault.
        self._walk = _THETA_WALK**2, (_THETA_WALK * delta) ** 2, (_DRIFT_WALK * drift) ** 2
        self._fault = _FAULT_VARIANCE, _FAULT_VARIANCE * delta**2, 0.0, 0.0
        self._drift_deviation = _DRIFT_SHARE * drift
        self._time = -math.inf
        self._slowest = creep_speed(drive.model)
        self._creeping, self._wheels_at_speed = False, self._filter.x[:2]
        self._dead_band = DeadBandEstimator(scenario, drive)
        self.wheels, self.effectiveness, self.drift = (1.0, 1.0), 1.0, (0.0, 0.0)

    @property
    def dead_band(self) -> float:
        """The rim speed [m/s] up to which its wheels are declared, or were seen, not to turn."""
        return self._dead_band.estimate

    def update(self, view: View, segment: MotionSegment | None) -> None:
        """Learn from a new state's velocity, and from the segment that it completes."""
        time, safety, own = view.time, self._safety, view.own
        if time <= self._time or view.outlier:
            return
        self._predict(time - self._time)
        self._time, dead_band = time, self._dead_band.estimate
        u0, u1 = self._drive.input_at(time)
        slower_wheel = abs(abs(u0) - abs(u1) * self._half_track)
        self._creeping = slower_wheel < _NEAR_DEAD_BAND * dead_band
        if own.velocity is not None:
            b0, b1 = self._drive.input_at(time - safety.max_latency)
            # A measured velocity lags, so it says little while the command changes.
            change = abs(u0 - b0) + abs(u1 - b1) * (0.5 * self._half_track or 1.0)
            deviation = _VELOCITY_NOISE * safety.position_noise + _CHANGE_SHARE * change
            self._measure_velocity(own.velocity, own.cos, own.sin, u0, u1, deviation)
        if segment is not None:
            self._dead_band.update(segment)
            if self.dead_band > dead_band:  # undo what the lost commands did to theta and delta
                self._filter.x = self._wheels_at_speed + self._filter.x[2:]
            elif slower_wheel > self._slowest:
                self._wheels_at_speed = self._filter.x[:2]
            self._measure_segment(segment, use_travel=own.velocity is None)
        self._project()

    def _predict(self, elapsed: float) -> None:
        if elapsed > _LONGEST_STEP:
            elapsed = _LONGEST_STEP
        (theta, delta, drift), variances = self._walk, self._filter.variances
        theta = theta * elapsed if variances[0] < _LARGEST_VARIANCE else 0.0
        delta = delta * elapsed if variances[1] < _LARGEST_VARIANCE else 0.0
        self._filter.predict((theta, delta, drift * elapsed, drift * elapsed))

    def _measure_segment(self, segment: MotionSegment, use_travel: bool) -> None:
        safety, duration, (delay0, delay1) = self._safety, segment.duration, segment.delay_error
        u0, u1 = segment.driven.u0 / duration, segment.driven.u1 / duration
        if use_travel:
            delayed = delay0 if self._half_track else math.hypot(delay0, delay1)
            error = _DIFFERENCE_NOISE * safety.position_noise + _DELAY_SHARE * delayed
            error += _OFFSET_SHARE * safety.position_offset
            mean = segment.dx / duration, segment.dy / duration
            cos, sin = math.cos(segment.yaw), math.sin(segment.yaw)
            self._measure_velocity(mean, cos, sin, u0, u1, error / duration)
        if self._half_track:
            deviation = (safety.heading_noise + _DELAY_SHARE * delay1) / duration + _TURN_RATE_NOISE
            self._measure((u1, u0 / self._half_track, 0.0, 0.0), segment.turn / duration, deviation)

    def _measure_velocity(
        self, velocity: Point, cos: float, sin: float, u0: float, u1: float, deviation: float
    ) -> None:
        """Update with a world-frame velocity [m/s], at the heading (cos, sin)."""
        vx, vy = velocity
        deviation += self._drift_deviation
        deviation += _HEADING_SHARE * abs(u0) * self._safety.heading_noise
        sideways = 0.0 if self._half_track else u1
        self._measure((u0, u1 * self._half_track, cos, sin), vx * cos + vy * sin, deviation)
        self._measure((sideways, 0.0, -sin, cos), vy * cos - vx * sin, deviation)

    def _measure(self, H: Vector, y: float, deviation: float) -> None:
        """Update with the measurement y = H x, and reopen theta's variance after a fault."""
        kalman, R = self._filter, deviation * deviation
        if self._creeping:  # a dead band may take the command, so it says nothing about theta
            y, H = y - H[0] * kalman.x[0] - H[1] * kalman.x[1], (0.0, 0.0, H[2], H[3])
        if not kalman.update(H, y, R, _FAULT_GATE):
            innovation = y - sum([h * x for h, x in zip(H, kalman.x, strict=True)])
            if abs(innovation) < abs(H[0]) + abs(H[1]):  # a fault could do that
                kalman.predict(self._fault)
            kalman.update(H, y, R)

    def _project(self) -> None:
        """Clip the state too, so that a drift beyond its bound cannot hide a loss of drive."""
        safety = self._safety
        theta, delta, dx, dy = self._filter.x
        size = math.hypot(dx, dy)
        if size > safety.max_disturbance:
            dx, dy = dx * safety.max_disturbance / size, dy * safety.max_disturbance / size
        if not (0.0 <= theta <= _LARGEST_THETA and abs(delta) <= _LARGEST_DELTA):
            theta = _clip(theta, 0.0, _LARGEST_THETA)
            delta = _clip(delta, -_LARGEST_DELTA, _LARGEST_DELTA)
        self._filter.x = theta, delta, dx, dy
        alpha = safety.min_effectiveness
        if safety.independent_wheels:
            left, right = _clip(theta - delta, alpha, 1.0), _clip(theta + delta, alpha, 1.0)
        else:
            left = right = _clip(theta, alpha, 1.0)
        self.wheels, self.effectiveness, self.drift = (left, right), 0.5 * (left + right), (dx, dy)


def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
