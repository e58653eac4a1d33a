"""The built-in world, shared by `safecov sim` and the world node."""

from __future__ import annotations

import math

import numpy as np

from ..metrics.judge import Judge
from ..scenario import Point, Scenario
from .disturbance import Disturbance
from .plant import Faults, Plant
from .sensors import Sample, Sensors

_MAX_SUBSTEP = 0.0125  # [s]; chosen to give four integration steps in a 20 Hz control period


class World:
    """The simulated fleet: its plant, faults, drift and sensors, and the verdict on its paths.

    time:         the world's clock [s].
    mission_time: the part of it for which the fleet has been running; faults and drift follow it.
    drift:        the current disturbance (N, 2) in the world frame [m/s].
    nearest:      each robot's least distance to another during the last advance [m].
    """

    def __init__(self, scenario: Scenario) -> None:
        self.names = list(scenario.robots)
        self.time = self.mission_time = 0.0
        noise_seed, disturbance_seed = np.random.SeedSequence(scenario.simulation.seed).spawn(2)
        self.plant = Plant(scenario)
        self.sensors = Sensors(scenario, np.random.default_rng(noise_seed), self._sample())
        self.judge = Judge(scenario)
        self.nearest = self.judge.observe(0.0, self.plant.poses[None, :, :2])
        self.drift = np.zeros((len(self.names), 2))
        self.disturbance = Disturbance(scenario, np.random.default_rng(disturbance_seed))
        self._faults = Faults(scenario)

    @property
    def positions(self) -> list[Point]:
        """The true (x, y) of each robot [m]."""
        return [(x, y) for x, y, _ in self.plant.poses.tolist()]

    @property
    def conditions(self) -> list[list[float]]:
        """Each robot's true effectiveness (left, right) and drift (x, y) [m/s]."""
        return list(np.hstack([self.plant.effectiveness, self.drift]).tolist())

    def advance_to(self, time: float, running: bool = True) -> None:
        """Integrate up to `time` [s]. Drift and the fault schedule act only while `running`."""
        if time <= self.time:
            return
        start, count = self.time, math.ceil((time - self.time) / _MAX_SUBSTEP - 1e-9) or 1
        dt = (time - start) / count
        path = [self.plant.poses[:, :2]]
        for step in range(1, count + 1):
            self.drift = np.zeros_like(self.drift)
            if running:
                self.plant.effectiveness = self._faults.at(self.mission_time)
                self.drift = self.disturbance.at(self.mission_time + dt / 2, path[-1])
                self.mission_time += dt
            self.plant.advance(dt, self.drift)
            self.time = time if step == count else start + step * dt
            self.sensors.record(self._sample())
            path.append(self.plant.poses[:, :2])
        self.nearest = self.judge.observe(self.mission_time, np.array(path))

    def _sample(self) -> Sample:
        return Sample(self.time, self.plant.poses, self.plant.velocities)
