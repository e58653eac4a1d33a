"""The robots' dynamics: firmware limits, acceleration and faults. Arrays have a row a robot."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..coverage.shapes import Array
from ..scenario import RobotModel, Scenario
from .motors import Motors

_WHEELS = {"both": slice(0, 2), "left": slice(0, 1), "right": slice(1, 2)}


def accepted_input(model: RobotModel, vx: float, vy: float, wz: float) -> tuple[float, float]:
    """Return the input [m/s] that a base's firmware sets for a body-frame Twist.

    For a differential drive with wheel separation L, that is the wheel rim speeds (left, right) =
    (v - wz L / 2, v + wz L / 2), after quantisation and saturation. For a single integrator it is
    the body-frame (vx, vy), scaled down to its top speed. A command that is not finite counts as
    zero.
    """
    if not math.isfinite(vx + vy + wz):
        return 0.0, 0.0
    if not model.differential:
        scale = min(model.max_speed / (math.hypot(vx, vy) or 1.0), 1.0)
        return vx * scale, vy * scale
    if model.resolution:
        vx, wz = (math.trunc(u / model.resolution + 1e-9 * u) * model.resolution for u in (vx, wz))
    v = min(max(vx, -model.max_speed if model.reverses else 0.0), model.max_speed)
    turn_speed = (
        min(max(wz, -model.max_turn_rate), model.max_turn_rate) * model.wheel_separation / 2
    )
    max_wheel_speed = model.max_wheel_speed
    if model.scales_wheels_together:
        scale = max_wheel_speed / max(abs(v) + abs(turn_speed), max_wheel_speed)
        return (v - turn_speed) * scale, (v + turn_speed) * scale
    return min(max(v - turn_speed, -max_wheel_speed), max_wheel_speed), min(
        max(v + turn_speed, -max_wheel_speed), max_wheel_speed
    )


def delivered_twist(
    model: RobotModel, twist: tuple[float, float, float], left: float, right: float
) -> tuple[float, float, float]:
    """Return the body-frame (vx, vy, wz) that a base delivers, given each wheel's effectiveness."""
    a, b = accepted_input(model, *twist)
    vx, vy, wz = (p * a * left + q * b * right for p, q in _input_to_body(model))
    return vx, vy, wz


class Faults:
    """The scenario's schedule of faults."""

    def __init__(self, scenario: Scenario) -> None:
        self._rows = {name: row for row, name in enumerate(scenario.robots)}
        self._due = deque(sorted(scenario.simulation.faults, key=lambda fault: fault.at))
        self._effectiveness = np.ones((len(self._rows), 2))

    def at(self, time: float) -> Array:
        """Return each wheel's effectiveness (N, 2) at a run time [s], which must not decrease."""
        while self._due and self._due[0].at <= time + 1e-9:
            fault = self._due.popleft()
            self._effectiveness[self._rows[fault.robot], _WHEELS[fault.wheel]] = fault.effectiveness
        return self._effectiveness


class Plant:
    """The true state of a fleet.

    poses:         (x, y, yaw) in the world frame [m, m, rad].
    velocities:    their rates of change, drift included.
    effectiveness: the share of its command that each wheel (left, right) delivers.
    """

    def __init__(self, scenario: Scenario) -> None:
        for index, robot in enumerate(scenario.fleet.robots):
            if robot.start is None:
                hint = "a simulation needs start: [x, y, yaw]"
                raise scenario.error(f"fleet.robots[{index}].start", "is missing", hint)
        self._models = [scenario.model_of(name) for name in scenario.robots]
        self.poses: Array = np.array([robot.start for robot in scenario.fleet.robots], dtype=float)
        self.velocities: Array = np.zeros_like(self.poses)
        self.effectiveness: Array = np.ones((len(self._models), 2))
        self._motors, self._delay = Motors(scenario), scenario.simulation.motors.delay
        self._time = 0.0
        self._under_way: deque[tuple[float, int, list[float]]] = deque()  # due, robot, target
        self._targets = np.zeros_like(self.effectiveness)
        self._inputs = np.zeros_like(self.effectiveness)
        self._acceleration = np.array([[model.max_acceleration] for model in self._models])
        self._to_body = np.array([_input_to_body(model) for model in self._models])

    def command(self, index: int, vx: float, vy: float, wz: float) -> None:
        """Give a robot a body-frame Twist, which it holds from its arrival until the next."""
        target = self._motors.target(index, accepted_input(self._models[index], vx, vy, wz))
        self._under_way.append((self._time + self._delay, index, target))

    def advance(self, dt: float, drift: Array) -> None:
        """Integrate over dt [s] by the midpoint rule, under a world-frame drift (N, 2) [m/s].

            d(pose)/dt = R(yaw) B diag(effectiveness) input + (drift, 0)

        B maps the input to the body-frame twist. The input ramps linearly to its target. Both
        wheels arrive together, and the one with the larger change accelerates at the model's limit.
        The motors of motors.py then follow that input.
        """
        while self._under_way and self._under_way[0][0] <= self._time + dt / 2:
            _, index, target = self._under_way.popleft()
            self._targets[index] = target
        self._time += dt
        change = self._targets - self._inputs
        ramp_time = np.abs(change).max(axis=1, keepdims=True) / self._acceleration
        fraction = dt / np.maximum(ramp_time, dt)
        mean_input = self._inputs + change * fraction * (1 - np.minimum(ramp_time / dt, 1.0) / 2)
        self._inputs += change * fraction
        wheels = self._motors.follow(mean_input, dt) * self.effectiveness
        body = (self._to_body @ wheels[:, :, None])[:, :, 0]
        yaw = self.poses[:, 2] + body[:, 2] * (dt / 2)
        cos, sin = np.cos(yaw), np.sin(yaw)
        self.velocities = body.copy()
        self.velocities[:, 0] = body[:, 0] * cos - body[:, 1] * sin + drift[:, 0]
        self.velocities[:, 1] = body[:, 0] * sin + body[:, 1] * cos + drift[:, 1]
        self.poses = self.poses + self.velocities * dt


def _input_to_body(model: RobotModel) -> list[list[float]]:
    """Return the matrix from an accepted input to the body-frame (vx, vy, wz)."""
    if not model.differential:
        return [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]]
    return [[0.5, 0.5], [0.0, 0.0], [-1 / model.wheel_separation, 1 / model.wheel_separation]]
