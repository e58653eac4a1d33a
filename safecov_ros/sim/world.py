"""The built-in world, shared by `safecov sim` and the world node."""

from __future__ import annotations

import math

import numpy as np

from ..coverage.shapes import Array
from ..metrics.judge import Judge
from ..scenario import Point, Scenario
from .disturbance import Disturbance
from .field import FieldSensors
from .localisers import Localisers
from .movers import Movers
from .plant import Faults, Plant
from .scanners import Scanners
from .sensors import Sample, Sensors
from .tracker import Tracker

_MAX_SUBSTEP = 0.0125  # [s]; chosen to give four integration steps in a 20 Hz control period


class World:
    """The simulated fleet: its plant, faults, drift and sensors, and the verdict on its paths.

    time:         the world's clock [s].
    mission_time: the part of it for which the fleet has been running; faults and drift follow it.
    drift:        the current disturbance (N, 2) in the world frame [m/s].
    nearest:      each robot's least distance to another during the last advance [m].
    movers:       the people and things, which follow mission_time too.
    tracker:      measures the people, as `sensors` does the robots.
    scanners:     the robots' laser scanners.
    readings:     each robot's newest reading of `simulation.field`, or None.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.names = list(scenario.robots)
        self.time = self.mission_time = 0.0
        seeds = np.random.SeedSequence(scenario.simulation.seed).spawn(5)
        noise, drift, pose_errors, tracking, ranging = map(np.random.default_rng, seeds)
        self.plant, self.movers = Plant(scenario), Movers(scenario)
        self._localisers = Localisers(scenario, pose_errors)
        self.sensors = sensors = Sensors(scenario, noise, self._sample())
        self.tracker = Tracker(scenario, tracking, sensors.latency, sensors.position_noise)
        self.scanners = Scanners(scenario, ranging, sensors.latency / 2)
        self.judge = Judge(scenario)
        self.nearest = self.judge.observe(0.0, self.plant.poses[None, :, :2])
        self.drift: Array = np.zeros((len(self.names), 2))
        self.disturbance = Disturbance(scenario, drift)
        self._faults = Faults(scenario)
        self.field = FieldSensors(scenario) if scenario.simulation.field else None
        self.readings: list[float | None] = [None] * len(self.names)
        self._read_field()
        self._sense(_MAX_SUBSTEP)
        self._judge_surroundings(self.plant.poses[None, :, :2], [self._places()])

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
        if running and self._localisers:
            self.plant.poses = self._localisers.carry(self.mission_time, self.plant.poses)
        path, places = [self.plant.poses[:, :2]], [self._places()]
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
            if self.movers:
                self.movers.advance(dt if running else 0.0, path[-1])
                places.append(self._places())
            self._sense(dt)
        self.nearest = self.judge.observe(self.mission_time, positions := np.array(path))
        self._judge_surroundings(positions, places)
        self._read_field()

    def _read_field(self) -> None:
        if self.field:
            self.readings = self.field.read(self.mission_time, self.plant.poses[:, :2])

    def _sample(self) -> Sample:
        truth = self.time, self.plant.poses, self.plant.velocities
        if not self._localisers:
            return Sample(*truth)
        estimates = self._localisers.estimate(self.mission_time, self.plant.poses)
        return Sample(*truth, estimates, self._localisers.sigmas)

    def _sense(self, dt: float) -> None:
        """Let the tracker and the scanners see the world; the next call is dt [s] away."""
        if self.movers:
            self.tracker.record(self.time, self.movers)
        if self.scanners:
            self.scanners.update(self.time, self.mission_time, dt, self.plant.poses, self.movers)

    def _places(self) -> tuple[Array, Array, Array]:
        """Return where the people and the things are, and the robots' velocities without drift."""
        return self.movers.people, self.movers.things, self.plant.velocities[:, :2] - self.drift

    def _judge_surroundings(self, path: Array, places: list[tuple[Array, Array, Array]]) -> None:
        if not self.movers:
            return
        people, things, velocities = map(np.array, zip(*places, strict=True))
        if people.size:
            driven = velocities[1:] if len(velocities) > 1 else velocities
            self.judge.observe_people(self.mission_time, path, people, driven)
        if things.size:
            self.judge.observe_things(self.mission_time, path, things)
