"""Late and noisy measurements of the true state."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..control import RobotState
from ..coverage.shapes import Array
from ..scenario import Scenario

_VELOCITY_NOISE = 2.5  # [1/s]: velocity error for each m of position error


class Sample(NamedTuple):
    """The true poses (N, 3) and their rates (N, 3) at one time."""

    time: float
    poses: Array
    velocities: Array


class Sensors:
    """Keeps the recent truth, and measures it with noise drawn evenly within the bounds."""

    def __init__(self, scenario: Scenario, random: np.random.Generator, first: Sample) -> None:
        given, declared = scenario.simulation, scenario.safety
        self.latency = _either(given.latency, declared.max_latency)
        self._position_noise = _either(given.position_noise, declared.position_noise)
        self._heading_noise = _either(given.heading_noise, declared.heading_noise)
        self._random = random
        self._samples = deque([first])

    def record(self, sample: Sample) -> None:
        """Add the newest truth."""
        self._samples.append(sample)
        while len(self._samples) > 1 and self._samples[0].time < sample.time - self.latency - 1e-12:
            self._samples.popleft()

    def measure(self, youngest: float, oldest: float, noisy: bool = True) -> list[RobotState]:
        """Return a state for each robot, of an age [s] drawn between two bounds."""
        now = self._samples[-1].time
        ages = [(now - sample.time, sample) for sample in self._samples]
        fitting = [sample for age, sample in ages if youngest - 1e-12 <= age <= oldest + 1e-12]
        fitting = fitting or [next(sample for age, sample in ages if age <= oldest)]
        draws = self._random.random((len(fitting[0].poses), 6)).tolist()
        states = []
        for index, (which, size, angle, turn, rate_size, rate_angle) in enumerate(draws):
            sample = fitting[int(which * len(fitting))]
            x, y, yaw = sample.poses[index].tolist()
            vx, vy, _ = sample.velocities[index].tolist()
            size = noisy * self._position_noise * math.sqrt(size)
            rate_size = self._position_noise * _VELOCITY_NOISE * math.sqrt(rate_size)
            states.append(
                RobotState(
                    sample.time,
                    x + size * math.cos(math.tau * angle),
                    y + size * math.sin(math.tau * angle),
                    math.remainder(yaw + noisy * self._heading_noise * (2 * turn - 1), math.tau),
                    vx + rate_size * math.cos(math.tau * rate_angle),
                    vy + rate_size * math.sin(math.tau * rate_angle),
                )
            )
        return states


def _either(given: float | None, default: float) -> float:
    return default if given is None else given
