"""The fleet's delay T and each robot's near speed, which depend on each other through braking."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ....scenario import RobotModel, Scenario
from ....scenario.settings import UNFILTERED_LAWS
from .bounds import barrier_gain, position_error

# Tuned. The theorem holds for any values of these, which only trade speed against the gap.
TURN_IN_LAG = 0.2  # most that a heading, or a bearing, changes in one motor lag [rad]
_BEARING_AT_CONTACT = 0.5  # most that the bearing of a touching neighbour may be off [rad]
WIDEST_EDGE = 0.25  # most of the sensing range that its edge band takes
_SHORT_RANGE = 10.0  # radii; a shorter sensing range is named as what limits the speed
SLOW_WHEELS = 0.31  # [m/s]; a base that is no faster, as no TurtleBot is, has one speed limit
_LONG_TIMEOUT = 2.5  # periods; a longer command timeout is named in place of the control rate

BY_RANGE = "the sensing range"  # as a `near_speed_cause`
ENDLESS_RANGE = 1e6  # [m]: the longest that a scenario may have

_UNLIMITED = 1e12  # [m/s]; stands for no speed limit
_BISECTIONS = 30  # leave a billionth of the interval


def largest(holds: Callable[[float], bool], high: float) -> float:
    """Return the largest value up to `high` at which a condition holds, or else 0, by bisection."""
    if holds(high):
        return high
    low = 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def with_range(scenario: Scenario, sensing_range: float) -> Scenario:
    """Return the scenario with another sensing range [m]."""
    return replace(scenario, safety=replace(scenario.safety, sensing_range=sensing_range))


class NearSpeeds:
    """The speed limits of a fleet whose robots are of some `kinds`: a model and a radius [m].

    delay:        T [s].
    lag:          the longest motor lag [s].
    least_radius: the least safety radius [m].
    """

    def __init__(self, scenario: Scenario, kinds: set[tuple[RobotModel, float]]) -> None:
        self._scenario = scenario
        self._timeout = scenario.command_timeout
        self.lag = max(model.lag for model, _ in kinds)
        self.least_radius = min(radius for _, radius in kinds)
        self._largest_radius = max(radius for _, radius in kinds)
        self._longest_braking, self._slowest_to_brake = self._fleet_braking(kinds)
        self.delay = self._delay_with(self._longest_braking)

    def top_speed(self, model: RobotModel) -> tuple[float, str]:
        """Return the speed that the base and `fleet.max_speed` allow, and the key that sets it."""
        given = self._scenario.fleet.max_speed or math.inf
        return min((model.max_speed, "fleet.model"), (given, "fleet.max_speed"))

    def is_fast(self, model: RobotModel) -> bool:
        """Return whether a base gets a near speed, so that its margins need not cover its top."""
        filtered = self._scenario.control.law not in UNFILTERED_LAWS
        return filtered and SLOW_WHEELS < self.wheel_speed(model) < math.inf

    def wheel_speed(self, model: RobotModel) -> float:
        """Return the highest rim speed [m/s] that its top speed or turn rate asks for."""
        speed, _ = self.top_speed(model)
        if not model.differential:
            return speed
        spinning = model.max_turn_rate * model.wheel_separation / 2
        return min(model.max_wheel_speed, max(speed, spinning))

    def braking(self, model: RobotModel, wheel_speed: float) -> float:
        """Return B [s], for a base that brakes from a rim speed [m/s]."""
        if math.isinf(model.max_acceleration):
            return 0.0
        return max(self._scenario.period, wheel_speed / model.max_acceleration)

    def _delay_with(self, braking: float) -> float:
        return self._scenario.safety.max_latency + self._timeout + braking

    def _fleet_braking(self, kinds: set[tuple[RobotModel, float]]) -> tuple[float, RobotModel]:
        """Return the longest B in the fleet, and whose it is.

        A fast base brakes from its near speed. That is the highest which the delay allows, where
        the delay includes the braking from that very speed.
        """
        slow = [model for model, _ in kinds if not self.is_fast(model)]
        found = [(self.braking(model, self.wheel_speed(model)), model) for model in slow]
        least = max((braking for braking, _ in found), default=0.0)

        def near_speed(model: RobotModel, radius: float) -> float:
            def allowed(speed: float) -> bool:
                delay = self._delay_with(max(least, self.braking(model, speed)))
                return speed <= min(self._speed_limits(model, radius, 0.0, delay).values())

            return largest(allowed, self.wheel_speed(model))

        found += [(self.braking(m, near_speed(m, r)), m) for m, r in kinds if self.is_fast(m)]
        return max(found, key=lambda entry: (entry[0], entry[1].name))

    def _speed_limits(
        self, model: RobotModel, radius: float, spent: float, delay: float
    ) -> dict[str, float]:
        """Return the limits on the near speed by name. Margins take `spent` [m] of the range."""
        safety = self._scenario.safety
        noise, drift = safety.position_noise, safety.max_disturbance
        # Slow enough that the bearing of a touching neighbour stays within _BEARING_AT_CONTACT.
        travel = 2 * self.least_radius * math.sin(_BEARING_AT_CONTACT) - 4 * noise
        by_bearing = travel / (2 * delay + safety.max_latency) - drift
        # Slow enough that a robot in the edge band, or beyond, has a slack of 2 V / gamma or more.
        # Its constraint then cannot bind, so it does not matter whether that robot is heard.
        seen = (1 - WIDEST_EDGE) * safety.sensing_range - radius - self._largest_radius
        seen -= spent + 4 * position_error(safety) + drift * safety.max_latency
        return {
            "noise" if travel < 4 * noise else "delay": by_bearing,
            "lag": TURN_IN_LAG * self.least_radius / (model.lag or 1e-12) - drift,
            "range": seen * barrier_gain(delay, self.lag) / 2 - drift,
        }

    def near_speed(self, model: RobotModel, radius: float, spent: float) -> tuple[float, str, str]:
        """Return the near speed [m/s], the key that sets it, and its cause in words."""
        scenario, safety = self._scenario, self._scenario.safety
        if scenario.control.law in UNFILTERED_LAWS:
            return _UNLIMITED, "fleet.model", ""
        limits = self._speed_limits(model, radius, spent, self.delay)
        name = min(limits, key=limits.__getitem__)
        speed, braking = max(limits[name], 0.0), max(self._longest_braking, scenario.period)
        if self.is_fast(model) and self.braking(model, self.wheel_speed(model)) > braking:
            speed = min(speed, model.max_acceleration * braking)  # it brakes within the fleet's B
        key, cause = self._longest_delay()
        if name == "noise":
            key, cause = "safety.position_noise", "the position noise"
        elif name == "lag":
            own = model.lag > (safety.motor_lag or 0.0)
            key = f"fleet.models.{model.name}.motor_lag" if own else "safety.motor_lag"
            cause = "the motor lag"
        elif name == "range":
            short = safety.sensing_range < _SHORT_RANGE * radius
            key, cause = "safety.sensing_range" if short else key, BY_RANGE
        return speed, key, cause

    def _longest_delay(self) -> tuple[str, str]:
        """Return the key and the name of the largest part of 2 T + L = 3 L + 2 tau + 2 B."""
        scenario, safety, model = self._scenario, self._scenario.safety, self._slowest_to_brake
        if self._longest_braking > max(1.5 * safety.max_latency, self._timeout):
            key = "safety.radius"  # a shipped model brakes as it does, so give it more room
            if model.max_acceleration == safety.acceleration:
                key = "safety.acceleration"
            elif model.name in scenario.fleet.models:
                key = f"fleet.models.{model.name}.max_acceleration"
            return key, f"the braking of a {model.name}"
        if self._timeout < safety.max_latency:
            return "safety.max_latency", "the latency"
        if self._timeout > _LONG_TIMEOUT * scenario.period:
            return "safety.command_timeout", "the command timeout"
        return "control.rate", "the control period"
