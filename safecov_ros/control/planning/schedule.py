"""When a robot plans again. World frame; m and s.

As in the step-size control of an integrator, the wait for the next plan is chosen so that the
planned velocity v changes by about a tolerance from one plan to the next:

    wait = tolerance / |dv/dt|,   from `Margins.plan_period` up to a limit, and at most doubling

The wait ends early if the robot is pressed, or if its goal or a near robot has moved. Meanwhile a
slow robot keeps the feedback of Lloyd's law on its own position p, which was p0 when it planned:

    v = v_planned - gain (p - p0)

Steering and the safety filter run in every period, whatever the wait.
"""

from __future__ import annotations

import math

from ...scenario import Point
from ..safety.margins import Margins
from ..safety.view import View
from .packing import interaction_horizon

# All of these are tuned, against the cost, turn rate and separation of benchmarks/figures.py.
_TOLERANCE = 0.01  # [m/s]
_LONGEST_WAIT = 6.0  # [plan periods]
_GROWTH = 2.0  # of the wait, from one plan to the next
_PRESSED = -0.005  # [m/s]; a constraint that asks for more than this all but makes it back away
_NEIGHBOUR_MOVED = 0.02  # [m] by which the distance to a near robot may change
_GOAL_MOVED = 0.1  # [m]
_SLOW = (
    0.5  # of the near speed; a faster plan may be at the speed limit, where there is no feedback
)


class Schedule:
    """The times of one robot's plans."""

    def __init__(self, margins: Margins, gain: float) -> None:
        self._gain, self._slow = gain, _SLOW * margins.near_speed
        self._shortest, self._longest = margins.plan_period, _LONGEST_WAIT * margins.plan_period
        self._reach = margins.rest_radius + interaction_horizon(margins)
        self._planned_at, self._wait = -math.inf, 0.0
        self._velocity = self._carrot = self._position = (0.0, 0.0)
        self._distances: list[float] = []

    def is_due(self, view: View, carrot: Point, steady: bool) -> bool:
        """Return whether to plan now. Unless its surroundings are `steady`, the wait is least."""
        age = view.now - self._planned_at
        if age < self._shortest:
            return False
        if age >= self._wait or not steady or len(view.neighbours) != len(self._distances):
            return True
        for constraint in view.lookahead_constraints:
            if constraint.min_speed > _PRESSED:
                return True
        for index, other in enumerate(view.neighbours):
            if other.distance > self._reach + other.margins.rest_radius:
                break
            if abs(other.distance - self._distances[index]) > _NEIGHBOUR_MOVED:
                return True
        return math.dist(carrot, self._carrot) > _GOAL_MOVED

    def velocity(self, view: View) -> Point:
        """Return the nominal velocity for this period, from the last plan [m/s]."""
        (vx, vy), (x, y) = self._velocity, self._position
        if view.now - self._planned_at < self._shortest or math.hypot(vx, vy) > self._slow:
            return vx, vy
        return vx - self._gain * (view.own.x - x), vy - self._gain * (view.own.y - y)

    def record(self, view: View, carrot: Point, velocity: Point) -> None:
        """Note a plan that has just been made, and set the wait for the next."""
        age = view.now - self._planned_at
        growth = _TOLERANCE / max(math.dist(velocity, self._velocity), _TOLERANCE / _GROWTH)
        resumes = age > _GROWTH * self._longest  # after a stop, dv/dt is not known
        self._wait = 0.0 if resumes else min(growth * age, self._longest)
        self._planned_at, self._velocity, self._carrot = view.now, velocity, carrot
        self._position = view.own.x, view.own.y
        self._distances = [other.distance for other in view.neighbours]
