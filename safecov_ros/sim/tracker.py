"""Delayed and noisy measurements of the simulated people, as a tracking system gives them."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..control import RobotState
from ..coverage.shapes import Array
from ..scenario import Scenario
from ..scenario.grid import Mask
from .movers import Movers


class _Sample(NamedTuple):
    time: float
    positions: Array
    velocities: Array
    tracked: Mask


class Tracker:
    """Keeps the last `latency` [s] of the people's truth, and measures it to `noise` [m]."""

    def __init__(
        self, scenario: Scenario, random: np.random.Generator, latency: float, noise: float
    ) -> None:
        self._names, self._random = list(scenario.people), random
        self._latency, self._noise = latency, noise
        self._samples: deque[_Sample] = deque()

    def record(self, time: float, movers: Movers) -> None:
        """Add the truth at world time `time` [s]."""
        self._samples.append(_Sample(time, movers.people, movers.velocities, movers.tracked))
        while self._samples[0].time < time - self._latency - 1e-12:
            self._samples.popleft()

    def measure(self, min_age: float, max_age: float) -> dict[str, RobotState]:
        """Return, by name, a state of each bystander who is tracked; its age [s] is drawn."""
        if not self._samples:
            return {}
        now = self._samples[-1].time
        young = [sample for sample in self._samples if now - sample.time <= max_age + 1e-12]
        candidates = [each for each in young if now - each.time >= min_age - 1e-12] or young[:1]
        sample, states = candidates[self._random.integers(len(candidates))], {}
        for row in np.flatnonzero(sample.tracked).tolist():
            size, turn = self._random.random(2).tolist()
            error = cmath.rect(self._noise * math.sqrt(size), math.tau * turn)
            (x, y), (vx, vy) = sample.positions[row].tolist(), sample.velocities[row].tolist()
            pose = x + error.real, y + error.imag, math.atan2(vy, vx)
            states[self._names[row]] = RobotState(sample.time, *pose, vx, vy)
        return states
