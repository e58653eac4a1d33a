"""From a wanted world-frame velocity to an input: cancel the drift, then turn and drive."""

from __future__ import annotations

import math

from ...scenario import Point, Scenario
from ..estimation.estimator import Estimator
from ..safety.drive import Drive
from ..safety.qp import Row, solve_exact
from ..safety.view import View
from ..state import ZERO, Input

# Multiples of the least useful speed below which a robot rests, and above which it sets off.
_REST, _SET_OFF = 0.65, 1.2
_CALM = 1.3  # times both, where no drift has to be held off
_CREEP, _NEAR_ENOUGH = 2.5, 0.4  # below this multiple, a heading off by this sine will do
_SHORTEST_ARM = 0.04  # [m]; keeps noise from spinning a robot that creeps


class Steering:
    """The nominal input u = (velocity - drift estimate) / effectiveness estimate."""

    def __init__(self, scenario: Scenario, drive: Drive, estimator: Estimator) -> None:
        self._drive, self._margins = drive, drive.margins
        self._estimator = estimator if scenario.control.adaptive else None
        self._turn_time = 1.3 * drive.margins.delay  # in which a heading error shrinks by e
        noise = 5 * scenario.safety.position_noise * scenario.control.gain
        self._least_speed = max(drive.model.resolution, noise, 0.002)
        self._calm = 1.0 if scenario.safety.max_disturbance else _CALM
        self._resting = False

    @property
    def effectiveness(self) -> float:
        """The theta that it steers by."""
        return self._estimator.effectiveness if self._estimator else 1.0

    @property
    def wheels(self) -> Point:
        """The effectiveness of the left and the right wheel that it steers by."""
        return self._estimator.wheels if self._estimator else (1.0, 1.0)

    @property
    def drift(self) -> Point:
        """The drift that it steers by [m/s], world frame."""
        return self._estimator.drift if self._estimator else (0.0, 0.0)

    def body_velocity(self, view: View, velocity: Point) -> Point:
        """Return the body-frame velocity to command [m/s], so as to move at `velocity`."""
        (dx, dy), theta = self.drift, self.effectiveness
        x, y = (velocity[0] - dx) / theta, (velocity[1] - dy) / theta
        cos, sin = view.own.cos, view.own.sin
        return x * cos + y * sin, y * cos - x * sin

    def input(self, view: View, body_velocity: Point, planes: list[Row]) -> Input:
        """Return the input for a body velocity, slid along half-planes where it can be."""
        margins, (x, y) = self._margins, body_velocity
        if (speed := math.hypot(x, y)) > margins.speed:
            x, y = x * margins.speed / speed, y * margins.speed / speed
        x, y = solve_exact((x, y), planes) or (x, y)
        if not margins.model.differential:
            return x, y
        return self._turn_and_drive(view, x, y, planes)

    def _may_back_up(self, planes: list[Row]) -> bool:
        """Backing up swings the look-ahead point the wrong way, which needs room at the sides."""
        swing = self._margins.lookahead * self._margins.turn_rate / 2
        return not swing or all(bound < -swing * abs(ny) for _, ny, bound in planes)

    def _turn_and_drive(self, view: View, x: float, y: float, planes: list[Row]) -> Input:
        """v = u . heading and omega = u . normal / arm, which moves a point `arm` ahead at u.

        The arm is the look-ahead, lengthened at speed so that the delay cannot make it wag.
        """
        margins, drive = self._margins, self._drive
        left, right = self.wheels
        theta, delta = (right + left) / 2, (right - left) / 2
        speed = math.hypot(x, y)
        least = self._calm * self._least_speed
        self._resting = speed < least * (_SET_OFF if self._resting else _REST)
        if self._resting:
            return ZERO
        turned = theta * (drive.turned_at(view.now) - drive.turned_at(view.time))
        error = math.atan2(y, x) - turned
        cos, sin = math.cos(error), math.sin(error)
        v = speed * cos
        arm = max(margins.lookahead or _SHORTEST_ARM, theta * speed * self._turn_time)
        if cos < 0.0 and not margins.model.reverses:
            v, sin = 0.0, math.copysign(1.0, sin)
        elif cos < 0.0 and arm > margins.lookahead and self._may_back_up(planes):
            sin = -sin  # back up to it
        if abs(omega := speed * sin / arm) > margins.turn_rate:
            omega = math.copysign(margins.turn_rate, omega)
        if not margins.lookahead and speed < _CREEP * self._least_speed and abs(sin) < _NEAR_ENOUGH:
            omega = 0.0
        if arm > margins.lookahead:  # it cannot make the sideways part, so turn first
            v *= cos * cos
        half_track = margins.model.wheel_separation / 2
        scale = theta / (left * right)  # invert the mixing by unequal wheels
        v, omega = (
            scale * (theta * v - delta * omega * half_track),
            scale * (theta * omega - delta * v / half_track),
        )
        rim = abs(v) + abs(omega) * half_track
        scale = margins.wheel_speed / rim if rim > margins.wheel_speed else 1.0
        return v * scale, omega * scale
