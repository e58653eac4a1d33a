"""The goal of a robot, and its estimate of each neighbour's goal. World frame; m and s."""

from __future__ import annotations

import copy
import functools
import importlib
import math
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...coverage import Coverage
from ...scenario import Mission, Point, Scenario
from ...scenario.settings import UNFILTERED_LAWS
from ..budget import Budget
from ..learning import Learner, learner_for
from ..safety.margins import FleetMargins
from ..safety.view import Body, View
from ..state import RobotState
from .site import Site, shared_site, wall_gap

if TYPE_CHECKING:  # these load SciPy's graph modules, which a convex mission never needs
    from .detour import Detour, OpenFloorDetour
    from .rooms.navigator import Navigator
    from .rooms.reentry import Reentry

DeferredPoint = Callable[[], Point]

# Computing a centroid is the dearest part of a step, so each is reused for a while. Tuned.
_OWN_PERIOD = 0.0099  # [s] for the robot's own: just under the period at 100 Hz
# A robot that has moved less than this [m] keeps its own for so many planning periods. The laws of
# the paper are defined on the centroid of the moment, and keep it for one.
_SETTLED_STEP, _SETTLED_PLANS = 0.015, 4.0
# One neighbour's is refreshed at a time, after the longer of these: [s], and [planning periods].
_OTHERS_PERIOD, _OTHERS_PLANS = 0.049, 3.5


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
    carrot:   the point to head straight for. Its distance is that of the goal along the route.
    goal:     the carrot that progress is judged by: it ignores giving way and long waits.
    note:     for the status message: what the robot does instead of covering, or "".
    shut_out: true if the mission's domain has left the robot outside, with no way in.
    """

    def __init__(self, scenario: Scenario, name: str, fleet: FleetMargins) -> None:
        self._scenario, self._name, self._fleet = scenario, name, fleet
        self._gap = wall_gap(scenario, fleet, name)
        weighted = any(robot.weight for robot in scenario.fleet.robots)
        self._weight_of = scenario.weight_of if weighted else None
        self._others_period = max(_OTHERS_PERIOD, _OTHERS_PLANS * fleet.of(name).plan_period)
        self._navigator: Navigator | None = None
        self._inactive: set[str] = set()
        self._budget = Budget()
        self._view: View | None = None  # the last
        plans = 1.0 if scenario.control.law in UNFILTERED_LAWS else _SETTLED_PLANS
        self._settled_period = plans * fleet.of(name).plan_period
        self._centroid = self.carrot = self.goal = (0.0, 0.0)
        self._computed_at = 0.0, 0.0, 0  # where that centroid was computed, and among how many
        self.learner: Learner | None = None
        self._detour: Detour | None = None
        self._open_floor: OpenFloorDetour | None = None
        if lidar := scenario.lidar_of(name):
            from .detour import Detour

            self._detour = Detour(scenario, lidar, fleet.of(name))
        self.epoch, self.note = 0.0, ""
        site = shared_site(scenario, scenario, fleet)
        if start := scenario.robot(name).start:
            starts = [robot.start[:2] for robot in scenario.fleet.robots if robot.start]
            site.search_from(sorted(starts, key=lambda other: math.dist(other, start[:2])))
        self.adopt(PreparedMission(site, None))

    def prepare(self, mission: Mission, first: bool = False) -> PreparedMission:
        """Do the slow work for a mission, on any thread. Raises ScenarioError.

        With `first`, the present mission is a placeholder that was never in force, so no route into
        the new domain is planned through its domain.
        """
        site, old = shared_site(self._scenario, mission, self._fleet), self.domain
        new = site.coverage.domain
        if site.roadmaps:
            # `adopt` needs this module, and it and SciPy's optimisers load too slowly for a step.
            importlib.import_module(".rooms.navigator", __package__)
        if self._detour:
            self._detour.prepare(new, self._gap)
        if view := self._view:
            site.search_from([(body.x, body.y) for body in (view.own, *view.neighbours)])
        learner_for(self._scenario, self._name, site.coverage, self._gap, None)  # fills its caches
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
    ) -> Point | DeferredPoint:
        """Do one period's work. Return the centroid of the robot's cell, or a function for it."""
        self._view, time = view, view.now - self.epoch
        navigator, budget, visit = self._navigator, self._budget, None
        budget.spent = navigator.reserved_work(view.now) if navigator else 0.0
        if self._reentry:
            budget.spent += self._reentry.reserved_work(view.now)
        if self.learner:
            node_of = navigator.node_of if navigator else lambda _: None
            visit = self.learner.update(view, states, time, budget, node_of)
        if self._detour:
            self._detour.observe(view, self.domain)
        if navigator:
            self._inactive.difference_update(states)
            self._inactive.update(
                standing, (n for n in states if not getattr(states[n], "active", True))
            )
            centroid: Point | DeferredPoint
            centroid = navigator.update(view, time, self._inactive, budget, visit)
            self.carrot, self.note = navigator.carrots[self._name], navigator.note
            self.goal = navigator.goal
        else:
            centroid = self._own_centroid(view)
            self.goal = self.carrot = visit or self._centroid
            self.note = ""
            if self._open_floor:
                self.carrot = self._open_floor.carrot(view, self.goal)
        if self._detour and not self.note:
            self.note = self._detour.note
        if self._reentry:
            self._reenter(view, self._reentry)
        return centroid

    def of_nearest(self, view: View, count: int) -> dict[str, Point]:
        """Return the carrots of the robot and its `count` nearest neighbours, by name.

        In a convex domain a call recomputes at most one neighbour's centroid: the oldest.
        """
        if self._navigator:
            return {**self._navigator.carrots, self._name: self.carrot}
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
            others = [body for body in (view.own, *view.neighbours) if body is not oldest]
            known[oldest.name] = view.now, self._centroid_of(oldest, others, view.now)()
        carrots = {name: centroid for name, (_, centroid) in known.items()}
        carrots[self._name] = self.carrot
        return carrots

    def _reenter(self, view: View, reentry: Reentry) -> None:
        """Head into the new domain; once inside, or with no way in, switch to its walls."""
        own, new = view.own, self.coverage.domain
        depth = new.clearance(own.x, own.y)
        if depth < self._gap - own.margins.steering_margin and reentry.old.contains(own.x, own.y):
            if carrot := reentry.carrot(view.now, (own.x, own.y)):
                self.carrot = self.goal = carrot
                self.note = "it is coming into the new domain"
                return
            self.shut_out = depth < 0.0
        self._reentry, self.domain = None, new

    def _own_centroid(self, view: View) -> Point | DeferredPoint:
        """Return the centroid for this view. Renew the one that it steers by, if that is due."""
        own, count = view.own, len(view.neighbours)
        centroid = self._centroid_of(own, view.neighbours, view.now)
        if entry := self._centroids.get(self._name):
            age, (x, y, counted) = view.now - entry[0], self._computed_at
            stayed = count == counted and abs(own.x - x) + abs(own.y - y) < _SETTLED_STEP
            if 0.0 < age < self._settled_period and (stayed or age < _OWN_PERIOD):
                return centroid
        self._centroid, self._computed_at = centroid(), (own.x, own.y, count)
        self._centroids[self._name] = view.now, self._centroid
        return self._centroid

    def _centroid_of(self, body: Body, others: list[Body], now: float) -> DeferredPoint:
        """Return a function for a robot's centroid among the active others, as things are now."""
        coverage = self.learner.snapshot if self.learner else self.coverage
        return functools.partial(
            _centroid, coverage, now - self.epoch, body, others, self._weight_of
        )


def _centroid(
    mission: Coverage,
    time: float,
    body: Body,
    others: list[Body],
    weight_of: Callable[[str], float] | None,
) -> Point:
    """Return the centroid of a cell at a run time; the whole domain's if the cell has no mass."""
    coverage, rivals = mission.at(time), [other for other in others if other.active]
    weights = [weight_of(owner.name) for owner in (body, *rivals)] if weight_of else []
    moments = coverage.cell(
        (body.x, body.y), [(each.x, each.y) for each in rivals], weights
    ).moments
    moments = moments or coverage.density.moments(coverage.domain.region)
    return (moments.x, moments.y) if moments else (body.x, body.y)
