"""Turns a nominal world-frame velocity into an input: cancel the drift, then turn and drive."""

from __future__ import annotations

import math
from operator import itemgetter
from typing import NamedTuple

from ...scenario import Point, Scenario
from ..estimation.estimator import Estimator
from ..safety.blind_spots import senses
from ..safety.drive import Drive
from ..safety.qp import Row, solve_exact
from ..safety.view import View
from ..state import ZERO, Input

# The least useful speed is the largest of the base's resolution and these two. Tuned.
_NOISE_FACTOR = 5  # times the speed that position noise alone asks for, gain x noise
_LARGEST_DEADBAND = 0.2  # of the top speed, so that a noisy or slow robot still sets off
_MIN_SPEED = 0.002  # [m/s]

# A deadband with hysteresis, in multiples of the least useful speed. Tuned.
_STOP_BELOW, _START_ABOVE = 0.65, 1.2
_NO_DRIFT_DEADBAND = 1.3  # factor on both when there is no drift to hold off
_URGENT_SPEED = 0.05  # [m/s] for which a robot at rest sets off at once
_CREEP_BELOW = 2.5  # a robot with no look-ahead that is slower than this ...
_CREEP_HEADING_TOLERANCE = 0.4  # ... ignores a heading error whose sine is below this

# Under drift, a sideways speed this small is mostly the estimates' noise. The turn that it asks for
# is scaled down in proportion, to no less than this share, so that a settled robot does not wag.
_SMALL_SIDEWAYS, _LEAST_TURN_SHARE = 0.015, 0.25  # [m/s], [1]; tuned
_DEAD_BAND_FACTOR = 1.12  # on the estimated dead band, which errs on the low side; tuned
_MIN_ARM = 0.04  # [m], with no look-ahead; keeps noise from spinning a slow robot; tuned
_BOUND = itemgetter(2)  # of a Row


class _Healthy(NamedTuple):
    """What stands in for the estimates if adaptation is off."""

    dead_band: float
    effectiveness: float = 1.0
    wheels: Point = (1.0, 1.0)
    drift: Point = (0.0, 0.0)


class Steering:
    """The nominal input u = (velocity - drift estimate) / effectiveness estimate."""

    def __init__(self, scenario: Scenario, drive: Drive, estimator: Estimator) -> None:
        self._drive, self._margins = drive, drive.margins
        self._estimates = (
            estimator if scenario.control.adaptive else _Healthy(drive.margins.model.dead_band)
        )
        noise = _NOISE_FACTOR * scenario.safety.position_noise * scenario.control.gain
        noise = min(noise, _LARGEST_DEADBAND * drive.margins.speed)
        self._min_speed = max(drive.model.resolution, noise, _MIN_SPEED)
        self._deadband_scale = 1.0 if scenario.safety.max_disturbance else _NO_DRIFT_DEADBAND
        self._resting, self._calm_at = False, -math.inf
        # One outlier lasts for one plan, which must not set a resting robot off.
        self._start_after = drive.margins.plan_period + 1.5 * scenario.period

    def body_velocity(self, view: View, velocity: Point) -> Point:
        """Return R(-yaw) (velocity - drift) / theta [m/s]: world frame in, body frame out."""
        (dx, dy), theta = self._estimates.drift, self._estimates.effectiveness
        x, y = (velocity[0] - dx) / theta, (velocity[1] - dy) / theta
        cos, sin = view.own.cos, view.own.sin
        return x * cos + y * sin, y * cos - x * sin

    def input(self, view: View, body_velocity: Point, planes: list[Row]) -> Input:
        """Return the nominal input: (v [m/s], omega [rad/s]), or (vx, vy) if holonomic.

        The body-frame velocity is limited to the speed that the room allows, then projected onto
        the half-planes `planes` if they have a point in common. So the robot slides along what is
        in its way.
        """
        margins, (x, y) = self._margins, body_velocity
        top_speed = margins.near_speed + view.excess_speed
        if (speed := math.hypot(x, y)) > top_speed:
            x, y = x * top_speed / speed, y * top_speed / speed
        if planes:
            x, y = solve_exact((x, y), planes) or (x, y)
        if not margins.model.differential:
            return x, y
        return self._turn_and_drive(view, x, y, planes)

    def _may_reverse(self, planes: list[Row]) -> bool:
        """Return whether there is room to reverse, which swings the look-ahead point sideways."""
        swing = self._margins.lookahead * self._margins.turn_rate / 2
        return not swing or all(bound < -swing * abs(ny) for _, ny, bound in planes)

    def _turn_and_drive(self, view: View, x: float, y: float, planes: list[Row]) -> Input:
        """Return (v, omega) = (x, y / arm), which moves a point `arm` ahead at (x, y) [m/s].

        (x, y) is in the body frame, and is first rotated by the turn made since the pose was
        measured. The arm is the look-ahead distance, lengthened at speed so that the delay cannot
        make the heading oscillate.
        """
        margins, drive = self._margins, self._drive
        left, right = self._estimates.wheels
        theta, delta = (right + left) / 2, (right - left) / 2
        speed = math.hypot(x, y)
        deadband = self._deadband_scale * self._min_speed
        if speed < deadband * (_START_ABOVE if self._resting else _STOP_BELOW):
            self._resting, self._calm_at = True, view.now
        elif self._resting:
            urgent = speed > _URGENT_SPEED or _must_back_away(planes)
            self._resting = not urgent and view.now <= self._calm_at + self._start_after
        if self._resting:
            return ZERO
        turned = theta * (drive.turned_at(view.now) - drive.turned_at(view.time))
        heading_error = math.atan2(y, x) - turned
        cos, sin = math.cos(heading_error), math.sin(heading_error)
        v = speed * cos
        arm = max(margins.lookahead or _MIN_ARM, theta * speed * drive.turn_time)
        cruising = view.excess_speed and speed > margins.near_speed  # which it does forward only
        forward, backward = senses(view.sweep) if view.sweep else (True, True)
        if not forward:  # its scanner looks backward, so it turns its back on the target
            v, sin = min(v, 0.0), -sin if cos < 0.0 else -math.copysign(1.0, sin)
        elif cos < 0.0 and (cruising or not (backward and margins.model.reverses)):
            v, sin = 0.0, math.copysign(1.0, sin)
        elif cos < 0.0 and arm > margins.lookahead and self._may_reverse(planes):
            sin = -sin  # reverse toward the target
        if abs(omega := speed * sin / arm) > margins.turn_rate:
            omega = math.copysign(margins.turn_rate, omega)
        small = margins.lookahead and cos > 0.0 and speed * abs(sin) < _SMALL_SIDEWAYS
        if small and not _must_back_away(planes):
            omega *= max(speed * abs(sin) / _SMALL_SIDEWAYS, _LEAST_TURN_SHARE)
        if (
            not margins.lookahead
            and speed < _CREEP_BELOW * self._min_speed
            and abs(sin) < _CREEP_HEADING_TOLERANCE
        ):
            omega = 0.0
        if arm > margins.lookahead:  # it cannot deliver the sideways part, so it turns first
            v *= cos * cos
        half_track = margins.model.wheel_separation / 2
        scale = theta / (left * right)  # invert the mixing by unequal wheels
        v, omega = (
            scale * (theta * v - delta * omega * half_track),
            scale * (theta * omega - delta * v / half_track),
        )
        wheel_speed = abs(v) + abs(omega) * half_track
        if wheel_speed <= _DEAD_BAND_FACTOR * self._estimates.dead_band:
            return ZERO  # the wheels would not turn
        scale = drive.speed_limit / wheel_speed if wheel_speed > drive.speed_limit else 1.0
        return v * scale, omega * scale


def _must_back_away(planes: list[Row]) -> bool:
    """Return whether standing still breaks any of the half-planes."""
    return bool(planes) and max(map(_BOUND, planes)) > 0.0
