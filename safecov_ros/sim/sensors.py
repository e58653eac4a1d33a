"""Delayed and noisy measurements of the true state."""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..control import RobotState
from ..coverage.shapes import Array
from ..scenario import Scenario
from .mistakes import mistaken

# The bound on the velocity error for each m of the bound on the position error. A chosen value: no
# scenario key declares it. It gives 5 mm/s at the default 2 mm.
_VELOCITY_NOISE = 2.5  # [1/s]


class Sample(NamedTuple):
    """The true world-frame poses (N, 3) [m, m, rad] and their rates (N, 3) at `time` [s].

    Where the robots find themselves, `estimates` (N, 3) are measured in place of the poses, and
    `sigmas` (N,) [m] are the standard deviations that they report, or NaN.
    """

    time: float
    poses: Array
    velocities: Array
    estimates: Array | None = None
    sigmas: Array | None = None


class Sensors:
    """Keeps the recent true states, and measures them with uniform noise within the bounds."""

    def __init__(self, scenario: Scenario, random: np.random.Generator, first: Sample) -> None:
        given, declared = scenario.simulation, scenario.safety
        self.latency = _or_default(
            given.latency, max(declared.max_latency - given.motors.delay, 0.0)
        )
        self.position_noise = _or_default(given.position_noise, declared.position_noise)
        self._heading_noise = _or_default(given.heading_noise, declared.heading_noise)
        self._scenario, self._random = scenario, random
        self._samples = deque([first])

    def record(self, sample: Sample) -> None:
        """Add the newest truth."""
        self._samples.append(sample)
        while len(self._samples) > 1 and self._samples[0].time < sample.time - self.latency - 1e-12:
            self._samples.popleft()

    def measure(self, min_age: float, max_age: float, noisy: bool = True) -> list[RobotState]:
        """Return a world-frame state for each robot, with an age [s] drawn between two bounds.

        Position and velocity errors are uniform on a disc (hence the square roots), and the heading
        error on an interval. Without `noisy` the pose is exact, but the velocity is still noisy.
        """
        now = self._samples[-1].time
        ages = [(now - sample.time, sample) for sample in self._samples]
        candidates = [sample for age, sample in ages if min_age - 1e-12 <= age <= max_age + 1e-12]
        candidates = candidates or [next(sample for age, sample in ages if age <= max_age)]
        draws = self._random.random((len(candidates[0].poses), 6)).tolist()
        noisy = noisy and not self._scenario.simulation.localization.still
        position_noise = self.position_noise if noisy else 0.0
        heading_noise = self._heading_noise if noisy else 0.0
        states = []
        for index, (which, radius, angle, turn, velocity_radius, velocity_angle) in enumerate(
            draws
        ):
            sample = candidates[int(which * len(candidates))]
            poses = sample.poses if sample.estimates is None else sample.estimates
            x, y, yaw = poses[index].tolist()
            vx, vy, _ = sample.velocities[index].tolist()
            radius = position_noise * math.sqrt(radius)
            velocity_radius = self.position_noise * _VELOCITY_NOISE * math.sqrt(velocity_radius)
            states.append(
                RobotState(
                    sample.time,
                    x + radius * math.cos(math.tau * angle),
                    y + radius * math.sin(math.tau * angle),
                    math.remainder(yaw + heading_noise * (2 * turn - 1), math.tau),
                    vx + velocity_radius * math.cos(math.tau * velocity_angle),
                    vy + velocity_radius * math.sin(math.tau * velocity_angle),
                )
            )
            if sample.sigmas is not None and sample.sigmas[index] >= 0.0:
                states[-1] = replace(states[-1], position_sigma=float(sample.sigmas[index]))
        outliers = self._scenario.simulation.outliers
        for index, state in enumerate(states) if outliers.share else ():
            if self._random.random() < outliers.share:
                error = cmath.rect(outliers.size, self._random.uniform(0.0, math.tau))
                states[index] = replace(state, x=state.x + error.real, y=state.y + error.imag)
        return mistaken(self._scenario, states) if self._scenario.simulation.mistakes else states


def _or_default(given: float | None, default: float) -> float:
    return default if given is None else given
