"""Tracked people as the planner sees them: discs that will not give way. World frame; m and s.

The group's plan (crowd.py) then leads round them, and the robots behind one that steps aside make
room for it. A person who walks also claims the path ahead of them.
"""

from __future__ import annotations

import dataclasses
from operator import attrgetter

from ...coverage import Domain
from ...scenario import Scenario
from ..safety.bystanders import BystanderBarriers
from ..safety.evasion import BERTH, WALKING, side_of
from ..safety.margins import Margins
from ..safety.view import Body, Person, View
from ..state import RobotState
from .packing import interaction_horizon

# All tuned, with benchmarks/bystanders.py.
_CLAIMED_FOR = 3.0  # [s] of a person's path, beyond their own disc
_CLAIMS = 5  # nearest robots, this one included, for which the path is worked out
_MOST_PEOPLE = 4  # nearest, who are planned for
_LEAST_OFFSET = 0.05  # [m] from the path at which a robot is taken to be, so that it has a side
_TINY = 1e-9  # [m]; avoids a division by zero


class PeopleAsObstacles:
    """Adds the people to one robot's view, as standing neighbours."""

    def __init__(self, scenario: Scenario, name: str, margins: Margins) -> None:
        self._margins, self._barriers = margins, BystanderBarriers(scenario, margins)
        self._wall_gap = scenario.wall_clearance_of(name) + margins.rest_radius - margins.radius
        self._horizon = interaction_horizon(margins)
        self._discs: dict[float, Margins] = {}

    def distance(self, person: Person) -> float:
        """Return the distance [m] at which the robot settles beside a person."""
        gap = self._barriers.gap(person.radius) + 2 * self._margins.offset
        stop = self._barriers.stop_distance(person.radius, person.speed)
        return max(stop, gap + BERTH) + self._margins.rest_radius - self._margins.radius

    def in_the_way(self, view: View) -> Person | None:
        """Return the nearest person who is close enough to keep the robot from its goal."""
        return next((p for p in view.people if p.distance < self.distance(p) + BERTH), None)

    def added_to(self, view: View, domain: Domain) -> View:
        """Return a copy of the view in which discs stand for the people and their paths."""
        robots = [view.own, *(b for b in view.neighbours[: _CLAIMS - 1] if b.active)]
        discs = []
        for person in view.people[:_MOST_PEOPLE]:
            at = complex(person.x, person.y)
            discs.append(self._disc(view, person.name, at, self.distance(person)))
            if abs(person.velocity) > WALKING:
                width = self._barriers.gap(person.radius) + 2 * (BERTH + self._margins.offset)
                for robot in robots:
                    if (on_path := self._on_path(person, robot, width, domain)) is not None:
                        name = f"{person.name} at {robot.name}"
                        discs.append(self._disc(view, name, on_path, width))
        neighbours = sorted([*view.neighbours, *discs], key=attrgetter("distance"))
        return dataclasses.replace(view, neighbours=neighbours)

    def _on_path(self, person: Person, robot: Body, width: float, domain: Domain) -> complex | None:
        """Return the point of a person's path that a robot must leave, if there is one."""
        here, speed = complex(robot.x, robot.y), abs(person.velocity)
        offset = (here - complex(person.x, person.y)) * speed / person.velocity
        claimed = self.distance(person) + speed * _CLAIMED_FOR
        if not 0.0 < offset.real < claimed or abs(offset.imag) > width + self._horizon:
            return None
        side = side_of(person, here, width + self._wall_gap, domain, self._margins.near_speed)
        beside = ((here - complex(person.x, person.y)) / side).real
        return here - side * max(beside, _LEAST_OFFSET)

    def _disc(self, view: View, name: str, at: complex, distance: float) -> Body:
        """Return a standing body from which the robot settles `distance` [m] away."""
        if distance not in self._discs:
            share = distance - self._margins.rest_radius
            self._discs[distance] = dataclasses.replace(
                self._margins, rest_radius=share, lookahead=0.0
            )
        x, y = at.real, at.imag
        apart = max(abs(at - complex(view.own.x, view.own.y)), _TINY)
        return Body(name, self._discs[distance], RobotState(view.now, x, y, active=False), apart)
