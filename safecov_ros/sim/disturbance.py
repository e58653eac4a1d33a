"""Drift velocities [m/s] that push the robots, in the world frame."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..coverage.shapes import Array
from ..scenario import Scenario


def paper_disturbance(time: float, d_max: float, period: float) -> float:
    """Return d_x = d_y of the paper's case study, repeated every `period`.

    As printed it peaks at d_max period / 3, not at d_max.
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
    """The scenario's drift. All kinds but `paper` push at their full magnitude all the time.

    wind:    the same for all robots, turning once in 15 to 60 s.
    gusts:   each robot's own, swinging and turning within seconds.
    squeeze: toward the fleet's centre.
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
        self._start, self._phase = random.uniform(0, math.tau, (2, count))
        self._turning = random.uniform(0.1, 0.4, count) * random.choice([-1, 1], count)
        self._swinging = random.uniform(0.3, 1.0, count)

    def at(self, time: float, positions: Array) -> Array:
        """Return the drift (N, 2) on robots at positions (N, 2) [m]."""
        magnitude = self._magnitude or 0.0
        if self._kind == "none":
            return np.zeros_like(positions)
        if self._kind == "paper":
            return np.full_like(positions, paper_disturbance(time, magnitude, self._period))
        if self._kind == "squeeze":
            toward = positions.mean(axis=0) - positions
        elif self._kind == "nearest":
            nearest = cKDTree(positions).query(positions, k=[min(2, len(positions))])[1]
            toward = positions[nearest[:, 0]] - positions
        else:
            angle = self._start + self._turning * time
            if self._kind == "gusts":
                angle = angle + np.sin(self._phase + self._swinging * time)
            toward = np.zeros_like(positions) + np.column_stack([np.cos(angle), np.sin(angle)])
        lengths = np.maximum(np.hypot(toward[:, :1], toward[:, 1:]), 1e-9)
        return np.asarray(magnitude * toward / lengths)
