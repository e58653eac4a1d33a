"""Which robots share the floor that one robot can reach. World frame, metres."""

from __future__ import annotations

import math
from collections.abc import Collection

from ....coverage.roadmap import Roadmap
from ....scenario import Point, Scenario
from ...safety.view import Body, View


class Team:
    """The active robots in the same connected component of the roadmap as the robot `name`.

    origins: where each robot started: as the scenario says, or else where it was first seen.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._scenario, self._name = scenario, name
        self._positions: dict[str, Point] = {}  # the last known
        self._components: dict[str, int] = {}
        self._unlisted: set[str] = set()  # robots seen that are not in the scenario
        self.origins: dict[str, Point] = {}

    @property
    def component(self) -> int:
        """The robot's own component, as of the last update."""
        return self._components[self._name]

    def reset_components(self) -> None:
        """Locate every robot again at the next update, since the roadmap may have changed."""
        self._components = {}

    def update(
        self, view: View, inactive: Collection[str], roadmap: Roadmap
    ) -> tuple[list[Body], set[str]]:
        """Return the members in view, this robot first, and the names of all, seen or not."""
        scenario, components = self._scenario, self._components
        bodies = [body for body in (view.own, *view.neighbours) if body.active]
        self._record_positions(bodies)
        self._unlisted.update(body.name for body in bodies if body.name not in scenario.robots)
        for name in self._positions.keys() - components.keys():
            components[name] = int(roadmap.component[roadmap.locate(self._positions[name])])
        own = components[self._name]
        bodies = [body for body in bodies if components[body.name] == own]
        names = {body.name for body in bodies}
        x0, y0, x1, y1 = roadmap.domain.bounds
        if scenario.safety.sensing_range < math.hypot(x1 - x0, y1 - y0):  # else it sees them all
            known = (*scenario.robots, *self._unlisted)
            names.update(n for n in known if n not in inactive and components.get(n, own) == own)
        return bodies, names

    def _record_positions(self, bodies: list[Body]) -> None:
        """Record where the robots in view are.

        Every robot knows the scenario's starts, so they serve as the origins, unless a robot in
        the first view is away from its start.
        """
        if not self.origins:
            robots = self._scenario.robots.items()
            self.origins = {name: robot.start[:2] for name, robot in robots if robot.start}
            if any(
                math.dist(self.origins.get(b.name, (b.x, b.y)), (b.x, b.y)) > b.margins.rest_radius
                for b in bodies
            ):
                self.origins = {}
            self._positions = dict(self.origins)
        for body in bodies:
            self.origins.setdefault(body.name, (body.x, body.y))
            self._positions[body.name] = body.x, body.y
            self._components.pop(body.name, None)
