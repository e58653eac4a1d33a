"""The nominal input of the certified law: plan the neighbourhood's move, then steer along it."""

from __future__ import annotations

import math

from ...scenario import Scenario
from ..planning.crowd import MEMBERS, Crowd
from ..planning.goals import Goals
from ..planning.people import PeopleAsObstacles
from ..planning.schedule import Schedule
from ..planning.steering import Steering
from ..safety.barriers import half_planes
from ..safety.drive import Drive
from ..safety.view import View
from ..state import Decision


class CertifiedLaw:
    """The default law. It reads the barrier constraints only so as to steer along them."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, steering: Steering) -> None:
        self._alpha, self._steering = scenario.safety.min_effectiveness, steering
        self._crowd = Crowd(scenario, name, drive.margins)
        self._people = PeopleAsObstacles(scenario, name, drive.margins)
        self._schedule = Schedule(drive.margins, scenario.control.gain)
        self._near_dead_robot = False

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's nominal input."""
        steady = goals.steady and not (view.people or self._near_dead_robot)
        if self._schedule.is_due(view, goals.carrot, steady):
            carrots = goals.of_nearest(view, MEMBERS)
            seen = self._people.added_to(view, goals.domain) if view.people else view
            velocity = self._crowd.velocity(seen, carrots, goals.domain)
            self._schedule.record(view, goals.carrot, velocity)
            self._near_dead_robot = self._crowd.any_unresponsive
        velocity_body = self._steering.body_velocity(view, self._schedule.velocity(view))
        constraints = view.lookahead_constraints or view.centre_constraints
        if view.passive_constraints:
            constraints = [*constraints, *view.passive_constraints]
        planes = half_planes(constraints, self._alpha, math.hypot(*velocity_body))
        return Decision(self._steering.input(view, velocity_body, planes))
