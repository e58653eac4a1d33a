"""The nominal input of the certified law: plan the neighbourhood's move, then steer along it."""

from __future__ import annotations

import math

from ...scenario import Scenario
from ..planning.crowd import MEMBERS, Crowd
from ..planning.goals import Goals
from ..planning.people import PeopleAsObstacles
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
        self._plan_period = drive.margins.plan_period
        self._planned_at, self._velocity = -math.inf, (0.0, 0.0)

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's nominal input. It steers every period, and plans less often."""
        if view.now - self._planned_at >= self._plan_period:
            self._planned_at = view.now
            carrots = goals.of_nearest(view, MEMBERS)
            seen = self._people.added_to(view, goals.domain) if view.people else view
            self._velocity = self._crowd.velocity(seen, carrots, goals.domain)
        velocity_body = self._steering.body_velocity(view, self._velocity)
        constraints = view.lookahead_constraints or view.centre_constraints
        if view.passive_constraints:
            constraints = [*constraints, *view.passive_constraints]
        planes = half_planes(constraints, self._alpha, math.hypot(*velocity_body))
        return Decision(self._steering.input(view, velocity_body, planes))
