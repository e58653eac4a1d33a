"""One robot's goal in a non-convex domain: its station, and the route there. World frame."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection

from ....coverage.layout import Spacing, Station
from ....scenario import Point, Scenario
from ...budget import STEP_WORK, Budget
from ...safety.margins import FleetMargins
from ...safety.view import Body, View
from ..detour import Detour
from ..site import Site
from .assignment import Assignee, Assignment
from .obstacles import Obstacles
from .own_cell import OwnCell
from .planner import Plan, Planner
from .queueing import STANDOFF, queued_carrot, repelled_from_walls
from .right_of_way import RightOfWay, in_the_way
from .routes import REROUTE_PERIOD, Route, find_route
from .team import Team

# All of these are tuned.
_COORDINATION_PERIOD = 0.5  # [s]; all robots assign and elect at the same ticks of their clock
_ROUTING_WORK = 1.0  # [searches] for the robot's own route
_PREDICTION_RANGE = 10.0  # [rest radii] within which a neighbour's route is predicted
_MAX_PREDICTED = 8  # neighbours whose routes are predicted
_SETTLED_AFTER = 4.0  # [s] of standing on a station that show it is taken
_SETTLED_IN_JAM_AFTER = 20.0  # [s]; the same while there is a leader, for whom it may be waiting
_RULE_OUT_AFTER = 6.0  # [s] of standing still away from its station, with a clear route
_MAX_QUEUEING = 20.0  # [s] that a robot waits behind others before it may count as stuck
_ARRIVAL_RADIUS = 1.3  # [rest radii] from a station that count as on it
_STATION_SEPARATION = 1.05  # times the distance at which two robots rest, with drift margins


class Navigator:
    """Runs the planner, assignment, routing, right of way and queueing for the robot `name`.

    carrots: for the robot and those near it, a point to head straight for [m].
    goal:    the carrot that its progress is judged by, which ignores giving way and long waits.
    note:    for the status message: what the robot does instead of covering, or "".
    """

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        fleet: FleetMargins,
        site: Site,
        detour: Detour | None = None,
    ) -> None:
        self._detour = detour
        self._scenario, self._name, self._fleet = scenario, name, fleet
        self._assignment, self._right_of_way = Assignment(), RightOfWay()
        self._team = Team(scenario, name)
        self._obstacles = Obstacles(scenario.safety.sensing_range, fleet.range_edge)
        self._routes: dict[str, Route] = {}
        self._waiting_place: Station | None = None
        self._visit: Point | None = None
        self._route: Route | None = None
        self._usual_route: Route | None = None  # the same, if no thing were in the way
        self._plan: Plan | None = None
        self._planner: Planner | None = None
        self._planned_for: tuple[int, list[float]] | None = None
        self._site = site
        assert site.coverage.geodesic
        self._cell = OwnCell(scenario, site.coverage.geodesic)
        self._preferred: dict[str, Point] = {}  # the carrots before queueing
        self.carrots: dict[str, Point] = {}
        self.goal: Point = (0.0, 0.0)
        self.note = ""
        self.adopt(site)

    def adopt(self, site: Site) -> None:
        """Switch missions. In the same domain, the old stations serve until the new are known."""
        assert site.coverage.geodesic
        if site.roadmaps != self._site.roadmaps:
            self._plan, self._planner, self._right_of_way = None, None, RightOfWay()
        self._site, self._geodesic = site, site.coverage.geodesic
        self._cell = OwnCell(self._scenario, self._geodesic, self._cell)
        self._team.reset_components()
        self._outdated = True
        self._tick = self._routed_at = -math.inf

    def forget(self, name: str) -> None:
        """Stop planning round a robot that has left the floor."""
        self._obstacles.forget(name)

    def node_of(self, name: str) -> int | None:
        """Return a roadmap node near a robot in view, from which a search has been made."""
        return self._cell.node_of(name)

    def reserved_work(self, now: float) -> float:
        """Return the work [searches] that `update` cannot put off: all, if it must coordinate."""
        if now // _COORDINATION_PERIOD != self._tick:
            return STEP_WORK if self._plan else _ROUTING_WORK
        if 0.0 <= now - self._routed_at < REROUTE_PERIOD:
            return 0.0
        return STEP_WORK if self._detour and self._detour.active else _ROUTING_WORK

    def update(
        self,
        view: View,
        time: float,
        inactive: Collection[str],
        budget: Budget,
        visit: Point | None = None,
    ) -> Point:
        """Do one period's work at a run time [s], and return the centroid of the robot's cell.

        `visit` is a place to go to in place of its station, such as one to take a reading at.
        """
        if visit != self._visit:
            self._visit, self._routed_at = visit, -math.inf
        own = view.own
        here = own.x, own.y
        centroid = self._cell.centroid(view, time, budget)
        self._right_of_way.track_motion(view)
        if self._planner:
            self._planner.advance(self._scenario.period, time, budget)
        if (tick := view.now // _COORDINATION_PERIOD) != self._tick:
            self._tick, self._routed_at = tick, -math.inf
            self._coordinate(view, inactive)
        if not 0.0 <= view.now - self._routed_at < REROUTE_PERIOD:
            self._routed_at, self._route = view.now, self._own_route(here, centroid)
            if self._detour and self._detour.sees_things:
                self._usual_route, avoid = self._route, self._obstacles.discs
                roadmap = self._site.roadmap(own.name)
                self._route = self._detour.route(view.now, self._route, roadmap, avoid)
        assert self._route
        roadmap = self._site.roadmap(own.name)
        carrot = self._route.carrot(here)
        self.goal = self._routes[own.name].carrot(here) if self._waiting_place else carrot
        self._preferred[own.name] = carrot
        saturation = (own.margins.near_speed + view.excess_speed) / self._scenario.control.gain
        carrot = self._queued_carrot(own, view)
        still_for = self._right_of_way.still_for(own.name, view.now)
        if still_for < _MAX_QUEUEING and not self._waiting_place:
            self.goal = carrot  # a short wait in a queue does not count as being stuck
        if self._detour and self._detour.falls_short and self._usual_route:
            self.goal = self._usual_route.carrot(here)
        self.carrots[own.name] = repelled_from_walls(
            own, carrot, roadmap.domain, roadmap.gap, saturation
        )
        self.note = f"it gives way to {self._right_of_way.leader}" if self._waiting_place else ""
        return centroid

    def _coordinate(self, view: View, inactive: Collection[str]) -> None:
        """Update who takes part, who goes to which station, and who has the right of way."""
        self._obstacles.update(view)
        bodies, team = self._team.update(view, inactive, self._geodesic.roadmap)
        planner = self._planner_for(team)
        plan = self._plan
        self._routes, self._waiting_place, self._preferred, self.carrots = {}, None, {}, {}
        if plan is None:
            return
        reach = self._scenario.safety.sensing_range - self._fleet.range_edge
        fully_connected = len(bodies) == len(team) and all(
            math.hypot(a.x - b.x, a.y - b.y) < reach for a, b in itertools.combinations(bodies, 2)
        )
        seen = {body.name: body for body in bodies}
        robots = [self._assignee(name, seen.get(name), view.now) for name in sorted(team)]
        self._assignment.update(plan, robots, fully_connected)
        assigned = [body for body in bodies if body.name in self._assignment.station_of]
        radius = _PREDICTION_RANGE * view.own.margins.rest_radius
        near = [body for body in assigned if body.distance < radius]
        for body in near[: _MAX_PREDICTED + 1]:
            route = self._route_to_station(body.name, (body.x, body.y), plan)
            if body is view.own and self._route and self._detour and self._detour.active:
                route = self._route
            self._routes[body.name] = route
            self._preferred[body.name] = route.carrot((body.x, body.y))
            if body is not view.own and self._ignores_its_route(body, route, view):
                self._assignment.rule_out(body.name)
        if planner.plan is plan:
            planner.anchors = self._anchors(plan, assigned)
        self._right_of_way.elect(view, self._routes)
        self._waiting_place = self._right_of_way.waiting_place(
            view, self._routes, self._site.roadmap(self._name)
        )
        for name in self._right_of_way.giving_way(view, self._routes):
            del self._preferred[name]
        self.carrots = {
            b.name: self._queued_carrot(b, view) for b in near if b.name in self._preferred
        }

    def _anchors(self, plan: Plan, bodies: list[Body]) -> dict[int, Point]:
        """Return, by station, the position of its robot if that is within a gap of it."""
        anchors = {}
        for body in bodies:
            if (index := self._assignment.station_of.get(body.name)) is not None:
                position = body.x, body.y
                if math.dist(plan.stations[index].point, position) < 2 * body.margins.rest_radius:
                    anchors[index] = position
        return anchors

    def _queued_carrot(self, body: Body, view: View) -> Point:
        if body is view.own and self._waiting_place:
            return self._preferred[body.name]
        return queued_carrot(body, self._preferred, [view.own, *view.neighbours[:_MAX_PREDICTED]])

    def _planner_for(self, team: set[str]) -> Planner:
        """Take the planner's newest plan; start a new planner if team or mission has changed."""
        task = self._team.component, sorted(map(self._scenario.weight_of, team), reverse=True)
        if self._planner and self._planner.plan:
            self._plan = self._planner.plan
            # Restart only after a plan is done. Otherwise frequent updates would starve planning.
            if self._outdated:
                self._planner = None
        if self._planner is None or task != self._planned_for:
            widest = max(map(self._fleet.of, sorted(team)), key=lambda margins: margins.rest_radius)
            spacing = Spacing(
                2 * _STATION_SEPARATION * (widest.rest_radius + widest.drift_margin),
                STANDOFF * widest.drift_margin,
            )
            roadmaps = list(self._site.roadmaps.values())
            self._planner = Planner(self._geodesic, roadmaps, *task, spacing)
            self._planned_for, self._outdated = task, False
        return self._planner

    def _assignee(self, name: str, body: Body | None, now: float) -> Assignee:
        settling_time = _SETTLED_IN_JAM_AFTER if self._right_of_way.leader else _SETTLED_AFTER
        return Assignee(
            name,
            (body.x, body.y) if body else None,
            self._team.origins.get(name),
            self._site.roadmap(name),
            self._scenario.weight_of(name),
            _ARRIVAL_RADIUS * self._fleet.of(name).rest_radius,
            bool(body) and self._right_of_way.still_for(name, now) > settling_time,
        )

    def _ignores_its_route(self, body: Body, route: Route, view: View) -> bool:
        """Return whether a robot stands still although the route predicted for it is clear."""
        return (
            route.length > body.margins.rest_radius
            and self._right_of_way.still_for(body.name, view.now) > _RULE_OUT_AFTER
            and self._right_of_way.leader in ("", body.name)
            and not in_the_way(body, route, [view.own, *view.neighbours], width=1.0)
        )

    def _own_route(self, here: Point, centroid: Point) -> Route:
        roadmap, avoid = self._site.roadmap(self._name), self._obstacles.discs
        if self._waiting_place:
            goal = self._waiting_place
        elif self._plan and self._name in self._assignment.station_of:
            return self._route_to_station(self._name, here, self._plan)
        else:  # its station is not known yet
            component = int(roadmap.component[roadmap.locate(here)])
            goal = Station(*roadmap.project(self._visit or centroid, component))
        return find_route(roadmap, here, goal, roadmap.tree(goal.node, avoid), avoid)

    def _route_to_station(self, name: str, position: Point, plan: Plan) -> Route:
        roadmap = self._site.roadmap(name)
        goal, tree = plan.approaches[roadmap][self._assignment.station_of[name]]
        if name != self._name:
            return find_route(roadmap, position, goal, tree)
        component = int(roadmap.component[roadmap.locate(position)])
        avoid = self._obstacles.discs
        if self._visit:
            goal = Station(*roadmap.project(self._visit, component))
        elif roadmap.component[goal.node] != component:  # too wide for the door: stop before it
            goal = Station(*roadmap.project(goal.point, component))
        return find_route(roadmap, position, goal, roadmap.tree(goal.node, avoid), avoid)
