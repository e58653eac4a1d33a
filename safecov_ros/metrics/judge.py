"""Evaluates separation and wall clearance along whole paths, not only at their samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..coverage import Domain, domain_of
from ..coverage.shapes import Array
from ..scenario import Scenario

MARGIN_TOLERANCE = 1e-12  # [m]; floating-point error, so that exactly the limit counts as safe


@dataclass
class Verdict:
    """The worst values of a run so far [m, s]. A value is None until it has been measured."""

    required_distance: float  # of the pair with the least margin
    min_distance: float | None = None
    min_margin: float | None = None  # distance less the pair's two radii
    closest_pair: list[str] | None = None  # with that margin
    closest_time: float | None = None
    min_wall_margin: float | None = None  # distance to a wall less the robot's clearance

    @property
    def safe(self) -> bool:
        """Whether every pair has kept its distance."""
        return self.min_margin is None or self.min_margin >= -MARGIN_TOLERANCE


class Judge:
    """Accumulates the Verdict of one run from the robots' world-frame paths."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = list(scenario.robots)
        self._radii = np.array([scenario.radius_of(name) for name in self._names])
        self._clearances = [scenario.wall_clearance_of(name) for name in self._names]
        self.verdict = Verdict(required_distance=2 * float(self._radii.min()))
        self._last_positions = np.zeros((len(self._names), 2))
        self._domain = domain_of(scenario.domain)
        self._outside: dict[int, Domain] = {}  # the old domain of each robot not yet in the new
        # Lower bounds on the margins.
        self._wall_margin_bounds = np.full(len(self._names), -math.inf)

    def set_domain(self, domain: Domain) -> None:
        """Change the domain. A robot is held to the old walls until it is clear of the new."""
        self._outside = {i: self._outside.get(i, self._domain) for i in range(len(self._names))}
        self._domain = domain

    def observe(self, time: float, path: Array) -> list[float]:
        """Update the verdict with positions (K, N, 2) [m] along a path that ends at `time` [s].

        The robots move in straight lines between the K samples. If a pair's relative position is d
        at the start of a segment and changes by e along it, its closest approach is

            |d + s e|,  with s = clip(-(d . e) / |e|^2, 0, 1).

        A robot with NaN in its path is left out. Returns each robot's least distance to another
        along the path [m], or inf.
        """
        if len(path) == 1:
            path = np.concatenate([path, path])
        steps = np.diff(path, axis=0)
        travel = np.hypot(steps[..., 0], steps[..., 1]).sum(axis=0)
        known = np.flatnonzero(np.isfinite(travel))
        self._update_wall_margin(path, travel)
        nearest = np.full(len(self._names), math.inf)
        if len(known) < 2:
            return list(nearest.tolist())
        first, second = known[self._close_pairs(path[-1, known], float(travel[known].max()))].T
        offset = path[:-1, first] - path[:-1, second]
        offset_change = steps[:, first] - steps[:, second]
        fraction = -(offset * offset_change).sum(axis=2) / np.maximum(
            (offset_change * offset_change).sum(axis=2), 1e-30
        )
        least = offset + np.clip(fraction, 0.0, 1.0)[..., None] * offset_change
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
        """Return index pairs: each robot with its nearest, and any that may have been the worst.

        No robot has moved more than `travel` [m], so no distance was more than twice that below its
        final value.
        """
        tree = cKDTree(positions)
        distances, nearest = tree.query(positions, k=2)
        reach = distances[:, 1].min() + 2 * travel + 2 * float(np.ptp(self._radii))
        return np.concatenate([nearest, tree.query_pairs(reach, output_type="ndarray")])

    def _update_wall_margin(self, path: Array, travel: Array) -> None:
        """Update the least wall margin.

        A margin falls by no more than the distance travelled. So a lower bound is kept for each
        robot, and the costly clearance is computed only when that bound is below the least so far.
        """
        verdict = self.verdict
        least = math.inf if verdict.min_wall_margin is None else verdict.min_wall_margin
        moved_between_calls = np.hypot(*(path[0] - self._last_positions).T)
        self._last_positions = path[-1]
        self._wall_margin_bounds -= travel + moved_between_calls
        for index in list(self._outside):
            if self._domain.clearance(*path[0, index].tolist()) >= self._clearances[index]:
                del self._outside[index]
                self._wall_margin_bounds[index] = -math.inf
        for index in np.flatnonzero(
            np.isfinite(travel) & ~(self._wall_margin_bounds >= least)
        ).tolist():
            domain = self._outside.get(index, self._domain)
            clearances = [domain.clearance(x, y) for x, y in path[:, index].tolist()]
            self._wall_margin_bounds[index] = clearances[-1] - self._clearances[index]
            least = min(least, min(clearances) - self._clearances[index])
            verdict.min_wall_margin = least
