"""Where a robot wants to be, and where it takes its neighbours to want to be. World frame."""

from __future__ import annotations

import importlib
import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...scenario import Mission, Point, Scenario
from ..safety.margins import FleetMargins
from ..safety.view import Body, View
from ..state import RobotState
from .site import Site, wall_gap

if TYPE_CHECKING:  # these load SciPy's graphs, which a convex mission does without
    from .rooms.navigator import Rooms
    from .rooms.reentry import Homing

_OWN_PERIOD = 0.0099  # [s]; at higher control rates a centroid serves for several steps
_OTHERS_PERIOD, _OTHERS_PLANS = 0.049, 2.5  # least [s] and plans between looks at other cells


class PreparedMission(NamedTuple):
    """A mission with the slow work done, and the way in if it may leave the robot outside."""

    site: Site
    homing: Homing | None


class Goals:
    """The goals of one robot: Voronoi centroids in a convex domain, and otherwise stations.

    domain: whose walls hold for the robot: the mission's, or the last one's until it has come in.
    epoch:  the time at which the run time, which moving peaks follow, is zero [s].
    note:   what it does in place of covering, or "".
    shut_out: the mission's domain has left it outside, with no way in.
    """

    def __init__(self, scenario: Scenario, name: str, fleet: FleetMargins) -> None:
        self._scenario, self._name, self._fleet = scenario, name, fleet
        self._gap = wall_gap(scenario, fleet, name)
        self._weighted = any(robot.weight for robot in scenario.fleet.robots)
        self._others_period = max(_OTHERS_PERIOD, _OTHERS_PLANS * fleet.of(name).plan_period)
        self._rooms: Rooms | None = None
        self._idle: set[str] = set()
        self._centroid = self._carrot = (0.0, 0.0)
        self.epoch, self.note = 0.0, ""
        self.adopt(PreparedMission(Site(scenario, scenario, fleet), None))

    def prepare(self, mission: Mission, first: bool = False) -> PreparedMission:
        """Do the slow work for a mission; another thread may. Raises ScenarioError.

        A `first` mission replaces one that was never in force, whose floor is not to be trusted.
        """
        site, old = Site(self._scenario, mission, self._fleet), self.domain
        new = site.coverage.domain
        if site.roadmaps:
            importlib.import_module(".rooms", __package__)  # which takes too long for a step
        if first or new is old or new.area.covers(old.area):
            return PreparedMission(site, None)
        from .rooms.reentry import way_in

        return PreparedMission(site, way_in(old, new, self._gap))

    def adopt(self, prepared: PreparedMission) -> None:
        """Take a prepared mission from the next step on."""
        site, self._homing = prepared
        self.coverage, self.shut_out = site.coverage, False
        self.domain = self._homing.old if self._homing else site.coverage.domain
        self._known: dict[str, tuple[float, Point]] = {}  # name: when worked out, centroid
        self._looked_at_others = -math.inf
        if not site.roadmaps:
            self._rooms = None
        elif self._rooms:
            self._rooms.adopt(site)
        else:
            from .rooms.navigator import Rooms

            self._rooms = Rooms(self._scenario, self._name, self._fleet, site)

    def forget(self, name: str) -> None:
        """Leave a robot that has been taken off the floor out of the plans."""
        self._idle.add(name)
        if self._rooms:
            self._rooms.forget(name)

    def update(
        self, view: View, states: Mapping[str, RobotState], standing: Collection[str]
    ) -> Point:
        """Do one period's work, and return the centroid of the robot's own cell."""
        if self._rooms:
            self._idle.difference_update(states)
            self._idle.update(standing, (n for n in states if not getattr(states[n], "active", 1)))
            self._centroid = self._rooms.update(view, view.now - self.epoch, self._idle)
            self._carrot, self.note = self._rooms.carrots[self._name], self._rooms.note
        else:
            known = self._known.get(self._name)
            if known is None or not 0.0 < view.now - known[0] < _OWN_PERIOD:
                self._centroid = self._work_out(view, view.own)
            self._carrot, self.note = self._centroid, ""
        if self._homing:
            self._come_in(view, self._homing)
        return self._centroid

    @property
    def carrot(self) -> Point:
        """The point that the robot heads straight for: as far off as its goal, along the way."""
        return self._carrot

    @property
    def goal(self) -> Point:
        """The same, were it not giving way."""
        return self._rooms.goal if self._rooms and not self._homing else self._carrot

    def of_nearest(self, view: View, count: int) -> dict[str, Point]:
        """Return the carrots of the robot and its nearest neighbours, refreshing the oldest."""
        if self._rooms:
            return {**self._rooms.carrots, self._name: self._carrot}
        known, oldest, since = {self._name: self._known[self._name]}, None, math.inf
        for body in view.neighbours[:count]:
            if body.active:
                when = -math.inf
                if entry := self._known.get(body.name):
                    when, _ = known[body.name] = entry
                if when < since:
                    oldest, since = body, when
        self._known = known
        if oldest and (
            since == -math.inf or not 0.0 <= view.now - self._looked_at_others < self._others_period
        ):
            self._looked_at_others = view.now
            self._work_out(view, oldest)
        carrots = {name: centroid for name, (_, centroid) in known.items()}
        carrots[self._name] = self._carrot
        return carrots

    def _come_in(self, view: View, homing: Homing) -> None:
        own, new = view.own, self.coverage.domain
        depth = new.clearance(own.x, own.y)
        if depth < self._gap - own.margins.steering_margin and homing.old.contains(own.x, own.y):
            if carrot := homing.carrot(view.now, (own.x, own.y)):
                self._carrot, self.note = carrot, "it is coming into the new domain"
                return
            self.shut_out = depth < 0.0
        self._homing, self.domain = None, new

    def _work_out(self, view: View, body: Body) -> Point:
        others = view.neighbours if body is view.own else [view.own, *view.neighbours]
        weights = []
        if self._weighted:
            owners = [body, *(b for b in others if b.active and b is not body)]
            weights = [self._scenario.weight_of(b.name) for b in owners]
        coverage = self.coverage.at(view.now - self.epoch)
        points = [(b.x, b.y) for b in others if b.active and b is not body]
        cell = coverage.cell((body.x, body.y), points, weights)
        # A robot whose cell is empty, or holds no mass, heads for the whole domain's centroid.
        moments = cell.moments or coverage.density.moments(coverage.domain.region)
        centroid = (moments.x, moments.y) if moments else (body.x, body.y)
        self._known[body.name] = view.now, centroid
        return centroid
