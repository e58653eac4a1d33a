"""Judges separation and wall clearance along whole paths, not only at their samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..coverage import Domain, domain_of
from ..coverage.shapes import Array
from ..scenario import Scenario


@dataclass
class Verdict:
    """The worst of a run so far, in m and s. None stands where there is nothing to measure."""

    required_distance: float  # of the pair with the least margin
    min_distance: float | None = None
    min_margin: float | None = None  # distance less the pair's two radii
    closest_pair: list[str] | None = None  # with that margin
    closest_time: float | None = None
    min_wall_margin: float | None = None  # distance to a wall less the robot's clearance

    @property
    def safe(self) -> bool:
        """Whether every pair has kept its distance."""
        return self.min_margin is None or self.min_margin >= -1e-12


class Judge:
    """Keeps the verdict of one run."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = list(scenario.robots)
        self._radii = np.array([scenario.radius_of(name) for name in self._names])
        self._clearances = [scenario.wall_clearance_of(name) for name in self._names]
        self.verdict = Verdict(required_distance=2 * float(self._radii.min()))
        self._last = np.zeros((len(self._names), 2))
        self._domain = domain_of(scenario.domain)
        self._outside: dict[int, Domain] = {}  # robots yet to come in, and the walls that hold
        self._wall_room = np.full(len(self._names), -math.inf)  # lower bounds on the margins

    def set_domain(self, domain: Domain) -> None:
        """Judge wall clearance against this domain from now on, for each robot once it is in it."""
        self._outside = {i: self._outside.get(i, self._domain) for i in range(len(self._names))}
        self._domain = domain

    def observe(self, time: float, path: Array) -> list[float]:
        """Judge straight moves through positions (K, N, 2) [m] that end at `time`.

        A robot with NaN in its path is left out. Returns each robot's least distance to another
        on the way, or inf.
        """
        if len(path) == 1:
            path = np.concatenate([path, path])
        steps = np.diff(path, axis=0)
        travel = np.hypot(steps[..., 0], steps[..., 1]).sum(axis=0)
        known = np.flatnonzero(np.isfinite(travel))
        self._judge_walls(path, travel)
        nearest = np.full(len(self._names), math.inf)
        if len(known) < 2:
            return list(nearest.tolist())
        first, second = known[self._close_pairs(path[-1, known], float(travel[known].max()))].T
        apart = path[:-1, first] - path[:-1, second]
        closing = steps[:, first] - steps[:, second]
        when = -(apart * closing).sum(axis=2) / np.maximum((closing * closing).sum(axis=2), 1e-30)
        least = apart + np.clip(when, 0.0, 1.0)[..., None] * closing
        distances = np.hypot(least[..., 0], least[..., 1]).min(axis=0)
        np.minimum.at(nearest, first, distances)
        np.minimum.at(nearest, second, distances)
        required = self._radii[first] + self._radii[second]
        worst, verdict = int(np.argmin(distances - required)), self.verdict
        margin = float(distances[worst] - required[worst])
        if verdict.min_distance is None or distances.min() < verdict.min_distance:
            verdict.min_distance = float(distances.min())
        if verdict.min_margin is None or margin < verdict.min_margin:
            verdict.min_margin, verdict.required_distance = margin, float(required[worst])
            verdict.closest_pair = sorted([self._names[first[worst]], self._names[second[worst]]])
            verdict.closest_time = time
        return list(nearest.tolist())

    def _close_pairs(self, positions: Array, travel: float) -> NDArray[np.intp]:
        """Return each robot with its nearest, and every pair that could have been the worst."""
        tree = cKDTree(positions)
        distances, nearest = tree.query(positions, k=2)
        reach = distances[:, 1].min() + 2 * travel + 2 * float(np.ptp(self._radii))
        return np.concatenate([nearest, tree.query_pairs(reach, output_type="ndarray")])

    def _judge_walls(self, path: Array, travel: Array) -> None:
        """Measure only the robots that may have come nearer to a wall than any before."""
        verdict = self.verdict
        least = math.inf if verdict.min_wall_margin is None else verdict.min_wall_margin
        unseen = np.hypot(*(path[0] - self._last).T)
        self._last = path[-1]
        self._wall_room -= travel + unseen
        for index in list(self._outside):
            if self._domain.clearance(*path[0, index].tolist()) >= self._clearances[index]:
                del self._outside[index]
                self._wall_room[index] = -math.inf
        for index in np.flatnonzero(np.isfinite(travel) & ~(self._wall_room >= least)).tolist():
            domain = self._outside.get(index, self._domain)
            clearances = [domain.clearance(x, y) for x, y in path[:, index].tolist()]
            self._wall_room[index] = clearances[-1] - self._clearances[index]
            least = min(least, min(clearances) - self._clearances[index])
            verdict.min_wall_margin = least
