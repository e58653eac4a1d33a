"""An error of position like AMCL's: it lasts, and jumps within its bound. World frame; m and s."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..coverage.shapes import Array, lengths
from ..scenario import Scenario

_SIGMAS_IN_BOUND = 3.0  # a healthy localiser reports this fraction of the bound as its deviation
_LOST_SIGMA = 0.5  # [m]; the deviation with which AMCL starts when it is given a pose in rviz
# A pose that stands still is corrected to within this share of the bound. The rest is how far the
# robot may then move before the next update. Chosen.
_STILL_SHARE = 0.5


class Localisers:
    """Each robot's own estimate of its pose.

    sigmas: the standard deviation [m] that each reports; NaN where it reports none.
    """

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._settings = settings = scenario.simulation.localization
        given, declared = scenario.simulation, scenario.safety
        self._bound = declared.position_offset if settings.offset is None else settings.offset
        self._yaw_bound = (
            declared.heading_noise if given.heading_noise is None else given.heading_noise
        )
        self._random, self._names = random, list(scenario.robots)
        count = len(self._names)
        # A localiser does not know its error, so it reports no more than the declared bound gives.
        self._sigma = min(self._bound, declared.position_offset) / _SIGMAS_IN_BOUND or math.nan
        self._errors: Array = np.zeros((count, 2))
        self._due: Array = np.zeros(count)
        self._held: Array = np.full((count, 3), math.inf)
        self._displacements: dict[int, Array] = {}  # of the pose, by each fault that has begun
        self.sigmas: Array = np.full(count, self._sigma)

    def __bool__(self) -> bool:
        return bool(self._bound or self._settings.faults or self._settings.still)

    def carry(self, run_time: float, poses: Array) -> Array:
        """Begin the faults that are due, and return the true poses (N, 3) after any kidnapping."""
        for number, fault in enumerate(self._settings.faults):
            if fault.to and number not in self._displacements and fault.at <= run_time + 1e-9:
                row = self._names.index(fault.robot)
                self._displacements[number] = fault.to - poses[row, :2]
                if fault.kind == "kidnapped":
                    self._displacements[number] *= -1.0
                    poses = poses.copy()
                    poses[row, :2] = fault.to
        return poses

    def estimate(self, run_time: float, poses: Array) -> Array:
        """Return the estimates (N, 3) of true poses (N, 3) at a run time that never decreases."""
        settings = self._settings
        if settings.still:
            turned = np.abs(poses[:, 2] - self._held[:, 2]) > self._yaw_bound
            due = turned | (lengths(poses[:, :2] - self._held[:, :2]) > self._bound)
        else:
            due = self._due <= run_time
        if due.any():
            self._errors[due] = self._drawn(poses[:, :2])[due]
            self._due[due] = run_time + self._random.exponential(settings.period, int(due.sum()))
        estimates = poses.copy()
        estimates[:, :2] += self._errors
        if settings.still:
            self._held[due] = estimates[due]
            estimates = self._held.copy()
        self.sigmas = np.full(len(poses), self._sigma)
        for number, fault in enumerate(settings.faults):
            if fault.holds_at(run_time) and (not fault.to or number in self._displacements):
                row = self._names.index(fault.robot)
                estimates[row, :2] += self._displacements.get(number, 0.0)
                usual = self._sigma if fault.kind == "mislocated" else _LOST_SIGMA
                self.sigmas[row] = usual if fault.sigma is None else fault.sigma
        return estimates

    def _drawn(self, positions: Array) -> Array:
        """Return a new error (N, 2) for every robot."""
        kind, count = self._settings.kind, len(positions)
        if kind == "steady" and self._errors.any():
            return self._errors
        angles = self._random.uniform(0.0, math.tau, count)
        sizes = np.sqrt(self._random.random(count)) if kind == "jumps" else np.ones(count)
        if kind == "nearest" and count > 1:
            away = positions - positions[cKDTree(positions).query(positions, k=2)[1][:, 1]]
            angles = np.arctan2(away[:, 1], away[:, 0])
        sizes *= self._bound * (_STILL_SHARE if self._settings.still else 1.0)
        return np.asarray(sizes[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
