"""Evaluates separation, and the distance to walls, people and things, along whole paths."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..coverage import Domain
from ..coverage.shapes import Array
from ..scenario import Scenario
from .distances import MARGIN_TOLERANCE, closest_approach
from .encounters import STANDING_SPEED, PeopleJudge, PeopleVerdict, ThingsJudge, ThingsVerdict
from .walls import WallMargins


@dataclass
class Verdict:
    """The worst values of a run so far [m, s]. A value is None until it has been measured."""

    required_distance: float  # of the pair with the least margin
    min_distance: float | None = None
    min_margin: float | None = None  # distance less the pair's two radii
    closest_pair: list[str] | None = None  # with that margin
    closest_time: float | None = None
    min_wall_margin: float | None = None  # distance to a wall less the robot's clearance
    min_wall_robot: str | None = None  # with that margin
    min_wall_time: float | None = None
    people: PeopleVerdict | None = None
    things: ThingsVerdict | None = None

    @property
    def separated(self) -> bool:
        """Whether every pair of robots has kept its distance."""
        return self.min_margin is None or self.min_margin >= -MARGIN_TOLERANCE

    @property
    def safe(self) -> bool:
        """Whether separation, passive safety and the clearance from things have all held."""
        return self.separated and all(part.safe for part in (self.people, self.things) if part)


class Judge:
    """Accumulates the Verdict of one run from the robots' world-frame paths."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = list(scenario.robots)
        self._radii = np.array([scenario.radius_of(name) for name in self._names])
        self.verdict = Verdict(required_distance=2 * float(self._radii.min()))
        self._walls = WallMargins(scenario)
        self._people, self._things = PeopleJudge(scenario), ThingsJudge(scenario)

    def set_domain(self, domain: Domain) -> None:
        """Change the domain. A robot is held to the old walls until it is clear of the new."""
        self._walls.set_domain(domain)

    def observe(self, time: float, path: Array) -> list[float]:
        """Update the verdict with positions (K, N, 2) [m] along a path that ends at `time` [s].

        The robots move in straight lines between the K samples. A robot with NaN in its path is
        left out. Returns each robot's least distance to another along the path [m], or inf.
        """
        path = _with_a_segment(path)
        steps = np.diff(path, axis=0)
        travel = np.hypot(steps[..., 0], steps[..., 1]).sum(axis=0)
        known = np.flatnonzero(np.isfinite(travel))
        self._update_wall_margin(time, path, travel)
        nearest = np.full(len(self._names), math.inf)
        if len(known) < 2:
            return list(nearest.tolist())
        first, second = known[self._close_pairs(path[-1, known], float(travel[known].max()))].T
        offset = path[:-1, first] - path[:-1, second]
        least = closest_approach(offset, steps[:, first] - steps[:, second])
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

    def observe_people(
        self,
        time: float,
        path: Array,
        people: Array,
        velocities: Array,
        tolerance: float = STANDING_SPEED,
    ) -> None:
        """Update the verdict with the bystanders' positions (K, P, 2) [m] along the same path.

        `velocities` [m/s] are the robots' own, without drift, in the world frame: (K - 1, N, 2) for
        the segments, or (1, N, 2). Up to `tolerance` [m/s] toward a bystander counts as standing.
        Whatever is NaN is left out.
        """
        path, people = _with_a_segment(path), _with_a_segment(people)
        self._people.observe(time, path, people, velocities, tolerance)
        self.verdict.people = self._people.verdict

    def observe_things(self, time: float, path: Array, things: Array) -> None:
        """Update the verdict with the positions (K, T, 2) [m] of `simulation.things`; NaN if away.

        Like the walls, things are judged at the K samples.
        """
        self._things.observe(time, path, things)
        self.verdict.things = self._things.verdict

    def _close_pairs(self, positions: Array, travel: float) -> NDArray[np.intp]:
        """Return index pairs: each robot with its nearest, and any that may have been the worst.

        No robot has moved more than `travel` [m], so no distance was more than twice that below its
        final value.
        """
        tree = cKDTree(positions)
        distances, nearest = tree.query(positions, k=2)
        reach = distances[:, 1].min() + 2 * travel + 2 * float(np.ptp(self._radii))
        return np.concatenate([nearest, tree.query_pairs(reach, output_type="ndarray")])

    def _update_wall_margin(self, time: float, path: Array, travel: Array) -> None:
        verdict = self.verdict
        so_far = math.inf if verdict.min_wall_margin is None else verdict.min_wall_margin
        if found := self._walls.least(path, travel, so_far):
            verdict.min_wall_margin, index = found
            verdict.min_wall_robot, verdict.min_wall_time = self._names[index], time


def _with_a_segment(path: Array) -> Array:
    """Return a path of one sample as one that stands still."""
    return np.concatenate([path, path]) if len(path) == 1 else path
