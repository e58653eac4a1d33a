"""Drift velocities [m/s] that push the robots, in the world frame."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..coverage.shapes import Array
from ..scenario import Scenario

# Ranges from which the rates are drawn [rad/s]. They are chosen so that the direction changes
# several times in a run of a minute, and a constant estimate cannot cancel the drift.
_ROTATION_RATES = 0.1, 0.4  # one turn in about 60 to 15 s
_SWING_FREQUENCIES = 0.3, 1.0  # of a gust's swing of 1 rad to either side


def paper_disturbance(time: float, d_max: float, period: float) -> float:
    """Return d_x = d_y [m/s] of the paper's case study at `time` [s], repeated every `period` [s].

    The formula is as printed, so it peaks at d_max * period / 3, not at d_max.
    """
    t = time % period
    if t < period / 6:
        return d_max * t / 2
    if t < period / 3:
        return d_max * t
    if t < 2 * period / 3:
        return d_max * (period / 2 - t) / 2
    if t < 5 * period / 6:
        return -d_max
    return d_max * (t - period) / 2


class Disturbance:
    """The scenario's drift. Every kind but `paper` has its full magnitude at all times.

    steady:  direction a, the same for all robots.
    wind:    direction a + w t, the same for all robots.
    gusts:   direction a + w t + sin(b + f t), drawn for each robot.
    squeeze: toward the mean position of the fleet.
    nearest: toward the nearest neighbour.
    """

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        settings = scenario.simulation.disturbance
        self._magnitude = settings.magnitude
        if self._magnitude is None:
            self._magnitude = scenario.safety.max_disturbance
        self._kind = settings.kind if self._magnitude else "none"
        self._period = scenario.control.paper.period
        count = len(scenario.robots) if self._kind == "gusts" else 1
        self._initial_angle, self._phase = random.uniform(0, math.tau, (2, count))
        self._rotation_rate = random.uniform(*_ROTATION_RATES, count) * random.choice(
            [-1, 1], count
        )
        self._swing_frequency = random.uniform(*_SWING_FREQUENCIES, count)

    def at(self, time: float, positions: Array) -> Array:
        """Return the drift (N, 2) [m/s] at `time` [s] on robots at positions (N, 2) [m]."""
        magnitude = self._magnitude or 0.0
        if self._kind == "none":
            return np.zeros_like(positions)
        if self._kind == "paper":
            return np.full_like(positions, paper_disturbance(time, magnitude, self._period))
        if self._kind == "squeeze":
            direction = positions.mean(axis=0) - positions
        elif self._kind == "nearest":
            nearest = cKDTree(positions).query(positions, k=[min(2, len(positions))])[1]
            direction = positions[nearest[:, 0]] - positions
        else:
            turned = 0.0 if self._kind == "steady" else self._rotation_rate * time
            angle = self._initial_angle + turned
            if self._kind == "gusts":
                angle = angle + np.sin(self._phase + self._swing_frequency * time)
            direction = np.zeros_like(positions) + np.column_stack([np.cos(angle), np.sin(angle)])
        lengths = np.maximum(np.hypot(direction[:, :1], direction[:, 1:]), 1e-9)
        return np.asarray(magnitude * direction / lengths)
