"""The people and things around robots whose true paths are not known: real ones, or Gazebo's."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...control import Command, RobotState
from ...control.safety.track import CLOCK_SLOP, FOREIGN_AGE, measured_velocity
from ...coverage.shapes import Array
from ...metrics.judge import Judge
from ...metrics.surroundings import Surroundings
from ...scenario import Point, Scenario
from ...sim.movers import Movers
from ..common.node import Node
from ..common.states import StateSubscriptions

# A measured velocity holds noise and drift. This much beyond safety.max_disturbance still counts as
# standing. Chosen as 2 mm of noise over the 0.1 s that a velocity is measured in.
_SPEED_NOISE = 0.02  # [m/s]
_UNKNOWN = (math.nan, math.nan)


class MeasuredSurroundings:
    """Follows the bystanders' states, and judges the robots against them.

    In Gazebo, which is `simulated`, the things stand where the scenario starts them.
    """

    def __init__(
        self, node: Node, scenario: Scenario, judge: Judge, max_age: float, simulated: bool
    ) -> None:
        self._scenario, self._judge, self._max_age = scenario, judge, max_age
        self._states = StateSubscriptions(node, scenario, scenario.people)
        self._movers = Movers(scenario) if simulated and scenario.simulation.things else None

    def observe(
        self,
        time: float,
        path: Array,
        robots: Mapping[str, RobotState],
        commands: Mapping[str, Command],
    ) -> Surroundings | None:
        """Update the verdict at run time `time` [s], and return what is on the floor, if anything.

        `path` (1, N, 2) holds the positions of the fresh states in `robots`, and NaN for the rest.
        """
        scenario = self._scenario
        if not scenario.people and self._movers is None:
            return None
        people = self._people()
        if people:
            fresh = [people.get(name, _UNKNOWN) for name in scenario.people]
            velocities = [_velocity(robots.get(n), commands.get(n)) for n in scenario.robots]
            tolerance = scenario.safety.max_disturbance + _SPEED_NOISE
            self._judge.observe_people(
                time, path, np.array([fresh]), np.array([velocities]), tolerance
            )
        if self._movers is None:
            return Surroundings(people)
        self._judge.observe_things(time, path, self._movers.things[None])
        return Surroundings(people, things=self._movers.surroundings.things)

    def _people(self) -> dict[str, Point]:
        """Return where each bystander is whose state is fresh."""
        now, people = self._states.poll(), {}
        for name, state in self._states.newest.items():
            own_clock = -CLOCK_SLOP <= now - state.stamp <= FOREIGN_AGE
            age = now - (state.stamp if own_clock else state.received or now)
            if abs(age) <= self._max_age and not self._states.problems[name]:
                people[name] = state.x, state.y
        return people


def _velocity(state: RobotState | None, command: Command | None) -> Point:
    """Return a robot's world-frame velocity [m/s] as measured, or else as commanded."""
    if state is None:
        return _UNKNOWN
    if measured := measured_velocity(state):
        return measured
    vx, vy = (command.vx, command.vy) if command else (0.0, 0.0)
    cos, sin = math.cos(state.yaw), math.sin(state.yaw)
    return vx * cos - vy * sin, vx * sin + vy * cos
