"""Judges the robots' paths against people (passive safety) and against things (clearance)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..coverage.shapes import Array, lengths
from ..scenario import Scenario
from .distances import MARGIN_TOLERANCE, closest_approach
from .surroundings import Shape

# A robot that is slower than this toward a person counts as standing, since a motor with a lag
# never quite stops. Chosen as a tenth of the least speed that a TurtleBot3 can be given.
STANDING_SPEED = 1e-3  # [m/s]


@dataclass
class PeopleVerdict:
    """The worst encounters with bystanders so far [m, s]. A pair is [robot, bystander].

    A robot touches a bystander when its footprint meets their disc. Passive safety is broken if it
    drives toward them meanwhile. The full gap, the sum of the two radii, is promised only from one
    who is slower than a robot can retreat, so missing it does not by itself make a run unsafe.
    """

    required_distance: float  # the full gap of the pair with the least margin
    min_margin: float  # distance between the centres less that gap
    closest_pair: list[str]
    closest_time: float
    touches: int = 0
    moving_touches: int = 0  # those in which the robot drove toward the bystander
    max_approach_speed: float | None = None  # in those [m/s]
    approach_pair: list[str] | None = None  # with that speed
    approach_time: float | None = None

    @property
    def safe(self) -> bool:
        """Whether passive safety has held."""
        return not self.moving_touches


@dataclass
class ThingsVerdict:
    """The closest that a robot has come to a thing so far [m, s]."""

    required_distance: float  # that robot's clearance
    min_margin: float  # distance from its centre to the thing less that clearance
    closest_pair: list[str]  # [robot, thing]
    closest_time: float

    @property
    def safe(self) -> bool:
        """Whether every robot has kept its clearance."""
        return self.min_margin >= -MARGIN_TOLERANCE


def thing_clearances(scenario: Scenario) -> Array:
    """Return the distance (N,) [m] that each robot's centre must keep from a thing.

    That is `lidar.clearance`. A robot without a scanner has only not to touch.
    """
    lidars = {name: scenario.lidar_of(name) for name in scenario.robots}
    return np.array(
        [own.clearance if own else scenario.model_of(n).footprint for n, own in lidars.items()]
    )


class PeopleJudge:
    """Accumulates a PeopleVerdict, which is None until a robot and a bystander have been seen."""

    def __init__(self, scenario: Scenario) -> None:
        self._robots, self._people = list(scenario.robots), list(scenario.people)
        radii = np.array([person.radius for person in scenario.bystanders])
        self._gaps = np.add.outer([scenario.radius_of(name) for name in self._robots], radii)
        self._contact = np.add.outer([scenario.model_of(n).footprint for n in self._robots], radii)
        self._touching = np.zeros(self._gaps.shape, bool)
        self._counted = np.zeros(self._gaps.shape, bool)  # touches already counted as moving
        self.verdict: PeopleVerdict | None = None

    def observe(
        self, time: float, robots: Array, people: Array, velocities: Array, tolerance: float
    ) -> float:
        """Take paths as Judge.observe_people does, and return their least margin [m], or inf."""
        offsets = people[:, None] - robots[:, :, None]  # (K, N, P, 2), from robot to bystander
        nearest = closest_approach(offsets[:-1], np.diff(offsets, axis=0))
        distances = np.nan_to_num(lengths(nearest), nan=math.inf, posinf=math.inf)
        margins = distances.min(axis=0) - self._gaps
        if not np.isfinite(margins).any():
            self._touching[:] = self._counted[:] = False
            return math.inf
        robot, person = np.unravel_index(margins.argmin(), margins.shape)
        closest = (
            float(self._gaps[robot, person]),
            float(margins[robot, person]),
            [self._robots[robot], self._people[person]],
            time,
        )
        verdict = self.verdict = self.verdict or PeopleVerdict(*closest)
        if closest[1] < verdict.min_margin:
            verdict.required_distance, verdict.min_margin = closest[:2]
            verdict.closest_pair, verdict.closest_time = closest[2:]
        touches = distances <= self._contact
        touching = touches.any(axis=0)
        verdict.touches += int((touching & ~self._touching).sum())
        self._touching = touching
        self._counted &= touching
        if not touching.any():
            return closest[1]
        toward = (nearest * velocities[:, :, None]).sum(axis=-1) / np.maximum(distances, 1e-12)
        speeds = np.where(touches, np.nan_to_num(toward), 0.0).max(axis=0)
        verdict.moving_touches += int(((speeds > tolerance) & ~self._counted).sum())
        self._counted |= speeds > tolerance
        if speeds.max() > (verdict.max_approach_speed or tolerance):
            robot, person = np.unravel_index(speeds.argmax(), speeds.shape)
            verdict.max_approach_speed, verdict.approach_time = float(speeds.max()), time
            verdict.approach_pair = [self._robots[robot], self._people[person]]
        return closest[1]


class ThingsJudge:
    """Accumulates a ThingsVerdict, which is None until a robot and a thing have been seen."""

    def __init__(self, scenario: Scenario) -> None:
        self._robots, self._clearances = list(scenario.robots), thing_clearances(scenario)
        self._shapes = {thing.name: Shape(thing) for thing in scenario.simulation.things}
        self.verdict: ThingsVerdict | None = None

    def observe(self, time: float, robots: Array, things: Array) -> float:
        """Take paths as Judge.observe_things does, and return their least margin [m], or inf."""
        least = math.inf
        for index, (name, shape) in enumerate(self._shapes.items()):
            distances = shape.distances(robots - things[:, None, index])
            margins = np.fmin.reduce(distances, axis=0, initial=math.inf) - self._clearances
            robot = int(margins.argmin())
            least = min(least, float(margins[robot]))
            if margins[robot] < (self.verdict.min_margin if self.verdict else math.inf):
                required, pair = float(self._clearances[robot]), [self._robots[robot], name]
                self.verdict = ThingsVerdict(required, float(margins[robot]), pair, time)
        return least
