"""The goal of a robot, and its estimate of each neighbour's goal. World frame; m and s."""

from __future__ import annotations

import copy
import importlib
import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...scenario import Mission, Point, Scenario
from ..learning import Learner, learner_for
from ..safety.margins import FleetMargins
from ..safety.view import Body, View
from ..state import RobotState
from .site import Site, wall_gap

if TYPE_CHECKING:  # these load SciPy's graph modules, which a convex mission never needs
    from .detour import Detour, OpenFloorDetour
    from .rooms.navigator import Navigator
    from .rooms.reentry import Reentry

# Computing a centroid is the dearest part of a step, so each is reused for a while. Tuned.
_OWN_PERIOD = 0.0099  # [s] for the robot's own: just under the period at 100 Hz
_SETTLED_STEP = 0.008  # [m]; a robot that has moved less keeps its own for one planning period
# One neighbour's is refreshed at a time, after the longer of these: [s], and [planning periods].
_OTHERS_PERIOD, _OTHERS_PLANS = 0.049, 2.5


class PreparedMission(NamedTuple):
    """A mission with the slow work done. `reentry` is set if it may leave the robot outside."""

    site: Site
    reentry: Reentry | None


class Goals:
    """The goals of one robot: Voronoi centroids in a convex domain, and otherwise stations.

    domain:   the domain whose walls the robot must respect. That is the mission's, or the previous
              mission's while the robot drives into the new one.
    epoch:    the clock's time at which the run time, which moving peaks follow, is zero [s].
    learner:  what learns the density from the readings, if the mission asks for that.
    note:     for the status message: what the robot does instead of covering, or "".
    shut_out: true if the mission's domain has left the robot outside, with no way in.
    """

    def __init__(self, scenario: Scenario, name: str, fleet: FleetMargins) -> None:
        self._scenario, self._name, self._fleet = scenario, name, fleet
        self._gap = wall_gap(scenario, fleet, name)
        self._weighted = any(robot.weight for robot in scenario.fleet.robots)
        self._others_period = max(_OTHERS_PERIOD, _OTHERS_PLANS * fleet.of(name).plan_period)
        self._navigator: Navigator | None = None
        self._inactive: set[str] = set()
        self._centroid = self._carrot = (0.0, 0.0)
        self._centroid_view: View | None = None  # in which that centroid was computed
        self.learner: Learner | None = None
        self._detour: Detour | None = None
        self._open_floor: OpenFloorDetour | None = None
        self._aim = (0.0, 0.0)  # where the carrot would be with nothing in the way
        if lidar := scenario.lidar_of(name):
            from .detour import Detour

            self._detour = Detour(scenario, lidar, fleet.of(name))
        self.epoch, self.note = 0.0, ""
        self.adopt(PreparedMission(Site(scenario, scenario, fleet), None))

    def prepare(self, mission: Mission, first: bool = False) -> PreparedMission:
        """Do the slow work for a mission, on any thread. Raises ScenarioError.

        With `first`, the present mission is a placeholder that was never in force, so no route into
        the new domain is planned through its domain.
        """
        site, old = Site(self._scenario, mission, self._fleet), self.domain
        new = site.coverage.domain
        if site.roadmaps:
            # `adopt` needs this module, and it and SciPy's optimisers load too slowly for a step.
            importlib.import_module(".rooms.navigator", __package__)
        if self._detour:
            self._detour.prepare(new, self._gap)
        if first or new is old or new.area.covers(old.area):
            return PreparedMission(site, None)
        from .rooms.reentry import plan_reentry

        return PreparedMission(site, plan_reentry(old, new, self._gap))

    def adopt(self, prepared: PreparedMission) -> None:
        """Switch to a prepared mission from the next step on."""
        site, self._reentry = prepared
        self.learner = learner_for(
            self._scenario, self._name, site.coverage, self._gap, self.learner
        )
        if self.learner:  # plan on what it has learnt
            site = copy.copy(site)
            site.coverage = self.learner.coverage
        self.coverage, self.shut_out = site.coverage, False
        self.domain = self._reentry.old if self._reentry else site.coverage.domain
        self._centroids: dict[str, tuple[float, Point]] = {}  # name: when computed, centroid
        self._others_updated = -math.inf
        if self._detour:
            self._open_floor = self._detour.prepare(site.coverage.domain, self._gap)
        if not site.roadmaps:
            self._navigator = None
        elif self._navigator:
            self._navigator.adopt(site)
        else:
            from .rooms.navigator import Navigator

            self._navigator = Navigator(self._scenario, self._name, self._fleet, site, self._detour)

    def forget(self, name: str) -> None:
        """Leave a robot that has been taken off the floor out of the plans."""
        self._inactive.add(name)
        if self._navigator:
            self._navigator.forget(name)

    def update(
        self, view: View, states: Mapping[str, RobotState], standing: Collection[str]
    ) -> Point:
        """Do one period's work, and return the centroid of the robot's own cell."""
        time = view.now - self.epoch
        visit = self.learner.update(view, states, time) if self.learner else None
        if self._detour:
            self._detour.observe(view, self.domain)
        if self._navigator:
            self._inactive.difference_update(states)
            self._inactive.update(
                standing, (n for n in states if not getattr(states[n], "active", True))
            )
            self._centroid = self._navigator.update(view, time, self._inactive, visit)
            self._carrot, self.note = self._navigator.carrots[self._name], self._navigator.note
        else:
            if not self._centroid_serves(view):
                self._centroid, self._centroid_view = self._compute_centroid(view, view.own), view
            self._aim = self._carrot = visit or self._centroid
            self.note = ""
            if self._open_floor:
                self._carrot = self._open_floor.carrot(view, self._aim)
        if self._detour and not self.note:
            self.note = self._detour.note
        if self._reentry:
            self._reenter(view, self._reentry)
        return self._centroid

    @property
    def carrot(self) -> Point:
        """The point to head straight for. Its distance is that of the goal along the route."""
        return self._carrot

    @property
    def goal(self) -> Point:
        """The carrot that progress is judged by: it ignores giving way and long waits."""
        if self._reentry:
            return self._carrot
        return self._navigator.goal if self._navigator else self._aim

    def of_nearest(self, view: View, count: int) -> dict[str, Point]:
        """Return the carrots of the robot and its `count` nearest neighbours, by name.

        In a convex domain a call recomputes at most one neighbour's centroid: the oldest.
        """
        if self._navigator:
            return {**self._navigator.carrots, self._name: self._carrot}
        known, oldest, since = {self._name: self._centroids[self._name]}, None, math.inf
        for body in view.neighbours[:count]:
            if body.active:
                when = -math.inf
                if entry := self._centroids.get(body.name):
                    when, _ = known[body.name] = entry
                if when < since:
                    oldest, since = body, when
        self._centroids = known
        if oldest and (
            since == -math.inf or not 0.0 <= view.now - self._others_updated < self._others_period
        ):
            self._others_updated = view.now
            self._compute_centroid(view, oldest)
        carrots = {name: centroid for name, (_, centroid) in known.items()}
        carrots[self._name] = self._carrot
        return carrots

    def _reenter(self, view: View, reentry: Reentry) -> None:
        """Head into the new domain; once inside, or with no way in, switch to its walls."""
        own, new = view.own, self.coverage.domain
        depth = new.clearance(own.x, own.y)
        if depth < self._gap - own.margins.steering_margin and reentry.old.contains(own.x, own.y):
            if carrot := reentry.carrot(view.now, (own.x, own.y)):
                self._carrot, self.note = carrot, "it is coming into the new domain"
                return
            self.shut_out = depth < 0.0
        self._reentry, self.domain = None, new

    def _centroid_serves(self, view: View) -> bool:
        """Return whether the robot's last centroid may be used for this view too."""
        last = self._centroid_view
        if last is None or self._name not in self._centroids:
            return False
        if not (age := view.now - last.now) > 0.0 or age >= view.own.margins.plan_period:
            return False
        if age < _OWN_PERIOD:
            return True
        if len(view.neighbours) != len(last.neighbours):
            return False
        own, before = view.own, last.own
        return abs(own.x - before.x) + abs(own.y - before.y) < _SETTLED_STEP

    def _compute_centroid(self, view: View, body: Body) -> Point:
        """Compute and store the centroid of a robot's cell among the active robots in view."""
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
        self._centroids[body.name] = view.now, centroid
        return centroid
